"""The training envelope: each parameter's limits, and the combinations that were flown."""

from dataclasses import dataclass

import numpy as np
from sklearn.cluster import KMeans

from groundstation.aircraft.configuration import Aircraft
from groundstation.models.error_model import LIMIT_MARGIN
from groundstation.training.survey import Survey
from kernels.arrays import Floats
from onboard.manifest import Envelope

CLUSTERS = 32
#: The edge lies this much further out than all but a thousandth of the frames of unseen flights.
NOVELTY_QUANTILE, NOVELTY_MARGIN = 0.999, 1.25
#: Two parameters that the survey ties together exactly may still differ by this much of their
#: standard deviation: rounding is no novelty.
LEAST_SPREAD = 0.01


def fit_limits(survey: Survey, aircraft: Aircraft) -> Envelope:
    samples = survey.features.reshape(-1, aircraft.signals.sample_width)
    lowest, highest = samples.min(axis=0), samples.max(axis=0)
    # A parameter that never moved gets room for rounding alone.
    margin = np.maximum(LIMIT_MARGIN * (highest - lowest), 1e-6 * (np.abs(highest) + 1))
    margin = np.maximum(margin, _tolerances(aircraft))
    return Envelope(tuple((lowest - margin).tolist()), tuple((highest + margin).tolist()))


@dataclass(frozen=True)
class Novelty:
    """The Mahalanobis distance of a frame's mean parameters from the nearest cluster of training
    frames, scaled to 1 at the edge. Clusters see the holes that one ellipsoid would cover.
    """

    centre: Floats
    projection: Floats
    clusters: Floats

    def distance(self, features: Floats) -> Floats:
        points = (features - self.centre) @ self.projection
        nearest = ((self.clusters**2).sum(axis=1) - 2 * points @ self.clusters.T).min(axis=1)
        return np.sqrt(np.abs(nearest + (points**2).sum(axis=1)))


def fit_novelty(survey: Survey, aircraft: Aircraft, seed: int) -> Novelty:
    features, fold = survey.features[survey.flown], survey.fold[survey.flown]
    unseen = [
        _fit_clusters(features[fold != held], aircraft, seed).distance(features[fold == held])
        for held in range(survey.folds)
    ]
    edge = NOVELTY_MARGIN * max(np.quantile(np.concatenate(unseen), NOVELTY_QUANTILE), 1.0)
    whole = _fit_clusters(features, aircraft, seed)
    return Novelty(whole.centre, whole.projection / edge, whole.clusters / edge)


def _fit_clusters(features: Floats, aircraft: Aircraft, seed: int) -> Novelty:
    length, width = aircraft.signals.frame_length, aircraft.signals.sample_width
    means = features.reshape(-1, length, width).mean(axis=1)
    centre, spread = means.mean(axis=0), means.std(axis=0)
    # The limits watch a constant parameter.
    per_spread = np.divide(1, spread, out=np.zeros(width), where=np.ptp(means, axis=0) > 0)
    scaled = (means - centre) * per_spread
    allowed = LEAST_SPREAD**2 + (_tolerances(aircraft) * per_spread) ** 2 / 3
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled) + np.diag(allowed))
    whitening = axes / np.sqrt(variances)
    points = scaled @ whitening
    count = min(CLUSTERS, len(np.unique(points, axis=0)))
    clusters = KMeans(count, n_init=1, random_state=seed).fit(points).cluster_centers_
    projection = np.tile(per_spread[:, None] * whitening / length, (length, 1))
    return Novelty(np.tile(centre, length), projection, clusters)


def _tolerances(aircraft: Aircraft) -> Floats:
    """For each feature of a sample."""
    signals, result = aircraft.signals, []
    for name, period in zip(signals.parameters, signals.periods, strict=True):
        tolerance = aircraft.tolerances.get(name, 0.0)
        result += [2 * np.pi * tolerance / period] * 2 if period else [tolerance]
    return np.array(result)
