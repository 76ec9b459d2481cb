"""A slow gauge on a fast logger: the rows between its samples are made up.

A held load is constant between the gauge's samples, an interpolated one is straight, and a spline
is cubic. So its first, second or fourth difference vanishes there, and shows the true samples as
evenly spaced knots. The differences of an honest load pass through zero, but do not stay there.

        o o o                 o
    o o o     o o o       o o   o o
                        o           o
         held           interpolated
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from groundstation.recordings.flight import Load

#: The difference that vanishes between the knots.
HELD, STRAIGHT, CUBIC = 1, 2, 4
#: Of a knot's difference: what rounding may leave between the knots. A sine leaves five times this.
VANISHED = 0.05
#: Fewer knots could be evenly spaced by chance.
FEWEST_KNOTS = 20


@dataclass(frozen=True)
class Source:
    """The gauge's own samples within a load."""

    rows: NDArray[np.intp]
    rate_hz: float
    held: bool

    def of(self, load: Load) -> Load:
        time_s, values = load.time_s[self.rows], load.values[self.rows]
        return replace(load, time_s=time_s, values=values, rate_hz=self.rate_hz)


def find_source(load: Load) -> Source | None:
    """None if every row is a sample of its own."""
    if len(load.values) < 2 * FEWEST_KNOTS or not np.ptp(load.values):
        return None
    digit = np.diff(np.unique(load.values)).min()
    found = (_source(load, order, digit) for order in (HELD, STRAIGHT, CUBIC))
    return next(filter(None, found), None)


def _source(load: Load, order: int, digit: float) -> Source | None:
    bend = np.abs(np.diff(load.values, order))
    # Rounding alone gives up to 2^(order − 1) digits: a load that creeps digit by digit is honest.
    tops = (bend == maximum_filter1d(bend, max(2 * order - 1, 3))) & (bend > 2**order * digit)
    tops[1:] &= ~tops[:-1]
    if tops.sum() < FEWEST_KNOTS:
        return None
    # Not the very largest, which may be a spike.
    knots = np.flatnonzero(tops & (bend > VANISHED * np.quantile(bend[tops], 0.99)))
    if len(knots) < FEWEST_KNOTS:
        return None
    # A weak knot goes unseen, so the period is the commonest gap. Two clocks differ by a row.
    gaps = np.diff(knots)
    usual = int(np.bincount(gaps).argmax())
    even = np.abs(gaps - usual) <= max(1, usual // 5)
    # The difference at a knot spreads over `order` rows.
    between = max(usual - order, 1)
    if even.mean() < 0.5 or (order == CUBIC and between < 2):
        return None
    periods = bend.take(knots[:-1][even, None] + np.arange(usual), mode="clip")
    ranked = np.median(np.sort(periods), axis=0)
    if ranked[between - 1] > VANISHED * ranked[-1]:
        return None
    period = float(gaps[even].mean())
    rows = _filled(knots + (order + 1) // 2, period, len(load.values))
    return Source(rows, load.rate_hz / period, order == HELD)


def _filled(knots: NDArray[np.intp], period: float, length: int) -> NDArray[np.intp]:
    """With the knots that went unseen, where the load hardly changed."""
    known = np.unique(np.r_[0, knots, length - 1])
    counted = np.r_[0, np.cumsum(np.maximum(np.rint(np.diff(known) / period), 1))]
    return np.rint(np.interp(np.arange(counted[-1] + 1), counted, known)).astype(np.intp)
