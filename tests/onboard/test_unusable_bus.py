"""A link that is alive but unusable. Cites the requirements of docs/requirements.md."""

import math
import random
import re

import numpy as np
import pytest

from onboard.link import messages
from onboard.link.messages import Stamp
from onboard.shell.errors import InputError
from tests.onboard import test_arinc429 as arinc
from tests.onboard import test_mavlink as mav
from tests.onboard.bus_bench import Recorder, faults, play, running, toy_flight

common = mav.common
NATIVE = "link.protocol = 'rotorlife'"
SIGNALS = messages.signals_message(["speed", "lever", "pressure", "heading"])
ARMED, DISARMED = common.MAV_MODE_FLAG_SAFETY_ARMED, 0
ACTIVE, STANDBY = common.MAV_STATE_ACTIVE, common.MAV_STATE_STANDBY


def heartbeat(mode=ARMED, state=ACTIVE, system=1, autopilot=common.MAV_AUTOPILOT_ARDUPILOTMEGA):
    link = common.MAVLink(None, system, 1)
    return link.heartbeat_encode(common.MAV_TYPE_HELICOPTER, autopilot, mode, 0, state).pack(link)


def each_second(data, seconds):
    return [data, *[b""] * 9] * seconds


def native(rows):
    return [
        messages.sample_message(Stamp(1, n, 100 * n), row.tobytes()) for n, row in enumerate(rows)
    ]


def unusable():
    noise = [random.Random(n).randbytes(60) for n in range(300)]
    words = arinc.cycles(toy_flight(300), [False] * 300)
    raw = list(map(arinc.raw, words))
    lines = [b"".join(b"%08X\n" % word for word in cycle) for cycle in words]
    other_bits, flying = "label_reversed = false", mav.stream(300, range(300))
    yield "heartbeats", mav.TOY, each_second(heartbeat(), 30), "ATTITUDE.*1 with HEARTBEAT$"
    yield "system", mav.TOY + "[mavlink]\nsystem = 2", flying, "system 2; heard system 1.*SYSTEM_T"
    yield "clock stands", mav.TOY, mav.stream(300, range(300), lambda n: 5), "a running ATTITUDE"
    yield "raw bits", arinc.TOY % other_bits, raw, "^try label_reversed = true: missing speed"
    yield "hex bits", arinc.TOY % f"format = 'hex'\n{other_bits}", lines, "true: .*heard labels 0"
    other_bytes = arinc.TOY % "byte_order = 'big'\nother_labels = []"
    yield "bytes", other_bytes, raw, '^try byte_order = "little":'
    yield "no samples", NATIVE, each_second(SIGNALS, 30), "missing samples; heard signals$"
    yield "protocol", NATIVE, flying, "baud rate and .link. protocol"
    yield "native baud", NATIVE, noise, "baud rate"
    yield "mavlink baud", mav.TOY, noise, "baud rate"
    yield "arinc baud", arinc.TOY % arinc.STAMPED, noise, "baud rate"


@pytest.mark.parametrize(
    ("configuration", "chunks", "cause"), [pytest.param(*c[1:], id=c[0]) for c in unusable()]
)
def test_lnk11_it_is_named_within_10_s_and_charged(tmp_path, configuration, chunks, cause):
    with running(tmp_path, configuration) as (service, summary):
        play(service, chunks[:70])
        assert re.search(cause, faults(service)["link_unusable"])
        play(service, [*chunks[90:], *[b""] * 100], start=9)
        assert summary().samples == pytest.approx(295, abs=6)
        assert all(part.counted.gaps == part.damage > 0 for part in summary().parts.values())
        assert (summary().flights, summary().in_flight, faults(service)) == (1, False, {})


