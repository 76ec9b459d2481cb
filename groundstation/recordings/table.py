"""Named columns of numbers or text: the one place where tables are read."""

import difflib
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.cells import MISSING, CellError, is_number
from groundstation.recordings.columns import CLOCK, Columns, side_by_side
from groundstation.recordings.dates import parse_times, serial_seconds
from groundstation.recordings.formats import read_content
from groundstation.recordings.memory import InMemory
from groundstation.recordings.units import (
    SAME,
    conversion,
    cycles_in,
    is_unit,
    plain_names,
    seconds_in,
    unit_at_end,
    unit_in_name,
)
from onboard.shell.errors import InputError, suggestion
from onboard.shell.text import fold, legible, read_bytes, require_unambiguous

#: The limit for a file, and for what an archive unpacks to.
MAX_TABLE_BYTES = 512 * 2**20
_ANSWERS = dict.fromkeys(("yes", "true", "1", "1.0"), True) | dict.fromkeys(
    ("no", "false", "0", "0.0"), False
)


class Table:
    """Columns by name, whatever its letter case and padding. Errors name the line and column."""

    def __init__(self, columns: Columns, source: str, sha256: str, loose: bool = False) -> None:
        """If `loose`, `Length (in)` answers to `length_mm` and `length`, unless a column has
        that very name."""
        self._loose = loose
        self.source = source
        self.sha256 = sha256
        self.names = columns.names
        self._columns = columns
        self._folded = [fold(name) for name in columns.names]

    def __len__(self) -> int:
        return len(self._columns.lines)

    def __contains__(self, name: str) -> bool:
        return bool(self._matching(name))

    def heading(self, name: str) -> str:
        """The name as the file spells it."""
        return self.names[self._index(name)]

    def numbers(self, name: str, unit: str = "") -> NDArray[np.float64]:
        """A column of numbers, NaN where a cell is empty or says that its value is missing.

        They are converted to `unit` if the file states another.
        """
        with self._placing(name):
            values = self._columns.numbers(self._index(name))
        factor, offset = self.conversion(name, unit, "correct the unit in the file")
        return values if (factor, offset) == SAME else values * factor + offset

    def conversion(self, name: str, wanted: str, advice: str) -> tuple[float, float]:
        """The factor and the offset from a column's unit to the `wanted` one: the one rule by
        which every command takes units. A column that states none is taken as it is."""
        stated, place = self.unit(name, wanted), f"{self.source}: {name!r}"
        if not wanted:
            return SAME
        if not stated.strip("()[]- "):
            ending = unit_at_end(self.heading(name))[0]
            if ending and conversion(ending, wanted) not in (None, SAME):
                raise InputError(
                    f"{place} may be in {ending!r}, by its name, and is wanted in {wanted!r};"
                    f" state its unit in a row under the names, or {advice}"
                )
            return SAME
        if (way := conversion(stated, wanted)) is None:
            raise InputError(
                f"{place} is in {legible(stated)!r}, which cannot be converted to {wanted!r};"
                f" {advice}"
            )
        return way

    def cycles_unit(self, name: str, advice: str, named: bool = True) -> float:
        """The cycles for each unit of a column, by its unit and, if `named` so, by its name."""
        size = cycles_in(f"{self.heading(name) * named} {self._columns.units[self._index(name)]}")
        if size is None:
            raise InputError(
                f"{self.source}: column {legible(name)!r} seems to be scaled: {advice}"
            )
        return size

    def texts(self, name: str) -> list[str]:
        """A column as it is written, without padding: "007" and "NA" stay what they are."""
        cells = self._columns.texts(self._index(name))
        for row, cell in enumerate(cells):
            if not cell.isascii():
                require_unambiguous(cell, self._place(row, name))
        return cells

    def answers(self, name: str) -> NDArray[np.bool_]:
        """A column of yes and no, true and false, or 1 and 0."""
        cells = self.texts(name)
        for row, cell in enumerate(cells):
            if fold(cell) not in _ANSWERS:
                raise self.error(row, name, f"must be yes or no, not {cell!r}")
        return np.array([_ANSWERS[fold(cell)] for cell in cells])

    def times(self, name: str) -> tuple[NDArray[np.float64], bool]:
        """A column of times, and whether they are seconds whatever a unit says.

        Numbers come as they are. Dates, serial days and clock times count from the first of them.
        """
        column = self._index(name)
        with self._placing(name):
            try:
                stamps = self._columns.numbers(column)
            except CellError:
                cells = self._columns.texts(column)
                if is_number(next(cell for cell in cells if cell.lower() not in MISSING)):
                    raise
                return parse_times(cells), True
        if column in self._columns.durations:
            return stamps, True
        days = name != CLOCK and seconds_in(self.unit(name)) in (None, seconds_in("days"))
        serial = serial_seconds(stamps) if days else None
        return (stamps, False) if serial is None else (serial, True)

    def unit(self, name: str, wanted: str = "") -> str:
        """As the file states it, with the column or else in its name; empty if it does not.

        The end of a name says nothing against a `wanted` unit that is not a known one.
        """
        column = self._index(name)
        stated, name = self._columns.units[column], self.names[column]
        if stated.strip("()[]- "):
            return stated
        ending, sure = unit_at_end(name)
        return unit_in_name(name) or (
            ending if sure and (not wanted or is_unit(wanted)) else stated
        )

    def require(self, expected: Sequence[str], recording: bool) -> "Table":
        """See `read_table`."""
        if len(missing := [name for name in dict.fromkeys(expected) if name not in self]) > 1:
            raise self._lacking(missing, expected)
        self._columns.prepare([self._index(name) for name in expected])
        if (line := self._columns.cut_line) and not (recording and len(self)):
            raise InputError(f"{self.source}, line {line}: the last line is cut off")
        if not len(self):
            raise InputError(f"{self.source}: there are column names but no rows")
        return self

    def error(self, row: int, name: str, cause: str) -> InputError:
        """The error to raise for a fault in one cell. Rows count from 0."""
        return InputError(f"{self._place(row, name)}: {legible(cause)}")

    def _place(self, row: int, name: str) -> str:
        return f"{self.source}, line {self._columns.lines[row]}, column {name!r}"

    @contextmanager
    def _placing(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.row, name, str(error)) from error

    def _matching(self, name: str) -> list[int]:
        folded = fold(name)
        alike = [index for index, other in enumerate(self._folded) if other == folded]
        if alike or not self._loose:
            # Columns may differ in letter case alone, as p and P do.
            return [index for index in alike if self.names[index] == name] or alike
        wanted = plain_names(name)
        # A column that states no unit may be in any, so `length` does not pass for `length_mm`.
        whole = max(wanted, key=len)
        return [
            index
            for index, other in enumerate(map(plain_names, self.names))
            if whole in other
            or (wanted & other and (len(other) > 1 or is_unit(self._columns.units[index])))
        ]

    def _index(self, name: str) -> int:
        found = self._matching(name)
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found)
            raise InputError(f"{self.source}: columns {places} are both named {name!r}; rename one")
        if found:
            return found[0]
        raise self._lacking([name])

    def _lacking(self, missing: Sequence[str], expected: Sequence[str] = ()) -> InputError:
        for name in missing:
            if not name.isascii():
                for other in self.names:
                    require_unambiguous(other, f"{self.source}: no column {name!r}")
        known = [legible(other)[:80] for other in self.names if other]
        if len(missing) == 1:
            tail = suggestion(missing[0], known)
            return InputError(f"{self.source}: no column {missing[0]!r}{tail}")
        # A column that is needed under its own name is no misspelling of another.
        taken = set(map(fold, expected))
        spare = {fold(other): other for other in known if fold(other) not in taken}
        named = []
        for name in missing:
            close = difflib.get_close_matches(fold(name), spare, n=1)
            named.append(f"{name!r} (did you mean {spare[close[0]]!r}?)" if close else repr(name))
        return InputError(f"{self.source}: no columns {', '.join(named)}{suggestion('', known)}")


def read_table(
    path: Path | InMemory, expected: Sequence[str] = (), *, recording: bool = False
) -> Table:
    """Read a table that must have the `expected` columns, and may have others.

    A cut-off last line is an error, except in a `recording`: a logger stops where its power does,
    and that line is left out. Names may be written as words, and with any unit: see `Table`.
    """
    return open_table(path, expected, loose=True).require(expected, recording)


def open_table(
    path: Path | InMemory,
    likely: Sequence[str],
    sheet: str | None = None,
    layout: Mapping[str, Any] | None = None,
    times: Sequence[str] = (),
    loose: bool = False,
) -> Table:
    """A file of any format. Only columns with `likely` names are sure to have their values."""
    if isinstance(path, InMemory):
        return Table(path.columns, path.name, path.sha256, loose)
    source, content = str(path), read_bytes(Path(path), MAX_TABLE_BYTES)
    _, found = read_content(content, source, likely, times, sheet, layout, MAX_TABLE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    if isinstance(found, Mapping):
        return Table(side_by_side(found, likely, source), source, sha256)
    return Table(found, source, sha256, loose)
