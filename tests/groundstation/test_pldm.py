"""The estimators against brute force, closed forms and each other."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from groundstation.models.distributions import SCORES
from groundstation.pldm import fast
from groundstation.pldm.curves import CurveCounter, StrengthGrid
from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.quantile import estimate
from groundstation.pldm.subset import bootstrap_quantile
from groundstation.pldm.target import Target
from groundstation.strength import Strength
from onboard.frames import predict_flight

#: So many tests that the strength distribution is as good as known.
KNOWN = 10**6


def case(toy, frames=30, index=0, errors=lambda errors: errors):
    component = toy.bundle.manifest.components[index]
    model = LoadModel(component, errors(toy.model.errors[component.name]))
    predicted = predict_flight(toy.bundle, toy.samples[0][: 10 * frames])[0].loads[:, index]
    return model, model.stretch(predicted, np.array([frames]))


def weak(model, factor=0.45):
    """The part at this share of its strength, so that it takes damage with little scatter."""
    curve = model.curve
    curve = dataclasses.replace(
        curve, ultimate=factor * curve.ultimate, endurance=factor * curve.endurance
    )
    component = dataclasses.replace(model.component, curve=curve, load_limits=(-300, 700))
    return LoadModel(component, model.errors)


def heavy_tailed(errors):
    """Student's t with three degrees of freedom in the middle of every frame."""
    levels = errors.quantities[0]
    table = 4 * np.sign(SCORES) * stats.t(3).isf(stats.norm.sf(np.abs(SCORES)))
    middle = dataclasses.replace(levels, quantiles=np.tile(0.25 * table, (len(levels.levels), 1)))
    return dataclasses.replace(errors, quantities=(middle, *errors.quantities[1:]))


def exact(errors):
    none = [dataclasses.replace(q, quantiles=0 * q.quantiles) for q in errors.quantities]
    return dataclasses.replace(errors, quantities=none, aircraft_covariance=np.zeros((3, 3)))


def draw(model, stretch, rng):
    return model.history(stretch, rng.normal(size=3), rng.normal(size=(stretch.draws, 3)))


def fast_damage(model, stretch, target, members=4):
    return fast.fast_estimate(StrengthGrid(model, target), [stretch] * members, target, seed=0)


def verdict(grid, stretches, target, histories):
    sample = fast.pilot_sample(grid, stretches, histories, 0)
    return fast.judge(sample, histories, grid, target, fast.PRECISION)


@pytest.mark.parametrize("index", [0, 1])
def test_one_pass_gives_the_damage_at_every_strength(toy, index):
    model, stretch = case(toy, 120, index)
    grid = StrengthGrid(model, Target(Strength(0.04, 7), 1e-6, 0.95))
    history = draw(model, stretch, np.random.default_rng(0))
    counted = [model.damage(history, factor) for factor in np.exp(grid.log_strengths)]
    np.testing.assert_allclose(CurveCounter(grid).whole(history), counted, rtol=0.03)


@pytest.mark.parametrize("scatter", [1, 0.5])
def test_without_load_errors_the_figure_is_that_of_the_working_curve(toy, scatter):
    model, stretch = case(toy, 120, errors=exact)
    target = Target(Strength(0.04, 7), 1e-6, 0.95, scatter)
    found = fast_damage(model, stretch, target, members=1)
    working = model.damage(draw(model, stretch, np.random.default_rng(0)), 0.42854**scatter)
    assert found.damage == pytest.approx(working, rel=0.02)
    assert found.strength_share > 0.99


@pytest.mark.parametrize("errors", [lambda errors: errors, heavy_tailed], ids=["fitted", "heavy"])
def test_both_estimators_agree_with_brute_force_at_one_in_a_thousand(toy, errors):
    model, stretch = case(toy, errors=errors)
    model, rng, sigma = weak(model), np.random.default_rng(0), 0.02
    brute = np.array(
        [
            model.damage(draw(model, stretch, rng), np.exp(sigma * rng.normal()))
            for _ in range(40000)
        ]
    )
    subset = [bootstrap_quantile(model, stretch, 0, sigma, 1e-3, rng, 500)[0] for _ in range(4)]
    found = fast_damage(model, stretch, Target(Strength(sigma / np.log(10), KNOWN), 1e-3, 0.5), 8)
    # Forty of the draws are expected beyond the quantile, give or take six.
    assert 20 < (brute > np.median(subset)).sum() < 70
    assert 20 < (brute > found.damage).sum() < 70


