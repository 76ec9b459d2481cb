"""From weighted load histories to the damage at a reliability and a confidence.

Damage falls as strength rises, so a history exceeds a damage exactly when the strength is below a
critical value, and that has a normal probability. Strength is never sampled, and every bootstrap of
its distribution uses the same histories.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg, optimize, special

from groundstation.pldm.curves import ROOT, StrengthGrid
from groundstation.pldm.target import Target
from kernels.arrays import Floats


@dataclass(frozen=True)
class WeightedHistories:
    #: History × strength.
    curves: Floats
    #: They add up to 1.
    weights: Floats


#: For each member of the ensemble, two independent sets.
Sample: TypeAlias = Sequence[Sequence[WeightedHistories]]


@dataclass(frozen=True)
class Estimate:
    damage: float
    #: One standard error of `damage`, as a share of it.
    monte_carlo_error: float
    #: Of the orders of magnitude of the reliability, the share that the strength gives.
    strength_share: float
    #: ln(strength factor) at which that damage is typically reached.
    log_strength: float = math.nan
    #: How many of the histories really carry the result.
    effective_histories: float = math.nan


def estimate(sample: Sample, grid: StrengthGrid, target: Target) -> Estimate:
    """The error comes from balanced half samples: each takes one of every member's two sets."""
    size = max(len(part.weights) for pair in sample for part in pair)
    curves = np.zeros((len(sample), 2, size, len(grid.log_strengths)))
    weights = np.zeros((len(sample), 2, size))
    for member, pair in enumerate(sample):
        for half, part in enumerate(pair):
            # Mean-stress rules and interpolation could let a damage rise with the strength.
            falling = np.maximum.accumulate(part.curves[:, ::-1], axis=1)[:, ::-1]
            curves[member, half, : len(falling)] = falling
            weights[member, half, : len(falling)] = part.weights
    shares, mu, sigma = target.nodes()
    roots = curves**ROOT

    def probabilities(root: float) -> Floats:
        """Member × set × node."""
        scores = (grid.critical(roots, root)[..., None] - mu) / sigma
        return np.einsum("msh,mshn->msn", weights, special.ndtr(scores))

    def excess(by_member: Floats) -> float:
        """The share of bootstraps in which the damage is exceeded too often, less that allowed."""
        logs = np.sort(np.log(by_member + 1e-300), axis=1)
        level = math.log(target.failure_probability)
        failing = [np.interp(level, row, shares[::-1], left=1, right=0) for row in logs]
        return float(np.mean(failing)) - (1 - target.confidence)

    if excess(probabilities(0.0).mean(axis=1)) <= 0:
        return Estimate(0.0, 0.0, math.nan, math.log(target.working_factor))
    top = float(roots.max())
    root = (
        optimize.brentq(lambda r: excess(probabilities(r).mean(axis=1)), 0, top, xtol=1e-6 * top)
        if excess(probabilities(top).mean(axis=1)) < 0
        else top
    )

    # Each half sample's root, from the probabilities at a few damages near the whole sample's.
    trials = root * (1 + ROOT * np.array([-2, -0.7, -0.25, -0.08, 0, 0.08, 0.25, 0.7, 2]))
    tried = np.array([probabilities(trial) for trial in trials])
    members = np.arange(len(sample))
    signs = linalg.hadamard(2 ** len(sample).bit_length())[:, 1 : len(sample) + 1]
    halves = [
        np.interp(0, [-excess(p[members, (row + 1) // 2]) for p in tried], trials) for row in signs
    ]
    error = math.sqrt(np.mean((np.log(np.array(halves) / root) / ROOT) ** 2))

    node = int(np.abs(shares - (1 - target.confidence)).argmin())
    scores = ((grid.critical(roots, root) - mu[node]) / sigma[node]).clip(-30, 8)
    parts = weights * special.ndtr(scores)
    # Each member counts alike, whatever its probability.
    parts /= parts.sum(axis=(1, 2), keepdims=True) * len(sample)
    typical = float((parts * scores).sum())
    share = special.log_ndtr(typical) / math.log(target.failure_probability)
    return Estimate(
        damage=root ** (1 / ROOT),
        monte_carlo_error=error,
        strength_share=float(np.clip(share, 0, 1)),
        log_strength=float(mu[node] + sigma[node] * min(typical, 0)),
        effective_histories=float(1 / (parts**2).sum()),
    )
