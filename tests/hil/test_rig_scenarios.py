"""Scenarios, faults, verdicts and the drift search, without a monitor process."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from groundstation.models import evaluate
from hil.rig.drift import smallest_breaking
from hil.rig.junit import write_junit
from hil.rig.playing import Observed
from hil.rig.reference import Reference
from hil.rig.scenario import read_scenarios, standard_scenarios
from hil.rig.verdict import Outcome, judge, undecided
from hil.sender import flight_messages
from onboard.link.messages import STAMP, StatusMessage
from onboard.packets import Deframer
from onboard.shell.errors import InputError


@pytest.fixture(scope="module")
def reference(toy):
    return Reference(toy.path, toy.flights)


def first_flight(reference, seed=0, **fault):
    (scenario,) = read_scenarios({"fault": [fault]}, reference)
    return scenario.transmissions(reference, seed)[0]


def wire(line):
    return b"".join(packet.data for packet in line.packets(1))


def stamps(line):
    found = Deframer(8192).feed(wire(line), final=True)
    return np.array([STAMP.unpack_from(message.payload) for message in found])


def test_without_faults_the_bytes_are_those_of_replay(reference, toy):
    (clean,) = read_scenarios("clean", reference)
    line = clean.transmissions(reference, 0)[0]
    assert wire(line) == b"".join(flight_messages(1, toy.samples[0], 10))


@pytest.mark.parametrize("name", sorted(set(standard_scenarios()) - {"clean"}))
def test_every_standard_scenario_does_something(reference, toy, name):
    line = read_scenarios(name, reference)[0].transmissions(reference, 0)[0]
    clean = b"".join(flight_messages(1, toy.samples[0], 10))
    assert wire(line) != clean or any(off.any() for off in line.off.values())


@pytest.mark.parametrize(("at", "first"), [(12, 120), ("50 %", 602), (0, 0)])
def test_a_dropout_takes_the_samples_of_its_time(reference, at, first):
    counters = stamps(first_flight(reference, kind="dropout", at=at, seconds=3))[:, 1]
    assert sorted(set(range(1205)) - set(counters)) == list(range(first, first + 30))


def test_peak_is_that_of_the_recorded_load(reference, toy):
    table = pd.read_csv(toy.flights[0])
    peak = 10 * table.time[table.bending.idxmax()]
    line = first_flight(reference, kind="dropout", at="peak", component="beam", seconds=0.5)
    assert np.flatnonzero(line.copies == 0).mean() == pytest.approx(peak, abs=0.5)


def test_bit_errors_come_at_their_rate_and_by_seed(reference, toy):
    clean = np.frombuffer(b"".join(flight_messages(1, toy.samples[0], 10)), np.uint8)
    one, same, other = (
        wire(first_flight(reference, seed, kind="bit_errors", rate=0.01)) for seed in (1, 1, 2)
    )
    assert one == same != other
    flipped = np.unpackbits(np.frombuffer(one, np.uint8) ^ clean)
    assert flipped.mean() == pytest.approx(0.01, rel=0.05)


def test_the_counter_wraps_and_the_clock_jumps_where_asked(reference):
    wrapped = stamps(first_flight(reference, kind="counter_wrap", at=10))
    assert wrapped[99:101, 1].tolist() == [65535, 0]
    jumped = stamps(first_flight(reference, kind="clock_jump", at=10, by_s=5))
    assert jumped[99:101, 2].tolist() == [9900, 15000]


def test_a_drift_is_a_ramp_on_one_parameter(reference, toy):
    line = first_flight(reference, kind="drift", parameter="Lever", size=-2)
    expected = np.outer(np.linspace(0, -2, 1204), [0, 1, 0, 0])
    np.testing.assert_allclose(line.values - toy.samples[0], expected, atol=1e-12)


def test_each_and_most_influential_choose_parameters(reference):
    names = [scenario.name for scenario in read_scenarios("stuck-at-peak", reference)]
    assert names == [f"stuck-at-peak[{p}]" for p in ("speed", "lever", "pressure", "heading")]
    assert reference.most_influential in ("speed", "lever")  # the loads depend on no other


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "dropuot"}, "did you mean 'dropout'"),
        ({"kind": "power_cut", "command": "reboot"}, "command: unknown key"),
        ({"kind": "stuck", "parameter": "sped"}, "did you mean 'speed'"),
        ({"kind": "drift", "parameter": "speed"}, "either size"),
        ({"kind": "dropout", "at": "120%"}, "must be seconds"),
        ({"kind": "dropout", "at": 500}, "after the end of every flight"),
        ({"kind": "dropout", "flights": [3]}, "from 1 to 2"),
    ],
)
def test_a_bad_scenario_is_refused_by_its_place(reference, fault, cause):
    with pytest.raises(InputError, match=rf"\[fault #1\] .*{cause}"):
        read_scenarios({"fault": [fault]}, reference)


def failures(reference, *steps, expect=None, hours=1.0):
    """The failed checks of a monitor that reports these multiples of the ground's figures."""
    (scenario,) = read_scenarios({"expect": expect or {}}, reference)
    statuses = [
        StatusMessage(
            *(0, 0, 0, hours * reference.hours * bool(step), False),
            {name: step * damage.total for name, damage in reference.ground.items()},
        )
        for step in (0, *steps)
    ]
    lines = scenario.transmissions(reference, 0)
    verdict = judge(scenario, reference, lines, Observed(statuses, [], None))
    failed = {check.name for check in verdict.checks if check.outcome == "failed"}
    assert (verdict.outcome == "failed") == bool(failed)
    return {name for name in failed if not name.startswith("rod")}


