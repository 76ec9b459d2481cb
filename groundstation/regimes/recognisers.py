"""Two ways to give each timeframe its regime: a classifier, or rules."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.ndimage import convolve1d

from groundstation.regimes.features import feature_count, frame_features, frame_means
from kernels.arrays import Floats
from onboard.signals import Signals

#: A regime's index, or one of these. As indices they count from the end of a table.
UNRECOGNISED, NO_DATA = -2, -1
Regimes = NDArray[np.intp]


@dataclass(frozen=True)
class Condition:
    """On the mean of one parameter over a timeframe."""

    parameter: int
    magnitude: bool
    above: float
    below: float


@dataclass(frozen=True)
class Rules:
    """A frame belongs to the first regime whose conditions hold. None never does."""

    conditions: tuple[tuple[Condition, ...] | None, ...]

    def recognise(self, samples: Floats, signals: Signals) -> Regimes:
        means = frame_means(samples, signals.frame_length)
        found = np.full(len(means), UNRECOGNISED)
        # Backwards, so that the first rule that holds, or that cannot be judged, has the last word.
        for index, conditions in reversed(list(enumerate(self.conditions))):
            if conditions is not None:
                fails, unknown = np.zeros((2, len(means)), bool)
                for rule in conditions:
                    values = means[:, rule.parameter]
                    values = np.abs(values) if rule.magnitude else values
                    fails |= (values <= rule.above) | (values >= rule.below)
                    unknown |= np.isnan(values)
                found = np.where(fails, found, np.where(unknown, NO_DATA, index))
        return found

    def document(self) -> dict[str, Any]:
        def finite(rule: Condition) -> dict[str, Any]:
            return {key: value for key, value in vars(rule).items() if math.isfinite(value)}

        return {"rules": [rules and [*map(finite, rules)] for rules in self.conditions]}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        def condition(entry: dict[str, Any]) -> Condition:
            return Condition(**{"above": -math.inf, "below": math.inf, **entry})

        rules = document["rules"]
        return cls(tuple(None if r is None else tuple(map(condition, r)) for r in rules))


@dataclass(frozen=True, eq=False)
class Classifier:
    """An ensemble of networks with one hidden layer, which may decline to answer."""

    centre: Floats
    scale: Floats
    #: Each with a row for each member.
    hidden_weights: Floats
    hidden_biases: Floats
    weights: Floats
    biases: Floats
    #: For each regime: the middle of its frames' scaled means, and what whitens them.
    middles: Floats
    whitening: Floats
    #: A frame is unrecognised below this probability, or beyond this distance from its regime.
    least_probability: float
    most_distance: float

    def recognise(self, samples: Floats, signals: Signals) -> Regimes:
        features, known = frame_features(samples, signals)
        regimes = np.full(len(known), NO_DATA)
        if known.any():
            best, probability, distance = self.judge(features[known])
            sure = (probability >= self.least_probability) & (distance <= self.most_distance)
            regimes[known] = np.where(sure, best, UNRECOGNISED)
        return regimes

    def judge(self, features: Floats) -> tuple[Regimes, Floats, Floats]:
        """For successive frames: the likeliest regime, its probability, and how far off it is."""
        scaled = (features - self.centre) / self.scale
        hidden = np.maximum(scaled @ self.hidden_weights + self.hidden_biases[:, None], 0)
        odds = special.softmax(hidden @ self.weights + self.biases[:, None], axis=2).mean(axis=0)
        # Neighbours vote too, or the answer toggles at every border.
        odds = convolve1d(odds, [0.25, 0.5, 0.25], axis=0, mode="nearest")
        best, distance = odds.argmax(axis=1), np.empty(len(odds))
        for regime in np.unique(best):
            offsets = scaled[best == regime, : self.middles.shape[1]] - self.middles[regime]
            distance[best == regime] = np.linalg.norm(offsets @ self.whitening[regime], axis=1)
        return best, odds.max(axis=1), distance

    def document(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in vars(self).items()}

    @classmethod
    def from_document(cls, document: dict[str, Any], signals: Signals) -> Self:
        values: dict[str, Any] = {key: np.array(v, dtype=float)[()] for key, v in document.items()}
        classifier = cls(**values)
        classifier.judge(np.zeros((1, feature_count(signals))))  # fails if the shapes do not fit
        return classifier
