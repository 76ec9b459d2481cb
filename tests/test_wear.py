"""All that wears a part beside the flying: stops, late starts, exceedances and counted limits."""

from types import SimpleNamespace

import numpy as np
import pytest

from groundstation.fleet import Fleet
from groundstation.models import evaluate
from groundstation.models.trained import load_model
from groundstation.pldm import pldm
from groundstation.spectra import read_history
from groundstation.training import train
from kernels import rainflow
from onboard import InputError, Monitor, read_status
from onboard.download import write_download
from onboard.events import Event
from onboard.exceedances import ExceedanceWatch, Limit
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge, change_bundle, fit_part, take_baseline
from tests.toy import CONFIGURATION, flight_table

GRIP = (
    CONFIGURATION.partition("[components.beam]")[0].replace('"pressure"', '"rotor"')
    + """
[signals.limits.lever]
above = 1.5
seconds = 2

[components.grip]
load = "pull"
unit = "kN"
rest_load = 0
limit_starts = 1000
limit_landings = 2000
design_damage_per_hour = 2e-4
strength = { sigma10 = 0.04, tests = 7 }
sn = { model = "basquin", ultimate = 900, knee_amplitude = 50, knee_cycles = 1e7, slope = 6 }
"""
)


def table(seed, seconds=150.0):
    """It takes off from a speed of 0, and its rotor is at speed throughout."""
    flight = flight_table(seed, seconds)
    rotor = 1 + 0.02 * flight.lever.interpolate()
    speed = flight.speed * (flight.time / 20).clip(0, 1)
    noise = np.random.default_rng(seed).normal(0, 0.1, len(flight))
    pull = 100 * rotor**2 + 0.3 * np.sin(9 * flight.time) + 0.3 * noise
    return flight.assign(rotor=rotor.where(speed.notna()), speed=speed + noise, pull=pull)


@pytest.fixture(scope="module")
def grip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grip")

    def write(name, flight):
        flight.to_csv(folder / f"{name}.csv", index=False)
        return folder / f"{name}.csv"

    def trained(name, configuration):
        (folder / f"{name}.toml").write_text(configuration)
        return train(folder / f"{name}.toml", survey, folder / name)

    survey, flights = ([write(s, table(s)) for s in seeds] for seeds in (range(6), range(10, 14)))
    model = load_model(trained("grip", GRIP).bundle)
    (component,) = model.bundle.manifest.components
    return SimpleNamespace(
        write=write,
        without=trained("without", GRIP.replace("rest_load = 0", "")),
        path=model.bundle.path,
        bundle=model.bundle,
        flights=flights,
        samples=[model.aircraft.read_flight(f, with_loads=False).parameters for f in flights],
        stop=float(component.law.damage(104.4, 52.2)),
    )


def fly(ledger, samples):
    ledger.add(samples.tobytes())
    ledger.end_flight()
    ledger.commit()


@pytest.fixture
def grips(grip, tmp_path):
    fleet = Fleet.create(tmp_path / "fleet.db", grip.path)
    fleet.add_aircraft("A")
    fleet.add_part("G1", "grip")
    fleet.install("G1", "A")
    return fleet


def test_every_flight_begins_and_ends_at_rest(grip):
    tried = evaluate(grip.path, grip.flights).components["grip"]
    assert tried.damage_measured == pytest.approx(4 * grip.stop, rel=0.02)
    for damage in tried.damage_onboard, pldm(grip.path, grip.flights).components["grip"].damage:
        assert 1 <= damage / tried.damage_measured <= 1.3


def test_without_the_key_flights_are_joined_and_training_says_what_that_leaves_out(grip):
    tried = evaluate(grip.without.bundle, grip.flights).components["grip"]
    assert max(tried.damage_measured, tried.damage_onboard) < 1e-3 * grip.stop
    (warning,) = [text for text in grip.without.warnings if "rest_load" in text]
    assert float(warning.split("a damage of ")[1].split(",")[0]) == pytest.approx(
        6 * grip.stop, rel=0.02
    )


def test_a_stop_counts_through_a_power_cut_and_a_change_of_bundle(grip, tmp_path):
    with open_ledger(tmp_path, load_model(grip.without.bundle).bundle) as ledger:
        fly(ledger, grip.samples[0])
        change_bundle(ledger, grip.bundle)
        before = ledger.book.summary.parts["grip"].damage
        ledger.add(grip.samples[1][:900].tobytes())
    with open_ledger(tmp_path) as ledger:
        ledger.end_flight()
        fly(ledger, grip.samples[2])
    assert before >= 0.49 * grip.stop
    assert read_status(tmp_path).components["grip"].damage - before >= 2 * grip.stop


