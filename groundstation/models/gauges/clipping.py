"""A gauge at the end of its range: samples pile up on the load's extreme.

An honest load thins out towards its extreme. Even a vibration of constant amplitude, which lingers
there the most, has only √(a / b) of its samples within b of the extreme also within a of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from groundstation.models.gauges.spikes import Mask, runs
from groundstation.recordings.flight import Load
from kernels.arrays import Floats

#: A pile has this many times the samples of any level beneath it. A sine reaches 2.4.
PILE = 3.0
#: How many levels beneath the extreme it is compared with.
BENEATH = 8
#: The chance of such a pile in an honest load: one false alarm in a thousand surveys of 50 files.
CHANCE = 1e-5
#: A load with fewer values than this has piles on all of them.
FEWEST_LEVELS = 32
#: Of the range: the widths tried for a plateau with noise on it.
NOISE_BANDS = (0.0025, 0.005, 0.01, 0.02)
#: A steady load is a noisy plateau too, but does not come back to just the same level so often.
FEWEST_VISITS = 5
#: Of the range. An extreme this near to zero is the load at rest, or a slack tether.
AT_ZERO = 0.03
#: A longer stay at the end that is nearer to zero is time on the ground, with the gauge's tare.
REST_S = 10.0


@dataclass(frozen=True)
class Plateau:
    #: The first of the loads that meets it, and the sample at which it does.
    load: int
    sample: int
    level: float
    samples: int


def find_plateaus(loads: Sequence[Load]) -> list[Plateau]:
    """For one gauge: in each flight, and in all together, where a few samples each add up."""
    plateaus: list[Plateau] = []
    for sign in (1, -1):
        alone = [_plateau(loads, [index], sign) for index in range(len(loads))]
        if len(loads) > 1 and not any(alone):
            alone = [_plateau(loads, range(len(loads)), sign)]
        plateaus += filter(None, alone)
    return plateaus


def _plateau(loads: Sequence[Load], chosen: Sequence[int], sign: int) -> Plateau | None:
    """At the upper end for the `sign` 1, at the lower for −1."""
    values = sign * np.concatenate([loads[index].values for index in chosen])
    top, span = values.max(), np.ptp(values)
    if not span or abs(top) <= AT_ZERO * span or loads[0].trusts(sign * top):
        return None
    # Rounded, so that values which differ by arithmetic alone are one level.
    depth = ((top - values) / span).round(7)
    starts = np.cumsum([0, *(len(loads[index].values) for index in chosen)])
    may_rest = abs(top) < abs(top - span)
    for band in (0.0, *NOISE_BANDS):
        on = depth <= band
        for index, part in zip(chosen, np.split(on, starts[1:-1]), strict=True):
            if may_rest:
                _leave_out_rests(part, REST_S * loads[index].rate_hz)
        if _is_noisy_pile(depth, on, band) if band else _is_exact_pile(depth, on):
            first = int(on.argmax())
            at = int(np.searchsorted(starts, first, "right")) - 1
            level = sign * float(np.median(values[on]))
            return Plateau(chosen[at], first - int(starts[at]), level, int(on.sum()))
    return None


def _leave_out_rests(on: Mask, longest: float) -> None:
    for first, beyond in runs(on):
        if beyond - first > longest or first == 0 or beyond == len(on):
            on[first:beyond] = False


def _is_exact_pile(depth: Floats, on: Mask) -> bool:
    pile = int(on.sum())
    if pile < PILE:
        return False
    levels, counts = np.unique(depth, return_counts=True)
    beneath = counts[1 : BENEATH + 1]
    if len(levels) < FEWEST_LEVELS or pile < PILE * beneath.max():
        return False
    resolution = np.diff(levels).min()
    # A load that creeps up to a level, digit by digit, and stays a while is just steady.
    edges = np.abs(np.diff(depth))[np.diff(on)]
    if np.median(edges) < 1.5 * resolution and _visits(depth, on) < FEWEST_VISITS:
        return False
    # A logger that holds each sample for some rows adds no evidence.
    held = np.median(np.diff(np.flatnonzero(np.diff(depth, prepend=-1, append=-1))))
    share = np.sqrt(resolution / (levels[BENEATH] + resolution))
    return _is_unlikely(pile / held, beneath.sum() / held, share)


def _is_noisy_pile(depth: Floats, on: Mask, band: float) -> bool:
    beneath = np.histogram(depth[depth > band], BENEATH, (band, (BENEATH + 1) * band))[0]
    # The first band beneath may hold the tail of the noise.
    pile, others = int(on.sum()), beneath[1:]
    return bool(
        pile >= 2 * PILE * others.max()
        and pile >= PILE * beneath[0]
        # With empty bands beneath, the load has few levels, or is sampled in step with its cycles.
        and others.all()
        and _visits(depth, on) >= FEWEST_VISITS
        and _is_unlikely(pile, beneath.sum(), (BENEATH + 1) ** -0.5)
    )


def _visits(depth: Floats, on: Mask) -> int:
    """How often the load comes back from further down than any noise goes."""
    return len(runs(on[on | (depth > 2 * NOISE_BANDS[-1])]))


def _is_unlikely(pile: float, others: float, share: float) -> bool:
    """The binomial tail, if the pile's honest part of all these samples is `share`."""
    return bool(special.betainc(pile, others + 1, share) < CHANCE)
