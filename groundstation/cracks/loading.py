"""A case's load: one block of cycles, which repeats."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, identities
from groundstation.recordings.units import conversion
from groundstation.spectra.extrapolation import judge_generated
from groundstation.spectra.forecasting import METHODS, SpectrumModel, is_model_file
from groundstation.spectra.history import DamageRule, LoadHistory, cycles_by_peak
from groundstation.spectra.reading import read_history
from groundstation.spectra.sequence_files import MOST_LOADS
from kernels.arrays import Floats
from onboard.shell.settings import Section

#: Of range and of maximum, when a block is condensed.
CONDENSED_LEVELS = 24
#: The share by which ranges may differ instead, if the law has a threshold for them to straddle.
FINE_SHARE = 0.004
#: Small ranges differ by no more than this share in any case, for they may be most of the growth.
COARSE_SHARE = 0.2
#: A random history repeats, so it needs this many cycles to stand for its model.
GENERATED_CYCLES = 10_000


@dataclass(frozen=True)
class Loading:
    #: Maximum, minimum and count, in the order flown.
    block: Floats
    cycles_per_hour: float | None
    records: tuple[FlightIdentity, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def cycles(self) -> float:
        return float(self.block[:, 2].sum())

    def condensed(self, fine: bool) -> Floats:
        """One average cycle, for where order does not matter: like cycles become one row, at
        their cube-mean range, with their share of the count. The largest cycles stay apart.
        """
        maxima, minima, counts = self.block.T
        ranges = maxima - minima
        keys = [np.floor(v / (np.abs(v).max() or 1) * CONDENSED_LEVELS) for v in (ranges, maxima)]
        levels = ranges / ranges.max() * CONDENSED_LEVELS
        small = np.floor(np.log(levels * COARSE_SHARE) / COARSE_SHARE).clip(-40)
        keys[0] = np.where(small < 0, small, keys[0])
        keys[0] = np.floor(np.log(ranges) / FINE_SHARE) if fine else keys[0]
        key = keys[0] * 4 * CONDENSED_LEVELS + keys[1]
        key[[ranges.argmax(), maxima.argmax()]] = -np.inf, np.inf
        row = np.unique(key, return_inverse=True)[1]
        weights = counts * ranges**3 + 1e-300
        count, weight = np.bincount(row, counts), np.bincount(row, weights)
        highs = np.bincount(row, weights * maxima) / weight
        return np.column_stack([highs, highs - np.cbrt(weight / count), count / self.cycles])


def read_loading(
    section: Section, unit: str, folder: Path, serial: str | None, seed: int
) -> Loading:
    per_hour = section.number("cycles_per_hour", None, above=0)
    if "file" not in section:
        high, low = section.number(f"max_{unit}", above=0), section.number(f"min_{unit}")
        if low >= high:
            raise section.error(f"min_{unit}", f"must be below max_{unit}")
        return Loading(np.array([[high, low, 1.0]]), per_hour)
    path, load_unit = folder / section.text("file"), section.text("load_unit", "")
    method, own = section.choice("method", METHODS, None), section.text("serial", None)
    options = section.text("column", None), section.number("rate_hz", None, above=0)
    rest = section.number("rest_load", None)
    model = SpectrumModel.load(path) if is_model_file(path) else None
    history = LoadHistory(())
    if not model:
        history = read_history(
            [path],
            options[0],
            serial=serial or own,
            rate_hz=options[1],
            rest_load=rest,
            unit=load_unit,
        )
    elif load_unit:
        model.require_unit(load_unit, path)
    scale = _scale(section, unit, (model or history).unit)
    hours, records = (model or history).hours, identities((model or history).records)
    warnings, times = history.warnings, 1
    if model or method:
        model, method = model or SpectrumModel.fit(history), method or "rainflow"
        if method != "rainflow":
            enough = math.ceil(GENERATED_CYCLES / model.repeating.counts.sum())
            times = max(min(enough, MOST_LOADS // 10 // model.samples), 1)
        loads = model.generate(method, times * model.samples, seed=seed)
        # Growth goes about with the cube of the range.
        warnings += judge_generated(model, method, loads, DamageRule(slope=3))[1]
        history = LoadHistory.of(loads)
    block = _block(history, scale)
    if not len(block) or block[:, 0].max() <= 0:
        raise section.error("file", "has no cycle that opens the crack")
    hours = section.number("hours", None, above=0) or hours
    per_hour = per_hour or (len(block) / (times * hours) if hours else None)
    return Loading(block, per_hour, records, warnings)


def _scale(section: Section, unit: str, load_unit: str) -> float:
    """Loads that are stresses or forces already need no factor, and a factor of 1 must be true."""
    key, way = f"{unit}_per_load", conversion(load_unit, {"mpa": "MPa", "kn": "kN"}[unit])
    scale = section.number(key, way[0]) if way else section.number(key)
    if way and abs(scale) == 1 != way[0]:
        raise section.error(
            key, f"is 1, but the loads are in {load_unit}; leave it out to convert them"
        )
    return scale


def _block(history: LoadHistory, scale: float) -> Floats:
    """Rainflow cycles of the repeating history, each where its peak is."""
    if all(record.counted is not None for record in history.records):
        ends = scale * history.values.reshape(-1, 2)
    else:
        ends = cycles_by_peak(scale * history.values)[:, :2]
    ends = np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1)
    return np.column_stack([ends[:, ::-1], np.ones(len(ends))])
