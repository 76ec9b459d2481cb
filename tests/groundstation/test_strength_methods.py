import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks import tolerance_limits as simulation
from groundstation.strength import Prior, Strength
from groundstation.strength.lognormal import METHODS
from groundstation.strength.prior import read_prior
from onboard.shell.errors import InputError

Z = stats.norm.ppf(1e-6)


@pytest.mark.parametrize("method", simulation.PUBLISHED)
def test_table_3_2(method):
    rng = np.random.default_rng(0)
    for tests, published in zip(simulation.SIZES, simulation.PUBLISHED[method], strict=True):
        if (method, tests) == ("esdu", 2):  # past the formula's pole
            continue
        found = simulation.classical_coverage(method, tests, rng, 50_000)
        # Three standard errors of the table's 1,000 programmes, and its rounding.
        assert abs(found - published) < 3 * math.sqrt(found * (100 - found) / 1000) + 0.5


def test_wald_wolfowitz_reference_factor():
    assert Strength(0.04, 7, "wald-wolfowitz").factor() == pytest.approx(0.40443, abs=5e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tests", [4, 25])
def test_bootstrap_meets_the_factor(method, tests):
    strength = Strength(0.04, tests, method, freedom=3, effective_tests=2.5, mean10=-0.1)
    mu, sigma = strength.bootstrap(1010, 1e-6, 3)
    weak = mu + sigma * Z
    assert np.all(np.diff(weak) >= -1e-9)
    assert np.all(sigma > 0)
    for index, confidence in ((50, 0.95), (252, 0.75)):
        expected = math.log(strength.factor(1e-6, confidence))
        assert weak[index] == pytest.approx(expected, rel=3e-3 if method == "bayes" else 1e-5)


def test_a_prior_of_one_programme_pools_its_squares_with_the_tests():
    found = Strength(0.03, 5, "bayes", Prior((0.06,), (8,))).factor()
    pooled = math.sqrt((4 * 0.03**2 + 7 * 0.06**2) / 11)
    multiplier = stats.nct.ppf(0.95, 11, -Z * math.sqrt(5)) / math.sqrt(5)
    assert found == pytest.approx(10 ** (-multiplier * pooled), rel=1e-4)


def test_posterior_against_quadrature_of_bayes_theorem():
    prior = Prior((0.02, 0.07), (9, 4), (3, 1))
    limit = math.log10(Strength(0.035, 3, "bayes", prior).factor())
    sigma = np.geomspace(1e-3, 10, 20_000)
    density = sum(
        weight * stats.chi2.pdf((n - 1) * (s / sigma) ** 2, n - 1) * (n - 1) * s**2 / sigma**3
        for s, n, weight in zip(prior.sigma10, prior.tests, prior.weights, strict=True)
    )
    density *= stats.chi.pdf(0.035, 2, scale=sigma / math.sqrt(2))
    stronger = stats.norm.sf(limit, Z * sigma, sigma / math.sqrt(3))
    share = integrate.simpson(density * stronger, x=sigma) / integrate.simpson(density, x=sigma)
    assert share == pytest.approx(0.95, abs=1e-4)


def test_the_approximate_prior_meets_the_printed_figures():
    untested = Strength(None, 0, "bayes")
    sigma10 = untested.bootstrap(8000, 1e-6, 0)[1] / math.log(10)
    assert np.mean(sigma10 < 0.027) == pytest.approx(0.35, abs=0.01)
    assert np.mean(sigma10 > 0.1) == pytest.approx(0.05, abs=0.005)
    assert np.mean(sigma10 < 0.01) < 0.03
    assert untested.factor() == pytest.approx(1 / 3, abs=0.02)


def test_bayes_keeps_its_promise_over_parts_drawn_from_its_prior():
    rng = np.random.default_rng(1)
    found = simulation.bayesian_coverage(simulation.prior_scatters(rng, 100_000), 3, rng)
    assert found == pytest.approx(95, abs=0.4)


def test_strength_is_a_value():
    strength = Strength(0.04, 3, "bayes", Prior([0.03, 0.05], [5, 6]))
    assert {strength} == {pickle.loads(pickle.dumps(strength))}


def test_a_prior_leaves_out_small_programmes(tmp_path):
    path = tmp_path / "earlier.csv"
    path.write_text("sigma10,tests,weight\n0.03,6,2\n0.001,2,1\n0.05,4,1\n")
    prior, left_out = read_prior(path)
    assert (prior.sigma10, prior.tests, prior.weights) == ((0.03, 0.05), (6, 4), (2, 1))
    assert left_out == 1
    path.write_text("sigma10,tests\n0.03,6\n4,6\n")
    with pytest.raises(InputError, match="line 3, column 'sigma10'"):
        read_prior(path)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Strength(0.04, 3, "esdu").factor(), "ESDU"),
        (lambda: Strength(0.04, 4, "esdu").factor(confidence=0.999), "ESDU"),
        (lambda: Strength(0.04, 7, "bays"), "did you mean 'bayes'"),
        (lambda: Strength(0.04, 1, "bayes"), "without sigma10"),
        (lambda: Strength(None, 3, "bayes"), "missing"),
        (lambda: Strength(0.04, 7, prior=Prior((0.03,), (5,))), "needs the method"),
        (lambda: Strength(0.04, 7, freedom=7), "freedom"),
        (lambda: Prior((0.03, 0.04), (5,)), "as many tests"),
    ],
)
def test_bad_methods_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
