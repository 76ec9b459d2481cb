import numpy as np
import pytest
from scipy import special, stats

from groundstation.reliability import subset_quantile
from onboard.shell.errors import InputError


def linear(u):
    return u.sum(axis=1) / np.sqrt(u.shape[1])


def log_exceedance_of_maximum(value):
    return np.log(-np.expm1(200 * special.log_ndtr(value)))


@pytest.mark.parametrize("probability", [1e-6, 1e-3, 3e-5, 0.4])
@pytest.mark.parametrize(
    ("response", "dimension", "log_exceedance"),
    [
        (linear, 2, stats.norm.logsf),
        (linear, 1000, stats.norm.logsf),
        (lambda u: u.max(axis=1), 200, log_exceedance_of_maximum),
    ],
    ids=["linear-2", "linear-1000", "maximum-200"],
)
def test_unbiased_with_the_reported_scatter(response, dimension, log_exceedance, probability):
    rng, runs = np.random.default_rng(0), 120
    results = [subset_quantile(response, dimension, probability, rng) for _ in range(runs)]
    errors = log_exceedance(np.array([result.value for result in results])) - np.log(probability)
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(runs)
    assert 1 / 1.5 < errors.std() / np.mean([result.variation for result in results]) < 1.5


def test_tail_shows_each_coordinates_share():
    weights = np.r_[0.9, np.full(999, np.sqrt(0.19 / 999))]
    batches = []

    def response(u):
        batches.append(len(u))
        return u @ weights

    result = subset_quantile(response, 1000, 1e-6, np.random.default_rng(0), samples=1005)
    assert result.value == pytest.approx(4.753, abs=0.25)
    assert (result.tail @ weights >= result.value - 1e-12).all()
    assert result.tail[:, 0].mean() == pytest.approx(0.9 * 4.95, abs=0.4)
    assert result.evaluations == sum(batches)
    assert max(batches) == 100


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        (lambda u: np.zeros(len(u)), 0.0),
        (lambda u: np.minimum(u[:, 0], 2.0), 2.0),
        (lambda u: np.floor(2 * u[:, 0]) / 2, 4.5),
        (lambda u: np.maximum(u[:, 0], 2.0), 4.753),
        (lambda u: np.where(u[:, 0] > 3, np.inf, u[:, 0]), np.inf),
    ],
    ids=["constant", "ceiling", "stairs", "floor", "infinite"],
)
def test_plateaus(response, expected):
    rng = np.random.default_rng(0)
    results = [subset_quantile(response, 3, 1e-6, rng, samples=500) for _ in range(9)]
    assert np.median([result.value for result in results]) == pytest.approx(expected, abs=0.15)
    assert all(len(result.tail) > 0 for result in results)


def test_same_seed_same_result():
    first, again = (subset_quantile(linear, 5, 1e-4, np.random.default_rng(3)) for _ in range(2))
    assert first.value == again.value
    assert np.array_equal(first.tail, again.tail)


@pytest.mark.parametrize(
    "setting", [{"dimension": 0}, {"probability": 0}, {"samples": 5}, {"level_probability": 0.9}]
)
def test_bad_settings_are_named(setting):
    settings = {"dimension": 2, "probability": 1e-3} | setting
    with pytest.raises(InputError, match=next(iter(setting)).replace("_", ".")):
        subset_quantile(linear, rng=np.random.default_rng(0), **settings)


@pytest.mark.parametrize(
    ("response", "cause"), [(lambda u: u, "shape"), (lambda u: u[:, 0] * np.nan, "NaN")]
)
def test_a_faulty_response_is_refused(response, cause):
    with pytest.raises(ValueError, match=cause):
        subset_quantile(response, 2, 1e-3, np.random.default_rng(0))
