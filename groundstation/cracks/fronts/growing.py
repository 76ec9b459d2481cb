"""Growing whole fronts, many lives side by side."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from groundstation.cracks.fronts.predictor import FrontModel
from groundstation.cracks.fronts.shapes import cut_to_outline, normals, on_outline, respaced
from kernels.arrays import Floats
from kernels.ground.cracks import ENDINGS, GrowthLaws

FINAL_SIZE, FRACTURE, OUT_OF_GEOMETRY, ARREST, CYCLE_LIMIT = range(len(ENDINGS))
MOST_STEPS = 2000
#: Steps are stable for laws whose exponent is up to twice this.
STEADY_EXPONENT = 4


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
    count, nodes, wave = len(starts_mm), len(model.first), model.shortest_wave
    fronts = stretched(model, starts_mm)
    cycles, endings, growing = np.zeros(count), np.full(count, CYCLE_LIMIT), np.ones(count, bool)
    history = [np.column_stack([cycles, _sizes(fronts)])]

    def moves(fronts: Floats, advance: Floats) -> tuple[Floats, Floats]:
        """A step's mm and cycles, which are 0 for the lives that have ended, or end here."""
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
        taken = advance / np.where(growing, fastest, np.inf)
        advances = rates * taken[:, None]
        return steadied(fronts, advances) if wave else advances, taken

    def shifted(fronts: Floats, advances: Floats, towards: Floats) -> Floats:
        """Along the normals of `towards`; or in parts along its own, if a dent might fold over."""
        shifts = advances[..., None] * normals(towards)
        if not wave:
            return on_outline(fronts + shifts, model.outline)
        moved, reach = settled(fronts, shifts, wave), advances.max(axis=1) / _segments(fronts)[:, 0]
        parts = np.where(reach > 1, np.ceil(2 * reach), 0)
        moved[parts > 0] = fronts[parts > 0]
        for part in range(int(parts.max())):
            own = parts > part
            start = respaced(moved[own], nodes)
            shifts = (advances[own] / parts[own, None])[..., None] * normals(start)
            moved[own] = cut_to_outline(settled(start, shifts, wave), model.outline)
        return cut_to_outline(moved, model.outline)

    for _ in range(MOST_STEPS):
        advance = step * history[-1][:, 1:].max(axis=1)
        half = shifted(fronts, moves(fronts, advance)[0] / 2, fronts)
        advances, taken = moves(half, advance)
        cycles = cycles + taken
        moved = shifted(fronts, advances, half)
        fronts[growing] = respaced(moved[growing], nodes) if growing.any() else 0
        history.append(np.column_stack([cycles, _sizes(fronts)]))
        done = growing & (history[-1][:, 1:].max(axis=1) >= marks_mm[-1])
        endings[done], growing[done] = FINAL_SIZE, False
        if not growing.any():
            break
    paths = np.empty((count, len(marks_mm), 3))
    for path, steps, ending in zip(paths, np.stack(history, axis=1), endings, strict=True):
        # By steps, for a crack that has gone through a wall grows on at one depth.
        sizes, numbers = np.maximum.accumulate(steps[:, 1:].max(axis=1)), np.arange(len(steps))
        last = min(np.interp(marks_mm[-1], sizes, numbers), steps[:, 0].argmax())
        places = np.linspace(0, last, len(marks_mm))
        path[:] = np.transpose([np.interp(places, numbers, column) for column in steps.T])
        if ending == FINAL_SIZE and last > 0:
            path[-1, 1 + path[-1, 1:].argmax()] = marks_mm[-1]  # but for rounding, it is already
        if ending == ARREST:
            path[-1, 0] = np.inf
    return paths, endings


def steadied(fronts: Floats, advances: Floats) -> Floats:
    """The nodes' advances, with the waves damped that would overshoot in so long a step.

    A wave of wave number k on a front changes K by -k/2 of its height (Rice 1985), so it dies out
    over an advance of 2 / (k · exponent). In a thin wall that is less than one step.
    """
    lengths = np.linalg.norm(np.diff(fronts, axis=1), axis=2).sum(axis=1, keepdims=True)
    numbers = np.pi * np.arange(fronts.shape[1]) / lengths
    decays = STEADY_EXPONENT / 2 * numbers * advances.mean(axis=1, keepdims=True)
    return fft.idct(fft.dct(advances, 1) / decays.clip(1), 1).clip(0)


def settled(fronts: Floats, shifts: Floats, wave: int) -> Floats:
    """The shifted fronts, in which waves of under `wave` segments have died out as in `steadied`.

    K does not see those, and left alone a dent sharpens to a kink as it advances.
    """
    shapes, numbers = _short_waves(fronts.shape[1], wave)
    advances = np.linalg.norm(shifts, axis=2).mean(axis=1, keepdims=True)
    lost = -np.expm1(-STEADY_EXPONENT / 2 * numbers * advances / _segments(fronts))
    return fronts + shifts - shapes @ (lost[..., None] * (shapes.T @ (fronts + shifts)))


@cache
def _short_waves(nodes: int, wave: int) -> tuple[Floats, Floats]:
    """The modes of the fourth difference, which unlike cosines leave a front's ends free; and their
    wave numbers in a segment, faded out for the long ones.
    """
    differences = np.diff(np.eye(nodes), 4, axis=0)
    powers, shapes = np.linalg.eigh(differences.T @ differences)
    numbers = 2 * np.arcsin(powers.clip(0) ** (1 / 8) / 2)
    return shapes, numbers * powers / (powers + (2 * np.sin(np.pi / wave)) ** 8)


def stretched(model: FrontModel, sizes_mm: Floats) -> Floats:
    """A front for each row's depth and length: the model's first, stretched. Where the model does
    not know that one, it is the mean front of the stage that fits best.
    """

    def fitted(front: Floats, sizes: Floats) -> Floats:
        return respaced(front * (sizes / _sizes(front[None]))[:, None, ::-1], len(front))

    fronts = fitted(model.first, sizes_mm)
    if model.later and len(rows := np.flatnonzero(model.solve(fronts)[1] > 1)):
        others = np.array(
            [cut_to_outline(fitted(f, sizes_mm[rows]), model.outline) for f in model.later]
        )
        distances = np.array([model.solve(own)[1] for own in others])
        known = distances.min(axis=0) <= 1
        fronts[rows[known]] = others[distances.argmin(axis=0), np.arange(len(rows))][known]
    return fronts


def _segments(fronts: Floats) -> Floats:
    return np.linalg.norm(np.diff(fronts, axis=1), axis=2).mean(axis=1, keepdims=True)


def _sizes(fronts: Floats) -> Floats:
    return np.abs(fronts).max(axis=1)[:, ::-1]
