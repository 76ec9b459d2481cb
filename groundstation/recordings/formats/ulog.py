"""PX4's ULog files."""

import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import Channel
from groundstation.recordings.formats.entries import Entry
from onboard.shell.errors import InputError

_ULOG_HEADER_BYTES = 16
#: Stamps with a longer silence between them may be of different clocks.
_SILENCE_S = 60.0
#: The logger starts with each topic's latest message. One that is older than this is stale.
_STALE_S = 5.0


def read_ulog(content: bytes, source: str, times: Sequence[str] = ()) -> list[Entry]:
    """Channels are `topic.field`, or `topic_1.field` for a topic's further instances."""
    from pyulog import ULog

    end, size, longest, kinds = _ULOG_HEADER_BYTES, 0, 0, bytearray()
    while end < len(content):
        longest, size = max(longest, size), int.from_bytes(content[end : end + 2], "little")
        kinds += content[end + 2 : end + 3]
        end += 3 + size
    log = ULog(io.BytesIO(content))
    # pyulog leaves out a last message that is cut off. A damaged length runs past the end too,
    # but by way of messages that are of no kind, or too long.
    whole = end == len(content) or (kinds.isalpha() and kinds.isupper() and size <= longest)
    # Data that was appended after a crash may start within a message.
    if log.file_corruption or not (whole or log.has_data_appended):
        raise EOFError("a message is not complete")
    if not log.data_list:
        raise InputError(f"{source}: the ULog file holds no data")
    stamps = [topic.data["timestamp"] / 1e6 for topic in log.data_list]
    span, entries = _span(stamps, log.start_timestamp / 1e6), []
    for topic, own in zip(log.data_list, stamps, strict=True):
        name = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
        time_s = _within(own, *span)
        for field, values in topic.data.items():
            if field != "timestamp" and "_padding" not in field:
                channel = Channel(time_s, values.astype(np.float64))
                entries.append(Entry((f"{name}.{field}",), channel))
    return entries


def _span(stamps: Sequence[NDArray[np.float64]], opened_s: float) -> tuple[float, float]:
    """When the logger ran: the stretches without silence in which the busiest topic goes on.

    Other stamps are 0, stored from an earlier flight, or by the clock of another computer.
    """
    pooled, busiest = np.unique(np.concatenate(stamps)), max(map(np.unique, stamps), key=len)
    step = np.quantile(np.diff(busiest), 0.5, method="lower") if len(busiest) > 1 else 0.0
    breaks = np.flatnonzero(np.diff(pooled) > max(_SILENCE_S, 10 * step)) + 1
    counts = np.bincount(np.searchsorted(pooled[breaks], busiest, "right"))
    live, edges = np.flatnonzero(counts >= min(2, counts.max())), np.r_[0, breaks, len(pooled)]
    kept = pooled[edges[live[0]] : edges[live[-1] + 1]]
    if opened_s <= np.median(busiest):
        kept = kept[kept >= min(opened_s - _STALE_S, kept[-1])]
    return kept[0], kept[-1]


def _within(stamps: NDArray[np.float64], start: float, end: float) -> NDArray[np.float64] | None:
    """A stray stamp goes between its neighbours. A topic on another clock has no times."""
    good = (start <= stamps) & (stamps <= end)
    if good.all():
        return stamps
    if not good.any():
        return np.array([start]) if len(stamps) == 1 else None
    rows = np.arange(len(stamps))
    return np.interp(rows, rows[good], stamps[good], left=start, right=end)
