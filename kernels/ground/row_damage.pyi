import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernels.law import DamageLaw

def row_damage(
    law: DamageLaw, signals: ArrayLike, strength_factors: ArrayLike, *, repeating: bool
) -> NDArray[np.float64]: ...
