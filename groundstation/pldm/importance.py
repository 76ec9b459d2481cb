"""Load histories over long usage, a block of flights at a time.

Over many flights the errors of frames and flights average out, and the aircraft's bias is what is
left. It is drawn, in strata, from a distribution that leans towards more damage, and the histories
are weighted to make up for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from groundstation.pldm.curves import CurveCounter, StrengthGrid
from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.quantile import Sample, WeightedHistories
from kernels.arrays import Floats

#: In each of a member's two sets.
HISTORIES = 24
#: Of the harmful part of the bias, in its standard deviations. The strata reach from -2.2 to 5.2.
LEAN, WIDTH = 1.5, 1.8


@dataclass(frozen=True)
class BlockDamage:
    """One component's histories over one block of flights, member by member and set by set."""

    #: History × strength, without the residues.
    closed: Floats
    #: One after another, and where each ends.
    residues: Floats
    residue_ends: NDArray[np.intp]


def aircraft_draws(model: LoadModel, members: int, seed: int) -> tuple[Floats, Floats]:
    """Three standard normal numbers and a weight for each history."""
    rng, shape = np.random.default_rng([seed, 0]), (2 * members, HISTORIES)
    # One offset for each set keeps the strata evenly spaced, which integrates far more exactly.
    scores = special.ndtri(
        (np.arange(HISTORIES) + rng.uniform(0.05, 0.95, (2 * members, 1))) / HISTORIES
    )
    along = LEAN + WIDTH * scores
    weights = np.exp((scores**2 - along**2) / 2)
    direction = model.harmful_direction
    draws = rng.standard_normal((*shape, 3))
    draws += (along - draws @ direction)[..., None] * direction
    return draws.reshape(-1, 3), (weights / weights.sum(axis=1, keepdims=True)).ravel()


def sample_block(
    grid: StrengthGrid, stretches: Sequence[Stretch], seed: int, block: int
) -> BlockDamage:
    """The draws depend on the seed and the block's place alone, not on who computes it."""
    draws, _ = aircraft_draws(grid.model, len(stretches), seed)
    rng = np.random.Generator(np.random.SFC64([seed, 1, block]))
    tally, normals = CurveCounter(grid), np.empty((stretches[0].draws, 3))
    counted = []
    for index, aircraft in enumerate(draws):
        rng.standard_normal(out=normals)
        stretch = stretches[index // (2 * HISTORIES)]
        counted.append(tally.closed(grid.model.history(stretch, aircraft, normals)))
    closed, residues = zip(*counted, strict=True)
    return BlockDamage(np.array(closed), np.concatenate(residues), np.cumsum([*map(len, residues)]))


class JoinedHistories:
    """Blocks in order. Their residues are merged, so cycles may span any number of them."""

    def __init__(self, grid: StrengthGrid, members: int, seed: int) -> None:
        self._tally = CurveCounter(grid)
        _, self._weights = aircraft_draws(grid.model, members, seed)
        self._closed = np.zeros((len(self._weights), len(grid.log_strengths)))
        self._residues = [np.empty(0)] * len(self._weights)

    def add(self, block: BlockDamage) -> None:
        self._closed += block.closed
        for index, residue in enumerate(np.split(block.residues, block.residue_ends[:-1])):
            spanning, self._residues[index] = self._tally.join(self._residues[index], residue)
            self._closed[index] += spanning

    def state(self) -> BlockDamage:
        """All the blocks so far, as one."""
        ends = np.cumsum([*map(len, self._residues)])
        return BlockDamage(self._closed.copy(), np.concatenate(self._residues), ends)

    def restore(self, state: BlockDamage) -> None:
        if state.closed.shape != self._closed.shape or len(state.residue_ends) != len(state.closed):
            raise ValueError("the stored histories are not those of this run")
        self._closed = state.closed.copy()
        self._residues = np.split(state.residues, state.residue_ends[:-1])

    def sample(self) -> Sample:
        curves = self._closed + [self._tally.half_cycles(residue) for residue in self._residues]
        sets = [
            WeightedHistories(
                curves[start : start + HISTORIES], self._weights[start : start + HISTORIES]
            )
            for start in range(0, len(curves), HISTORIES)
        ]
        return list(zip(sets[::2], sets[1::2], strict=True))
