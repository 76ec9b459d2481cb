"""The onboard margin, calibrated on damage over flights that the networks have not seen.

A regression shaves the peaks, so the extremes are first widened until PLDM's damage of the whole
survey is met. A factor then covers the scatter from one fold of flights to another.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from groundstation.pldm.target import Target
from groundstation.training.fitting import ComponentFit
from groundstation.training.folds import fold_rows, gentle_rows, onboard_figures, pldm_figures
from groundstation.training.survey import Survey
from kernels.arrays import Floats
from onboard.loads import extremes
from onboard.manifest import Component, Margin, Widening

#: In standard deviations of the error. What more is needed falls to the factor.
WIDEST = 3.0
WIDENING_LEVELS = 6
#: How often the onboard figure is to be at or above PLDM's, so that reprocessing hands life back.
ABOVE_PLDM = 0.9
#: Where gentle flying does next to no damage, its ratio is wild, and would waste the life of all.
LARGEST_SHIFT = 1.08


def no_margin() -> Margin:
    return Margin(Widening((0.0,), (0.0,)), Widening((0.0,), (0.0,)), 1.0)


@dataclass(frozen=True)
class Calibrated:
    component: Component
    #: For each fold.
    pldm: Floats
    onboard: Floats


def calibrate_margin(
    component: Component,
    fit: ComponentFit,
    survey: Survey,
    measured: Floats,
    target: Target,
    spread_growth: float,
    seed: int,
) -> Calibrated:
    """A new fold's onboard figure covers its measured damage with confidence, and mostly PLDM's."""
    folds = fold_rows(component, survey)
    gentle = gentle_rows(component, fit, survey, folds)
    reprocessed, (gentle_pldm,) = np.split(
        pldm_figures(component, fit, survey, [*folds, gentle], target, seed), [len(folds)]
    )
    truth = survey.loads[component.load]
    maxima, minima = extremes(fit.unseen_loads[truth.measured], component)
    middle, half, _ = truth.quantities[truth.measured].T
    shapes = [
        _error_by_level(predicted, true, component.borders, spread_growth)
        for predicted, true in ((maxima, middle + half), (minima, middle - half))
    ]

    def with_margin(deviations: float, factor: float = 1.0) -> Component:
        margin = Margin(shapes[0].scaled(deviations), shapes[1].scaled(deviations), factor)
        return dataclasses.replace(component, margin=margin)

    def shortfall(deviations: float) -> float:
        figures = onboard_figures(with_margin(deviations), fit, survey, folds)
        return np.maximum(measured, reprocessed).sum() - figures.sum()

    if shortfall(0) <= 0:
        deviations = 0.0
    elif shortfall(WIDEST) >= 0:
        deviations = WIDEST
    else:
        deviations = optimize.brentq(shortfall, 0, WIDEST, xtol=1e-3)
    figures = onboard_figures(with_margin(deviations), fit, survey, folds)
    (gentle_figure,) = onboard_figures(with_margin(deviations), fit, survey, [gentle])
    # Load errors weigh more in gentle flying, so PLDM stands relatively higher there.
    shift = 1.0
    if gentle_figure > 0 and reprocessed.any():
        shift = gentle_pldm / gentle_figure * figures.sum() / reprocessed.sum()
    factor = max(
        _covering_factor(measured, figures, target.confidence),
        _covering_factor(reprocessed * min(max(shift, 1), LARGEST_SHIFT), figures, ABOVE_PLDM),
    )
    return Calibrated(with_margin(deviations, factor), reprocessed, factor * figures)


def _error_by_level(
    predicted: Floats, true: Floats, borders: Sequence[float], growth: float
) -> Widening:
    """Beyond the supported loads it grows by `growth` times the distance."""
    batches = np.array_split(np.argsort(predicted), WIDENING_LEVELS)
    levels = sorted(float(predicted[batch].mean()) for batch in batches)
    errors = [float(np.sqrt(np.mean((true - predicted)[batch] ** 2))) for batch in batches]
    low, high = min(borders[1], levels[0]), max(borders[2], levels[-1])
    below, above = max(low - borders[0], 0.0), max(borders[3] - high, 0.0)
    return Widening(
        (low - below, low, *levels, high, high + above),
        (errors[0] + growth * below, errors[0], *errors, errors[-1], errors[-1] + growth * above),
    )


def _covering_factor(targets: Floats, figures: Floats, confidence: float) -> float:
    """The one-sided prediction limit of a lognormal ratio, and at least 1.

    Folds count by their damage: one with next to none has a wild ratio that matters to nobody.
    """
    usable = (targets > 0) & (figures > 0)
    if not usable.any():
        return 1.0
    ratios = np.log(targets[usable] / figures[usable])
    weights = (targets + figures)[usable] / (targets + figures)[usable].sum()
    # With fewer than three folds, Student's t would multiply the damage by thousands.
    size = max(1 / (weights @ weights), 3)
    mean = weights @ ratios
    spread = math.sqrt(weights @ (ratios - mean) ** 2 * (size + 1) / (size - 1))
    return max(math.exp(mean + stats.t.ppf(confidence, size - 1) * spread), 1.0)
