"""The tabular export of accident boards."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.cells import CellError, is_number, parse_numbers
from groundstation.recordings.delimited import Delimited
from groundstation.recordings.header import split

# Notes of a single cell may come between it and the names.
_DATA = re.compile(
    r'(?im)^[ \t]*"?DATA"?[ \t,;]*\n'
    r"(?:(?:[^\n,;\t]*+[ \t,;]*+\n){1,9}(?=.*[,;\t]\w)|(?:[ \t,;]*\n)*)"
)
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
