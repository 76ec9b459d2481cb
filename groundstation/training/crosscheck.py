"""The sensors check one another: each parameter is predicted from the rest. See docs/drift.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from groundstation.aircraft.configuration import Aircraft
from groundstation.training.crosscheck_regression import Regression, moments
from groundstation.training.crosscheck_terms import Terms, first_features, fit_terms
from groundstation.training.graph import Graph
from groundstation.training.rigging import tolerances
from groundstation.training.survey import Survey
from kernels.arrays import Floats
from onboard.drift import (
    KNEE,
    MEANS,
    MOST_STEP,
    SECONDS,
    WINDOW_S,
    DriftLimits,
    DriftWatch,
    flight_rows,
)
from onboard.signals import Signals

#: A residual is 1 this much further out than all but a thousandth of the frames of unseen flights.
FRAME_QUANTILE, FRAME_MARGIN = 0.999, 1.25
#: Where the others leave more of a parameter's variance than this, its residual would watch how
#: the aircraft is flown, and not the sensor.
MOST_UNEXPLAINED = 0.75
#: The share of further folds, like the survey's, whose mean the allowance holds.
FOLD_COVER = 0.99
#: Other weather and other work turn part of the frames' scatter into a bias that no fold shows.
#: Its share for a survey of one hour; it falls with the root of the hours, down to the least.
BIAS_SHARE, LEAST_BIAS_SHARE = 0.4, 0.25
#: Service lies further from the survey than one half of the survey from the other.
HALVES_MARGIN = 2.0
#: Every sensor at the worst end of its tolerance leaves this share of the windows' scatter as room.
#: The worst rigging with the most one-sided flying is too unlikely to pay for in every aircraft.
ROOM_AT_WORST = 0.5
#: One long manoeuvre can put three windows off, however far. That is never an alarm.
LEAST_ALARM_S = 3.5 * WINDOW_S * (MOST_STEP - 1)
#: Scatter alone raises an alarm once in this many windows (8,000 hours), at the worst rigging.
QUIET_WINDOWS = 1e6
#: Halvings of the logarithm of the range in which the smallest seen drift lies: to about 1 %.
HALVINGS = 10


@dataclass(frozen=True)
class CrossCheck:
    """Residuals that stay near 0 while the sensors agree, and the limits of their slow means."""

    terms: Terms
    #: Term × parameter.
    coefficients: Floats
    limits: DriftLimits
    #: For each fold of the survey, the coefficients fitted without it.
    unseen: tuple[Floats, ...] = field(repr=False)

    def residuals(self, features: Floats) -> Floats:
        """Frame × parameter. A frame of sound flying stays within ±1."""
        return self.terms.expand(self.terms.linear(features)) @ self.coefficients

    def to_graph(self, graph: Graph, source: str) -> str:
        """Add `residuals` of the tensor `source` to the graph. Returns the result's name."""
        return self.terms.to_graph(graph, source, self.coefficients)


