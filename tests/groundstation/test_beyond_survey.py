"""Flying that is harder than the survey, and sensors that drift, from training to the fleet."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from groundstation.fleet import Fleet
from groundstation.models import evaluate
from groundstation.models.trained import load_model
from groundstation.pldm import pldm
from groundstation.training import train
from groundstation.training.trials import Part, Trial, learn_allowance
from onboard import Monitor
from onboard.frames import predict_flight
from onboard.ledger.keeper import open_ledger
from onboard.loads import peaks
from onboard.maintenance import change_bundle
from onboard.signals import Signals
from onboard.unfamiliar import UnfamiliarFlying
from tests.toy import CONFIGURATION, flight_table

BEAM = CONFIGURATION.partition("[components.rod]")[0].replace('"pressure"', '"torque", "lift"')


def table(seed, seconds=300.0, harshness=1.0, **offsets):
    """The toy with two more sensors that follow its lever and speed."""
    flight = flight_table(seed, seconds)
    lever, noise = flight.lever.interpolate(), np.random.default_rng(seed).normal(size=len(flight))
    flight["bending"] += 110 * (harshness - 1) * lever
    flight["lever"] *= harshness
    flight["torque"] = 40 + 20 * flight.lever + 0.3 * flight.speed + 0.3 * noise
    flight["lift"] = 10 * flight.lever - 0.2 * flight.speed + 0.2 * noise[::-1]
    for name, offset in offsets.items():
        flight[name] += offset
    return flight


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tied")

    def write(name, flight):
        flight.to_csv(folder / f"{name}.csv", index=False)
        return folder / f"{name}.csv"

    (folder / "aircraft.toml").write_text(BEAM)
    survey = [write(seed, table(seed)) for seed in range(6)]
    training = train(folder / "aircraft.toml", survey, folder / "bundle")
    model = load_model(training.bundle)
    return SimpleNamespace(
        write=write, training=training, path=training.bundle, model=model, folder=folder
    )


def beam(tied, *flights):
    return (judge(tied.path, flights).components["beam"] for judge in (evaluate, pldm))


def fleet_of(tied, tmp_path, flights):
    fleet = Fleet.create(tmp_path / "fleet.db", tied.path)
    fleet.add_aircraft("A")
    fleet.add_part("B1", "beam")
    fleet.install("B1", "A")
    fleet.ingest(flights, "A")
    return fleet


def test_flying_like_the_surveys_is_supported(tied):
    for part in beam(tied, tied.write("same", table(20))):
        assert part.unsupported_share < 0.05
        assert part.warnings == ()


def test_harder_flying_is_covered_and_says_what_the_survey_lacks(tied, tmp_path):
    flight = tied.write("hard", table(20, harshness=1.22))
    tried, reprocessed = beam(tied, flight)
    assert min(tried.damage_onboard, reprocessed.damage) >= tried.damage_measured
    for part in tried, reprocessed:
        assert 0.3 < part.unsupported_share <= 1
        assert "Add flights with bending up to" in part.warnings[0]
    fleet = fleet_of(tied, tmp_path, [flight])
    assert fleet.status().parts[0].unsupported_share == pytest.approx(tried.unsupported_share)
    assert "bending up to" in fleet.status().alerts[0]
    fleet.reprocess()
    assert fleet.status().parts[0].unsupported_share == pytest.approx(reprocessed.unsupported_share)


def test_credible_predictions_go_beyond_the_survey_and_a_glitch_does_not(tied):
    bundle, aircraft = tied.model.bundle, tied.model.aircraft
    limit = bundle.manifest.components[0].load_limits[1]

    def highest(flight):
        samples = aircraft.read_flight(tied.write("try", flight), with_loads=False).parameters
        return peaks(predict_flight(bundle, samples)[0].loads[:, 0])[0].max()

    hard = table(20, harshness=1.6)
    assert hard.bending.max() > 1.03 * limit
    assert highest(hard) == pytest.approx(hard.bending.max(), rel=0.03)
    glitch = table(20)
    glitch["lever"] += 2 * np.exp(-(((glitch.time - 100) / 3) ** 2))
    assert highest(glitch) <= limit * (1 + 1e-12)


def test_recordings_of_another_type_are_unmistakable(tied):
    flight = table(20)
    flight[["speed", "torque"]] *= 4
    for part in beam(tied, tied.write("other", flight)):
        assert part.unsupported_share == pytest.approx(1)
        assert part.warnings[0].startswith("ANOTHER AIRCRAFT TYPE")


def test_a_drifted_sensor_is_named_and_its_time_is_covered(tied, tmp_path):
    offset = 3 * tied.training.drift["lever"].down.seen_from
    flights = [tied.write("sound", table(20))]
    flights += [tied.write(f"low-{seed}", table(seed, lever=offset)) for seed in (21, 22, 23)]
    tried, reprocessed = beam(tied, *flights)
    for part in tried, reprocessed:
        (drift,) = [text for text in part.warnings if text.startswith("SENSOR DRIFT")]
        assert "lever reads" in drift
        assert "too low" in drift
    assert reprocessed.damage_gaps == pytest.approx(tried.onboard_by_source.gaps)
    assert 900 <= reprocessed.damage_gaps / 0.01 * 3600 + 1e-6 <= 1000
    assert any(
        "SENSOR DRIFT: lever" in a for a in fleet_of(tied, tmp_path, flights).status().alerts
    )


def test_a_change_of_bundle_forgets_no_drift(tied, tmp_path):
    offset = 1.3 * tied.training.drift["lever"].down.seen_from
    path = tied.write("slightly-low", table(24, 900, lever=offset))
    samples = tied.model.aircraft.read_flight(path, with_loads=False).parameters
    charged = []
    for changing in False, True:
        with open_ledger(tmp_path / str(changing), tied.model.bundle) as ledger:
            for flight in np.split(samples, 30):
                ledger.add(flight.tobytes())
                ledger.end_flight()
                if changing:
                    change_bundle(ledger, tied.model.bundle)
            charged.append(ledger.book.monitor.damage["beam"].gaps / 0.01 * 3600)
    assert charged[1] == pytest.approx(charged[0])
    assert charged[0] > 800


def test_training_says_what_an_unseen_drift_does(tied):
    down, up = tied.training.drift["lever"].down, tied.training.drift["lever"].up
    assert down.seen_from < 0 < up.seen_from
    flights = [
        [tied.write(f"at{x}", table(20, lever=x))] for x in (0, down.seen_from, up.seen_from)
    ]
    sound, *drifted = (evaluate(tied.path, f).components["beam"].damage_dldm for f in flights)
    reported = [way.damage_ratios["beam"] for way in (down, up)]
    assert reported == pytest.approx([damage / sound for damage in drifted], abs=0.01)


def test_the_monitor_goes_on_from_its_state_while_a_sensor_drifts(tied):
    flight = tied.write("drifting", table(21, 600, harshness=1.25, lever=-0.3))
    samples = tied.model.aircraft.read_flight(flight, with_loads=False).parameters
    whole = Monitor(tied.model.bundle)
    whole.feed(samples)
    cut = Monitor(tied.model.bundle)
    for chunk in np.array_split(samples, 37):
        cut = Monitor(tied.model.bundle, cut.state())
        cut.feed(chunk)
    assert vars(cut.damage["beam"]) == pytest.approx(vars(whole.damage["beam"]), rel=1e-9)
    assert whole.drifted


def test_each_flight_is_judged_on_its_own_and_gaps_name_their_parameter(tied):
    gap, weak = table(20), table(21)
    gap.loc[gap.time.between(50, 250), "speed"] = np.nan
    weak["bending"] *= 1.2
    result = evaluate(tied.path, [tied.write("gap", gap), tied.write("weak", weak)])
    assert result.flights[0].gap_parameters == ("speed",)
    assert result.flights[0].gap_seconds == pytest.approx(200, abs=3)
    assert any("in weak.csv alone" in text for text in result.components["beam"].warnings)


def test_one_recording_is_trained_and_tried_in_windows(tied, command):
    flight, bundle = tied.write("long", table(30, 900)), tied.folder / "long.bundle"
    aircraft = tied.folder / "aircraft.toml"
    command("rotorlife", "train", aircraft, flight, "--window", ":600", "--out", bundle)
    later = command("rotorlife", "evaluate", bundle, flight, "--window", "600:")
    assert (later["hours"], later["seen_in_training"]) == (pytest.approx(300 / 3600), [])
    assert evaluate(bundle, [flight], windows=[(500, 700)]).seen_in_training


def test_a_load_that_the_parameters_cannot_predict_is_named(tied, tmp_path):
    flights = [table(seed, 150).assign(bending=table(seed + 50, 150).bending) for seed in range(3)]
    paths = [tied.write(f"unrelated-{n}", flight) for n, flight in enumerate(flights)]
    warnings = train(tied.folder / "aircraft.toml", paths, tmp_path / "b").warnings
    assert any("cannot predict 'bending'" in text for text in warnings)
    assert not any("cannot predict" in text for text in tied.training.warnings)


def test_a_frame_that_is_alone_in_its_cluster_trains(tied, tmp_path):
    flights = [table(seed, 100) for seed in range(3)]
    flights[0].loc[flights[0].time < 0.99, "lift"] += 15
    paths = [tied.write(f"lone-{n}", flight) for n, flight in enumerate(flights)]
    assert train(tied.folder / "aircraft.toml", paths, tmp_path / "b").flights == 3


@pytest.mark.parametrize("part", [Part.LATER, Part.EARLIER])
def test_the_allowance_is_the_bias_of_either_half(tied, part):
    component, spectrum = (
        tied.model.bundle.manifest.components[0],
        tied.model.errors["beam"].spectrum,
    )
    middle = pd.Series(np.random.default_rng(0).uniform(150, 350, 500))
    true = np.column_stack([middle, np.full(500, 20.0), np.full(500, 20.0)])
    shrunk = (true - [middle.median(), 0, 0]) / 1.04 + [middle.median(), 0, 0]
    trials = {p: Trial(true, true, shrunk if p == part else true, true) for p in Part}
    allowance = learn_allowance(component, spectrum, trials, hours=10)
    assert (allowance.gain, allowance.growth) == pytest.approx((0.04, 0), abs=2e-4)


@pytest.mark.parametrize("chunks", [1, 7, 1000])
def test_thick_unfamiliar_frames_cost_the_minutes_around_them_and_strays_nothing(chunks):
    def charged(frames):
        flying, outside = UnfamiliarFlying(Signals(10.0, ("a",), {})), np.zeros(1000, bool)
        outside[frames] = True
        return sum(flying.add(part) for part in np.array_split(outside, chunks))

    assert charged([100, 101, 102, 300, 500, 501, 800]) == 0
    # The six lie in the minutes from 446:505 to 500:559, and two more minutes count on each side.
    assert charged(range(500, 506)) == len(range(446 - 120, 559 + 121)) - 6
