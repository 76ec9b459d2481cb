"""Recognising manoeuvres, and sharing a part's damage among them."""

import dataclasses
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rainflow as peer

from groundstation.fleet import Fleet
from groundstation.fleet.alert_kinds import Kind
from groundstation.life import train_regimes
from groundstation.regimes.catalogue import RegimeLoads, read_catalogue, write_catalogue
from groundstation.regimes.judging import recognition
from groundstation.regimes.recognisers import NO_DATA, UNRECOGNISED
from groundstation.regimes.sharing import shared_damage
from groundstation.reports import part_report
from kernels import BasquinCurve, DamageLaw
from tests.fleets import part
from tests.toy import write_labelled

LAW = DamageLaw(BasquinCurve(ultimate=1e9, knee_amplitude=1, knee_cycles=1e6, slope=3))


@pytest.fixture(scope="module")
def labelled(toy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("regimes")
    profile, flights = write_labelled(folder, range(20, 28))
    trained = train_regimes(profile, flights[:6], folder / "usage.regimes")
    return SimpleNamespace(
        profile=profile,
        aircraft=folder / "aircraft.toml",
        survey=flights[:6],
        unseen=flights[6:],
        file=trained.file,
        rules=train_regimes(profile, toy.survey, folder / "rules.regimes").file,
        catalogue=read_catalogue(trained.file),
    )


def test_a_cycle_belongs_to_its_ends_by_their_distance_from_the_usual_load():
    by_row, stop = shared_damage(LAW, np.array([[10.0], [40.0]]), rest=0.0, usual=10.0)
    cycle = LAW.damage(40, 20)
    assert [*by_row, stop] == pytest.approx([0, 0.75 * cycle, 0.25 * cycle])


@pytest.mark.parametrize("rest", [None, -30.0])
def test_the_shares_add_up_to_an_independent_count(rest):
    points, ends = np.random.default_rng(0).normal(0, 10, (200, 2)), [] if rest is None else [rest]
    by_row, stop = shared_damage(LAW, points, rest, 0.0)
    cycles = peer.extract_cycles([*ends, *points.ravel(), *ends])
    assert by_row.sum() + stop == pytest.approx(sum(n * LAW.damage(r, m) for r, m, n, *_ in cycles))
    assert (stop > 0) == (rest is not None)


def test_unrecognised_time_costs_the_harshest_regime_and_a_gap_nothing():
    loads = RegimeLoads("", (1.0, 5.0), (0.5, 4.0), (0.0, 0.0), (0.0, 0.0), ())
    hour = np.full(4, 900.0)
    for regime, damage in (0, 0.5), (1, 4.0), (UNRECOGNISED, 5.0), (NO_DATA, 0.0):
        assert loads.damage(LAW, None, np.full(4, regime), hour) == pytest.approx(damage)


def test_only_a_milder_regime_counts_against_recognition(labelled):
    own = dataclasses.replace(labelled.catalogue.components["beam"], rates=(3.0, 2.0, 1.0))
    catalogue = dataclasses.replace(labelled.catalogue, components={"beam": own})
    found = recognition(catalogue, np.ones(5, int), np.array([1, 0, 2, UNRECOGNISED, NO_DATA]))
    assert (found.frames, found.accuracy, found.unrecognised) == (4, 0.25, 0.25)
    assert found.right_or_harsher == {"beam": 0.75}
    assert found.confusion["push"] == {"pull": 1, "push": 1, "cruise": 1, "(unrecognised)": 1}


def test_unseen_flights_are_recognised_and_survey_flights_are_no_test(labelled, command):
    judge = "rotorlife", "regimes", "judge", labelled.file, labelled.aircraft
    judged = command(*judge, *labelled.unseen)
    assert judged["accuracy"] > 0.85 * (1 - judged["unrecognised"]) > 0.6
    assert min(judged["right_or_harsher"].values()) > 0.95
    seconds = pd.concat(map(pd.read_csv, labelled.unseen)).manoeuvre.value_counts() / 50
    assert {name: sum(row.values()) for name, row in judged["confusion"].items()} == dict(seconds)
    assert "flight of the survey" in command(*judge, labelled.survey[0], code=2)


def test_flying_unlike_any_regime_is_unrecognised(labelled, toy):
    samples = toy.samples[0] + [300, 0, 0, 0]
    samples[:20, 1] = np.nan
    regimes, _ = labelled.catalogue.recognise(samples)
    assert regimes.tolist() == [NO_DATA] * 2 + [UNRECOGNISED] * (len(regimes) - 2)


def test_a_survey_without_labels_takes_the_rules(labelled, toy, tmp_path, command):
    out = tmp_path / "rules.regimes"
    trained = command("rotorlife", "regimes", "train", labelled.profile, *toy.survey, "--out", out)
    assert (trained["method"], trained["recognition"]) == ("rules", None)
    judged = command("rotorlife", "regimes", "judge", out, labelled.aircraft, *labelled.unseen)
    assert judged["accuracy"] == 1


def test_a_changed_regime_file_is_refused(labelled, fleet, tmp_path, command):
    document = json.loads(labelled.file.read_text())
    (path := tmp_path / "changed").write_text(json.dumps(document | {"shares": [1, 0, 0]}))
    assert "changed" in command("rotorlife", "fleet", "regimes", fleet.path, path, code=2)
    assert "has no regimes" in command("rotorlife", "fleet", "usage", fleet.path, "B1", code=2)


@pytest.mark.parametrize("first", ["regimes", "flights"])
def test_damage_by_manoeuvre_adds_up_and_is_shared_as_by_the_true_loads(
    labelled, toy, tmp_path, first
):
    fleet = Fleet.create(tmp_path / "fleet.db", toy.path)
    fleet.add_aircraft("A")
    fleet.add_part("B1", "beam", hours=2)
    fleet.install("B1", "A")
    steps = [lambda: fleet.set_regimes(labelled.rules), lambda: fleet.ingest(labelled.unseen, "A")]
    for step in steps if first == "regimes" else steps[::-1]:
        step()
    for _ in "onboard", "PLDM":
        usage = fleet.usage("B1")
        assert sum(share.damage for share in usage.shares) == pytest.approx(part(fleet).damage)
        fleet.reprocess()

    truth, law = (
        dict.fromkeys(["pull", "push", "cruise"], 0.0),
        toy.bundle.manifest.components[0].law,
    )
    for table in map(pd.read_csv, labelled.unseen):
        for size, mean, count, *ends in peer.extract_cycles(table.bending):
            away = (table.bending[ends] - table.bending.median()).abs()
            for end in ends:
                truth[table.manoeuvre[end]] += (
                    count * law.damage(size, mean) * away[end] / away.sum()
                )
    found = {share.name: share.damage for share in usage.shares[:3]}
    assert {name: damage / sum(found.values()) for name, damage in found.items()} == pytest.approx(
        {name: damage / sum(truth.values()) for name, damage in truth.items()}, abs=0.05
    )
    (moment, *_), flights = usage.moments, usage.flights
    assert sum(flight.damage for flight in flights) == pytest.approx(usage.damage - 0.02, rel=0.2)
    assert min(moment.loads["time_s"]) <= moment.time_s <= max(moment.loads["time_s"])
    assert Kind.OPINIONS_DIFFER not in part(fleet).standing.alert_kinds
    assert "pull" in part_report(fleet.path, "B1", tmp_path / "part.html").read_text()
    assert fleet.check() == 2


@pytest.mark.parametrize(("factor", "words"), [(3.0, "may have more"), (0.3, "flown harder")])
def test_opinions_that_differ_widely_are_an_alert(labelled, fleet, tmp_path, factor, words):
    own = labelled.catalogue.components["beam"]
    scaled = {key: tuple(factor * np.array(getattr(own, key))) for key in ("maxima", "minima")}
    scaled |= {"rates": (1e-9,) * 3, "lesser_rates": (1e-9,) * 3}
    other = {"beam": dataclasses.replace(own, **scaled)}
    write_catalogue(tmp_path / "other", dataclasses.replace(labelled.catalogue, components=other))
    fleet.ingest(labelled.unseen, "A")
    before = part(fleet).damage
    fleet.set_regimes(tmp_path / "other")
    assert any("OPINIONS DIFFER" in alert and words in alert for alert in part(fleet).alerts)
    assert part(fleet).damage == before
