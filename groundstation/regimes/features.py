"""What a timeframe looks like, with the seconds before and after it."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from kernels.arrays import Floats
from onboard.signals import Signals

#: A manoeuvre shows in how it is entered and left, so a frame is compared with the flying this
#: many seconds before and after it.
CONTEXT_S = (1.0, 3.0, 6.0)


def frame_means(samples: Floats, length: int) -> Floats:
    """Of the valid samples of each frame; NaN where a parameter has none."""
    starts, valid = np.arange(0, len(samples), length), np.isfinite(samples)
    if not len(starts):
        return samples
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.add.reduceat(np.where(valid, samples, 0.0), starts)
        return sums / np.add.reduceat(valid, starts, dtype=float)


def frame_seconds(samples: int, signals: Signals) -> Floats:
    """The last frame may be short."""
    starts = np.arange(0, samples, signals.frame_length)
    return np.diff(starts, append=samples) / signals.rate_hz


def frame_features(samples: Floats, signals: Signals) -> tuple[Floats, NDArray[np.bool_]]:
    """A row for each frame, which begins with its means, and whether the frame has all parameters.

    An angle counts as its sine and cosine.
    """
    columns = []
    for values, period in zip(samples.T, signals.periods, strict=True):
        values = np.where(np.abs(values) < 1e100, values, np.nan)
        turned = 2 * np.pi * values / (period or 1)
        columns += [np.sin(turned), np.cos(turned)] if period else [values]
    values, length = np.column_stack(columns), signals.frame_length
    means = frame_means(values, length)
    known = np.asarray(np.isfinite(means).all(axis=1))
    if not known.any():
        return np.zeros((len(means), feature_count(signals))), known
    ramp = np.arange(len(values)) % length - (length - 1) / 2
    centred = values - means.repeat(length, axis=0)[: len(values)]
    slopes = frame_means(centred * ramp[:, None], length)[known]
    means, rows = means[known], np.arange(known.sum())

    def at(series: Floats, seconds: float) -> Floats:
        frames = np.sign(seconds) * max(round(abs(seconds) / signals.timeframe_s), 1)
        return series[(rows + int(frames)).clip(0, len(rows) - 1)]

    unrest = uniform_filter1d(np.abs(slopes), 3, axis=0)
    blocks = [means, slopes, at(unrest, -2), at(unrest, 1)]
    blocks += [at(means, side * seconds) - means for seconds in CONTEXT_S for side in (-1, 1)]
    features = np.zeros((len(known), feature_count(signals)))
    features[known] = np.hstack(blocks)
    return features, known


def feature_count(signals: Signals) -> int:
    return len(signals.features) * (4 + 2 * len(CONTEXT_S))
