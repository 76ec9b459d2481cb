"""The lognormal strength factor, and how well a few fatigue tests determine it."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral

import numpy as np
from scipy import interpolate, special, stats

from groundstation.strength.prior import APPROXIMATE_PRIOR, Prior
from groundstation.strength.scatter import Scatter, normal_pairs
from groundstation.strength.tolerance import MULTIPLIERS, esdu, esdu_holds, exact
from kernels.arrays import Floats
from onboard.shell.errors import InputError, suggestion

METHODS = (*MULTIPLIERS, "bayes")

_LEAST_POINTS_PER_STRATUM = 16
# The non-central t quantile is slow. A spline through this many is good to one part in 10⁶.
_EXACT_NODES = 65
# Beyond this the exponential leaves the range of float64.
_LARGEST_LOG_FACTOR = 700.0
# Of 1 − confidence. At 95 % a shortfall below this is lost in rounding to a tenth of a point.
_NEGLIGIBLE_SHORTFALL = 0.01
# The formulas have no value at a confidence of 0 or 1.
_LEAST_LEVEL = 1e-4
_LN10 = math.log(10)


@dataclass(frozen=True)
class Strength:
    """A part's fatigue strength over that of its mean S-N curve, as known from `tests` results.

    `sigma10` is the sample standard deviation of log10(strength factor). Fewer than two tests have
    none, and need the method "bayes". See Dekker 2018, *Reliability modelling for fatigue life
    prediction*, section 2.2 and chapter 3.

    >>> round(Strength(sigma10=0.04, tests=7).factor(), 5)
    0.42854
    >>> round(Strength(None, tests=0, method="bayes").factor(), 2)
    0.32
    """

    sigma10: float | None
    tests: int
    method: str = "exact"
    #: For "bayes". Without one, the built-in approximation is used.
    prior: Prior | None = None
    _: KW_ONLY
    #: The degrees of freedom of `sigma10`, if fewer than tests − 1.
    freedom: float | None = None
    #: How many tests the mean is worth, if fewer than all.
    effective_tests: float | None = None
    #: The sample mean of log10(strength factor): zero unless the curve comes from elsewhere.
    mean10: float = 0.0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}{suggestion(self.method, METHODS)}")
        if self.prior is not None and self.method != "bayes":
            raise InputError(f"a prior needs the method 'bayes', not {self.method!r}")
        if not isinstance(self.tests, Integral) or self.tests < 0:
            raise InputError(f"tests must be a whole number from 0 up, not {self.tests!r}")
        if self.tests < 2:
            if self.method != "bayes" or self.sigma10 is not None:
                raise InputError(
                    "fewer than 2 tests show no scatter: use the method 'bayes', without sigma10"
                )
        elif self.sigma10 is None:
            raise InputError(f"sigma10, the scatter of the {self.tests} tests, is missing")
        elif not 0 < self.sigma10 < math.inf:
            raise InputError(f"sigma10 must be a finite number above 0, not {self.sigma10!r}")
        if self.freedom is not None and not 1 <= self.freedom <= self.tests - 1:
            raise InputError(f"freedom must be from 1 to tests - 1, not {self.freedom!r}")
        if self.effective_tests is not None and not 0 < self.effective_tests <= self.tests:
            raise InputError(
                f"effective_tests must be above 0 and at most tests, not {self.effective_tests!r}"
            )
        if not math.isfinite(self.mean10):
            raise InputError(f"mean10 must be a finite number, not {self.mean10!r}")

    def factor(self, failure_probability: float = 1e-6, confidence: float = 0.95) -> float:
        """The working curve's strength factor: the method's one-sided tolerance limit.

        At most `failure_probability` of all parts are weaker. The method aims at `confidence`,
        and `confidence_given` says what it reaches.
        """
        z = -_score("failure_probability", failure_probability)
        _score("confidence", confidence)
        level = np.array([confidence])
        if self.method == "esdu" and not (self._freedom >= 3 and esdu_holds(level, self._freedom)):
            raise InputError(
                f"the ESDU formula does not hold for {self._freedom:g} degrees of freedom at "
                f"confidence {confidence:g}: it needs 3 (4 tests), and more at high confidence"
            )
        if self.method == "bayes":
            drop = self._scatter().limit(z, confidence, self._worth)
        else:
            multiplier = MULTIPLIERS[self.method](z, level, self._worth, self._freedom)
            drop = self._deviation * float(multiplier[0])
        log_factor = _LN10 * (self.mean10 - drop)
        if not abs(log_factor) < _LARGEST_LOG_FACTOR:
            raise InputError(
                f"{self.tests} tests with sigma10 = {self.sigma10} substantiate no strength at "
                f"failure probability {failure_probability:g} and confidence {confidence:g}"
            )
        return math.exp(log_factor)

    def confidence_given(self, failure_probability: float, confidence: float) -> float:
        """The confidence that `factor` has when `confidence` is asked for, and at most that.

        A limit of mean − k·s lies below the true quantile with the probability T(k·√n; ν, z·√n),
        the non-central t distribution. Under "bayes" it is an average over the prior.

        >>> round(Strength(0.04, 7, "agard").confidence_given(1e-6, 0.95), 2)
        0.58
        """
        if self.method in ("exact", "bayes"):
            return confidence
        z, root = -_score("failure_probability", failure_probability), math.sqrt(self._worth)
        level = confidence if 0 < confidence < 1 else abs(confidence - _LEAST_LEVEL)
        multiplier = self._multipliers(z, np.array([level]))[0]
        given = float(stats.nct.cdf(multiplier * root, self._freedom, z * root))
        met = confidence - given <= _NEGLIGIBLE_SHORTFALL * (1 - confidence)
        return confidence if met else given

    def confidence_cautions(self, failure_probability: float, confidence: float) -> tuple[str, ...]:
        """What the method gives, in words, unless that is plainly the `confidence` asked for."""
        if self.method == "bayes":
            return (
                "bayes gives its confidence only on average over parts like those of its prior, "
                "and less for a part with more scatter than most",
            )
        given = self.confidence_given(failure_probability, confidence)
        if given == confidence:
            return ()
        agard = self.method == "agard"
        cause = "takes the sample's scatter for the true one" if agard else "is an approximation"
        return (
            f"{self.method} {cause}: with these tests it gives {given:.1%} confidence, less than "
            "was asked for. The method exact gives it in full",
        )

    def bootstrap(self, count: int, failure_probability: float, seed: int) -> tuple[Floats, Floats]:
        """`count` equally plausible true means and standard deviations of ln(strength factor).

        σ = s·√(ν/χ²), or is drawn from the posterior, and given σ, μ is normal with variance σ²/n
        (Dekker 2.7, 2.8). The pairs are stratified on the strength at `failure_probability`,
        weakest first: pair i stands at the (i + ½)/count quantile of μ + σ·z, so that a small count
        is already precise. Under a classical method μ is then moved so that this strength is
        `factor` at confidence 1 − (i + ½)/count. AGARD's σ is s, as its formula assumes.
        """
        z = -_score("failure_probability", failure_probability)
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"the bootstrap count must be a whole number from 1 up, not {count!r}")
        first, second = normal_pairs(seed, count * _LEAST_POINTS_PER_STRATUM)
        sigma = self._scatter().at(first)
        mu = sigma * second / math.sqrt(self._worth)
        order = np.argsort(mu - z * sigma)
        middles = order[(2 * np.arange(count) + 1) * len(order) // (2 * count)]
        mu, sigma = mu[middles], sigma[middles]
        if self.method == "agard":
            sigma = np.full(count, self._deviation)
        if self.method != "bayes":
            levels = (np.arange(count) + 0.5) / count
            mu = z * sigma - self._deviation * self._multipliers(z, levels)[::-1]
        return _LN10 * (self.mean10 + mu), _LN10 * sigma

    def _multipliers(self, z: float, levels: Floats) -> Floats:
        """The method's k at each of many rising confidence `levels`."""
        sample = self._worth, self._freedom
        if self.method not in ("exact", "esdu"):
            return MULTIPLIERS[self.method](z, levels, *sample)
        if len(levels) <= _EXACT_NODES:
            multipliers = exact(z, levels, *sample)
        else:
            scores = special.ndtri(levels)
            nodes = np.linspace(scores[0], scores[-1], _EXACT_NODES)
            known = np.arcsinh(exact(z, special.ndtr(nodes), *sample))
            multipliers = np.sinh(interpolate.CubicSpline(nodes, known)(scores))
        if self.method == "esdu":
            # Past the formula's pole the exact limit stands in, but never for a stronger part.
            holds = esdu_holds(levels, self._freedom)
            multipliers[holds] = esdu(z, levels[holds], *sample)
        return np.maximum.accumulate(multipliers)

    def _scatter(self) -> Scatter:
        if self.method != "bayes":
            return Scatter.observed(self._deviation, self._freedom)
        prior = (self.prior or APPROXIMATE_PRIOR).scatter()
        return prior if self.sigma10 is None else prior.updated(self.sigma10, self._freedom)

    @property
    def _deviation(self) -> float:
        assert self.sigma10 is not None, "only the Bayesian method goes without"
        return self.sigma10

    @property
    def _freedom(self) -> float:
        return self.freedom or self.tests - 1

    @property
    def _worth(self) -> float:
        # An untested curve is taken to be as good as one test.
        return self.effective_tests or max(self.tests, 1)


def _score(name: str, probability: float) -> float:
    if not 0 < probability < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {probability!r}")
    return float(special.ndtri(probability))
