"""Load histories over long usage, a block of flights at a time.

Over many flights the errors of frames and flights average out, and the aircraft's bias is what is
left. It is drawn, in strata, from a distribution that leans towards more damage, and the histories
are weighted to make up for that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from groundstation.pldm.curves import CurveCounter, StrengthGrid
from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.quantile import Sample, WeightedHistories
from kernels.arrays import Floats

#: Of the harmful part of the bias, in its standard deviations.
LEAN, WIDTH = 1.5, 1.8


@dataclass(frozen=True)
class BlockDamage:
    """One component's histories over one block of flights, member by member and set by set."""

    #: History × strength, without the residues.
    closed: Floats
    #: One after another, and where each ends.
    residues: Floats
    residue_ends: NDArray[np.intp]


def set_size(histories: int, members: int) -> int:
    """Each member has two sets, and a set is made of pairs."""
    return 2 * max(math.ceil(histories / (4 * members)), 2)


def aircraft_draws(
    model: LoadModel, members: int, histories: int, seed: int
) -> tuple[Floats, Floats]:
    """Three standard normal numbers and a weight for each of at least that many histories."""
    rng, size = np.random.default_rng([seed, 0]), set_size(histories, members)
    # One offset for each set keeps the strata evenly spaced, which integrates far more exactly.
    scores = special.ndtri((np.arange(size) + rng.uniform(0.05, 0.95, (2 * members, 1))) / size)
    along = LEAN + WIDTH * scores
    weights = np.exp((scores**2 - along**2) / 2)
    direction = model.harmful_direction
    draws = rng.standard_normal((2 * members, size // 2, 3)).repeat(2, axis=1)
    draws[:, 1::2] *= -1
    draws += (along - draws @ direction)[..., None] * direction
    return draws.reshape(-1, 3), (weights / weights.sum(axis=1, keepdims=True)).ravel()


def sample_block(
    cases: Sequence[tuple[StrengthGrid, Sequence[Stretch]]], histories: int, seed: int, block: int
) -> list[BlockDamage]:
    """For each component, with its stretches of the same flights.

    The draws depend on the seed and the block's place alone, not on who computes it. Drawing takes
    a third of the time, so the components share the numbers, and the second history of a pair takes
    those of the first with the other sign.
    """
    members, rng = len(cases[0][1]), np.random.Generator(np.random.SFC64([seed, 1, block]))
    biases = [aircraft_draws(grid.model, members, histories, seed)[0] for grid, _ in cases]
    counters = [CurveCounter(grid) for grid, _ in cases]
    normals = np.empty((cases[0][1][0].draws, 3))
    counted: list[list[tuple[Floats, Floats]]] = [[] for _ in cases]
    for index in range(count := len(biases[0])):
        if index % 2:
            np.negative(normals, out=normals)
        else:
            rng.standard_normal(out=normals)
        for at, (grid, stretches) in enumerate(cases):
            history = grid.model.history(
                stretches[index * members // count], biases[at][index], normals
            )
            counted[at].append(counters[at].closed(history))
    return [
        BlockDamage(np.array(closed), np.concatenate(residues), np.cumsum([*map(len, residues)]))
        for closed, residues in (zip(*own, strict=True) for own in counted)
    ]


class JoinedHistories:
    """Blocks in order. Their residues are merged, so cycles may span any number of them."""

    def __init__(self, grid: StrengthGrid, members: int, histories: int, seed: int) -> None:
        self._counter, self._sets = CurveCounter(grid), 2 * members
        _, self._weights = aircraft_draws(grid.model, members, histories, seed)
        self._closed = np.zeros((len(self._weights), len(grid.log_strengths)))
        self._residues = [np.empty(0)] * len(self._weights)

    def add(self, block: BlockDamage) -> None:
        self._closed += block.closed
        for index, residue in enumerate(np.split(block.residues, block.residue_ends[:-1])):
            spanning, self._residues[index] = self._counter.join(self._residues[index], residue)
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
        curves = self._closed + [self._counter.half_cycles(residue) for residue in self._residues]
        parts = (np.split(values, self._sets) for values in (curves, self._weights))
        sets = list(map(WeightedHistories, *parts))
        return list(zip(sets[::2], sets[1::2], strict=True))
