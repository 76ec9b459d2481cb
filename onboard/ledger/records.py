"""The records of the journal, which downloads carry too. docs/formats.md describes them."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, BinaryIO

import numpy as np

from kernels.arrays import Floats
from onboard.packets import Deframer, Message, frame
from onboard.shell.errors import InputError
from onboard.version import VERSION

#: Of the state folder and of downloads.
FORMAT = 2
CHECKPOINT, SAMPLES, FLIGHT, EVENT, TALLY, HEADER, TRAILER, SIGNATURE = range(0x10, 0x18)
LONGEST_RECORD = 4 * 2**20
_POSITION = struct.Struct("<IQ")
#: What decoding raises where a record has the right checksum but the wrong content.
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, struct.error)
#: Far beyond any aircraft's life, and far within what a record can hold.
MOST_FLIGHTS, MOST_SAMPLES = 2**31, 2**48


@dataclass(frozen=True)
class Samples:
    """Rows of parameters from `slot` on. Slots that no record fills were lost."""

    flight: int
    slot: int
    rows: Floats

    def encode(self) -> bytes:
        position = _POSITION.pack(self.flight, self.slot)
        return frame(SAMPLES, position + self.rows.astype("<f8", copy=False).tobytes())

    @classmethod
    def decode(cls, payload: bytes, width: int) -> "Samples":
        flight, slot = _POSITION.unpack_from(payload)
        return cls(
            flight, slot, np.frombuffer(payload, "<f8", -1, _POSITION.size).reshape(-1, width)
        )


def now() -> str:
    """An onboard clock may be unset, so the ground takes this only where it can be true."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def json_record(kind: int, document: dict[str, Any]) -> bytes:
    return frame(kind, json.dumps(document, separators=(",", ":")).encode())


def json_payload(payload: bytes) -> dict[str, Any]:
    try:
        document = json.loads(payload)
    except RecursionError:
        document = None
    if not isinstance(document, dict):
        raise ValueError("a record is not a JSON object")
    return document


def event_payload(payload: bytes) -> dict[str, Any]:
    return checked_event(json_payload(payload))


def checked_event(event: dict[str, Any]) -> dict[str, Any]:
    require_counts(event["number"], event["flight"])
    texts = all(isinstance(event[key], str) for key in ("time", "kind", "text"))
    if not (texts and event["hours"] >= 0):
        raise ValueError("an event is malformed")
    return event


def require_counts(*values: object) -> None:
    if not all(isinstance(value, int) and 0 <= value < MOST_SAMPLES for value in values):
        raise ValueError("a count is impossible")


def require_format(document: dict[str, Any], place: object, newest: int = FORMAT) -> None:
    if document["format"] > newest:
        raise InputError(
            f"{place}: format {document['format']} is newer than rotorlife {VERSION}, which reads "
            f"up to format {newest}; upgrade the software"
        )


class RecordReader:
    """The whole records of a file, in bounded memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._deframer = Deframer(LONGEST_RECORD)

    def __iter__(self) -> Iterator[Message]:
        while True:
            data = self._file.read(2**18)
            yield from self._deframer.feed(data, final=not data)
            if not data:
                return

    @property
    def damaged_bytes(self) -> int:
        return self._deframer.discarded