@pytest.mark.parametrize("errors", [lambda errors: errors, heavy_tailed], ids=["fitted", "heavy"])
def test_the_fast_estimator_agrees_with_subset_simulation_at_one_in_a_million(toy, errors):
    model, stretch = case(toy, errors=errors)
    model, rng, sigma = weak(model), np.random.default_rng(1), 0.02
    target = Target(Strength(sigma / np.log(10), KNOWN), 1e-6, 0.5)
    logs = np.log(
        [bootstrap_quantile(model, stretch, 0, sigma, 1e-6, rng, 400)[0] for _ in range(8)]
    )
    found = fast_damage(model, stretch, target, 8)
    error = np.hypot(found.monte_carlo_error, logs.std(ddof=1) / np.sqrt(8))
    assert abs(np.log(found.damage) - logs.mean()) < 3 * error + 0.02
    if errors is heavy_tailed:
        grid = StrengthGrid(model, target)
        pilot = verdict(grid, [stretch] * 8, target, 288)
        assert found.strength_share < 0.3
        assert pilot.found.damage < found.damage / 2
        assert pilot.distrust == "one rare load error could rule the damage"


def test_rare_errors_are_bounded_without_a_search_where_strength_rules(toy):
    model, stretch = case(toy, 120, errors=heavy_tailed)
    frames = (np.tile(a, (12, 1)) for a in (stretch.predicted, stretch.levels))
    stretch, target = Stretch(*frames, np.full(12, 120)), Target(Strength(0.04, 7), 1e-6, 0.95)
    grid = StrengthGrid(model, target)
    bounded = verdict(grid, [stretch] * 6, target, 288)
    plain = estimate(fast.pilot_sample(grid, [stretch] * 6, 288, 0), grid, target)
    assert not bounded.distrust
    assert bounded.found.damage > plain.damage
    sample = [fast.descend_member(grid, stretch, plain, target, 0, member) for member in (0, 1)]
    searched = estimate(sample, grid, target)
    assert -2 * searched.monte_carlo_error < bounded.found.damage / searched.damage - 1 < 0.03


@pytest.mark.parametrize("precision", [0.01, 0.002])
def test_the_precision_is_reached_and_added_on_the_safe_side(toy, precision):
    model, stretch = case(toy, 120, 1)
    frames = (np.tile(a, (5, 1)) for a in (stretch.predicted, stretch.levels))
    stretches = [Stretch(*frames, np.full(5, 120))] * 3
    grid = StrengthGrid(model, target := Target(Strength(0.03, 6), 1e-6, 0.95))
    reference = verdict(grid, stretches, target, 9000).found.damage
    found = [fast.fast_estimate(grid, stretches, target, seed, precision) for seed in range(1, 13)]
    assert max(each.monte_carlo_error for each in found) <= precision
    assert np.sqrt(np.mean([(each.damage / reference - 1) ** 2 for each in found])) < precision
    safe = [fast.on_the_safe_side(each, precision).damage / reference for each in found]
    assert sum(ratio >= 1 for ratio in safe) >= 10
    assert np.mean(safe) == pytest.approx(1 + precision, abs=precision / 2)


def test_importance_sampling_meets_quadrature_where_the_aircraft_s_bias_rules(toy):
    def biased(errors):
        covariance = np.outer(*[[0.0, 3.0, 3.0]] * 2)
        return dataclasses.replace(exact(errors), aircraft_covariance=covariance)

    model, stretch = case(toy, 120, 1, biased)
    target = Target(Strength(0.01, KNOWN), 1e-6, 0.5)
    grid = StrengthGrid(model, target)
    found = estimate(fast.pilot_sample(grid, [stretch] * 4, 192, 0), grid, target)
    scores, zeros = np.linspace(-3, 7, 201), np.zeros((stretch.draws, 3))
    histories = [model.history(stretch, z * model.harmful_direction, zeros) for z in scores]
    strengths = np.linspace(-0.25, 0.2, 91)
    damage = np.log([[model.damage(h, np.exp(s)) for s in strengths] for h in histories])
    critical = np.array([np.interp(-np.log(found.damage), -row, strengths) for row in damage])
    probability = stats.norm.pdf(scores) @ stats.norm.cdf(critical / (0.01 * np.log(10))) * 0.05
    assert found.strength_share < 0.8
    assert 0.5e-6 < probability < 1.5e-6
