"""Random turning points from a matrix of cycles, or of transitions (Ling et al., 2.1 and 2.2)."""

import numpy as np

from groundstation.spectra.levels import LevelCounts
from kernels.arrays import Floats
from kernels.ground.generating import insert_cycles, walk_chain

#: Loads lie within so many steps of their level's middle. That little breaks every tie, which
#: would otherwise leave a cycle's direction open and make the smallest cycles vanish.
NUDGE = 1e-3


def reconstruct(matrix: LevelCounts, residue: Floats, rng: np.random.Generator) -> Floats:
    """A random history whose closed cycles give exactly `matrix`, and with this residue."""
    places = residue / matrix.step
    held, cells = np.floor(places).astype(np.int64), matrix.cells
    falls_first = bool(len(residue) > 1 and residue[0] > residue[1])
    peaks = np.arange(len(residue)) % 2 != falls_first
    # Of two cells that differ in direction alone, one may have room only inside the other.
    falling_first = np.zeros(len(cells), bool)
    for at in np.flatnonzero(~peaks[:-1]):
        falling_first |= (held[at] <= cells[:, 0]) & (cells[:, 1] <= held[at + 1])
    order = np.lexsort((cells[:, 2] != falling_first, cells[:, 0], cells[:, 0] - cells[:, 1]))
    low, high, falls = np.repeat(cells[order], matrix.counts[order].astype(np.intp), axis=0).T
    falls = falls.astype(bool)
    inward = NUDGE * np.linspace(1, 0.01, len(falls))
    pairs = np.where(falls[:, None], np.column_stack([high, low]), np.column_stack([low, high]))
    nudges = np.where(falls, inward, -inward)[:, None] * [1, -1]
    outward = NUDGE * np.where(peaks, 2 + places - held, places - held - 3)
    levels = np.r_[held, pairs.ravel()]
    loads = (levels + 0.5 + np.r_[outward, nudges.ravel()]) * matrix.step
    draws = rng.random(len(falls))
    return loads[insert_cycles(levels - levels.min(), len(residue), falls_first, falls, draws)]


def markov_walk(transitions: LevelCounts, points: int, rng: np.random.Generator) -> Floats:
    """Each turning point depends on the one before it alone (eq. 3 to 7).

    The transitions are those of one whole history, which repeats.
    """
    first = transitions.cells[:, 0].min()
    low, high, falls = (transitions.cells - [first, first, 0]).T
    # State 2k is a valley at level k, and 2k + 1 a peak.
    valleys, peaks = 2 * low, 2 * high + 1
    counts = np.zeros((peaks.max() + 1,) * 2)
    counts[np.where(falls, peaks, valleys), np.where(falls, valleys, peaks)] = transitions.counts
    # Only the history's last point is reached more often than left. Without a way from there to
    # its first, the walk could be trapped in the closing loads.
    surplus = counts.sum(axis=0) - counts.sum(axis=1)
    counts[surplus.argmax(), surplus.argmin()] += surplus.max()
    totals = counts.sum(axis=1)
    start = rng.choice(len(totals), p=totals / totals.sum())
    cumulative = counts.cumsum(axis=1) / np.maximum(totals, 1)[:, None]
    states = walk_chain(cumulative, int(start), rng.random(points))
    return (first + states // 2 + 0.5 + NUDGE * (2 * (states % 2) - 1)) * transitions.step
