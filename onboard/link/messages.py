"""The messages of rotorlife's own link protocol. docs/link.md is their specification."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from onboard.packets import frame

SAMPLE, END_OF_FLIGHT, SIGNALS, POLL, FLIGHT_TIME, STATUS = 1, 2, 3, 4, 5, 0x81
LONGEST_PAYLOAD = 8192
COUNTER_WRAP, CLOCK_WRAP = 2**16, 2**32

STAMP = struct.Struct("<HHI")
TOKEN = struct.Struct("<I")
METER = struct.Struct("<d")
_STATUS = struct.Struct("<IIIdBB")
_DAMAGE = struct.Struct("<d")


class Stamp(NamedTuple):
    """Where a sample belongs, by the sender's account."""

    flight: int
    counter: int
    time_ms: int


def _stamped(stamp: Stamp) -> bytes:
    return STAMP.pack(
        stamp.flight % 2**16, stamp.counter % COUNTER_WRAP, stamp.time_ms % CLOCK_WRAP
    )


def sample_message(stamp: Stamp, values: bytes) -> bytes:
    """`values` are the parameters as little-endian float64."""
    return frame(SAMPLE, _stamped(stamp) + values)


def end_message(stamp: Stamp) -> bytes:
    """`stamp` is the one that the next sample would have had."""
    return frame(END_OF_FLIGHT, _stamped(stamp))


def signals_message(names: Sequence[str]) -> bytes:
    return frame(SIGNALS, "\n".join(names).encode())


def flight_time_message(seconds: float) -> bytes:
    return frame(FLIGHT_TIME, METER.pack(seconds))


def poll_message(token: int) -> bytes:
    return frame(POLL, TOKEN.pack(token))


@dataclass(frozen=True)
class StatusMessage:
    """What the monitor sends back. Every figure in it is already on disk, unless the disk fails."""

    #: Of the latest poll. All that came before that poll is counted.
    token: int
    flights: int
    #: A bit for each `onboard.events.Fault` that is active.
    faults: int
    hours: float
    in_flight: bool
    damage: dict[str, float]

    def encode(self) -> bytes:
        head = self.token, self.flights, self.faults, self.hours, self.in_flight, len(self.damage)
        values = b"".join(map(_DAMAGE.pack, self.damage.values()))
        return frame(STATUS, _STATUS.pack(*head) + values + "\n".join(self.damage).encode())

    @classmethod
    def decode(cls, payload: bytes) -> "StatusMessage":
        token, flights, faults, hours, in_flight, count = _STATUS.unpack_from(payload)
        values = struct.unpack_from(f"<{count}d", payload, _STATUS.size)
        names = payload[_STATUS.size + count * _DAMAGE.size :].decode().split("\n")
        return cls(
            token, flights, faults, hours, bool(in_flight), dict(zip(names, values, strict=True))
        )
