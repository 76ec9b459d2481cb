"""The signals in a tree of groups, arrays and attributes, as MATLAB and HDF5 files are.

A node is a dict, a list, an array, a text or `Unreadable`. A dict with one array called `data` or
the like is one signal, and its other fields describe it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import INVALID, Entry, with_clocks

# Fields are compared in small letters, without spaces and underscores.
_VALUES = ("data", "values", "value", "samples")
_TIMES = ("time", "t", "times", "timestamp", "timestamps")
_UNITS = ("unit", "units", "unitstring", "yunit", "yunits")
_LABELS = ("label", "name")
_COLUMNS = ("columns", "columnnames", "channels", "channelnames", "names", "labels")
_RATES = (
    *("samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "samplingfreq"),
    *("sampleratehz", "samplingratehz", "ratehz", "fs", "rate"),
)
_PERIODS = (
    *("sampletime", "sampleperiod", "samplingperiod", "sampleinterval", "samplinginterval"),
    *("wfincrement", "deltat", "dt", "ts"),
)
_STARTS = ("t0", "starttime", "tstart", "wfstartoffset")
_MARKERS = ("fillvalue", "missingvalue")
#: A wider matrix is an image or a spectrogram.
_MOST_COLUMNS = 1000


@dataclass(frozen=True)
class Unreadable:
    reason: str


class Described(dict[str, Any]):
    """An array under `data` with its attributes, which are no signals even if they are vectors."""


@dataclass(frozen=True)
class Notation:
    """How the format's users write a path, and an index into a list or a matrix."""

    separator: str
    index: str
    first: int

    def indexed(self, name: str, number: int) -> str:
        return name + self.index.format(number + self.first)


def read_tree(
    tree: dict[str, Any], notation: Notation, times: Sequence[str], source: str
) -> list[Entry]:
    return with_clocks(list(_Walk(notation, source).group(tree, (), {})), times, source)


class _Walk:
    def __init__(self, notation: Notation, source: str) -> None:
        self._notation, self._source, self._values = notation, source, 0
        self._clocks: dict[tuple[float, float, int], NDArray[np.float64]] = {}

    def group(
        self, node: Mapping[str, Any], path: tuple[str, ...], above: Mapping[str, Any]
    ) -> Iterator[Entry]:
        fields = _fields(node)
        timing = fields if _period(fields) else above
        members = list(self._members(node))
        bodies = [(item[key] if (key := _values_key(item)) else item) for _, item in members]
        # One rate for arrays of several lengths may be that of any of them.
        if len({max(body.shape) for body in bodies if _is_array(body)}) > 1:
            shared: Mapping[str, Any] = {}
        else:
            shared = timing
        columns = {key: fields[key] for key in (*_COLUMNS, *_UNITS) if _is_texts(fields.get(key))}
        for name, item in members:
            here = (*path, name)
            if isinstance(item, Unreadable):
                yield Entry(self._names(here), item.reason, path)
            elif _is_array(item):
                yield from self._array(item, self._names(here), path, columns, shared)
            elif key := _values_key(item):
                yield from self._signal(item, key, here, shared)
            elif isinstance(item, dict) and not isinstance(item, Described):
                yield from self.group(item, here, timing)

    def _members(self, node: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, item in node.items():
            if isinstance(item, list):
                parts = {self._notation.indexed(name, n): part for n, part in enumerate(item)}
                yield from self._members(parts)
            else:
                yield name, item

    def _names(self, path: tuple[str, ...]) -> tuple[str, ...]:
        return path[-1], self._notation.separator.join(path)

    def _signal(
        self, node: dict[str, Any], key: str, path: tuple[str, ...], timing: Mapping[str, Any]
    ) -> Iterator[Entry]:
        fields, names, group = _fields(node), self._names(path), path[:-1]
        if not isinstance(node, Described):
            names = (names[0], names[1], key, self._notation.separator.join((*path, key)))
            # Simulink's `signals` are known by their labels, their blocks or their variable.
            if path[-1] == "signals" and group:
                names = (*self._names(group), *names)
            if label := _text(fields, _LABELS) or _text(fields, ["blockname"]).rpartition("/")[2]:
                labelled, listed = self._names((*group, label)), path[-1].endswith((")", "]"))
                first = listed or path[-1] == "signals"
                names = (*labelled, *names) if first else (*names[:-1], *labelled, names[-1])
            for name, item in node.items():
                if name != key and _is_array(item):
                    group, unit = path, {"unit": _text(fields, ["timeunit", "timeunits"])}
                    yield from self._array(item, self._names((*path, name)), path, unit, {})
        yield from self._array(
            node[key], names, group, fields, fields if _period(fields) else timing
        )

    def _array(
        self,
        array: NDArray[Any],
        names: tuple[str, ...],
        group: tuple[str, ...],
        fields: Mapping[str, Any],
        timing: Mapping[str, Any],
    ) -> Iterator[Entry]:
        array = array.squeeze()
        if array.dtype.kind == "c":
            yield Entry(names, "holds complex numbers", group)
            return
        if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > _MOST_COLUMNS):
            shape = " × ".join(map(str, array.shape))
            yield Entry(names, f"is an array of {shape}; save each signal as a vector", group)
            return
        self._values += array.size
        require_size(self._values, self._source)
        time_s = self._clock(timing, max(array.shape))
        if array.ndim == 1:
            yield Entry(
                names, Channel(time_s, _scaled(array, fields), _text(fields, _UNITS)), group
            )
            return
        columns = array.T if array.shape[0] >= array.shape[1] else array
        labels, units = (_texts(fields, keys, len(columns)) for keys in (_COLUMNS, _UNITS))
        for number, column in enumerate(columns):
            indexed = tuple(self._notation.indexed(name, number) for name in names)
            labelled = self._names((*group, labels[number])) if labels[number] else ()
            unit = units[number] or _text(fields, _UNITS)
            yield Entry(
                (*labelled, *indexed), Channel(time_s, _scaled(column, fields), unit), group
            )

    def _clock(self, fields: Mapping[str, Any], length: int) -> NDArray[np.float64] | None:
        if not (period := _period(fields)):
            return None
        key = _number(fields, _STARTS) or 0.0, period, length
        if key not in self._clocks:
            self._clocks[key] = key[0] + period * np.arange(length, dtype=np.float64)
        return self._clocks[key]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _fields(node: Mapping[str, Any]) -> dict[str, Any]:
    """A scalar in an HDF5 file may have attributes of its own."""
    return {
        _key(name): item["data"] if isinstance(item, Described) else item
        for name, item in node.items()
    }


