"""Measured crack paths under constant amplitude, from a study file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.cracks.geometry import THROUGH, Geometry, read_geometry
from groundstation.recordings.table import Table, read_table
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.settings import Section, read_settings

#: A reading below this share of the one before it is a slip, and no error of measurement.
SHORTER = 0.7


@dataclass(frozen=True)
class Specimen:
    name: str
    load_range: float
    ratio: float
    #: Both rise.
    cycles: Floats
    lengths_mm: Floats


@dataclass(frozen=True)
class Specimens:
    geometry: Geometry
    specimens: tuple[Specimen, ...]
    files: tuple[FlightIdentity, ...]


def read_specimens(path: Path) -> Specimens:
    section = read_settings(path)
    shape, specimens, files = section.section("geometry"), [], [file_identity(path)]
    geometry = read_geometry(shape, shape.choice("model", THROUGH), path.parent)
    for entry in section.array("paths"):
        length = entry.text("length_column", "length_mm")
        table = read_table(path.parent / entry.text("file"), [length])
        files.append(FlightIdentity(Path(table.source).name, table.sha256))
        specimens += _specimens(entry, table, length, geometry)
    section.finish()
    if not specimens:
        raise section.error("paths", "needs at least one table [[paths]]")
    return Specimens(geometry, tuple(specimens), tuple(files))


def _specimens(entry: Section, table: Table, length: str, geometry: Geometry) -> list[Specimen]:
    """A table has a row for each reading, or else a column of cycles for each specimen."""
    high = entry.number(f"max_{geometry.load_unit}", above=0)
    low = entry.number(f"min_{geometry.load_unit}", below=high)
    scale = entry.number("mm_per_length", None, above=0)
    lengths = scale * table.numbers(length) if scale else table.numbers(length, "mm")
    if len(bad := np.flatnonzero(~((lengths > 0) & (lengths < geometry.ends_mm[0])))):
        raise table.error(int(bad[0]), length, "needs a length above 0, inside the geometry")
    if "specimen_column" in entry or "specimen" in table:
        owners = np.array(table.texts(entry.text("specimen_column", "specimen")))
        column = entry.text("cycles_column", "cycles")
        found = [(str(n), column, np.flatnonzero(owners == n)) for n in dict.fromkeys(owners)]
    else:
        columns = [name for name in table.names if name and name != table.heading(length)]
        found = [(n, n, np.flatnonzero(~np.isnan(table.numbers(n)))) for n in columns]
    unit, specimens = entry.number("cycles_unit", None, above=0), []
    for name, column, rows in found:
        # A column that is named for its specimen says nothing of its unit by that.
        size = unit or table.cycles_unit(column, "give cycles_unit", named=name != column)
        cycles = size * table.numbers(column)[rows]
        if not np.isfinite(cycles).all():
            raise table.error(int(rows[np.isfinite(cycles).argmin()]), column, "needs a number")
        rows, cycles = rows[np.argsort(cycles)], np.sort(cycles)
        shrunk = np.flatnonzero(lengths[rows][1:] < SHORTER * lengths[rows][:-1])
        if len(shrunk):
            cause = f"the crack of {name!r} is much shorter at its next reading"
            raise table.error(int(rows[shrunk[0]]), length, cause)
        # A reading that is no longer than an earlier one says nothing of the rate.
        grown = np.diff(np.maximum.accumulate(lengths[rows]), prepend=0) > 0
        grown &= np.diff(cycles, prepend=-np.inf) > 0
        if grown.sum() < 2:
            raise InputError(f"{table.source}: the crack of {name!r} does not grow")
        specimens.append(
            Specimen(name, high - low, low / high, cycles[grown], lengths[rows][grown])
        )
    return specimens
