import math
import random

import numpy as np
import pytest

from onboard.link.arinc429 import Arinc429Decoder
from onboard.link.arinc429_converters import HexWords, RawWords
from onboard.link.arinc429_words import read_field
from onboard.link.messages import StatusMessage
from onboard.packets import Deframer
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from tests.onboard.bus_bench import Recorder, damage_of, example, garbage, play, running, toy_flight

TOY = """
link.protocol = "arinc429"
flight = { parameter = "wheels", below = 0.5 }
[arinc429]
%s
[arinc429.channels]
speed = { label = "206", bits = 18, range = 256, rate_hz = 10 }
lever = { label = "101", bits = 12, range = 4, rate_hz = 10 }
pressure = { label = "246", bits = 12, range = 4, offset = 101325, rate_hz = 10 }
heading = { label = "320", bits = 18, range = 256, rate_hz = 10 }
wheels = { label = "270", encoding = "discrete", bit = 11, rate_hz = 10 }
"""
STAMPED = 'format = "hex"\ntimestamp = { tick_s = 1e-3, wrap = 65536 }'


def word(label, data, ssm=3, sdi=0):
    """As on the wire, with bit 1 lowest: so the label is reversed."""
    bits = f"{ssm:02b}{data % 2**19:019b}{sdi:02b}" + f"{label:08b}"[::-1]
    return int(str(1 - bits.count("1") % 2) + bits, 2)


def cycles(samples, wheels):
    counts = np.round((samples - [0, 0, 101325, 0]) * 1024).astype(int) * [1, 64, 64, 1]
    labels = 0o206, 0o101, 0o246, 0o320
    return [
        [*map(word, labels, row), word(0o270, int(down), ssm=0)]
        for row, down in zip(counts.tolist(), wheels, strict=True)
    ]


def raw(words, order="little"):
    return b"".join(each.to_bytes(4, order) for each in words)


def value(wire, **table):
    ((upright, _),) = HexWords(True, True, None).feed(b"%08X\n" % wire)
    field = read_field(Section(table, "test"))
    assert field.address.matches(upright)
    return field.value(upright)


def test_published_words():
    # The date word in Wikipedia's article on ARINC 429: label 260, with 2 and 3 for the 23rd.
    day = [value(0x918C440D, label="260", encoding="discrete", bit=n) for n in range(29, 23, -1)]
    assert day == [1, 0, 0, 0, 1, 1]
    # The README of the arinc429 crate: 2000 eighths of a knot, with SSM 11.
    assert value(0xE01F4050, label="012", bits=18, resolution=0.125) == 250


@pytest.mark.parametrize(
    ("data", "ssm", "table", "expected"),
    [
        (0b0_10000110000_0000000, 3, {"bits": 11, "range": 512}, 268),
        (0b0_10000110000_1111111, 3, {"bits": 11, "resolution": 0.25}, 268),
        (0b1_11110011100_0000000, 3, {"bits": 11, "range": 512}, -25),
        (0b1_10 << 16, 3, {"bits": 12, "range": 180}, -90),
        (0b1_10 << 16, 3, {"bits": 12, "range": 180, "signed": False}, 270),
        (0b0_10 << 16, 3, {"bits": 12, "range": 4, "scale": -2, "offset": 1}, -3),
        (0x25786, 0, {"encoding": "bcd", "resolution": 0.01}, 257.86),
        (0x0250F, 3, {"encoding": "bcd", "resolution": 0.1, "digits": 4}, -25),
        (0x2A786, 0, {"encoding": "bcd", "resolution": 1}, math.inf),
        (0b100, 0, {"encoding": "discrete", "bit": 13}, 1),
        (0b011, 3, {"encoding": "discrete", "bit": 13, "ssm": "bnr"}, 0),
    ],
)
def test_encodings(data, ssm, table, expected):
    assert value(word(0o103, data, ssm), label="103", **table) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"bits": 18, "resolution": 1}, [math.inf, math.nan, math.inf, 1]),
        ({"encoding": "bcd", "resolution": 1}, [1, math.nan, math.inf, -1]),
        ({"encoding": "discrete", "bit": 11}, [1, math.nan, math.inf, math.inf]),
    ],
)
def test_each_encoding_has_its_own_status_matrix(table, expected):
    found = [value(word(0o103, 1, ssm), label="103", **table) for ssm in range(4)]
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("reversed_label", [True, False])
def test_raw_words_find_their_step_after_a_slipped_byte(order, reversed_label):
    rng = random.Random(1)
    labels = [0o206, 0o101, 0o246] * 20
    wire = [word(label, rng.getrandbits(19)) for label in labels]
    upright = [each & ~0xFF | label for each, label in zip(wire, labels, strict=True)]
    data = raw(wire if reversed_label else upright, order)
    for cut in range(80, 120):
        reader = RawWords(order == "big", reversed_label, set(labels), complete=True)
        slipped = data[:cut] + data[cut + 1 :]
        found = [each for byte in slipped for each, _ in reader.feed(bytes([byte]))]
        assert set(found) <= set(upright)
        assert found[-20:] == upright[-27:-7]
        assert 0 < reader.discarded <= 40


