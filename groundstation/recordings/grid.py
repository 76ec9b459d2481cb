"""Put a parameter on the uniform grid. Positions are times in grid steps: sample k is at k."""

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.clock import DROPOUT_PERIODS, sampling_period, slow_period

# A slow channel's sample this near to a grid point is on it, with jitter.
_JITTER_STEPS = 0.2
# A recorder's clock may be this much slower than the grid and still count as the same rate.
_SAME_RATE = 1.02
# Keeps rounding from deciding between two samples that are equally near.
_TIE = 1e-4


def grid_length(sampled: NDArray[np.float64], last_row: float) -> int:
    """Grid points up to the last row, given the positions of the rows that have a parameter."""
    fast = 0 < sampling_period(sampled) < 0.75
    return 1 + int(max(last_row + _TIE, 0 if fast else sampled[-1] + 0.5 - _TIE))


def on_grid(
    positions: NDArray[np.float64], values: NDArray[np.float64], length: int, wrap: float
) -> NDArray[np.float64]:
    """One parameter at 0, 1, ... length − 1. `wrap` is an angle's period, otherwise 0."""
    present = ~np.isnan(values)
    positions, first = np.unique(positions[present], return_index=True)
    values = values[present][first]
    if not len(values):
        return np.full(length, np.nan)
    grid = np.arange(length, dtype=np.float64)
    following = np.searchsorted(positions, grid)
    left, right = np.maximum(following - 1, 0), np.minimum(following, len(values) - 1)
    nearest = np.where(grid - positions[left] <= positions[right] - grid + _TIE, left, right)
    distance = np.abs(positions[nearest] - grid)
    span = positions[right] - positions[left]
    period = slow_period(positions)
    if period <= _SAME_RATE:
        covered = (distance <= 0.5 + _TIE) | ((span > 0) & (span < DROPOUT_PERIODS))
        return np.where(covered, values[nearest], np.nan)
    result = np.where(distance <= _JITTER_STEPS, values[nearest], np.nan)
    between = (distance > _JITTER_STEPS) & (span > 0) & (span <= DROPOUT_PERIODS * period)
    between &= np.isfinite(values[left]) & np.isfinite(values[right])
    left, right = left[between], right[between]
    fraction = (grid[between] - positions[left]) / span[between]
    result[between] = _interpolate(values[left], values[right], fraction, wrap)
    # An invalid sample stays visible even if it lies off the grid.
    invalid = np.isinf(values[nearest]) & (distance <= 0.5)
    return np.where(invalid, values[nearest], result)


def _interpolate(
    start: NDArray[np.float64], end: NDArray[np.float64], fraction: NDArray[np.float64], wrap: float
) -> NDArray[np.float64]:
    if not wrap or not len(start):
        return start + fraction * (end - start)
    turns = np.rint((end - start) / wrap)
    angles = start + fraction * (end - start - turns * wrap)
    # Keep the channel's own convention: 0 to 360, or −180 to 180.
    low = 0.0 if min(start.min(), end.min()) >= 0 else -wrap / 2
    return np.where(turns == 0, angles, (angles - low) % wrap + low)
