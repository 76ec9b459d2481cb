"""Every channel of a file as it is, faults and all."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.clock import even_times
from groundstation.recordings.column import without_filler
from groundstation.recordings.columns import CLOCK, TIME_NAMES, Channel
from groundstation.recordings.formats import read_content
from groundstation.recordings.formats.arinc717 import read_layout
from groundstation.recordings.formats.entries import Channels
from groundstation.recordings.reading import Reading
from groundstation.recordings.table import MAX_TABLE_BYTES, Table
from groundstation.recordings.units import is_unit, seconds_in
from onboard.shell.errors import InputError
from onboard.shell.text import fold, read_bytes

_TIME_WORD = re.compile(r"(?i)(?<![a-z])(time|timestamp|elapsed|zeit|temps|tiempo|tempo)(?![a-z])")


@dataclass(frozen=True)
class Recording:
    format: str
    #: The column of times. None if the format has its own clock, or none was found.
    time: str | None
    sha256: str
    channels: Mapping[str, Channel]
    #: The columns that are not numbers, each with the reason.
    others: Mapping[str, str]
    #: For each timed channel, when a flight takes its samples to be: coarse stamps are evened.
    sampled_s: Mapping[str, NDArray[np.float64]]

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
    if isinstance(found, Mapping):
        vector = next((c.time_vector for c in found.values() if c.time_vector), None)
        unread = found.others if isinstance(found, Channels) else {}
        return Recording(name, vector, sha256, found, unread, _own_clocks(found))
    table = Table(found, str(path), sha256)
    found.prepare(range(len(found.names)))
    clock = CLOCK if CLOCK in table else time or _usual_clock(table)
    time_s = Reading().seconds(table, clock, clock)[0] if clock else None
    numbers, others = {}, {}
    for column in filter(None, table.names):
        if clock and (column == clock if clock in table.names else fold(column) == fold(clock)):
            clock = column
            continue
        try:
            numbers[column] = table.numbers(column)
        except InputError as error:
            others[column] = str(error).removeprefix(f"{path}, ")
    if not (numbers and len(table)):
        reasons = "".join(f"; {reason}" for reason in [*others.values()][:3])
        raise InputError(f"{path}: holds no columns of numbers besides times{reasons}")
    even = None if time_s is None else _evened(time_s, list(numbers.values()))
    channels, sampled_s = {}, {}
    for column, values in numbers.items():
        present = ~np.isnan(values)
        sparse = len(without_filler(values)) < len(values) or name == "board export"
        rows = present if sparse else slice(None)
        channels[column] = Channel(
            None if time_s is None else time_s[rows], values[rows], table.unit(column)
        )
        if even is not None:
            sampled_s[column] = even[rows]
    return Recording(name, None if clock == CLOCK else clock, sha256, channels, others, sampled_s)


def _own_clocks(channels: Mapping[str, Channel]) -> dict[str, NDArray[np.float64]]:
    sharing: dict[int, tuple[NDArray[np.float64], list[str]]] = {}
    for name, channel in channels.items():
        if channel.time_s is not None:
            sharing.setdefault(id(channel.time_s), (channel.time_s, []))[1].append(name)
    sampled_s: dict[str, NDArray[np.float64]] = {}
    for time_s, names in sharing.values():
        sampled_s |= dict.fromkeys(names, _evened(time_s, [channels[n].values for n in names]))
    return sampled_s


def _evened(time_s: NDArray[np.float64], columns: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Each stretch between two steps backwards is evened by itself."""
    rows = np.flatnonzero(np.isfinite(time_s))
    steps = np.diff(time_s[rows])
    if not columns or steps.all():
        return time_s
    even, values = time_s.copy(), np.column_stack(columns)
    for stretch in np.split(rows, np.flatnonzero(steps < 0) + 1):
        even[stretch] = even_times(time_s[stretch], values[stretch])
    return even


def _usual_clock(table: Table) -> str | None:
    name = next((name for name in TIME_NAMES if name in table), None)
    other = name == "t" and is_unit(table.unit(name)) and not seconds_in(table.unit(name))
    if name and not other:
        return name
    return next((name for name in table.names if _holds_times(table, name)), None)


def _holds_times(table: Table, name: str) -> bool:
    """By a name such as `Zeit [s]` or `Elapsed Time`, if the unit is known and they rise."""
    with suppress(InputError):
        if _TIME_WORD.search(name):
            time_s, known = Reading().seconds(table, name, name)
            steps = np.diff(time_s[np.isfinite(time_s)])
            return known and 10 * (steps < 0).sum() < (steps > 0).sum()
    return False
