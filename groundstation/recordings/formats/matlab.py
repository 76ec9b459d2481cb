"""MAT files, from version 4 to 7.3."""

import io
import re
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from groundstation.recordings.columns import require_size
from groundstation.recordings.formats.entries import Entry, text_of
from groundstation.recordings.formats.hdf5 import is_hdf5, matlab_object, tree_of
from groundstation.recordings.formats.trees import Notation, Unreadable, read_tree

_MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = 128, 15


def is_matlab(content: bytes) -> bool:
    """A table's title may start with the word MATLAB."""
    return (content.startswith(b"MATLAB") and b"MAT-file" in content[:32]) or _is_version_4(content)


def _is_version_4(content: bytes) -> bool:
    """Version 4 has no mark: it starts with a matrix's type, shape, imaginary flag and name."""
    for order in "<>" if len(content) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", content)
        if kind < 1053 and imaginary < 2 and length < 65:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length]))
    return False


def read_matlab(content: bytes, source: str, times: Sequence[str]) -> list[Entry]:
    tree = tree_of(content, source) if is_hdf5(content) else _variables(content, source)
    return read_tree(tree, Notation(".", "({})", 1), times, source)


def _variables(content: bytes, source: str) -> dict[str, Any]:
    from scipy.io import matlab

    def load(file: io.BytesIO) -> dict[str, Any]:
        return matlab.loadmat(file, squeeze_me=True, struct_as_record=False)

    if not _is_version_4(content):
        _require_small_matlab(content, source)
    variables = load(io.BytesIO(content))
    # scipy calls every object None, and so keeps only the last. Its first field is its name.
    if isinstance(variables.get("None"), matlab.MatlabOpaque):
        del variables["None"]
        for name, file in matlab.varmats_from_mat(io.BytesIO(content)):
            if name == "None":
                item = load(file)[name]
                variables[text_of(item.ravel()[0][0])] = item
    # The insides of objects are a vector of bytes, `__function_workspace__`.
    return {name: _node(item) for name, item in variables.items() if not name.startswith("__")}


def _node(item: Any) -> Any:
    from scipy import sparse
    from scipy.io import matlab

    if isinstance(item, matlab.MatlabOpaque):
        kind = item.ravel()[0][-2]
        return matlab_object(text_of(kind) if isinstance(kind, bytes) else str(kind))
    if isinstance(item, matlab.MatlabObject | matlab.MatlabFunction):
        return matlab_object(getattr(item, "classname", None) or "function_handle")
    if isinstance(item, matlab.mat_struct):
        return {name: _node(getattr(item, name)) for name in item._fieldnames}
    if sparse.issparse(item):
        return Unreadable("is a sparse matrix; save it as full(x)")
    if item is None or isinstance(item, str):
        return item
    array = np.asarray(item)
    if array.dtype.kind in "OU":
        return [_node(part) for part in array.ravel("F").tolist()] if array.size else ""
    return array if array.size else ""


def _require_small_matlab(content: bytes, source: str) -> None:
    """A compressed variable's size is not known until it is unpacked: count, keeping nothing."""
    order, at, unpacked = "<" if content[126:128] == b"IM" else ">", _MATLAB_HEADER_BYTES, 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        stream, at = zlib.decompressobj(), at + 8 + size
        if at > len(content):
            raise EOFError("it ends within a variable")
        for start in range(at - size, at, 2**14) if kind == _MATLAB_COMPRESSED else ():
            unpacked += len(stream.decompress(content[start : min(start + 2**14, at)]))
            require_size(unpacked // 8, source)
