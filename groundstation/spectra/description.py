"""Matrices, level crossings, exceedances and the damage-equivalent load of a history."""

from dataclasses import dataclass

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, identities
from groundstation.results import Result, View
from groundstation.spectra.history import DEFAULT_SLOPE, DamageRule, LoadHistory, turning_points
from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.version import VERSION

MOST_BINS = 512


@dataclass(frozen=True)
class Description(Result):
    samples: int
    hours: float | None
    #: "half" or "repeating"; "counted" where the files hold cycles, and so have none.
    residue: str
    cycles: float
    largest_range: float
    damage: float
    damage_rule: str
    #: The range of which `equivalent_cycles` do the same Σ count · range^slope.
    equivalent_range: float
    equivalent_cycles: float
    slope: float
    #: The edges of the bins of load and of range.
    levels: Floats
    ranges: Floats
    #: Rows by the load that a cycle comes from, columns by the one that it goes to.
    from_to: Floats
    #: Rows by range, columns by mean.
    range_mean: Floats
    damage_matrix: Floats
    #: How often the load rises through each of `levels`.
    level_crossings: Floats
    #: The cycles of each of `ranges` or more.
    exceedances: Floats
    warnings: tuple[str, ...]
    records: tuple[FlightIdentity, ...]
    software: str = VERSION
    #: Of the loads; empty if nothing states it.
    unit: str = ""

    def _view(self) -> View:
        rows = [(a, {"exceedances": n}) for a, n in zip(self.ranges, self.exceedances, strict=True)]
        headline = {"cycles": self.cycles, "damage": self.damage}
        return View("range", rows, ["exceedances"], "cycles of this range or more", headline, "log")


def describe(
    history: LoadHistory,
    *,
    residue: str = "half",
    gate: float = 0.0,
    bins: int = 32,
    law: DamageLaw | None = None,
    slope: float = DEFAULT_SLOPE,
    equivalent_cycles: float | None = None,
) -> Description:
    """Count a history's cycles, and give its matrices, exceedances and damage.

    Args:
        history: The loads.
        residue: Cycles that do not close count as "half" cycles, or close as "repeating".
        gate: Cycles of a smaller range are left out. In the loads' unit.
        bins: Of the matrices. Damage comes from the exact cycles, not the bins.
        law: The `DamageLaw`; by default the history's.
        slope: Without a law, damage is Σ count · range^slope.
        equivalent_cycles: For the equivalent range; by default as many as were counted.

    Examples:
        >>> from groundstation.spectra import LoadHistory
        >>> describe(LoadHistory.of([0, 10, 0]), slope=3)
        <Description: cycles 1; damage 1000>
    """
    if not 2 <= bins <= MOST_BINS:
        raise InputError(f"bins must be from 2 to {MOST_BINS}, not {bins}")
    cycles, points = history.cycles(residue, gate), turning_points(history.values)
    if not len(cycles):
        raise InputError(f"{history.records[0].name}: the load has no cycle")
    starts, ends, counts = cycles.T
    sizes, means, rule = (
        np.abs(ends - starts),
        (starts + ends) / 2,
        DamageRule(law or history.law, slope),
    )
    levels = np.linspace(points.min(), points.max(), bins + 1)
    ranges, damages = np.linspace(0, np.ptp(points), bins + 1), rule.each(cycles)
    rising = np.flatnonzero(points[1:] > points[:-1])
    begun, ended = (np.searchsorted(np.sort(points[at]), levels) for at in (rising, rising + 1))
    reference, largest = equivalent_cycles or float(counts.sum()), float(sizes.max())
    return Description(
        samples=history.samples,
        hours=history.hours,
        residue="counted" if all(r.counted is not None for r in history.records) else residue,
        cycles=float(counts.sum()),
        largest_range=largest,
        damage=float(damages.sum()),
        damage_rule=str(rule),
        equivalent_range=largest
        * float(counts @ (sizes / largest) ** slope / reference) ** (1 / slope),
        equivalent_cycles=reference,
        slope=slope,
        levels=levels,
        ranges=ranges,
        from_to=np.histogram2d(starts, ends, [levels, levels], weights=counts)[0],
        range_mean=np.histogram2d(sizes, means, [ranges, levels], weights=counts)[0],
        damage_matrix=np.histogram2d(sizes, means, [ranges, levels], weights=damages)[0],
        level_crossings=(begun - ended).astype(float),
        exceedances=exceedances(cycles, ranges),
        warnings=history.warnings,
        records=identities(history.records),
        unit=history.unit,
    )


def exceedances(cycles: Floats, ranges: Floats) -> Floats:
    sizes = np.abs(cycles[:, 1] - cycles[:, 0])
    return np.histogram(sizes, np.r_[ranges, np.inf], weights=cycles[:, 2])[0][::-1].cumsum()[::-1]