def fit_cross_check(survey: Survey, aircraft: Aircraft, seed: int) -> CrossCheck:
    """Fit the residuals, and learn their limits on flights that each fit has not seen."""
    signals, fold = aircraft.signals, survey.fold[survey.flown]
    features = survey.features if survey.flown.all() else survey.features[survey.flown]
    terms = fit_terms(features, signals, seed)
    linear = terms.linear(features)
    regression = Regression(terms, signals, terms.slopes(linear, signals), tolerances(aircraft))
    designs = [terms.expand(linear[fold == held]) for held in range(survey.folds)]
    sums = np.array([moments(d, round(WINDOW_S / signals.timeframe_s)) for d in designs])
    whole = regression.solve(sums.sum(axis=0))
    unseen = [regression.solve(np.delete(sums, k, axis=0).sum(axis=0)) for k in range(len(sums))]
    residuals = np.vstack([design @ fit for design, fit in zip(designs, unseen, strict=True)])

    frame_limits = FRAME_MARGIN * np.quantile(np.abs(residuals), FRAME_QUANTILE, axis=0)
    unexplained = (residuals**2).mean(axis=0)
    checked = (frame_limits > 0) & (unexplained < MOST_UNEXPLAINED * _variances(terms, signals))
    per_unit = np.divide(1, frame_limits, out=np.zeros(len(checked)), where=checked)
    whole, residuals = whole * per_unit, residuals * per_unit

    half = survey.folds // 2
    halves = [
        _slow_mean(np.vstack([design @ fit for design in designs[tried]]))
        for fitted, tried in ((np.s_[:half], np.s_[half:]), (np.s_[half:], np.s_[:half]))
        for fit in [regression.solve(sums[fitted].sum(axis=0)) * per_unit]
    ]
    responses = regression.slopes.T @ whole, terms.curvatures(signals).T @ whole
    limits = _limits(survey, aircraft, residuals, halves, *responses)
    return CrossCheck(terms, whole, limits, tuple(fit * per_unit for fit in unseen))


