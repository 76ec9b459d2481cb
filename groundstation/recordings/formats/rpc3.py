"""RPC-III time histories, which fatigue test rigs record and play.

The header is blocks of 512 bytes, each with four keys of 32 bytes and their values of 96. Groups
of samples follow, in which each channel has PTS_PER_GROUP in turn.
"""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import Entry, text_of
from onboard.shell.errors import InputError

_BLOCK, _RECORD, _KEY = 512, 128, 32
_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
#: The format's usual full scale, and its usual lengths of a frame and a group.
_FULL_SCALE, _FRAME, _GROUP = 32752, 1024, 2048


def is_rpc3(content: bytes) -> bool:
    return bool(re.match(rb"FORMAT[\0 ]{26}.{96}NUM_HEADER_BLOCKS", content, re.DOTALL))


class _Header:
    def __init__(self, content: bytes, source: str) -> None:
        self._source = source
        self._read(content[: 3 * _RECORD])
        self.size = _BLOCK * self.count("NUM_HEADER_BLOCKS")
        if self.size > len(content):
            raise InputError(f"{source}: the RPC-III file is cut off within its header")
        self._read(content[: min(self.size, _RECORD * self.count("NUM_PARAMS"))])

    def _read(self, head: bytes) -> None:
        records = (head[at : at + _RECORD] for at in range(0, len(head), _RECORD))
        self.texts = {text_of(record[:_KEY]): text_of(record[_KEY:]) for record in records}

    def error(self, key: str, needed: str) -> InputError:
        found = repr(self.texts[key]) if key in self.texts else "missing"
        return InputError(f"{self._source}: the RPC-III header's {key} is {found}; {needed}")

    def number(self, key: str) -> float:
        try:
            value = float(self.texts.get(key, "").replace(",", "."))
        except ValueError:
            value = math.nan
        # So that no product with a count or a sample overflows.
        if not abs(value) < 1e100:
            raise self.error(key, "it must be a number")
        return value

    def count(self, key: str) -> int:
        if (value := self.number(key)) < 1 or not value.is_integer():
            raise self.error(key, "it must be a whole number from 1")
        return int(value)

    def choice(self, key: str, choices: dict[str, str], default: str = "") -> str:
        if (value := self.texts.get(key, default).upper()) not in choices:
            raise self.error(key, f"export the file as {' or '.join(choices)}")
        return choices[value]


def read_rpc3(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    header = _Header(content, source)
    header.choice("FILE_TYPE", {"TIME_HISTORY": ""}, "TIME_HISTORY")
    order = header.choice("FORMAT", _ORDERS)
    kind = np.dtype(order + header.choice("DATA_TYPE", _TYPES, "SHORT_INTEGER"))
    channels, group = header.count("CHANNELS"), header.count("PTS_PER_GROUP")
    samples = header.count("FRAMES") * header.count("PTS_PER_FRAME")
    if (step := header.number("DELTA_T")) <= 0:
        raise header.error("DELTA_T", "it must be above 0")
    needed = -(-samples // group) * group * channels
    held = (len(content) - header.size) // kind.itemsize
    # More than a block's padding shows that the header is not the data's.
    if held < needed or (held - needed >= group * channels and any(content[-_BLOCK:])):
        raise InputError(
            f"{source}: the RPC-III file is damaged or cut off: it holds {held:,} values, and its"
            f" header says {needed:,}"
        )
    require_size(needed, source)
    # Some writers say where the padding of the last frame begins.
    if "SAMPLES" in header.texts:
        samples = min(samples, header.count("SAMPLES"))
    data = np.frombuffer(content, kind, needed, header.size).reshape(-1, channels, group)
    time_s, entries = step * np.arange(samples, dtype=np.float64), []
    for number in range(1, channels + 1):
        with np.errstate(invalid="ignore"):
            values = data[:, number - 1].ravel()[:samples].astype(np.float64)
        if kind.kind == "i":
            values *= header.number(f"SCALE.CHAN_{number}")
        name, unit = (header.texts.get(f"{key}.CHAN_{number}", "") for key in ("DESC", "UNITS"))
        names = (name, f"CHAN_{number}", f"CHAN_{number}/{name}") if name else (f"CHAN_{number}",)
        entries.append(Entry(names, Channel(time_s, values, unit)))
    return entries


def rpc3_content(values: NDArray[np.float64], name: str, unit: str, rate_hz: float) -> bytes:
    """One channel in 16 bits, which every rig reads. The last value fills the last group, so that
    a reader which ignores SAMPLES finds no further cycle."""
    scale = float(np.abs(values).max()) / _FULL_SCALE or 1.0
    counts = np.pad(np.rint(values / scale).astype("<i2"), (0, -len(values) % _GROUP), "edge")
    keys = {
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "RESPONSE",
        "DATA_TYPE": "SHORT_INTEGER",
        "DELTA_T": f"{1 / rate_hz:.16E}",
        "CHANNELS": 1,
        "PTS_PER_FRAME": _FRAME,
        "PTS_PER_GROUP": _GROUP,
        "FRAMES": len(counts) // _FRAME,
        "SAMPLES": len(values),
        "HALF_FRAMES": 0,
        "REPEATS": 0,
        "BYPASS_FILTER": 0,
        "INT_FULL_SCALE": _FULL_SCALE,
        "OPERATION": "rotorlife",
        # Readers expect one, and the same loads are to give the same file.
        "DATE": "01-Jan-1970 00:00:00",
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": 1,
        "DESC.CHAN_1": name,
        "UNITS.CHAN_1": unit,
        "SCALE.CHAN_1": f"{scale:.16E}",
        "UPPER_LIMIT.CHAN_1": 1.0,
        "LOWER_LIMIT.CHAN_1": -1.0,
        "MAP.CHAN_1": 1,
    }
    blocks = -(-(len(keys) + 3) * _RECORD // _BLOCK)
    first = {"FORMAT": "BINARY_IEEE_LITTLE_END", "NUM_HEADER_BLOCKS": blocks}
    records = (
        key.encode().ljust(_KEY, b"\0")
        + str(value).encode("cp1252", "replace")[:95].ljust(96, b"\0")
        for key, value in (first | {"NUM_PARAMS": len(keys) + 3} | keys).items()
    )
    return b"".join(records).ljust(blocks * _BLOCK, b"\0") + counts.tobytes()
