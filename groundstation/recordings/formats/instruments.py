"""MATLAB, TDMS and PX4 ULog: files of channels that need not share a clock."""

import contextlib
import io
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import TIME_NAMES, Channel, require_size
from groundstation.recordings.units import seconds_in
from onboard.shell.errors import InputError
from onboard.shell.text import fold

_MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = 128, 15
_ULOG_HEADER_BYTES = 16
_TDMS_LEAD_BYTES, _TDMS_BIG_ENDIAN = 28, 0x40


def is_matlab_4(content: bytes) -> bool:
    """Version 4 has no mark: it starts with a matrix's type, shape, imaginary flag and name."""
    for order in "<>" if len(content) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", content)
        if kind < 1053 and imaginary < 2 and length < 65:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length]))
    return False


def read_matlab(content: bytes, source: str, times: Sequence[str]) -> dict[str, Channel]:
    if content.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            sets: dict[str, Any] = {}
            file.visititems(
                lambda name, item: sets.update(
                    {name: item} if isinstance(item, h5py.Dataset) else {}
                )
            )
            require_size(sum(max(i.size, i.nbytes // 8) for i in sets.values()), source)
            if any(item.external or item.is_virtual for item in sets.values()):
                raise InputError(f"{source}: keeps its data in other files; save it as one")
            arrays = {
                name.replace("/", "."): item[()]
                for name, item in sets.items()
                if not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char"
            }
    else:
        from scipy.io import loadmat

        if not is_matlab_4(content):
            _require_small_matlab(content, source)
        arrays = dict(_leaves("", loadmat(io.BytesIO(content), simplify_cells=True)))
    vectors = {
        name: array
        for name, array in arrays.items()
        if isinstance(array, np.ndarray)
        and array.dtype.kind in "fiub"
        and 1 < array.size == max(array.shape)
    }
    if not vectors:
        raise InputError(
            f"{source}: the MATLAB file holds no vectors of numbers; save each column of a table"
            " or matrix as a vector, as table2struct(T, 'ToScalar', true) does"
        )
    require_size(sum(array.size for array in vectors.values()), source)
    channels = {n: Channel(None, array.ravel().astype(np.float64)) for n, array in vectors.items()}
    return _with_clocks(channels, ".", times, source)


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


def _leaves(prefix: str, tree: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, item in tree.items():
        yield from (
            _leaves(f"{prefix}{name}.", item) if isinstance(item, dict) else [(prefix + name, item)]
        )


def read_tdms(content: bytes, source: str, times: Sequence[str]) -> dict[str, Channel]:
    from nptdms import TdmsFile

    stated = TdmsFile.read_metadata(io.BytesIO(content))
    status, lost = stated.file_status, {}
    if status.incomplete_final_segment:
        _require_cut_at_end(content)
        ends = status.channel_statuses or {}
        lost = {path: end.expected_length - end.read_length for path, end in ends.items()}
    lengths = {c.path: len(c) for group in stated.groups() for c in group.channels()}
    if not stated.groups() or any(lost[path] and not lengths[path] for path in lost):
        raise EOFError("it ends before every channel has a value")
    require_size(sum(lengths.values()) + sum(lost.values()), source)
    found = [c for group in TdmsFile.read(io.BytesIO(content)).groups() for c in group.channels()]
    starts = [c.properties["wf_start_time"] for c in found if "wf_start_time" in c.properties]
    # One origin for all, so that groups which start at different times stay apart.
    origin = min([*starts, *(c[0] for c in found if len(c) and c.dtype.kind == "M")], default=None)
    channels, clocks = {}, dict[tuple[float, float, int], Any]()
    for channel in found:
        values, properties, time_s = channel[:], channel.properties, None
        unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription", ""))
        if values.dtype.kind == "M" and len(values):
            values, unit = (values - origin) / np.timedelta64(1, "s"), "s"
        if values.dtype.kind not in "fiub":
            continue
        if lost.get(channel.path):
            # Channels find their time vector by their length.
            values = np.r_[values, np.full(lost[channel.path], np.nan)]
        if "wf_increment" in properties:
            start = properties.get("wf_start_offset", 0.0)
            if "wf_start_time" in properties:
                start += (properties["wf_start_time"] - origin) / np.timedelta64(1, "s")
            key = start, properties["wf_increment"], len(values)
            time_s = clocks.setdefault(key, key[0] + key[1] * np.arange(len(values)))
        channels[f"{channel.group_name}/{channel.name}"] = Channel(
            time_s, values.astype(np.float64), unit
        )
    timed = _with_clocks(channels, "/", times, source)
    return {name: _while_timed(c) for name, c in timed.items()} if lost else timed


def _require_cut_at_end(content: bytes) -> None:
    """A damaged length looks like a cut too, and would make values of the segments behind it."""
    start = end = 0
    while end + _TDMS_LEAD_BYTES <= len(content):
        order = ">" if content[end + 4] & _TDMS_BIG_ENDIAN else "<"
        (size,) = struct.unpack_from(f"{order}Q", content, end + 12)
        start, end = end, end + _TDMS_LEAD_BYTES + size
    if content.find(b"TDSm", start + _TDMS_LEAD_BYTES, end) >= 0:
        raise ValueError("a segment's length is wrong")


def _while_timed(channel: Channel) -> Channel:
    """The time vector may be what the cut has shortened."""
    if channel.time_s is None or not np.isnan(channel.time_s[-1:]).any():
        return channel
    end = np.flatnonzero(~np.isnan(channel.time_s)).max(initial=-1) + 1
    return replace(channel, time_s=channel.time_s[:end], values=channel.values[:end])


def _with_clocks(
    channels: dict[str, Channel], separator: str, named: Sequence[str], source: str
) -> dict[str, Channel]:
    """Give each channel the time vector of its length that is in its group, or the only such one.

    Time vectors are the `named` ones, or else those with a usual name. A waveform keeps its own
    timing against another group's vector. A name that is unique without its group loses it.
    """
    parts = {name: name.rpartition(separator)[::2] for name in channels}
    wanted = set(map(fold, named))
    given = [name for name in channels if wanted & {fold(name), fold(parts[name][1])}]
    usual = [name for name in channels if fold(parts[name][1]) in TIME_NAMES]
    vectors = dict.fromkeys((*given, *usual))
    doubtful = [n for n in vectors if fold(parts[n][1]) == "t" and not {n, parts[n][1]} & {*named}]
    # A capital is the more doubtful, and so must not displace its small letter.
    for name in sorted(doubtful, key=lambda name: parts[name][1]):
        rivals = [channels[n] for n in vectors if n != name and parts[n][0] == parts[name][0]]
        if not _is_clock(channels[name], parts[name][1], rivals):
            del vectors[name]
    times = {name: _seconds(channels[name], name, source) for name in vectors}
    counts, result = Counter(fold(parts[name][1]) for name in channels if name not in times), {}
    for name, channel in channels.items():
        if name in times:
            continue
        group, last = parts[name]
        fitting = [t for t in times if len(times[t]) == len(channel.values)]
        own = [t for t in fitting if parts[t][0] == group]
        fitting = own if own or channel.time_s is not None else fitting
        fitting = [t for t in fitting if t in given] or fitting
        if len(fitting) == 1:
            vector = None if channels[fitting[0]].unit else parts[fitting[0]][1]
            channel = replace(channel, time_s=times[fitting[0]], time_vector=vector)
        result[last if counts[fold(last)] == 1 else name] = channel
    return result


def _is_clock(vector: Channel, letter: str, rivals: Sequence[Channel]) -> bool:
    """Whether a channel `t` or `T` holds times, and not a temperature, a tension or a torque."""
    if vector.unit:
        return seconds_in(vector.unit) is not None
    if any(len(rival.values) == len(vector.values) for rival in rivals):
        return False
    steps = np.diff(vector.values)
    # A clock may have its faults, which are to be reported.
    return letter == "t" or (vector.time_s is None and 10 * (steps < 0).sum() < (steps > 0).sum())


def _seconds(vector: Channel, name: str, source: str) -> NDArray[np.float64]:
    size = seconds_in(vector.unit or "s")
    if size is None:
        raise InputError(f"{source}: {name!r} is in {vector.unit!r}, which is no unit of time")
    return vector.values * size


def read_ulog(content: bytes, source: str) -> dict[str, Channel]:
    """Channels are `topic.field`, or `topic_1.field` for a topic's further instances."""
    from pyulog import ULog

    end, size, longest, kinds = _ULOG_HEADER_BYTES, 0, 0, bytearray()
    while end < len(content):
        longest, size = max(longest, size), int.from_bytes(content[end : end + 2], "little")
        kinds += content[end + 2 : end + 3]
        end += 3 + size
    with contextlib.redirect_stdout(io.StringIO()):  # it prints its warnings
        log = ULog(io.BytesIO(content))
    # pyulog leaves out a last message that is cut off. A damaged length runs past the end too,
    # but by way of messages that are of no kind, or too long.
    whole = end == len(content) or (kinds.isalpha() and kinds.isupper() and size <= longest)
    # Data that was appended after a crash may start within a message.
    if log.file_corruption or not (whole or log.has_data_appended):
        raise EOFError("a message is not complete")
    if not log.data_list:
        raise InputError(f"{source}: the ULog file holds no data")
    channels = {}
    for topic in log.data_list:
        name = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
        time_s = topic.data["timestamp"] / 1e6
        for field, values in topic.data.items():
            if field != "timestamp" and "_padding" not in field:
                with np.errstate(invalid="ignore"):
                    channels[f"{name}.{field}"] = Channel(time_s, values.astype(np.float64))
    return channels
