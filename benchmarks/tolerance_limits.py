"""How often tolerance limits keep their promise: `python benchmarks/tolerance_limits.py`.

Each figure is the percentage of simulated test programmes whose limit lies below the true 1e-6
quantile of strength, for a stated confidence of 95 %.
"""

import argparse
import math

import numpy as np
from scipy import special

from groundstation.strength import Strength, fit_curve
from groundstation.strength.prior import APPROXIMATE_PRIOR
from groundstation.strength.shapes import log_amplitude
from groundstation.strength.specimens import Specimens
from groundstation.strength.tolerance import MULTIPLIERS
from kernels import BasquinCurve, DamageLaw, WeibullCurve
from onboard.shell.console import add_seed, table, whole_number
from onboard.shell.errors import InputError

Z = -special.ndtri(1e-6)
SIZES = (2, 3, 4, 6, 8, 11, 16, 100)
#: Dekker 2018, Table 3-2, from 1,000 programmes a cell.
PUBLISHED = {
    "wald-wolfowitz": (96, 96, 96, 95, 95, 96, 97, 96),
    "esdu": (4, 97, 95, 94, 93, 94, 95, 94),
    "agard": (45, 50, 53, 56, 59, 59, 60, 63),
    "bootstrap": (96, 95, 95, 94, 93, 94, 95, 94),
}
WEIBULL = WeibullCurve(ultimate=2000, endurance=200, alpha=4.5, beta=2.6)
BASQUIN = BasquinCurve(
    ultimate=2000, knee_amplitude=200, knee_cycles=1e7, slope=6, below_knee="same"
)
#: The true curve, what the fit is given of it, the number of tests, and where they are stopped.
PROGRAMMES = (
    (BASQUIN, (), 8, 1e9),
    (BASQUIN, (), 12, 5e6),
    (BASQUIN, (), 30, 2e6),
    (WEIBULL, ("ultimate", "alpha", "beta"), 6, 1e7),
    (WEIBULL, ("ultimate",), 12, 1e7),
    (WEIBULL, ("ultimate",), 30, 1e7),
    (WEIBULL, (), 16, 1e7),
)
LIVES = np.array([1e5, 1e6, 1e7, 1e9])


def samples(rng, sigma10, tests, count):
    """The mean and standard deviation of `count` programmes."""
    mean = sigma10 * rng.normal(size=count) / math.sqrt(tests)
    return mean, sigma10 * np.sqrt(rng.chisquare(tests - 1, count) / (tests - 1))


def classical_coverage(method, tests, rng, count=200_000):
    # The bare formula, since `Strength` refuses ESDU's below four tests.
    multiplier = MULTIPLIERS[method](Z, np.array([0.95]), tests, tests - 1)
    mean, deviation = samples(rng, 0.015, tests, count)
    return 100 * np.mean(mean - multiplier * deviation <= -Z * 0.015)


def bayesian_coverage(sigma10, tests, rng):
    """For parts of the true scatters `sigma10`, under the built-in prior."""
    mean, deviation = samples(rng, sigma10, tests, len(sigma10))
    nodes = np.geomspace(deviation.min(), deviation.max(), 40)
    limits = [math.log10(Strength(node, tests, "bayes").factor()) for node in nodes]
    return 100 * np.mean(mean + np.interp(deviation, nodes, limits) <= -Z * sigma10)


def prior_scatters(rng, count):
    prior = APPROXIMATE_PRIOR
    chosen = rng.integers(len(prior.tests), size=count)
    freedom = np.array(prior.tests)[chosen] - 1
    return np.array(prior.sigma10)[chosen] * np.sqrt(freedom / rng.chisquare(freedom))


def made_up_tests(curve, tests, stop, rng, sigma10=0.04):
    """Tests at loads that the mean part bears for 3e4 to 1e7 cycles, stopped at `stop`."""
    amplitudes = np.exp(log_amplitude(curve, np.geomspace(3e4, 1e7, tests)))
    relative = amplitudes / 10 ** rng.normal(0, sigma10, tests)
    cycles = 1 / np.maximum(DamageLaw(curve).damage(2 * relative, np.zeros(tests)), 1e-300)
    return Specimens(amplitudes, np.minimum(cycles, stop), cycles < stop)


def fitted_coverage(curve, given, tests, stop, rng, count):
    """The share of run-outs, and the coverage at `LIVES`: as built, and with all tests counted."""
    truth = log_amplitude(curve, LIVES) - Z * 0.04 * math.log(10)
    run_outs, covered = [], []
    for _ in range(count):
        specimens = made_up_tests(curve, tests, stop, rng)
        try:
            fit = fit_curve(specimens, curve.model, **{key: getattr(curve, key) for key in given})
        except InputError:  # a refusal promises nothing
            continue
        factors = [[fit.strength().factor()], [Strength(fit.likeliest_sigma10, tests).factor()]]
        covered.append(log_amplitude(fit.curve, LIVES) + np.log(factors) <= truth)
        run_outs.append(1 - specimens.failed.mean())
    return len(covered), 100 * np.mean(run_outs), *(100 * np.mean(covered, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=whole_number(1), default=200, help="fits for each row")
    add_seed(parser)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)

    rows = []
    for method in MULTIPLIERS:
        cells = [f"{classical_coverage(method, tests, rng):.1f}" for tests in SIZES]
        if method in PUBLISHED:
            cells = [f"{a} ({b})" for a, b in zip(cells, PUBLISHED[method], strict=True)]
        rows.append([method, *cells])
    scatters = {"from the prior": prior_scatters(rng, 200_000)}
    scatters |= {str(value): np.full(200_000, value) for value in (0.015, 0.04, 0.085)}
    for name, sigma10 in scatters.items():
        cells = [f"{bayesian_coverage(sigma10, tests, rng):.1f}" for tests in SIZES]
        rows.append([f"bayes, sigma10 {name}", *cells])
    print(table(["method (Table 3-2)", *map(str, SIZES)], rows), end="\n\n", flush=True)

    rows = []
    for curve, given, tests, stop in PROGRAMMES:
        fits, run_outs, built, naive = fitted_coverage(
            curve, given, tests, stop, rng, arguments.fits
        )
        cells = [f"{value:.0f}" for value in (run_outs, *built, naive[1])]
        rows.append([curve.model, ", ".join(given), tests, fits, *cells])
    lives = [f"{life:.0e}" for life in LIVES]
    print(table(["curve", "given", "tests", "fits", "run-outs %", *lives, "naive"], rows, words=2))


if __name__ == "__main__":
    main()
