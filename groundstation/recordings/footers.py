"""Rows of totals and other statistics under a table, which would pass for its last values."""

import re
from collections.abc import Sequence

from groundstation.recordings.header import is_value, split

_TOTAL = r"(grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert"
# These may as well name a load case.
_OTHER = r"min|max|minimum|maximum|count|range|rms|std|stdev|std\.? ?dev|standard deviation"
_MOST_ROWS = 12


def footer_rows(rows: Sequence[str], delimiter: str) -> int:
    """How many of the last rows start with the name of a statistic.

    Words that the rows above use too, as a column of `max`, `mean` and `min` does, are data.
    """
    last = [split(row, delimiter) for row in rows[-_MOST_ROWS:]]
    labels = []
    while last and re.fullmatch(f"{_TOTAL}|{_OTHER}", label := _label(last[-1])):
        labels.append(label)
        last.pop()
    if not labels or not last or len(set(labels)) < len(labels):
        return 0
    above = [_label(cells) for cells in last]
    total = any(re.fullmatch(_TOTAL, label) for label in labels)
    return len(labels) * (set(above).isdisjoint(labels) and (total or is_value(above[-1])))


def _label(cells: Sequence[str]) -> str:
    """Empty for a row of one cell, which holds no number that could be misread."""
    filled = [cell for cell in cells if cell]
    return filled[0].lower().rstrip(":. ") if len(filled) > 1 else ""
