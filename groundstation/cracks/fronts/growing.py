"""Growing whole fronts, many lives side by side."""

import numpy as np
from numpy.typing import NDArray

from groundstation.cracks.fronts.predictor import FrontModel
from groundstation.cracks.fronts.shapes import normals, on_outline, respaced
from kernels.arrays import Floats
from kernels.ground.cracks import ENDINGS, GrowthLaws

FINAL_SIZE, FRACTURE, OUT_OF_GEOMETRY, ARREST, CYCLE_LIMIT = range(len(ENDINGS))
MOST_STEPS = 2000


def grow_fronts(
    model: FrontModel,
    laws: GrowthLaws,
    block: Floats,
    starts_mm: Floats,
    scales: Floats,
    marks_mm: Floats,
    step: float,
) -> tuple[Floats, NDArray[np.intp]]:
    """As `CrackGrowth.grow`, for a `block` of one cycle in all. Depth is along y, length along x.

    In each step the fastest node advances by `step` of the crack's size. The rates are taken half
    way, which makes the error second order. A front that the model does not know ends the life.
    """
    count, nodes = len(starts_mm), len(model.first)
    fronts = stretched(model, starts_mm)
    cycles, endings, growing = np.zeros(count), np.full(count, CYCLE_LIMIT), np.ones(count, bool)
    history = [np.column_stack([cycles, _sizes(fronts)])]

    def velocities(fronts: Floats) -> tuple[Floats, Floats]:
        """In mm a cycle, and 0 for the lives that have ended, or end here."""
        intensities, distances = model.solve(fronts)
        lengths = np.hypot(fronts[..., 0], fronts[..., 1]) / 1000
        rates = 1000 * laws.block_rates(block, intensities * scales[:, None], lengths)
        fastest = rates.max(axis=1)
        for ending, ended in (
            (OUT_OF_GEOMETRY, ~(distances <= 1)),
            (FRACTURE, ~(fastest < np.inf)),
            (ARREST, fastest == 0),
        ):
            endings[growing & ended] = ending
            growing[ended] = False
        rates[~growing] = 0
        return rates[..., None] * normals(fronts), np.where(growing, fastest, np.inf)

    for _ in range(MOST_STEPS):
        speeds, fastest = velocities(fronts)
        advance = step * history[-1][:, 1:].max(axis=1)
        half = fronts + speeds * (advance / fastest / 2)[:, None, None]
        speeds, fastest = velocities(on_outline(half, model.outline))
        cycles = cycles + advance / fastest
        moved = on_outline(fronts + speeds * (advance / fastest)[:, None, None], model.outline)
        fronts[growing] = respaced(moved[growing], nodes) if growing.any() else 0
        history.append(np.column_stack([cycles, _sizes(fronts)]))
        done = growing & (history[-1][:, 1:].max(axis=1) >= marks_mm[-1])
        endings[done], growing[done] = FINAL_SIZE, False
        if not growing.any():
            break
    paths = np.empty((count, len(marks_mm), 3))
    for path, steps, ending in zip(paths, np.stack(history, axis=1), endings, strict=True):
        sizes = np.maximum.accumulate(steps[:, 1:].max(axis=1))
        path[:] = np.transpose([np.interp(marks_mm, sizes, column) for column in steps.T])
        if ending == ARREST:
            path[marks_mm > sizes[-1], 0] = np.inf
    return paths, endings


def stretched(model: FrontModel, sizes_mm: Floats) -> Floats:
    """The model's first front, at each row's depth and length."""
    factors = (sizes_mm / _sizes(model.first[None]))[:, None, ::-1]
    return respaced(model.first * factors, len(model.first))


def _sizes(fronts: Floats) -> Floats:
    return np.abs(fronts).max(axis=1)[:, ::-1]
