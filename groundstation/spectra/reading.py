"""A load history from recordings, sequence files or a part in the fleet records."""

import contextlib
import dataclasses
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import is_fleet_file
from groundstation.fleet.loads import monitored_loads, part_component
from groundstation.fleet.opening import open_database
from groundstation.recordings.column import without_filler
from groundstation.recordings.columns import CLOCK, TIME_NAMES
from groundstation.recordings.table import read_table
from groundstation.recordings.units import seconds_in
from groundstation.spectra.history import LoadHistory, Record
from groundstation.spectra.sequence_files import read_afgrow, read_plain
from onboard.shell.errors import InputError

#: A load beyond this is a marker of invalid data, and its powers would overflow.
LARGEST_LOAD = 1e30
RATE_TOLERANCE = 0.2


def read_history(
    files: Iterable[str | PathLike[str]],
    column: str | None = None,
    *,
    serial: str | None = None,
    rate_hz: float | None = None,
    rest_load: float | None = None,
) -> LoadHistory:
    """A table needs its `column`, and a fleet file a part's `serial`. `rate_hz` gives the hours.

    Each table or list of loads begins and ends at `rest_load`; a part has that of its bundle.
    """
    records, warnings, law = [], [], None
    for path in map(Path, files):
        if path.is_file() and is_fleet_file(path):
            if serial is None:
                raise InputError(f"{path}: is a fleet file; give the serial number of a part")
            with open_database(path) as database:
                law = part_component(database, serial)[1].law
                records += [
                    Record(f"{serial}, flight {n}", f.sha256, f.turning_points, f.hours)
                    for n, f in enumerate(monitored_loads(database, serial), 1)
                ]
        elif path.suffix.lower() == ".sp3":
            records += read_afgrow(path)
        else:
            plain = None if column else read_plain(path)
            record, span = (plain, None) if plain else _column(path, column or "load")
            if rate_hz and span and abs(span * rate_hz / len(record.values) - 1) > RATE_TOLERANCE:
                own = len(record.values) / span
                warnings.append(f"{path}: its times, as seconds, give {own:g} Hz, not {rate_hz:g}")
            valid = np.abs(record.values) < LARGEST_LOAD
            if not valid.any():
                raise InputError(f"{path}: the load has no valid sample")
            if not valid.all():
                warnings.append(
                    f"{path}: {(~valid).sum()} samples are missing or invalid; counted across the "
                    "gap, which may hide a peak"
                )
            hours = len(valid) / rate_hz / 3600 if rate_hz else None
            ends = [] if rest_load is None else [rest_load]
            values = np.concatenate([ends, record.values[valid], ends])
            records.append(dataclasses.replace(record, values=values, hours=hours))
    if not records:
        raise InputError("a load history needs at least one file")
    return LoadHistory(tuple(records), law, tuple(warnings))


def _column(path: Path, name: str) -> tuple[Record, float | None]:
    """With the span of the table's times, if it has any that can be read."""
    table = read_table(path, [name], recording=True)
    record, span = Record(path.name, table.sha256, without_filler(table.numbers(name))), None
    # A channel named t may as well be a temperature.
    if clock := next((c for c in (CLOCK, *TIME_NAMES) if c in table and c != "t"), None):
        with contextlib.suppress(InputError):
            times, in_seconds = table.times(clock)
            unit = 1.0 if in_seconds else seconds_in(table.unit(clock)) or 1.0
            times = times[np.isfinite(times)]
            span = unit * float(np.ptp(times)) if len(times) > 20 else None
    return record, span