def test_lost_flights_cost_their_stops(grip, grips, tmp_path):
    state, downloads = tmp_path / "state", []
    with open_ledger(state, grip.bundle) as ledger:
        for number, count in enumerate([1, 5, 1]):
            for _ in range(count):
                fly(ledger, grip.samples[number])
            downloads.append(write_download(state, tmp_path / f"{number}.download").path)
            acknowledge(state, downloads[-1])
    assert 7 <= pldm(grip.path, downloads[::2]).components["grip"].damage / grip.stop <= 9
    grips.ingest(downloads[::2], "A")
    (part,) = grips.status().parts
    assert (part.standing.starts, part.standing.landings) == (7, 7)
    assert 7 <= part.damage / grip.stop <= 9


def test_starts_that_only_the_logbook_has_cost_their_stops(grip, tmp_path):
    fleet = Fleet.create(tmp_path / "fleet.db", grip.path)
    fleet.add_aircraft("A", starts=0)
    fleet.add_part("G1", "grip")
    fleet.install("G1", "A")
    fleet.log_hours("A", 0.5, starts=200)
    (part,) = fleet.status().parts
    assert part.standing.starts == 200
    assert 200 * grip.stop > 2 * 0.5 * 2e-4  # so the design rate does not cover them
    assert part.damage == pytest.approx(200 * grip.stop, rel=0.02)


def test_spectra_have_the_stops(grip, grips):
    grips.ingest(grip.flights, "A")
    for history in (
        read_history([grips.path], serial="G1"),
        read_history(grip.flights, "pull", rest_load=0),
    ):
        ranges, _, counts = rainflow(history.values).T
        assert counts[ranges > 100].sum() == 4


@pytest.mark.parametrize(("first", "late"), [(0, False), (600, True)])
def test_a_flight_that_is_joined_in_the_air_is_noticed_and_charged(grip, first, late):
    monitor = Monitor(grip.bundle)
    monitor.feed(grip.samples[0][first:])
    monitor.end_flight()
    assert (Event.STARTED_IN_FLIGHT in dict(monitor.take_findings())) == late
    assert (monitor.damage["grip"].gaps >= grip.stop + 60 / 3600 * 2e-4) == late


def test_a_window_is_not_a_late_start(grip):
    tried = evaluate(grip.path, grip.flights[:1], windows=[(60, 150)])
    assert tried.components["grip"].onboard_by_source.gaps == 0


@pytest.mark.parametrize("chunks", [1, 3, 200])
def test_exceedances_have_their_peak_and_length_in_any_chunking(chunks):
    values = np.zeros((200, 1))
    values[10:25], values[50:110], values[130:170], values[180:] = 9, 3, -2, 2.6
    values[60], values[70:80], values[140] = 3.5, np.nan, np.inf
    limits, state, found = {"g": Limit(2.5, -1, 2)}, None, []
    for chunk in np.array_split(values, chunks):
        watch = ExceedanceWatch(limits, ["g"], 10, state)
        found += watch.feed(chunk)
        state = watch.state()
    assert sorted(found + watch.finish()) == [
        "g above 2.5 for 2.0 s from 18.0 s, peak 2.6",
        "g above 2.5 for 6.0 s from 5.0 s, peak 3.5",
        "g below -1 for 4.0 s from 13.0 s, peak -2",
    ]


def test_an_exceedance_follows_the_part_until_it_is_signed_off(grip, grips, tmp_path, command):
    hard = grip.samples[1].copy()
    hard[700:760, 1] = 30  # so far that the sensor's own check refuses it
    with open_ledger(tmp_path / "state", grip.bundle) as ledger:
        for samples in grip.samples[0], hard, grip.samples[2]:
            fly(ledger, samples)
    assert read_status(tmp_path / "state").event_counts["exceedance"] == 1
    grips.ingest([write_download(tmp_path / "state", tmp_path / "d").path], "A")
    grips.remove("G1", 2)
    grips.add_part("G2", "grip")
    grips.install("G2", "A")
    alert = "G1: EXCEEDANCE: in flight 2 of A, lever above 1.5 for 6.0 s from 70.0 s, peak 30"
    assert [text for text in grips.status().alerts if "EXCEEDANCE" in text] == [alert]
    before = grips.history("G1").status.damage
    signing = "rotorlife", "fleet", "sign-off", grips.path
    assert "no open exceedance" in command(*signing, "G2", "--reason", "x", code=2)
    assert "needs a reason" in command(*signing, "G1", "--reason", " ", code=2)
    command(*signing, "G1", "--reason", "inspected", "--damage", 0.25)
    history = grips.history("G1")
    assert history.status.damage == pytest.approx(before + 0.25)
    assert [exceedance.signed_off for exceedance in history.exceedances] == ["inspected"]
    assert not any("EXCEEDANCE" in text for text in grips.status().alerts)
    assert grips.check() == 3


