"""Samples that the structure never felt.

A structure has mass: even a snatch takes samples to build up or to die away. A spike is there
from one sample to the next, and gone as fast.

        o               o
                      o   o
                            o
    o o   o o     o o         o o
      spike           snatch
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from groundstation.models.gauges.resampling import find_source
from groundstation.recordings.flight import Load
from kernels.arrays import Floats

Mask = NDArray[np.bool_]

#: A jump is this many ordinary steps. The measured kite and the simulated loads have no peak that
#: leaves both its neighbours by more than three.
JUMP = 5.0
#: The ordinary step is the upper quartile of so many: several cycles of a vibration, and few
#: enough to follow a manoeuvre. A quartile is close to a sine's largest step, and ignores spikes.
BLOCK = 40
#: Of the load's range. A lower spike does under 1e-4 of the damage of the largest cycle.
LOWEST = 0.15
#: A spike gains and loses at least this share of its height in one step. A half sine of three
#: samples gains 0.71, and a snatch that dies away over more than one sample loses under 0.63.
SUDDEN = 0.75
#: A spike is over within this time, or within this many samples if they take longer.
SHORT_S, SHORT_SAMPLES = 1.0, 5
#: A load that jumps to one value and back has dropped out. After this long it may have landed.
DROPOUT_S = 30.0
#: Of the range. A load that does reach a marker's value also comes this close to it.
APART = 0.05
#: A burst so many ranges beyond the rest is suspect whatever its shape: a filter rounds a spike.
FAR = 2.0
#: A large spike hides the smaller ones until it is taken out.
PASSES = 4
#: What loggers write for "no value": -999, 9999.9, -999.25 and the like.
_MARKER = re.compile(r"9{3,}(\.9+|\.25)?")


@dataclass(frozen=True)
class Spikes:
    """Each has an entry for every sample of one load."""

    #: What cannot be a load.
    false: Mask
    #: What looks like a spike, but might be real.
    doubtful: Mask


def find_spikes(loads: Sequence[Load], ultimate: float = np.inf) -> list[Spikes]:
    """For one gauge in all flights. The part would have broken at the load `ultimate`."""
    fresh = [_fresh(load) for load in loads]
    found = _spikes([load for load, _ in fresh], ultimate)
    return [
        Spikes(spikes.false[origin], spikes.doubtful[origin])
        for spikes, (_, origin) in zip(found, fresh, strict=True)
    ]


def _fresh(load: Load) -> tuple[Load, NDArray[np.intp]]:
    """Without the rows that hold a sample, beside which every step is a jump.

    Also gives, for each of the load's rows, the sample that stands for it.
    """
    source = find_source(load)
    if not source or not source.held:
        return load, np.arange(len(load.values))
    new = np.diff(load.values, prepend=np.inf) != 0
    new[source.rows] = True
    return replace(load.without(~new), rate_hz=source.rate_hz), np.cumsum(new) - 1


def _spikes(loads: Sequence[Load], ultimate: float) -> list[Spikes]:
    found = [np.zeros(len(load.values), bool) for load in loads]
    for _ in range(PASSES):
        rest = _without(loads, found)
        before = sum(map(np.count_nonzero, found))
        for mask, new in zip(found, _suspects(rest), strict=True):
            mask[~mask] = new
        if sum(map(np.count_nonzero, found)) == before:
            break
    for load, mask in zip(loads, found, strict=True):
        mask &= ~load.trusts(load.values)
    sound = np.concatenate([rest.values for rest in _without(loads, found)])
    low, high, spikes = sound.min(), sound.max(), []
    for load, mask in zip(loads, found, strict=True):
        outside = np.maximum(load.values - high, low - load.values)
        # A configuration's ultimate may be too low, so the survey has to agree.
        broken = (np.abs(load.values) > ultimate) & (outside > high - low)
        false = _is_marker(load.values) | (_short_zeros(load) & (outside > APART * (high - low)))
        spikes.append(Spikes(mask & (false | broken), mask & ~(false | broken)))
    return spikes


def jumps(load: Load) -> Mask:
    """For each step, whether it is out of all proportion to those around it."""
    steps = _steps(load)
    return steps > JUMP * _ordinary(steps)


def runs(mask: Mask) -> NDArray[np.intp]:
    """A row for each run of True: its first index, and the one beyond it."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _without(loads: Sequence[Load], masks: Sequence[Mask]) -> list[Load]:
    return [load.without(mask) for load, mask in zip(loads, masks, strict=True)]


def _suspects(loads: Sequence[Load]) -> list[Mask]:
    """Markers first, then spikes by their shape, then by their size."""
    values = np.concatenate([load.values for load in loads])
    marked = [_is_marker(load.values) | _short_zeros(load) for load in loads]
    plain = values[~np.concatenate(marked)]
    if not len(plain):
        return [np.zeros_like(mask) for mask in marked]
    room = APART * np.ptp(plain)
    low, high = plain.min() - room, plain.max() + room
    # The range without the spikes that are yet to be found.
    lowest = LOWEST * float(np.ptp(np.quantile(plain, [0.01, 0.99])))
    found = [
        mask & ((load.values < low) | (load.values > high)) | _abrupt(load, lowest)
        for load, mask in zip(loads, marked, strict=True)
    ]
    return found if any(mask.any() for mask in found) else _far(loads)


