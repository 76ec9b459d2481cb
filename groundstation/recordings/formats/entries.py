"""What the readers of channel files find, and how it gets its clocks and its names."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.columns import TIME_NAMES, Channel
from groundstation.recordings.units import seconds_in
from onboard.shell.errors import InputError
from onboard.shell.text import fold

_VECTOR_NAMES = (*TIME_NAMES, "tout", "times", "timestamps")
#: A sample that its file flags as invalid, as against NaN, which is one that is missing.
INVALID = np.inf


@dataclass(frozen=True, eq=False)
class Entry:
    #: The shortest first. It goes by the first that is its alone, and answers to each such one.
    names: tuple[str, ...]
    #: Or why it cannot be read, which matters only if it is asked for.
    channel: Channel | str
    #: The groups that hold it, the outermost first.
    group: tuple[str, ...] = ()


class Channels(dict[str, Channel]):
    #: What else the file holds, each with the reason why it is no channel.
    others: dict[str, str]


def by_name(
    entries: Sequence[Entry], wanted: Sequence[str], times: Sequence[str], source: str
) -> Channels:
    """A `wanted` name that is unreadable, or that several entries have, is an error. Among them,
    the names of `times` matter only if a wanted channel has no clock."""
    owners = defaultdict(list)
    for entry in entries:
        for name in set(map(fold, entry.names)):
            owners[name].append(entry)
    shown = {
        entry: next((n for n in entry.names if len(owners[fold(n)]) == 1), entry.names[-1])
        for entry in entries
    }
    counts, numbers = Counter(shown.values()), Counter[str]()
    channels = Channels()
    channels.others = {}
    for entry, name in shown.items():
        if counts[name] > 1:
            numbers[name] += 1
            shown[entry] = name = f"{name}#{numbers[name]}"
        if isinstance(entry.channel, str):
            channels.others[name] = f"{name!r} {entry.channel}"
        else:
            channels[name] = entry.channel
    clocks = set(map(fold, (*times, *TIME_NAMES)))
    signals = [name for name in wanted if fold(name) not in clocks]
    used = [entry.channel for name in signals for entry in owners[fold(name)]]
    untimed = any(isinstance(channel, Channel) and channel.time_s is None for channel in used)
    # A name that is asked for alone is no clock, even if it is T.
    for name in [*signals, *(times if untimed else ())] if signals or times else wanted:
        found = [e for e in entries if fold(shown[e]) == fold(name)]
        meant = [e for e in found if shown[e] == name] or found or owners[fold(name)]
        if len(meant) > 1:
            choice = ", ".join(repr(shown[entry]) for entry in meant[:10])
            raise InputError(f"{source}: {len(meant)} channels are named {name!r}; say {choice}")
        for entry in meant:
            if isinstance(entry.channel, str):
                raise InputError(f"{source}: {name!r} {entry.channel}")
            if not found:
                channels[name] = entry.channel
    if not channels:
        reasons = "".join(f"; {reason}" for reason in [*channels.others.values()][:3])
        raise InputError(f"{source}: holds no vectors of numbers that can be read{reasons}")
    return channels


def text_of(raw: bytes) -> str:
    """A name or a unit in a binary file, which is UTF-8 or else Windows' Western code page."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode().strip()
    except UnicodeError:
        return raw.decode("cp1252", "replace").strip()


def with_clocks(entries: Sequence[Entry], named: Sequence[str], source: str) -> list[Entry]:
    """Give each channel the time vector of its length in the nearest group around it, or else the
    only one of that length.

    Time vectors are the `named` ones, or else those with a usual name. A waveform keeps its own
    timing against another group's vector.
    """
    channels = {e: e.channel for e in entries if isinstance(e.channel, Channel)}
    wanted = set(map(fold, named))
    given = [e for e in channels if wanted & set(map(fold, e.names))]
    usual = [e for e in channels if fold(e.names[0]) in _VECTOR_NAMES]
    vectors = dict.fromkeys((*given, *usual))
    doubtful = [e for e in vectors if fold(e.names[0]) == "t" and not {*e.names} & {*named}]
    # A capital is the more doubtful, and so must not displace its small letter.
    for entry in sorted(doubtful, key=lambda entry: entry.names[0]):
        rivals = [channels[e] for e in vectors if e is not entry and e.group == entry.group]
        if not _is_clock(channels[entry], entry.names[0], rivals):
            del vectors[entry]
    times = {entry: _seconds(channels[entry], entry.names[-1], source) for entry in vectors}

    def timed(entry: Entry) -> Entry:
        if (channel := channels.get(entry)) is None:
            return entry
        fitting = [t for t in times if len(times[t]) == len(channel.values)]
        if channel.time_s is not None:
            fitting = [t for t in fitting if t.group == entry.group]
        elif around := [t for t in fitting if t.group == entry.group[: len(t.group)]]:
            depth = max(len(t.group) for t in around)
            fitting = [t for t in around if len(t.group) == depth]
        fitting = [t for t in fitting if t in given] or fitting
        # Simulink saves the same times with every variable.
        if not fitting or not all(np.array_equal(times[t], times[fitting[0]]) for t in fitting[1:]):
            return entry
        clock = fitting[0]
        vector = None if channels[clock].unit else clock.names[0]
        return replace(entry, channel=replace(channel, time_s=times[clock], time_vector=vector))

    return [timed(entry) for entry in entries if entry not in times]


def _is_clock(vector: Channel, letter: str, rivals: Sequence[Channel]) -> bool:
    """Whether a channel `t` or `T` holds times, and not a temperature, a tension or a torque."""
    if vector.unit:
        return _unit_s(vector.unit) is not None
    if any(len(rival.values) == len(vector.values) for rival in rivals):
        return False
    steps = np.diff(vector.values)
    # A clock may have its faults, which are to be reported.
    return letter == "t" or (vector.time_s is None and 10 * (steps < 0).sum() < (steps > 0).sum())


def _unit_s(unit: str) -> float | None:
    """NetCDF writes `seconds since 2024-03-31`."""
    return seconds_in(unit.partition(" since ")[0] or "s")


def _seconds(vector: Channel, name: str, source: str) -> NDArray[np.float64]:
    if (size := _unit_s(vector.unit)) is None:
        raise InputError(f"{source}: {name!r} is in {vector.unit!r}, which is no unit of time")
    return vector.values * size
