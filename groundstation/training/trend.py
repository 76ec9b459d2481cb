"""The quadratic regression under the load networks.

A network levels off beyond the harshest frames that it has seen. Aerodynamic and inertial loads go
with products of the parameters, so a regression on those goes on rising as they do, and the network
is left with what the regression misses.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundstation.training.graph import Graph
from kernels.arrays import Floats
from onboard.signals import Signals

#: Products are taken among at most this many combinations of the parameters: 300 terms.
MOST_FACTORS = 24
#: The ridge penalties that are tried, for each frame.
PENALTIES = 10.0 ** np.arange(-5, 0.1, 0.5)


@dataclass(frozen=True)
class Products:
    """The regression's terms: the reduced features, a constant, and the factors' products."""

    centre: Floats
    #: From features to factors: the frame's mean parameters, in standard deviations.
    projection: Floats

    def terms(self, features: Floats, reduced: Floats) -> Floats:
        factors = (features - self.centre) @ self.projection
        first, second = np.triu_indices(factors.shape[1])
        return np.hstack([reduced, factors[:, first] * factors[:, second]])

    def to_graph(self, graph: Graph, features: str, reduced: str) -> str:
        factors = graph.node("MatMul", graph.node("Sub", features, self.centre), self.projection)
        pairs = np.triu_indices(self.projection.shape[1])
        first, second = (graph.node("Gather", factors, indices, axis=1) for indices in pairs)
        return graph.node("Concat", reduced, graph.node("Mul", first, second), axis=1)


def fit_products(features: Floats, signals: Signals) -> Products:
    length, width = signals.frame_length, signals.sample_width
    means = features.reshape(-1, length, width).mean(axis=1)
    centre, spread = means.mean(axis=0), means.std(axis=0)
    scaling = np.diag(np.divide(1, spread, out=np.zeros(width), where=np.ptp(means, axis=0) > 0))
    if width > MOST_FACTORS:
        variances, axes = np.linalg.eigh(np.cov((means @ scaling).T))
        scaling = scaling @ axes[:, -MOST_FACTORS:] / np.sqrt(variances[-MOST_FACTORS:].mean())
    return Products(np.tile(centre, length), np.tile(scaling / length, (length, 1)))


@dataclass(frozen=True)
class Trend:
    #: Term × quantity.
    weights: Floats
    offsets: Floats

    def predict(self, terms: Floats) -> Floats:
        return terms @ self.weights + self.offsets


def fit_trend(terms: Floats, quantities: Floats, penalty: float) -> Trend:
    return _solve(_moments(terms, quantities), terms.shape[1], penalty)


def choose_penalty(terms: Floats, quantities: Floats, fold: NDArray[np.intp]) -> float:
    """The strongest whose error on unseen folds is within a standard error of the least.

    Folds cannot tell such penalties apart, and the strongest extrapolates most calmly.
    """
    folds = np.unique(fold)
    moments = np.array([_moments(terms[fold == held], quantities[fold == held]) for held in folds])
    errors = np.empty((len(PENALTIES), len(folds)))
    for row, penalty in enumerate(PENALTIES):
        for column, held in enumerate(moments):
            trend = _solve(moments.sum(axis=0) - held, terms.shape[1], penalty)
            miss = np.vstack([trend.offsets, trend.weights, -np.eye(quantities.shape[1])])
            errors[row, column] = np.trace(miss.T @ held @ miss) / held[0, 0]
    best = errors[errors.mean(axis=1).argmin()]
    limit = best.mean() + best.std(ddof=1) / np.sqrt(len(folds))
    return float(PENALTIES[errors.mean(axis=1) <= limit].max())


def _moments(terms: Floats, quantities: Floats) -> Floats:
    """The products of a constant, the terms and the quantities, summed over the frames."""
    columns = np.hstack([np.ones((len(terms), 1)), terms, quantities])
    return columns.T @ columns


def _solve(moments: Floats, count: int, penalty: float) -> Trend:
    means = moments[0, 1:] / moments[0, 0]
    covariance = moments[1:, 1:] / moments[0, 0] - np.outer(means, means)
    weights = np.linalg.solve(
        covariance[:count, :count] + penalty * np.eye(count), covariance[:count, count:]
    )
    return Trend(weights, means[count:] - means[:count] @ weights)
