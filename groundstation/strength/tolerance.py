"""Classical one-sided tolerance limits of a normal population: the k of mean − k·s.

Each takes `z`, the standard normal value that the failure probability lies beyond, the
`confidence`, the number of `tests` that the mean is worth, and the degrees of `freedom` of s.
Equation numbers are those of Dekker 2018, *Reliability modelling for fatigue life prediction*.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from groundstation.strength.scatter import Scatter, normal_pairs
from kernels.arrays import Floats


def exact(z: float, confidence: Floats, tests: float, freedom: float) -> Floats:
    """k = t'(confidence; ν, z·√n) / √n, with the quantile t' of the non-central t distribution."""
    root = math.sqrt(tests)
    return stats.nct.ppf(confidence, freedom, z * root) / root


def wald_wolfowitz(z: float, confidence: Floats, tests: float, freedom: float) -> Floats:
    """Eq. 7.1: the upper limit of σ, with a mean that is one standard error too high."""
    return np.sqrt(freedom / special.chdtri(freedom, confidence)) * (z + 1 / math.sqrt(tests))


def esdu(z: float, confidence: Floats, tests: float, freedom: float) -> Floats:
    """Eq. 7.3 (ESDU 91041), which takes s as normal. It means nothing unless `esdu_holds`."""
    score = special.ndtri(confidence)
    rest = 1 - score**2 / (2 * freedom)
    return (z + score * np.sqrt(rest / tests + z**2 / (2 * freedom))) / rest


def esdu_holds(confidence: Floats, freedom: float) -> NDArray[np.bool_]:
    """Whether the confidence lies before the pole of eq. 7.3."""
    return special.ndtri(confidence) ** 2 < 2 * freedom


def agard(z: float, confidence: Floats, tests: float, freedom: float) -> Floats:
    """Eq. 7.4 (AGARD-AG-292), which takes s for the true σ."""
    return z + special.ndtri(confidence) / math.sqrt(tests)


def parametric_bootstrap(z: float, confidence: Floats, tests: float, freedom: float) -> Floats:
    """Eq. 7.6 to 7.8: independent draws of the mean and of σ, on one fixed set of Sobol points."""
    first, second = normal_pairs(0)
    sigma = Scatter.observed(1.0, freedom).at(first)
    scores = np.linspace(second.min(), second.max(), 513)
    student = np.arcsinh(special.stdtrit(freedom, special.ndtr(scores)))
    mean = np.sinh(np.interp(second, scores, student)) / math.sqrt(tests)
    return np.quantile(z * sigma - mean, confidence)


MULTIPLIERS: dict[str, Callable[[float, Floats, float, float], Floats]] = {
    "exact": exact,
    "wald-wolfowitz": wald_wolfowitz,
    "esdu": esdu,
    "agard": agard,
    "bootstrap": parametric_bootstrap,
}
