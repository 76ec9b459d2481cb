"""Telemetry logs (`.tlog`): MAVLink packets, each after the time when a ground station got it."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import INVALID, Entry

_STAMP_BYTES, _VERSION_1 = 8, 0xFE
# Microseconds since 1970 start with a zero and a small byte until the year 2112.
_RECORD = re.compile(rb"\0[\0-\x0f].{6}[\xfd\xfe]..", re.DOTALL)
#: A longer array is a payload, such as a piece of a file.
_MOST_ELEMENTS = 32


def _end(content: bytes, at: int) -> int | None:
    """Where the record ends that starts here, if one does."""
    if not _RECORD.match(content, at):
        return None
    mark, length, flags = content[at + _STAMP_BYTES : at + _STAMP_BYTES + 3]
    return at + _STAMP_BYTES + length + (8 if mark == _VERSION_1 else 12 + 13 * (flags & 1))


def is_tlog(content: bytes) -> bool:
    """The format has no mark, but near its start three records follow each other."""
    for first in _RECORD.finditer(content, 0, 1024):
        second = _end(content, first.start())
        if second and (third := _end(content, second)) and _end(content, third):
            # Other binary data has runs of zeros, and UTF-16 text has no such header twice.
            stamps = [int.from_bytes(content[at : at + 8]) for at in (first.start(), second, third)]
            if 0 < max(stamps) < min(stamps) + 3600e6:
                return True
    return False


def _packets(content: bytes) -> Iterator[tuple[float, Any]]:
    """A radio loses and garbles packets, so one that fails its checksum is a gap."""
    from pymavlink.dialects.v20 import ardupilotmega as dialect

    link, at = dialect.MAVLink(None), 0
    while found := _RECORD.search(content, at):
        start = found.start()
        at, end = start + 1, _end(content, start) or 0
        try:
            message = link.decode(bytearray(content[start + _STAMP_BYTES : end]))
        except dialect.MAVError:
            continue
        if type(message) is not dialect.MAVLink_unknown:
            at = end
            yield int.from_bytes(content[start : start + _STAMP_BYTES]) / 1e6, message


def read_tlog(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    """Channels are `ATTITUDE.roll`, or with system and component `1:1/ATTITUDE.roll`."""
    tables: dict[tuple[type, str, Any], array[float]] = defaultdict(lambda: array("d"))
    total = 0
    for time_s, message in _packets(content):
        row = [time_s]
        kind: Any = type(message)
        for field, length in _fields(kind):
            row += getattr(message, field) if length else [getattr(message, field)]
        require_size(total := total + len(row), source)
        instance = getattr(message, kind.instance_field) if kind.instance_field else None
        sender = f"{message.get_srcSystem()}:{message.get_srcComponent()}"
        tables[kind, sender, instance].extend(row)
    return [entry for key, table in tables.items() for entry in _entries(*key, table)]


@cache
def _fields(kind: Any) -> list[tuple[str, int]]:
    """Those of numbers, each with its length if it is an array."""
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    return [
        (name, lengths[name])
        for name, type_name in zip(kind.fieldnames, kind.fieldtypes, strict=True)
        if type_name != "char" and lengths[name] <= _MOST_ELEMENTS and name != kind.instance_field
    ]


def _entries(kind: Any, sender: str, instance: Any, table: "array[float]") -> Iterator[Entry]:
    fields = [
        (field, f"{field}[{index}]" if length else field)
        for field, length in _fields(kind)
        for index in range(length or 1)
    ]
    time_s, *columns = np.array(table).reshape(-1, 1 + len(fields)).T
    title = kind.msgname if instance is None else f"{kind.msgname}[{instance}]"
    for (field, name), values in zip(fields, columns, strict=True):
        values[values == _markers().get((kind.msgname, field), np.nan)] = INVALID
        names = f"{kind.msgname}.{name}", f"{title}.{name}", f"{sender}/{title}.{name}"
        yield Entry(names, Channel(time_s, values, kind.fieldunits_by_name.get(field, "")))


@cache
def _markers() -> dict[tuple[str, str], float]:
    """The value by which a field says that it is not known. Only the definitions in XML have it."""
    from pymavlink.dialects.v20 import ardupilotmega as dialect

    markers = {}
    for name in "standard", "common", "ardupilotmega":
        path = Path(dialect.__file__).with_name(f"{name}.xml")
        for message in ElementTree.parse(path).iter("message") if path.exists() else ():
            for field in message.iter("field"):
                key, text = (
                    (message.get("name", ""), field.get("name", "")),
                    field.get("invalid", ""),
                )
                if limit := re.fullmatch(r"\[?(U?INT\d+)_MAX]?", text):
                    markers[key] = float(np.iinfo(limit[1].lower()).max)
                elif number := re.fullmatch(r"\[?(-?\d+(?:\.\d+)?|0x[\dA-F]+)]?", text):
                    markers[key] = float.fromhex(number[1]) if "x" in text else float(number[1])
    return markers
