"""How a manoeuvre's loads scatter: GEV variables joined by a t-copula (Dekker 2018, 2.5.2.2).

The variables are the maximum, the negated minimum and the damage. Damage is taken as a severity:
the factor on the loads at which the average manoeuvre would do that damage. A severity serves at
every strength and goes on below the endurance limit, so nothing is fitted again for each strength
and a manoeuvre without damage needs no distribution of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special, stats

from groundstation.life.spectrum import DesignSpectrum, LoadTests
from groundstation.models.error_model import LIMIT_MARGIN
from groundstation.reliability.gev import gev_location_and_scale, gev_shape, l_moments
from kernels import DamageLaw
from kernels.arrays import Floats
from kernels.curves import SNCurve

#: With fewer tests, a manoeuvre takes its scatter and its correlations from the others.
LEAST_TESTS = 5
#: A few tests cannot vouch for a heavier tail, which would rule every small probability.
HEAVIEST_SHAPE = 0.1
#: A sample's L-skewness has about this variance times 1 / n (Hosking and Wallis 1997).
SKEWNESS_VARIANCE = 0.25
#: The chance of the harshest test, below which a fit does not explain it; if it also needs this
#: much more scatter, for very many tests show up any slight misfit.
UNEXPLAINED, APART = 0.05, 1.5
FREEDOMS = (3, 5, 8, 15, 50)
#: Three variables, and the one that makes their copula a t.
NORMALS = 4
#: ln(strength factor) about the one of interest, at which a manoeuvre's damage is tabulated.
_OFFSETS = 0.4 * np.sinh(np.linspace(-2.2, 2.2, 65))
#: Damage is interpolated in this root, in which it is nearly straight and which keeps its zeros.
_ROOT = 8
_SCORES = np.linspace(-9, 9, 1801)


@dataclass(frozen=True)
class ManoeuvreScatter:
    """Arrays have a row for each manoeuvre."""

    #: For each manoeuvre, a row for each test: maximum, −minimum, severity.
    observed: tuple[Floats, ...]
    #: The `_ROOT` of the average damage an hour, at `log_strengths`.
    damage_curves: Floats
    log_strengths: Floats
    shape: Floats
    location: Floats
    scale: Floats
    cholesky: Floats
    freedom: int
    #: The highest feasible value of each variable.
    limits: Floats

    def resampled(self, rng: np.random.Generator) -> "ManoeuvreScatter":
        """A bootstrap of the load tests. Shapes are pooled over all manoeuvres, and stay."""
        observed = [rows[rng.integers(len(rows), size=len(rows))] for rows in self.observed]
        location, scale = _location_and_scale(observed, self.shape)
        return replace(self, location=location, scale=scale, cholesky=_correlations(observed))

    def draw(self, normals: Floats, log_strength: Floats) -> tuple[Floats, Floats, Floats]:
        """Maxima, minima and damage an hour: a row for each life, a column for each manoeuvre."""
        normals = normals.reshape(len(normals), -1, NORMALS)
        divisors, arcs, gumbels = _t_tables(self.freedom)
        t = (self.cholesky @ normals[..., :3].transpose(1, 2, 0)).transpose(2, 0, 1)
        t /= _look_up(normals[..., 3:], _SCORES, divisors)
        gumbel = _look_up(np.arcsinh(t), arcs, gumbels)
        values = self.location - self.scale * np.expm1(-self.shape * gumbel) / self.shape
        values = np.minimum(values, self.limits)
        maxima, minima, severities = values[..., 0], -values[..., 1], values[..., 2]
        felt = log_strength[:, None] - np.log(np.maximum(severities, 1e-3))
        return np.maximum(maxima, minima), np.minimum(maxima, minima), self.average_rates(felt)

    def average_rates(self, log_strengths: Floats) -> Floats:
        """The tests' own damage an hour, for a column of strengths a manoeuvre."""
        pairs = zip(log_strengths.T, self.damage_curves, strict=True)
        return (
            np.array([np.interp(at, self.log_strengths, curve) for at, curve in pairs]).T ** _ROOT
        )


def fit_scatter(spectrum: DesignSpectrum, strength_factor: float) -> ManoeuvreScatter:
    """Severities are taken at `strength_factor`. Some manoeuvre must have `LEAST_TESTS`."""
    log_strengths = np.log(strength_factor) + _OFFSETS
    curves, observed = [], []
    for tests in spectrum.tests:
        curve, severities = _severities(tests, spectrum.curve, log_strengths)
        curves.append(curve)
        observed.append(np.column_stack([tests.maxima, -tests.minima, severities]))
    shape, cholesky = _shapes(observed), _correlations(observed)
    limits = np.array([rows.max(axis=0) for rows in observed])
    extremes = limits[:, :2].max(axis=0)
    limits[:, :2] = extremes + LIMIT_MARGIN * extremes.sum()
    limits[:, 2] *= 1 + 2 * LIMIT_MARGIN
    location, scale = _location_and_scale(observed, shape)
    freedom, rows = _freedom(observed, cholesky), tuple(observed)
    return ManoeuvreScatter(
        rows, np.array(curves), log_strengths, shape, location, scale, cholesky, freedom, limits
    )


