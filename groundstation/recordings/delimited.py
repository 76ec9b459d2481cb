"""CSV and TSV: cut the text into checked rows, and parse columns of them on demand."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.recordings.cells import MISSING, parse_numbers
from groundstation.recordings.cutoff import is_cut
from groundstation.recordings.footers import footer_rows
from groundstation.recordings.header import (
    are_units,
    filled_width,
    find_header,
    heading,
    repeated_titles,
    split,
    units_apart,
)
from groundstation.recordings.marks import table_mark
from onboard.shell.errors import InputError

MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 1_000_000

# From pandas 3.1 the default parser is exact, and the option is deprecated.
_EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
# Rows that are looked at to tell how the file writes its numbers.
_SAMPLE_ROWS = 100


class Delimited:
    """The columns of delimited text. Each row has been checked to have a cell for every name."""

    durations: frozenset[int] = frozenset()

    def __init__(
        self, text: str, source: str, expected: Sequence[str], mark: str | None = None
    ) -> None:
        """`mark` is the decimal mark, if the format tells it."""
        self._stated_mark = mark
        if not text or text.isspace():
            raise InputError(f"{source}: the file is empty")
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{source}: more than the limit of {MAX_LINES:,} lines")
        self._source = source
        self.cut_line: int | None = None
        lines = text.split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            raise InputError(
                f"{source}: a line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
            )
        try:
            self._header = find_header(lines, expected, source)
            self._delimiter = self._header.delimiter
            self.names = self._header.names[: filled_width(self._header.names)]
            self.width = len(self.names)
            self.set_units([])
            numbers, rows, comments = self._checked_rows(lines)
            self.lines, self._rows = self._without_heading(lines, numbers, rows, comments)
            if count := footer_rows(self._rows, self._delimiter):
                raise InputError(
                    f"{source}, line {self.lines[-count]}: a row of totals or other statistics"
                    f" is no part of the table; delete it: {self._rows[-count][:60]!r}"
                )
        except csv.Error as error:
            raise InputError(
                f"{source}: not a table, or a quote is never closed: {error}"
            ) from error
        self._parsed: dict[int, NDArray[np.float64]] = {}

    def set_units(self, cells: Sequence[str]) -> None:
        padded = [*cells, *[""] * len(self.names)][: len(self.names)]
        self.units = tuple(
            "-" if unit == "1" else unit for unit in (c.strip("()[] ") for c in padded)
        )

    def prepare(self, columns: Sequence[int]) -> None:
        """Parse in one pass those of the columns that hold plain numbers."""
        if not columns or not self._rows or "," in (self._mark or ""):
            return
        # pandas would hand a column of words to Arrow, which takes no letters of a code page.
        frame = self._read(columns, "replace", na_values=[*MISSING, "NaN", "NA"], **_EXACT)
        for column in columns:
            if frame[column].dtype.kind in "fiu":
                self._parsed[column] = frame[column].to_numpy(np.float64)

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column as floats, NaN where a value is missing."""
        if column in self._parsed:
            return self._parsed[column].copy()
        return parse_numbers(self.texts(column), self._mark)

    def texts(self, column: int) -> list[str]:
        """A column as it is written, without padding."""
        if not self._rows:
            return []
        frame = self._read([column], "surrogateescape", dtype=object, na_filter=False)
        return [cell.strip() for cell in frame[column]]

    @cached_property
    def _mark(self) -> str | None:
        return self._stated_mark or table_mark(_sample(self._rows), self._delimiter)

    @cached_property
    def _body(self) -> bytes:
        return ("\n".join(self._rows) + "\n").encode("utf-8", "surrogateescape")

    def _read(self, columns: Sequence[int], errors: str, **options: Any) -> Any:
        return pd.read_csv(
            io.BytesIO(self._body),
            engine="c",
            sep=self._delimiter,
            header=None,
            names=range(self.width),
            usecols=sorted(set(columns)),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            encoding_errors=errors,
            **options,
        )

    def _records(self, lines: list[str]) -> Iterator[tuple[int, str, int]]:
        """The line number, text and number of cells of each row under the names."""
        index = self._header.index + 1
        while index < len(lines):
            line, start = lines[index], index
            if '"' not in line or line.startswith("#"):
                index += 1
                yield index, line, line.count(self._delimiter) + 1
                continue
            # A quoted cell may hold delimiters and line ends. The added line shows an open quote.
            rest = (lines[i] if i < len(lines) else "" for i in range(start, len(lines) + 1))
            reader = csv.reader(rest, delimiter=self._delimiter, skipinitialspace=True)
            width = len(next(reader))
            index += reader.line_num
            if index <= len(lines):
                yield start + 1, "\n".join(lines[start:index]), width
            elif start + 1 == len(lines):
                self.cut_line = start + 1
            else:
                raise InputError(f"{self._source}, line {start + 1}: a quote is never closed")

    def _checked_rows(self, lines: list[str]) -> tuple[list[int], list[str], list[int]]:
        """The rows' line numbers, the rows, and the comments' line numbers."""
        width, delimiter = len(self.names), self._delimiter
        names_line, padding = lines[self._header.index], f" \t\xa0{delimiter}"
        numbers: list[int] = []
        rows: list[str] = []
        comments: list[int] = []
        titles = repeated_titles(lines, self._header)
        for number, row, cells in self._records(lines):
            if row == names_line or number - 1 in titles:
                continue
            if row.startswith("#") and (cells < width or row[1:2] == " "):
                comments.append(number)
                continue
            if not row.strip(padding):
                # In a single column, an empty line is how a spreadsheet saves an empty cell.
                if width > 1 or not rows:
                    continue
                row = ""
            elif number == len(lines) and (cells < width or self._is_cut(row, rows)):
                self.cut_line = number
                continue
            elif cells < width or (cells > width and filled_width(split(row, delimiter)) > width):
                raise InputError(
                    f"{self._source}, line {number}: {cells} cells, but line"
                    f" {self._header.index + 1} names {width} columns: {row[:60]!r}"
                )
            elif cells > width:
                row = row.rsplit(delimiter, cells - width)[0]
            numbers.append(number)
            rows.append(row)
        while rows and not rows[-1]:
            del numbers[-1], rows[-1]
        return numbers, rows, comments

    def _without_heading(
        self, lines: list[str], numbers: list[int], rows: list[str], comments: list[int]
    ) -> tuple[list[int], list[str]]:
        """Take the units from under the names, from a comment or from above the names."""
        width, delimiter = len(self.names), self._delimiter
        count, units = heading([split(row, delimiter) for row in rows[:20]])
        self.set_units([cell.removeprefix("#") for cell in units])
        skipped, padding = set(rows[:count]), f" \t{delimiter}"
        above = [n for n in range(1, self._header.index + 1) if lines[n - 1].strip(padding)][-1:]
        stated = self.units if are_units(self.units) else None
        for number in (*comments, *above):
            cells = units_apart(lines[number - 1], delimiter, width)
            # Above the names it may also be a note, so any other statement outranks it.
            if cells and not (stated and number in above):
                self.set_units(cells)
                if stated not in (None, self.units):
                    raise InputError(
                        f"{self._source}, line {number}: these units differ from those of an"
                        f" earlier line: {lines[number - 1][:60]!r}"
                    )
                stated = self.units
                skipped.add(lines[number - 1])
        # Files that were joined have their heading more than once.
        if skipped.isdisjoint(rows[count:] if skipped else ()):
            return numbers[count:], rows[count:]
        kept = [index for index, row in enumerate(rows) if row not in skipped]
        return [numbers[index] for index in kept], [rows[index] for index in kept]

    def _is_cut(self, row: str, above: list[str]) -> bool:
        def endings(rows: list[str]) -> list[str]:
            return [split(other, self._delimiter)[-1] for other in rows]

        return is_cut(endings([row])[0], endings(above[-_SAMPLE_ROWS:]), endings(_sample(above)))


def _sample(rows: list[str]) -> list[str]:
    return rows[:: 1 + len(rows) // _SAMPLE_ROWS]
