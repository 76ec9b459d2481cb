"""What vibration adds to the damage of a part's basic cycles: the method used on the L 410's flaps.

Each file holds one flown instance of a flight phase. Its largest cycle happens once a flight,
however long the phase lasts; the others are extrapolated, and scaled to the phase's typical time.
"""

from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from groundstation.aircraft.provenance import FlightIdentity, identities
from groundstation.models.error_model import LIMIT_MARGIN
from groundstation.recordings.units import SAME, conversion
from groundstation.results import Result, View
from groundstation.spectra.density import Density, fit_density
from groundstation.spectra.extrapolation import Extrapolation, extrapolate
from groundstation.spectra.forecasting import DENSITY_LEVELS
from groundstation.spectra.generators import reconstruct
from groundstation.spectra.history import DamageRule, LoadHistory, count_cycles
from groundstation.spectra.levels import LevelCounts, exponent_for
from groundstation.spectra.reading import read_history
from groundstation.spectra.sequence_files import MOST_LOADS, write_loads
from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.manifest import read_curve
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.shell.settings import Section, read_settings
from onboard.version import VERSION


@dataclass(frozen=True)
class PhaseResult:
    measured_seconds: float
    cycles_per_flight: float
    #: Over all the generated flights.
    extrapolation: Extrapolation


@dataclass(frozen=True)
class VibrationResult(Result):
    #: The damage from vibration over that from the basic cycles; None if those do none.
    vibration_factor: float | None
    damage_per_flight: float
    basic_damage_per_flight: float
    flights: int
    phases: dict[str, PhaseResult]
    warnings: tuple[str, ...]
    records: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        shown = ["extrapolation.damage_extrapolated", "extrapolation.damage_scaled"]
        headline = {"vibration factor": self.vibration_factor}
        return View("phase", self.phases.items(), shown, "damage", headline)


@dataclass(frozen=True)
class _Phase:
    history: LoadHistory
    density: Density
    #: The cycles without each record's largest; and a typical phase over all those measured.
    measured: Floats
    times: float
    #: Each record's lowest and highest load.
    envelopes: Floats
    basic: Floats
    #: Whether the load begins and ends near its highest.
    dips: bool

    def fly(self, rng: np.random.Generator) -> Floats:
        drawn, step = self.density.draw(self.times, rng), self.density.matrix.step
        low, high = rng.choice(self.envelopes)
        if len(drawn.counts):
            low = min(low, (drawn.cells[:, 0].min() + 0.4) * step)
            high = max(high, (drawn.cells[:, 1].max() + 0.6) * step)
        return reconstruct(
            drawn, np.array([high, low, high] if self.dips else [low, high, low]), rng
        )


def vibration_factor(
    study: str | PathLike[str], out: str | PathLike[str] | None = None, *, seed: int = 0
) -> VibrationResult:
    """How many times the damage of a flight grows when its vibration is counted.

    Args:
        study: The TOML file that names each phase's records and its length in seconds.
        out: A file for the generated flights: an AFGROW spectrum, turning points or CSV.
        seed: Of the random draws. The same seed gives the same result.

    Examples:
        >>> vibration_factor("vibration/study.toml").vibration_factor > 1
        True
    """
    path, rng = Path(study), np.random.default_rng(seed)
    section = read_settings(path)
    count, rest = section.integer("flights", 100, at_least=1), section.number("rest", None)
    rule = DamageRule(DamageLaw(read_curve(section.section("sn"))))
    entries = section.section("phases").sections()
    if not entries:
        raise section.error("phases", "needs at least one table [phases.NAME]")
    files = {name: _files(entry, path.parent) for name, entry in entries.items()}
    written = out and destination(out, [path, *(file for own in files.values() for file in own)])
    _require_one_unit(section, [file for own in files.values() for file in own])
    phases = {name: _phase(section, entry, files[name]) for name, entry in entries.items()}
    section.finish()
    cycles = {name: float(p.times * p.measured[:, 2].sum()) + 1 for name, p in phases.items()}
    if 2 * count * sum(cycles.values()) > MOST_LOADS:
        raise section.error("flights", f"so many would have more than {MOST_LOADS // 2:,} cycles")
    ground = np.array([] if rest is None else [rest])
    flights = [
        np.concatenate([ground, *(p.fly(rng) for p in phases.values())]) for _ in range(count)
    ]
    total = rule.total(count_cycles(np.concatenate(flights), "repeating")) / count
    basic_flight = np.concatenate([ground, *(phase.basic for phase in phases.values())])
    basic = rule.total(count_cycles(basic_flight, "repeating"))
    if total < basic * (1 - 1e-9):
        raise InputError(f"{path}: the `basic` cycles do more damage than the measured flights")
    records = identities(record for phase in phases.values() for record in phase.history.records)
    notes = write_loads(Path(written), flights, records) if written else ()
    results = {
        name: PhaseResult(
            3600 * (phase.history.hours or 0),
            cycles[name],
            extrapolate(phase.density, phase.measured, count * phase.times, rule),
        )
        for name, phase in phases.items()
    }
    warnings = [text for phase in phases.values() for text in phase.history.warnings]
    warnings += notes
    warnings += [f"{n}: {text}" for n, r in results.items() for text in r.extrapolation.warnings]
    warnings += ["the basic cycles do no damage, so there is no factor"] * (not basic)
    factor = total / basic - 1 if basic else None
    return VibrationResult(factor, total, basic, count, results, tuple(warnings), records, seed)


