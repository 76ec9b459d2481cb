"""Every channel of a file as it is, faults and all."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.recordings.column import without_filler
from groundstation.recordings.columns import CLOCK, TIME_NAMES, Channel
from groundstation.recordings.formats import read_content
from groundstation.recordings.formats.arinc717 import read_layout
from groundstation.recordings.formats.entries import Channels
from groundstation.recordings.table import MAX_TABLE_BYTES, Table
from groundstation.recordings.units import is_unit, seconds_in
from onboard.shell.errors import InputError
from onboard.shell.text import fold, read_bytes


@dataclass(frozen=True)
class Recording:
    format: str
    #: The column of times. None if the format has its own clock, or none was found.
    time: str | None
    sha256: str
    channels: Mapping[str, Channel]
    #: The columns that are not numbers, each with the reason.
    others: Mapping[str, str]

    @property
    def texts(self) -> tuple[str, ...]:
        """The names of the columns that are not numbers."""
        return tuple(self.others)


def read_channels(
    path: Path, time: str | None = None, layout: Path | None = None, sheet: str | None = None
) -> Recording:
    """A sparse channel comes without the rows that it leaves empty by design."""
    content, frames = read_bytes(path, MAX_TABLE_BYTES), read_layout(layout) if layout else None
    times = [time] if time else []
    name, found = read_content(content, str(path), times, times, sheet, frames, MAX_TABLE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    if isinstance(found, Channels):
        vector = next((c.time_vector for c in found.values() if c.time_vector), None)
        return Recording(name, vector, sha256, found, found.others)
    table = Table(found, str(path), sha256)
    found.prepare(range(len(found.names)))
    clock = CLOCK if CLOCK in table else time or _usual_clock(table)
    time_s = None
    if clock:
        stamps, in_seconds = table.times(clock)
        time_s = stamps if in_seconds else stamps * (seconds_in(table.unit(clock)) or 1)
    channels, others = {}, {}
    for column in filter(None, table.names):
        if clock and (column == clock if clock in table.names else fold(column) == fold(clock)):
            clock = column
            continue
        try:
            values = table.numbers(column)
        except InputError as error:
            others[column] = str(error).removeprefix(f"{path}, ")
            continue
        present = ~np.isnan(values)
        sparse = len(without_filler(values)) < len(values) or name == "board export"
        rows = present if sparse else slice(None)
        channels[column] = Channel(
            None if time_s is None else time_s[rows], values[rows], table.unit(column)
        )
    return Recording(name, None if clock == CLOCK else clock, sha256, channels, others)


def _usual_clock(table: Table) -> str | None:
    name = next((name for name in TIME_NAMES if name in table), None)
    other = name == "t" and is_unit(table.unit(name)) and not seconds_in(table.unit(name))
    return None if other else name
