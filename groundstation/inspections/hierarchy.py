"""The hierarchical S-N model of Cross 2007, eq. 54 to 62.

A part's curve is a / (C·E) = 1 + β / N^γ. Its (ln β, γ, ln E) are normal about the fleet's mean,
which is normal itself; the fleet's covariance is Wishart. C is the knock-down by corrosion.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from kernels.arrays import Floats

PARAMETERS = ("log_beta", "gamma", "log_endurance")
#: The fleet's mean, and the lower triangle of its covariance.
DIMENSION = 9
_SCORES = np.linspace(-7, 7, 701)


@dataclass(frozen=True)
class FleetPrior:
    mean: Floats
    mean_variance: Floats
    covariance: Floats
    freedom: float
    #: N counts in these.
    cycles_unit: float

    def fleets(self, normals: Floats) -> tuple[Floats, Floats]:
        """Means, and Cholesky factors of covariances by Bartlett's decomposition."""
        bartlett = np.zeros((len(normals), 3, 3))
        for axis, roots in enumerate(self._chi_roots):
            bartlett[:, axis, axis] = np.interp(normals[:, 3 + axis], _SCORES, roots)
        bartlett[:, [1, 2, 2], [0, 0, 1]] = normals[:, 6:]
        lower = np.linalg.cholesky(self.covariance / self.freedom) @ bartlett
        return self.mean + np.sqrt(self.mean_variance) * normals[:, :3], lower

    @cached_property
    def _chi_roots(self) -> Floats:
        """At `_SCORES`. The quantile function itself would take most of the sampler's time."""
        return np.sqrt(special.chdtri(self.freedom - np.arange(3)[:, None], special.ndtr(-_SCORES)))

    @property
    def deviation(self) -> Floats:
        """Of one part's parameters, before any finding."""
        return np.sqrt(self.mean_variance + self.covariance.diagonal())


@dataclass(frozen=True)
class Corrosion:
    """Pits begin at a Weibull time, and at once have their Weibull depth."""

    knockdown_midpoint_mm: float
    knockdown_width_mm: float
    depth_shape: float
    depth_scale_mm: float
    onset_shape: float
    onset_scale_hours: float

    def log_knockdown(self, depth_mm: Floats | float) -> Floats:
        """Eq. 55, whose numerator makes it 1 at no depth."""
        middle, width = self.knockdown_midpoint_mm, self.knockdown_width_mm
        return np.logaddexp(0, -middle / width) - np.logaddexp(0, (depth_mm - middle) / width)

    def onsets(
        self, after: float, until: float, count: int, crowding: int = 1
    ) -> tuple[Floats, Floats, float]:
        """Quadrature over an onset between two times (eq. 63 and 64): its times and weights, and
        its probability for a part that was clean at the first.

        `crowding` above 1 draws the times towards the second: only a late onset explains a part
        that is still sound with a deep pit.
        """
        nodes, weights = _unit_quadrature(count)
        shares, weights = 1 - nodes**crowding, weights * crowding * nodes ** (crowding - 1)
        first, last = ((t / self.onset_scale_hours) ** self.onset_shape for t in (after, until))
        chance = -math.expm1(first - last)
        hazards = first - np.log1p(-shares * chance)
        return self.onset_scale_hours * hazards ** (1 / self.onset_shape), weights, chance

    def depths(self, count: int) -> tuple[Floats, Floats]:
        """Even in depth and not in probability, because the rare deep pits do the harm."""
        shares, weights = _unit_quadrature(count)
        law = stats.weibull_min(self.depth_shape, scale=self.depth_scale_mm)
        depths = shares * law.isf(1e-5)
        weights = weights * law.pdf(depths)
        return depths, weights / weights.sum()


def _unit_quadrature(count: int) -> tuple[Floats, Floats]:
    nodes, weights = special.roots_sh_legendre(count)
    return nodes, weights