@pytest.mark.parametrize(
    ("beat", "charged"),
    [
        (heartbeat(DISARMED, STANDBY), 0),
        (heartbeat(ARMED, STANDBY), 990),
        (heartbeat(DISARMED, common.MAV_STATE_EMERGENCY), 990),
        (heartbeat(DISARMED, STANDBY, system=2), 990),
        (heartbeat(DISARMED, STANDBY, autopilot=common.MAV_AUTOPILOT_INVALID), 990),
    ],
    ids=["at rest", "armed", "emergency", "another aircraft", "no autopilot"],
)
def test_lnk11_only_the_autopilot_can_vouch_for_the_ground(tmp_path, beat, charged):
    with running(tmp_path, mav.TOY + "[mavlink]\nsystem = 1") as (service, summary):
        play(service, each_second(beat, 100))
        assert "link_unusable" in faults(service)
        assert summary().samples == pytest.approx(charged, abs=1)


@pytest.mark.parametrize(("beat", "samples"), [((), 1100), ((DISARMED, STANDBY), 0)])
def test_lnk11_the_stamps_do_not_charge_that_time_again(tmp_path, beat, samples):
    streams = mav.stream(100, range(samples), lambda n: 100_000 + 100 * n)
    with running(tmp_path, mav.TOY) as (service, summary):
        play(service, [*each_second(heartbeat(*beat), 100), *streams])
        assert summary().samples == pytest.approx(samples, abs=2)
        assert "link_unusable" not in faults(service)


def test_lnk11_a_spell_in_flight_is_charged_once(tmp_path):
    chunks = mav.stream(1500, range(50, 1400))
    chunks[200:1200] = each_second(heartbeat(), 100)
    with running(tmp_path, mav.TOY) as (service, summary):
        play(service, chunks)
        assert summary().flights == 1
        assert 1420 <= summary().samples <= 1420 + 10


def test_lnk11_each_power_up_of_an_unusable_bus_is_a_flight(tmp_path):
    for _ in range(3):
        with running(tmp_path, mav.TOY) as (service, summary):
            play(service, each_second(heartbeat(), 10))
    assert summary().flights == 3


def test_lnk11_a_glitch_and_a_sender_between_flights_cost_nothing(tmp_path):
    with running(tmp_path, NATIVE) as (service, summary):
        play(service, [b"\xff", *[b""] * 55, b"\xff", *[b""] * 100])
        play(service, [messages.end_message(Stamp(0, 0, 0)), *each_second(SIGNALS, 20)], 20)
        assert (summary().samples, faults(service)) == (0, {})
        play(service, [*native(toy_flight(50)), messages.end_message(Stamp(1, 50, 5000))], 50)
    with running(tmp_path, NATIVE) as (service, summary):
        play(service, each_second(SIGNALS, 20))
        assert (summary().samples, faults(service)) == (50, {})
        play(service, [*each_second(b"\xff", 21), SIGNALS], 22)
        assert (summary().samples, summary().in_flight) == (250, False)


def lacking():
    rows = toy_flight(80)
    words = arinc.cycles(rows, [False] * 80)
    lines = [b"".join(b"%d %08X\n" % (100 * n, w) for w in cycle) for n, cycle in enumerate(words)]
    rows[:, 1] = math.nan
    yield NATIVE, native(rows), "^missing lever;"
    wrong_label = (arinc.TOY % "").replace('"101"', '"102"')
    yield wrong_label, list(map(arinc.raw, words)), r"^missing lever \(102\); heard labels 101 206"
    yield arinc.TOY % f"{arinc.STAMPED}\nlabel_reversed = false", lines, "^try label_reversed"
    wrong_message = mav.TOY.replace("VFR_HUD.climb", "RAW_RPM.frequency")
    yield wrong_message, mav.stream(80, range(80)), r"^missing heading \(RAW_RPM\).*VFR_HUD"


@pytest.mark.parametrize(("configuration", "chunks", "cause"), [*lacking()], ids=range(4))
def test_lnk11_a_channel_that_is_never_heard_is_named(tmp_path, configuration, chunks, cause):
    with running(tmp_path, configuration) as (service, summary):
        play(service, chunks)
        assert re.search(cause, faults(service)["channel_missing"])
        assert summary().samples >= 78


