"""How predictions fail on flying that is later or harder than what the models learnt from.

Folds cannot show that: each has neighbours on both sides. So the survey is cut in two, three times
over, and a model that learnt from one part is tried on the other. What it takes to bring its damage
up to the true one is the allowance that every prediction gets.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.loads import allowed, frames_damage, peaks
from onboard.manifest import Component, Extrapolation, InFrameSpectrum

#: About one manoeuvre.
WINDOW_FRAMES = 30
#: The hardest manoeuvres that are held out, as much as a fold usually is. Without more of them, the
#: trial's model would be a much poorer one than those that fly.
HARDER_SHARE = 1 / 6
#: At the edge of the survey, this share of the frames lie further out.
EDGE_SHARE = 0.01
#: Loads that fewer frames than this share reached have no support in the survey.
SUPPORT_SHARE = 0.001
#: Credible predictions may lie this many of the survey's ranges beyond it, like the parameters.
REACH = 1.0
#: Beyond these the models are of no use, and a larger allowance would only hide that.
LARGEST_SHARE, MOST_GROWTH = 0.25, 1.0
#: Other weather and other work turn part of the errors' scatter into a bias that a short survey
#: cannot show. That part falls with the root of the hours, from this share of one hour's.
HIDDEN_SHARE = 0.5
#: A survey of this length spans days enough for its own two halves to show such a bias.
AMPLE_HOURS = 2.0


class Part(StrEnum):
    """The part of the survey that a trial is judged on."""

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
    #: The same frames as the members predict them, which have seen the flying on both sides.
    interpolated: Floats


@dataclass(frozen=True)
class Allowance:
    """For errors that last, and so never average out."""

    #: The share by which every load is moved away from the survey's median.
    gain: float = 0.0
    #: What that share gains beyond the loads that the survey supports.
    growth: float = 0.0
    #: What the standard deviation of the errors gains with each unit of that distance.
    spread_growth: float = 0.0


def trial_parts(predicted: Floats, usable: NDArray[np.bool_]) -> dict[Part, NDArray[np.bool_]]:
    """For each trial, the survey's frames that it is judged on.

    Manoeuvres are ranked by their predicted loads: by the measured ones, the harder part would
    collect the frames whose errors happen to be large.
    """
    rows = np.flatnonzero(usable)
    later = np.arange(len(usable)) >= rows[len(rows) // 2]
    departure = np.abs(np.array(peaks(predicted)) - np.median(predicted[rows, 0])).max(axis=0)
    starts = rows[:: max(min(WINDOW_FRAMES, len(rows) // 4), 1)].copy()
    starts[0] = 0
    severity = np.maximum.reduceat(departure, starts)
    ranks = np.argsort(np.argsort(severity, kind="stable"))
    harder = np.repeat(
        ranks >= int((1 - HARDER_SHARE) * len(ranks)), np.diff(starts, append=len(usable))
    )
    return {Part.LATER: later, Part.EARLIER: ~later, Part.HARDER: harder}


def learn_allowance(
    component: Component, spectrum: InFrameSpectrum, trials: dict[Part, Trial], hours: float
) -> Allowance:
    """`hours` is the length of the survey."""

    def needed(part: Part, trying: Callable[[float], Allowance]) -> float:
        return _needed(component, spectrum, trials[part], trying)

    growth = needed(Part.HARDER, lambda share: Allowance(0.0, share))
    later, earlier = (
        needed(part, lambda share: Allowance(share, growth)) for part in (Part.LATER, Part.EARLIER)
    )
    # What changed from one half to the other may as well change the other way in service.
    gain = max(later, earlier, _hidden_bias(trials[Part.HARDER], hours))
    # Both measure the bias of the highest loads, so they do not add up there.
    return Allowance(gain, max(growth - gain, 0.0), _spread_growth(trials[Part.HARDER]))


def extrapolating(
    component: Component, spectrum: InFrameSpectrum, learnt: Floats, allowance: Allowance
) -> Component:
    """The component with that allowance, for models that learnt from the frames `learnt`.

    The growth sets in beyond the supported loads. In a trial it sets in one step sooner: the models
    there lack the hardest manoeuvres altogether, where a survey thins out towards them.
    """
    edges, supported = (np.array(_outermost(learnt, s)) for s in (EDGE_SHARE, SUPPORT_SHARE))
    return _allowing(component, spectrum, learnt, allowance, supported, 2 * supported - edges)


def _allowing(
    component: Component,
    spectrum: InFrameSpectrum,
    learnt: Floats,
    allowance: Allowance,
    onset: Floats,
    full: Floats,
) -> Component:
    low, high = component.load_envelope
    reach = REACH * (high - low)
    predicted = np.array([low - reach, full[0], *onset, full[1], high + reach])
    shares = allowance.gain + allowance.growth * np.array([1, 1, 0, 0, 1, 1])
    moved = predicted + shares * (predicted - np.median(learnt[:, 0]))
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
) -> float:
    """The size of the allowance at which the predicted damage is the true one.

    What the members fall short by on the same frames is left out: the margin and the error model
    have learnt that already.
    """
    law = component.law
    # Below the endurance limit all predictions do equally well: judge by a weaker part.
    for _ in range(100):
        if true := frames_damage(law, spectrum, trial.true):
            break
        law = DamageLaw(component.curve, 0.8 * law.strength_factor)
    true = min(true, frames_damage(law, spectrum, allowed(trial.interpolated, component)))

    ramp = [np.array(_outermost(trial.learnt, share)) for share in (EDGE_SHARE, SUPPORT_SHARE)]

    def excess(size: float) -> float:
        tried = _allowing(component, spectrum, trial.learnt, trying(size), *ramp)
        return frames_damage(law, spectrum, allowed(trial.predicted, tried)) - true

    if excess(0.0) >= 0:
        return 0.0
    if excess(LARGEST_SHARE) <= 0:
        return LARGEST_SHARE
    return optimize.brentq(excess, 0.0, LARGEST_SHARE, xtol=1e-4)


def _hidden_bias(trial: Trial, hours: float) -> float:
    """As a share of the loads' distance from their median, in the outermost tenth of the frames."""
    predicted, true = np.hstack(peaks(trial.interpolated)), np.hstack(peaks(trial.true))
    distances = np.abs(predicted - np.median(trial.learnt[:, 0]))
    outer = distances >= np.quantile(distances, 0.9)
    scatter = np.std((true - predicted)[outer]) / max(distances[outer].mean(), 1e-300)
    share = HIDDEN_SHARE * max(1 / math.sqrt(hours) - 1 / math.sqrt(AMPLE_HOURS), 0.0)
    return min(share * float(scatter), LARGEST_SHARE)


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
