"""A commented starting configuration, from one recording."""

import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groundstation.recordings.angles import wrapping_period
from groundstation.recordings.channels import read_channels
from groundstation.recordings.columns import Channel
from groundstation.recordings.dialects.garmin import LOAD_FACTOR, NORMAL_ACCELERATION
from groundstation.recordings.inspection import ChannelReport, inspect_channel
from onboard.shell.errors import InputError, suggestion
from onboard.shell.text import fold, legible
from onboard.signals import MOST_PARAMETERS

#: A parameter that follows a load this closely is probably derived from it.
COPY_CORRELATION = 0.995
_COMPONENT = """
[components.{key}]
load = {load}
unit = {unit}
# What missing data costs: 1 over the design life in hours.
# design_damage_per_hour =
# The load with the rotor stopped, where every flight begins and ends. Correct it if it is not 0.
rest_load = 0

# The mean S-N curve, in amplitudes and in the load's unit. "basquin" and "table" are there too.
[components.{key}.sn]
model = "weibull"
# ultimate =
# endurance =
# alpha =
# beta =
# Where the load's sign is a convention, as for a torque, a mean of either sign must count as
# tension. Where a negative load is compression, say false.
# symmetric = true

# The standard deviation of log10(strength) in the fatigue tests, and their number.
[components.{key}.strength]
# sigma10 =
# tests =
"""


def starting_configuration(
    path: Path,
    out: Path,
    loads: Sequence[str],
    time: str | None,
    layout: Path | None,
    sheet: str | None,
) -> str:
    """What a recording cannot tell is left as comments, so that `train` asks for it by name."""
    recording = read_channels(path, time, layout, sheet)
    channels = recording.channels
    reports = {n: inspect_channel(c, 0.0, recording.sampled_s.get(n)) for n, c in channels.items()}
    rates = [report.rate_hz for report in reports.values() if math.isfinite(report.rate_hz)]
    if not rates:
        raise InputError(f"{path}: no column of times was found; name it with --time")
    usual, spelt = float(np.quantile(rates, 0.5, method="lower")), {fold(n): n for n in channels}
    for name in loads:
        if fold(name) not in spelt:
            raise InputError(f"{path}: no channel {name!r}{suggestion(name, channels)}")
    loads = [spelt[fold(name)] for name in loads]
    # A few fast channels are gauges. Many are just a fast recorder.
    fast = [name for name, report in reports.items() if report.rate_hz > 1.5 * usual]
    loads = loads or (fast if len(fast) <= 12 else [])
    lines, angles, kept = [], [], 0
    for name in (name for name in channels if name not in loads):
        reason = _unfit(channels[name], reports[name], {load: channels[load] for load in loads})
        if recording.format == "Garmin log" and fold(name) in NORMAL_ACCELERATION:
            reason = reason or f"rests at 0 or at 1 g, by the model; {LOAD_FACTOR} always at 1 g"
        reason = reason or ("too many parameters" if kept == MOST_PARAMETERS else None)
        lines.append(f"    # {_quoted(name)},  # {reason}" if reason else f"    {_quoted(name)},")
        kept += not reason
        if not reason and (period := wrapping_period(name, channels[name])):
            angles.append(f"{_quoted(name)} = {period!r}")
    files = [f"sheet = {_quoted(sheet)}"] if sheet else []
    files += [f"layout = {_quoted(os.path.relpath(layout, out.parent))}"] if layout else []
    text = [
        f"# Started from {_quoted(path.name)}. Fill in the keys that are commented out.\n",
        "[signals]",
        f"rate_hz = {min(max(round(usual), 1), 10)}",
        *([f"time = {_quoted(recording.time)}"] if recording.time else []),
        "# Keep what the aircraft records in service, and nothing that is derived from a load.",
        *("parameters = [", *lines, "]\n"),
        *("# Parameters that wrap, with their period.", "[signals.angles]", *angles),
        *(["\n[recordings]", *files] if files else []),
    ]
    for load in loads:
        key = load if re.fullmatch(r"[A-Za-z0-9_-]+", load) else _quoted(load)
        text.append(
            _COMPONENT.format(key=key, load=_quoted(load), unit=_quoted(channels[load].unit))
        )
    if not loads:
        text.append("\n# No load stood out: name it here, and take it out of the parameters.")
        text.append(
            _COMPONENT.format(key="part", load="", unit='""').replace("\nload = ", "\n# load =")
        )
    return "\n".join(text)


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too, but for this one character."""
    return json.dumps(legible(text), ensure_ascii=False).replace("\x7f", "\\u007f")


def _unfit(channel: Channel, report: ChannelReport, loads: dict[str, Channel]) -> str | None:
    if report.missing_share > 0.5 or channel.time_s is None:
        return "mostly missing"
    if report.constant:
        return "constant"
    valid = np.isfinite(channel.values)
    if (np.diff(channel.values[valid]) >= 0).all():
        return "only rises, like a clock or a counter"
    for name, load in loads.items():
        known = np.isfinite(load.values)
        if load.time_s is not None and known.any():
            there = np.interp(channel.time_s[valid], load.time_s[known], load.values[known])
            if (
                there.std()
                and abs(np.corrcoef(there, channel.values[valid])[0, 1]) > COPY_CORRELATION
            ):
                return f"nearly a copy of the load {_quoted(name)}"
    return None
