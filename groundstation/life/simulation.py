"""The simulation-based limit: random strength and random loads (Dekker 2018, section 2.5).

One Subset Simulation gives a bootstrap's whole distribution of the damage rate. So the life that
meets a target is read off a curve, with no search and no second bootstrap.
"""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special, stats

from groundstation.life.curves import NEGLIGIBLE, LifeCurve
from groundstation.life.scatter import NORMALS, ManoeuvreScatter
from groundstation.life.spectrum import DesignSpectrum
from groundstation.pldm.target import Target
from groundstation.reliability.subset import subset_strata
from kernels.arrays import Floats

SAMPLES, BOOTSTRAPS, LEVEL_PROBABILITY = 200, 48, 0.2


@dataclass(frozen=True)
class Bootstraps:
    scores: Floats
    #: A row for each bootstrap: its `LifeCurve.rates`.
    rates: Floats
    weights: Floats

    def curve(self, confidence: float) -> LifeCurve:
        columns = [_exceeded(rates, self.weights, 1 - confidence) for rates in self.rates.T]
        return LifeCurve(self.scores, np.array(columns))

    def error(self, failure_probability: float, confidence: float) -> float:
        """The relative standard error of that life, from four interleaved sets of bootstraps."""
        column = np.abs(self.scores - special.ndtri(failure_probability)).argmin()
        rates = [
            _exceeded(self.rates[k::4, column], self.weights[k::4], 1 - confidence)
            for k in range(4)
        ]
        return float(np.std(np.log(rates), ddof=1) / 2) if min(rates) > 0 else 0.0


def simulate_curve(
    spectrum: DesignSpectrum,
    scatter: ManoeuvreScatter,
    strength: tuple[float, float],
    scores: Floats,
    rng: np.random.Generator,
    samples: int = SAMPLES,
) -> LifeCurve:
    """For known distributions. `strength` is the mean and deviation of ln(strength factor)."""

    def damage_rate(normals: Floats) -> Floats:
        log_strength = strength[0] + strength[1] * normals[:, 0]
        maxima, minima, inside = scatter.draw(normals[:, 1:], log_strength)
        factors = np.exp(log_strength)
        rates = inside @ spectrum.shares + spectrum.sequence_rates(maxima, minima, factors)
        # Without damage, the chains climb towards the largest range over the strength.
        spans = np.maximum(maxima.max(axis=1) - minima.min(axis=1), 1e-300)
        return np.where(rates > 0, rates, -factors / spans)

    probabilities = special.ndtr(scores)
    dimension = 1 + NORMALS * len(spectrum.tests)
    rates, weights = subset_strata(
        damage_rate, dimension, probabilities[0] / 10, rng, samples, LEVEL_PROBABILITY
    )
    return LifeCurve(scores, np.maximum(_exceeded(rates, weights, probabilities), 0))


def averaged_curve(
    spectrum: DesignSpectrum,
    scatter: ManoeuvreScatter,
    strength: tuple[float, float],
    scores: Floats,
    rng: np.random.Generator,
) -> LifeCurve:
    """Where every flight has loads of its own, they average out, and strength alone is left."""
    design = stats.qmc.LatinHypercube(NORMALS * len(spectrum.tests), rng=rng)
    normals, nodes = special.ndtri(design.random(SAMPLES)), np.linspace(scores[0], 0, 12)
    log_strengths = strength[0] + strength[1] * nodes
    each = np.repeat(log_strengths, SAMPLES)
    maxima, minima, inside = scatter.draw(np.tile(normals, (len(nodes), 1)), each)
    # A few harsh tests may rule the mean, and a fitted distribution must not smooth them away.
    inside = np.maximum(
        inside.reshape(len(nodes), SAMPLES, -1).mean(axis=1),
        scatter.average_rates(np.tile(log_strengths, (len(spectrum.tests), 1)).T),
    )
    between = spectrum.sequence_rates(maxima, minima, np.exp(each)).reshape(len(nodes), SAMPLES)
    means = inside @ spectrum.shares + between.mean(axis=1)
    logs = interpolate.PchipInterpolator(nodes, np.log(np.maximum(means, NEGLIGIBLE)))
    return LifeCurve(scores, np.exp(logs(scores)))


def bootstrap(
    spectrum: DesignSpectrum,
    scatter: ManoeuvreScatter,
    target: Target,
    scores: Floats,
    seed: int,
    per_flight: bool = False,
) -> Bootstraps:
    """Strength is bootstrapped parametrically, and the load tests by resampling (2.5.5)."""
    shares, means, deviations = target.nodes(BOOTSTRAPS)
    rates, simulate = [], averaged_curve if per_flight else simulate_curve
    for index, strength in enumerate(zip(means, deviations, strict=True)):
        rng = np.random.default_rng([seed, index])
        rates.append(simulate(spectrum, scatter.resampled(rng), strength, scores, rng).rates)
    weights = np.diff([0, *(shares[1:] + shares[:-1]) / 2, 1])
    return Bootstraps(scores, np.array(rates), weights)


def _exceeded(values: Floats, weights: Floats, probability: float | Floats) -> Floats:
    order = np.argsort(-values)
    ranks = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
    return np.asarray(np.interp(probability, ranks, values[order]))
