"""Text with a header of its own kind: Garmin logs, and the tabular export of accident boards."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.cells import CellError, is_number, parse_numbers
from groundstation.recordings.columns import CLOCK
from groundstation.recordings.delimited import Delimited
from groundstation.recordings.header import split
from onboard.shell.errors import InputError
from onboard.shell.text import fold

_GARMIN = re.compile(r'(?im)^[ \t"]*#airframe_info')
_DATA = re.compile(r'(?im)^[ \t]*"?DATA"?[ \t,;]*\n(?:[ \t,;]*\n)*')
# An enumeration, or a type as a whole cell: `(number)` is a unit.
_KINDS = (
    r"(?:.*%N\(|(?:.*[,;\t])?[ \"]*(?:NUMBER|FLOAT|DOUBLE|REAL|INT|INTEGER|TEXT|STRING)"
    r"[ \"]*(?=[,;\t\n]))"
)
# Names, units and enumerations, with any empty rows between. The last two may be empty themselves.
_BOARD_HEAD = re.compile(
    rf"(?i)(.*)\n(?:[ \t,;]*\n){{0,9}}(?!{_KINDS})(.*)\n"
    rf"(?:(?:[ \t,;]*\n){{0,9}}({_KINDS}.*)|[ \t,;]*)\n"
)
_STATE = re.compile(r'(-?[\d.]+)\s*:\s*-?[\d.]+\s*=\s*"+([^"]*)"+')


def read_garmin(text: str, source: str) -> Delimited | None:
    """Rows from before the unit knew the time are left out."""
    if not _GARMIN.search(text, 0, 2**12):
        return None
    lines = text.split("\n")
    at = next((i for i, line in enumerate(lines[:20]) if "lcl date" in fold(line)), None)
    if at is None:
        raise InputError(f"{source}: a Garmin log needs the column 'Lcl Date' in its first lines")
    delimiter = max(",;\t|", key=lines[at].count)
    names = [fold(name) for name in split(lines[at], delimiter)]
    places = [names.index(name) for name in ("lcl date", "lcl time", "utcofst") if name in names]
    if "lcl time" not in names or len(places) < 2:
        raise InputError(f"{source}: a Garmin log needs the columns 'Lcl Date' and 'Lcl Time'")

    def stamped(line: str) -> str:
        cells = split(line, delimiter)
        if line == lines[at] or line.startswith("#") or len(cells) <= max(places):
            return ""
        date, clock, *offset = (cells[place] for place in places)
        return f'"{date} {clock}{"".join(offset)}"{delimiter}{line}' if date and clock else ""

    rows = list(map(stamped, lines[at + 1 :]))
    if not any(rows):
        raise InputError(f"{source}: no row of the Garmin log has its date and time")
    header = f"{CLOCK}{delimiter}{lines[at]}"
    columns = Delimited("\n".join([*[""] * at, header, *rows]), source, [CLOCK])
    above = next((line for line in reversed(lines[:at]) if line.strip(' ",;\t')), "")
    if "airframe_info" not in above.lower():
        columns.set_units(["s", *split(above.lstrip("#"), delimiter)])
    return columns


class BoardColumns(Delimited):
    """A discrete's words, such as AIR and GROUND, stand for the numbers that its header gives."""

    states: Sequence[dict[str, str]] = ()

    def numbers(self, column: int) -> NDArray[np.float64]:
        try:
            return super().numbers(column)
        except CellError:
            if column >= len(self.states) or not self.states[column]:
                raise
            states = self.states[column]
            return parse_numbers([states.get(c.casefold(), c) for c in self.texts(column)], ".")


def read_board(text: str, source: str) -> Delimited | None:
    """A preamble, a line `DATA`, then rows of names, units and enumerations."""
    found = _DATA.search(text, 0, 2**20)
    head = found and _BOARD_HEAD.match(text, found.end())
    if not (found and head):
        return None
    (names, units, kinds), body = head.groups(""), text[head.end() :]
    delimiter = max(",;\t", key=names.count)
    # A plain table may have the title Data, and empty rows between its values.
    if not kinds and any(is_number(cell) for cell in split(units, delimiter)[:1]):
        return None
    columns = BoardColumns(
        names + "\n" * head[0].count("\n") + body, source, split(names, delimiter)
    )
    skipped = text.count("\n", 0, found.end())
    columns.lines = [line + skipped for line in columns.lines]
    columns.set_units(split(units, delimiter))
    # An enumeration holds delimiters, and is not always quoted.
    cells = re.split(rf"{delimiter}(?![^()]*\))", kinds)
    columns.states = [{w.strip().casefold(): n for n, w in _STATE.findall(cell)} for cell in cells]
    return columns
