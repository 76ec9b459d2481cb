"""Find the delimiter, the column names and the units row of delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from groundstation.recordings.cells import MISSING, is_number
from groundstation.recordings.columns import TIME_NAMES
from groundstation.recordings.dates import is_time
from groundstation.recordings.units import is_unit, quantities_named, unit_in_name
from onboard.shell.errors import InputError
from onboard.shell.text import fold

#: The column names must be among the first so many lines.
HEADER_LINES = 200

# Descriptions, units and types.
_HEADING_ROWS = 3
# In order of preference. A single column gets the first, which leaves decimal commas whole.
_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"^ *#+ *(units? *[:=])?", re.IGNORECASE)
_COUNTED = re.compile(r"cycles|amplitude|specimen", re.IGNORECASE)
_UNIT = re.compile(
    r"[\[(].*[\])]|-|%|°[cf]?|[mµunkMG]?(s|m|g|N|Pa|Hz|V|ε|e|strain|N[ .·*-]?m)|\w+/\w+[²^2]*"
    r"|sec|seconds|deg|rad|kgf|daN|lbf?|lbs|[kp]si|bar|ft|kts?|rpm|(k|kilo|mega)?cycles|units?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """The column names and where they stand, as an index into the file's lines."""

    index: int
    delimiter: str
    names: tuple[str, ...]


def split(record: str, delimiter: str) -> list[str]:
    """The cells of one row, without quotes and padding."""
    if '"' not in record:
        return [cell.strip() for cell in record.split(delimiter)]
    return [
        cell.strip()
        for cell in next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    ]


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((index for index, cell in enumerate(cells, 1) if cell), default=0)


def find_header(lines: Sequence[str], expected: Sequence[str], source: str) -> Header:
    """The first line with the most expected names, then the width of the data, then names that
    are no units, then a usual name for the time, then most names. Of such lines that
    stand together, as a wide title and the names do, the one that reads most like names."""
    wanted = {fold(name) for name in expected}
    sample = [line for line in lines[: 2 * HEADER_LINES] if line.strip()][-20:]
    widths = {
        delimiter: Counter(len(split(line, delimiter)) for line in sample)
        for delimiter in _DELIMITERS
    }
    best: Header | None = None
    best_score = (0, False, False, False, 0)
    together = False
    for index, line in enumerate(lines[:HEADER_LINES]):
        if best and together and _is_data(split(line, best.delimiter), best.names):
            together = False
            if wanted and best_score[:2] == (len(wanted), True) and best_score[-1] > 1:
                break
        for delimiter in _DELIMITERS:
            names = split(line, delimiter)
            if not wanted.intersection([fold(names[0])]):
                # numpy.savetxt writes the names as a comment.
                names[0] = names[0].removeprefix("#").strip()
            matches = len(wanted.intersection(map(fold, names)))
            if not matches and any(map(is_value, names)):
                continue
            fits = 2 * widths[delimiter][len(names)] > len(sample)
            if (matches, fits) < best_score[:2]:
                continue
            if len(names) == 1 and not matches and is_value(re.split("[\t;,|]", line)[0].strip()):
                continue
            count = len({name for name in names if name.lower() not in MISSING})
            timed = any(fold(re.split(r"[(\[/]", name)[0]) in TIME_NAMES for name in names)
            # A line that is not split at all must not win by these.
            several = count > 1
            score = (matches, fits, several and not are_units(names), several and timed, count)
            found = Header(index, delimiter, tuple(names))
            tied = (
                best and together and several and score == best_score and names != list(best.names)
            )
            if ((matches or count) and score > best_score) or (
                best and tied and _likeness(found, lines) > _likeness(best, lines)
            ):
                best, best_score, together = found, score, True
    if best is None:
        raise InputError(f"{source}: no row of column names in the first {HEADER_LINES} lines")
    return best


def repeated_titles(lines: Sequence[str], header: Header) -> set[int]:
    """Where the names come again, as in each block of a test rig's log, the indices of the lines
    above them that start as those above the first names do."""

    def start(index: int) -> str:
        return lines[index].partition(header.delimiter)[0].strip(' "')

    found, at = set(), header.index
    for _ in range(lines.count(lines[at]) - lines[: at + 1].count(lines[at])):
        at = lines.index(lines[at], at + 1)
        for up in range(1, header.index + 1):
            title = start(header.index - up)
            line = lines[at - up]
            # A row of values may start with an empty cell too.
            if start(at - up) != title or is_value(title) or (not title and line.strip()):
                break
            # Units must be compared with the first ones.
            if units_apart(line, header.delimiter, filled_width(header.names)):
                continue
            found.add(at - up)
    return found


def _is_data(cells: Sequence[str], names: Sequence[str]) -> bool:
    return len(cells) >= filled_width(names) and any(map(is_value, cells))


def _likeness(header: Header, lines: Sequence[str]) -> int:
    """Names tell quantities and units in few words, and no empty line sets them off."""
    telling = sum(
        bool(quantities_named(name) or unit_in_name(name) or _COUNTED.search(name))
        - (" " in re.split(r" *[(\[/]", name)[0])
        for name in header.names
    )
    below = "".join(lines[header.index + 1 : header.index + 2])
    return telling + len(header.names) * bool(below.strip(f" {header.delimiter}"))


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row is units by its own look: most cells could be, and one is a known unit."""
    filled = [cell for cell in cells if cell]
    return 2 * _unit_count(filled) > len(filled) and any(map(is_unit, filled))


def units_apart(line: str, delimiter: str, width: int) -> list[str] | None:
    """The cells of a comment, or of the line above the names, if they are the columns' units."""
    cells = split(_COMMENT.sub("", line), delimiter)
    return cells if filled_width(cells) <= width <= len(cells) and are_units(cells) else None


def heading(rows: Sequence[Sequence[str]]) -> tuple[int, Sequence[str]]:
    """How many of the rows under the names describe the columns, and the one that has the units."""
    count = 0
    while count < min(len(rows), _HEADING_ROWS) and _describes(rows[count], rows[count + 1 :]):
        count += 1
    # Without units among them, further rows of words may as well be faulty values.
    if not any(map(are_units, rows[:count])):
        count = min(count, 1)
    return count, max(rows[:count], key=_unit_count, default=())


def _unit_count(cells: Sequence[str]) -> int:
    return sum(cell == "1" or bool(_UNIT.fullmatch(cell)) or is_unit(cell) for cell in cells)


def _describes(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row has words where the rows `below` it have values."""
    values = set(filter(is_value, cells))
    # A ratio has the unit 1.
    if values - {"1"}:
        return False
    words = [
        cell
        for column, cell in enumerate(cells)
        if cell.lower() not in MISSING
        and cell not in values
        and any(column < len(row) and is_value(row[column]) for row in below)
    ]
    if values:
        return any(map(is_unit, words)) and are_units(cells)
    # A lone word may as well be a faulty first value, which must not vanish.
    return len(set(words)) > 1 or _unit_count(words) > 0


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)
