"""Cycles that are extrapolated or generated, beside those that were measured."""

from dataclasses import dataclass

import numpy as np

from groundstation.spectra.density import Density
from groundstation.spectra.description import exceedances
from groundstation.spectra.forecasting import SpectrumModel
from groundstation.spectra.history import DamageRule, count_cycles
from kernels.arrays import Floats
from onboard.shell.console import ratio


@dataclass(frozen=True)
class Extrapolation:
    times: float
    range_bandwidth: float
    mean_bandwidth: float
    #: The measured damage times `times`, and the density's.
    damage_scaled: float
    damage_extrapolated: float
    damage_rule: str
    #: The range that is exceeded once in all that time.
    largest_range: float
    #: The cycles of each of `ranges` or more.
    ranges: Floats
    exceedances_measured: Floats
    exceedances_extrapolated: Floats
    warnings: tuple[str, ...]


def extrapolate(
    density: Density, measured: Floats, times: float, rule: DamageRule
) -> Extrapolation:
    """`measured` holds from, to and count."""
    cycles = density.matrix.cycles
    ranges = np.linspace(0, np.ptp(cycles[:, :2]), 129)
    expected = times * exceedances(cycles, ranges)
    scaled, found = times * rule.total(measured), times * rule.total(cycles)
    return Extrapolation(
        *(times, density.range_bandwidth, density.mean_bandwidth, scaled, found),
        damage_rule=str(rule),
        largest_range=float(ranges[expected >= 1].max(initial=0)),
        ranges=ranges,
        exceedances_measured=exceedances(measured, ranges),
        exceedances_extrapolated=expected,
        warnings=_shortfall(found, scaled),
    )


def judge_generated(
    model: SpectrumModel, method: str, loads: Floats, rule: DamageRule
) -> tuple[float | None, tuple[str, ...]]:
    """The damage of generated loads over that of as many measured ones, and any doubts."""
    found = rule.total(count_cycles(loads, "repeating"))
    measured = len(loads) / model.samples * rule.total(model.repeating.cycles)
    warnings = model.arma.warnings if method == "arma" else ()
    # A reconstruction differs from its matrix by the rounding of the levels alone.
    warnings += _shortfall(found, measured) if found < 0.98 * measured else ()
    return ratio(found, measured), warnings


def _shortfall(found: float, measured: float) -> tuple[str, ...]:
    if found >= measured:
        return ()
    return (f"this gives less damage than was measured: {found / measured:.3f} times as much",)
