"""Telling a file's format by its content, and reading it with that format's own library."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TypeAlias

from groundstation.recordings.archives import is_workbook, unpack
from groundstation.recordings.columns import Channel, Columns
from groundstation.recordings.dialects import read_text
from groundstation.recordings.formats import (
    arinc717,
    dataflash,
    hdf5,
    matlab,
    mdf,
    rpc3,
    sheets,
    tdms,
    tlog,
    uff,
    ulog,
)
from groundstation.recordings.formats.entries import Entry, by_name
from groundstation.recordings.formats.subframes import find_packing
from groundstation.recordings.formats.unread import refuse_known
from onboard.shell.errors import InputError
from onboard.shell.text import decode

Content: TypeAlias = Columns | Mapping[str, Channel]
_Reader: TypeAlias = Callable[[bytes, str, Sequence[str]], list[Entry]]

#: Files of channels: how each is known, and its reader, which is given the names of time vectors.
_RECORDERS: dict[str, tuple[Callable[[bytes], bool], _Reader]] = {
    "MATLAB": (matlab.is_matlab, matlab.read_matlab),
    "HDF5": (hdf5.is_hdf5, hdf5.read_hdf5),
    "TDMS": (lambda content: content.startswith(b"TDSm"), tdms.read_tdms),
    "ULog": (lambda content: content.startswith(b"ULog\x01\x12\x35"), ulog.read_ulog),
    "MDF": (mdf.is_mdf, mdf.read_mdf),
    "UFF": (uff.is_uff, uff.read_uff),
    "RPC-III": (rpc3.is_rpc3, rpc3.read_rpc3),
    "ArduPilot log": (dataflash.is_dataflash, dataflash.read_dataflash),
    "MAVLink log": (tlog.is_tlog, tlog.read_tlog),
}
_IN_EXTRA = ("MDF", "UFF", "ArduPilot log", "MAVLink log")
#: How far ARINC 717 frames are sought. With a layout they are expected, after however much filler.
_SOUGHT_BYTES, _EXPECTED_BYTES = 2**17, 2**22


def recorder_format(content: bytes) -> str | None:
    return next((name for name, (knows, _) in _RECORDERS.items() if knows(content)), None)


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
    if content.startswith(b"PAR1"):
        with _reading("Parquet", source):
            return "Parquet", sheets.read_parquet(content, source)
    refuse_known(content, source)
    if name := recorder_format(content):
        with _reading(name, source), _quietly():
            return name, by_name(
                _RECORDERS[name][1](content, source, times), expected, times, source
            )
    if packing := find_packing(content[: _EXPECTED_BYTES if layout else _SOUGHT_BYTES]):
        if layout is None:
            raise InputError(f"{source}: an ARINC 717 recording needs its frame layout")
        with _quietly():
            entries = arinc717.read_frames(content, packing, layout, source)
        return "ARINC 717", by_name(entries, expected, times, source)
    # A recorder that loses its power can leave the end of a text file filled with zeros.
    text = decode(content.rstrip(b"\0") if b"\0" not in content[:200] else content, source)
    return read_text(text, source, expected, "delimited text")


@contextmanager
def _reading(name: str, source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        extra = "recorders" if name in _IN_EXTRA else "ground"
        raise InputError(
            f"{source}: {name} files need {error.name}; install rotorlife with the extra [{extra}]"
        ) from error
    except Exception as error:  # these libraries raise whatever a damaged file leads them into
        raise InputError(f"{source}: the {name} file is damaged or cut off: {error}") from error


@contextmanager
def _quietly() -> Iterator[None]:
    """The libraries print, log and warn about damage. The readers check for it themselves."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(level)