def test_hex_lines_in_their_usual_shapes():
    reader = HexWords(True, False, "decimal")
    text = (
        b"12.5,0x918c440d\r\n\r\n13 918C440C\nready\n" + b"1" * 500 + b" 918C440D\n14\t918C440D\n"
    )
    found = [each for byte in text for each in reader.feed(bytes([byte]))]
    assert found == [(0x918C440D, 12.5), (0x918C440D, 14)]
    assert HexWords(False, False, "hex").feed(b"FF: 0D448C91\r") == [(0x918C440D, 255)]


def test_a_slow_label_is_held_then_missing_and_other_sources_are_ignored():
    table = {"bits": 18, "resolution": 1}
    channels = {
        "fast": {"label": "101", "rate_hz": 20, **table},
        "slow": {"label": "102", "sdi": 1, "rate_hz": 2, **table},
    }
    section = Section({"format": "hex", "channels": channels}, "test")
    decoder, seen = Arinc429Decoder(section, ["fast", "slow"], 10), Recorder()
    for n in range(1, 61):
        words = word(0o101, n), word(0o102, n, sdi=1 if n == 2 else 2)
        decoder.feed(b"%08x\n%08x\n" % words, n / 20, seen)
    fast, slow = np.transpose(seen.rows[1:])
    np.testing.assert_array_equal(fast, range(2, 60, 2))
    np.testing.assert_array_equal(slow, [2] * 16 + [math.nan] * 13)


@pytest.mark.parametrize("settings", ["", STAMPED + '\nstatus = "rotorlife"'])
def test_the_service_counts_what_the_monitor_does(tmp_path, settings):
    samples = toy_flight(900)
    words = cycles(samples, [not 100 <= n < 800 for n in range(900)])
    chunks = [
        b"".join(b"%d %08X\r\n" % (100 * n % 65536, each) for each in cycle)
        if settings
        else raw(cycle)
        for n, cycle in enumerate(words)
    ]
    with running(tmp_path, TOY % settings) as (service, summary):
        replies = b"".join(play(service, chunks))
        assert (summary().flights, summary().samples, summary().in_flight) == (1, 770, False)
        damage = {name: part.damage for name, part in summary().parts.items()}
    assert damage == pytest.approx(damage_of(samples[80:850]), rel=1e-6, abs=0)
    if settings:
        assert StatusMessage.decode(Deframer(8192).feed(replies)[-1].payload).damage == damage
    else:
        assert not replies


@pytest.mark.parametrize(
    ("lost", "most"),
    # Values that keep going missing put off the landing.
    [(range(0, 1000, 7), 970), (range(300, 500), 930), (range(100, 790), 930)],
    ids=["every seventh", "20 s", "69 s"],
)
def test_lost_pacing_words_lose_no_time(tmp_path, lost, most):
    words = cycles(toy_flight(1000), [not 50 <= n < 900 for n in range(1000)])
    with running(tmp_path, TOY % "") as (service, summary):
        play(service, [b"" if n in lost else raw(cycle) for n, cycle in enumerate(words)])
        assert summary().flights == 1
        assert 850 + 70 - 10 <= summary().samples <= most


def test_a_misread_timestamp_costs_nothing(tmp_path):
    words = cycles(toy_flight(300), [not 50 <= n < 200 for n in range(300)])
    lines = [[b"%d %08X\n" % (100 * n, each) for each in cycle] for n, cycle in enumerate(words)]
    lines[120][2] = b"3" + lines[120][2][1:]
    with running(tmp_path, TOY % STAMPED) as (service, summary):
        play(service, map(b"".join, lines))
        assert (summary().flights, summary().samples) == (1, 220)


def test_starting_in_flight_without_timestamps_is_charged(tmp_path):
    with running(tmp_path, TOY % "start_up_s = 40") as (service, summary):
        play(service, map(raw, cycles(toy_flight(200), [n >= 100 for n in range(200)])))
        assert summary().samples == pytest.approx(400 + 100 + 50, abs=1)


@pytest.mark.parametrize("settings", ["", STAMPED])
def test_garbage_is_survived_and_bounded(tmp_path, settings):
    words = [each for cycle in cycles(toy_flight(200), [False] * 200) for each in cycle]
    text = b"".join(b"%d %08X\n" % (20 * n, each) for n, each in enumerate(words))
    with running(tmp_path, TOY % settings) as (service, summary):
        for n, chunk in enumerate(garbage(3, text if settings else raw(words))):
            service.step(chunk, n / 10)
            assert len(service._decoder._converter._held) <= 81
        assert summary().event_counts["link_noise"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed =", "sped =", "sped: is not a parameter.*did you mean 'speed'"),
        ("lever =", "#", "lever: missing"),
        ('"206"', '"208"', "not an octal label"),
        ("range = 256,", "", "either range or resolution"),
        ("offset", "ofset", "did you mean 'offset'"),
        ("[arinc429]", "[arinc429]\ntimestamp.tick_s = 1", "only format"),
    ],
)
def test_bad_configurations(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message), running(tmp_path, (TOY % "").replace(old, new)):
        pass


def test_the_example():
    names = "pressure_altitude_ft airspeed_kt roll_deg load_factor_g ground_speed_kt"
    decoder, seen = example("arinc429.toml", names.split()), Recorder()
    decoder.feed(b"".join(b"%d 6445C0C1\n" % (50 * n) for n in range(9)), 0, seen)
    assert seen.rows[-1][0] == 35000
