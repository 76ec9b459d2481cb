"""Reading a spreadsheet of parts. What cannot be read for certain is refused."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundstation.fleet.exporting import DERIVED_COLUMNS, PART_COLUMNS
from groundstation.fleet.sheets import as_typed
from groundstation.recordings.cells import CellError, decimal_mark, is_number, parse_numbers
from groundstation.recordings.table import Table, open_table
from onboard.shell.errors import InputError, suggestion
from onboard.shell.text import fold

COLUMNS = (*PART_COLUMNS, "remarks")
REQUIRED = ("serial", "component", "hours")
_HOURS = ("hours", "airframe_hours", "inspection_due_hours")
_COUNTS = ("starts", "landings", "airframe_starts")
_NUMBERS = (*_HOURS, "damage", *_COUNTS)
#: Other headings that can mean one thing only. "Cycles" may be starts or landings.
_ALIASES = {
    "serial": ("serial number", "serial no", "s/n"),
    "part_number": ("part no", "p/n"),
    "hours": ("part hours", "hours since new", "tsn"),
    "aircraft": ("registration", "tail number"),
    "airframe_hours": ("aircraft hours", "ttaf"),
    "remarks": ("notes", "comments"),
}
_HOUR_UNITS = ("h", "hr", "hrs", "hour", "hours", "fh", "h:mm", "hh:mm")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
# As logbooks write hours, and as a workbook's durations are read.
_CLOCK = re.compile(r"(?:(\d{1,6}) days?, )?(\d{1,7}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_ROUNDED_SERIAL = re.compile(r"\d(?:[.,]\d+)?e\+\d+", re.IGNORECASE)
_ANSWERS = {"": False, "no": False, "false": False, "0": False}
_ANSWERS |= {"yes": True, "true": True, "1": True}
#: No part or airframe has this many hours or starts.
_LARGEST = 1e7


@dataclass(frozen=True)
class PartRow:
    serial: str
    component: str
    part_number: str
    hours: float
    #: None costs the design rate.
    damage: float | None
    starts: int | None
    landings: int | None
    scrapped: bool
    aircraft: str
    airframe_hours: float | None
    airframe_starts: int | None
    #: "air", "rotor" or empty.
    logbook: str
    inspection_due_hours: float | None
    open_items: str
    former_serials: str
    bundle: str
    remarks: str


class PartsSheet:
    """Its `rows`, and errors that name their place in it."""

    def __init__(self, path: Path, ignore: Collection[str] = ()) -> None:
        spellings = [*COLUMNS, *(name for names in _ALIASES.values() for name in names)]
        likely = [*spellings, *(name.replace("_", " ") for name in COLUMNS)]
        self._table = open_table(path, likely)
        self._headings = _headings(self._table, ignore)
        self._table.require(list(self._headings.values()), recording=False)
        self._cells = {key: self._table.texts(name) for key, name in self._headings.items()}
        self._require_units()
        numbers = {key: self._numbers(key) for key in _NUMBERS}
        self.rows = [
            self._row(row, {key: column[row] for key, column in numbers.items()})
            for row in range(len(self._table))
        ]

    def error(self, row: int, key: str, cause: str) -> InputError:
        return self._table.error(row, self._headings.get(key, key), cause)

    def _require_units(self) -> None:
        """The table reader takes a first row without numbers for units, and a part may hide so."""
        source = self._table.source
        serial, component = (self._table.unit(self._headings[key]) for key in REQUIRED[:2])
        if serial.strip("-") and component.strip("-"):
            raise InputError(
                f"{source}: the row of {serial!r}, under the column names, has no number for its "
                "hours; give them, or delete the row"
            )
        for key in (key for key in _NUMBERS if key in self._headings):
            name = self._headings[key]
            allowed = ("", "-", "1", *(_HOUR_UNITS if key in _HOURS else ()))
            for unit in (self._table.unit(name), *_UNIT.findall(name)):
                if fold(unit) not in allowed:
                    wanted = "hours" if key in _HOURS else "plain numbers; a whole life is damage 1"
                    raise InputError(f"{source}: column {name!r} is in {unit!r}; give {wanted}")

    def _numbers(self, key: str) -> list[float | None]:
        """Only the columns of numbers tell the decimal mark: a part number 12.5 does not."""
        cells = self._cells.get(key, [""] * len(self._table))
        mark = decimal_mark(cell for other in _NUMBERS for cell in self._cells.get(other, ()))
        clocks = [_CLOCK.fullmatch(cell) if key in _HOURS else None for cell in cells]
        for row, cell in enumerate(cells):
            if not mark and is_number(cell) and re.search("[.,]", cell):
                whole = re.sub("[.,]", "", cell)
                cause = f"{cell!r} may be {whole} or a fraction; write {whole}, or other decimals"
                raise self.error(row, key, cause)
        try:
            plain = ["" if clock else cell for cell, clock in zip(cells, clocks, strict=True)]
            values = parse_numbers(plain, mark).tolist()
        except CellError as error:
            raise self.error(error.row, key, str(error)) from None
        for row, (value, clock) in enumerate(zip(values, clocks, strict=True)):
            if clock:
                days, hours, minutes, seconds = (int(group or 0) for group in clock.groups())
                values[row] = 24 * days + hours + minutes / 60 + seconds / 3600
            elif math.isnan(value):
                # A failed lookup is no empty cell: it stands where a figure was meant to be.
                if cells[row].startswith("#"):
                    raise self.error(row, key, f"{cells[row]!r} is not a number")
                values[row] = None
            elif not 0 <= value < _LARGEST or (key in _COUNTS and not value.is_integer()):
                kind = "a whole number" if key in _COUNTS else "a number"
                cause = f"{cells[row]!r} is not {kind} from 0 to {_LARGEST:.0f}"
                raise self.error(row, key, cause)
            elif key in _COUNTS:
                values[row] = int(value)
        return list(values)

    def _row(self, row: int, numbers: dict[str, float | None]) -> PartRow:
        texts = {
            key: _text(self._cells[key][row]) if key in self._cells else ""
            for key in COLUMNS
            if key not in _NUMBERS
        }
        for key in REQUIRED:
            if (texts | numbers)[key] in ("", None):
                raise self.error(row, key, "is missing" + "; a new part has 0" * (key == "hours"))
        if _ROUNDED_SERIAL.fullmatch(serial := texts["serial"]):
            cause = f"a spreadsheet has rounded the serial to {serial}; make the column text"
            raise self.error(row, "serial", cause)
        if (scrapped := _ANSWERS.get(fold(texts["scrapped"]))) is None:
            raise self.error(row, "scrapped", f"must be yes or no, not {texts['scrapped']!r}")
        if (logbook := fold(texts["logbook"])) not in ("", "air", "rotor"):
            raise self.error(row, "logbook", f"must be air or rotor, not {texts['logbook']!r}")
        if texts["aircraft"] == "-":
            texts["aircraft"] = ""
        if numbers["airframe_hours"] and not texts["aircraft"]:
            raise self.error(row, "aircraft", "is missing, but the row has airframe hours")
        values: dict[str, Any] = {**texts, **numbers, "scrapped": scrapped, "logbook": logbook}
        return PartRow(**values)


def _text(cell: str) -> str:
    """A Ü may come as two characters, and a serial would then never match what people type."""
    return unicodedata.normalize("NFC", as_typed(cell)).strip()


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", fold(_UNIT.sub("", heading)))


def _headings(table: Table, ignore: Collection[str]) -> dict[str, str]:
    """The file's own heading for each column that it has."""
    known = {_key(name): key for key in COLUMNS for name in (key, *_ALIASES.get(key, ()))}
    derived, ignored = set(map(_key, DERIVED_COLUMNS)), set(map(fold, ignore))
    found: dict[str, str] = {}
    unknown = []
    for name in table.names:
        if fold(name) in ignored or _key(name) in derived:
            continue
        if (key := known.get(_key(name))) in found:
            raise InputError(
                f"{table.source}: columns {found[key]!r} and {name!r} both give the {key}; keep one"
            )
        if key:
            found[key] = name
        elif name or table.names.count("") > 1 or any(table.texts(name)):
            unknown.append(name)
    if unknown:
        spare = [key for key in COLUMNS if key not in found]
        name, others = unknown[0], ", ".join(map(repr, unknown[1:]))
        what = f"unknown column {name!r}{suggestion(name, spare)}" if name else "a nameless column"
        advice = f"Rename it, or leave it out with --ignore {name!r}"
        advice += f". Also unknown: {others}" * bool(others)
        raise InputError(f"{table.source}: {what}{'.' * (what[-1] != '?')} {advice}")
    if missing := [key for key in REQUIRED if key not in found]:
        raise InputError(f"{table.source}: no column {' or '.join(map(repr, missing))}")
    return found
