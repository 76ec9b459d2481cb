"""The reference: plain Subset Simulation for each bootstrap (Dekker 2018, 4.3.2 and I.7)."""

import math

import numpy as np
from scipy import special

from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.quantile import Estimate
from groundstation.pldm.target import Target
from groundstation.reliability import subset_quantile
from kernels.arrays import Floats

SAMPLES = 80
#: Coordinate 0 is the strength, and the next three are the aircraft's bias.
LEADING = 4


def bootstrap_quantile(
    model: LoadModel,
    stretch: Stretch,
    mu: float,
    sigma: float,
    probability: float,
    rng: np.random.Generator,
    samples: int = SAMPLES,
) -> tuple[float, float, float]:
    """The damage exceeded with `probability`, where ln(strength factor) is normal(mu, sigma).

    With it come its relative error, and the strength's typical normal score beyond it.
    """

    def damage(point: Floats) -> float:
        factor = math.exp(max(mu + sigma * point[0], -600))
        history = model.history(stretch, point[1:LEADING], point[LEADING:].reshape(-1, 3))
        # Without damage, rank by how near the largest cycle comes to it (as Dekker 2018, I.8).
        return model.damage(history, factor) or -factor / (np.ptp(history.curve) + 1e-300)

    result = subset_quantile(
        lambda points: np.array([damage(point) for point in points]),
        LEADING + 3 * stretch.draws,
        probability,
        rng,
        samples,
    )
    score = float(result.tail[:, 0].mean())
    if result.value <= 0:
        return 0.0, 0.0, score
    # Beyond a high quantile the excess is about exponential: its mean is what one e-fold of
    # probability is worth in damage.
    excess = np.mean([math.log(damage(point) / result.value) for point in result.tail])
    return result.value, float(excess) * result.variation, score


def confidence_quantile(quantiles: Floats, target: Target, seed: int) -> Estimate:
    """From a row of `bootstrap_quantile` for each bootstrap.

    The error is the scatter of the result when every row is drawn again within its own error.
    """
    damages, errors, scores = quantiles.T
    damage = float(np.quantile(damages, target.confidence, method="hazen"))
    if damage == 0:
        return Estimate(0.0, 0.0, math.nan)
    near = np.argsort(np.abs(damages - damage))[: max(len(damages) // 10, 2)]
    noise = np.random.default_rng(seed).normal(0, errors[near].mean(), (200, len(damages)))
    again = np.quantile(damages * np.exp(noise), target.confidence, axis=1, method="hazen")
    share = special.log_ndtr(scores[near].mean()) / math.log(target.failure_probability)
    return Estimate(damage, float(np.log(again).std()), float(np.clip(share, 0, 1)))
