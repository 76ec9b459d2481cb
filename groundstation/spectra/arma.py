"""ARMA models with random coefficients and weights (Ling et al., sections 2.3 and 3.2).

    y[t] = c + Σ ar[i]·y[t − i] + e[t] + Σ ma[j]·e[t − j]

All that is kept of the data is the matrix of products of lagged loads. It gives each model's
residual sum of squares and autocorrelations, and new data simply adds to it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize, signal, special, stats

from kernels.arrays import Floats
from onboard.shell.errors import InputError

#: The past that a residual is worked out from, and the lags of the Ljung-Box test.
MEMORY, TEST_LAGS = 60, 20
LAGS = MEMORY + TEST_LAGS
TOO_SHORT = f"ARMA needs a history of at least {3 * LAGS} samples"
MOST_AR, MOST_MA = 6, 3
#: A model passes the Ljung-Box test above this p-value.
SIGNIFICANCE = 0.01
#: No root of the moving average lies further out, so that it has died away within `MEMORY`.
_LARGEST_MA_ROOT = 0.92
#: Over fewer lengths of the process's memory, its variance scatters by more than a quarter.
_MEMORIES = 30
_IMPULSE = np.r_[1.0, np.zeros(MEMORY)]


@dataclass(frozen=True)
class LagProducts:
    #: Taken off every load, to keep the sums small.
    offset: float
    #: Of the rows (y[t], y[t − 1], …, y[t − LAGS], 1).
    products: Floats
    #: The last loads, with which the next rows begin.
    tail: Floats

    @classmethod
    def starting_at(cls, offset: float) -> "LagProducts":
        return cls(offset, np.zeros((LAGS + 2, LAGS + 2)), np.empty(0))

    @property
    def rows(self) -> float:
        return float(self.products[-1, -1])

    @property
    def enough(self) -> bool:
        return self.rows >= 2 * LAGS

    def extended(self, values: Floats) -> "LagProducts":
        values = np.r_[self.tail, values]
        loads, count, new = values - self.offset, len(values), np.zeros_like(self.products)
        if count > LAGS:
            lagged = [loads[LAGS - lag : count - lag] for lag in range(LAGS + 1)]
            new[0, :-1] = [column @ lagged[0] for column in lagged]
            new[:, -1] = [*(column.sum() for column in lagged), count - LAGS]
            # One lag further down a diagonal, the sum gains a first row and loses its last.
            head, tail = loads[LAGS - 1 :: -1], loads[: -LAGS - 1 : -1]
            for lag in range(LAGS):
                change = head[lag] * head[lag:] - tail[lag] * tail[lag:]
                new[lag + 1, lag + 1 : -1] = new[lag, lag:LAGS] + change
        return LagProducts(self.offset, self.products + new + np.triu(new, 1).T, values[-LAGS:])

    def since(self, earlier: "LagProducts") -> "LagProducts":
        return replace(self, products=self.products - earlier.products)


@dataclass(frozen=True)
class ArmaFit:
    ar: Floats
    ma: Floats
    mean: float
    noise_deviation: float
    #: Of `ar` and `ma`, in that order.
    covariance: Floats
    ljung_box_p: float
    #: By the Bayesian information criterion.
    log_evidence: float
    #: The probability that this is the model; 0 if it was screened out.
    weight: float = 0.0

    def residuals(self, values: Floats) -> Floats:
        return signal.lfilter(np.r_[1, -self.ar], np.r_[1, self.ma], values - self.mean)


@dataclass(frozen=True)
class UpdatingPeriod:
    """Of forecasts that start afresh from the measured loads every `samples` (eq. 23 and 24)."""

    samples: int
    mean_square_error: float
    #: The mean width of the 95 % bounds, and the share of the loads inside them.
    width: float
    coverage: float


@dataclass(frozen=True)
class ArmaFamily:
    #: The weightiest first.
    fits: tuple[ArmaFit, ...]
    samples: float

    @cached_property
    def log_evidence(self) -> float:
        return float(
            special.logsumexp([fit.log_evidence for fit in self.fits], b=1 / len(self.fits))
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        best = self.fits[0]
        unfit = "no ARMA order passes the Ljung-Box test: the load is no linear Gaussian process"
        tonal = (
            "the load is nearly periodic or has a trend: ARMA keeps neither its mean nor its size"
        )
        memories = self.samples * (1 - _largest_root(-best.ar))
        return (unfit,) * (best.ljung_box_p <= SIGNIFICANCE) + (tonal,) * (memories < _MEMORIES)

    def generate(self, samples: int, rng: np.random.Generator) -> Floats:
        """An order by its weight, coefficients from their posterior, then the noise (eq. 14)."""
        fit = self.fits[rng.choice(len(self.fits), p=[fit.weight for fit in self.fits])]
        best = np.r_[fit.ar, fit.ma]
        tries = rng.multivariate_normal(best, fit.covariance, 50, check_valid="ignore")
        drawn = next(c for c in (*tries, best) if _largest_root(-c[: len(fit.ar)]) < 1)
        ar, ma = np.split(drawn, [len(fit.ar)])
        settling = int(min(10 / (1 - _largest_root(-ar)), 1e6))
        noise = rng.normal(0, fit.noise_deviation, settling + samples)
        return fit.mean + signal.lfilter(np.r_[1, ma], np.r_[1, -ar], noise)[settling:]

    def updating_periods(self, values: Floats) -> list[UpdatingPeriod]:
        """By the weightiest model, on loads that it has not seen."""
        fit, periods = self.fits[0], []
        noise = fit.residuals(values)[MEMORY:]
        for period in (p for p in (1, 2, 5, 10, 20, 50, 100, 200) if 5 * p <= len(noise)):
            polynomials = np.r_[1, fit.ma], np.r_[1, -fit.ar]
            errors = signal.lfilter(*polynomials, noise[len(noise) % period :].reshape(-1, period))
            response = signal.lfilter(*polynomials, np.eye(1, period)[0])
            bounds = 1.959964 * fit.noise_deviation * np.sqrt((response**2).cumsum())
            figures = (errors**2).mean(), 2 * bounds.mean(), (np.abs(errors) <= bounds).mean()
            periods.append(UpdatingPeriod(period, *map(float, figures)))
        return periods


def fit_family(data: LagProducts) -> ArmaFamily:
    """Where no order passes the screening, all of them are weighed."""
    if not data.enough:
        raise InputError(TOO_SHORT)
    sums = data.products[-1, :-1]
    centred = data.products[:-1, :-1] - np.outer(sums, sums) / data.rows
    values, vectors = linalg.eigh(centred[: MEMORY + 1, : MEMORY + 1])
    if not values[-1] > 0:
        raise InputError("ARMA needs a load that varies")
    # A pure sine has no noise at all; a little keeps its likelihood finite.
    root = (vectors * np.sqrt(values.clip(1e-13 * values[-1]))).T
    mean = data.offset + sums[0] / data.rows
    orders = [(p, q) for p in range(MOST_AR + 1) for q in range(MOST_MA + 1) if p or q]
    fits = [fit for order in orders if (fit := _fit(order, root, centred, data.rows, mean))]
    passed = np.array([fit.ljung_box_p > SIGNIFICANCE for fit in fits])
    evidence = np.where(passed | ~passed.any(), [fit.log_evidence for fit in fits], -np.inf)
    weighed = (
        replace(f, weight=w) for f, w in zip(fits, special.softmax(evidence).tolist(), strict=True)
    )
    return ArmaFamily(tuple(sorted(weighed, key=lambda fit: -fit.weight)), data.rows)


def _largest_root(coefficients: Floats) -> float:
    return float(np.abs(np.roots(np.r_[1, coefficients])).max(initial=0))


def _fit(
    order: tuple[int, int], root: Floats, centred: Floats, rows: float, mean: float
) -> ArmaFit | None:
    """Conditional least squares: `ar` is linear, and is solved for at each trial `ma`."""
    p, q = order

    def solve(free: Floats) -> tuple[Floats, Floats, Floats]:
        """`ar`, `ma` and the residuals. Monahan's map (1984) keeps `ma` invertible."""
        ma = np.empty(0)
        for reflection in np.tanh(free):
            ma = np.r_[ma + reflection * ma[::-1], reflection]
        ma *= _LARGEST_MA_ROOT ** np.arange(1, q + 1)
        inverse = signal.lfilter([1], np.r_[1, ma], _IMPULSE)
        columns = root @ linalg.toeplitz(inverse, np.zeros(p + 1))
        ar = np.linalg.lstsq(columns[:, 1:], columns[:, 0])[0]
        return ar, ma, columns[:, 0] - columns[:, 1:] @ ar

    free = np.zeros(q)
    if q:
        free = optimize.leastsq(lambda x: solve(x)[2], free, maxfev=40 * q, full_output=True)[0]
    ar, ma, residuals = solve(free)
    if _largest_root(-ar) >= 1:
        return None
    variance = float(residuals @ residuals) / rows
    weights = signal.lfilter(np.r_[1, -ar], np.r_[1, ma], _IMPULSE)
    slopes = [
        linalg.toeplitz(signal.lfilter([1], np.r_[1, ma], source), np.zeros(lags + 1))[:, 1:]
        for source, lags in ((_IMPULSE, p), (weights, q))
    ]
    jacobian = root @ np.hstack(slopes)
    lags = np.arange(1, TEST_LAGS + 1)
    products = np.correlate(weights @ centred[: MEMORY + 1], weights)[1:] / (variance * rows)
    statistic = rows * (rows + 2) * (products**2 / (rows - lags)).sum()  # eq. 13
    return ArmaFit(
        *(ar, ma, float(mean), math.sqrt(variance)),
        covariance=variance * linalg.pinvh(jacobian.T @ jacobian),
        ljung_box_p=float(stats.chi2.sf(statistic, TEST_LAGS - p - q)),
        log_evidence=-(rows * math.log(variance) + (p + q + 2) * math.log(rows)) / 2,
    )
