"""The reliability to substantiate, and the strength that is known."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from groundstation.strength import Strength
from kernels.arrays import Floats

BOOTSTRAPS = 4000
#: The bootstraps that are evaluated: dense among the weakest, where the confidence is decided.
NODES = 32


@dataclass(frozen=True)
class Target:
    strength: Strength
    failure_probability: float
    confidence: float
    #: Multiplies the strength's scatter, as in Dekker 2018, eq. 4.6.
    scatter: float = 1.0

    def bootstrap(self, count: int, seed: int = 0) -> tuple[Floats, Floats]:
        """Plausible means and standard deviations of ln(strength factor), weakest first."""
        mu, sigma = self.strength.bootstrap(count, self.failure_probability, seed)
        return self.scatter * mu, self.scatter * sigma

    @cached_property
    def working_factor(self) -> float:
        return self.strength.factor(self.failure_probability, self.confidence) ** self.scatter

    @property
    def confidence_given(self) -> float:
        """What may be stated: `confidence`, or less if the strength's method falls short."""
        return self.strength.confidence_given(self.failure_probability, self.confidence)

    @cached_property
    def _many(self) -> tuple[Floats, Floats]:
        return self.bootstrap(BOOTSTRAPS)

    def nodes(self, count: int = NODES) -> tuple[Floats, Floats, Floats]:
        """The share of bootstraps that is weaker than each node, and its mean and deviation.

        Bootstraps of one rank differ in how much of their weakness is the mean's. A node is the
        mean of its neighbours in that, and has exactly the strength quantile of its rank.
        """
        mu, sigma = self._many
        rest, score = 1 - self.confidence, special.ndtri(self.failure_probability)
        shares = np.r_[
            np.geomspace(rest / 16, rest, count // 2), np.geomspace(rest, 0.999, count // 2)
        ]
        ranks = np.unique((shares * BOOTSTRAPS).astype(int))
        near = np.array([sigma[rank - rank // 8 : rank + rank // 8 + 1].mean() for rank in ranks])
        near[-1] = sigma[ranks[-1]]
        quantiles = (mu + sigma * score)[ranks]
        return (ranks + 0.5) / BOOTSTRAPS, quantiles - near * score, near

    def log_strengths(self, count: int) -> Floats:
        """An even grid of ln(strength factor) that holds all the strengths that can matter."""
        centre = self.scatter * self.strength.mean10 * math.log(10)
        reach = max(centre - math.log(self.working_factor), -math.log(0.9))
        return centre + np.linspace(-1.35 * reach, 0.35 * reach + 0.05, count)
