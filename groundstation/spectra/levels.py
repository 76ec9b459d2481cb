"""A sparse from-to matrix on a grid that can grow coarser without any loss of exactness.

Level k holds the loads from k to k + 1 steps, and a step is a power of two. So a coarser grid
merges whole levels, and counting in parts gives the matrix of counting at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Floats

Integers = NDArray[np.int64]


def exponent_for(low: float, high: float, levels: int) -> int:
    """Of the finest step at which these loads span at most `levels`, give or take one."""
    return math.ceil(math.log2(max((high - low) / levels, 2**-50 * max(-low, high), 1e-100)))


@dataclass(frozen=True)
class LevelCounts:
    exponent: int
    #: A row for each occupied cell, in order: its low level, its high level, and 1 if it falls.
    cells: Integers
    counts: Floats

    @classmethod
    def of(cls, cycles: Floats, exponent: int) -> "LevelCounts":
        """From rows of from, to and count."""
        ends = np.floor(np.ldexp(np.sort(cycles[:, :2], axis=1), -exponent))
        cells = np.column_stack([ends, cycles[:, 0] > cycles[:, 1]]).astype(np.int64)
        return _merged(exponent, cells, cycles[:, 2])

    @property
    def step(self) -> float:
        return math.ldexp(1, self.exponent)

    @property
    def cycles(self) -> Floats:
        """From, to and count, at the middles of the levels."""
        ends = (self.cells[:, :2] + 0.5) * self.step
        return np.column_stack([np.where(self.cells[:, 2:], ends[:, ::-1], ends), self.counts])

    def coarsened(self, exponent: int) -> "LevelCounts":
        shift = min(max(exponent - self.exponent, 0), 62)
        cells = self.cells >> np.array([shift, shift, 0])
        return _merged(max(exponent, self.exponent), cells, self.counts)

    def __add__(self, other: "LevelCounts") -> "LevelCounts":
        ours, theirs = self.coarsened(other.exponent), other.coarsened(self.exponent)
        cells = np.concatenate([ours.cells, theirs.cells])
        return _merged(ours.exponent, cells, np.r_[ours.counts, theirs.counts])


def _merged(exponent: int, cells: Integers, counts: Floats) -> LevelCounts:
    if not len(cells):
        return LevelCounts(exponent, cells, counts)
    origin = cells.min(axis=0)
    keys = np.ravel_multi_index(tuple((cells - origin).T), tuple(np.ptp(cells, axis=0) + 1))
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return LevelCounts(exponent, cells[first], np.bincount(cell, counts).astype(float))
