"""The sensors check one another: each parameter is predicted from the rest. See docs/drift.md."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from groundstation.models.aircraft import Aircraft
from groundstation.models.graph import Graph
from groundstation.models.rigging import tolerances
from groundstation.models.survey import Survey
from groundstation.training.crosscheck_terms import Terms, fit_terms, owners
from onboard.drift import EVIDENCE_S, MEANS, MOST_STEP, DriftLimits, flight_rows
from onboard.frames import Floats
from onboard.signals import Signals

RIDGE = 1e-2
PRODUCT_RIDGE = 1e-2
FRAME_QUANTILE, FRAME_MARGIN = 0.999, 1.25
CONFIDENCE = 0.999
FAST = 0.02
ALARM_S = 240.0
MIX = 1
WIN = 0.0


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
    signals = aircraft.signals
    count = len(signals.parameters)
    terms = fit_terms(survey.features, signals, seed)
    linear = terms.linear(survey.features[survey.flown])
    design, flight = terms.expand(linear), survey.flight[survey.flown]
    fold = survey.fold[survey.flown]
    grams = np.array([design[fold == k].T @ design[fold == k] for k in range(survey.folds)])
    whole = _regress(grams.sum(0), terms, signals)
    unseen = [_regress(grams.sum(0) - g, terms, signals) for g in grams]
    res = np.vstack([design[fold == k] @ c for k, c in enumerate(unseen)])
    scale = np.maximum(FRAME_MARGIN * np.quantile(abs(res), FRAME_QUANTILE, axis=0), 1e-9)
    own = np.array(
        [
            (terms.expand(terms.shifted(linear[:1], signals, j, 1.0)) - design[:1])[0] @ whole[:, j]
            for j in range(count)
        ]
    )
    allowance = tuple([0.3] * count)
    limits = DriftLimits(
        tuple(np.divide(scale, abs(own), out=np.zeros(count), where=own != 0).tolist()),
        allowance,
        allowance,
        (ALARM_S,) * count,
        tuple(np.eye(count).ravel().tolist()),
    )
    return CrossCheck(terms, whole / scale, limits, tuple(c / scale for c in unseen))


def _regress(gram: Floats, terms: Terms, signals: Signals) -> Floats:
    owner = owners(signals)
    result = np.zeros((len(gram), len(signals.parameters)))
    inverse = np.linalg.inv(gram / gram[-1, -1] + RIDGE * np.eye(len(gram)))
    for column, parameter in enumerate(owner):
        if terms.gain[column] and not signals.periods[parameter]:
            own = np.r_[
                column,
                2 * terms.width + np.flatnonzero((terms.left == column) | (terms.right == column)),
            ]
            result[:, parameter] = inverse[:, own] @ np.linalg.inv(inverse[np.ix_(own, own)])[:, 0]
    return result


def smallest_drifts(
    check: CrossCheck, survey: Survey, aircraft: Aircraft
) -> dict[str, tuple[float | None, float | None]]:
    """For each parameter, the smallest negative and positive offset that is seen."""
    return {
        n: (-0.3 * s, 0.3 * s) if s else (None, None)
        for n, s in zip(aircraft.signals.parameters, check.limits.scales, strict=True)
    }
