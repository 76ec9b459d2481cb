import json
import math

import numpy as np
import pytest
from scipy import stats

from groundstation.cli import main
from groundstation.strength import Strength
from onboard.shell.errors import InputError


@pytest.mark.parametrize(
    ("tests", "sigma10", "probability", "factor"),
    [(7, 0.04, 1e-6, 0.42854), (4, 0.04, 1e-6, 0.27528), (11, 0.025, 1e-3, 0.74832)],
)
def test_reference_factors(tests, sigma10, probability, factor):
    assert Strength(sigma10, tests).factor(probability) == pytest.approx(factor, abs=5e-6)


@pytest.mark.parametrize(("tests", "probability", "confidence"), [(3, 1e-6, 0.95), (12, 0.01, 0.8)])
def test_factor_covers_the_true_quantile_in_simulated_campaigns(tests, probability, confidence):
    results = np.random.default_rng(0).normal(0, 0.05, (200_000, tests))
    multiplier = math.log10(Strength(0.01, tests).factor(probability, confidence)) / 0.01
    limits = results.mean(axis=1) + multiplier * results.std(axis=1, ddof=1)
    covered = limits <= 0.05 * stats.norm.ppf(probability)
    assert covered.mean() == pytest.approx(confidence, abs=0.003)


@pytest.mark.parametrize(("tests", "seed"), [(4, 0), (7, 1), (30, 2)])
def test_ten_bootstrap_pairs_meet_the_exact_factors(tests, seed):
    strength = Strength(0.04, tests)
    mu, sigma = strength.bootstrap(10, 1e-6, seed)
    exact = [strength.factor(1e-6, confidence) for confidence in np.linspace(0.95, 0.05, 10)]
    assert np.exp(mu + sigma * stats.norm.ppf(1e-6)) == pytest.approx(exact, rel=2e-3)


def test_bootstrap_has_the_student_and_chi_squared_margins():
    mu, sigma = Strength(0.04, 7).bootstrap(4000, 1e-6, 0)
    s = 0.04 * math.log(10)
    assert stats.kstest(mu * math.sqrt(7) / s, stats.t(6).cdf).statistic < 0.03
    assert stats.kstest(6 * (s / sigma) ** 2, stats.chi2(6).cdf).statistic < 0.03


def test_bootstrap_follows_its_seed():
    first, again, other = (Strength(0.04, 7).bootstrap(5, 1e-6, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Strength(math.nan, 7), "sigma10"),
        (lambda: Strength(0.04, 1), "tests"),
        (lambda: Strength(0.04, 6.5), "tests"),
        (lambda: Strength(0.04, 7).factor(0), "failure_probability"),
        (lambda: Strength(0.04, 7).factor(confidence=95), "confidence"),
        (lambda: Strength(40, 2).factor(), "no strength"),
        (lambda: Strength(0.04, 7).bootstrap(0, 1e-6, 0), "count"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_command(capsys):
    assert main(["strength", "--sigma10", "0.04", "--tests", "7"]) == 0
    assert "0.42854" in capsys.readouterr().out
    options = ["--sigma10", "0.025", "--tests", "11", "--failure-probability", "1e-3", "--json"]
    assert main(["strength", *options]) == 0
    assert json.loads(capsys.readouterr().out)["factor"] == pytest.approx(0.74832, abs=5e-6)
