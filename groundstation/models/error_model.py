"""How the true loads of a frame differ from the predicted ones.

For each of a frame's three quantities (middle, half range, activity),

    true = predicted + quantile(level, score) + spread(level) · aircraft bias

where the level is the predicted value, and the standard normal score is a bias that lasts a flight
plus a first-order autoregression over the frames. Scores and biases are correlated between the
quantities. The maximum and the minimum share the error of the middle, and so are correlated too.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from groundstation.models.distributions import SCORES, fit_distribution
from groundstation.models.measured import ACTIVITY_EXPONENT, FrameLoads
from kernels.arrays import Floats
from onboard.manifest import InFrameSpectrum
from onboard.network import HALF_RANGE

#: Limits lie this share of the seen range beyond it (as Dekker 2018, I.9, has it for loads).
LIMIT_MARGIN = 0.1
#: Borders of the load levels, as shares of the frames: narrow where the damage is done.
LEVEL_SHARES = (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
FEWEST_IN_A_LEVEL = 400
SPECTRUM_CLASSES = 5


@dataclass(frozen=True)
class ErrorLevels:
    """The error of one quantity. Between the levels it is interpolated, beyond them held."""

    levels: Floats
    families: tuple[str, ...]
    #: Level × score.
    quantiles: Floats
    spreads: Floats

    def position(self, predicted: Floats) -> Floats:
        """The fractional index of each value's level."""
        return np.interp(predicted, self.levels, np.arange(len(self.levels)))

    def spread(self, predicted: Floats) -> Floats:
        return np.interp(predicted, self.levels, self.spreads)

    def quantile(self, predicted: Floats, scores: Floats) -> Floats:
        """Frame × score."""
        by_level = np.array([np.interp(scores, SCORES, row) for row in self.quantiles])
        nearness = 1 - np.abs(self.position(predicted)[:, None] - np.arange(len(self.levels)))
        return nearness.clip(0) @ by_level

    def growing(self, borders: Sequence[float], growth: float) -> "ErrorLevels":
        """With levels at the four `borders`. From the inner two to the outer two, the errors
        scatter more by `growth` times the distance.
        """
        rows = np.r_[0, 0, np.arange(len(self.levels)), -1, -1]
        below, above = (
            np.minimum(borders[:2], self.levels[0]),
            np.maximum(borders[2:], self.levels[-1]),
        )
        levels = np.r_[below, self.levels, above]
        spreads = self.spreads[rows] + growth * np.abs(levels - levels.clip(below[1], above[0]))
        # What is added is Gaussian: the tails of the outermost level say nothing about out there.
        added = np.outer(spreads - self.spreads[rows], SCORES)
        families = tuple(self.families[row] for row in rows)
        return ErrorLevels(levels, families, self.quantiles[rows] + added, spreads)

    def mean(self, predicted: Floats) -> Floats:
        density = np.exp(-(SCORES**2) / 2)
        return np.interp(predicted, self.levels, self.quantiles @ density / density.sum())


@dataclass(frozen=True)
class ErrorModel:
    quantities: tuple[ErrorLevels, ...]
    #: Covariances of the scores. Their diagonals add up to 1.
    flight_covariance: Floats
    frame_covariance: Floats
    #: The correlation of each quantity's score from one frame to the next, within a flight.
    persistence: Floats
    #: In spreads.
    aircraft_mean: Floats
    aircraft_covariance: Floats
    #: How the survey's damage grows with each part of that bias. Only its direction is used.
    aircraft_gradient: Floats
    spectrum: InFrameSpectrum

    def spreads(self, predicted: Floats) -> Floats:
        return np.column_stack(
            [
                levels.spread(column)
                for levels, column in zip(self.quantities, predicted.T, strict=True)
            ]
        )

    def standardised(self, predicted: Floats, true: Floats) -> Floats:
        """The errors beyond the survey's mean ones, in spreads."""
        means = [
            levels.mean(column) for levels, column in zip(self.quantities, predicted.T, strict=True)
        ]
        return (true - predicted - np.column_stack(means)) / self.spreads(predicted)

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "ErrorModel":
        def arrays(entry: dict[str, Any], *but: str) -> dict[str, Any]:
            return {k: np.array(v, dtype=float) for k, v in entry.items() if k not in but}

        return cls(
            quantities=tuple(
                ErrorLevels(families=tuple(entry["families"]), **arrays(entry, "families"))
                for entry in document["quantities"]
            ),
            spectrum=InFrameSpectrum(
                activity_limit=float(document["spectrum"]["activity_limit"]),
                amplitudes=tuple(map(float, document["spectrum"]["amplitudes"])),
                counts=tuple(map(float, document["spectrum"]["counts"])),
            ),
            **arrays(document, "quantities", "spectrum"),
        )

    def growing(self, borders: Sequence[float], growth: float) -> "ErrorModel":
        """With errors that grow beyond the survey.

        The `borders` are loads: the furthest below, the two between which the survey gives
        support, and the furthest above. `growth` is that of one member's errors in a peak. The
        members' own scatter gives about half of that variance, and the middle and the half range
        share the rest.
        """
        halves = (
            np.array([math.inf, math.inf, borders[2] - borders[1], borders[3] - borders[0]]) / 2
        )
        spans = borders, halves, halves * self.spectrum.activity_limit
        pairs = zip(self.quantities, spans, strict=True)
        return dataclasses.replace(
            self, quantities=tuple(levels.growing(span, growth / 2) for levels, span in pairs)
        )

    def with_aircraft_changes(self, predicted: Floats, changes: Floats) -> "ErrorModel":
        """Add independent causes of aircraft bias: cause × frame × quantity, for one standard
        deviation. Frames weigh by the square of their range.

        What a cause does on average is a bias that is drawn. The rest changes with the manoeuvre,
        and cancels over a survey but not for an aircraft that flies a few manoeuvres all its life.
        Its standard deviation is always added.
        """
        weights = predicted[:, HALF_RANGE] ** 2 / np.sum(predicted[:, HALF_RANGE] ** 2)
        changes = changes / (weights @ self.spreads(predicted))
        shifts = weights @ changes
        varying = np.sqrt((weights @ (changes - shifts[:, None]) ** 2).sum(axis=0))
        return dataclasses.replace(
            self,
            aircraft_mean=self.aircraft_mean + varying,
            aircraft_covariance=self.aircraft_covariance + shifts.T @ shifts,
        )


