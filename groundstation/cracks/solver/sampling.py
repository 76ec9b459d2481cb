"""Which fronts a database holds: Latin hypercubes about the way that the crack really takes.

Zhou et al. choose each stage's ranges by hand. Here a pilot crack is grown with the solver, and a
stage ends where one of its ends passes a corner of the section.
"""

import math
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np
from scipy.stats import qmc

from groundstation.cracks.fronts.growing import settled, steadied
from groundstation.cracks.fronts.shapes import (
    clearance,
    edge_distances,
    lengths_along,
    normals,
    respaced,
    spanning,
)
from groundstation.cracks.solver.case import Sampling
from groundstation.cracks.solver.cracks import Crack
from groundstation.cracks.solver.problem import Intensities, MeshError
from kernels.arrays import Floats

#: In a step of the pilot, the fastest node advances by this share of the crack's size.
PILOT_STEP, MOST_PILOT_STEPS = 0.1, 200
#: On each front of the database.
POINTS = 41
#: An outline that turns by more than this, in radians, has a corner.
CORNER = 0.4
#: A stage has this many steps of the pilot, and this many fronts: 20 to fit, and some that fail.
LEAST_STEPS, LEAST_FRONTS = 3, 25
#: The largest heights of a tilt, a bulge and two finer waves, over the front's length. By Rice
#: 1985 they change K by about 14, 9, 5 and 3 %.
WAVES = np.array([0.09, 0.03, 0.01, 0.005])
#: In segments: the shortest of those waves, and the shortest that the solver's K resolves.
SAMPLED_WAVE, SOLVED_WAVE = 10, 5


def nodes_of(crack: Crack) -> int:
    """Twenty segments for each quarter turn."""
    return 41 if crack.shape == "surface" else 21


def pilot(
    first: Floats,
    outline: Floats,
    sampling: Sampling,
    nodes: int,
    solve: Callable[[Floats], Intensities],
    stopped: Callable[[str], None],
) -> list[Floats]:
    """Fronts from `first` to one beyond the final size, by Paris' law. It may stop before."""
    fronts, found = [respaced(first[None], POINTS)[0]], solve(first)
    while size_of(fronts[-1]) < sampling.final_mm:
        rows = respaced(np.column_stack([found.points, found.k])[None], nodes)
        if rows[..., 2].min() <= 0:
            stopped("the load closes part of it")
            break
        rates = (rows[..., 2] / rows[..., 2].max()) ** sampling.exponent
        # Another step gives another front, which may mesh where the first did not.
        for step in PILOT_STEP, PILOT_STEP / 2, PILOT_STEP / 4:
            advances = steadied(rows[..., :2], step * size_of(fronts[-1]) * rates)
            moved, cause = (
                _moved(rows[..., :2], advances, outline),
                "it splits, or leaves the section",
            )
            if len(fronts) == MOST_PILOT_STEPS:
                cause = f"it has taken {MOST_PILOT_STEPS} steps"
            elif moved is not None:
                try:
                    found = solve(moved)
                except MeshError as error:
                    cause = str(error)
                else:
                    fronts.append(respaced(moved[None], POINTS)[0])
                    break
        else:
            stopped(cause)
            break
    return fronts


def _moved(fronts: Floats, advances: Floats, outline: Floats) -> Floats | None:
    """One front, by no more than half a segment at a time: a dent would fold over in more."""
    nodes = fronts.shape[1]
    parts = math.ceil(2 * advances.max() * nodes / lengths_along(fronts[0])[-1])
    for _ in range(parts):
        shifts = advances[..., None] / parts * normals(fronts)
        if (moved := spanning(settled(fronts, shifts, SOLVED_WAVE)[0], outline)) is None:
            return None
        fronts = respaced(moved[None], nodes)
    return fronts[0]


def stages_of(fronts: list[Floats], outline: Floats, count: int) -> list[Floats]:
    """The pilot's fronts of each stage, with the next one's first. Short stages are joined."""
    steps = (np.roll(outline, -1, axis=0) - outline) @ [1, 1j]
    corners = np.abs(np.angle(steps / np.roll(steps, 1))) > CORNER
    sides = corners.cumsum() % max(corners.sum(), 1)
    ends = [tuple(sides[edge_distances(f[[0, -1]], outline).argmin(axis=1)]) for f in fronts[:-1]]
    lengths = [len(list(run)) for _, run in groupby(ends)]
    while len(lengths) > 1 and (min(lengths) < LEAST_STEPS or len(lengths) * LEAST_FRONTS > count):
        shortest = int(np.argmin(lengths))
        pairs = [at for at in (shortest - 1, shortest) if 0 <= at < len(lengths) - 1]
        at = min(pairs, key=lambda at: lengths[at] + lengths[at + 1])
        lengths[at : at + 2] = [lengths[at] + lengths[at + 1]]
    starts = np.r_[0, np.cumsum(lengths)]
    return [np.array(fronts[a : a + n + 1]) for a, n in zip(starts, lengths, strict=False)]


def sampled(
    stages: list[Floats], outline: Floats, sampling: Sampling, symmetric: bool, seed: int
) -> Iterator[list[Floats]]:
    """Each stage's fronts. The first stage also has the initial shape at all of its sizes, for a
    flaw may be larger than the pilot's and not yet have grown into shape.
    """
    repeats = 2 if symmetric else 1
    modes = np.cos(np.outer(np.arange(1, len(WAVES) + 1), np.linspace(0, repeats * np.pi, POINTS)))
    waves = sampling.spread / repeats * WAVES[:, None] * modes
    for number, stage in enumerate(stages):
        count = len(range(number, sampling.fronts, len(stages)))
        cube = qmc.LatinHypercube(2 + len(WAVES), rng=np.random.default_rng([seed, number]))
        fronts = []
        for place, newness, *heights in cube.random(count):
            step, share = divmod(place * (len(stage) - 1), 1)
            front = (1 - share) * stage[int(step)] + share * stage[int(step) + 1]
            change = np.zeros_like(front)
            if number == 0:
                new = stage[0] * np.linalg.norm(front) / np.linalg.norm(stage[0])
                change += newness * (new - front)
            offsets = lengths_along(front)[-1] * (2 * np.array(heights) - 1) @ waves
            change += offsets[:, None] * normals((front + change)[None])[0]
            fronts.append(_fitting(front, change, outline, stage[int(step)]))
        yield fronts


def size_of(front: Floats) -> float:
    """The larger of depth and length, as a growth case's `final_mm` is."""
    return float(np.abs(front).max())


def _fitting(front: Floats, change: Floats, outline: Floats, fallback: Floats) -> Floats:
    """With less of the change, if all of it would split the front."""
    for share in 1, 0.5, 0.25, 0:
        found = spanning(front + share * change, outline)
        if found is not None and not clearance(found[[0, -1]], outline).any():
            return found
    return fallback
