import numpy as np
from numpy.typing import ArrayLike, NDArray

LAWS: tuple[str, ...]
PARAMETERS: tuple[str, ...]
ENDINGS: tuple[str, ...]

class GrowthLaws:
    def __init__(
        self,
        model: str,
        parameters: ArrayLike,
        curves: ArrayLike | None = None,
        ratios: tuple[float, float] = (0, 0),
        ranges: tuple[float, float] = (1, 2),
    ) -> None: ...
    def block_rates(
        self, block: ArrayLike, intensities: NDArray[np.float64], sizes: ArrayLike
    ) -> NDArray[np.float64]: ...

class CrackGrowth:
    def __init__(
        self, log_intensities: ArrayLike, smallest: ArrayLike, largest: ArrayLike, block: ArrayLike
    ) -> None: ...
    def grow(
        self,
        laws: GrowthLaws,
        starts: ArrayLike,
        scales: ArrayLike,
        marks: ArrayLike,
        step: float,
        most: float = ...,
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]: ...
