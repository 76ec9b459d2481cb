"""The probability that a part has cracked, given the fleet's mean and covariance.

For a given β and γ there is one endurance limit at which a history's damage is exactly 1, and the
part has cracked if its own is lower. That limit is worked out once, as a polynomial in ln β and γ.
The part's parameters are then integrated out, so the sampler has nine unknowns however many parts
there are.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse, special

from groundstation.inspections.hierarchy import FleetPrior
from groundstation.inspections.study import Spectrum
from kernels.arrays import Floats

#: The polynomial's nodes on each axis, and its reach in prior standard deviations.
NODES, REACH = 7, 4.5
#: The ln(endurance) below the largest amplitude that is tabulated, and the points over it.
SPAN, POINTS = 6.0, 1024
_CHEBYSHEV = chebyshev.chebpts1(NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV, NODES - 1))
#: Gauss-Hermite over ln β and γ, three points each.
_NORMALS = np.sqrt(3) * np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])
_WEIGHTS = np.outer([1, 4, 1], [1, 4, 1]).ravel() / 36
#: Values in one batch, which then stays in the cache.
_BATCH = 2**17


@dataclass(frozen=True)
class Exposure:
    """A part's possible histories up to some age, a row each: probability, clean hours, corroded
    hours, and ln(knock-down).
    """

    spectrum: Spectrum
    histories: Floats


class CrackChances:
    def __init__(self, prior: FleetPrior, exposures: Sequence[Exposure]) -> None:
        low, high = (prior.mean[:2] + side * REACH * prior.deviation[:2] for side in (-1, 1))
        low[1] = max(low[1], prior.mean[1] / 5)
        self._centre, self._half = (high + low) / 2, (high - low) / 2
        log_betas, gammas = self._centre[:, None] + self._half[:, None] * _CHEBYSHEV
        rows = np.concatenate([exposure.histories for exposure in exposures])
        owners = np.repeat(np.arange(len(exposures)), [len(e.histories) for e in exposures])
        self._mixing = sparse.csr_array((rows[:, 0], (owners, np.arange(len(rows)))))
        together = defaultdict(list)
        for row, owner in enumerate(owners.tolist()):
            together[exposures[owner].spectrum].append(row)
        limits = np.empty((NODES, NODES, len(rows)))
        for spectrum, own in together.items():
            for column, gamma in enumerate(gammas):
                bearable = prior.cycles_unit * np.exp(log_betas / gamma)
                limits[:, column, own] = _critical_endurance(spectrum, gamma, bearable, rows[own])
        self._coefficients = np.einsum(
            "ai,bj,ijn->abn", _TO_COEFFICIENTS, _TO_COEFFICIENTS, limits, optimize=True
        ).reshape(NODES**2, -1)

    @property
    def size(self) -> int:
        return self._coefficients.shape[1]

    def covers(self, means: Floats) -> bool:
        return bool((np.abs(means[:, :2].mean(axis=0) - self._centre) < 0.8 * self._half).all())

    def probabilities(self, means: Floats, lowers: Floats) -> Floats:
        """Of having cracked, and of being sound, each exact however small: a row for each fleet,
        a column for each exposure.
        """
        step = max(_BATCH // (len(_WEIGHTS) * self.size), 1)
        found = np.empty((2, len(means), self._mixing.shape[0]))
        for at in range(0, len(means), step):
            scores = self._scores(means[at : at + step], lowers[at : at + step])[0].T
            tails = special.ndtr(-np.minimum(np.abs(scores), 30))
            for side, rare in enumerate((scores < 0, scores >= 0)):
                found[side, at : at + step] = (self._mixing @ np.where(rare, tails, 1 - tails)).T
        return found

    def shifts(self, mean: Floats, lower: Floats) -> Floats:
        """In one fleet: the mean of (part's parameters − fleet's) × cracked, for each exposure."""
        (scores,), (offsets,), (deviation,) = self._scores(mean[None], lower[None])
        slopes = np.vstack([(_WEIGHTS * _NORMALS.T) @ offsets, np.full(self.size, -lower[2, 2])])
        density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        return self._mixing @ (lower @ slopes * density / deviation).T

    def _scores(self, means: Floats, lowers: Floats) -> tuple[Floats, Floats, Floats]:
        """Normal scores of the margin's exceeding 0; and its offsets at the nodes, and deviation.

        The margin, critical less own ln E, is nearly normal. Hall's cubic (1992) adds its skew.
        """
        points = means[:, None] + _NORMALS @ lowers[:, :, :2].transpose(0, 2, 1)
        x, y = np.moveaxis(((points[..., :2] - self._centre) / self._half).clip(-1, 1), -1, 0)
        along, across = (chebyshev.chebvander(axis.ravel(), NODES - 1).T for axis in (x, y))
        basis = (along[:, None] * across).reshape(NODES**2, -1).T
        margins = (basis @ self._coefficients).reshape(len(means), len(_WEIGHTS), -1)
        margins -= points[..., 2:]
        middle = _WEIGHTS @ margins
        margins -= middle[:, None]
        squares = margins * margins
        deviation = np.sqrt(_WEIGHTS @ squares + lowers[:, 2, 2:] ** 2)
        squares *= margins
        skew, t = _WEIGHTS @ squares / (6 * deviation * deviation * deviation), middle / deviation
        return t + skew * (t * t * (1 + skew * t / 3) - 1), margins, deviation


def _critical_endurance(
    spectrum: Spectrum, gamma: float, bearable: Floats, histories: Floats
) -> Floats:
    """ln E at which Σ n·(a/(C·E) − 1)^(1/γ) is `bearable` (eq. 56 to 58), for each of those and
    each history.
    """
    present = spectrum.cycles_per_hour > 0
    top = np.log(spectrum.amplitudes[present].max(initial=1e-9))
    # Closer together near the top, where few cycles do all the damage.
    below = SPAN * np.linspace(0, 1, POINTS) ** 2
    excess = (np.exp(below - top)[:, None] * spectrum.amplitudes - 1).clip(0)
    hourly = excess ** (1 / gamma) @ spectrum.cycles_per_hour
    _, clean, corroded, knockdown = histories.T

    def depth_for(hours: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.interp((bearable[:, None] / hours) ** gamma, hourly**gamma, below)

    # Bracketed by: all hours corroded; and the clean or the corroded hours alone.
    low = depth_for(clean + corroded) + knockdown
    high = np.minimum(depth_for(clean), depth_for(corroded) + knockdown)
    mixed = np.flatnonzero((high - low).max(axis=0) > 1e-9)
    lows, highs = low[:, mixed], high[:, mixed]
    for _ in range(16):
        middle = (lows + highs) / 2
        damage = clean[mixed] * np.interp(middle, below, hourly)
        damage += corroded[mixed] * np.interp(middle - knockdown[mixed], below, hourly)
        cracked = damage >= bearable[:, None]
        lows, highs = np.where(cracked, lows, middle), np.where(cracked, middle, highs)
    high[:, mixed] = (lows + highs) / 2
    return top - high
