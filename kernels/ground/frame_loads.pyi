import numpy as np
from numpy.typing import ArrayLike, NDArray

def frame_cycles(
    load: ArrayLike, starts: ArrayLike, stops: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
