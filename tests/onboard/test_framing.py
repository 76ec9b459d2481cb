"""LED-11: the deframer."""

import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard import packets as framing
from onboard.packets import SYNC, Deframer, frame

LONGEST = 200
messages = st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=LONGEST)), max_size=6)
noise = st.lists(st.sampled_from([SYNC, SYNC[:1], b"\0"]) | st.binary(max_size=9)).map(b"".join)


def deframe(stream, size):
    deframer, found = Deframer(LONGEST), []
    for start in range(0, len(stream), size):
        found += deframer.feed(stream[start : start + size])
    return found + deframer.feed(b"", final=True), deframer.discarded


def test_the_bytes_of_a_frame():
    body = b"\x07\x02\0\0\0" + bytes([zlib.crc32(b"\x07\x02\0\0\0") % 256]) + b"hi"
    assert frame(7, b"hi") == b"\xa5\x5a" + body + struct.pack("<I", zlib.crc32(body))


@given(messages, st.integers(1, 300))
def test_any_chunking_gives_the_messages(sent, size):
    assert deframe(b"".join(frame(*message) for message in sent), size) == (sent, 0)


@given(messages, noise, st.integers(1, 300))
def test_noise_costs_no_message(sent, between, size):
    stream = b"".join(between + frame(*message) for message in sent)
    assert deframe(stream, size) == (sent, len(between) * len(sent))


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_half_frame_or_a_flipped_bit_costs_only_that_frame(size):
    whole, after = frame(1, bytes(range(40))), frame(2, b"next")
    for cut in range(len(whole)):
        assert deframe(whole[:cut] + after, size) == ([(2, b"next")], cut)
    for bit in range(8 * len(whole)):
        flipped = (int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole))
        assert deframe(flipped + after, size) == ([(2, b"next")], len(whole))


def test_a_message_that_is_too_long_is_not_waited_for():
    stream = frame(1, bytes(LONGEST + 1))[:8] + frame(2, b"")
    assert Deframer(LONGEST).feed(stream) == [(2, b"")]


@pytest.mark.parametrize("unit", [SYNC, SYNC[:1], b"\0", frame(1, bytes(4000))[:8]])
def test_garbage_costs_bounded_memory_and_work(unit, monkeypatch):
    garbage, summed, crc32 = unit * (2**16 // len(unit)), [], zlib.crc32
    monkeypatch.setattr(framing.zlib, "crc32", lambda data: summed.append(len(data)) or crc32(data))
    deframer = Deframer(4000)
    for end in range(4096, len(garbage) + 1, 4096):
        assert deframer.feed(garbage[end - 4096 : end]) == []
        assert end - deframer.discarded < 4000 + 12
    # Summing behind every false header would be 500 times the garbage.
    assert sum(summed) < 20 * len(garbage)
