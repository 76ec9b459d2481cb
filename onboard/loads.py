"""From a frame's predicted quantities to the loads that are counted."""

import numpy as np

from kernels import DamageLaw
from kernels.arrays import Floats
from kernels.extremes import ExtremeCurve
from onboard.manifest import Component, InFrameSpectrum
from onboard.network import ACTIVITY, HALF_RANGE, MIDDLE


def peaks(loads: Floats) -> tuple[Floats, Floats]:
    """The maximum and minimum of frames, in order. The quantities are the last axis."""
    middle, half = loads[..., MIDDLE], np.abs(loads[..., HALF_RANGE])
    return middle + half, middle - half


def extremes(loads: Floats, component: Component) -> tuple[Floats, Floats]:
    """The maximum and minimum of frames, in order and within the feasible limits."""
    (maxima, minima), (low, high) = peaks(loads), component.reach
    return maxima.clip(low, high), minima.clip(low, high)


def stretched(loads: Floats, maxima: Floats, minima: Floats) -> Floats:
    """The same frames between other extremes. The cycles inside them keep their proportion."""
    result = np.empty_like(loads)
    before, half = np.abs(loads[..., HALF_RANGE]), (maxima - minima) / 2
    result[..., MIDDLE], result[..., HALF_RANGE] = (maxima + minima) / 2, half
    result[..., ACTIVITY] = np.abs(loads[..., ACTIVITY]) * (half / np.maximum(before, 1e-300))
    return result


def within(loads: Floats, low: float, high: float) -> Floats:
    """The frames cut off at two loads."""
    maxima, minima = peaks(loads)
    return stretched(loads, maxima.clip(low, high), minima.clip(low, high))


def allowed(loads: Floats, component: Component) -> Floats:
    """Feasible frames, with the allowance for errors that last."""
    if (allowance := component.extrapolation) is None:
        maxima, minima = extremes(loads, component)
        return np.column_stack(
            [(maxima + minima) / 2, (maxima - minima) / 2, np.abs(loads[:, ACTIVITY])]
        )
    moved = np.interp(np.array(peaks(loads)), allowance.predicted, allowance.allowed)
    return stretched(loads, moved[0], moved[1])


def frames_damage(
    law: DamageLaw, spectrum: InFrameSpectrum, loads: Floats, rest: float | None = None
) -> float:
    """Of successive frames on their own, between and inside them, with no margin."""
    curve, ends = ExtremeCurve(law, sweeps=True), [] if rest is None else [rest]
    curve.feed(*(np.concatenate([ends, extreme, ends]) for extreme in peaks(loads)))
    return curve.damage + float(spectrum.damage(law, loads[:, MIDDLE], loads[:, ACTIVITY]).sum())
