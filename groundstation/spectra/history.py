"""A load history, its turning points and cycles, and the damage that they do."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels import DamageLaw, RainflowCounter
from kernels.arrays import Floats
from kernels.sinks import CycleEnds
from onboard.shell.errors import InputError

RESIDUE_RULES = ("half", "repeating")
#: A typical S-N slope, for where no curve is given.
DEFAULT_SLOPE = 5.0


@dataclass(frozen=True)
class Record:
    """One flight or file."""

    name: str
    sha256: str
    #: Finite.
    values: Floats
    hours: float | None = None
    #: From, to and count, if the file holds cycles that are counted already.
    counted: Floats | None = None


@dataclass(frozen=True)
class LoadHistory:
    """Records of a load that follow one another, from `read_history` or from memory.

    Examples:
        >>> LoadHistory.of([0, 10, 2], [8, 0]).cycles().tolist()
        [[2.0, 8.0, 1.0], [0.0, 10.0, 0.5], [10.0, 0.0, 0.5]]
    """

    records: tuple[Record, ...]
    #: The working curve, if the loads are a part's.
    law: DamageLaw | None = None
    warnings: tuple[str, ...] = ()
    #: Of the loads; empty if nothing states it.
    unit: str = ""

    def __repr__(self) -> str:
        loads = f"{sum(len(record.values) for record in self.records)} loads"
        unit = f" in {self.unit}" if self.unit else ""
        return f"<LoadHistory: {len(self.records)} records, {loads}{unit}>"

    @classmethod
    def of(cls, *signals: ArrayLike) -> "LoadHistory":
        """From loads in memory, a record for each signal."""
        arrays = [np.array(signal, dtype=np.float64) for signal in signals]
        if not arrays or any(a.ndim != 1 or not len(a) or not np.isfinite(a).all() for a in arrays):
            raise InputError("a load history needs signals of finite numbers")
        return cls(
            tuple(
                Record(f"signal {number}", hashlib.sha256(array.data).hexdigest(), array)
                for number, array in enumerate(arrays, 1)
            )
        )

    @property
    def values(self) -> Floats:
        return np.concatenate([record.values for record in self.records])

    @property
    def samples(self) -> int:
        return sum(len(record.values) for record in self.records)

    @property
    def hours(self) -> float | None:
        known = [record.hours for record in self.records if record.hours is not None]
        return sum(known) if len(known) == len(self.records) else None

    def cycles(self, residue: str = "half", gate: float = 0.0) -> Floats:
        """From, to and count. The residue gives `half` cycles, or closes as `repeating`."""
        counted = [record.counted for record in self.records if record.counted is not None]
        if len(counted) == len(self.records):
            cycles = np.concatenate(counted)
            return cycles[np.abs(cycles[:, 1] - cycles[:, 0]) >= gate]
        return count_cycles(self.values, residue, gate)


@dataclass(frozen=True)
class DamageRule:
    """Miner's sum on a law; without one, the pseudo-damage Σ count · range^slope."""

    law: DamageLaw | None = None
    slope: float = DEFAULT_SLOPE

    def each(self, cycles: Floats) -> Floats:
        starts, ends, counts = cycles.T
        ranges = np.abs(ends - starts)
        if self.law is None:
            return counts * ranges**self.slope
        return counts * self.law.damage(ranges, (starts + ends) / 2)

    def total(self, cycles: Floats) -> float:
        return float(self.each(cycles).sum())

    def by_record(self, history: LoadHistory, residue: ArrayLike = ()) -> list[float]:
        """What each record adds to the damage of all before it, which left this `residue`."""
        added, left = [], np.asarray(residue, dtype=np.float64)
        for record in history.records:
            after = self.total(count_cycles(np.r_[left, record.values]))
            added.append(max(after - self.total(count_cycles(left)), 0.0))
            left = close_cycles(left, record.values)[1]
        return added

    def __str__(self) -> str:
        return "on the working curve" if self.law else f"as Σ count · range^{self.slope:g}"


def turning_points(values: Floats) -> Floats:
    """With the first and the last load."""
    values = values[np.r_[True, values[1:] != values[:-1]]] if len(values) else values
    rises = values[1:] > values[:-1]
    return values if len(values) < 3 else values[np.r_[True, rises[1:] != rises[:-1], True]]


def close_cycles(residue: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The cycles that `values` close after a `residue`, and the new residue."""
    counter = RainflowCounter(found := CycleEnds(), residue=residue)
    counter.feed(values)
    return found.cycles, counter.residue


def count_cycles(values: Floats, residue: str = "half", gate: float = 0.0) -> Floats:
    """From, to and count, in no set order (ASTM E1049-85, 5.4.4, 5.4.5)."""
    if residue not in RESIDUE_RULES:
        raise InputError(f"the residue rule must be half or repeating, not {residue!r}")
    counter = RainflowCounter(found := CycleEnds(), gate=gate)
    counter.feed(values)
    if residue == "half":
        counter.finish()
    else:
        # What a second pass of the residue closes, every pass does.
        counter.feed(counter.residue)
    return found.cycles


def cycles_by_peak(values: Floats) -> Floats:
    """Valley, peak and count of the repeating history's cycles, in the order of their peaks."""
    points = turning_points(values)
    # Counting the ranks of the loads tells which point each end of a cycle is.
    order = np.argsort(points, kind="stable")
    ranks = count_cycles(np.argsort(order).astype(float), "repeating")[:, :2]
    places = order[np.sort(ranks.astype(np.intp), axis=1)]
    ends = points[places[np.argsort(places[:, 1])]]
    return np.column_stack([ends, np.ones(len(ends))])[ends[:, 0] < ends[:, 1]]


def as_samples(points: Floats, samples: int) -> Floats:
    """At least `samples` loads with these turning points, joined by half cosines."""
    if len(points) >= samples or len(points) < 2:
        return np.resize(points, max(len(points), samples))
    places = np.rint(np.linspace(0, samples - 1, len(points)))
    along = np.interp(np.arange(samples), places, np.arange(len(points)))
    before = np.minimum(along.astype(np.intp), len(points) - 2)
    start, end = points[before], points[before + 1]
    values = start + (end - start) * np.sin(np.pi / 2 * (along - before)) ** 2
    values[places.astype(np.intp)] = points
    return values
