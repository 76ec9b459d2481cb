"""Telling a file's format by its content, and reading it with that format's own library."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from groundstation.recordings.archives import is_workbook, unpack
from groundstation.recordings.columns import Channel, Columns
from groundstation.recordings.dialects import read_text
from groundstation.recordings.formats import arinc717, instruments, sheets
from onboard.shell.errors import InputError
from onboard.shell.text import decode

Content: TypeAlias = Columns | Mapping[str, Channel]


def read_content(
    content: bytes,
    source: str,
    expected: Sequence[str],
    times: Sequence[str],
    sheet: str | None,
    layout: Mapping[str, Any] | None,
    limit_bytes: int,
) -> tuple[str, Content]:
    """The format's name and what the file holds.

    `expected` names help to find a header, and `times` to find time vectors.
    """
    if not is_workbook(content):
        content = unpack(content, source, limit_bytes)
    if is_workbook(content) or content.startswith(sheets.XLS_MARK):
        with _reading("Excel", source):
            text = sheets.sheet_text(content, source, sheet, limit_bytes)
        return read_text(text, source, expected, "Excel")
    binary: dict[bytes, tuple[str, Callable[[], Content]]] = {
        b"PAR1": ("Parquet", lambda: sheets.read_parquet(content, source)),
        b"MATLAB": ("MATLAB", lambda: instruments.read_matlab(content, source, times)),
        b"TDSm": ("TDMS", lambda: instruments.read_tdms(content, source, times)),
        b"ULog\x01\x12\x35": ("ULog", lambda: instruments.read_ulog(content, source)),
    }
    for mark, (name, reader) in binary.items():
        # A table's title may start with the word MATLAB.
        if content.startswith(mark) and (name != "MATLAB" or b"MAT-file" in content[:32]):
            with _reading(name, source):
                return name, reader()
    if instruments.is_matlab_4(content):
        with _reading("MATLAB", source):
            return "MATLAB", instruments.read_matlab(content, source, times)
    if (found := arinc717.find_sync(content)) is not None:
        if layout is None:
            raise InputError(f"{source}: an ARINC 717 recording needs its frame layout")
        return "ARINC 717", arinc717.read_frames(found, layout, source)
    # A recorder that loses its power can leave the end of a text file filled with zeros.
    text = decode(content.rstrip(b"\0") if b"\0" not in content[:200] else content, source)
    return read_text(text, source, expected, "delimited text")


@contextmanager
def _reading(name: str, source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # these libraries raise whatever a damaged file leads them into
        raise InputError(f"{source}: the {name} file is damaged or cut off: {error}") from error