def _severities(tests: LoadTests, curve: SNCurve, log_strengths: Floats) -> tuple[Floats, Floats]:
    damages = np.array([tests.damages(DamageLaw(curve, s)) for s in np.exp(log_strengths)])
    average = (damages.sum(axis=1) / tests.hours.sum()) ** (1 / _ROOT)
    own = (damages / tests.hours) ** (1 / _ROOT)
    # A test without damage at the strength of interest is compared where it first has some.
    last = np.minimum((own > 0).sum(axis=0) - 1, len(log_strengths) // 2)
    rising, first = np.unique(average, return_index=True)
    alike = np.interp(own[last, np.arange(own.shape[1])], rising, log_strengths[first])
    return average, np.where(last < 0, 1.0, np.exp(log_strengths[last] - alike))


def _shapes(observed: Sequence[Floats]) -> Floats:
    """Each L-skewness is drawn to the mean of all, as far as chance explains their differences."""
    sizes = np.array([[len(rows)] for rows in observed])
    known = sizes[:, 0] >= LEAST_TESTS
    skewness = np.zeros((len(observed), 3))
    for index in np.flatnonzero(known).tolist():
        mean, spread, third = l_moments(np.sort(observed[index], axis=0))
        np.divide(third, spread, out=skewness[index], where=spread > 1e-12 * np.abs(mean))
    pooled = np.average(skewness[known], axis=0, weights=sizes[known, 0])
    noise = SKEWNESS_VARIANCE / sizes
    real = np.maximum(((skewness - pooled) ** 2 - noise)[known].mean(axis=0), 0)
    trust = known[:, None] * real / (real + noise)
    return gev_shape((pooled + trust * (skewness - pooled)).clip(-0.5, 0.5), HEAVIEST_SHAPE)


def _location_and_scale(observed: Sequence[Floats], shape: Floats) -> tuple[Floats, Floats]:
    spreads = {
        index: l_moments(np.sort(rows, axis=0))[1].clip(0)
        for index, rows in enumerate(observed)
        if len(rows) >= LEAST_TESTS
    }
    typical = np.median(list(spreads.values()), axis=0)
    # The range over the count is the L-scale of two or three values.
    spread = [
        spreads.get(index, np.maximum(typical, np.ptp(rows, axis=0) / max(len(rows), 2)))
        for index, rows in enumerate(observed)
    ]
    means = np.array([rows.mean(axis=0) for rows in observed])
    location, scale = gev_location_and_scale(means, np.array(spread), shape)
    sizes = np.array([[len(rows)] for rows in observed])
    reach = np.array([rows.max(axis=0) for rows in observed]) - location

    def scale_for(expected: float) -> Floats:
        """At which so many of the tests are expected to be as harsh as the harshest."""
        return reach * shape / (1 - (-np.log1p(-expected / (sizes + 1))) ** shape)

    # A harsh test was really flown, so a fit that all but rules it out is widened to hold it.
    wide = scale_for(0.5)
    return location, np.where(
        (scale < scale_for(UNEXPLAINED)) & (wide > APART * scale), wide, scale
    )


def _correlations(observed: Sequence[Floats]) -> Floats:
    """Cholesky factors. For a t-copula ρ = sin(π·τ/2), with Kendall's τ."""
    taus = {i: _kendall(rows) for i, rows in enumerate(observed) if len(rows) >= LEAST_TESTS}
    typical = np.mean(list(taus.values()), axis=0)
    matrices = np.sin(np.pi / 2 * np.array([taus.get(i, typical) for i in range(len(observed))]))
    values, vectors = np.linalg.eigh(matrices)
    matrices = vectors * values.clip(1e-3)[:, None] @ vectors.transpose(0, 2, 1)
    lower = np.linalg.cholesky(matrices)
    return lower / np.linalg.norm(lower, axis=2, keepdims=True)


def _kendall(rows: Floats) -> Floats:
    """From at most 200 partners a test, so that many tests cost no more than their number."""
    partners = (np.arange(len(rows))[:, None] + np.arange(1, min(len(rows), 201))) % len(rows)
    signs = np.sign(rows[partners] - rows[:, None]).reshape(-1, 3)
    products = signs.T @ signs + 1e-9 * np.eye(3)
    return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))


def _freedom(observed: Sequence[Floats], cholesky: Floats) -> int:
    """One for all manoeuvres, by the copula's likelihood of the ranks."""

    def likelihood(freedom: int) -> float:
        total = 0.0
        for rows, lower in zip(observed, cholesky, strict=True):
            if len(rows) >= LEAST_TESTS:
                t = special.stdtrit(freedom, stats.rankdata(rows, axis=0) / (len(rows) + 1))
                joint = stats.multivariate_t.logpdf(t, shape=lower @ lower.T, df=freedom)
                total += joint.sum() - stats.t.logpdf(t, freedom).sum()
        return total

    return max(FREEDOMS, key=likelihood)


@cache
def _t_tables(freedom: int) -> tuple[Floats, Floats, Floats]:
    """√(χ²/ν) at `_SCORES`; and the standard Gumbel variable of the same rank as sinh(arc) in t."""
    divisors = np.sqrt(stats.chi2.ppf(special.ndtr(_SCORES).clip(0, 1 - 1e-16), freedom) / freedom)
    reach = np.arcsinh(stats.t.isf(1e-16, freedom))
    arcs = np.linspace(-reach, reach, len(_SCORES))
    tail = special.stdtr(freedom, -np.abs(np.sinh(arcs)))
    return divisors, arcs, -np.log(np.where(arcs < 0, -np.log(tail), -np.log1p(-tail)))


def _look_up(x: Floats, grid: Floats, table: Floats) -> Floats:
    """As `np.interp` on an even grid, without its search."""
    place = ((x - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1.001)
    below = place.astype(np.intp)
    return table[below] + (place - below) * (table[below + 1] - table[below])