def test_an_exceedance_in_a_lost_download_is_alerted(grip, grips, tmp_path):
    hard, state, downloads = grip.samples[1].copy(), tmp_path / "state", []
    hard[700:760, 1] = 30
    with open_ledger(state, grip.bundle) as ledger:
        for number, samples in enumerate([grip.samples[0], hard, grip.samples[2]]):
            ledger.add(samples.tobytes())
            ledger.commit()
            ledger.note(Event.RUNNING_LANDING, "")
            ledger.end_flight()
            ledger.commit()
            downloads.append(write_download(state, tmp_path / f"{number}.download").path)
            acknowledge(state, downloads[-1])
    grips.remove("G1", 2)
    grips.add_part("G2", "grip")
    grips.install("G2", "A")
    for arriving, cause in (downloads[::2], "whose download is missing"), (downloads, "peak 30"):
        grips.ingest(arriving, "A")
        (alert,) = [text for text in grips.status().alerts if "EXCEEDANCE" in text]
        assert alert.startswith("G1: EXCEEDANCE: in flight 2 of A")
        assert alert.endswith(cause)
        assert [grips.history(s).status.standing.landings for s in ("G1", "G2")] == [4, 2]


def test_a_load_far_beyond_the_survey_is_an_exceedance(grip, grips):
    flight = table(20)
    bump = np.exp(-(((flight.time - 80) / 6) ** 4))
    lever = (1 - bump) * flight.lever + 1.9 * bump + 0.01 * np.sin(flight.time)
    grips.ingest([grip.write("far", flight.assign(lever=lever, rotor=1 + 0.02 * lever))], "A")
    assert any("the predicted load of grip above" in text for text in grips.status().alerts)


def test_the_aircraft_keeps_the_cap_on_hours(grip, tmp_path):
    with open_ledger(tmp_path, grip.bundle) as ledger:
        fit_part(ledger, "grip", "G1", 0.5, 9900, 10, 10)
    part = read_status(tmp_path).components["grip"]
    assert (part.remaining_hours, part.limited_by) == (pytest.approx(100), "hours")
    with open_ledger(tmp_path) as ledger:
        fit_part(ledger, "grip", "G2", 0.5, 10_001, 10, 10)
    status = read_status(tmp_path)
    assert status.components["grip"].remaining_hours == 0
    assert status.faults == {"life_expired": "grip (its limit of 10000 hours)"}


def test_starts_and_landings_are_counted_and_limited_in_both_places(grip, grips, tmp_path):
    grips.add_part("G1", "grip", 100, 0.01, correct=True)
    assert "COUNTS UNKNOWN" in grips.status().alerts[0]
    grips.add_part("G1", "grip", 100, 0.01, correct=True, starts=998, landings=1500)
    state = tmp_path / "state"
    with open_ledger(state, grip.bundle) as ledger:
        with pytest.raises(InputError, match="limit on starts"):
            fit_part(ledger, "grip", "G1", 0.01, 100)
        fit_part(ledger, "grip", "G1", 0.01, 100, 998, 1500)
        ledger.add(grip.samples[0].tobytes())
        ledger.commit()
        ledger.note(Event.RUNNING_LANDING, "")
        ledger.end_flight()
        assert not any(ledger.book.summary.lasting_faults().values())
        fly(ledger, grip.samples[1])
    grips.ingest([write_download(state, tmp_path / "d").path], "A")
    on_board, (ground,) = read_status(state).components["grip"], grips.status().parts
    for part in on_board, ground.standing:
        assert (part.starts, part.landings) == (1000, 1503)
    for part in on_board, ground:
        assert (part.remaining_hours, part.limited_by) == (0, "starts")
    assert "life_expired" in read_status(state).faults
    assert "REMOVE" in ground.alerts[0]


def test_a_baseline_brings_the_grounds_limits_and_hours(grip, grips, tmp_path):
    grips.add_part("G1", "grip", 205, 0.0, correct=True, starts=300)
    grips.set_life_cap(1.5)
    state = tmp_path / "state"
    with open_ledger(state, grip.bundle) as ledger:
        fit_part(ledger, "grip", "G1", 0.0, 20.5, 30, 30)
        fly(ledger, grip.samples[0])
        grips.ingest([write_download(state, tmp_path / "d").path], "A")
        fly(ledger, grip.samples[1])
        take_baseline(ledger, *grips.write_baselines(tmp_path))
    part = read_status(state).components["grip"]
    assert part.limits == {"hours": 7500, "starts": 1000, "landings": 2000}
    assert (part.hours, part.starts) == (pytest.approx(205 + 300 / 3600), 302)
