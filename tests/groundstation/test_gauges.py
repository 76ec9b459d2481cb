"""Faults are planted in made-up loads, so their places and their sizes are known."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from groundstation.aircraft.configuration import read_aircraft
from groundstation.life import service_life
from groundstation.models.gauges import gauge_faults, screen_gauges
from groundstation.models.gauges.sampling import find_shortfall
from groundstation.recordings.flight import Flight, Load
from onboard.shell.errors import InputError
from onboard.signals import Signals
from tests.toy import CONFIGURATION, write_flights

SIGNALS = Signals(10, ("speed",))
TIME = np.arange(3000) / 10
EXAMPLE = Path(__file__).parents[2] / "examples" / "classic-life"


def slow(seed=0):
    """Five minutes at 10 Hz, from about 150 to 450."""
    rng = np.random.default_rng(seed)
    walk = gaussian_filter1d(rng.normal(size=len(TIME)), 12)
    return 300 + 50 * walk / walk.std() + rng.normal(0, 0.5, len(TIME))


def rotor(time):
    return (1000 + 300 * np.sin(0.21 * time)) * np.sin(2 * np.pi * 5.37 * time)


def flight(values, rate_hz=10, trusted=None):
    load = Load(np.arange(len(values)) / rate_hz, np.array(values), rate_hz, trusted)
    return Flight("a.csv", "", np.zeros((round(len(values) * 10 / rate_hz), 1)), {"force": load})


def screened(*arguments, **options):
    (kept,), warnings = screen_gauges([flight(*arguments, **options)], SIGNALS)
    return kept.loads["force"].values, " ".join(warnings)


def passes(values, *arguments, **options):
    kept, said = screened(values, *arguments, **options)
    return not said and np.array_equal(kept, values)


@pytest.mark.parametrize("marker", [-9999, 999.9, -999.25, 3.4e38, 0])
@pytest.mark.parametrize(("first", "length"), [(1234, 1), (1234, 4), (0, 1), (2998, 2)])
def test_a_marker_is_left_out_and_named(marker, first, length):
    values, rows = slow(), slice(first, first + length)
    values[rows] = marker
    kept, said = screened(values)
    assert np.array_equal(kept, np.delete(values, rows))
    assert said.startswith("a.csv: the load 'force'") and f"at {first / 10:g} s" in said


@pytest.mark.parametrize("run", [[500], [-500], [500] * 6, [600, -500], [700, 400, 900, 500]])
def test_a_spike_that_rules_the_damage_is_refused_unless_trusted(run):
    values = slow()
    values[1234 : 1234 + len(run)] += run
    with pytest.raises(InputError, match=r"a\.csv.*spikes.* at 123\.4 s"):
        screened(values)
    assert "spikes" in next(gauge_faults([flight(values)], SIGNALS))
    assert "spikes" not in screened(values, trusted=(-1000, 2000))[1]


def test_a_slight_spike_is_named_and_kept():
    values = slow()
    at = np.abs(values[100:-100] - 300).argmin() + 100
    values[at] += 100
    kept, said = screened(values)
    assert np.array_equal(kept, values) and f"at {at / 10:g} s" in said


@pytest.mark.parametrize(
    "shape",
    [
        np.exp(-np.arange(12) / 1.5),
        np.exp(-np.arange(30) / 5),
        np.exp(-np.arange(12) / 1.5)[::-1],
        np.sin(np.arange(1, 4) * np.pi / 4),
        np.sin(np.arange(1, 6) * np.pi / 6),
        np.exp(-np.arange(30) / 4) * np.cos(np.arange(30) * 0.3),
    ],
)
def test_a_snatch_load_stays(shape):
    values = slow()
    values[1234 : 1234 + len(shape)] += 450 * shape
    assert passes(values)


def test_a_spike_is_found_among_held_samples():
    values = np.repeat(slow(), 10)
    assert passes(values, 100)
    values[12340:12350] = -9999
    kept, said = screened(values, 100)
    assert np.array_equal(kept, values[values > 0]) and "at 123.4 s" in said


@pytest.mark.parametrize("ends", [(None, 370), (230, None)])
def test_a_clipped_gauge_is_refused_unless_trusted(ends):
    values, level = slow().clip(*ends), ends[0] or ends[1]
    first = TIME[values == level][0]
    with pytest.raises(InputError, match=rf"a\.csv.*clipped at {level}, first at {first:g} s"):
        screened(values)
    assert passes(values, trusted=(0, 500))


def test_clipping_is_seen_under_noise():
    values = slow().clip(None, 350) + np.random.default_rng(1).normal(0, 0.3, len(TIME))
    with pytest.raises(InputError, match="clipped"):
        screened(values)


@pytest.mark.parametrize(
    "values",
    [
        slow().round(),
        (slow() / 10).round(),
        (slow() - 250).clip(0),
        np.r_[np.full(600, 12.0), np.linspace(12, 300, 30), slow()],
        (100 * np.sin(TIME * 3.1)).round(),
        100 * np.sin(TIME * np.pi),
    ],
    ids=["rounded", "coarse", "slack", "on the ground", "steady vibration", "in step"],
)
def test_an_honest_load_passes(values):
    assert passes(values)


@pytest.mark.parametrize("samples", [5.13, 7.13, 12.13])
def test_the_loss_of_a_sine_is_that_of_its_missed_peaks(samples):
    # The nearest sample is up to half a step from each peak, evenly.
    kept = np.mean(np.cos(np.linspace(0, np.pi / samples, 1000)) ** 5)
    load = flight(np.sin(2 * np.pi * np.arange(5000) / samples)).loads["force"]
    assert find_shortfall([load], [None]).lost == pytest.approx(1 - kept, abs=0.025)


def test_a_vibration_needs_enough_samples():
    assert passes(rotor(np.arange(10_000) / 100), 100)
    with pytest.raises(InputError, match=r"a\.csv.*sampled at 10 Hz, too slowly.* at [\d.]+ s"):
        screened(rotor(TIME))
    assert "more slowly than the parameters" in screened(slow()[::2], 5)[1]


FILLINGS = {
    "held": lambda time, values: values[np.searchsorted(TIME, time + 1e-9) - 1],
    "straight": lambda time, values: np.interp(time, TIME, values),
    "spline": lambda time, values: CubicSpline(TIME, values)(time),
}


@pytest.mark.parametrize("rate_hz", [64, 100])
@pytest.mark.parametrize("way", FILLINGS)
def test_faster_rows_hide_no_slow_gauge(way, rate_hz):
    time = np.arange(100 * rate_hz) / rate_hz
    with pytest.raises(InputError, match=rf"at (10|9\.9).* rows at {rate_hz} Hz.*too slowly"):
        screened(FILLINGS[way](time, rotor(TIME)).round(2), rate_hz)
    assert passes(FILLINGS[way](time, slow()).round(2), rate_hz)


def test_the_toy_passes(tmp_path):
    (tmp_path / "toy.toml").write_text(CONFIGURATION)
    aircraft = read_aircraft(tmp_path / "toy.toml")
    flights = [aircraft.read_flight(path, True) for path in write_flights(tmp_path, range(3))]
    assert not screen_gauges(flights, aircraft.signals, aircraft.components)[1]


def test_the_kite_passes_until_a_fault_is_planted(public_data):
    aircraft = read_aircraft(public_data / "kite" / "aircraft.toml")
    flights = [aircraft.read_flight(p, True) for p in sorted(public_data.glob("kite/2*.csv"))]
    assert not screen_gauges(flights, aircraft.signals, aircraft.components)[1]
    ((name, load),) = flights[3].loads.items()

    def screen(values):
        faulty = replace(flights[3], loads={name: replace(load, values=values)})
        return screen_gauges([*flights[:3], faulty], aircraft.signals, aircraft.components)

    (warning,) = screen(np.where(np.arange(len(load.values)) == 500, -9999, load.values))[1]
    assert "0004.csv" in warning and "-9999 at 50 s" in warning
    with pytest.raises(InputError, match=r"0004\.csv.*clipped at 350"):
        screen(load.values.clip(None, 350))


def test_life_screens_and_refuses_as_training_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLE / "make_survey.py")
    paths = sorted(tmp_path.glob("survey-*.csv"))
    table = pd.read_csv(paths[0])

    def life(changed):
        changed.to_csv(paths[0], index=False)
        return service_life(EXAMPLE / "profile.toml", paths, simulation=False)

    sound = life(table)
    spiked = life(table.assign(link_force=table.link_force.mask(table.index == 500, -9999)))
    assert not sound.warnings and "-9999 at 10 s" in spiked.warnings[0]
    hours = [result.components["link"].analytical.hours for result in (sound, spiked)]
    assert hours[1] == pytest.approx(hours[0], rel=0.01)
    with pytest.raises(InputError, match=r"survey-1\.csv.*10 Hz, too slowly"):
        life(table[::5])
