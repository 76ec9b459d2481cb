import numpy as np
from numpy.typing import ArrayLike, NDArray

class ErrorSampler:
    def __init__(
        self,
        quantiles: ArrayLike,
        spreads: ArrayLike,
        reach: float,
        flight_root: ArrayLike,
        frame_root: ArrayLike,
        step_root: ArrayLike,
        persistence: ArrayLike,
        limits: tuple[float, float],
        activity_limit: float,
        room: float = 0.0,
        sweeps: bool = False,
    ) -> None: ...
    def sample(
        self,
        predicted: ArrayLike,
        levels: ArrayLike,
        lengths: ArrayLike,
        normals: ArrayLike,
        aircraft: ArrayLike,
        rest: float | None = None,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
