"""The survey as other aircraft would have recorded it, with sensors and rigging a little off."""

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from kernels.arrays import Floats
from onboard.signals import Signals


def tolerances(aircraft: Aircraft) -> Floats:
    return np.array([aircraft.tolerances.get(name, 0.0) for name in aircraft.signals.parameters])


def with_offsets(features: Floats, signals: Signals, offsets: Floats) -> Floats:
    """`offsets` has one value for each parameter, or a row of them for each frame."""
    samples = features.reshape(len(features), signals.frame_length, -1).copy()
    column = 0
    for offset, period in zip(np.atleast_2d(offsets).T, signals.periods, strict=True):
        if period:
            angle = np.arctan2(samples[..., column], samples[..., column + 1])
            angle += 2 * np.pi / period * offset[:, None]
            samples[..., column], samples[..., column + 1] = np.sin(angle), np.cos(angle)
        else:
            samples[..., column] += offset[:, None]
        column += 2 if period else 1
    return samples.reshape(features.shape)


def misrigged(features: Floats, aircraft: Aircraft, seed: int) -> Floats:
    """Each frame from another aircraft within the tolerances.

    Networks that learn from these do not lean on differences finer than a sensor is good for.
    """
    if not aircraft.tolerances:
        return features
    limits = tolerances(aircraft)
    offsets = np.random.default_rng(seed).uniform(-limits, limits, (len(features), len(limits)))
    return with_offsets(features, aircraft.signals, offsets)