def fit_errors(
    predicted: Floats,
    loads: FrameLoads,
    flight: NDArray[np.intp],
    start: NDArray[np.intp],
    frame_length: int,
) -> ErrorModel:
    """Fit to predictions of flights that the networks had not seen.

    One survey aircraft cannot show how aircraft differ, so they are taken to differ as much as
    its flights do.
    """
    spectrum = fit_spectrum(loads)
    measured = loads.measured
    predicted, flight, start = predicted[measured], flight[measured], start[measured]
    errors = loads.quantities[measured] - predicted
    independent_share = float(np.mean(start % frame_length == 0))
    fitted = [
        _fit_levels(*pair, independent_share) for pair in zip(predicted.T, errors.T, strict=True)
    ]
    scores = np.column_stack([score for _, score in fitted])

    sizes = np.bincount(flight)
    biases = np.column_stack([np.bincount(flight, column) for column in scores.T]) / sizes[:, None]
    scores -= biases[flight]
    key = flight * (start.max() + frame_length + 1) + start
    _, this, following = np.intersect1d(key + frame_length, key, return_indices=True)
    within = scores.T @ scores / len(scores) + 1e-9 * np.eye(3)
    lagged = (scores[this] * scores[following]).sum(axis=0) / max(len(this), 1)
    # A flight's mean score also holds what its frames did not average out. That is left in: it is
    # the slow part of the error, which one autoregression forgets too soon.
    between = (biases.T * sizes) @ biases / sizes.sum() * len(sizes) / (len(sizes) - 1)
    deviations = np.sqrt(np.diag(within + between))
    normal = np.outer(deviations, deviations)
    return ErrorModel(
        quantities=tuple(levels for levels, _ in fitted),
        flight_covariance=between / normal,
        frame_covariance=within / normal,
        persistence=(lagged / np.diag(within)).clip(0, 0.99),
        aircraft_mean=np.zeros(3),
        aircraft_covariance=between / normal,
        aircraft_gradient=np.ones(3),
        spectrum=spectrum,
    )


def _fit_levels(
    predicted: Floats, errors: Floats, independent_share: float
) -> tuple[ErrorLevels, Floats]:
    """The levels of one quantity, and each error's normal score within its level."""
    order, borders = np.argsort(predicted), [0]
    for border in (round(share * len(order)) for share in LEVEL_SHARES):
        if min(border - borders[-1], len(order) - border) >= FEWEST_IN_A_LEVEL:
            borders.append(border)
    batches = [order[a:b] for a, b in pairwise([*borders, len(order)])]
    fits = [fit_distribution(errors[batch], independent_share) for batch in batches]
    scores = np.empty(len(errors))
    for batch in batches:
        scores[batch] = special.ndtri((stats.rankdata(errors[batch]) - 0.5) / len(batch))
    levels = ErrorLevels(
        levels=np.array([predicted[batch].mean() for batch in batches]),
        families=tuple(fit.family for fit in fits),
        quantiles=np.array([fit.quantiles for fit in fits]),
        spreads=np.array([max(errors[batch].std(), 1e-300) for batch in batches]),
    )
    return levels, scores


def fit_spectrum(loads: FrameLoads) -> InFrameSpectrum:
    """The mean spectrum of the frames, each scaled to activity 1 and weighed as it does damage.

    Each class of amplitudes keeps its cycles' sums of the 4th and the 8th power. The half cycle
    between a frame's extremes is left out: the extreme load curve counts it already.
    """
    ranges, _, counts, frames = loads.cycles.T
    _, half_range, activity = loads.quantities[frames.astype(np.intp)].T
    shares = counts * (ranges / ranges.max()) ** ACTIVITY_EXPONENT
    shares /= shares.sum()
    spanning = np.flatnonzero((counts == 0.5) & (ranges / 2 == half_range))
    shares[spanning[np.unique(frames[spanning], return_index=True)[1]]] = 0
    order = np.argsort(ranges / activity)
    amplitudes, shares = (ranges / 2 / activity)[order], shares[order]
    classes = np.minimum(shares.cumsum() * SPECTRUM_CLASSES, SPECTRUM_CLASSES - 1).astype(np.intp)
    totals = np.bincount(classes, shares)
    powers = np.bincount(classes, shares * amplitudes**ACTIVITY_EXPONENT)[totals > 0]
    totals = totals[totals > 0]
    _, half_ranges, activities = loads.quantities[loads.quantities[:, HALF_RANGE] > 0].T
    return InFrameSpectrum(
        amplitudes=tuple(((powers / totals) ** (1 / ACTIVITY_EXPONENT)).tolist()),
        counts=tuple((totals * totals / powers).tolist()),
        activity_limit=(1 + LIMIT_MARGIN) * float((activities / half_ranges).max()),
    )
