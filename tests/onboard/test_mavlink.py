import math
import sys

import numpy as np
import pytest

from onboard.link.mavlink import MavlinkDecoder
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from tests.onboard.bus_bench import Recorder, damage_of, example, garbage, play, running, toy_flight

common = pytest.importorskip("pymavlink.dialects.v20.common")

TOY = """
link.protocol = "mavlink"
flight = { parameter = "landed", above = 1.5 }
[mavlink.channels]
speed = { field = "ATTITUDE.roll", rate_hz = 10 }
lever = { field = "ATTITUDE.pitch", rate_hz = 10 }
pressure = { field = "VFR_HUD.alt", offset = 101325, rate_hz = 10 }
heading = { field = "VFR_HUD.climb", rate_hz = 10 }
landed = { field = "EXTENDED_SYS_STATE.landed_state", invalid = 0, rate_hz = 10 }
"""
LINK = common.MAVLink(None, 1, 1)


def attitude(time_ms, roll=0.0, pitch=0.0):
    return LINK.attitude_encode(time_ms % 2**32, roll, pitch, 0, 0, 0, 0)


def stream(count, airborne, clock=lambda n: 100 * n, version_1=False):
    return [
        b"".join(
            message.pack(LINK, force_mavlink1=version_1)
            for message in (
                attitude(clock(n), speed, lever),
                LINK.system_time_encode(0, 0),
                LINK.vfr_hud_encode(0, 0, 0, 0, pressure - 101325, heading),
                LINK.extended_sys_state_encode(0, 2 if n in airborne else 1),
            )
        )
        for n, (speed, lever, pressure, heading) in enumerate(toy_flight(count))
    ]


def decoder_of(channels, **settings):
    channels = {name: {"rate_hz": 10, **table} for name, table in channels.items()}
    return MavlinkDecoder(Section({"channels": channels, **settings}, "test"), list(channels), 10)


@pytest.mark.parametrize("version_1", [True, False])
def test_the_service_counts_what_the_monitor_does_and_reports_it(tmp_path, version_1):
    with running(tmp_path, TOY) as (service, summary):
        replies = play(service, stream(500, range(100, 400), version_1=version_1))
        assert (summary().flights, summary().samples) == (1, 370)
        assert "link_noise" not in summary().event_counts
        damage = {name: part.damage for name, part in summary().parts.items()}
    assert damage == pytest.approx(damage_of(toy_flight(500)[80:450]), rel=1e-6, abs=0)
    replies = list(filter(None, replies))
    assert len(replies) in (52, 53)
    assert replies[-1][0] == (0xFE if version_1 else 0xFD)
    heartbeat, *values = common.MAVLink(None).parse_buffer(replies[-1])
    assert heartbeat.type == common.MAV_TYPE_ONBOARD_CONTROLLER
    sent = {message.name: message.value for message in values}
    assert sent["hours"] == pytest.approx(37 / 3600)
    assert damage["rod"] <= sent["damage2"] <= damage["rod"] * (1 + 1e-6)


@pytest.mark.parametrize(
    ("clock", "silent"),
    [
        (lambda n: 100 * n, range(200, 400)),
        (lambda n: 100 * (n if n < 200 else n - 350), range(200, 400)),
        (lambda n: 100 * (n if n < 100 else n - 250), range(100, 400)),
        (lambda n: 100 * (n if n < 200 else max(n - 200, 200)), ()),
        (lambda n: 100 * n + (n >= 200) * 2**30, ()),
    ],
    ids=["dropout", "reboot", "reboot that looks like a dropout", "clock stands", "clock is set"],
)
def test_no_flying_time_is_lost(tmp_path, clock, silent):
    chunks = stream(600, range(50, 500), clock)
    with running(tmp_path, TOY) as (service, summary):
        play(service, [b"" if n in silent else chunk for n, chunk in enumerate(chunks)])
        assert 520 - 2 <= summary().samples <= 520 + 2


def test_time_comes_from_the_stream_when_it_is_replayed_fast(tmp_path):
    chunks = stream(600, range(50, 500))
    with running(tmp_path, TOY) as (service, summary):
        service.step(b"".join(chunks[:200] + chunks[400:]), 0.0)
        assert summary().samples == 520


