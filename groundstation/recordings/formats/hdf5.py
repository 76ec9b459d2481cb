"""HDF5 files: plain ones, netCDF-4, and MATLAB's version 7.3."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from groundstation.recordings.columns import require_size
from groundstation.recordings.formats.entries import Entry, text_of
from groundstation.recordings.formats.trees import Described, Notation, Unreadable, read_tree
from onboard.shell.errors import InputError

_MARK = b"\x89HDF\r\n\x1a\n"
_MATLAB_PLAIN = {"", "double", "single", "logical", "char", "cell", "struct", "canonical empty"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# Links and references can reach a node by any number of ways. Each counts as so many values.
_NODE_VALUES = 1000


def is_hdf5(content: bytes) -> bool:
    """A block of the user's may stand before the mark."""
    return any(content.startswith(_MARK, at) for at in (0, *(2**n for n in range(9, 17))))


def read_hdf5(content: bytes, source: str, times: Sequence[str]) -> list[Entry]:
    return read_tree(tree_of(content, source), Notation("/", "[{}]", 0), times, source)


def matlab_object(kind: str) -> Unreadable:
    return Unreadable(
        f"is a MATLAB object ({kind}), not numbers; save its data and times as vectors, as"
        " x.Data and x.Time or table2struct(T, 'ToScalar', true) give them"
    )


def tree_of(content: bytes, source: str) -> dict[str, Any]:
    import h5py

    values = 0

    def node(item: Any, above: tuple[Any, ...]) -> Any:
        nonlocal values
        require_size(values := values + _NODE_VALUES, source)
        if item.id in above or not isinstance(item, h5py.Group | h5py.Dataset):
            return None
        above, attributes = (*above, item.id), _attributes(item)
        kind = str(attributes.get("MATLAB_class", ""))
        if reason := _refusal(kind, attributes):
            return reason
        if isinstance(item, h5py.Group):
            return group(item, kind, attributes, above)
        if item.external or item.is_virtual:
            raise InputError(f"{source}: keeps its data in other files; save it as one")
        if item.shape is None or "MATLAB_empty" in attributes:
            return None
        require_size(values := values + max(item.size, item.nbytes // 8), source)
        if h5py.check_ref_dtype(item.dtype):
            return [node(item.file[link], above) if link else None for link in np.ravel(item[()])]
        return _dataset(item, kind, attributes)

    def group(item: Any, kind: str, attributes: dict[str, Any], above: tuple[Any, ...]) -> Any:
        # A soft link repeats what is there, and an external one would open another file.
        names = [
            name
            for name in item
            if not name.startswith("#") and isinstance(item.get(name, getlink=True), h5py.HardLink)
        ]
        members = {name: node(item[name], above) for name in names}
        if kind == "struct" and names and all("MATLAB_class" not in item[n].attrs for n in names):
            # An array of structs is stored as a list for each field.
            rows = zip(*members.values(), strict=True)
            if all(isinstance(member, list) for member in members.values()):
                return [dict(zip(names, row, strict=True)) for row in rows]
        described = {k: v for k, v in attributes.items() if isinstance(v, list) or np.size(v) == 1}
        return described | members

    with h5py.File(io.BytesIO(content)) as file:
        return group(file, "", _attributes(file), (file["/"].id,))


def _refusal(kind: str, attributes: dict[str, Any]) -> Unreadable | None:
    if kind not in _MATLAB_PLAIN or "MATLAB_object_decode" in attributes:
        return matlab_object(kind)
    if "MATLAB_sparse" in attributes:
        return Unreadable("is a sparse matrix; save it as full(x)")
    if "pandas_type" in attributes:
        return Unreadable("is in the private layout of pandas; save it with to_parquet")
    if "netCDF dimension but not a netCDF variable" in str(attributes.get("NAME")):
        return Unreadable("is a netCDF dimension without values")
    return None


def _dataset(item: Any, kind: str, attributes: dict[str, Any]) -> Any:
    array = np.asarray(item[()])
    if kind == "char":
        rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in array.T]
        return "".join(rows) if array.ndim == 1 or len(rows) == 1 else rows
    if array.dtype.names == ("real", "imag"):
        return Unreadable("holds complex numbers")
    if names := array.dtype.names:
        units = attributes.get("units", attributes.get("unit"))
        units = units if isinstance(units, list) and len(units) == len(names) else [""] * len(names)
        fields = zip(names, units, strict=True)
        described = {k: v for k, v in attributes.items() if np.size(v) == 1}
        return described | {name: Described(data=array[name], unit=unit) for name, unit in fields}
    data = _plain(array)
    if kind or not attributes or not isinstance(data, np.ndarray):
        return data
    return Described(attributes, data=data)


def _attributes(item: Any) -> dict[str, Any]:
    attributes = {}
    for name in item.attrs:
        try:
            attributes[name] = _plain(np.asarray(item.attrs[name]))
        except (OSError, TypeError):  # of a type that numpy lacks
            attributes[name] = None
    return attributes


def _plain(array: Any) -> Any:
    """Numbers as an array, and texts as one or a list."""
    if array.dtype.kind in "fiubc":
        return array
    items = array.ravel().tolist()
    texts = [text_of(i) if isinstance(i, bytes) else i for i in items if isinstance(i, bytes | str)]
    return texts[0] if len(texts) == 1 else texts or None
