"""Posterior samples by sequential Monte Carlo, with nothing to tune.

The prior is standard normal, and the likelihood is switched on in steps that each keep half the
effective sample (Del Moral, Doucet and Jasra 2006). Between steps the particles move by Metropolis
steps that are shaped by their own mean and covariance. Independent islands show the convergence.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from kernels.arrays import Floats
from onboard.shell.errors import InputError

ISLANDS = 4
#: Vehtari et al. 2021 ask for 1.01 of long chains; Gelman and Rubin for 1.1.
LARGEST_R_HAT = 1.05
#: Moves go on until the particles keep no more than this correlation with where they began,
#: beyond what chance gives.
_MEMORY, _MOST_MOVES, _MOST_STAGES = 0.2, 40, 200


@dataclass(frozen=True)
class Convergence:
    #: The largest over the parameters, between the islands. 1 is perfect.
    r_hat: float
    #: By the scatter of the islands' means, over all parameters.
    effective_samples: int
    stages: int
    converged: bool

    def __str__(self) -> str:
        return (
            f"Sampler: R-hat {self.r_hat:.3f}, {self.effective_samples} effective samples, "
            f"{self.stages} stages."
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        text = f"the sampler has not converged: R-hat is {self.r_hat:.3f}; do not rely on this"
        return () if self.converged else (text,)


@dataclass(frozen=True)
class Posterior:
    #: Island × particle × parameter.
    islands: Floats
    convergence: Convergence

    @property
    def samples(self) -> Floats:
        return self.islands.reshape(-1, self.islands.shape[2])


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats], dimension: int, particles: int, seed: int
) -> Posterior:
    """`log_likelihood` maps rows of standard normals to numbers. `particles` is per island."""
    runs = [
        _Island(log_likelihood, (particles, dimension), np.random.default_rng([seed, island]))
        for island in range(ISLANDS)
    ]
    stages = max(run.temper() for run in runs)
    islands = np.array([run.points for run in runs])
    between = islands.mean(axis=1).var(axis=0, ddof=1) / islands.var(axis=1).mean(axis=0)
    r_hat = math.sqrt(1 + between.max())
    effective = int(ISLANDS * min(1 / between.mean(), particles))
    converged = r_hat <= LARGEST_R_HAT and all(run.power == 1 for run in runs)
    return Posterior(islands, Convergence(r_hat, effective, stages, converged))


class _Island:
    def __init__(
        self,
        log_likelihood: Callable[[Floats], Floats],
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> None:
        self._log_likelihood, self._rng, self._step = log_likelihood, rng, 1.0
        self.points, self.power = rng.standard_normal(shape), 0.0
        self._values = self._evaluate(self.points)
        if not np.isfinite(self._values).any():
            raise InputError("the data are impossible under the prior")

    def temper(self) -> int:
        stages = 0
        while self.power < 1 and stages < _MOST_STAGES:
            self._reweigh()
            self._move()
            stages += 1
        return stages

    def _evaluate(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self._log_likelihood(points)
        return np.where(np.isfinite(values), values, -np.inf)

    def _reweigh(self) -> None:
        count, possible = len(self._values), int(np.isfinite(self._values).sum())

        def surplus(log_rise: float) -> float:
            weights = special.softmax(math.exp(log_rise) * self._values)
            return float(1 / (weights @ weights)) - possible / 2

        rest = math.log(1 - self.power)
        rise = math.exp(rest if surplus(rest) >= 0 else optimize.brentq(surplus, -700, rest))
        self.power = 1.0 if surplus(rest) >= 0 else self.power + rise
        ranks = (np.arange(count) + self._rng.random()) / count
        totals = special.softmax(rise * self._values).cumsum()
        kept = np.searchsorted(totals / totals[-1], ranks)
        self.points, self._values = self.points[kept], self._values[kept]

    def _move(self) -> None:
        """Crank-Nicolson steps about a Gaussian fit: at a step of 1, independent draws from it."""
        count, dimension = self.points.shape
        centre = self.points.mean(axis=0)
        covariance = np.atleast_2d(np.cov(self.points.T))
        lower = linalg.cholesky(1.2 * covariance + 1e-14 * np.eye(dimension), lower=True)
        white = linalg.solve_triangular(lower, (self.points - centre).T, lower=True).T
        start = white.copy()

        def score(values: Floats, points: Floats, whitened: Floats) -> Floats:
            return self.power * values + 0.5 * (whitened**2 - points**2).sum(axis=1)

        for _ in range(_MOST_MOVES):
            tried = math.sqrt(1 - self._step**2) * white
            tried += self._step * self._rng.standard_normal(white.shape)
            points = centre + tried @ lower.T
            values = self._evaluate(points)
            gain = score(values, points, tried) - score(self._values, self.points, white)
            moved = gain > -self._rng.standard_exponential(count)
            white[moved], self.points[moved] = tried[moved], points[moved]
            self._values[moved] = values[moved]
            self._step = min(self._step * math.exp(moved.mean() - 0.35), 1.0)
            if 1.2 * np.abs((start * white).mean(axis=0)).max() < _MEMORY + 2 / math.sqrt(count):
                break
