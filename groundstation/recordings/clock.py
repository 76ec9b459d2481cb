"""The time column of a recording: its faults, its unit and its repeated stamps."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import CLOCK
from groundstation.recordings.dates import MAX_JUMP_S
from groundstation.recordings.table import Table
from onboard.shell.errors import InputError
from onboard.signals import BRIDGE_S

#: A step longer than so many sampling periods has lost a sample.
DROPOUT_PERIODS = 1.5

# A repeated stamp and a skipped one cancel within so many rows. A Garmin log drifts this slowly.
_JITTER_ROWS = 30
_IF_SECONDS = 'or, if these are seconds, say so with from_unit = "s"'
_UNITS_S = {
    "nanoseconds": 1e-9,
    "microseconds": 1e-6,
    "milliseconds": 1e-3,
    "hours": 3600.0,
    "days": 86400.0,
}


def sampling_period(time_s: NDArray[np.float64]) -> float:
    """The mean step between samples, dropouts and repeats aside; 0 if there is no step."""
    steps = np.diff(time_s)
    steps = steps[steps > 0]
    if not len(steps):
        return 0.0
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[steps <= DROPOUT_PERIODS * median].mean())


def slow_period(times: NDArray[np.float64]) -> float:
    """The period of a channel that keeps a rate of its own, though perhaps with extra samples, as
    a heartbeat that is also sent at each change has. 0 if it is just full of dropouts."""
    steps = np.diff(times)
    steps = np.sort(steps[steps > 0])
    # Fewer samples are what a dropout left over, and show no rate.
    if len(steps) < 2:
        return 0.0
    total = steps.sum()
    # The step in which most of the time passes, however many short ones there are beside it.
    beat = steps[np.searchsorted(steps.cumsum(), total / 2)]
    beats = steps[np.abs(steps / beat - 1) <= 0.1]
    if len(beats) >= max(5, len(steps) / 4) and beats.sum() > total / 2 and beat > 2.5 * steps[0]:
        return float(beats.mean())
    period = sampling_period(times)
    short, lost = steps <= 0.6 * period, steps > DROPOUT_PERIODS * period
    regular = (~short & ~lost).mean() > 0.5 and steps[short].sum() < 0.1 * steps[~lost].sum()
    return period if regular or steps[lost].sum() < 0.1 * total else 0.0


def row_times(
    table: Table,
    name: str,
    stamps: NDArray[np.float64],
    values: NDArray[np.float64],
    sampled: NDArray[np.bool_],
    rate_hz: float,
    unit_known: bool,
) -> NDArray[np.float64]:
    """Each row's time, from the start of the grid.

    That is as many whole samples before the first of the `sampled` rows, those that have a
    parameter, as the rows above it cover.
    A row may lack its time, which is then NaN, only if it has no `values` either.
    """
    timed = np.isfinite(stamps)
    untimed = ~timed & ~np.isnan(values).all(axis=1)
    if untimed.any():
        raise table.error(int(untimed.argmax()), name, "the row has values but no time")
    rows = np.flatnonzero(timed)
    stamps, values, sampled = stamps[rows], values[rows], sampled[rows]
    steps = np.diff(stamps)
    if (steps < 0).any():
        at = int((steps < 0).argmax())
        raise table.error(int(rows[at + 1]), name, f"time runs backwards, by {-steps[at]:.6g} s")
    place, time_s = f"{table.source}, column {name!r}", stamps - stamps[0]
    if not unit_known:
        _check_sexagesimal(stamps, steps, place)
    if len(steps) and not steps.any() and 10 * _differing(values[:-1], values[1:]) > len(steps):
        raise table.error(int(rows[-1]), name, "time stands still: every row has the same")
    time_s = even_times(time_s, values)
    if name != CLOCK:
        _check_unit(sampling_period(time_s[sampled]), time_s[-1], rate_hz, place, unit_known)
    if (steps > MAX_JUMP_S).any():
        at = int((steps > MAX_JUMP_S).argmax())
        raise table.error(
            int(rows[at + 1]),
            name,
            f"time jumps by {steps[at]:.6g} s, more than the limit of {MAX_JUMP_S / 3600:g} hours;"
            " correct the time, or split the file into flights",
        )
    # Subtraction leaves noise that would put a sample on the wrong side of a frame's border.
    # A float64 holds epoch seconds to a quarter of a microsecond.
    decimals = 6 if np.abs(stamps).max() > 1e6 else 9
    result = np.full(len(table), np.nan)
    first = time_s[sampled][0]
    lead_s = math.floor((first - time_s[0]) * rate_hz + 1e-4) / rate_hz
    result[rows] = np.round(time_s - first + lead_s, decimals)
    return result


def even_times(time_s: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """When rows of `values` were sampled, given stamps that never fall but may be coarse."""
    repeats = np.flatnonzero(np.diff(time_s) == 0)
    before, after = values[repeats], values[repeats + 1]
    # Rows that are written twice, or that hold different channels, rightly share a time.
    differing = _differing(before, after)
    shared = repeats[~(np.isnan(before) | np.isnan(after)).all(axis=1)]
    if 10 * differing > len(shared):
        time_s = without_jitter(time_s, shared)
    # The clock may tick more slowly than the rows come, as whole seconds do at 10 Hz.
    if 10 * differing > len(repeats) and 3 * (np.diff(time_s) == 0).sum() > len(time_s) - 1:
        time_s = spread_repeats(time_s)
    return time_s


def _differing(before: NDArray[np.float64], after: NDArray[np.float64]) -> int:
    return int(((before < after) | (before > after)).any(axis=1).sum())


def without_jitter(time_s: NDArray[np.float64], repeats: NDArray[np.intp]) -> NDArray[np.float64]:
    """Even times for stamps like 302, 304, 305, 305, from a clock no finer than its rows.

    `repeats` are the rows whose stamp the next row repeats. The rows between one and a skipped
    tick nearby move by that tick. A skip that no repeat cancels stays a gap.
    """
    steps = np.diff(time_s)
    if not len(repeats) or not (steps > 0).any():
        return time_s
    tick = np.quantile(steps[steps > 0], 0.1, method="lower")
    # Stamps that are each off by less than a tick skip two at most.
    skips = [np.flatnonzero(np.abs(steps / tick - ticks) < 0.1) for ticks in (2, 3, 3)]
    events = [(at, -1) for at in np.concatenate(skips).tolist()]
    if 2 * len(events) <= len(repeats):
        return time_s
    pairs = _cancelling(sorted(events + [(at, 1) for at in repeats.tolist()]))
    # Where most repeats are left over they have another cause, and the skips are dropouts.
    if 2 * len(pairs) <= len(repeats):
        return time_s
    even = time_s.copy()
    for start, end, sign in pairs:
        even[start + 1 : end + 1] += sign * tick
    return even


def _cancelling(events: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
    """Pairs of neighbours of opposite sign, as their rows and the first sign: as many as there can
    be, and then as close, so that a true dropout is the one left over."""
    worth = [0, 0]
    for (start, sign), (end, other) in pairwise(events):
        fits = sign != other and end - start <= _JITTER_ROWS
        gain = _JITTER_ROWS * len(events) - (end - start) if fits else 0
        worth.append(max(worth[-1], worth[-2] + gain))
    pairs, count = [], len(events)
    while count > 1:
        if worth[count] > worth[count - 1]:
            count -= 1
            (start, sign), (end, _) = events[count - 1 : count + 1]
            pairs.append((start, end, sign))
        count -= 1
    return pairs


def spread_repeats(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Increasing times: samples that share a stamp are spaced evenly over that tick."""
    ticks, first, group, counts = np.unique(
        time_s, return_index=True, return_inverse=True, return_counts=True
    )
    if len(ticks) in (1, len(time_s)):
        return time_s
    period = sampling_period(ticks)
    length = np.minimum(np.diff(ticks, append=np.inf), period)
    # A recording starts and stops part-way through a tick, so those two have fewer samples.
    places = counts.copy()
    places[[0, -1]] = np.maximum(counts[[0, -1]], np.quantile(counts, 0.5, method="higher"))
    rank = np.arange(len(time_s)) - first[group]
    rank[: counts[0]] += places[0] - counts[0]
    return time_s + rank * (length / places)[group]


