"""The fast estimator: which histories to trust for a case."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.histories import Stretch
from groundstation.pldm.importance import JoinedHistories, sample_block
from groundstation.pldm.quantile import Estimate, Sample, WeightedHistories, estimate
from groundstation.pldm.splitting import descend
from groundstation.pldm.target import Target

#: Importance sampling is trusted if this many histories carry its result, its error is this small,
#: and the largest cycle that one rare error could add is this small a share of the damage.
LEAST_EFFECTIVE, LARGEST_ERROR, LARGEST_RARE_SHARE = 20.0, 0.05, 0.05

#: An error that none of n histories has is less likely than this over n: the rule of three.
UNSEEN = 3.0
#: If such errors can raise the damage by no more than this share, it is added and not searched for.
#: That is about two standard errors of the search.
NEGLIGIBLE = 0.02


def rare_error_damage(pilot: Estimate, grid: StrengthGrid) -> float:
    return grid.limit_cycle_damage(pilot.log_strength)


def distrust(pilot: Estimate, grid: StrengthGrid) -> str | None:
    """Why importance sampling alone will not do for this case."""
    if rare_error_damage(pilot, grid) > LARGEST_RARE_SHARE * pilot.damage:
        return "one rare load error could rule the damage"
    if _imprecise(pilot):
        return "few of the sampled load histories carry the result"
    return None


def with_rare_errors(
    pilot: Estimate, sample: Sample, grid: StrengthGrid, target: Target
) -> Estimate | None:
    """As if every error that the histories lack added the largest cycle; None if that matters.

    Where strength rules the tail it hardly does, for the part must then be weak as well.
    """
    if not pilot.damage or _imprecise(pilot):
        return None
    chance = UNSEEN / sum(len(part.weights) for pair in sample for part in pair)
    cycle = np.array([grid.limit_cycle_damage(strength) for strength in grid.log_strengths])
    mixed = [
        [
            WeightedHistories(
                np.vstack([part.curves, part.curves + cycle]),
                np.r_[(1 - chance) * part.weights, chance * part.weights],
            )
            for part in pair
        ]
        for pair in sample
    ]
    damage = estimate(mixed, grid, target).damage
    if damage > (1 + NEGLIGIBLE) * pilot.damage:
        return None
    return dataclasses.replace(pilot, damage=max(damage, pilot.damage))


def _imprecise(pilot: Estimate) -> bool:
    return pilot.effective_histories < LEAST_EFFECTIVE or pilot.monte_carlo_error > LARGEST_ERROR


def widened(pilot: Estimate, grid: StrengthGrid) -> Estimate:
    """For usage that is too long to do better: add that cycle, and two standard errors."""
    damage = pilot.damage * (1 + 2 * pilot.monte_carlo_error) + rare_error_damage(pilot, grid)
    return dataclasses.replace(pilot, damage=damage)


def descend_member(
    grid: StrengthGrid, stretch: Stretch, pilot: Estimate, target: Target, seed: int, member: int
) -> list[WeightedHistories]:
    return [
        descend(
            grid,
            stretch,
            pilot.log_strength,
            target.failure_probability,
            np.random.Generator(np.random.SFC64([seed, 2, member, half])),
        )
        for half in range(2)
    ]


def pilot_sample(grid: StrengthGrid, stretches: Sequence[Stretch], seed: int) -> Sample:
    joined = JoinedHistories(grid, len(stretches), seed)
    joined.add(sample_block(grid, stretches, seed, 0))
    return joined.sample()


def fast_estimate(
    grid: StrengthGrid,
    stretches: Sequence[Stretch],
    target: Target,
    seed: int,
) -> Estimate:
    """For flights that are in memory."""
    pilot = estimate(pilot_sample(grid, stretches, seed), grid, target)
    if not distrust(pilot, grid):
        return pilot
    sample = [descend_member(grid, s, pilot, target, seed, m) for m, s in enumerate(stretches)]
    return estimate(sample, grid, target)
