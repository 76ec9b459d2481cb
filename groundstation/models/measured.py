"""What the measured load did: in each timeframe, and over whole flights."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.flight import Load
from kernels import DamageLaw, DamageSum, RainflowCounter
from kernels.arrays import Floats
from kernels.ground.frame_loads import frame_cycles
from onboard.signals import Signals

#: A frame's activity is (Σ count · amplitude^4)^(1/4): a typical S-N slope, and the same at every
#: strength. `InFrameSpectrum` makes up for the true slope.
ACTIVITY_EXPONENT = 4
#: A frame with fewer of its load samples than this may lack its peak.
LEAST_SHARE_MEASURED = 0.8


@dataclass(frozen=True)
class FrameLoads:
    #: A row for each frame, as the network's `loads`. NaN where the load was not measured.
    quantities: Floats
    #: Range, mean, count and frame of every cycle inside a frame.
    cycles: Floats

    @property
    def measured(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.quantities[:, 0])

    def damage(self, law: DamageLaw) -> Floats:
        """The damage inside each frame."""
        ranges, means, counts, frames = self.cycles.T
        weights = counts * law.damage(ranges, means)
        return np.bincount(frames.astype(np.intp), weights, len(self.quantities)).astype(float)


def frame_loads(load: Load, starts: NDArray[np.intp], signals: Signals) -> FrameLoads:
    """The load in the frames that begin at the parameter samples `starts`."""
    # A little early, so that a load sample on a frame's border falls inside it despite jitter.
    begins = starts / signals.rate_hz - 0.4 / load.rate_hz
    first, beyond = np.searchsorted(load.time_s, [begins, begins + signals.timeframe_s])
    expected = LEAST_SHARE_MEASURED * np.floor(signals.timeframe_s * load.rate_hz + 0.5)
    frames = np.flatnonzero(beyond - first >= max(expected, 1))
    maxima, minima, cycles = frame_cycles(load.values, first[frames], beyond[frames])
    index = cycles[:, 3].astype(np.intp)
    powers = np.bincount(index, cycles[:, 2] * (cycles[:, 0] / 2) ** ACTIVITY_EXPONENT, len(frames))
    quantities = np.full((len(starts), 3), np.nan)
    quantities[frames] = np.column_stack(
        [(maxima + minima) / 2, (maxima - minima) / 2, powers ** (1 / ACTIVITY_EXPONENT)]
    )
    cycles[:, 3] = frames[index]
    return FrameLoads(quantities, cycles)


def join_frame_loads(parts: Iterable[FrameLoads]) -> FrameLoads:
    quantities, cycles, frames = [], [], 0
    for part in parts:
        quantities.append(part.quantities)
        cycles.append(part.cycles + np.array([0, 0, 0, frames]))
        frames += len(part.quantities)
    return FrameLoads(np.concatenate(quantities), np.concatenate(cycles))


def measured_damage(loads: Iterable[Load], law: DamageLaw, rest: float | None = None) -> DamageSum:
    """The loads at their full rate, joined in order, with the residue as half cycles.

    Each begins and ends at the load `rest`, if there is one.
    """
    total = DamageSum(law)
    counter = RainflowCounter(total)
    ends = np.array([] if rest is None else [rest])
    for load in loads:
        for values in (ends, load.values, ends):
            counter.feed(values)
    counter.finish()
    return total
