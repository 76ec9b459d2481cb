"""A load history from recordings, sequence files or a part in the fleet records."""

import dataclasses
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.aircraft.provenance import is_fleet_file
from groundstation.fleet.loads import monitored_loads, part_component
from groundstation.fleet.opening import open_database
from groundstation.recordings.column import read_channel
from groundstation.recordings.reading import Reading, in_unit, reading_of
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
    reading: Reading | Mapping[str, Any] | None = None,
    load: str | None = None,
) -> LoadHistory:
    """Read loads that follow one another.

    Args:
        files: Tables, lists of loads, AFGROW spectra or fleet files.
        column: A table's column of loads.
        serial: The part whose monitored loads a fleet file gives.
        rate_hz: The sampling rate, which gives the hours.
        rest_load: Each table or list begins and ends at it. A part has that of its bundle.
        unit: The loads come in it, or else in that of the first file that states one.
        reading: A dict of the tables `channels` and `recordings`, as in a configuration.
        load: The channel of `reading` that a table gives if there is no `column`.

    Examples:
        >>> read_history(["test/flight-6.csv", "test/flight-7.csv"], "link_force")
        <LoadHistory: 2 records, 18000 loads>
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
                found = read_channel(path, names, reading_of(reading, names), unit)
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
