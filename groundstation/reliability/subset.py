"""Subset Simulation in standard normal space: the response exceeded with a small probability.

Each level keeps the worst share of its samples and grows Markov chains from them that stay beyond
the level's threshold (Au and Beck 2001; Dekker 2018, *Reliability modelling for fatigue life
prediction*, A.6, I.7 and I.8). The chains move by conditional sampling, u' = √(1 − σ²)·u + σ·ξ,
which leaves the normal distribution unchanged in any dimension (Papaioannou, Betz, Zwirglmaier
and Straub 2015, *MCMC algorithms for Subset Simulation*). One σ serves all coordinates: a handful
of seeds cannot tell which of a million matter, and the move then works alike in every direction.

Each sample carries a random tie-breaker that ranks it among equal responses. So every level cuts
off the same probability, plateau or not, and the descent always ends.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels.arrays import Floats
from onboard.shell.errors import InputError

# Papaioannou et al.'s starting step and best acceptance rate.
_FIRST_STEP = 0.6
_TARGET_ACCEPTANCE = 0.44


@dataclass(frozen=True)
class SubsetQuantile:
    """A quantile of the response.

    `variation` is the coefficient of variation of the probability with which `value` is exceeded.
    Where it is not small, read it as the standard deviation of that probability's logarithm.
    It leaves out the correlation between levels (Dekker 6.19), and so can be a fifth too low.
    `tail` holds the last level's samples at or beyond `value`, one a row, worst first.
    """

    value: float
    variation: float
    evaluations: int
    tail: Floats


def subset_quantile(
    response: Callable[[Floats], Floats],
    dimension: int,
    probability: float,
    rng: np.random.Generator,
    samples: int = 80,
    level_probability: float = 0.1,
) -> SubsetQuantile:
    """The value that `response` of `dimension` standard normals exceeds with `probability`.

    `response` maps a read-only (n, dimension) batch to n values; larger is worse. The batch's
    memory is reused afterwards. Plateaus are allowed but give the chains nothing to climb, so
    replace zero damage by a negative surrogate. The work holds one (samples, dimension) array.

    Args:
        response: The function of the standard normal numbers.
        dimension: How many of them it takes.
        probability: That of exceeding the result.
        rng: The source of the random draws.
        samples: At each level.
        level_probability: The share of one level's samples from which the next is grown.

    Examples:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> found = subset_quantile(lambda x: x.sum(axis=1) / 2, 4, 1e-6, rng, samples=2000)
        >>> abs(found.value - 4.753) < 0.2  # the normal distribution's own
        True
    """
    if dimension < 1:
        raise InputError(f"dimension must be at least 1, not {dimension!r}")
    for name, share in ("probability", probability), ("level_probability", level_probability):
        if not 0 < share < 1:
            raise InputError(f"{name} must lie between 0 and 1, not {share!r}")
    chains = round(samples * level_probability)
    if not 2 <= chains <= samples / 2:
        raise InputError(
            f"{samples} samples at level probability {level_probability:g} give {chains} chains; "
            "there must be at least 2, and at most half as many as samples"
        )

    level_share = _level_share(chains, samples)
    population = _Population(response, dimension, samples, chains, rng)
    remaining, variance = probability, 0.0
    while True:
        # The last level may reach a little further than the others, which often saves a whole one.
        last = remaining >= level_share / 2
        count = min(max(round(remaining * samples), 1), samples - 1) if last else chains
        independent, correlation = population.squared_variation(count)
        variance += independent + correlation
        # An estimate's logarithm falls short by half its squared variation. The ranks allow for
        # the independent part; without the rest, 80 samples aimed at 1e-6 would hit 1.6e-6.
        remaining *= math.exp(-correlation / 2)
        if last:
            break
        population.descend()
        remaining /= level_share

    order = population.worst_first()
    # The probability beyond rank r has a geometric mean close to (r − ½) / (samples + ½).
    rank = min(max(remaining * (samples + 0.5) + 0.5, 1), samples)
    value = _value_at(population.values[order], rank)
    tail = population.points[order[population.values[order] >= value]]
    return SubsetQuantile(value, math.sqrt(variance), population.evaluations, tail)


def subset_strata(
    response: Callable[[Floats], Floats],
    dimension: int,
    probability: float,
    rng: np.random.Generator,
    samples: int,
    level_probability: float,
) -> tuple[Floats, Floats]:
    """The response's whole distribution, down to `probability`: values, and weights that sum to 1.

    Each level gives the samples that it does not pass on, and they share the probability between
    its threshold and the next.
    """
    chains = round(samples * level_probability)
    population = _Population(response, dimension, samples, chains, rng)
    values, weights, mass = [], [], 1.0
    while mass / samples > probability:
        _, correlation = population.squared_variation(chains)
        beyond = mass * min(_level_share(chains, samples) * math.exp(correlation / 2), 0.5)
        values.append(population.values[population.worst_first()[chains:]])
        weights.append(np.full(samples - chains, (mass - beyond) / (samples - chains)))
        population.descend()
        mass = beyond
    values.append(population.values)
    weights.append(np.full(samples, mass / samples))
    return np.concatenate(values), np.concatenate(weights)


def _level_share(chains: int, samples: int) -> float:
    """The threshold is the sample of rank chains + 1. For independent samples, this is the
    geometric mean of the probability beyond it; chains / samples would understate the quantile.
    """
    return math.exp(special.digamma(chains + 1) - special.digamma(samples + 1))


def _value_at(descending: Floats, rank: float) -> float:
    """The value at a fractional rank, counted from 1; beside an infinite value, the worse one."""
    worse, better = (float(descending[whole(rank) - 1]) for whole in (math.floor, math.ceil))
    if not math.isfinite(worse - better):
        return worse
    return worse - (rank % 1) * (worse - better)


class _Population:
    """One level's samples. Row i is state i // chains of chain i % chains."""

    def __init__(
        self,
        response: Callable[[Floats], Floats],
        dimension: int,
        samples: int,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        self._response, self._chains, self._rng = response, chains, rng
        self._step = _FIRST_STEP
        self._independent = True
        self.evaluations = 0
        self.points = rng.standard_normal((samples, dimension))
        self.values = np.concatenate(
            [self._evaluate(self.points[row : row + chains]) for row in range(0, samples, chains)]
        )
        self._tie_breakers = rng.standard_exponential(samples)

    def worst_first(self) -> NDArray[np.intp]:
        return np.lexsort((self._tie_breakers, self.values))[::-1]

    def squared_variation(self, count: int) -> tuple[float, float]:
        """The squared coefficient of variation of the probability of the `count` worst samples.

        It comes in two parts (Dekker 6.20): that of independent samples, and what correlation
        adds. The scatter of the hits between chains sums the correlations within them (6.22).
        """
        samples = len(self.values)
        independent = 1 / count - 1 / samples
        if self._independent:
            return independent, 0.0
        chain = np.arange(samples) % self._chains
        hits = np.bincount(chain[self.worst_first()[:count]], minlength=self._chains)
        excess = hits / count - np.bincount(chain) / samples
        total = float(excess @ excess) * self._chains / (self._chains - 1)
        return independent, max(total - independent, 0.0)

    def descend(self) -> None:
        """Replace the samples, in place, by chains grown from the worst of them."""
        order, chains = self.worst_first(), self._chains
        threshold = float(self.values[order[chains]]), float(self._tie_breakers[order[chains]])
        # Shuffled, because the first chains are longer when the samples do not divide evenly.
        seeds = self._rng.permutation(order[:chains])
        self.points[:chains], self.values[:chains] = self.points[seeds], self.values[seeds]
        self._draw_tie_breakers(slice(0, chains), threshold)
        for move, row in enumerate(range(chains, len(self.values), chains), start=1):
            acceptance = self._advance(row, threshold)
            self._step *= math.exp((acceptance - _TARGET_ACCEPTANCE) / math.sqrt(move))
            self._step = min(self._step, 1.0)
        self._independent = False

    def _advance(self, row: int, threshold: tuple[float, float]) -> float:
        """Write every chain's next state from `row` on, and return the share that moved."""
        new = slice(row, min(row + self._chains, len(self.values)))
        old = slice(new.start - self._chains, new.stop - self._chains)
        candidates, current = self.points[new], self.points[old]
        self._rng.standard_normal(out=candidates)
        candidates *= self._step
        candidates += math.sqrt(1 - self._step**2) * current
        values = self._evaluate(candidates)
        level, tie_breaker = threshold
        accepted = (values > level) | ((values == level) & (self._tie_breakers[old] >= tie_breaker))
        np.copyto(candidates, current, where=~accepted[:, np.newaxis])
        self.values[new] = np.where(accepted, values, self.values[old])
        self._draw_tie_breakers(new, threshold)
        return float(accepted.mean())

    def _draw_tie_breakers(self, rows: slice, threshold: tuple[float, float]) -> None:
        """A Gibbs step: an exponential that must exceed a bound is the bound plus a fresh one."""
        level, tie_breaker = threshold
        bounds = np.where(self.values[rows] == level, tie_breaker, 0.0)
        self._tie_breakers[rows] = bounds + self._rng.standard_exponential(len(bounds))

    def _evaluate(self, points: Floats) -> Floats:
        batch = points.view()
        batch.flags.writeable = False
        values = np.array(self._response(batch), dtype=np.float64)
        if values.shape != (len(points),):
            raise ValueError(f"the response gave shape {values.shape} for {len(points)} samples")
        if np.isnan(values).any():
            raise ValueError("the response gave NaN, which cannot be ranked")
        self.evaluations += len(points)
        return values
