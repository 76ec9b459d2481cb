"""What goes into PLDM's figure: the drawn errors, and the sum of a whole run."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from groundstation.models.distributions import SCORES
from groundstation.models.error_model import ErrorLevels, ErrorModel
from groundstation.pldm import pldm, reprocessing
from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.histories import LoadModel
from groundstation.pldm.importance import JoinedHistories, sample_block
from groundstation.pldm.target import Target
from groundstation.strength import Strength
from onboard.frames import predict_flight
from onboard.loads import allowed, frames_damage
from onboard.manifest import InFrameSpectrum
from tests.plain_part import cycle, frames, plain_part


def gaussian_errors(spread):
    """A quarter of the variance lasts for a flight. The rest fades by half in a frame."""
    spreads = np.full(2, spread)
    levels = ErrorLevels(np.array([0.0, 1]), ("normal",) * 2, np.outer(spreads, SCORES), spreads)
    return ErrorModel(
        quantities=(levels,) * 3,
        flight_covariance=np.eye(3) / 4,
        frame_covariance=np.eye(3) * 3 / 4,
        persistence=np.full(3, 0.5),
        aircraft_mean=np.array([0.5, 0, 0]),
        aircraft_covariance=np.eye(3) * 4,
        aircraft_gradient=np.ones(3),
        spectrum=InFrameSpectrum((1.0,), (1.0,), 1.0),
    )


def test_drawn_errors_have_the_model_s_bias_spread_and_persistence():
    model, flights, length = LoadModel(plain_part(), gaussian_errors(3.0)), 8000, 4
    stretch = model.stretch(frames(flights * length, 100), np.full(flights, length))
    normals = np.random.default_rng(0).normal(size=(stretch.draws, 3))
    errors = model.history(stretch, np.array([1.0, 0, 0]), normals).middles.reshape(-1, length) / 3
    lags = np.abs(np.subtract.outer(range(length), range(length)))
    assert errors.mean() == pytest.approx(0.5 + 2, abs=0.03)
    np.testing.assert_allclose(np.cov(errors.T), 1 / 4 + 3 / 4 * 0.5**lags, atol=0.05)


def test_cycles_count_that_close_only_across_blocks():
    model = LoadModel(plain_part(), gaussian_errors(0.0))
    grid = StrengthGrid(model, Target(Strength(0.04, 7), 1e-6, 0.95))
    joined = JoinedHistories(grid, 1, 8, seed=0)
    for block, level in enumerate([100, -100] * 3 + [100]):
        stretch = model.stretch(frames(2, 0, middle=level), np.array([2]))
        joined.add(*sample_block([(grid, [stretch])], 8, 0, block))
    expected = 3 * cycle(100 / np.exp(grid.log_strengths))
    np.testing.assert_allclose(joined.sample()[0][0].curves[0], expected, rtol=0.02)


def test_without_load_errors_a_run_is_the_aircraft_s_count_with_the_precision_added(
    toy, tmp_path, monkeypatch
):
    errors = {
        name: dataclasses.replace(gaussian_errors(0.0), spectrum=fitted.spectrum)
        for name, fitted in toy.model.errors.items()
    }
    monkeypatch.setattr(reprocessing, "calibrated_errors", lambda *_: (errors, None))
    table = pd.read_csv(toy.flights[0])
    table["pressure"] += 0.04 * np.exp(-(((table.time - 40) / 8) ** 2))
    table.to_csv(tmp_path / "odd.csv", index=False)
    found = pldm(toy.path, [tmp_path / "odd.csv"], precision=0.05).components

    samples = toy.model.aircraft.read_flight(tmp_path / "odd.csv", with_loads=False).parameters
    predicted, doubt = predict_flight(toy.bundle, samples)
    assert doubt.outside_seconds > 1
    for index, component in enumerate(toy.bundle.manifest.components):
        part, spectrum = found[component.name], errors[component.name].spectrum
        counted = [
            frames_damage(component.law, spectrum, allowed(member, component))
            for member in predicted.members[:, index].swapaxes(0, 1)
        ]
        outside = doubt.outside_seconds / 3600 * component.design_damage_per_hour
        sampled = part.damage - outside - doubt.gap_damage(component)
        assert sampled == pytest.approx(1.05 * np.mean(counted), rel=0.02)
        assert part.share_from_strength > 0.99
        assert part.share_from_loads < 0.01
