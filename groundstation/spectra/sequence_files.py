"""AFGROW spectra (`.sp3` with `.sub` files), RPC-III, and plain files of turning points."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import Recorded, require_unread
from groundstation.recordings.formats import recorder_format
from groundstation.recordings.formats.rpc3 import rpc3_content
from groundstation.recordings.table import MAX_TABLE_BYTES
from groundstation.spectra.history import Record, cycles_by_peak, turning_points
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.shell.text import decode, fold, legible, read_bytes

#: The most loads that a spectrum may unfold to, or that are generated: 400 MB.
MOST_LOADS = 50_000_000
_KINDS = ("blocked", "bycycle", "cyclexcycle")
_RPC3_SUFFIXES = (".rsp", ".rpc", ".tim")


def read_afgrow(path: Path) -> list[Record]:
    """A record for each sub-spectrum."""
    lines = decode(read_bytes(path, 2**16), str(path)).rstrip().split("\n")
    # The title may be empty, so the last two lines are found from the end.
    lines = [line.strip() for line in lines if line.strip()]
    if len(lines) < 2 or fold(lines[-2]) not in _KINDS or not lines[-1].isdecimal():
        raise InputError(
            f"{path}: an AFGROW spectrum has a title, a label, BLOCKED or CYCLExCYCLE, and the "
            "number of its .sub files, each on a line"
        )
    records, loads = [], 0.0
    for number in range(1, int(lines[-1][:9]) + 1):
        sub = _sub_file(path, number)
        sub = next((p for p in (sub, sub.with_suffix(".SUB")) if p.exists()), sub)
        content = read_bytes(sub, MAX_TABLE_BYTES)
        digest = hashlib.sha256(content).hexdigest()
        for name, levels in _sub_spectra(sub, content):
            if (loads := loads + 2 * levels[:, 2].sum()) > MOST_LOADS:
                raise InputError(f"{sub}: the spectrum has more than {MOST_LOADS // 2:,} cycles")
            values = np.repeat(levels[:, [1, 0]], levels[:, 2].astype(np.intp), axis=0).ravel()
            records.append(Record(name, digest, values, counted=levels[:, [1, 0, 2]]))
    if not loads:
        raise InputError(f"{path}: the spectrum has no cycles")
    return [record for record in records if len(record.values)]


def read_plain(path: Path) -> Record | None:
    """One load a line and no heading; None if the file is a table instead."""
    content = read_bytes(path, MAX_TABLE_BYTES)
    try:
        rows = _rows(decode(content, str(path)))
    except InputError:  # a binary format, or damage that the reader of tables will name
        return None
    first = next(rows, None)
    if first is None or len(first[1]) != 1 or _number(first[1][0]) is None:
        return None
    if recorder_format(content):  # a UFF file starts with -1
        return None
    values = np.array([_numbers(path, *row, 1)[0] for row in (first, *rows)])
    if len(values) > 2 and b"," in content and (np.diff(np.trunc(values)) > 0).all():
        raise InputError(
            f"{path}: seems to be two columns; give them headings, and name the load's"
        )
    return Record(path.name, hashlib.sha256(content).hexdigest(), values)


def read_rows(path: Path) -> list[list[float]]:
    """The numbers on each line of a text file, without comments."""
    rows = _rows(decode(read_bytes(path, 2**24), str(path)))
    return [_numbers(path, line, words, len(words)) for line, words in rows]


def write_loads(
    path: Path,
    flights: Sequence[Floats],
    read: Iterable[Recorded],
    counted: Sequence[Floats] = (),
    *,
    rate_hz: float | None = None,
    unit: str = "",
) -> tuple[str, ...]:
    """By the name's ending: `.sp3`, `.rsp` for RPC-III, `.txt` for turning points, or else CSV with
    a column `load`. Gives warnings.

    AFGROW takes counted cycles: unless they are given, each flight is counted as repeating.
    No file that was `read` is replaced.
    """
    suffix = path.suffix.lower()
    require_unread(_sub_file(path, 1) if suffix == ".sp3" else path, read)
    if suffix == ".sp3":
        _write_afgrow(path, counted or [cycles_by_peak(flight) for flight in flights])
        return ()
    values = np.concatenate(flights)
    if suffix in _RPC3_SUFFIXES:
        with replacing(path) as file:
            file.write(rpc3_content(values, "load", unit, rate_hz or 1.0))
        return () if rate_hz else (f"{path}: the loads have no rate, and are written 1 s apart",)
    lines = map(repr, (turning_points(values) if suffix == ".txt" else values).tolist())
    _write_text(path, ("" if suffix == ".txt" else "load\n") + "\n".join(lines))
    return ()


def _write_afgrow(path: Path, flights: Sequence[Floats]) -> None:
    lines = []
    for number, cycles in enumerate((cycles for cycles in flights if len(cycles)), 1):
        ends = np.sort(cycles[:, :2], axis=1)
        first = np.flatnonzero(np.r_[True, (ends[1:] != ends[:-1]).any(axis=1)])
        counts = np.add.reduceat(cycles[:, 2], first).astype(int).tolist()
        lines.append(f"{number} {len(first)}")
        levels = zip(ends[first].tolist(), counts, strict=True)
        lines += (f"{high!r} {low!r} {count}" for (low, high), count in levels)
    if not lines:
        raise InputError(f"{path}: there is no cycle to write")
    _write_text(_sub_file(path, 1), "\n".join(lines))
    _write_text(path, "Spectrum from rotorlife\nFlight\nBLOCKED\n1")


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(f"{text}\n".encode())


def _sub_file(path: Path, number: int) -> Path:
    return path.with_name(f"{path.stem}{number:02d}.sub")


def _sub_spectra(path: Path, content: bytes) -> Iterator[tuple[str, Floats]]:
    """Each one's name, and its rows of maximum, minimum and cycles."""
    rows = _rows(decode(content, str(path)))
    for line, words in rows:
        number, count = _numbers(path, line, words, 2)
        if count < 0 or not count.is_integer():
            raise InputError(f"{path}, line {line}: the number of levels must be whole")
        levels = []
        for _ in range(int(count)):
            if (row := next(rows, None)) is None:
                raise InputError(f"{path}, line {line}: {count:g} levels, but the file ends sooner")
            high, low, cycles = level = _numbers(path, *row, 3)
            if high < low or cycles < 0 or not cycles.is_integer():
                raise InputError(
                    f"{path}, line {row[0]}: needs a maximum, a minimum not above it, and a whole "
                    "number of cycles"
                )
            levels.append(level)
        yield f"{path.name}#{number:g}", np.array(levels).reshape(-1, 3)


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        if words := content.partition("#")[0].replace(";", " ").split():
            yield line, words


def _number(word: str) -> float | None:
    """With a decimal point or comma. "1,000" could be either of two numbers, and so is neither."""
    whole, comma, rest = word.partition(",")
    if "_" in word or (comma and len(rest) == 3 and 0 < len(whole.lstrip("+-0")) <= 3):
        return None
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e30 else None


def _numbers(path: Path, line: int, words: list[str], count: int) -> list[float]:
    numbers = [number for word in words if (number := _number(word)) is not None]
    if not len(numbers) == len(words) == count:
        wanted = "one plain number" if count == 1 else f"{count} plain numbers"
        raise InputError(
            f"{path}, line {line}: needs {wanted}, not {legible(' '.join(words))[:60]!r}"
        )
    return numbers