def _check_sexagesimal(stamps: NDArray[np.float64], steps: NDArray[np.float64], place: str) -> None:
    """140559.9 and 140600.0 are a tenth of a second apart, and would pass for a gap of 40 s."""
    if not (steps > 40).any() or (stamps % 100 >= 60).any() or (stamps % 10_000 >= 6000).any():
        return
    seconds = stamps - 40 * (stamps // 100) - 2400 * (stamps // 10_000)
    step = DROPOUT_PERIODS * sampling_period(stamps)
    if (
        (np.diff(seconds)[steps > 40] <= step).any()
        and step < 40
        and 0 <= stamps[0] <= stamps[-1] < 240_000
    ):
        raise InputError(
            f"{place}: the time seems to be written as HHMMSS; write it as 14:05:09.1 or in"
            f" seconds, {_IF_SECONDS}"
        )


def _check_unit(period: float, span_s: float, rate_hz: float, place: str, unit_known: bool) -> None:
    # Seconds that were declared as milliseconds would shrink hours of flight to this.
    if abs(1000 * period * rate_hz - 1) <= 0.01 and span_s < 10:
        raise InputError(
            f"{place}: the parameters come at 1,000 times rate_hz, for {span_s:.3g} s in all;"
            " check the time's unit"
        )
    if not unit_known and abs(60 * period * rate_hz - 1) <= 0.01:
        raise InputError(
            f"{place}: the parameters come at 60 times rate_hz, so the time is probably in minutes;"
            f' give from_unit = "min" for the time in [channels], {_IF_SECONDS}'
        )
    if period == 0 or 1e-3 <= period * rate_hz <= max(BRIDGE_S * rate_hz, 10):
        return
    distances = {unit: abs(math.log10(period * rate_hz * size)) for unit, size in _UNITS_S.items()}
    unit = min(distances, key=lambda unit: distances[unit])
    cause = f"the time seems to be in {unit}" if distances[unit] <= 1.5 else "check rate_hz"
    raise InputError(
        f"{place}: the parameters come every {period:.6g} s, but rate_hz is {rate_hz:g};"
        f" {cause} (the column must be in seconds)"
    )