@pytest.mark.parametrize(("beat", "charged"), [((), True), ((DISARMED, STANDBY), False)])
def test_lnk11_the_heartbeat_stands_in_for_a_missing_flight_parameter(tmp_path, beat, charged):
    chunks = [heartbeat(*beat) + mav.attitude(100 * n).pack(mav.LINK) for n in range(700)]
    with running(tmp_path, mav.TOY) as (service, summary):
        play(service, chunks)
        assert summary().samples == pytest.approx(700 * charged, abs=1)


def requests(folder, configuration, chunks):
    with running(folder, configuration) as (service, _):
        sent = common.MAVLink(None).parse_buffer(b"".join(play(service, chunks)))
    return {
        (m.target_system, m.target_component, m.command, m.param1, m.param2)
        for m in sent
        if m.get_type() == "COMMAND_LONG"
    }


def test_streams_that_are_absent_or_slow_are_requested(tmp_path):
    beats = each_second(heartbeat(system=7), 5)
    assert requests(tmp_path, mav.TOY, beats) == {(7, 1, 511, n, 1e5) for n in (30, 74, 245)}
    assert not requests(tmp_path, mav.TOY + "[mavlink]\nrequest_streams = false", beats)
    assert not requests(tmp_path, mav.TOY + "[mavlink]\nsystem = 1", beats)
    faster = mav.TOY.replace('climb", rate_hz = 10', 'climb", rate_hz = 25')
    chunks = [heartbeat() + chunk for chunk in mav.stream(105, ())]
    with running(tmp_path, faster) as (service, _):
        replies = b"".join(play(service, chunks)[:105])
    asked = [m for m in common.MAVLink(None).parse_buffer(replies) if m.get_msgId() == 76]
    assert {(m.param1, m.param2) for m in asked} == {(74, 40_000)}


def two_rotors(**selection):
    clock = {"field": "ATTITUDE.time_boot_ms", "rate_hz": 10}
    decoder = mav.decoder_of({"rpm": {"field": "RAW_RPM.frequency", **selection}}, clock=clock)
    seen, link = Recorder(), mav.LINK
    for n in range(9):
        sent = mav.attitude(100 * n), link.raw_rpm_encode(0, 400), link.raw_rpm_encode(1, 2100)
        decoder.feed(b"".join(message.pack(link) for message in sent), n / 10, seen)
    return decoder, {rpm for (rpm,) in seen.rows}


def test_lnk12_any_field_selects_and_a_mix_is_refused():
    assert two_rotors(where={"Index": 0})[1] == {400}
    assert two_rotors(instance="1")[1] == {2100}
    decoder, values = two_rotors()
    assert values == {math.inf}
    assert decoder.lacks_channels()
    assert "index 0 and 1; choose one, as in where = { index = 0 }" in decoder.describe(1)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"where": {"indx": 0}}, "did you mean 'index'"),
        ({"where": {"index": "a"}}, "must be a number"),
        ({"where": {"frequency": 1}}, "only a whole number or a text"),
        ({"where": {"index": 0}, "instance": "1"}, "another index"),
    ],
)
def test_bad_selections(selection, message):
    with pytest.raises(InputError, match=message):
        two_rotors(**selection)


def test_no_computed_data_can_stand_for_a_value_and_a_failure_cannot():
    table = {"label": "206", "bits": 18, "resolution": 1, "offset": 5, "no_computed_data": 0}
    found = [arinc.value(arinc.word(0o206, 1, ssm), **table) for ssm in range(4)]
    np.testing.assert_array_equal(found, [math.inf, 0, math.inf, 6])


def test_a_flight_that_is_detected_by_airspeed_ends_without_computed_data(tmp_path):
    configuration = (arinc.TOY % "").replace('"wheels", below = 0.5', '"speed", above = 10')
    configuration = configuration.replace('"206",', '"206", no_computed_data = 0,')
    words = arinc.cycles(toy_flight(400), [False] * 400)
    for n in *range(50), *range(300, 400):
        words[n][0] = arinc.word(0o206, 0, ssm=1)
    with running(tmp_path, configuration.replace("wheels =", "#")) as (service, summary):
        play(service, map(arinc.raw, words))
        assert (summary().samples, summary().in_flight) == (320, False)
