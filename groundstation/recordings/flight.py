"""A recorded flight: parameters on a uniform grid, and loads at their own rates."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundstation.recordings.clock import row_times, sampling_period, spread_repeats
from groundstation.recordings.columns import CLOCK, TIME_VECTOR
from groundstation.recordings.grid import grid_length, on_grid
from groundstation.recordings.memory import InMemory, Recording, recording
from groundstation.recordings.reading import Reading, reading_of
from groundstation.recordings.table import open_table
from onboard.shell.errors import InputError
from onboard.shell.text import fold
from onboard.signals import Signals

#: Samples times parameters: 800 MB, or 140 hours of 20 parameters at 10 Hz.
MAX_GRID_VALUES = 100_000_000
#: A repeated label has lapsed when it is missed this often.
_LAPSE = 10


@dataclass(frozen=True, eq=False)
class Load:
    """The finite samples of a measured load, never resampled."""

    #: Increasing, from the first sample of the parameter grid; negative before it.
    time_s: NDArray[np.float64]
    values: NDArray[np.float64]
    rate_hz: float
    #: The configuration's word that the gauge reads truly from the first value to the second.
    trusted: tuple[float, float] | None = None

    def trusts(self, values: ArrayLike) -> NDArray[np.bool_]:
        low, high = self.trusted or (math.inf, -math.inf)
        return np.greater_equal(values, low) & np.less_equal(values, high)

    def without(self, samples: NDArray[np.bool_]) -> "Load":
        if not samples.any():
            return self
        return replace(self, time_s=self.time_s[~samples], values=self.values[~samples])


@dataclass(frozen=True, eq=False)
class Flight:
    """One recording or a stretch of it, with the name and the checksum of its file."""

    name: str
    sha256: str
    #: Samples × parameters, in the order and at the rate of the signals. NaN is a missing sample.
    parameters: NDArray[np.float64]
    loads: Mapping[str, Load]
    #: When each labelled stretch begins, and its label. It lasts until the next.
    labels: tuple[tuple[float, str], ...] = ()
    #: Which stretch of the file this is, in seconds from its start. None for the whole. The times
    #: of the loads and the labels count from the stretch's own start.
    span_s: tuple[float, float] | None = None
    #: That of the parameters.
    rate_hz: float = math.nan

    def __repr__(self) -> str:
        samples, parameters = self.parameters.shape
        loads = ", ".join(self.loads) or "none"
        return f"<Flight {self.name}: {samples} samples of {parameters} parameters; loads: {loads}>"

    @property
    def samples_sha256(self) -> str:
        """The same for the same parameters, from whichever file or DataFrame they were read."""
        rounded = np.nan_to_num(self.parameters.clip(-1e38, 1e38), nan=-2e38).astype("<f4")
        return hashlib.sha256(rounded.tobytes()).hexdigest()

    @property
    def file_name(self) -> str:
        """The name without the span."""
        return self.name.rsplit("[", 1)[0] if self.span_s else self.name

    @property
    def start_s(self) -> float:
        """In the file."""
        return self.span_s[0] if self.span_s else 0.0

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.parameters) / self.rate_hz


def read_flight(
    path: Recording | InMemory,
    signals: Signals,
    time: str,
    loads: Sequence[str] = (),
    reading: Reading | Mapping[str, Any] | None = None,
    label: str | None = None,
) -> Flight:
    """Put a recording's parameters on the grid of the signals, and read its loads.

    The grid covers the file's timed rows, and has a sample on the first that has any parameter.

    Args:
        path: A file of any format that is read, or a DataFrame.
        signals: An `onboard.Signals`: the rate in Hz, and the parameters' names.
        time: The name of the column of times, which are in seconds unless it states a unit.
        loads: The names of the columns that are read at their own rate.
        reading: A dict of the tables `channels` and `recordings`, as in a configuration.
        label: The name of the column of manoeuvres.

    Examples:
        >>> from onboard import Signals
        >>> signals = Signals(10, ("airspeed", "pitch"))
        >>> reading = {"channels": {"pitch": {"aliases": ["collective"]}}}
        >>> read_flight("test/flight-6.csv", signals, "time", ["link_force"], reading)
        <Flight flight-6.csv: 1800 samples of 2 parameters; loads: link_force>
    """
    channels = [*signals.parameters, *loads]
    path, reading = recording(path), reading_of(reading, [time, *channels])
    likely = [spelling for name in (time, *channels) for spelling in reading.spellings(name)]
    likely += [label] if label else []
    table = open_table(path, likely, reading.sheet, reading.layout, reading.spellings(time))
    clock = next((c for c in (CLOCK, TIME_VECTOR) if c in table), reading.column(table, time))
    columns = [reading.column(table, name) for name in channels]
    table.require([clock, *columns, *([label] if label else [])], recording=True)
    values = np.array([reading.values(table, name) for name in channels]).T
    stamps, unit_known = (
        (table.times(clock)[0], True) if clock == CLOCK else reading.seconds(table, time, clock)
    )
    count = len(signals.parameters)
    sampled = ~np.isnan(values[:, :count]).all(axis=1)
    if not sampled.any():
        raise InputError(f"{path}: no row has a value for any flight parameter")
    time_s = row_times(table, clock, stamps, values, sampled, signals.rate_hz, unit_known)
    positions = time_s * signals.rate_hz
    length = grid_length(positions[sampled], float(np.nanmax(positions)))
    if length * count > MAX_GRID_VALUES:
        raise table.error(
            int(np.nanargmax(positions)),
            clock,
            f"{length:,} samples of {count} parameters are more than the limit of"
            f" {MAX_GRID_VALUES:,} values; split the file into flights",
        )
    parameters = np.empty((length, count))
    for column, wrap in enumerate(signals.periods):
        parameters[:, column] = on_grid(positions, values[:, column], length, wrap)
    measured = {
        name: replace(
            _load(time_s, values[:, column], f"{path}, column {name!r}"),
            trusted=reading.trusted(name),
        )
        for column, name in enumerate(loads, count)
    }
    labels = _labels(time_s, table.texts(label)) if label else ()
    return Flight(path.name, table.sha256, parameters, measured, labels, None, signals.rate_hz)


def _labels(time_s: NDArray[np.float64], cells: list[str]) -> tuple[tuple[float, str], ...]:
    """An empty cell continues the label above it. But where labels are repeated for as long as
    they hold, a long run of empty cells has the empty label.
    """
    timed = np.isfinite(time_s)
    times, cells = time_s[timed].tolist(), list(itertools.compress(cells, timed))
    rows = [row for row, cell in enumerate(cells) if cell]
    repeats = [b - a for a, b in itertools.pairwise(rows) if cells[a] == cells[b]]
    # Test points of one manoeuvre may follow each other, each labelled once, but hardly so many.
    step = int(np.median(repeats)) if len(repeats) > 0.9 * len(rows) else len(cells)
    stretches: list[tuple[float, str]] = []
    for row, following in itertools.pairwise([*rows, len(cells)]):
        if not (stretches and fold(cells[row]) == fold(stretches[-1][1])):
            stretches.append((times[row], cells[row]))
        if following - row > _LAPSE * step:
            stretches.append((times[row + step], ""))
    return tuple(stretches)


def _load(time_s: NDArray[np.float64], values: NDArray[np.float64], place: str) -> Load:
    finite = np.isfinite(values)
    time_s, values = time_s[finite], values[finite]
    if not len(values) or time_s[0] == time_s[-1]:
        raise InputError(f"{place}: the load has fewer than two valid samples")
    # A sample written twice counts once. Two values under one stamp both stay: one may be a peak.
    new = np.r_[True, (np.diff(time_s) > 0) | (values[1:] != values[:-1])]
    time_s = spread_repeats(time_s[new])
    return Load(time_s, values[new], float(f"{1 / sampling_period(time_s):.9g}"))
