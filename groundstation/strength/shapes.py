"""S-N curves the other way round: the amplitude that a part of mean strength bears for a life."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.arrays import Floats
from kernels.curves import SNCurve, TabulatedCurve


def log_amplitude(curve: SNCurve, cycles: Floats) -> Floats:
    """ln(amplitude) at each life."""
    values = dataclasses.asdict(curve)
    if not isinstance(curve, TabulatedCurve):
        return SHAPES[curve.model](values, np.log(cycles))[0]
    lives, loads = np.log(
        [(1, curve.ultimate_amplitude), *sorted(zip(curve.cycles, curve.amplitudes, strict=True))]
    ).T
    slope = (lives[-1] - lives[-2]) / (loads[-2] - loads[-1])
    beyond = np.maximum(np.log(cycles) - lives[-1], 0)
    return np.interp(np.log(cycles), lives, loads) - beyond * _fall(curve.below_knee, slope)


def _weibull(values: Mapping[str, Any], log_cycles: Floats) -> tuple[Floats, Floats]:
    endurance, beta = values["endurance"], values["beta"]
    top = values["ultimate"] * (1 - values["stress_ratio"]) / 2
    power = (log_cycles / math.log(10) / values["alpha"]) ** beta
    excess = np.log(top - endurance) - power
    with np.errstate(divide="ignore"):  # an endurance limit may be zero
        amplitude = np.logaddexp(np.log(endurance), excess)
    return amplitude, excess - amplitude + np.log(power * beta / log_cycles)


def _basquin(values: Mapping[str, Any], log_cycles: Floats) -> tuple[Floats, Floats]:
    beyond, slope = log_cycles - np.log(values["knee_cycles"]), values["slope"]
    fall = np.where(beyond > 0, _fall(values["below_knee"], slope), 1 / slope)
    with np.errstate(divide="ignore"):  # the curve may be level below its knee
        return np.log(values["knee_amplitude"]) - beyond * fall, np.log(fall)


def _fall(below_knee: str, slope: Any) -> Any:
    return {"haibach": 1 / (2 * slope - 1), "same": 1 / slope, "none": 0.0}[below_knee]


#: From a curve's parameters, which broadcast, and ln N: ln a and ln(−d ln a / d ln N).
SHAPES = {"weibull": _weibull, "basquin": _basquin}
