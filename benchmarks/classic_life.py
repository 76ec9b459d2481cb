"""Both service life methods on the reference problem of Dekker 2018, section 2.6.2.

python benchmarks/classic_life.py known --sigma10 0.015 0.03 0.04 0.085
python benchmarks/classic_life.py small --repeats 200

The thesis gives its S-N-P curve only as a figure. This one is invented. A manoeuvre is as long as
makes the manoeuvres do 5 % of the damage, as they do there.
"""

import argparse
import dataclasses
import math

import numpy as np
from joblib import Parallel, delayed
from scipy import special

from groundstation.life.curves import scores_down_to
from groundstation.life.scatter import fit_scatter
from groundstation.life.simulation import bootstrap, simulate_curve
from groundstation.life.spectrum import DesignSpectrum, LoadTests
from groundstation.pldm.target import Target
from groundstation.strength import Strength
from kernels import DamageLaw, WeibullCurve
from kernels.ground.row_damage import row_damage
from onboard.shell.console import table

REGIMES, TERMS, SEQUENCE, PROBABILITY, CONFIDENCE = 15, 5, 150, 1e-3, 0.95
TIME = np.linspace(0, 2 * np.pi, 150, dtype=np.float32)


class ReferenceProblem:
    """Eq. 2.24 to 2.26. Each term has its own distributions. The sequence is flown hourly."""

    def __init__(self, seed: int, sigma10: float) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.sigma = sigma10 * math.log(10)
        # Amplitude, frequency, phase and offset.
        self.means = rng.normal(size=(REGIMES, TERMS, 1, 4)) * [45, 45, 0.2 * np.pi, 0]
        self.means[..., 3] = 2.7 * rng.uniform(-10, 10, (REGIMES, TERMS, 1))
        self.deviations = np.abs(rng.normal(size=(REGIMES, TERMS, 1, 4)) * [0.4, 1.5, 1.2, 1.4])
        self.order = rng.integers(REGIMES, size=SEQUENCE)
        self.shares = np.bincount(self.order, minlength=REGIMES) / SEQUENCE
        self.curve = WeibullCurve(ultimate=3000, endurance=250, alpha=4.5, beta=2.6)
        self.hours = 1.0
        spectrum, factor = self.survey(200, rng), math.exp(self.sigma * special.ndtri(PROBABILITY))
        self.hours = (
            19 * spectrum.manoeuvre_rates(factor).sum() / spectrum.mean_sequence_rate(factor)
        )

    def signals(self, regime: int, count: int, rng: np.random.Generator) -> np.ndarray:
        drawn = rng.normal(self.means[regime], self.deviations[regime], (count, TERMS, 1, 4))
        amplitude, frequency, phase, offset = np.moveaxis(drawn.astype(np.float32), -1, 0)
        return (amplitude * np.sin(frequency * TIME + phase) + offset).sum(axis=1).astype(float)

    def survey(self, tests: int, rng: np.random.Generator) -> DesignSpectrum:
        hours = [self.hours] * tests
        found = [LoadTests.of(self.signals(r, tests, rng), hours) for r in range(REGIMES)]
        return DesignSpectrum(self.curve, tuple(found), self.shares, ((1.0, self.order),))

    def truth(self, lives: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Damage rates from the signals themselves, falling, and the probability of each or worse.

        Strength is drawn two deviations low and weighted back.
        """
        scores, rates, law = rng.normal(-2, 1.3, lives), [], DamageLaw(self.curve)
        for factors in np.array_split(np.exp(self.sigma * scores), lives // 2000):
            signals = [self.signals(r, len(factors), rng) for r in range(REGIMES)]
            inside = self.shares @ [row_damage(law, s, factors, repeating=False) for s in signals]
            highs, lows = (
                np.column_stack([f(s, axis=1) for s in signals]) for f in (np.max, np.min)
            )
            sequence = np.stack([highs, lows, highs], axis=2)[:, self.order].reshape(
                len(factors), -1
            )
            rates.extend(inside / self.hours + row_damage(law, sequence, factors, repeating=True))
        weights = 1.3 * np.exp(((scores + 2) / 1.3) ** 2 / 2 - scores**2 / 2) / lives
        order = np.argsort(rates)[::-1]
        return np.array(rates)[order], weights[order].cumsum()


def known(seed: int, sigma10: float, lives: int, tests: int) -> tuple[float, float]:
    """The simulated failure probability at the true life, and the true one at the analytical."""
    problem = ReferenceProblem(seed, sigma10)
    rates, beyond = problem.truth(lives, problem.rng)
    spectrum, scores = problem.survey(tests, problem.rng), scores_down_to(PROBABILITY)
    factor = math.exp(problem.sigma * special.ndtri(PROBABILITY))
    scatter = fit_scatter(spectrum, factor)
    curve = simulate_curve(spectrum, scatter, (0, problem.sigma), scores, problem.rng, 10 * tests)
    return (
        curve.failure_probability(1 / np.interp(PROBABILITY, beyond, rates)),
        float(np.interp(-spectrum.analytical_rate(factor), -rates, beyond)),
    )


def small_sample(problem: ReferenceProblem, repeat: int) -> list[float]:
    """Damage rates from 7 fatigue tests and 15 load tests a manoeuvre: analytical with the thesis's
    tolerance limit and with the exact one, and simulated.
    """
    rng = np.random.default_rng([1, repeat])
    tests = rng.normal(0, problem.sigma / math.log(10), 7)
    strength = Strength(tests.std(ddof=1), len(tests), mean10=tests.mean())
    spectrum, target = problem.survey(15, rng), Target(strength, PROBABILITY, CONFIDENCE)
    scatter = fit_scatter(spectrum, target.working_factor)
    found = bootstrap(spectrum, scatter, target, scores_down_to(PROBABILITY), repeat)
    wald = dataclasses.replace(strength, method="wald-wolfowitz").factor(PROBABILITY, CONFIDENCE)
    analytical = map(spectrum.analytical_rate, (wald, target.working_factor))
    return [*analytical, 1 / found.curve(CONFIDENCE).hours(PROBABILITY)]


def conservative(seed: int, sigma10: float, lives: int, repeats: int) -> list[float]:
    problem = ReferenceProblem(seed, sigma10)
    rates, beyond = problem.truth(lives, problem.rng)
    found = Parallel(-1)(delayed(small_sample)(problem, repeat) for repeat in range(repeats))
    lives_over_true = np.interp(PROBABILITY, beyond, rates) / np.array(found)
    return [*(100 * (lives_over_true <= 1).mean(axis=0)), *np.median(lives_over_true, axis=0)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["known", "small"])
    parser.add_argument("--sigma10", type=float, nargs="+", default=[0.04])
    parser.add_argument("--problems", type=int, nargs="+", default=[0], help="their seeds")
    parser.add_argument("--lives", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    cases = [(seed, sigma10) for seed in arguments.problems for sigma10 in arguments.sigma10]
    if arguments.study == "known":
        header = ["simulated P at the true life", "true P at the analytical life"]
        rows = Parallel(-1)(delayed(known)(*case, arguments.lives, 10_000) for case in cases)
    else:
        methods = ("Wald-Wolfowitz", "exact", "simulated")
        header = [
            f"{name}, {what}" for what in ("% conservative", "life / true") for name in methods
        ]
        rows = [conservative(*case, arguments.lives, arguments.repeats) for case in cases]
    print(table(["problem", "σ10", *header], [(*c, *r) for c, r in zip(cases, rows, strict=True)]))
