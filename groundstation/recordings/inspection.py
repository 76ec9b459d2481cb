"""What a recording holds, and what is wrong with it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from groundstation.recordings.channels import read_channels
from groundstation.recordings.clock import DROPOUT_PERIODS, sampling_period, slow_period
from groundstation.recordings.columns import Channel
from kernels.arrays import Floats

#: A spike leaves both its neighbours by this many times the largest ordinary step around it.
SPIKE_STEPS, SPIKE_WINDOW = 10.0, 51
#: One of up to this many samples, or at an end, also lies this many ranges outside the usual one.
SPIKE_SAMPLES, SPIKE_RANGES = 3, 3.0
#: A signal is stuck in a run of equal values this many times its usual longest, and this long.
STUCK_RUNS, STUCK_S = 10.0, 2.0
#: A signal that changes fewer times is a setting.
FEWEST_RUNS = 30
#: Noise repeats less than this share of its values, and turns in more than this share of its steps.
NOISY_PAUSES, NOISY_TURNS = 0.05, 0.1
LISTED = 20


@dataclass(frozen=True)
class Faults:
    count: int
    #: Of the first few, in seconds from the file's start, or in samples if it has no times.
    times: tuple[float, ...]


@dataclass(frozen=True)
class ChannelReport:
    unit: str
    samples: int
    rate_hz: float
    lowest: float
    highest: float
    missing_share: float
    gaps: Faults
    spikes: Faults
    stuck: Faults
    constant: bool
    #: Of its timestamps.
    backward: Faults
    repeated: Faults
    #: The standard deviation of its steps in time, as a share of one.
    jitter: float


@dataclass(frozen=True)
class FileReport:
    file: str
    format: str
    time: str | None
    duration_s: float
    channels: dict[str, ChannelReport]
    #: The columns that are not numbers, each with the reason.
    others: dict[str, str]


def inspect_file(
    path: Path, time: str | None, layout: Path | None, sheet: str | None
) -> FileReport:
    recording = read_channels(path, time, layout, sheet)
    clocks = [times[np.isfinite(times)] for times in recording.sampled_s.values()]
    start = min((clock.min() for clock in clocks if len(clock)), default=math.nan)
    end = max((clock.max() for clock in clocks if len(clock)), default=math.nan)
    channels = {
        name: inspect_channel(channel, start, recording.sampled_s.get(name))
        for name, channel in recording.channels.items()
    }
    return FileReport(
        str(path),
        recording.format,
        recording.time,
        float(end - start),
        channels,
        dict(recording.others),
    )


def inspect_channel(
    channel: Channel, start_s: float, sampled_s: Floats | None = None
) -> ChannelReport:
    """`sampled_s` are its times, where they are known better than its stamps tell."""
    timed = channel.time_s is not None
    stamps = (
        np.arange(len(channel.values), dtype=float)
        if channel.time_s is None
        else channel.time_s - start_s
    )
    valid = np.isfinite(channel.values) & np.isfinite(stamps)
    recorded, ticks = stamps, np.diff(stamps)
    stamps = stamps if sampled_s is None else sampled_s - start_s
    known, steps = stamps[np.isfinite(stamps)], np.diff(stamps)
    period = slow_period(known) or sampling_period(known)
    times, values = stamps[valid], channel.values[valid]
    regular = steps[(steps > 0) & (steps <= DROPOUT_PERIODS * period)]
    # From the channel's first row to its last, so that missing values at either end count too.
    edges = np.r_[stamps[:1] - period, times, stamps[-1:] + period]
    steps = np.diff(edges)
    lost = steps > DROPOUT_PERIODS * period
    missing = float((np.rint(steps[lost] / period) - 1).sum()) if period else 0.0
    return ChannelReport(
        unit=channel.unit,
        samples=len(values),
        rate_hz=1 / period if period and timed else math.nan,
        lowest=float(values.min()) if len(values) else math.nan,
        highest=float(values.max()) if len(values) else math.nan,
        missing_share=missing / (missing + len(values)) if len(values) else 1.0,
        gaps=_faults(edges[:-1][lost] + period),
        spikes=_faults(times[_spikes(values)]),
        stuck=_faults(times[_stuck(times, values)]),
        constant=bool(len(values) and values.min() == values.max()),
        backward=_faults(recorded[:-1][ticks < 0]),
        repeated=_faults(recorded[:-1][ticks == 0]),
        jitter=float(regular.std() / period) if len(regular) else 0.0,
    )


def _faults(times: Floats) -> Faults:
    return Faults(len(times), tuple(times[:LISTED].round(3).tolist()))


def _spikes(values: Floats) -> NDArray[np.intp]:
    steps = np.diff(values)
    sizes = np.abs(steps)
    if len(steps) < 5 or not sizes.any():
        return np.empty(0, np.intp)
    # The floor keeps a quiet or a quantised signal's ordinary steps from counting.
    ordinary = np.maximum(
        ndimage.percentile_filter(sizes, 90, SPIKE_WINDOW), np.median(sizes[sizes > 0])
    )
    jumps = np.sign(steps) * (sizes > SPIKE_STEPS * ordinary)
    turns = np.sign(steps[:-1]) != np.sign(steps[1:])
    found = np.zeros(len(values), bool)
    found[1:-1] = turns & (np.minimum(sizes[:-1], sizes[1:]) > SPIKE_STEPS * ordinary[1:])
    # A short pulse, or a step next to either end, may be real unless it leaves the range as well.
    low, high = np.quantile(values, [0.05, 0.95])
    far = np.maximum(low - values, values - high) > SPIKE_RANGES * (high - low)
    edges = np.r_[np.nan, jumps, np.nan]
    for width in range(1, SPIKE_SAMPLES + 1):
        into, out = edges[:-width], edges[width:]
        pulse = (into * out < 0) | (np.isnan(into) & (out != 0)) | (np.isnan(out) & (into != 0))
        whole = sliding_window_view(far, width).all(axis=1)
        new = ~sliding_window_view(found, width).any(axis=1)
        found[: len(pulse)] |= pulse & whole & new
    return np.flatnonzero(found)


def _stuck(times: Floats, values: Floats) -> NDArray[np.intp]:
    """A setting, which seldom moves, is not stuck."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])[: len(values)]
    runs = np.diff(starts, append=len(values))
    if len(runs) < FEWEST_RUNS:
        return np.empty(0, np.intp)
    lasted = times[starts + runs - 1] - times[starts]
    # Among few runs, the longest would itself set what is usual.
    usual = min(np.quantile(runs, 0.99), np.sort(runs)[-2])
    long = runs > STUCK_RUNS * usual
    # A sensor that sticks often makes that usual. It shows by noise that seldom pauses, and by
    # stopping at a new value each time, where a setting returns to its stops.
    held, rises = runs > STUCK_RUNS, np.diff(values[starts]) > 0
    if (
        (runs[~held] > 1).sum() < NOISY_PAUSES * (~held).sum()
        and (rises[1:] != rises[:-1]).mean() > NOISY_TURNS
        and len(np.unique(values[starts[held]])) > 0.8 * held.sum() > 2
    ):
        long |= held
    return starts[long & (lasted >= STUCK_S)]
