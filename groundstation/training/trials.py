"""How predictions fail on flying that is later or harder than what the models learnt from.

Folds cannot show that: each has neighbours on both sides. So the survey is cut in two, three times
over, and a model that learnt from one half is tried on the other. What it takes to bring its damage
up to the true one is the allowance that every prediction gets.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from kernels import DamageLaw
from kernels.extremes import ExtremeCurve
from onboard.frames import Floats
from onboard.loads import allowed, peaks
from onboard.manifest import Component, Extrapolation, InFrameSpectrum

#: About one manoeuvre.
WINDOW_FRAMES = 30
#: The error begins to grow where this share of the frames lie further out: they are too few to
#: hold the models.
EDGE_SHARE = 0.01
#: Loads that fewer frames than this share reached have no support in the survey.
SUPPORT_SHARE = 0.001
#: Credible predictions may lie this many of the survey's ranges beyond it, like the parameters.
REACH = 1.0
#: Beyond these the models are of no use, and a larger allowance would only hide that.
MOST_GAIN, MOST_GROWTH = 0.25, 1.0


class Half(StrEnum):
    """The half of the survey that a trial is judged on."""

    LATER = "later"
    EARLIER = "earlier"
    HARDER = "harder"


@dataclass(frozen=True)
class Trial:
    #: The frames that the model learnt from, as measured.
    learnt: Floats
    #: The others, in order.
    true: Floats
    predicted: Floats


@dataclass(frozen=True)
class Allowance:
    """For errors that last, and so never average out."""

    #: The share by which every load is moved away from the survey's median.
    gain: float = 0.0
    #: The share by which a load's distance beyond the edge of the survey is lengthened.
    growth: float = 0.0
    #: What the standard deviation of the errors gains with each unit of that distance.
    spread_growth: float = 0.0


def halves(predicted: Floats, usable: NDArray[np.bool_]) -> dict[Half, NDArray[np.bool_]]:
    """For each trial, the survey's frames that it is judged on.

    Manoeuvres are ranked by their predicted loads: by the measured ones, the harder half would
    collect the frames whose errors happen to be large.
    """
    rows = np.flatnonzero(usable)
    later = np.arange(len(usable)) >= rows[len(rows) // 2]
    departure = np.abs(np.array(peaks(predicted)) - np.median(predicted[rows, 0])).max(axis=0)
    starts = rows[:: max(min(WINDOW_FRAMES, len(rows) // 4), 1)].copy()
    starts[0] = 0
    severity = np.maximum.reduceat(departure, starts)
    ranks = np.argsort(np.argsort(severity, kind="stable"))
    harder = np.repeat(ranks >= len(ranks) // 2, np.diff(starts, append=len(usable)))
    return {Half.LATER: later, Half.EARLIER: ~later, Half.HARDER: harder}


def learn_allowance(
    component: Component, spectrum: InFrameSpectrum, trials: dict[Half, Trial]
) -> Allowance:
    def needed(half: Half, trying: Callable[[float], Allowance], most: float) -> float:
        return _needed(component, spectrum, trials[half], trying, most)

    growth = max(needed(Half.HARDER, lambda x: Allowance(growth=x), MOST_GROWTH), 0.0)
    later, earlier = (
        needed(half, lambda x: Allowance(gain=x), MOST_GAIN) for half in (Half.LATER, Half.EARLIER)
    )
    print("later",later,"earlier",earlier,"growth",growth)
    gain = max(later, abs(later - earlier) / 2, 0.0)
    return Allowance(gain, growth, _spread_growth(trials[Half.HARDER]))


def extrapolating(
    component: Component, spectrum: InFrameSpectrum, learnt: Floats, allowance: Allowance
) -> Component:
    """The component with that allowance, for models that learnt from the frames `learnt`."""
    low, high = component.load_envelope
    centre, edges = float(np.median(learnt[:, 0])), _outermost(learnt, EDGE_SHARE)
    predicted = np.array([low - REACH * (high - low), *edges, high + REACH * (high - low)])
    beyond = predicted - predicted.clip(*edges)
    moved = predicted + allowance.gain * (predicted - centre) + allowance.growth * beyond
    extrapolation = Extrapolation(
        _outermost(learnt, SUPPORT_SHARE),
        tuple(predicted.tolist()),
        tuple(moved.tolist()),
        spectrum,
    )
    return dataclasses.replace(component, extrapolation=extrapolation)


def _outermost(frames: Floats, share: float) -> tuple[float, float]:
    maxima, minima = peaks(frames)
    return float(np.quantile(minima, share)), float(np.quantile(maxima, 1 - share))


def _needed(
    component: Component,
    spectrum: InFrameSpectrum,
    trial: Trial,
    trying: Callable[[float], Allowance],
    most: float,
) -> float:
    """The size of the allowance at which the predicted damage is the true one."""
    law = component.law
    # Below the endurance limit all predictions do equally well: judge by a weaker part.
    for _ in range(100):
        if true := _damage(law, spectrum, trial.true):
            break
        law = DamageLaw(component.curve, 0.8 * law.strength_factor)

    def excess(size: float) -> float:
        tried = extrapolating(component, spectrum, trial.learnt, trying(size))
        return _damage(law, spectrum, allowed(trial.predicted, tried)) - true

    if excess(-most) >= 0:
        return -most
    return most if excess(most) <= 0 else optimize.brentq(excess, -most, most, xtol=1e-4)


def _damage(law: DamageLaw, spectrum: InFrameSpectrum, frames: Floats) -> float:
    curve = ExtremeCurve(law, sweeps=True)
    curve.feed(*peaks(frames))
    return curve.damage + float(spectrum.damage(law, frames[:, 0], frames[:, 2]).sum())


def _spread_growth(trial: Trial) -> float:
    """The slope of the errors' scatter beyond the edge, against that within it."""
    predicted, true = np.hstack(peaks(trial.predicted)), np.hstack(peaks(trial.true))
    beyond = predicted - predicted.clip(*_outermost(trial.learnt, EDGE_SHARE))
    out, errors = beyond != 0, true - predicted
    if not 2 < out.sum() < len(out) - 2:
        return 0.0
    # The allowance takes the errors' trend. Their scatter is what is left.
    trend = beyond[out] * (beyond @ errors) / (beyond @ beyond)
    more = np.std(errors[out] - trend) - np.std(errors[~out])
    return float(np.clip(more / np.sqrt(np.mean(beyond[out] ** 2)), 0, MOST_GROWTH))
