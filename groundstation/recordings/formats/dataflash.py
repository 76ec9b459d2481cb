"""ArduPilot's onboard logs (`.bin`).

pymavlink gives each message's layout, scales and units. The messages of a kind are then unpacked
together, since a flight has millions.
"""

import struct
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import Entry, text_of

_SYNC, _FMT, _FMT_BYTES = b"\xa3\x95", 0x80, 89
_NO_SIGNALS = ("FMT", "FMTU", "UNIT", "MULT", "PARM", "FILE")
#: In order of preference. In old logs, `T` is the time of GPS and its `TimeMS` that of the week.
_CLOCKS = {"TimeUS": 1e6, "T": 1e3, "TimeMS": 1e3}
#: A message has no checksum. This long before or after both its neighbours, its stamp is damaged.
_STRAY_S = 60.0


def is_dataflash(content: bytes) -> bool:
    return content.startswith(_SYNC + bytes([_FMT]))


def read_dataflash(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    """Channels are `IMU.AccX`, or `IMU[1].AccX` where a message has instances."""
    found = _messages(content)
    require_size(sum(len(form.columns) * len(starts) for form, starts in found), source)
    tables = [(form, _unpacked(content, form, starts)) for form, starts in found if starts]

    def rows(name: str, letters: str) -> Iterator[tuple[Any, ...]]:
        for form, table in tables:
            if (form.name, form.format) == (name, letters):
                yield from table[form.columns[1:]].tolist()

    units = {chr(key % 256): text_of(label) for key, label in rows("UNIT", "QbZ")}
    # They were single precision once, and pymavlink looks their prefixes up by value.
    scales = {chr(key % 256): float(f"{size:.7g}") for key, size in rows("MULT", "Qbd")}
    stated = {kind: ids for kind, *ids in rows("FMTU", "QBNN")}
    entries: list[Entry] = []
    for form, table in tables:
        if form.type in stated:
            width = len(form.columns)
            unit_ids, scale_ids = (text_of(i).ljust(width)[:width] for i in stated[form.type])
            form.set_unit_ids(unit_ids, units)
            form.set_mult_ids(scale_ids, scales)
        if form.name in _NO_SIGNALS:
            continue
        if form.instance_field is None:
            entries += _entries(form, table, (form.name,))
            continue
        for instance in np.unique(column := table[form.instance_field]).tolist():
            label = text_of(instance) if isinstance(instance, bytes) else instance
            entries += _entries(
                form, table[column == instance], (form.name, f"{form.name}[{label}]")
            )
    return entries


def _messages(content: bytes) -> list[tuple[Any, "array[int]"]]:
    """Each format, and where its messages start.

    Memory cards lose blocks, so damage is a gap: a message counts if the next follows it.
    """
    from pymavlink.DFReader import DFFormat

    first = DFFormat(_FMT, "FMT", _FMT_BYTES, "BBnNZ", "Type,Length,Name,Format,Columns")
    found, at = [(first, array("q"))], 0
    current, unknown = {_FMT: found[0]}, (None, array("q"))
    # Flash memory is read in whole pages.
    padding = min(len(content.rstrip(b"\0")), len(content.rstrip(b"\xff")))
    while 0 <= at < len(content) - 2:
        form, starts = current.get(content[at + 2], unknown)
        end = at + form.len if form else at
        if not form or end > len(content) or not (end >= padding or _follows(content, end)):
            at = content.find(_SYNC, at + 1)
            continue
        if form is first:
            kind, length, *texts = struct.unpack_from(first.msg_struct, content, at + 3)
            name, letters, columns = map(text_of, texts)
            old = current[kind][0] if kind in current else None
            if kind != _FMT and (not old or (old.name, old.format) != (name, letters)):
                with suppress(Exception):  # pymavlink's class for a letter that it does not know
                    new = DFFormat(kind, name, length, letters, columns)
                    whole = struct.calcsize(new.msg_struct) + 3 == length
                    if whole and len({*new.columns} - {""}) == len(new.columns) == len(letters) > 0:
                        current[kind] = new, array("q")
                        found.append(current[kind])
        else:
            starts.append(at)
        at = end
    return found


def _follows(content: bytes, at: int) -> bool:
    return _SYNC.startswith(content[at : at + 2])


def _unpacked(content: bytes, form: Any, starts: "array[int]") -> NDArray[Any]:
    from pymavlink.DFReader import FORMAT_TO_STRUCT

    codes = (FORMAT_TO_STRUCT[letter][0] for letter in form.format)
    kinds = [f"S{code[:-1]}" if code.endswith("s") else f"<{code}" for code in codes]
    bodies = np.lib.stride_tricks.sliding_window_view(
        np.frombuffer(content, np.uint8), form.len - 3
    )
    return bodies[np.asarray(starts) + 3].view(list(zip(form.columns, kinds, strict=True))).ravel()


def _entries(form: Any, table: NDArray[Any], titles: tuple[str, ...]) -> Iterator[Entry]:
    clocks = (c for c in _CLOCKS if c in form.columns and (c != "T" or form.name == "GPS"))
    clock, time_s = next(clocks, None), None
    if clock and table[clock].dtype.kind != "S":
        time_s = table[clock] / _CLOCKS[clock]
        steps = np.diff(time_s)
        stray = (steps[:-1] * steps[1:] < 0) & (
            np.minimum(abs(steps[:-1]), abs(steps[1:])) > _STRAY_S
        )
        if stray.any():
            table, time_s = (np.delete(a, np.flatnonzero(stray) + 1) for a in (table, time_s))
    for column, scale in zip(form.columns, form.msg_mults, strict=True):
        if column not in (clock, form.instance_field) and table[column].dtype.kind != "S":
            values = table[column].astype(np.float64) / (1 / (scale or 1))
            names = tuple(f"{title}.{column}" for title in titles)
            yield Entry(names, Channel(time_s, values, form.get_unit(column)))
