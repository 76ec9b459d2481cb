"""CSV files for spreadsheets, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from onboard.shell.files import destination, replacing

# A spreadsheet runs a cell that starts like a formula, quoted or not. Text that has apostrophes
# before such a start gets one more, so that `as_typed` can tell the two apart.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")


def write_sheet(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """With a byte-order mark, from which spreadsheets know UTF-8. A tuple of texts is one cell."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in (header, *rows))
    with replacing(destination(path, [])) as file:
        file.write(text.getvalue().encode("utf-8-sig", "replace"))


def as_typed(cell: str) -> str:
    """Without what kept it text in a spreadsheet.

    >>> as_typed("'=1+1"), as_typed('="007"'), as_typed("'tis")
    ('=1+1', '007', "'tis")
    """
    if quoted := re.fullmatch(r'="([^"]*)"', cell):
        return quoted[1]
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _inert(value: object) -> object:
    value = "; ".join(value) if isinstance(value, tuple) else value
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
