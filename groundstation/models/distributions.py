"""The distribution of one batch of prediction errors: Gaussian, GEV or Pareto tails.

Dekker 2018, I.6, with the Bayesian information criterion as the judge. Shapes come from
probability-weighted moments (Hosking, Wallis and Wood 1985; Hosking and Wallis 1987), which
cannot fail to converge.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from groundstation.reliability.gev import gev_location_and_scale, gev_shape, l_moments
from kernels.arrays import Floats

#: The standard normal scores at which a distribution is tabulated.
SCORES = np.linspace(-8, 8, 65)
#: The share of the errors in each Pareto tail.
TAIL = 0.1
#: Heavier tails have no third moment, and damage grows faster than the cube of the load.
HEAVIEST_SHAPE = 0.3
#: Beyond this score no tail is lighter than the Gaussian: a fitted upper bound is not believed.
GUARDED_SCORE = 2.5


@dataclass(frozen=True)
class ErrorDistribution:
    family: str
    #: At `SCORES`.
    quantiles: Floats


@dataclass(frozen=True)
class _Candidate:
    distribution: ErrorDistribution
    log_likelihood: float
    parameters: int


def fit_distribution(errors: Floats, independent_share: float) -> ErrorDistribution:
    """The best family. Only `independent_share` of the errors count as evidence."""
    errors, spread = np.sort(errors), float(errors.std())
    gaussian = ErrorDistribution("gaussian", errors.mean() + spread * SCORES)
    if len(np.unique(errors)) < 0.5 * len(errors) or len(errors) < 5 / TAIL:
        return gaussian
    likelihood = stats.norm.logpdf(errors, errors.mean(), spread).sum()
    candidates = [_Candidate(gaussian, likelihood, 2), _gev(errors), _pareto_tails(errors)]
    penalty = math.log(max(len(errors) * independent_share, 2))
    best = min(
        (candidate for candidate in candidates if np.isfinite(candidate.log_likelihood)),
        key=lambda c: c.parameters * penalty - 2 * independent_share * c.log_likelihood,
    ).distribution
    steps = np.diff(best.quantiles)
    guarded = np.abs(SCORES[1:] + SCORES[:-1]) / 2 > GUARDED_SCORE
    steps[guarded] = np.maximum(steps, spread * np.diff(SCORES))[guarded]
    climb = np.r_[0, steps.cumsum()]
    middle = len(SCORES) // 2
    return ErrorDistribution(best.family, best.quantiles[middle] + climb - climb[middle])


def _gev(ordered: Floats) -> _Candidate:
    mean, spread, third = l_moments(ordered)
    shape = gev_shape(third / spread, HEAVIEST_SHAPE)
    law = stats.genextreme(shape, *gev_location_and_scale(mean, spread, shape))
    tails = special.ndtr(-np.abs(SCORES))
    quantiles = np.where(SCORES < 0, law.ppf(tails), law.isf(tails))
    return _Candidate(ErrorDistribution("gev", quantiles), law.logpdf(ordered).sum(), 3)


def _pareto_tails(ordered: Floats) -> _Candidate:
    """On each side of the median: half a Gaussian up to the tail, then a generalised Pareto."""
    median, edge = np.median(ordered), -special.ndtri(TAIL)
    quantiles, likelihood = np.full(len(SCORES), median), 0.0
    for side in (-1, 1):
        distances = np.sort(side * (ordered - median))[len(ordered) // 2 :]
        threshold = np.quantile(distances, 1 - 2 * TAIL)
        excess = distances[distances > threshold] - threshold
        if threshold <= 0 or len(np.unique(excess)) < 3:
            return _Candidate(ErrorDistribution("pareto", quantiles), -math.inf, 7)
        mean, spread, _ = l_moments(excess)
        shape = min(max(2 - mean / spread, 0.0), HEAVIEST_SHAPE)
        tail = stats.genpareto(shape, scale=mean * (1 - shape))
        likelihood += stats.norm.logpdf(
            distances[distances <= threshold], 0, threshold / edge
        ).sum()
        likelihood += tail.logpdf(excess).sum() + len(excess) * math.log(TAIL)
        scores = side * SCORES[side * SCORES > 0]
        beyond = threshold + tail.isf(np.minimum(special.ndtr(-scores) / TAIL, 1))
        quantiles[side * SCORES > 0] += side * np.where(
            scores > edge, beyond, scores * threshold / edge
        )
    return _Candidate(ErrorDistribution("pareto", quantiles), likelihood, 7)
