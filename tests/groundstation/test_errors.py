import dataclasses

import numpy as np
import pytest
from scipy import signal, stats

from groundstation.models.distributions import SCORES, fit_distribution
from groundstation.models.error_model import fit_errors, fit_spectrum
from groundstation.models.measured import FrameLoads, frame_loads
from groundstation.pldm.histories import LoadModel
from kernels import DamageLaw


@pytest.mark.parametrize(
    ("law", "family"),
    [(stats.norm(3, 2), "gaussian"), (stats.genextreme(-0.1), "gev"), (stats.t(5), "pareto")],
)
def test_the_true_family_is_chosen_and_its_quantiles_found(law, family):
    fit = fit_distribution(law.rvs(20000, random_state=0), independent_share=1)
    assert fit.family == family
    assert (np.diff(fit.quantiles) > 0).all()
    scores = np.array([-2, 0, 2, 3])
    expected = law.ppf(stats.norm.cdf(scores))
    assert np.interp(scores, SCORES, fit.quantiles) == pytest.approx(expected, rel=0.08, abs=0.05)


def test_sampled_errors_have_the_spread_persistence_and_bias_of_the_fitted_ones(toy):
    rng, flights, frames = np.random.default_rng(0), 150, 400
    flight, start = np.repeat(range(flights), frames), np.tile(np.arange(frames) * 10, flights)
    predicted = rng.uniform([200, 40, 30], [300, 60, 50], (flights * frames, 3))
    noise = rng.multivariate_normal([0, 0, 0], [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], len(flight))
    noise = (
        signal.lfilter([0.8], [1, -0.6], noise, axis=0) + rng.normal(0, 0.5, (flights, 3))[flight]
    )
    errors = noise * predicted * 0.02
    cycles = np.array([[60.0, 250, 1, 0]])
    fitted = fit_errors(predicted, FrameLoads(predicted + errors, cycles), flight, start, 10)
    component = dataclasses.replace(
        toy.bundle.manifest.components[0],
        load_envelope=(0, 500),
        load_limits=(0, 500),
        extrapolation=None,
    )
    model = LoadModel(component, fitted)
    stretch = model.stretch(predicted, np.full(flights, frames))
    history = model.history(stretch, np.zeros(3), rng.normal(size=(stretch.draws, 3)))
    half = (history.curve[::3] - history.curve[1::3]) / 2
    sampled = np.column_stack([history.middles, half]) - predicted[:, :2]

    def statistics(e):
        high, by_flight = predicted[:, 0] > 280, e[:, 0].reshape(flights, -1).mean(axis=1)
        lagged = np.corrcoef(e[1:, 0], e[:-1, 0])[0, 1]
        return [
            e[high, 0].std(),
            e[~high, 0].std(),
            lagged,
            np.corrcoef(e.T)[0, 1],
            by_flight.std(),
        ]

    assert statistics(sampled) == pytest.approx(statistics(errors[:, :2]), rel=0.12)


@pytest.mark.parametrize("strength_factor", [0.3, 0.5, 0.8])
def test_the_spectrum_gives_in_frame_damage_at_every_strength(toy, strength_factor):
    aircraft = toy.model.aircraft
    load = aircraft.read_flight(toy.survey[0], with_loads=True).loads["force"]
    frames = frame_loads(load, np.arange(0, 1490, 10), aircraft.signals)
    spectrum, law = fit_spectrum(frames), DamageLaw(aircraft.components[1].curve, strength_factor)
    middle, half, activity = frames.quantities.T
    modelled = spectrum.damage(law, middle, activity) + law.damage(2 * half, middle) / 2
    assert modelled.sum() == pytest.approx(frames.damage(law).sum(), rel=0.05)


def test_a_bias_that_cancels_over_the_survey_is_still_charged(toy):
    errors, predicted = toy.model.errors["beam"], np.tile([200.0, 20.0, 15.0], (100, 1))
    spread = errors.spreads(predicted)
    steady, alternating = 0.3 * spread, 0.4 * spread * (-1) ** np.arange(100)[:, None]
    found = errors.with_aircraft_changes(predicted, np.array([steady, alternating]))
    np.testing.assert_allclose(found.aircraft_mean - errors.aircraft_mean, 0.4)
    np.testing.assert_allclose(found.aircraft_covariance - errors.aircraft_covariance, 0.09)
