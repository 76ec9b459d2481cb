import json
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import onnxruntime
import pytest

from groundstation.aircraft.configuration import read_aircraft
from groundstation.training.crosscheck import fit_cross_check, smallest_drifts
from groundstation.training.graph import Graph
from groundstation.training.rigging import with_offsets
from groundstation.training.survey import Survey, build_survey
from onboard.drift import DriftWatch, flight_rows, read_drift_limits
from onboard.frames import framer_for
from onboard.shell.settings import Section
from onboard.signals import Signals
from tests.toy import CONFIGURATION, write_flights

#: The first six are tied to one another, two of them as angles. Nothing checks the rest.
NAMES = ("speed", "lever", "torque", "pitch", "heading", "track", "weather", "constant")
TIED, ANGLES = NAMES[:6], {"heading": 360.0, "track": 360.0}


def machine(names=NAMES, tolerances=None):
    angles = {name: period for name, period in ANGLES.items() if name in names}
    return SimpleNamespace(signals=Signals(10.0, names, angles), tolerances=tolerances or {})


def flight(aircraft, seed, seconds=600):
    """The features of a made-up flight."""
    rng, time = np.random.default_rng(seed), np.arange(seconds * 10) / 10

    def wander():
        phases = np.outer(time, rng.uniform(0.05, 0.8, 8)) + rng.uniform(0, 7, 8)
        return np.sin(phases).sum(axis=1) / 2

    a, b, heading = wander(), wander(), rng.uniform(0, 360) + 3 * time
    values = {
        "speed": 80 + 20 * (a + 0.05 * wander()),
        "lever": b + 0.05 * wander(),
        "torque": 60 + 10 * (a + b + 0.2 * a * b + 0.05 * wander()),
        "pitch": 3 * (b - a + 0.05 * wander()),
        "heading": heading % 360,
        "track": (heading + 5 * b + wander()) % 360,
        "weather": wander(),
        "constant": np.full(len(time), 101325.1),
    }
    framer = framer_for(aircraft.signals)
    samples = np.column_stack([values[name] for name in aircraft.signals.parameters])
    return np.vstack([framer.feed(samples)[0], framer.finish()[0]])


def survey_of(flights, folds):
    index = np.repeat(np.arange(len(flights)), [len(features) for features in flights])
    flight_folds = np.arange(len(flights)) * folds // len(flights)
    return Survey((), flight_folds, np.vstack(flights), index, index, np.ones(len(index), bool), {})


def fitted(aircraft, flights=6, folds=3, seconds=600):
    survey = survey_of([flight(aircraft, seed, seconds) for seed in range(flights)], folds)
    return fit_cross_check(survey, aircraft, 0), survey


def watched(check, aircraft, flights, **offsets):
    """The watch after these flights, and the seconds that it charged."""
    signals = aircraft.signals
    watch, shift = (
        DriftWatch(check.limits, signals),
        [offsets.get(n, 0) for n in signals.parameters],
    )
    flights = [with_offsets(features, signals, np.array(shift)) for features in flights]
    return watch, sum(watch.add(flight_rows(signals, check.residuals(f))) for f in flights)


@pytest.fixture(scope="module")
def tied():
    aircraft = machine()
    check, survey = fitted(aircraft)
    return SimpleNamespace(
        aircraft=aircraft,
        check=check,
        survey=survey,
        smallest=smallest_drifts(check, survey, aircraft),
        later=[flight(aircraft, seed) for seed in range(10, 16)],
    )


def test_sound_flights_raise_no_alarm_however_often_they_are_flown(tied):
    assert watched(tied.check, tied.aircraft, tied.later * 20)[1] == 0
    assert np.mean(np.abs(tied.check.residuals(np.vstack(tied.later))) > 1) < 0.002


def test_a_parameter_that_nothing_predicts_is_not_checked(tied):
    assert [scale > 0 for scale in tied.check.limits.scales] == [name in TIED for name in NAMES]
    assert tied.smallest["weather"] == tied.smallest["constant"] == (None, None)


