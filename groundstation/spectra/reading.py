"""A load history from recordings, sequence files or a part in the fleet records."""

import dataclasses
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import is_fleet_file
from groundstation.fleet.loads import monitored_loads, part_component
from groundstation.fleet.opening import open_database
from groundstation.recordings.column import read_channel
from groundstation.recordings.reading import Reading, in_unit
from groundstation.recordings.units import SAME, conversion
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
    unit: str = "",
    reading: Reading | None = None,
    load: str | None = None,
) -> LoadHistory:
    """A table needs its `column`, and a fleet file a part's `serial`. `rate_hz` gives the hours.

    Each table or list of loads begins and ends at `rest_load`; a part has that of its bundle.

    The loads come in `unit`, or else in that of the first file that states one. Tables are read
    by a configuration's `reading`, and without a `column` they give its `load`.
    """
    records, warnings, law = [], [], None
    names = [column] if column else [*filter(None, [load]), "load"]
    unstated, wanted = [], unit
    for path in map(Path, files):
        if path.is_file() and is_fleet_file(path):
            if serial is None:
                raise InputError(f"{path}: is a fleet file; give the serial number of a part")
            with open_database(path) as database:
                component = part_component(database, serial)[1]
                flights = monitored_loads(database, serial)
            unit, law = unit or component.unit, component.law
            if conversion(component.unit or unit, unit) != SAME:
                law = None
                warnings.append(f"{serial}: its curve is in {component.unit}, and is not used")
            for number, flight in enumerate(flights, 1):
                points = in_unit(flight.turning_points, component.unit, unit, f"{path}, {serial}")
                records.append(
                    Record(f"{serial}, flight {number}", flight.sha256, points, flight.hours)
                )
        elif path.suffix.lower() == ".sp3":
            records += read_afgrow(path)
        else:
            record, span = None if column else read_plain(path), None
            if record is None:
                found = read_channel(path, names, reading, unit)
                record = Record(path.name, found.table.sha256, found.values)
                unit, span = found.unit, found.span_s() if rate_hz else None
                unstated += [path] * (not found.stated)
            else:
                unstated.append(path)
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
    if unit and unstated and not wanted and not reading:
        warnings.append(f"{unstated[0]}: states no unit, and is taken to be in {unit} too")
    return LoadHistory(tuple(records), law, tuple(warnings), unit)