def test_each_check_fails_a_monitor_that_deserves_it(reference):
    equal = "beam equal to the ground's figure"
    assert failures(reference, 0.5, 1) == set()
    assert failures(reference, 1 + 1e-8) == {equal}
    assert failures(reference, 0.1) == {equal, "beam not below measured damage"}
    assert failures(reference, 0.5, 0.499, 1) == {"damage never falls"}
    assert failures(reference, 1, hours=0.9999) == {"hours not below the time flown"}
    expect = {"events": ["gap"], "faults": ["port"], "no_events": ["stuck"], "max_ratio": 0.5}
    assert failures(reference, 1, expect=expect) == {
        "event gap",
        "fault port",
        "beam at most 0.5 times measured damage",
    }


def test_flights_without_loads_skip_that_check_and_cannot_mix(toy, tmp_path, command):
    bare = tmp_path / "bare.csv"
    pd.read_csv(toy.flights[0]).drop(columns=["bending", "force"]).to_csv(bare, index=False)
    reference = Reference(toy.path, [bare])
    assert failures(reference, 0.1) == {"beam equal to the ground's figure"}
    assert first_flight(reference, kind="dropout", at="peak", seconds=1).copies.min() == 0
    assert "measured loads" in command("hil", "drift", toy.path, bare, code=2)
    assert "or none" in command("hil", "run", toy.path, bare, toy.flights[1], code=2)


def test_junit_keeps_users_text_as_text(reference, tmp_path):
    (scenario,) = read_scenarios("clean", reference)
    scenario = dataclasses.replace(scenario, name='<a b="&">\x07')
    verdicts = [undecided(scenario, o, "bench", "]]> <x/>") for o in Outcome]
    write_junit(tmp_path / "rig.xml", verdicts, {"flight": "a\udcff.csv"})
    suite = ElementTree.parse(tmp_path / "rig.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert suite.find("testcase").get("name") == '<a b="&">\ufffd'
    assert suite.find("testcase/failure").get("message") == "bench: ]]> <x/>"


def test_the_search_finds_the_nearer_edge_of_a_band():
    found = smallest_breaking(lambda share: share > 0.14 or -0.3 < share < -0.12)
    assert -0.12 * 1.04 < found < -0.12
    assert smallest_breaking(lambda share: False) is None
    assert smallest_breaking(lambda share: True) == 0


def test_evaluate_confirms_the_drift_that_breaks(toy, tmp_path, command):
    limits = command("hil", "drift", toy.path, toy.flights[0])["limits"]
    limit = next(entry for entry in limits if entry["size"])
    ratios = []
    for factor in (0.9, 1):
        table = pd.read_csv(toy.flights[0])
        table[limit["parameter"]] += factor * limit["size"]
        table.to_csv(tmp_path / "drifted.csv", index=False)
        part = evaluate(toy.path, [tmp_path / "drifted.csv"]).components[limit["component"]]
        ratios.append(part.damage_onboard / part.damage_measured)
    assert ratios[0] >= 1 > ratios[1]


def test_no_faulty_gauge_takes_a_load_out_of_the_verdict(toy, tmp_path, command):
    table, path, xml = pd.read_csv(toy.flights[0]), tmp_path / "flight.csv", tmp_path / "rig.xml"
    table.drop(columns="bending").to_csv(path, index=False)
    assert Reference(toy.path, [path]).measured.keys() == {"rod"}
    for force, cause in (
        (table.force.astype(str).mask(table.index == 5, "ERR#"), "is not a number"),
        (table.force.where(table.index < len(table) / 10), "covers only"),
        (1.0, "never moves"),
    ):
        table.assign(force=force).to_csv(path, index=False)
        xml.write_text("an earlier pass")
        assert cause in command("hil", "run", toy.path, path, "--junit", xml, code=2)
        assert not xml.exists()