def _files(entry: Section, folder: Path) -> list[Path]:
    names = entry.texts("files")
    if not names:
        raise entry.error("files", "must name at least one file")
    return [folder / name for name in names]


def _require_one_unit(study: Section, files: list[Path]) -> None:
    """`stress_per_load` is for one unit, and the order of the files must not choose it."""
    if study.text("load_unit", ""):
        return
    units = {read_history([file], study.text("column", None)).unit: file for file in files}
    units.pop("", None)
    for (unit, file), (other, other_file) in pairwise(units.items()):
        if conversion(unit, other) != SAME:
            cause = f"is needed: {file.name} is in {unit}, and {other_file.name} in {other}"
            raise study.error("load_unit", cause)


def _phase(study: Section, entry: Section, files: list[Path]) -> _Phase:
    rate, scale = study.number("rate_hz", above=0), study.number("stress_per_load", 1.0, above=0)
    history = read_history(
        files, study.text("column", None), rate_hz=rate, unit=study.text("load_unit", "")
    )
    if not history.hours:
        raise entry.error("files", "must be sampled loads, not counted cycles")
    signals = [scale * record.values for record in history.records]
    small, gate = [], study.number("gate", 0.0, at_least=0)
    for path, signal in zip(files, signals, strict=False):
        cycles = count_cycles(signal, "repeating", gate)
        if len(cycles) < 2:
            raise InputError(f"{path}: has no vibration above the gate")
        small.append(np.delete(cycles, np.abs(cycles[:, 1] - cycles[:, 0]).argmax(), axis=0))
    measured, envelopes = np.concatenate(small), np.array([(s.min(), s.max()) for s in signals])
    low, high = envelopes.min(), envelopes.max()
    room = LIMIT_MARGIN * (high - low)
    limits = entry.numbers("limits", (low - room, high + room))
    if len(limits) != 2 or not limits[0] <= low < high <= limits[1]:
        raise entry.error("limits", f"needs two stresses around the measured {low:g} to {high:g}")
    density = fit_density(
        LevelCounts.of(measured, exponent_for(low, high, DENSITY_LEVELS)),
        (limits[0], limits[1]),
        study.flag("adaptive", False),
        entry.number("bandwidth", None, above=0),
    )
    window = max(round(rate * study.number("basic_seconds", 1.0, above=0)), 1)
    slow = [uniform_filter1d(signal, min(window, len(signal))) for signal in signals]
    lowest, highest = np.mean([(s.min(), s.max()) for s in slow], axis=0)
    dips = bool(np.mean([s[[0, -1]] for s in slow]) > (lowest + 3 * highest) / 4)
    near, far = (highest, lowest) if dips else (lowest, highest)
    basic = np.array(entry.numbers("basic", (near, far, near)))
    times = entry.number("seconds", above=0) / 3600 / history.hours
    return _Phase(history, density, measured, times, envelopes, basic, dips)
