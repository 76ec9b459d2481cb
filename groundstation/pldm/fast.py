"""The fast estimator: how many histories a case needs, and whether it can trust them."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.histories import Stretch
from groundstation.pldm.importance import JoinedHistories, sample_block
from groundstation.pldm.quantile import Estimate, Sample, WeightedHistories, estimate
from groundstation.pldm.splitting import descend
from groundstation.pldm.target import Target

#: The standard error to sample to, as a share of the damage. S-N curves are known far less well.
PRECISION = 0.005
#: The histories of each round. Each halves the error of the one before.
ROUNDS = (72, 288, 1152, 4608)
#: Beyond this many histories, splitting is the cheaper way to a result that can be trusted.
MOST_FOR_TRUST = ROUNDS[2]

#: Importance sampling is trusted if this many histories carry its result, its error is this small,
#: and the largest cycle that one rare error could add is this small a share of the damage.
LEAST_EFFECTIVE, LARGEST_ERROR, LARGEST_RARE_SHARE = 20.0, 0.05, 0.05
#: An error that none of n histories has is less likely than this over n: the rule of three.
UNSEEN = 3.0
#: If such errors can raise the damage by no more than this share, it is added and not searched for.
#: That is about two standard errors of the search.
NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class Verdict:
    found: Estimate
    #: Why `found` cannot be trusted, if it cannot.
    distrust: str | None
    #: The round to sample next, if one will help.
    next_round: int | None


def judge(
    sample: Sample,
    histories: int,
    grid: StrengthGrid,
    target: Target,
    precision: float,
    can_split: bool = True,
) -> Verdict:
    """The result of the round with that many `histories`."""
    found, distrust, growth = estimate(sample, grid, target), None, 0.0
    if found.damage:
        effective, error = found.effective_histories, found.monte_carlo_error
        growth = max(LEAST_EFFECTIVE / effective, (error / LARGEST_ERROR) ** 2)
    if growth > 1:
        distrust = "few of the sampled load histories carry the result"
    if grid.limit_cycle_damage(found.log_strength) > LARGEST_RARE_SHARE * found.damage:
        rise = _rise_by_rare_errors(found, sample, grid, target)
        if rise > NEGLIGIBLE:
            distrust = "one rare load error could rule the damage"
            growth = max(growth, rise / NEGLIGIBLE)
        else:
            found = dataclasses.replace(found, damage=found.damage * (1 + rise))
    if distrust and histories * growth > MOST_FOR_TRUST:
        wanted = 0.0 if can_split else ROUNDS[1]
    else:
        wanted = min(
            histories * max(growth, (found.monte_carlo_error / precision) ** 2), ROUNDS[-1]
        )
    later = [size for size in ROUNDS if size >= wanted > histories]
    return Verdict(found, distrust, min(later, default=None))


def _rise_by_rare_errors(
    pilot: Estimate, sample: Sample, grid: StrengthGrid, target: Target
) -> float:
    """As a share, if every error that the histories lack added the largest cycle.

    Where strength rules the tail that is little, for the part must then be weak as well.
    """
    if not pilot.damage:
        return math.inf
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
    return max(estimate(mixed, grid, target).damage / pilot.damage - 1, 0.0)


def widened(pilot: Estimate, grid: StrengthGrid) -> Estimate:
    """For usage that is too long to do better: add that cycle, and two standard errors."""
    cycle = grid.limit_cycle_damage(pilot.log_strength)
    return dataclasses.replace(
        pilot, damage=pilot.damage * (1 + 2 * pilot.monte_carlo_error) + cycle
    )


def on_the_safe_side(found: Estimate, precision: float) -> Estimate:
    """With the precision added; or the standard error, where sampling did not reach it."""
    share = max(precision, found.monte_carlo_error)
    return dataclasses.replace(found, damage=found.damage * (1 + share))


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


def pilot_sample(
    grid: StrengthGrid, stretches: Sequence[Stretch], histories: int, seed: int
) -> Sample:
    joined = JoinedHistories(grid, len(stretches), histories, seed)
    joined.add(*sample_block([(grid, stretches)], histories, seed, 0))
    return joined.sample()


def fast_estimate(
    grid: StrengthGrid,
    stretches: Sequence[Stretch],
    target: Target,
    seed: int,
    precision: float = PRECISION,
) -> Estimate:
    """For flights that are in memory. Nothing is added for the sampling error."""
    histories: int | None = ROUNDS[0]
    while histories:
        sample = pilot_sample(grid, stretches, histories, seed)
        verdict = judge(sample, histories, grid, target, precision)
        pilot, histories = verdict.found, verdict.next_round
    if not verdict.distrust:
        return pilot
    sample = [descend_member(grid, s, pilot, target, seed, m) for m, s in enumerate(stretches)]
    return estimate(sample, grid, target)
