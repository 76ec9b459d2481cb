"""Where a flight begins and ends. Cites the requirements of docs/requirements.md."""

import math

import numpy as np
import pytest

from onboard.link import messages
from onboard.link.messages import Stamp
from onboard.shell.errors import InputError
from tests.onboard.bus_bench import running, toy_flight

FLIGHT = '[flight]\nparameter = "airborne"\nabove = 0.5\n'
ROTOR = FLIGHT + '[flight.rotor]\nparameter = "rotor"\nabove = 20\n'
#: The flight parameter and the rotor's.
REST, IDLE, AIR = (0, 0), (0, 100), (1, 100)
BLIND, NO_ROTOR, BAD_ROTOR, BREAK = (math.nan, 100), (0, math.nan), (0, math.inf), None


def fly(folder, configuration, *phases, first=0, before=b""):
    """Phases of a state and its seconds. Gives the summary."""
    states = [state for state, seconds in phases for _ in range(round(10 * seconds))]
    width = 2 if "rotor" in configuration else 1
    data = b"".join(
        messages.sample_message(Stamp(1, n, 100 * n), np.r_[row, state[:width]].tobytes())
        for n, (row, state) in enumerate(zip(toy_flight(len(states)), states, strict=True), first)
        if state
    )
    with running(folder, configuration) as (service, summary):
        service.step(before + data, 0.0)
        service.step(b"", 1.0)
        return summary()


@pytest.mark.parametrize(("key", "missed"), [("", 3000), ("missed_start_s = 45", 450)])
def test_lnk13_waking_up_in_flight_is_noted_and_charged_once(tmp_path, key, missed):
    summary = fly(tmp_path, FLIGHT + key, (AIR, 10), (REST, 10), (AIR, 10), (REST, 10))
    assert summary.samples == missed + 150 + 170
    assert summary.event_counts["started_in_flight"] == 1
    assert all(part.counted.gaps > 0 for part in summary.parts.values())


@pytest.mark.parametrize("last", [REST, AIR])
@pytest.mark.parametrize("first", [0, 1])
def test_lnk13_the_last_flight_s_stamps_say_nothing_of_this_one(tmp_path, last, first):
    fly(tmp_path, FLIGHT, (REST, 1), (AIR, 10), (last, 10))
    summary = fly(tmp_path, FLIGHT, (AIR, 10), first=first)
    assert (summary.flights, summary.slot) == (2, 3100 + first)


def test_lnk13_a_parameter_that_comes_late_hides_no_start(tmp_path):
    assert fly(tmp_path, FLIGHT, (BLIND, 4), (AIR, 10)).samples == 3000 + 140


def test_lnk13_nothing_is_added_where_the_start_is_known(tmp_path):
    def samples(name, *phases, **options):
        (tmp_path / name).mkdir(exist_ok=True)
        return fly(tmp_path / name, FLIGHT, *phases, **options).samples

    assert samples("ground", (REST, 0.1), (AIR, 10)) == 101
    assert samples("ground", (AIR, 10), first=201) == 301
    assert samples("stamps", (AIR, 10), first=200) == 300
    assert samples("meter", (AIR, 10), before=messages.flight_time_message(9)) == 100


def test_lnk14_a_flight_lasts_from_start_to_stop_and_every_running_landing_is_logged(tmp_path):
    circuits = [(AIR, 2), (IDLE, 6)] * 40
    summary = fly(tmp_path, ROTOR, (REST, 10), (IDLE, 10), *circuits, (REST, 10))
    assert (summary.flights, summary.in_flight) == (1, False)
    assert summary.samples == 20 + 100 + 3200 + 21
    assert summary.event_counts["running_landing"] == 39


@pytest.mark.parametrize(
    ("between", "flights", "running_landings"),
    [
        ([(IDLE, 3)], 1, 0),
        ([(IDLE, 9), (REST, 3), (IDLE, 9)], 2, 0),
        ([(IDLE, 9), (NO_ROTOR, 3), (IDLE, 9)], 2, 0),
        ([(IDLE, 9), (BAD_ROTOR, 3), (IDLE, 9)], 2, 0),
        ([(IDLE, 9), (BREAK, 3), (IDLE, 9)], 2, 0),
        ([(IDLE, 1), (BREAK, 30)], 2, 0),
        ([(BREAK, 30), (IDLE, 9)], 2, 0),
        ([(NO_ROTOR, 9)], 2, 0),
        ([(BREAK, 30)], 1, 0),
        ([((1, math.nan), 9)], 1, 0),
        ([(IDLE, 9), (BREAK, 0.1), (IDLE, 1), (REST, 0.5), (IDLE, 9)], 1, 1),
        ([(IDLE, 9), (BLIND, 9), (IDLE, 9)], 1, 1),
        ([(IDLE, 9), (BLIND, 61), (IDLE, 9)], 1, 2),
    ],
)
def test_lnk14_between_two_take_offs(tmp_path, between, flights, running_landings):
    summary = fly(tmp_path, ROTOR, (REST, 1), (AIR, 10), *between, (AIR, 10), (REST, 10))
    assert (summary.flights, summary.in_flight) == (flights, False)
    assert summary.event_counts.get("running_landing", 0) == running_landings
    assert summary.samples >= 10 * (20 + sum(seconds for _, seconds in between))


def test_lnk14_a_ground_run_is_a_flight(tmp_path):
    summary = fly(tmp_path, ROTOR, (IDLE, 30), (REST, 10), (IDLE, 30), (REST, 10))
    assert (summary.flights, summary.samples) == (2, 321 + 341)
    assert not {"running_landing", "started_in_flight"} & set(summary.event_counts)


def test_lnk14_a_restart_on_the_ground_may_hide_a_stop(tmp_path):
    fly(tmp_path, ROTOR, (REST, 1), (AIR, 10), (IDLE, 10))
    assert fly(tmp_path, ROTOR, (IDLE, 10), first=400).flights == 2


def test_a_rotor_needs_its_threshold(tmp_path):
    with pytest.raises(InputError, match=r"\[flight.rotor\] above: give either"):
        fly(tmp_path, ROTOR.replace("above = 20", ""))
