"""NI's TDMS files."""

import io
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import Entry, with_clocks
from groundstation.recordings.units import seconds_in

_TDMS_LEAD_BYTES, _TDMS_BIG_ENDIAN = 28, 0x40
# LabVIEW counts from 1904, and gives that start to a waveform whose time is relative.
_EARLIEST = np.datetime64("1905-01-01")
_ADVICE = "export the scaled values from LabVIEW or DIAdem"


def read_tdms(content: bytes, source: str, times: Sequence[str]) -> list[Entry]:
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
    file = TdmsFile.read(io.BytesIO(content))
    found = [channel for group in file.groups() for channel in group.channels()]
    data = {c.path: _scaled(c, file[c.group_name].properties, file.properties) for c in found}
    starts = {c.path: c.properties.get("wf_start_time") for c in found}
    starts = {p: s for p, s in starts.items() if isinstance(s, np.datetime64) and s > _EARLIEST}
    dates = [v[0] for v in data.values() if not isinstance(v, str) and v.dtype.kind == "M"]
    # One origin for all, so that groups which start at different times stay apart.
    origin = min([*starts.values(), *dates], default=None)
    entries, clocks = [], dict[tuple[float, float, int], Any]()
    for channel in found:
        values, properties, time_s = data[channel.path], channel.properties, None
        names, group = (channel.name, f"{channel.group_name}/{channel.name}"), (channel.group_name,)
        if isinstance(values, str):
            entries.append(Entry(names, values, group))
            continue
        unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription", ""))
        if values.dtype.kind == "M":
            values, unit = (values - origin) / np.timedelta64(1, "s"), "s"
        if lost.get(channel.path):
            # Channels find their time vector by their length.
            values = np.r_[values, np.full(lost[channel.path], np.nan)]
        # A spectrum is a waveform too, in steps of a frequency.
        size = seconds_in(str(properties.get("wf_xunit_string") or "s"))
        if size and properties.get("wf_increment", 0) > 0:
            start = size * properties.get("wf_start_offset", 0.0)
            if channel.path in starts:
                start += (starts[channel.path] - origin) / np.timedelta64(1, "s")
            key = start, size * properties["wf_increment"], len(values)
            time_s = clocks.setdefault(key, key[0] + key[1] * np.arange(len(values)))
        entries.append(Entry(names, Channel(time_s, values.astype(np.float64), unit), group))
    timed = with_clocks(entries, times, source)
    return [replace(e, channel=_while_timed(e.channel)) for e in timed] if lost else timed


def _scaled(channel: Any, *around: Mapping[str, Any]) -> Any:
    """A channel's values, or the reason why it has none.

    Where npTDMS lacks a kind of scale, it gives raw values or applies the group's scale instead.
    """
    from nptdms.scaling import get_scaling

    if not len(channel):
        return "has no samples"
    try:
        for properties in channel.properties, *around:
            if get_scaling(properties, {}, {}) is not None:
                break
            kinds = [v for k, v in properties.items() if re.fullmatch(r"NI_Scale.*_Scale_Type", k)]
            applied = properties.get("NI_Scaling_Status") == "scaled"
            if kinds and not applied and properties.get("NI_Number_Of_Scales") != 0:
                return f"has a scale that npTDMS cannot apply ({', '.join(kinds)}); {_ADVICE}"
        values = channel[:]
    except Exception as error:  # npTDMS has no class of its own for these
        return f"has a scale that npTDMS cannot apply ({error}); {_ADVICE}"
    return values if values.dtype.kind in "fiubM" else "holds text or complex numbers"


def _require_cut_at_end(content: bytes) -> None:
    """A damaged length looks like a cut too, and would make values of the segments behind it."""
    start = end = 0
    while end + _TDMS_LEAD_BYTES <= len(content):
        order = ">" if content[end + 4] & _TDMS_BIG_ENDIAN else "<"
        (size,) = struct.unpack_from(f"{order}Q", content, end + 12)
        start, end = end, end + _TDMS_LEAD_BYTES + size
    if content.find(b"TDSm", start + _TDMS_LEAD_BYTES, end) >= 0:
        raise ValueError("a segment's length is wrong")


def _while_timed(channel: Channel | str) -> Channel | str:
    """The time vector may be what the cut has shortened."""
    if (
        isinstance(channel, str)
        or channel.time_s is None
        or not np.isnan(channel.time_s[-1:]).any()
    ):
        return channel
    end = np.flatnonzero(~np.isnan(channel.time_s)).max(initial=-1) + 1
    return replace(channel, time_s=channel.time_s[:end], values=channel.values[:end])
