"""One channel of a table, without its times."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.clock import DROPOUT_PERIODS, slow_period
from groundstation.recordings.columns import CLOCK, TIME_NAMES, TIME_VECTOR
from groundstation.recordings.memory import InMemory, Recording, recording
from groundstation.recordings.reading import ChannelRule, Reading
from groundstation.recordings.table import Table, open_table
from onboard.shell.errors import InputError

# Fewer times than this give no rate to speak of.
_FEWEST_TIMES = 21


@dataclass(frozen=True, eq=False)
class Column:
    values: NDArray[np.float64]
    #: Empty if neither the file nor the configuration gives one.
    unit: str
    #: The unit in the file itself.
    stated: str
    table: Table
    reading: Reading

    def span_s(self) -> float | None:
        """That of the table's times, if it has any that can be read."""
        timed = [name for name in self.reading.channels if self.reading.unit(name) == "s"]
        # A channel named t may as well be a temperature.
        for name in (CLOCK, *timed, TIME_VECTOR, *(n for n in TIME_NAMES if n != "t")):
            if (column := self.reading.column(self.table, name)) in self.table:
                with contextlib.suppress(InputError):
                    times = self.reading.seconds(self.table, name, column)[0]
                    times = times[np.isfinite(times)]
                    return float(np.ptp(times)) if len(times) >= _FEWEST_TIMES else None
        return None


def read_column(path: Recording, name: str) -> NDArray[np.float64]:
    """The values of one column, NaN where one is missing.

    A channel that fills only every n-th row comes without the rows between, so that NaN still
    means a gap.

    Args:
        path: A file of any format that is read, or a DataFrame.
        name: The column's, in any letter case. The values keep the file's unit.

    Examples:
        >>> len(read_column("test/flight-6.csv", "airspeed"))
        1800
    """
    return read_channel(recording(path), [name]).values


def read_channel(
    path: Path | InMemory, names: list[str], reading: Reading | None = None, unit: str = ""
) -> Column:
    """The first of the `names` that the file has, by the rules that a flight is read by.

    It comes in `unit`, or else in the configuration's, or else in the file's.
    """
    reading = reading or Reading()
    names = [reading.channel(name) for name in names]
    likely = [spelling for name in names for spelling in reading.spellings(name)]
    table = open_table(path, likely, reading.sheet, reading.layout)
    name = next((name for name in names if reading.column(table, name) in table), names[0])
    column = reading.column(table, name)
    values = reading.values(table.require([column], recording=True), name, unit)
    stated, rule = table.unit(column).strip("()[]- "), reading.channels.get(name, ChannelRule())
    # A scale leaves the file's unit behind.
    unit = unit or rule.unit or (stated if rule.scale == 1 else "")
    return Column(without_filler(values), unit, stated, table, reading)


def without_filler(values: NDArray[np.float64]) -> NDArray[np.float64]:
    rows = np.flatnonzero(~np.isnan(values))
    steps = np.diff(rows)
    if len(steps) < 2:
        return values
    # Rates that do not divide alternate between two strides: 8 Hz in 100 Hz is 12, 13, 12, ...
    # In a handful of values, that is more likely to be chance.
    regular = steps <= steps.min() + (1 if len(steps) >= 8 else 0)
    if steps.min() >= 2 and regular.mean() > 0.5:
        stride = float(steps[regular].mean())
    elif len(steps) < 8 or (stride := slow_period(rows.astype(np.float64))) < 2:
        return values
    strides = np.where(steps < DROPOUT_PERIODS * stride, 1, np.rint(steps / stride))
    slots = np.cumsum([rows[0] // stride, *strides]).astype(np.intp)
    channel = np.full(slots[-1] + 1 + int((len(values) - 1 - rows[-1]) // stride), np.nan)
    channel[slots] = values[rows]
    return channel
