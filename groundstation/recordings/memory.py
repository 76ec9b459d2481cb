"""DataFrames, taken wherever a recording's file is."""

import hashlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from groundstation.recordings.columns import CLOCK, ArrayColumns
from onboard.shell.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # pandas takes longer to import than most commands take to run

Recording: TypeAlias = str | PathLike[str] | DataFrame
#: One, several, or several by name.
Recordings: TypeAlias = Recording | Iterable[Recording] | Mapping[str, Recording]


@dataclass(frozen=True, eq=False)
class InMemory:
    name: str
    columns: ArrayColumns
    #: Of the names, the units and the values.
    sha256: str
    nbytes: int

    def __str__(self) -> str:
        return self.name


def recording(given: Recording | InMemory, name: str = "") -> Path | InMemory:
    """A DataFrame without a `name` is called by its `attrs["name"]`."""
    if isinstance(given, InMemory):
        return given
    if isinstance(given, str | PathLike):
        return Path(given)
    if not _is_frame(given):
        raise InputError(f"a recording is a path or a pandas DataFrame, not {type(given).__name__}")
    return _in_memory(given, name or str(given.attrs.get("name", "the DataFrame")))


def recordings(given: Recordings) -> list[Path | InMemory]:
    if isinstance(given, str | PathLike) or _is_frame(given):
        given = [given]
    if isinstance(given, Mapping):
        return [recording(each, str(name)) for name, each in given.items()]
    return [
        recording(each, "" if "name" in getattr(each, "attrs", ()) else f"flight {number}")
        for number, each in enumerate(given, 1)
    ]


def files_among(given: Iterable[Path | InMemory]) -> list[Path]:
    return [each for each in given if isinstance(each, Path)]


def _is_frame(given: object) -> bool:
    return "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].DataFrame)


def _in_memory(frame: DataFrame, name: str) -> InMemory:
    """A named index is a column too, and an index of dates or durations is the clock."""
    index, units = frame.index, frame.attrs.get("units", {})
    columns = list(frame.items())
    if index.dtype.kind in "Mm" and len(index):
        columns.append((CLOCK, index))
    columns += [
        (level, index.get_level_values(level))
        for level in index.names
        if level is not None and level not in frame.columns
    ]
    names, arrays = [str(key) for key, _ in columns], [_array(values) for _, values in columns]
    stated = [str(units.get(key, "")) for key, _ in columns]
    digest = hashlib.sha256(repr((names, stated)).encode())
    for array in arrays:
        digest.update(repr(array.tolist()).encode() if array.dtype == object else array.tobytes())
    size = sum(array.nbytes for array in arrays)
    return InMemory(name, ArrayColumns(names, arrays, stated), digest.hexdigest(), size)


def _array(values: Any) -> Any:
    if values.dtype.kind == "M":
        return (values - values.min()).to_numpy()
    if values.dtype.kind in "fiub":
        return values.to_numpy(np.float64, na_value=np.nan, copy=True)
    return values.to_numpy() if values.dtype.kind == "m" else values.to_numpy(object, na_value=None)
