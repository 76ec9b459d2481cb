"""What a file format gives: columns that share their rows, or channels with clocks of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.cells import parse_numbers
from onboard.shell.errors import InputError
from onboard.shell.text import fold

#: In all columns or channels that a file unpacks to: 800 MB.
MAX_VALUES = 100_000_000
#: The column that a format with a clock of its own adds.
CLOCK = "(clock)"
#: The column that time vectors make, where the file does not state their unit.
TIME_VECTOR = "(time vector)"
#: In order of preference: `T` may as well be a temperature or a tension.
TIME_NAMES = ("time", "time_s", "time (s)", "time [s]", "timestamp", "seconds", "datetime", "t")


class Columns(Protocol):
    """A cell that cannot be converted raises `CellError`."""

    names: tuple[str, ...]
    #: By column; empty where the file does not say.
    units: tuple[str, ...]
    #: The last line, if it was cut off and has been left out.
    cut_line: int | None
    #: The columns that the format stores as lengths of time. Their numbers are seconds.
    durations: frozenset[int]

    @property
    def lines(self) -> Sequence[int]:
        """The place of each row in the file, counted from 1."""

    def prepare(self, columns: Sequence[int]) -> None:
        """These columns will be asked for: read them together, if that is quicker."""

    def numbers(self, column: int) -> NDArray[np.float64]: ...

    def texts(self, column: int) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class Channel:
    #: As in the file, faults and all. None if it has no times.
    time_s: NDArray[np.float64] | None
    values: NDArray[np.float64]
    unit: str = ""
    #: The vector that gave the times, if its unit is not stated and is only taken to be seconds.
    time_vector: str | None = None


def require_size(values: int, source: str) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{source}: holds {values:,} values, more than the limit of {MAX_VALUES:,}"
        )


class ArrayColumns:
    """Columns that are in memory already: numbers, or anything that prints as text."""

    cut_line: int | None = None

    def __init__(self, names: Sequence[str], arrays: Sequence[Any], units: Sequence[str]) -> None:
        self.names, self.units, self._arrays = tuple(names), tuple(units), arrays
        self.lines = range(1, 1 + max(map(len, arrays), default=0))
        self.durations = frozenset(i for i, array in enumerate(arrays) if array.dtype.kind == "m")

    def prepare(self, columns: Sequence[int]) -> None:
        """There is nothing to read ahead."""

    def numbers(self, column: int) -> NDArray[np.float64]:
        array = self._arrays[column]
        if array.dtype.kind == "m":
            return array / np.timedelta64(1, "s")
        if array.dtype.kind in "fiub":
            return array.astype(np.float64)
        return parse_numbers(self.texts(column), ".")

    def texts(self, column: int) -> list[str]:
        cells = map(str, self._arrays[column])
        return ["" if cell in ("None", "nan", "NaT") else cell.strip() for cell in cells]


def side_by_side(
    channels: Mapping[str, Channel], wanted: Sequence[str], source: str
) -> ArrayColumns:
    """The wanted channels as a sparse table, each sample at its own time. The others stay empty."""
    folded = set(map(fold, wanted))
    used = {name: channel for name, channel in channels.items() if fold(name) in folded}
    clocks = {id(c.time_s): c.time_s for c in used.values() if c.time_s is not None}
    units = [channel.unit for channel in channels.values()]
    if any(channel.time_s is None for channel in used.values()):
        if len({len(channel.values) for channel in used.values()}) > 1:
            raise InputError(f"{source}: {', '.join(used)} differ in length, and have no times")
        arrays = [c.values if name in used else np.empty(0) for name, c in channels.items()]
        return ArrayColumns(list(channels), arrays, units)
    if len(clocks) > 1:
        for name, channel in used.items():
            _require_forwards(channel, f"{source}, channel {name!r}")
    time_s = np.concatenate([np.empty(0), *clocks.values()])
    require_size(len(time_s) * len(used), source)
    starts = dict(zip(clocks, np.cumsum([0, *map(len, clocks.values())]), strict=False))
    # One clock keeps its order, so that a step backwards is reported.
    order = np.argsort(time_s, kind="stable") if len(clocks) > 1 else slice(None)
    arrays = []
    for name, channel in channels.items():
        column = np.full(len(time_s) if name in used else 0, np.nan)
        if name in used:
            start = starts[id(channel.time_s)]
            column[start : start + len(channel.values)] = channel.values
            column = column[order]
        arrays.append(column)
    clock = TIME_VECTOR if all(channel.time_vector for channel in used.values()) else CLOCK
    return ArrayColumns([clock, *channels], [time_s[order], *arrays], ["", *units])


def _require_forwards(channel: Channel, place: str) -> None:
    """Sorting several clocks into one would hide the fault."""
    steps = np.diff(channel.time_s if channel.time_s is not None else [])
    if (steps < 0).any():
        at = int((steps < 0).argmax())
        raise InputError(f"{place}, sample {at + 2}: time runs backwards, by {-steps[at]:.6g} s")
