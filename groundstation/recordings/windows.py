"""Stretches of a recording, each as a flight of its own."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from groundstation.recordings.flight import Flight, Load
from onboard.shell.errors import InputError

#: In samples. Keeps rounding from moving a border that lies on a sample to the next one.
_TIE = 1e-6
#: In load samples. A load sample on a border belongs to what follows, despite jitter.
_EARLY = 0.4


def parse_window(text: str) -> tuple[float, float]:
    """`START:END`, in seconds from the recording's start. Either may be left out.

    >>> parse_window("660:")
    (660.0, inf)
    """
    try:
        start, end = (part.strip() for part in text.split(":"))
        window = float(start or 0), float(end or math.inf)
    except ValueError:
        raise InputError(
            f"the window {text!r} must be START:END in seconds, such as 0:660, :660 or 660:"
        ) from None
    _require_forwards(*window)
    return window


def in_windows(flights: Sequence[Flight], windows: Sequence[tuple[float, float]]) -> list[Flight]:
    """Each window of each recording, in the order of time. No windows mean whole recordings.

    A window holds its start and not its end. A recording that ends before a window has no part in
    it, but every window and every recording must be used.
    """
    if not windows:
        return list(flights)
    for window in windows:
        _require_forwards(*window)
    windows = sorted(windows)
    for earlier, later in pairwise(windows):
        if spans_overlap(earlier, later):
            raise InputError(f"the windows {_spelt(*earlier)} and {_spelt(*later)} overlap")
    for window in windows:
        if flights and not any(_rows(flight, window) for flight in flights):
            longest = max(flights, key=lambda flight: flight.end_s)
            raise InputError(
                f"no recording has a sample in the window {_spelt(*window)}: the longest, "
                f"{longest.name}, ends at {longest.end_s:.10g} s"
            )
    parts = []
    for flight in flights:
        reached = [(window, rows) for window in windows if (rows := _rows(flight, window))]
        if not reached:
            raise InputError(f"{flight.name}: ends at {flight.end_s:.10g} s, and is in no window")
        for window, rows in reached:
            parts.append(part := cut(flight, rows.start, rows.stop, window))
            for name, load in part.loads.items():
                if len(load.values) < 2:
                    raise InputError(
                        f"{part.name}: the load {name!r} has fewer than two valid samples"
                    )
    return parts


def spans_overlap(one: Sequence[float] | None, other: Sequence[float] | None) -> bool:
    """Whether two spans of one file share any time. None is the whole file."""
    return one is None or other is None or max(one[0], other[0]) < min(one[1], other[1])


def cut(
    flight: Flight, first: int, beyond: int, window: tuple[float, float] | None = None
) -> Flight:
    """The parameter samples from `first` to before `beyond`, with their loads and labels.

    It is named after `window`, or else after its span.
    """
    rate_hz = flight.rate_hz
    start_s, end_s = first / rate_hz, beyond / rate_hz
    # Rounded, so that neighbours meet exactly however they were cut.
    span = round(flight.start_s + start_s, 9), round(flight.start_s + end_s, 9)
    # Load samples just outside the grid stay with the first part and the last.
    borders = (
        start_s if first else -math.inf,
        end_s if beyond < len(flight.parameters) else math.inf,
    )
    labels = [(0.0, label) for at, label in flight.labels if at <= start_s][-1:]
    labels += [(at - start_s, label) for at, label in flight.labels if start_s < at < end_s]
    return replace(
        flight,
        name=f"{flight.file_name}[{_spelt(*(window or span))}]",
        parameters=flight.parameters[first:beyond],
        loads={name: _cut_load(load, borders, start_s) for name, load in flight.loads.items()},
        labels=tuple(labels),
        span_s=span,
    )


def _cut_load(load: Load, borders: tuple[float, float], start_s: float) -> Load:
    rows = slice(*np.searchsorted(load.time_s, np.array(borders) - _EARLY / load.rate_hz))
    return replace(load, time_s=load.time_s[rows] - start_s, values=load.values[rows])


def _rows(flight: Flight, window: tuple[float, float]) -> range:
    positions = (np.array(window) - flight.start_s) * flight.rate_hz
    first, beyond = np.ceil(positions - _TIE).clip(0, len(flight.parameters))
    return range(int(first), int(beyond))


def _require_forwards(start: float, end: float) -> None:
    if not 0 <= start < end:
        raise InputError(
            f"the window {_spelt(start, end)} must start at 0 s or later, and end after its start"
        )


def _spelt(start: float, end: float) -> str:
    return f"{start:.10g}:" + ("" if end == math.inf else f"{end:.10g}")
