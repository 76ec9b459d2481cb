"""For each parameter, the sum of terms that follows its offset and stays stillest otherwise.

For a parameter that is no angle this is the residual of a ridge regression on the others. Put as
a minimum of variance at unit gain, it also serves angles, and can weigh the sensors' tolerances.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundstation.training.crosscheck_terms import Terms, owners
from kernels.arrays import Floats
from onboard.signals import Signals

#: Ridge penalties on standardised terms. Means carry the physics and are hardly held back; rates
#: are noisy; products are many, and grow fastest beyond the survey.
MEAN_RIDGE, RATE_RIDGE, PRODUCT_RIDGE = 0.01, 0.03, 0.1
#: A window's mean error counts this many times a frame's. Its variance is about a tenth of a
#: frame's, so that the two then weigh the same.
WINDOW_WEIGHT = 10.0
#: The square of the allowance for lasting error is about this share of that weighted variance.
LASTING_SHARE = 0.1
#: Only so many other sensors' tolerances are weighed for one residual: those that move it most.
MOST_WEIGHED = 24
#: Rounds of reweighted least squares. The last ones change the result by under 1 %.
ROUNDS = 15


def moments(design: Floats, window: int) -> Floats:
    """Sums of squares and products of the terms: over frames, and over windows of frames."""
    starts = np.arange(0, len(design), window)
    sums = np.add.reduceat(design, starts)
    counts = np.diff(starts, append=len(design))
    return design.T @ design + WINDOW_WEIGHT * (sums.T / counts) @ sums


@dataclass(frozen=True)
class Regression:
    terms: Terms
    signals: Signals
    #: Term × parameter: the mean change of each term with a unit offset.
    slopes: Floats
    tolerances: Floats

    def solve(self, sums: Floats) -> Floats:
        """Term × parameter, from `moments`. Each residual is in its parameter's unit."""
        width, frames = self.terms.width, sums[-1, -1] / (1 + WINDOW_WEIGHT)
        ridge = np.repeat(
            [MEAN_RIDGE, RATE_RIDGE, PRODUCT_RIDGE, 0.0], [width, width, len(self.terms.left), 1]
        )
        inverse = np.linalg.inv(sums / frames + np.diag(ridge))
        directions = inverse @ self.slopes
        coefficients = np.zeros_like(self.slopes)
        for parameter in np.flatnonzero(self.slopes.any(axis=0)):
            barred = self._barred(int(parameter))
            # Block inversion: the same directions, had the barred terms never been there.
            undo = np.linalg.solve(inverse[np.ix_(barred, barred)], directions[barred])
            own = directions[:, parameter] - inverse[:, barred] @ undo[:, parameter]
            moved = np.abs(own @ self.slopes) * self.tolerances
            moved[parameter] = 0
            others = np.argsort(-moved, kind="stable")[: min(MOST_WEIGHED, np.count_nonzero(moved))]
            weighed = np.r_[parameter, others]
            basis = directions[:, weighed] - inverse[:, barred] @ undo[:, weighed]
            basis[barred] = 0
            gains = self.slopes[:, weighed].T @ basis
            if gains[0, 0] > 0:
                coefficients[:, parameter] = basis @ _mixture(gains, self.tolerances[weighed])
        return coefficients

    def _barred(self, parameter: int) -> NDArray[np.intp]:
        """Products that would let a parameter predict itself.

        An angle keeps those with other parameters: sin(a - b) is made of them.
        """
        mine = owners(self.signals) == parameter
        left, right = mine[self.terms.left], mine[self.terms.right]
        barred = left & right if self.signals.periods[parameter] else left | right
        return 2 * self.terms.width + np.flatnonzero(barred)


def _mixture(gains: Floats, tolerances: Floats) -> Floats:
    """The mixture of directions with unit gain on the first sensor that has the least sum of two
    squares: of its lasting error, and of what all sensors do to it at their worst tolerances.
    """
    size = np.sqrt(np.maximum(np.diag(gains), np.finfo(float).tiny))
    gains, tolerances = gains / np.outer(size, size), tolerances * size
    # The mixture is a = (1 + W G)⁻¹ e, scaled to unit gain, where W weighs each squared gain.
    weights, unit = np.zeros(len(gains)), np.eye(len(gains))
    for _ in range(ROUNDS if len(gains) > 1 else 1):
        mixture = np.linalg.solve(unit + weights[:, None] * gains, unit[0])
        mixture /= gains[0] @ mixture
        moved = np.abs(gains @ mixture) * tolerances
        # (Σ m)² is Σ m² / share; the floor keeps a gain that has reached 0 from dividing by it.
        shares = np.maximum(moved / max(moved.sum(), np.finfo(float).tiny), 1e-3)
        weights = np.r_[0.0, (tolerances**2 / shares / LASTING_SHARE)[1:]]
    return mixture / size / size[0]
