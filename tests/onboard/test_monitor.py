import dataclasses
import json

import numpy as np
import pytest

from groundstation.training.bursts import burst_steps
from groundstation.training.survey import build_survey
from onboard import Monitor
from onboard.doubt import Doubt

HOUR = 3600


def flown(bundle, *flights):
    monitor = Monitor(bundle)
    for samples in flights:
        monitor.feed(samples)
        monitor.end_flight()
    return monitor.damage


def spoilt(samples, rows, value=np.nan, column=slice(None)):
    samples = samples.copy()
    samples[rows, column] = value
    return samples


def test_any_chunking_and_any_restart_give_the_same_damage_which_never_falls(toy):
    rng = np.random.default_rng(0)
    flights = [spoilt(toy.samples[0], np.r_[50:65, 300:400]), toy.samples[1]]
    monitor, before = Monitor(toy.bundle), 0.0
    for samples in flights:
        for chunk in np.split(samples, np.sort(rng.integers(0, len(samples), 150))):
            monitor = Monitor(toy.bundle, json.loads(json.dumps(monitor.state())))
            monitor.feed(chunk)
            assert monitor.damage["beam"].total >= before
            before = monitor.damage["beam"].total
        monitor.end_flight()
    for name, damage in flown(toy.bundle, *flights).items():
        assert vars(monitor.damage[name]) == pytest.approx(vars(damage), rel=1e-11)


def test_the_residue_is_carried_across_flights(toy):
    whole = toy.samples[0][:1200]
    joined, split = flown(toy.bundle, whole), flown(toy.bundle, whole[:500], whole[500:])
    assert split["beam"].total == pytest.approx(joined["beam"].total, rel=1e-12)


def test_the_last_partial_frame_is_charged(toy):
    harshest = int(toy.samples[0][:, 0].argmax()) // 10 * 10
    short, longer = (flown(toy.bundle, toy.samples[0][: harshest + n])["rod"] for n in (10, 11))
    assert longer.in_frame > short.in_frame


def test_two_seconds_are_bridged_and_more_is_a_gap(toy):
    beam, clean = toy.bundle.manifest.components[0], flown(toy.bundle, toy.samples[0])["beam"]
    bridged = flown(toy.bundle, spoilt(toy.samples[0], slice(300, 320)))["beam"]
    assert bridged.gaps == pytest.approx(2 * beam.design_damage_per_hour / HOUR)
    assert bridged.low_frequency == pytest.approx(clean.low_frequency, rel=0.1)
    gap = flown(toy.bundle, spoilt(toy.samples[0], slice(300, 321)))["beam"]
    assert gap.gaps == pytest.approx(bridged.gaps * 3 / 2 + beam.envelope_cycle_damage)


def test_gaps_cost_one_envelope_cycle_a_flight(toy):
    beam = toy.bundle.manifest.components[0]
    gappy = spoilt(toy.samples[0], np.r_[100:200, 600:700], column=1)
    expected = 2 * (20 * beam.design_damage_per_hour / HOUR + beam.envelope_cycle_damage)
    assert flown(toy.bundle, gappy, gappy)["beam"].gaps == pytest.approx(expected)


def test_a_gap_over_the_hardest_flying_costs_it_even_at_a_low_design_rate(toy):
    aircraft = toy.model.aircraft
    flights = [aircraft.read_flight(path, with_loads=True) for path in toy.survey]
    survey = build_survey(aircraft, flights)
    rod = dataclasses.replace(aircraft.components[1], design_damage_per_hour=1e-9)
    steps = burst_steps(rod, survey, 1.0)
    component = dataclasses.replace(toy.bundle.manifest.components[1], burst_steps=steps)
    damage = survey.loads["force"].damage(component.law)[survey.flown]
    for seconds in (3, 16, 100):
        hardest = np.convolve(damage, np.ones(seconds)).max()
        charged = Doubt.of_growing_gap(0, seconds).gap_damage(component)
        assert 0.999 * hardest <= charged - component.envelope_cycle_damage <= 2 * hardest


@pytest.mark.parametrize("count", [1, 20, 21, 64, 987])
def test_skipping_equals_feeding_nan(toy, count):
    first, second = toy.samples[0][:333], toy.samples[0][333:]
    monitor = Monitor(toy.bundle)
    monitor.feed(first)
    monitor.skip(count)
    monitor.feed(second)
    monitor.end_flight()
    expected = flown(toy.bundle, np.vstack([first, np.full((count, 4), np.nan), second]))
    assert vars(monitor.damage["beam"]) == pytest.approx(vars(expected["beam"]), rel=1e-11)


@pytest.mark.parametrize("value", [np.inf, -np.inf, 1e308, -1e30, 500.0])
def test_a_wild_value_costs_the_design_rate_and_stays_finite(toy, value):
    for component in toy.bundle.manifest.components:
        clean = flown(toy.bundle, toy.samples[0])[component.name]
        damage = flown(toy.bundle, spoilt(toy.samples[0], 305, value, 0))[component.name]
        extra = damage.gaps + damage.outside_envelope - clean.outside_envelope
        assert extra >= component.design_damage_per_hour / HOUR * (1 - 1e-9)
        assert np.isfinite(damage.total)
