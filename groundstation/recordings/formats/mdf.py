"""ASAM MDF, versions 2 to 4."""

import gc
import io
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel, require_size
from groundstation.recordings.formats.entries import INVALID, Entry
from groundstation.recordings.units import seconds_in

_SYNC_TIME, _ALL_INVALID = 1, 1
_BUS_FRAMES = ("CAN_", "LIN_", "FLX_", "ETH_")


def is_mdf(content: bytes) -> bool:
    return (
        content.startswith((b"MDF     ", b"UnFinMF ")) and content[64:68].strip(b"#")[:2] == b"HD"
    )


def read_mdf(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    with _opened(content) as file:
        sizes = (len(group.channels) * group.channel_group.cycles_nr for group in file.groups)
        require_size(sum(sizes), source)
        return [entry for number in range(len(file.groups)) for entry in _group(file, number)]


def _opened(content: bytes) -> Any:
    """An object that asammdf fails to make prints a traceback when it is collected."""
    from asammdf import MDF

    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return MDF(io.BytesIO(content), use_display_names=False, process_bus_logging=False)
        except Exception as error:
            cause = str(error).partition(" From_FileLike")[0]
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(cause)


def _group(file: Any, number: int) -> Iterator[Entry]:
    group, master = file.groups[number], file.masters_db.get(number)
    title = getattr(group.channel_group, "acq_name", "").strip() or f"group{number + 1}"
    # In version 3, the parent of an array's channels may have no name.
    indices = [at for at, channel in enumerate(group.channels) if at != master and channel.name]
    if not indices:
        return
    signals = file.select([(None, number, index) for index in indices], raw=True, copy_master=False)
    if len(signals[0]) < group.channel_group.cycles_nr:
        raise EOFError(f"{title} has {len(signals[0])} of {group.channel_group.cycles_nr} records")
    time_s = None
    # The master may count angle, distance or records instead. Version 3 has only time.
    if master is not None and getattr(group.channels[master], "sync_type", 1) == _SYNC_TIME:
        size = seconds_in(file.get_channel_unit(group=number, index=master)) or 1.0
        time_s = signals[0].timestamps.astype(np.float64) * size
    for index, signal in zip(indices, signals, strict=True):
        # CANape and INCA put the device after a backslash.
        names = signal.name.partition("\\")[0], signal.name, f"{title}/{signal.name}"
        if signal.samples.ndim > 1 or signal.samples.dtype.kind not in "fiub":
            bus = signal.name.startswith(_BUS_FRAMES)
            frames = "holds raw bus frames; decode them with their database in asammdf"
            yield Entry(names, frames if bus else "holds text, bytes or arrays")
        elif not len(signal):
            yield Entry(names, "has no samples")
        else:
            # The channel's own unit overrules that of its conversion, which others may share.
            unit = (getattr(group.channels[index], "unit", "") or signal.unit).strip()
            values = _physical(signal, unit)
            if signal.invalidation_bits is not None:
                values[np.asarray(signal.invalidation_bits, bool)] = INVALID
            if getattr(group.channels[index], "flags", 0) & _ALL_INVALID:
                values[:] = INVALID
            yield Entry(names, Channel(time_s, values, unit))


def _physical(signal: Any, unit: str) -> NDArray[np.float64]:
    """A state that has a word keeps its number. A quantity with one, such as "Error", has none."""
    if signal.conversion is None:
        return signal.samples.astype(np.float64)
    if not getattr(signal.conversion, "referenced_blocks", None) and (
        (values := signal.conversion.convert(signal.samples)).dtype.kind in "fiub"
    ):
        return values.astype(np.float64)
    counts, places = np.unique(signal.samples, return_inverse=True)
    values = counts.astype(np.float64)
    for at, value in enumerate(signal.conversion.convert(counts, as_object=True)):
        if not isinstance(value, bytes | str):
            values[at] = value
        elif value and unit.strip("- "):
            values[at] = INVALID
    return values[places]
