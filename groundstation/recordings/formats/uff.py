"""Time histories in the Universal File Format: data sets 58 and 58b."""

import codecs
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.recordings.columns import Channel
from groundstation.recordings.formats.entries import Entry, text_of
from groundstation.recordings.units import seconds_in
from onboard.shell.errors import InputError

_START = re.compile(rb"(?:\xef\xbb\xbf)?(?: *\r?\n)*    -1 *\r?\n[ \d]{4}\d\d(?:b.*| *\r?)\n")
_HEADER = re.compile(rb"(    -1 *\r?\n    58(?:b.*| *\r?)\n)((?:.*\n){11})")
_GENERAL, _TIME_RESPONSE, _TIME_AXES = 0, 1, (0, 1, 17)
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")


def is_uff(content: bytes) -> bool:
    """A column of loads may start with -1 and 58 too, but has no letters."""
    head = _with_line_feeds(content[:4096])
    return bool(_START.match(head) and re.search(rb"[A-Za-z]", head))


def _with_line_feeds(content: bytes) -> bytes:
    """Text that an editor has saved in UTF-16 or with CR alone. Binary sets keep every byte."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    return content if b"\n" in content[:4096] else content.replace(b"\r", b"\n")


def read_uff(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    import pyuff

    content, count = _HEADER.subn(_in_utf8, _with_line_feeds(content).removeprefix(codecs.BOM_UTF8))
    # pyuff passes over a set that lacks its end.
    if not content.rstrip(b" \r\n\0\x1a").endswith(b"    -1"):
        raise EOFError("it ends within a data set")
    if not count:
        raise InputError(f"{source}: the UFF file has no data set 58; export time histories")
    with tempfile.TemporaryDirectory() as folder:
        # It knows a delimiter only if blanks follow to column 80, or none do.
        (path := Path(folder, "sets.uff")).write_bytes(
            re.sub(rb"    -1 +(\r?\n)", rb"    -1\1", content)
        )
        file = pyuff.UFF(str(path))
        sets = [file.read_sets(int(n)) for n in np.flatnonzero(np.equal(file.get_set_types(), 58))]
    if len(sets) != count:
        raise EOFError(f"only {len(sets)} of its {count} functions are whole")
    return [_entry(found) for found in sets]


def _in_utf8(header: re.Match[bytes]) -> bytes:
    """pyuff would lose the ² and µ of a code page."""
    lines = header[2].split(b"\n")
    kept = (b" " * (len(line) - len(line.lstrip(b" "))) + text_of(line).encode() for line in lines)
    return header[1] + b"\n".join(line.ljust(80) if line else line for line in kept)


def _entry(found: dict[str, Any]) -> Entry:
    def text(key: str) -> str:
        value = str(found.get(key) or "").strip()
        return "" if value.upper() == "NONE" else value

    direction = found.get("rsp_dir") or 0
    axis = f":{'+' if direction > 0 else '-'}{_DIRECTIONS[abs(direction)]}" if direction else ""
    point = (text("rsp_ent_name") or text("rsp_node") or "0") + axis
    names = (title, point, f"{point}/{title}") if (title := text("id1")) else (point,)
    count, values = found["num_pts"], found["data"]
    if len(values) < count or (len(values) > count and values[count:].any()):
        raise EOFError(f"{names[0]!r} has {len(values)} values, and its header says {count}")
    size = seconds_in(text("abscissa_axis_units_lab") or "s")
    general = found["func_type"] == _GENERAL and found["abscissa_spec_data_type"] in _TIME_AXES
    if not (found["func_type"] == _TIME_RESPONSE or (general and size)) or np.iscomplexobj(values):
        return Entry(names, f"is no time history, but a function of type {found['func_type']}")
    time_s = found["x"][:count] * size if size and np.ptp(found["x"]) > 0 else None
    return Entry(names, Channel(time_s, values[:count], text("ordinate_axis_units_lab")))
