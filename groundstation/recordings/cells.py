"""Numbers, from cells of text."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

#: How a missing value is spelt, in lower case.
MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "*"}
    | {"-nan(ind)", "-1.#ind", "1.#qnan", "-1.#qnan"}  # of Microsoft's C library
)
#: In place of a table's decimal mark, where it shows signs of either.
BOTH_MARKS = ",."


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+)"
    return re.compile(
        rf"[-+−]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:(?:e[-+−]?|d[-+])\d+)?|inf|infinity)",
        re.IGNORECASE | re.ASCII,
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# Fortran writes the exponent of a double after a D.
_SIGNS = {**dict.fromkeys(".,'’ \xa0\u202f", ""), "−": "-", "d": "e", "D": "e"}
_PLAIN = {mark: str.maketrans({**_SIGNS, mark: "."}) for mark in _NUMBER}


class CellError(ValueError):
    """A cell that cannot be converted. The table adds the file, the line and the column."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in one way only: 0,5 can, 1,234 cannot."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_numbers(cells: Sequence[str], table_mark: str | None) -> NDArray[np.float64]:
    """The nearest float to each cell. `table_mark` decides where the column itself does not."""
    mark = decimal_mark(cells) or table_mark
    doubtful = {None: ",", BOTH_MARKS: BOTH_MARKS}.get(mark, "")
    mark = "." if doubtful or not mark else mark
    pattern, plain = _NUMBER[mark], _PLAIN[mark]
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if pattern.fullmatch(cell):
            if doubtful and any(sign in cell for sign in doubtful):
                sign = "comma" if "," in cell else "point"
                raise CellError(
                    row,
                    f"the {sign} in {cell!r} may be a decimal {sign} or a thousands separator;"
                    " write all the file's numbers with a decimal point and no separator",
                )
            values[row] = float(cell.translate(plain))
        elif is_number(cell):
            raise CellError(
                row, f"{cell!r} does not have the decimal mark {mark!r} of the rows above"
            )
        elif cell.lower() not in MISSING:
            raise CellError(row, f"{cell[:60]!r} is not a number")
    return values
