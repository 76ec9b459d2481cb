"""The calibration of the margin, on a survey whose every damage is known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from groundstation.models.measured import FrameLoads
from groundstation.pldm.target import Target
from groundstation.strength import Strength
from groundstation.training import margin
from groundstation.training.survey import Survey
from tests.plain_part import cycle, frames, plain_part

FOLDS, FRAMES = 6, 60


def fold(deviations):
    """Every frame is predicted at ±100, and reaches 2 higher and 4 lower."""
    return FRAMES * cycle(100 + 3 * deviations)


@pytest.fixture
def calibrate(monkeypatch):
    """With given figures of PLDM. `gentle` is its rate in gentle flying over that in all."""
    size, flights = FOLDS * FRAMES, np.arange(FOLDS)
    survey = Survey(
        flights=(),
        flight_folds=flights,
        features=np.empty((size, 0)),
        flight=flights.repeat(FRAMES),
        start=np.arange(size),
        flown=np.ones(size, dtype=bool),
        loads={"force": FrameLoads(frames(size, 103, middle=-1), np.empty((0, 4)))},
    )
    none = np.zeros(size)
    fit = SimpleNamespace(
        unseen_loads=frames(size, 100), unseen_probability=none, unseen_damage=none
    )

    def run(measured, pldm, gentle=1.0, growth=0.0):
        measured, pldm = (np.full(FOLDS, damage) for damage in (measured, pldm))

        def pldm_figures(component, fit, survey, groups, target, seed):
            return np.r_[pldm, gentle * pldm.mean() * len(groups[-1]) / FRAMES]

        monkeypatch.setattr(margin, "pldm_figures", pldm_figures)
        target = Target(Strength(0.04, 7), 1e-6, 0.95)
        return margin.calibrate_margin(plain_part(), fit, survey, measured, target, growth, 0)

    return run


@pytest.mark.parametrize(
    ("measured", "pldm", "deviations", "factor"),
    [
        (1.5, 0.5, 1.5, 1),
        (0.5, 1.5, 1.5, 1),
        (-2, -1, 0, 1),
        (5, 1, 3, (115 / 109) ** 4),
        (1, 5, 3, (115 / 109) ** 4),
    ],
)
def test_the_extremes_widen_to_the_higher_damage_and_the_factor_does_the_rest(
    calibrate, measured, pldm, deviations, factor
):
    result = calibrate(fold(measured), fold(pldm))
    found = result.component.margin
    widths = found.maximum.at(100), found.minimum.at(-100)
    assert widths == pytest.approx((2 * deviations, 4 * deviations), abs=0.01)
    assert found.factor == pytest.approx(factor, rel=1e-3)
    assert result.onboard == pytest.approx(fold(max(measured, pldm, 0)), rel=1e-3)
    assert result.pldm == pytest.approx(fold(pldm))


@pytest.mark.parametrize(("scattered", "confidence"), [("measured", 0.95), ("pldm", 0.9)])
def test_scatter_between_folds_costs_the_textbook_s_prediction_limit(
    calibrate, scattered, confidence
):
    logs = np.array([0.03, -0.02, 0.01, -0.04, 0.0, 0.02])
    damages = {"measured": fold(-9), "pldm": fold(-9), scattered: fold(1) * np.exp(logs)}
    limit = stats.t.ppf(confidence, FOLDS - 1) * logs.std(ddof=1) * np.sqrt(1 + 1 / FOLDS)
    assert calibrate(**damages).onboard == pytest.approx(fold(1) * np.exp(limit), rel=1e-3)


@pytest.mark.parametrize(("gentle", "factor"), [(0.5, 1), (1.05, 1.05), (3, 1.08)])
def test_gentle_flying_raises_the_factor_within_bounds(calibrate, gentle, factor):
    assert calibrate(fold(0), fold(1), gentle).onboard == pytest.approx(factor * fold(1), rel=1e-3)


def test_the_widening_grows_beyond_the_supported_loads(calibrate):
    found = calibrate(fold(1), fold(1), growth=0.1).component.margin
    assert found.maximum.at([200, 250, 300]) == pytest.approx([2, 7, 12], rel=2e-3)
    assert found.minimum.at([-200, -250, -300]) == pytest.approx([4, 9, 14], rel=2e-3)


@pytest.mark.parametrize("folds", [4, 10])
def test_a_new_fold_is_covered_as_often_as_is_stated(folds):
    truths = np.random.default_rng(0).lognormal(0.5, 0.1, (2000, folds))
    factors = [margin._covering_factor(row, np.ones(folds), 0.95) for row in truths]
    assert stats.norm.cdf(np.log(factors), 0.5, 0.1).mean() == pytest.approx(0.95, abs=0.006)


def test_folds_with_little_or_no_damage_decide_nothing():
    truths, figures = np.array([1.2, 1.2, 1.2, 1e-8, 0, 1]), np.array([1, 1, 1, 1e-12, 1, 0])
    assert margin._covering_factor(truths, figures, 0.95) == pytest.approx(1.2, rel=0.01)
    assert margin._covering_factor(0 * truths, figures, 0.95) == 1