def smallest_drifts(
    check: CrossCheck, survey: Survey, aircraft: Aircraft
) -> dict[str, tuple[float | None, float | None]]:
    """For each parameter, the smallest constant offsets, down and up, that the watch sees.

    Seen means that the parameter's own residual, out of fold, holds the alarm for half of the
    survey's flying. None: no offset up to its range (for an angle, a quarter turn) does.
    """
    signals, terms = aircraft.signals, check.terms
    flight, fold = survey.flight[survey.flown], survey.fold[survey.flown]
    linear = terms.linear(survey.features)[survey.flown]

    def unseen(linear: Floats, columns: slice) -> Floats:
        parts = enumerate(check.unseen)
        return np.vstack([terms.expand(linear[fold == k]) @ fit[:, columns] for k, fit in parts])

    sound, firsts = unseen(linear, np.s_[:]), first_features(signals)
    gains = (check.coefficients[firsts] * terms.gain[firsts, None]).diagonal()
    largest = np.ptp(linear[:, firsts], axis=0) / np.where(gains != 0, terms.gain[firsts], np.inf)
    # An angle's own residual is a sinusoid of its offset, which three offsets settle.
    waves = {}
    for index in np.flatnonzero(np.array(signals.periods) * check.limits.scales):
        ahead, behind = (
            unseen(terms.turned(linear, firsts[index], angle), np.s_[index : index + 1])[:, 0]
            for angle in (np.pi / 2, -np.pi / 2)
        )
        waves[index] = (ahead + behind) / 2, (ahead - behind) / 2
        largest[index] = signals.periods[index] / 4

    def seen(offsets: Floats) -> NDArray[np.bool_]:
        residuals = sound + offsets * gains
        for index, (middle, sine) in waves.items():
            angle = 2 * np.pi * offsets[index] / signals.periods[index]
            cosine = sound[:, index] - middle
            residuals[:, index] = middle + cosine * np.cos(angle) + sine * np.sin(angle)
        watch, rows = DriftWatch(check.limits, signals), _rows(signals, residuals, flight)
        held = np.zeros(len(offsets))
        for row in rows:
            watch.add(row[None])
            held += row[SECONDS] * watch.alarmed
        return held >= rows[:, SECONDS].sum() / 2

    found = []
    for sign in (-1, 1):
        high, possible = largest, seen(sign * largest)
        low = np.minimum(np.array(check.limits.scales) * check.limits.allowances / 4, high)
        for _ in range(HALVINGS):
            middle = np.sqrt(low * high)
            enough = seen(sign * middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        found.append(
            [sign * float(x) if ok else None for x, ok in zip(high, possible, strict=True)]
        )
    return dict(zip(signals.parameters, zip(*found, strict=True), strict=True))


def _limits(
    survey: Survey,
    aircraft: Aircraft,
    residuals: Floats,
    halves: Sequence[Floats],
    gains: Floats,
    curvatures: Floats,
) -> DriftLimits:
    """From the residuals out of fold, and their means in each half of the survey when fitted on
    the other. `gains` and `curvatures` are sensor × residual, for a unit offset.
    """
    signals, fold, folds = aircraft.signals, survey.fold[survey.flown], survey.folds
    means = np.array([_slow_mean(residuals[fold == held]) for held in range(folds)])
    student = stats.t.ppf((1 + FOLD_COVER) / 2, folds - 1) * np.sqrt(1 + 1 / folds)
    hours = len(residuals) * signals.timeframe_s / 3600
    share = max(BIAS_SHARE / np.sqrt(hours), LEAST_BIAS_SHARE)
    lasting = np.hypot(student * np.sqrt((means**2).mean(axis=0)), share * residuals.std(axis=0))
    lasting = np.maximum(lasting, HALVES_MARGIN * np.abs(halves).max(axis=0))

    rows = _rows(signals, residuals, survey.flight[survey.flown])
    scatter = np.sqrt(np.average(rows[:, MEANS] ** 2, axis=0, weights=rows[:, SECONDS]))
    moved = tolerances(aircraft)[:, None] * np.abs(gains)
    rigging, likely = (_response(residuals, np.linalg.norm(moved, p, axis=0)) for p in (1, 2))
    # Rigging and lasting error are independent, and add as squares. But a likely rigging also
    # leaves room for an operator who flies one kind of window all the time.
    allowances = np.max(
        [np.hypot(rigging, lasting), likely + scatter, rigging + ROOM_AT_WORST * scatter], axis=0
    )
    checked = residuals.any(axis=0)
    allowances = np.where(checked, allowances, 1.0)
    # A walk that falls by μ a step, with variance σ², climbs h once in exp(2 μ h / σ²) steps.
    climbs = scatter**2 * np.log(QUIET_WINDOWS) / (2 * (allowances - rigging))

    scales = 1 / np.where(checked, gains.diagonal(), np.inf)
    return DriftLimits(
        scales=tuple(scales.tolist()),
        allowances=tuple(allowances.tolist()),
        onsets=tuple(((allowances + rigging) / 2).tolist()),
        alarms_s=tuple(np.maximum(WINDOW_S * climbs / allowances, LEAST_ALARM_S).tolist()),
        couplings=_short(gains * scales[:, None]),
        curvatures=_short(curvatures * scales[:, None] ** 2),
    )


def _short(values: Floats) -> tuple[float, ...]:
    """Four digits name a sensor as well as sixteen, in a third of the manifest."""
    return tuple(float(f"{value:.4g}") if abs(value) > 1e-6 else 0.0 for value in values.flat)


def _variances(terms: Terms, signals: Signals) -> Floats:
    """Of each parameter's frame mean. For an angle, from the length of its mean direction."""
    result = []
    for first, period in zip(first_features(signals), signals.periods, strict=True):
        if period:
            length = np.hypot(*terms.centre[first : first + 2])
            result.append(2 * (1 - length) * (period / (2 * np.pi)) ** 2)
        else:
            result.append(terms.gain[first] ** -2 if terms.gain[first] else 0.0)
    return np.array(result)


def _slow_mean(residuals: Floats) -> Floats:
    """The mean that the watch takes of a window, over any number of frames."""
    return KNEE * np.sinh(np.arcsinh(residuals / KNEE).mean(axis=0))


def _response(residuals: Floats, shifts: Floats) -> Floats:
    """How far that mean moves with a shift: a little less, as the frames scatter."""
    return (_slow_mean(residuals + shifts) - _slow_mean(residuals - shifts)) / 2


def _rows(signals: Signals, residuals: Floats, flight: NDArray[np.intp]) -> Floats:
    parts = np.split(residuals, np.flatnonzero(np.diff(flight)) + 1)
    return np.vstack([flight_rows(signals, part) for part in parts])
