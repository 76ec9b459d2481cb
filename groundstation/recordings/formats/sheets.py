"""Excel and Parquet."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from groundstation.recordings.columns import ArrayColumns, require_size
from groundstation.recordings.header import is_value
from onboard.shell.errors import InputError, suggestion
from onboard.shell.text import fold

#: Starts an .xls workbook, and also an .xlsx workbook that has a password.
XLS_MARK = b"\xd0\xcf\x11\xe0"


def sheet_text(content: bytes, source: str, sheet: str | None, limit_bytes: int) -> str:
    """As tab-separated text, so that titles, units and empty rows are read as in any table."""
    too_large = InputError(f"{source}: unpacks to more than the limit of {limit_bytes >> 20} MiB")
    if content.startswith(XLS_MARK):
        cells = _xls_rows(content, source, sheet)
    else:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit_bytes:
                raise too_large
        cells = _xlsx_rows(content, source, sheet)
    rows, width = [], 1
    with warnings.catch_warnings(action="ignore"):  # about styles and other features left unread
        for row in cells:
            rows.append([int(cell) if isinstance(cell, bool) else cell for cell in row])
            width = max(width, len(row))
            require_size(width * len(rows), source)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        filled = any(cell is not None for cell in row)
        writer.writerow([*row, *[None] * (width - len(row))] if filled else [])
        # Any number of cells can share one long text.
        if text.tell() > limit_bytes:
            raise too_large
    return text.getvalue()


def _chosen(
    titles: list[str],
    rows: Callable[[str], Iterable[Sequence[Any]]],
    sheet: str | None,
    source: str,
) -> str:
    """Beside a sheet of values, those of nothing but words are notes."""
    if sheet is not None:
        for title in titles:
            if fold(title) == fold(sheet):
                return title
        raise InputError(f"{source}: no sheet {sheet!r}{suggestion(sheet, titles)}")
    if not titles:
        raise InputError(f"{source}: the workbook is empty")
    if len(titles) > 1:
        titles = [title for title in titles if any(map(_has_value, rows(title)))] or titles
    if len(titles) > 1:
        raise InputError(
            f"{source}: has {len(titles)} sheets with data ({', '.join(titles)}); save the right"
            " one by itself, or for a flight name it as `sheet` in [recordings]"
        )
    return titles[0]


def _has_value(row: Sequence[Any]) -> bool:
    return any(is_value(c.strip()) if isinstance(c, str) else c is not None for c in row)


def _xlsx_rows(content: bytes, source: str, sheet: str | None) -> Iterator[Sequence[Any]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()  # what a file says of its size is often wrong
    titles = [p.title for p in book.worksheets if any(c is not None for r in p.values for c in r)]
    yield from book[_chosen(titles, lambda title: book[title].values, sheet, source)].values


def _xls_rows(content: bytes, source: str, sheet: str | None) -> Iterator[Sequence[Any]]:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{source}: the workbook needs a password; save it without one")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return None if cell.value == "" else cell.value

    def rows(title: str) -> Iterator[Sequence[Any]]:
        return ([value(cell) for cell in row] for row in book.sheet_by_name(title).get_rows())

    titles = [page.name for page in book.sheets() if page.nrows]
    yield from rows(_chosen(titles, rows, sheet, source))


def read_parquet(content: bytes, source: str) -> ArrayColumns:
    from pyarrow import parquet

    stated = parquet.read_metadata(io.BytesIO(content))
    groups = [stated.row_group(index) for index in range(stated.num_row_groups)]
    values = sum(g.column(index).num_values for g in groups for index in range(g.num_columns))
    require_size(max(values, sum(group.total_byte_size for group in groups) // 8), source)
    # As a dictionary, a text that many rows repeat is held once.
    texts = [column.path for column in stated.schema if column.physical_type == "BYTE_ARRAY"]
    table = parquet.ParquetFile(
        io.BytesIO(content), read_dictionary=texts, page_checksum_verification=True
    ).read(use_threads=False)
    units = [(field.metadata or {}).get(b"unit", b"").decode() for field in table.schema]
    return ArrayColumns(table.column_names, list(map(_array, table.columns)), units)


def _array(column: Any) -> Any:
    from pyarrow import types

    if types.is_dictionary(column.type):
        # to_numpy would give an empty cell the value of another.
        return column.to_pandas().to_numpy(object)
    if types.is_boolean(column.type):
        column = column.cast("float64")
    return column.to_numpy()
