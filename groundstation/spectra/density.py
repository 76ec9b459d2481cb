"""Kernel density extrapolation of a from-to matrix.

Gaussian kernels lie along the matrix's own axes, range and mean. Each axis gets its bandwidth by
least-squares cross-validation; the adaptive estimator widens it where cycles are rare (Silverman
1986, sections 3.4.3 and 5.3).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from groundstation.spectra.levels import Integers, LevelCounts
from kernels.arrays import Floats
from onboard.shell.errors import InputError

#: Kernels are not followed further than this many bandwidths, nor the matrix below this count.
REACH, NEGLIGIBLE = 6, 1e-9
#: The widest adaptive kernel, as a share of the seen loads' span.
WIDEST = 0.05


@dataclass(frozen=True)
class Density:
    """It expects as many cycles as it was fitted to."""

    matrix: LevelCounts
    range_bandwidth: float
    mean_bandwidth: float

    def draw(self, times: float, rng: np.random.Generator) -> LevelCounts:
        """Whole cycles for a history `times` as long, stratified by range."""
        cells = self.matrix.cells
        order = np.argsort(cells[:, 1] - cells[:, 0], kind="stable")
        counts = np.empty(len(order))
        drawn = np.floor(times * self.matrix.counts[order].cumsum() + rng.random())
        counts[order] = np.diff(drawn, prepend=0)
        return LevelCounts(self.matrix.exponent, cells[counts > 0], counts[counts > 0])


def fit_density(
    matrix: LevelCounts, limits: tuple[float, float], adaptive: bool, bandwidth: float | None
) -> Density:
    """What a kernel puts beyond the `limits` is moved onto them, and so is not lost."""
    if bandwidth is not None and not 0 < bandwidth < np.inf:
        raise InputError(f"a bandwidth must be above 0, not {bandwidth:g}")
    low, high, falls = matrix.cells.T
    first, span, counts = low.min(), int(high.max() - low.min()) + 1, matrix.counts
    # In steps. A cycle's mean is taken as its low level plus half its range.
    axes = high - low, (low + high) / 2 - first
    widths = [
        min(bandwidth / matrix.step, span) if bandwidth else _cross_validated(axis, counts)
        for axis in axes
    ]
    stretch = np.ones(len(counts))
    if adaptive:
        grid = np.arange(span + 1)
        kernels = [
            _kernels(axis, np.full(len(axis), w), grid)
            for axis, w in zip(axes, widths, strict=True)
        ]
        pilot = ((kernels[0] @ ((kernels[0].T * counts) @ kernels[1])) * kernels[1]).sum(axis=1)
        stretch = np.sqrt(np.exp(np.average(np.log(pilot), weights=counts)) / pilot)
    spreads = [np.minimum(stretch * width, max(WIDEST * span, width)) for width in widths]
    room = min(int(REACH * max(spread.max() for spread in spreads)) + 1, span)
    ranges, means = np.arange(span + room), np.arange(-room, span + room)
    by_range, by_mean = _kernels(axes[0], spreads[0], ranges), _kernels(axes[1], spreads[1], means)
    # The middles of the outermost levels stay inside the limits.
    least, most = np.ceil(limits[0] / matrix.step - 0.49), np.floor(limits[1] / matrix.step - 0.51)
    parts = []
    for direction in 0, 1:
        own = falls == direction
        expected = (by_range[own].T * counts[own]) @ by_mean[own]
        row, column = np.nonzero(expected > NEGLIGIBLE)
        lows = first + means[column] - (ranges[row] + column % 2) // 2
        ends = np.column_stack([lows, lows + ranges[row]]).clip(least, most)
        cells = np.column_stack([ends, np.full(len(row), direction)]).astype(np.int64)
        parts.append(LevelCounts(matrix.exponent, cells, expected[row, column]))
    return Density(parts[0] + parts[1], *(float(width * matrix.step) for width in widths))


def with_envelope(matrix: LevelCounts) -> tuple[LevelCounts, Floats]:
    """The largest cycle becomes the residue, widened so that all others fit inside it."""
    cells, counts = matrix.cells, matrix.counts.copy()
    counts[np.argmax(cells[:, 1] - cells[:, 0])] -= 1
    low, high = cells[:, 0].min() + 0.4, cells[:, 1].max() + 0.6
    return LevelCounts(matrix.exponent, cells, counts), np.array([low, high, low]) * matrix.step


def _kernels(centres: Floats, widths: Floats, grid: Integers) -> Floats:
    """A row for each centre: its share at each whole number of `grid`, tails at its ends."""
    below = special.ndtr((grid[:-1] + 0.5 - centres[:, None]) / widths[:, None])
    return np.diff(below, prepend=0, append=1, axis=1)


def _cross_validated(values: Floats, counts: Floats) -> float:
    """On whole steps, and at least one: below that the score would reward the grid itself."""
    binned = np.bincount(values.astype(np.intp), counts)
    total, pairs = binned.sum(), np.correlate(binned, binned, "full")
    gaps, widths = np.arange(1 - len(binned), len(binned)), np.geomspace(1, len(binned) / 4 + 1, 40)

    def overlap(deviations: Floats) -> Floats:
        return np.exp(-((gaps / deviations[:, None]) ** 2) / 2) @ pairs / deviations

    left_out = (overlap(widths) - total / widths) / (total * max(total - 1, 1))
    return float(widths[np.argmin(overlap(np.sqrt(2) * widths) / total**2 - 2 * left_out)])