@pytest.mark.parametrize("name", TIED[:4])
@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("times", [2, 10])
def test_a_drifted_sensor_is_named_and_charged_from_its_onset(tied, name, side, times):
    offset = times * tied.smallest[name][side]
    watch, charged = watched(tied.check, tied.aircraft, tied.later, **{name: offset})
    assert watch.drifted == {name: pytest.approx(offset, rel=0.3)}
    assert charged >= 3600 - 60


def test_of_two_sensors_that_only_check_each_other_one_is_named(tied):
    offset = 2 * tied.smallest["track"][1]
    watch, charged = watched(tied.check, tied.aircraft, tied.later, track=offset)
    assert 0 < offset < 5
    assert set(watch.drifted) in ({"heading"}, {"track"})
    assert charged >= 3600 - 60


@pytest.mark.parametrize("name", TIED)
def test_half_the_smallest_drift_goes_unseen(tied, name):
    for offset in tied.smallest[name]:
        assert watched(tied.check, tied.aircraft, tied.later, **{name: offset / 2})[1] == 0


def test_no_rigging_within_the_tolerances_raises_an_alarm(tied):
    tolerances = {"speed": 2.0, "lever": 0.1, "pitch": 0.3, "heading": 2.0}
    aircraft = machine(tolerances=tolerances)
    check, _ = fitted(aircraft)
    assert watched(tied.check, aircraft, tied.later, **tolerances)[1] > 0
    for corner in np.ndindex(2, 2, 2, 2):
        offsets = {n: (-1) ** c * x for c, (n, x) in zip(corner, tolerances.items(), strict=True)}
        assert watched(check, aircraft, tied.later, **offsets)[1] == 0


@pytest.mark.parametrize(
    "names", [NAMES, ("speed",), ("heading",), ("constant",), ("speed", "constant"), TIED[4:]]
)
@pytest.mark.parametrize("seconds", [1, 50, 300])
def test_any_survey_of_two_flights_gives_a_check_that_can_fly(names, seconds):
    aircraft = machine(names)
    check, survey = fitted(aircraft, flights=2, folds=2, seconds=seconds)
    written = json.loads(json.dumps(asdict(check.limits), allow_nan=False))
    assert read_drift_limits(Section(written, "manifest"), aircraft.signals) == check.limits
    assert tuple(smallest_drifts(check, survey, aircraft)) == names
    later = [flight(aircraft, seed) for seed in range(10, 16)]
    assert watched(check, aircraft, later)[1] == 0

    graph = Graph()
    outputs = {"residuals": (check.to_graph(graph, "features"), [len(names)])}
    model = graph.model("check", ("features", [later[0].shape[1]]), outputs)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    (flown,) = session.run(None, {"features": later[0]})
    assert flown == pytest.approx(check.residuals(later[0]), abs=1e-9)


def test_unrelated_parameters_raise_no_alarm(tmp_path):
    (tmp_path / "aircraft.toml").write_text(CONFIGURATION)
    aircraft = read_aircraft(tmp_path / "aircraft.toml")
    flights = [aircraft.read_flight(p, with_loads=True) for p in write_flights(tmp_path, range(10))]
    check = fit_cross_check(build_survey(aircraft, flights[:6]), aircraft, 0)
    later = [framer_for(aircraft.signals).feed(f.parameters)[0] for f in flights[6:]]
    assert watched(check, aircraft, later * 20)[1] == 0


def test_the_products_of_many_parameters_are_chosen_repeatably():
    rng = np.random.default_rng(0)
    means = rng.normal(size=(4000, 30))
    means[:, 0] = means[:, 7] * means[:, 21] + 0.05 * means[:, 0]
    aircraft = machine(tuple(f"p{index}" for index in range(30)))
    survey = survey_of(np.split(np.tile(means, 10), 4), 4)
    check = fit_cross_check(survey, aircraft, 3)
    assert check.limits.scales[0] > 0
    assert check.limits == fit_cross_check(survey, aircraft, 3).limits