def test_a_restart_of_the_monitor_is_measured_by_the_autopilot_s_clock(tmp_path):
    chunks = stream(900, range(50, 800))
    with running(tmp_path, TOY) as (service, summary):
        play(service, chunks[:300])
    with running(tmp_path, TOY) as (service, summary):
        play(service, chunks[700:])
        assert summary().flights == 1
        assert 820 <= summary().samples <= 820 + 50


def test_the_clock_wraps():
    decoder, seen = decoder_of({"roll": {"field": "ATTITUDE.roll"}}), Recorder()
    for n in range(20):
        decoder.feed(attitude(2**32 - 1096 + 100 * n, n).pack(LINK), n / 10, seen)
    assert seen.rows == [[n] for n in range(1, 19)]
    assert set(np.diff([stamp.counter for stamp in seen.stamps])) == {1}


def test_arrays_markers_instances_and_senders():
    channels = {
        "rpm": {"field": "actuator_output_status.Actuator[2]", "scale": 0.5, "invalid": -1},
        "torque": {"field": "NAMED_VALUE_FLOAT.value", "instance": "TQ", "component": 9},
    }
    clock = {"field": "ACTUATOR_OUTPUT_STATUS.time_usec", "rate_hz": 10}
    decoder, seen = decoder_of(channels, system=1, clock=clock), Recorder()
    signed = common.MAVLink(None, 1, 9)
    signed.signing.secret_key, signed.signing.sign_outgoing = bytes(32), True
    for n, rpm in enumerate([0, 10, -1, 30, 0]):
        time = 1_700_000_000_000_000 + 100_000 * n
        for link, value in (common.MAVLink(None, 2, 1), 7), (LINK, rpm):
            status = link.actuator_output_status_encode(time, 0, [1, 2, value] + [4] * 29)
            decoder.feed(status.pack(link), n / 10, seen)
        for link, name, value in (signed, b"TQ", n), (signed, b"N1", 7), (LINK, b"TQ", 7):
            decoder.feed(link.named_value_float_encode(0, name, value).pack(link), n / 10, seen)
    assert seen.rows == [[5, 1], [math.inf, 2], [15, 3]]
    assert seen.stamps[0].time_ms == 30_000
    assert not decoder.discarded


def test_false_headers_and_half_messages_cost_no_good_message():
    decoder, seen = decoder_of({"roll": {"field": "ATTITUDE.roll"}}), Recorder()
    packets = [attitude(100 * n, n).pack(LINK) for n in range(30)]
    for byte in b"".join(packet[:12] + b"\xfe\xf0\0\1\1\x1e" + packet for packet in packets):
        decoder.feed(bytes([byte]), 0, seen)
    decoder.feed(b"", 0, seen)
    assert seen.rows == [[n] for n in range(1, 29)]
    assert decoder.discarded == 30 * 18


def test_garbage_is_survived_and_bounded(tmp_path):
    with running(tmp_path, TOY) as (service, summary):
        for n, chunk in enumerate(garbage(4, b"".join(stream(200, range(200))))):
            service.step(chunk, n / 10)
            assert len(service._decoder._held) <= 280
        assert summary().event_counts["link_noise"]


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("ATITUDE.roll", "did you mean 'ATTITUDE'"),
        ("ATTITUDE.rol", "did you mean 'roll'"),
        ("ATTITUDE", "neither MESSAGE.field"),
        ("ATTITUDE.roll[0]", "not an array"),
        ("ATTITUDE_TARGET.q[4]", r"from \[0\] to \[3\]"),
        ("STATUSTEXT.text", "not a number"),
        ("VFR_HUD.alt", "clock: no channel's message gives the time"),
    ],
)
def test_bad_fields(field, message):
    with pytest.raises(InputError, match=message):
        decoder_of({"roll": {"field": field}})


def test_the_extra_is_named_when_pymavlink_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20.common", None)
    with pytest.raises(InputError, match=r"install rotorlife\[mavlink\]"):
        decoder_of({"roll": {"field": "ATTITUDE.roll"}})


def test_the_example():
    names = "roll_deg airspeed_kt load_factor_g heading_deg rotor_speed_rpm"
    decoder, seen = example("mavlink.toml", names.split()), Recorder()
    decoder.feed(b"".join(attitude(50 * n, math.pi / 6).pack(LINK) for n in range(9)), 0, seen)
    assert seen.rows[-1][0] == pytest.approx(30)
