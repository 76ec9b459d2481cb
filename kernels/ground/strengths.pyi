import numpy as np
from numpy.typing import NDArray

from kernels.sinks import Sink

def grid_cycles(
    largest_amplitude: float, lowest_mean: float, highest_mean: float, count: int = 24
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

class DamageByStrength(Sink):
    def __init__(
        self,
        table: NDArray[np.float64],
        largest_amplitude: float,
        lowest_mean: float,
        highest_mean: float,
    ) -> None: ...
    def take(self) -> NDArray[np.float64]: ...
