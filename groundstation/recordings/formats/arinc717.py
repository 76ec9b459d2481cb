"""ARINC 717 recordings and their frame layouts in JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import Entry
from groundstation.recordings.formats.subframes import WORD_RATES, Packing, find_subframes
from onboard.ledger.records import MALFORMED, json_payload
from onboard.shell.errors import InputError
from onboard.shell.text import decode, legible, read_bytes

#: As many as a float64 holds exactly.
_MAX_BITS = 53


def read_layout(path: Path) -> dict[str, Any]:
    try:
        layout = json_payload(legible(decode(read_bytes(path, 2**24), str(path))).encode())
        return {"WordPerSec": int(layout["WordPerSec"]), "param": dict(layout["param"])}
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: not a frame layout with WordPerSec and param: {error}") from None


def read_frames(
    content: bytes, packing: Packing, layout: Mapping[str, Any], source: str
) -> list[Entry]:
    """Where sync is lost, the time that passed is the least that the subframes' order allows."""
    rate = layout["WordPerSec"]
    none = np.empty(0, np.int64)
    starts, kinds = find_subframes(content, packing, rate) if rate in WORD_RATES else (none, none)
    if not len(starts):
        raise InputError(f"{source}: has no subframes of {rate} words, as the layout says")
    steps = np.maximum(np.rint(np.diff(starts) / (rate * packing.word_bits)).astype(int), 1)
    seconds = np.r_[0, (steps + (np.diff(kinds) - steps) % 4).cumsum()]
    frames = (seconds + kinds[0]) // 4

    def frames_of(superframe: int) -> NDArray[np.float64]:
        counter = channel(layout["param"]["SuperFrameCounter"], multiplexed=False)
        assert counter.time_s is not None
        return (counter.time_s[counter.values % 16 == superframe - 1] + kinds[0]) // 4

    def channel(entry: Mapping[str, Any], multiplexed: bool = True) -> Channel:
        times, counts = [], []
        for sample in entry["words"]:
            parts = [_whole(sample[i : i + 6]) for i in range(0, len(sample), 6)]
            rows = (
                np.flatnonzero(kinds == parts[0][1] - 1) if parts[0][1] else np.arange(len(starts))
            )
            if len({part[0] for part in parts}) > 1:
                raise ValueError("its parts lie in different frames of the superframe")
            if multiplexed and (
                superframe := parts[0][0] or _whole([entry.get("superframe") or 0])[0]
            ):
                rows = rows[np.isin(frames[rows], frames_of(superframe))]
            # The parts of a value may lie in different subframes, and each must have been kept.
            shifts = [part[1] - parts[0][1] for part in parts]
            for shift in set(shifts) - {0}:
                rows = rows[np.isin(seconds[rows] + shift, seconds)]
            count, bits = np.zeros(len(rows), np.int64), 0
            for (_, subframe, word, low, high), shift in zip(parts, shifts, strict=True):
                if not (1 <= word <= rate and 1 <= low <= high <= 12 and 0 <= subframe <= 4):
                    raise ValueError(f"no subframe {subframe}, word {word}, bits {low} to {high}")
                if bool(subframe) != bool(parts[0][1]) or bits + high - low >= _MAX_BITS:
                    raise ValueError(f"its parts differ in rate, or exceed {_MAX_BITS} bits")
                at = starts[np.searchsorted(seconds, seconds[rows] + shift)]
                field = packing.words(content, at + (word - 1) * packing.word_bits) >> (low - 1)
                count |= (field & (1 << high - low + 1) - 1) << bits
                bits += high - low + 1
            times.append(seconds[rows] + (parts[0][2] - 1) / rate)
            counts.append(_number(count, bits, entry))
        time_s, values = map(np.concatenate, (times, counts))
        keep = np.argsort(time_s, kind="stable")
        return Channel(time_s[keep], values[keep], _unit(str(entry.get("Unit") or "").strip()))

    entries, total = [], 0
    for name, entry in layout["param"].items():
        try:
            if entry.get("RecFormat") in ("ISO", "CHAR"):
                entries.append(Entry((name,), "holds text"))
                continue
            require_size(total := total + len(entry["words"]) * len(starts), source)
            entries.append(Entry((name,), channel(entry)))
        except InputError:
            raise
        except (*MALFORMED, IndexError, AttributeError) as error:
            raise InputError(f"{source}: the layout of {name!r} is wrong: {error}") from None
    return entries


def _whole(numbers: Sequence[Any]) -> list[int]:
    """A layout that has been through a spreadsheet has 2.0 or "2" for 2."""
    if not all(str(n).strip().removesuffix(".0").isdecimal() for n in numbers[:5]):
        raise ValueError(f"it needs whole numbers from 0 up in place of {numbers!r}")
    return [int(float(n)) for n in numbers[:5]]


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
    elif (signed := entry.get("signed")) not in (True, False, None):
        raise ValueError(f"signed must be true or false, not {signed!r}")
    elif signed:
        count = count - ((count >> (bits - 1)) << bits)
    pieces = entry.get("res") or []
    # A count that no piece covers has no value.
    values = np.full(len(count), np.nan) if pieces else count.astype(np.float64)
    for low, high, *coefficients in (map(float, piece) for piece in pieces):
        within = (low <= count) & (count <= high) if len(pieces) > 1 else slice(None)
        values[within] = np.polyval(coefficients[::-1], count[within])
    return values