def _is_array(item: Any) -> bool:
    return isinstance(item, np.ndarray) and item.dtype.kind in "fiubc" and item.size > 1


def _is_texts(item: Any) -> bool:
    return isinstance(item, list) and all(isinstance(text, str) for text in item)


def _values_key(node: Any) -> str | None:
    """The field with the samples, if the node is one signal."""
    if isinstance(node, Described):
        return "data" if _is_array(node["data"]) else None
    if not isinstance(node, dict):
        return None
    rest = [
        name
        for name, item in node.items()
        if (_is_array(item) and _key(name) not in (*_TIMES, "dimensions"))
        or (isinstance(item, dict | list | Unreadable) and not _is_texts(item))
    ]
    single = len(rest) == 1 and _key(rest[0]) in _VALUES and _is_array(node[rest[0]])
    return rest[0] if single else None


def _number(fields: Mapping[str, Any], keys: Sequence[str]) -> float | None:
    for key in keys:
        item = fields.get(key)
        if isinstance(item, np.ndarray) and item.size == 1 and item.dtype.kind in "fiu":
            return float(item.item())
    return None


def _period(fields: Mapping[str, Any]) -> float | None:
    rate = _number(fields, _RATES)
    period = 1 / rate if rate else _number(fields, _PERIODS)
    return period if period and 0 < period < np.inf else None


def _text(fields: Mapping[str, Any], keys: Sequence[str]) -> str:
    texts = (fields.get(key) for key in keys)
    return next((" ".join(text.split()) for text in texts if isinstance(text, str) and text), "")


def _texts(fields: Mapping[str, Any], keys: Sequence[str], count: int) -> list[str]:
    lists = (fields[key] for key in keys if _is_texts(fields.get(key)))
    return next(
        ([t.strip() for t in texts] for texts in lists if len(texts) == count), [""] * count
    )


def _scaled(array: NDArray[Any], fields: Mapping[str, Any]) -> NDArray[np.float64]:
    """By the CF conventions of netCDF: markers are compared before the scale is applied."""
    values = array.astype(np.float64)
    scale, offset = _number(fields, ["scalefactor"]), _number(fields, ["addoffset"])
    if scale is not None or offset is not None:
        values = values * (1.0 if scale is None else scale) + (offset or 0.0)
    for key in _MARKERS:
        if (marker := _number(fields, [key])) is not None:
            values[array == marker] = INVALID
    return values