def _is_marker(values: Floats) -> Mask:
    # Only a value from 999 up to just below a power of ten can be one; 1e30 is one for any load.
    size = np.abs(values)
    near = (size >= 999) & (np.log10(np.maximum(size, 1)) % 1 > 0.9995)
    nines = [v for v in np.unique(size[near]) if _MARKER.fullmatch(f"{v:.7g}")]
    return np.isin(size, nines) | (size >= 1e30)


def _short_zeros(load: Load) -> Mask:
    zeros = load.values == 0
    spans = runs(zeros)
    for first, beyond in spans[spans[:, 1] - spans[:, 0] > _short(load)]:
        zeros[first:beyond] = False
    return zeros


def _short(load: Load) -> int:
    return max(round(SHORT_S * load.rate_hz), SHORT_SAMPLES)


def _steps(load: Load) -> Floats:
    """Per sampling period, since a load goes on moving in a gap."""
    return np.abs(np.diff(load.values)) / np.maximum(np.diff(load.time_s) * load.rate_hz, 1)


def _ordinary(steps: Floats) -> Floats:
    """The larger of its own block's and the neighbours', for a vibration that sets in."""
    if not len(steps):
        return steps
    blocks = np.pad(steps, (0, -len(steps) % BLOCK), "symmetric").reshape(-1, BLOCK)
    own = np.pad(np.quantile(blocks, 0.75, axis=1), 1, "edge")
    return np.repeat(np.maximum.reduce([own[:-2], own[1:-1], own[2:]]), BLOCK)[: len(steps)]


def _abrupt(load: Load, lowest: float) -> Mask:
    values, steps = load.values, _steps(load)
    found, ordinary = np.zeros(len(values), bool), _ordinary(steps)
    # In a load that stands still, a flicker of the last digit is no jump.
    least = np.maximum(JUMP * ordinary, max(lowest, JUMP * steps[steps > 0].min(initial=np.inf)))
    if not (steps > least).any():
        return found
    # The samples that a jump leads to. The ends of the recording may cut a spike off.
    borders, done = np.r_[0, np.flatnonzero(steps > least) + 1, len(values)], 0
    for at, first in enumerate(borders[:-1]):
        step = max(first - 1, 0)
        for beyond in _ends(load, first, borders[at + 1 :], ordinary[step] > 0):
            if (
                first >= done
                and _stands_out(values, first, beyond, least[step])
                and not _has_flanks(values, first, beyond, ordinary[step])
            ):
                found[first:beyond], done = True, beyond + 1
                break
    return found


def _ends(load: Load, first: int, later: NDArray[np.intp], moving: bool) -> Iterator[int]:
    """Where a spike or a dropout that begins at `first` could end."""
    yield from later[: np.searchsorted(later, first + _short(load), "right")]
    beyond = later[0]
    inside = first > 0 and beyond < len(load.values) and beyond - first < DROPOUT_S * load.rate_hz
    if moving and inside and not np.ptp(load.values[first:beyond]):
        yield beyond


def _stands_out(values: Floats, first: int, beyond: int, least: float) -> bool:
    run = values[first:beyond]
    beside = values[[at for at in (first - 1, beyond) if 0 <= at < len(values)]]
    if not len(beside) or np.maximum(run - beside.max(), beside.min() - run).min() <= least:
        return False
    # The sound samples between two spikes leave their neighbours too, but not the load's level.
    around = np.r_[values[max(first - BLOCK, 0) : first], values[beyond : beyond + BLOCK]]
    level = np.median(around)
    return bool(np.abs(run - level).min() > np.abs(beside - level).max())


def _has_flanks(values: Floats, first: int, beyond: int, ordinary: float) -> bool:
    """Whether the run is the top of a single peak that builds up or dies away over samples."""
    if first < 3 or beyond + 3 > len(values):
        return False
    peak = values[first - 3 : beyond + 3] * np.sign(values[first] - values[first - 1])
    steps = np.diff(peak[2:-2])
    top = int(peak[2:-2].argmax())
    if (steps[:top] < 0).any() or (steps[top:] > 0).any():
        return False
    # Medians, since another spike may be near. The load moves by ordinary steps in any case.
    height = peak[3:-3].max() - min(np.median(peak[:3]), np.median(peak[-3:])) - 2 * ordinary
    return bool(min(steps[0], -steps[-1]) < SUDDEN * height)


def _far(loads: Sequence[Load]) -> list[Mask]:
    """Short bursts far beyond what the load reaches in one second out of twenty."""
    starts = [np.arange(0, len(load.values), _short(load)) for load in loads]
    pairs = list(zip((load.values for load in loads), starts, strict=True))
    high = np.quantile(np.concatenate([np.maximum.reduceat(*pair) for pair in pairs]), 0.95)
    low = np.quantile(np.concatenate([np.minimum.reduceat(*pair) for pair in pairs]), 0.05)
    far = [np.maximum(v - high, low - v) > FAR * (high - low) for v, _ in pairs]
    for mask, (_, first) in zip(far, pairs, strict=True):
        # A burst touches two seconds at most. More is flying, after a long time on the ground.
        if high == low or (np.diff(runs(np.logical_or.reduceat(mask, first))) > 2).any():
            return [np.zeros_like(mask) for mask in far]
    return far
