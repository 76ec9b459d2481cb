"""A load sampled too slowly: its peaks fall between the samples.

The band-limited curve through the samples has those peaks again (Shannon 1949), so the damage of
the samples is compared with the damage of that curve. It is a lower bound of the loss: a vibration
above half the rate comes back with its amplitude, but with too few cycles.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.models.gauges.resampling import Source
from groundstation.models.gauges.spikes import jumps
from groundstation.models.gauges.wear import wear
from groundstation.recordings.clock import DROPOUT_PERIODS
from groundstation.recordings.flight import Load
from kernels.arrays import Floats

#: Points to a sample. Even at half the rate a cycle then has eight, which miss little.
FINER = 4
#: Samples either way. The curve is then true up to 93 % of half the rate.
REACH = 24
#: Within so many samples of a gap or a jump the curve rings by over 2 % of it, and is not used.
RINGING = 8


@dataclass(frozen=True)
class Shortfall:
    #: The share of the damage that the samples lack.
    lost: float
    #: The load that lacks the most, and the sample after which it misses a peak by the most.
    load: int
    sample: int


def find_shortfall(loads: Sequence[Load], sources: Sequence[Source | None]) -> Shortfall:
    """`sources` are the gauge's own samples, in the loads that were put on a faster grid."""
    recorded, whole, samples = [], [], []
    for load, source in zip(loads, sources, strict=True):
        curve = _between(source.of(load) if source else load)
        recorded.append(wear([load.values]))
        whole.append(max(wear([curve.ravel()]), recorded[-1]))
        middles, halves = (curve[:-1, 0] + curve[1:, 0]) / 2, np.abs(np.diff(curve[:, 0])) / 2
        sample = (np.abs(curve[:-1, FINER // 2] - middles) - halves).argmax()
        samples.append(int(source.rows[sample] if source else sample))
    worst = int(np.subtract(whole, recorded).argmax())
    return Shortfall(1 - sum(recorded) / sum(whole) if sum(whole) else 0.0, worst, samples[worst])


def _between(load: Load) -> Floats:
    """A row for each sample: itself, and the curve up to the next."""
    values = load.values
    offsets = np.arange(-REACH * FINER, REACH * FINER) / FINER
    kernel = (np.sinc(offsets) * np.kaiser(len(offsets) + 1, 5.0)[:-1]).reshape(-1, FINER)
    padded = np.pad(values, (REACH - 1, REACH), "edge")
    curve = np.column_stack([np.convolve(padded, k / k.sum(), "valid") for k in kernel.T])
    broken = np.r_[jumps(load) | (np.diff(load.time_s) * load.rate_hz > DROPOUT_PERIODS), True]
    broken[0] = True
    near = np.convolve(broken, np.ones(2 * RINGING + 1))[RINGING:-RINGING] > 0
    curve[near] = values[near, None]
    return curve
