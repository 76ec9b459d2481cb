import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernels.law import DamageLaw

class ExtremeCurve:
    def __init__(
        self,
        law: DamageLaw,
        residue: ArrayLike = (),
        closed_damage: float = 0.0,
        damage: float = 0.0,
        middle: float | None = None,
        sweeps: bool = False,
    ) -> None: ...
    def feed(self, maxima: ArrayLike, minima: ArrayLike) -> None: ...
    @property
    def middle(self) -> float | None: ...
    @property
    def residue(self) -> NDArray[np.float64]: ...
    @property
    def closed_damage(self) -> float: ...
    @property
    def damage(self) -> float: ...
