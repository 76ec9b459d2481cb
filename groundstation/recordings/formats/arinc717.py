"""ARINC 717 recordings with each 12-bit word in 16 bits, and a frame layout in JSON."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from onboard.ledger.records import MALFORMED, json_payload
from onboard.shell.errors import InputError
from onboard.shell.text import decode, legible, read_bytes

#: The first word of each of a frame's four subframes, which last a second each.
SYNC = (0o1107, 0o2670, 0o5107, 0o6670)
WORD_RATES = (32, 64, 128, 256, 512, 1024, 2048)
#: As many as a float64 holds exactly.
_MAX_BITS = 53
Words = NDArray[np.uint16]


def read_layout(path: Path) -> dict[str, Any]:
    try:
        layout = json_payload(legible(decode(read_bytes(path, 2**24), str(path))).encode())
        return {"WordPerSec": int(layout["WordPerSec"]), "param": dict(layout["param"])}
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: not a frame layout with WordPerSec and param: {error}") from None


def find_sync(content: bytes) -> Words | None:
    """The words, if near the start three sync words follow each other, in either byte order."""
    for kind in ("<u2", ">u2"):
        words = np.frombuffer(content, kind, len(content) // 2)
        if any(len(_subframes(words[: 2**16] & 0xFFF, rate)[0]) > 2 for rate in WORD_RATES):
            return words & 0xFFF
    return None


def _subframes(words: Words, rate: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each whole subframe starts, and which of the four it is.

    It is whole if the next sync word follows in its place, or the file ends there.
    """
    starts = np.flatnonzero(np.isin(words[: max(len(words) - rate + 1, 0)], SYNC))
    kinds = np.searchsorted(SYNC, words[starts])
    following = np.append(words, 0)[starts + rate] == np.take(SYNC, kinds + 1, mode="wrap")
    last = (starts + rate == len(words)) & np.isin(starts - rate, starts[following])
    starts, kinds = starts[following | last], kinds[following | last]
    # Two data words can look like sync words by chance; they have no such neighbour.
    linked = np.isin(starts + rate, starts) | np.isin(starts - rate, starts)
    return starts[linked], kinds[linked]


def read_frames(words: Words, layout: Mapping[str, Any], source: str) -> dict[str, Channel]:
    """Where sync is lost, the time that passed is the least that the subframes' order allows."""
    rate = layout["WordPerSec"]
    starts, kinds = _subframes(words, rate) if rate in WORD_RATES else (np.empty(0, np.intp),) * 2
    if not len(starts):
        raise InputError(f"{source}: has no subframes of {rate} words, as the layout says")
    steps = np.maximum(np.rint(np.diff(starts) / rate).astype(int), 1)
    seconds = np.r_[0, (steps + (np.diff(kinds) - steps) % 4).cumsum()]
    frames = (seconds + kinds[0]) // 4

    def frames_of(superframe: int) -> NDArray[np.float64]:
        counter = channel(layout["param"]["SuperFrameCounter"], multiplexed=False)
        assert counter.time_s is not None
        return (counter.time_s[counter.values % 16 == superframe - 1] + kinds[0]) // 4

    def channel(entry: Mapping[str, Any], multiplexed: bool = True) -> Channel:
        times, counts = [], []
        for sample in entry["words"]:
            parts = [sample[i : i + 6] for i in range(0, len(sample), 6)]
            rows = (
                np.flatnonzero(kinds == parts[0][1] - 1) if parts[0][1] else np.arange(len(starts))
            )
            if len({part[0] for part in parts}) > 1:
                raise ValueError("its parts lie in different frames of the superframe")
            if multiplexed and (superframe := parts[0][0] or entry.get("superframe")):
                rows = rows[np.isin(frames[rows], frames_of(superframe))]
            # The parts of a value may lie in different subframes, and each must have been kept.
            shifts = [part[1] - parts[0][1] for part in parts]
            for shift in set(shifts) - {0}:
                rows = rows[np.isin(seconds[rows] + shift, seconds)]
            count, bits = np.zeros(len(rows), np.int64), 0
            for (_, subframe, word, low, high, _), shift in zip(parts, shifts, strict=True):
                if not (1 <= word <= rate and 1 <= low <= high <= 12 and 0 <= subframe <= 4):
                    raise ValueError(f"no subframe {subframe}, word {word}, bits {low} to {high}")
                if bool(subframe) != bool(parts[0][1]) or bits + high - low >= _MAX_BITS:
                    raise ValueError(f"its parts differ in rate, or exceed {_MAX_BITS} bits")
                at = starts[np.searchsorted(seconds, seconds[rows] + shift)]
                field = words[at + word - 1].astype(np.int64) >> (low - 1)
                count |= (field & (1 << high - low + 1) - 1) << bits
                bits += high - low + 1
            times.append(seconds[rows] + (parts[0][2] - 1) / rate)
            counts.append(_number(count, bits, entry))
        time_s, values = map(np.concatenate, (times, counts))
        keep = np.argsort(time_s, kind="stable")
        return Channel(time_s[keep], values[keep], _unit(str(entry.get("Unit", ""))))

    channels, total = {}, 0
    for name, entry in layout["param"].items():
        try:
            if entry.get("RecFormat") in ("ISO", "CHAR"):
                continue
            require_size(total := total + len(entry["words"]) * len(starts), source)
            channels[name] = channel(entry)
        except InputError:
            raise
        except (*MALFORMED, IndexError, AttributeError) as error:
            raise InputError(f"{source}: the layout of {name!r} is wrong: {error}") from None
    return channels


def _unit(text: str) -> str:
    """Layouts in circulation have been through Latin-1 once or twice, which garbles ° and µ."""
    with suppress(UnicodeError):
        for _ in range(2):
            text = text.encode("latin-1").decode()
    return text


def _number(count: NDArray[np.int64], bits: int, entry: Mapping[str, Any]) -> NDArray[np.float64]:
    if entry.get("RecFormat") == "BCD":
        widths, digits = entry.get("ConvConfig") or [4] * -(-bits // 4), np.zeros_like(count)
        for place, width in enumerate(reversed(widths)):
            digits += (count & (1 << width) - 1) * 10**place
            count = count >> width
        count = digits
    elif entry.get("signed"):
        count = count - ((count >> (bits - 1)) << bits)
    pieces = entry.get("res") or []
    # A count that no piece covers has no value.
    values = np.full(len(count), np.nan) if pieces else count.astype(np.float64)
    for low, high, *coefficients in pieces:
        within = (low <= count) & (count <= high) if len(pieces) > 1 else slice(None)
        values[within] = np.polyval(coefficients[::-1], count[within])
    return values
