"""The framing of the link, the journal and downloads. docs/link.md gives the bytes."""

import struct
import zlib
from enum import Enum, auto
from typing import NamedTuple

SYNC = b"\xa5\x5a"
_HEADER = struct.Struct("<2sBIB")
_CHECK = struct.Struct("<I")


class Message(NamedTuple):
    kind: int
    payload: bytes


class Peek(Enum):
    WHOLE = auto()
    INCOMPLETE = auto()
    BAD_HEADER = auto()
    TOO_LONG = auto()
    BAD_CHECKSUM = auto()


def frame(kind: int, payload: bytes) -> bytes:
    described = struct.pack("<BI", kind, len(payload))
    body = described + bytes([zlib.crc32(described) & 0xFF]) + payload
    return SYNC + body + _CHECK.pack(zlib.crc32(body))


def peek(data: bytes, start: int, longest: int) -> tuple[Peek, int]:
    """What follows the sync bytes at `start`, and where it ends if it is whole.

    The length is checked and bounded before anything waits for it.
    """
    if len(data) < start + _HEADER.size:
        return Peek.INCOMPLETE, start
    _, _, length, check = _HEADER.unpack_from(data, start)
    if check != zlib.crc32(data[start + 2 : start + 7]) & 0xFF:
        return Peek.BAD_HEADER, start
    if length > longest:
        return Peek.TOO_LONG, start
    end = start + _HEADER.size + length
    if len(data) < end + _CHECK.size:
        return Peek.INCOMPLETE, start
    if zlib.crc32(memoryview(data)[start + 2 : end]) != _CHECK.unpack_from(data, end)[0]:
        return Peek.BAD_CHECKSUM, start
    return Peek.WHOLE, end + _CHECK.size


class Deframer:
    """Finds the whole messages in a stream of bytes. It holds less than one longest message."""

    def __init__(self, longest: int) -> None:
        self._longest = longest
        self._held = b""
        #: Bytes that belonged to no whole message.
        self.discarded = 0

    def feed(self, data: bytes, final: bool = False) -> list[Message]:
        """With `final`, nothing more is coming for now: give up on a message that has stalled."""
        data = self._held + data
        messages, used, position = [], 0, 0
        # Nested false headers could have the same bytes summed again and again. An honest stream
        # never needs this much, and garbage that does is dropped.
        effort = 8 * len(data)
        while (start := data.find(SYNC, position)) >= 0:
            status, end = peek(data, start, self._longest)
            if status is Peek.WHOLE:
                messages.append(Message(data[start + 2], data[start + _HEADER.size : end - 4]))
                used += end - start
                position = end
            elif status is Peek.INCOMPLETE and not final:
                break
            else:
                position = start + 1
                if status is Peek.BAD_CHECKSUM:
                    length = _HEADER.unpack_from(data, start)[2]
                    effort -= length
                    position += length if effort < 0 else 0
        else:
            half_sync = not final and position < len(data) and data.endswith(SYNC[:1])
            start = len(data) - half_sync
        self._held = data[start:]
        self.discarded += start - used
        return messages
