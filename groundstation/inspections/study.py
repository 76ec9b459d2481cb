"""A study file, its findings and its loads."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.fleet.loads import part_loads
from groundstation.fleet.opening import open_database
from groundstation.inspections.hierarchy import PARAMETERS, Corrosion, FleetPrior
from groundstation.recordings.table import Table, read_table
from kernels import rainflow
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.settings import Section, read_settings

#: Monitored amplitudes are rounded to steps of this share, which keeps a spectrum short.
AMPLITUDE_STEP = 0.004


@dataclass(frozen=True, eq=False)
class Spectrum:
    amplitudes: Floats
    cycles_per_hour: Floats


@dataclass(frozen=True)
class Finding:
    """All inspections of one part."""

    spectrum: Spectrum
    #: When it was last seen without a crack, and first seen with one.
    sound_hours: float
    cracked_hours: float | None
    #: The deepest pit, and the times between which corrosion began.
    corrosion_mm: float
    onset_hours: tuple[float, float]


@dataclass(frozen=True)
class Study:
    prior: FleetPrior
    corrosion: Corrosion | None
    findings: dict[str, Finding]
    horizons: tuple[float, ...]
    #: The SHA-256 of each file that was read.
    files: dict[Path, str]
    warnings: tuple[str, ...]


def read_study(path: Path) -> Study:
    section = read_settings(path)
    prior, loads = _prior(section.section("sn")), section.section("loads")
    names = Corrosion.__match_args__ if "corrosion" in section else ()
    values = [section.section("corrosion").number(name, above=0) for name in names]
    horizons = section.numbers("within_hours", (100.0, 500.0, 1000.0))
    if not horizons or min(horizons) <= 0:
        raise section.error("within_hours", "needs hours above 0")
    scale, ultimate = (
        loads.number("stress_per_load", 1.0, above=0),
        loads.number("ultimate", None, above=0),
    )
    listed, fleet = (
        path.parent / loads.text(key) if key in loads else None for key in ("spectrum", "fleet")
    )
    listed_scale = loads.number("stress_per_amplitude", 1.0, above=0)
    unit = loads.text("amplitude_unit", "")
    if not (listed or fleet):
        raise loads.error("spectrum", "missing: give a spectrum, a fleet file, or both")
    table = read_table(path.parent / section.text("findings"), ["part", "hours", "crack"])
    section.finish()
    files = {path: hashlib.sha256(path.read_bytes()).hexdigest(), Path(table.source): table.sha256}
    spectrum = None
    if listed:
        levels = read_table(listed, ["amplitude", "cycles_per_hour"])
        files[listed] = levels.sha256
        # Under that name, these say what is counted and are no other unit.
        rate = "" if levels.unit("cycles_per_hour").lower() in ("cycles", "n") else "1/h"
        amplitudes, cycles = (
            _from_zero(levels, "amplitude", unit),
            _from_zero(levels, "cycles_per_hour", rate),
        )
        if not (amplitudes * cycles).any():
            raise InputError(f"{listed}: has no cycles")
        spectrum = Spectrum(listed_scale * amplitudes, cycles)
    rows, warnings = _rows_by_part(table), []
    hours = _from_zero(table, "hours", "h")
    spectra = dict.fromkeys(rows, spectrum)
    if fleet:
        with open_database(fleet) as database:
            digest = hashlib.sha256(database.setting("bundle").encode())
            for name, own in rows.items():
                flights = list(part_loads(database, name))
                digest.update("".join(flight.sha256 for flight in flights).encode())
                if flown := sum(flight.hours for flight in flights):
                    signal = scale * np.concatenate([flight.turning_points for flight in flights])
                    age = max(hours[own].max(), flown)
                    spectra[name] = _monitored(signal, flown, age, spectrum, ultimate)
                    if not spectrum and flown < age / 10:
                        warnings.append(f"{name}: {flown:.3g} monitored hours stand for {age:g}")
        files[fleet] = digest.hexdigest()
    depths = _depths(table, bool(values))
    cracks = table.answers("crack")
    findings = {}
    for name, own in rows.items():
        if (found := spectra[name]) is None:
            raise InputError(f"{fleet}: {name} has no monitored flights; give a spectrum too")
        findings[name] = _finding(table, own, found, hours[own], cracks[own], depths[own])
    corrosion = Corrosion(*values) if values else None
    return Study(prior, corrosion, findings, tuple(sorted(set(horizons))), files, tuple(warnings))


def _prior(section: Section) -> FleetPrior:
    mean, rows = section.section("mean"), section.section("covariance")
    listed = [rows.numbers(name) for name in PARAMETERS]
    if any(len(row) != 3 for row in listed):
        raise section.error("covariance", "each row needs three numbers")
    covariance = np.array(listed)
    if not np.allclose(covariance, covariance.T) or np.linalg.eigvalsh(covariance)[0] <= 0:
        raise section.error("covariance", "must be symmetric and positive definite")
    return FleetPrior(
        np.array([mean.number(name, above=0 if name == "gamma" else None) for name in PARAMETERS]),
        np.full(3, section.number("mean_variance", above=0)),
        covariance,
        section.number("freedom", at_least=3),
        section.number("cycles_unit", above=0),
    )


def _from_zero(table: Table, name: str, unit: str) -> Floats:
    values = table.numbers(name, unit)
    if len(bad := np.flatnonzero(~(values >= 0) | np.isinf(values))):
        raise table.error(int(bad[0]), name, "needs a number from 0 up")
    return values


def _depths(table: Table, modelled: bool) -> Floats:
    if not modelled and "corrosion_mm" not in table:
        return np.zeros(len(table))
    depths = _from_zero(table, "corrosion_mm", "mm")
    if depths.any() and not modelled:
        raise table.error(int(depths.argmax()), "corrosion_mm", "the study has no [corrosion]")
    return depths


def _rows_by_part(table: Table) -> dict[str, list[int]]:
    rows, spellings = defaultdict(list), dict[str, str]()
    for row, name in enumerate(table.texts("part")):
        if not name:
            raise table.error(row, "part", "is empty")
        rows[spellings.setdefault(name.casefold(), name)].append(row)
    return rows


def _finding(
    table: Table,
    rows: list[int],
    spectrum: Spectrum,
    hours: Floats,
    cracks: NDArray[np.bool_],
    depths: Floats,
) -> Finding:
    sound = float(hours[~cracks].max(initial=0))
    cracked = float(hours[cracks].min()) if cracks.any() else None
    if cracked is not None and cracked <= sound:
        cause = f"a crack at {cracked:g} h, but the part was sound at {sound:g} h"
        raise table.error(rows[int(cracks.argmax())], "crack", cause)
    # What was seen after the crack has no part in it.
    depths = np.where(hours <= (cracked or sound), depths, 0)
    seen = float(hours[depths > 0].min()) if depths.any() else 0.0
    clean = float(hours[hours < seen].max(initial=0))
    return Finding(spectrum, sound, cracked, float(depths.max()), (clean, seen))


def _monitored(
    stresses: Floats, hours: float, age: float, listed: Spectrum | None, ultimate: float | None
) -> Spectrum:
    """The hours that were not monitored get the listed spectrum, or else the part's own."""
    ranges, means, counts = rainflow(stresses).T
    amplitudes = ranges / 2
    if ultimate:  # Goodman
        amplitudes /= np.maximum(1 - means.clip(0) / ultimate, 1e-3)
    steps, level = np.unique(np.rint(np.log(amplitudes) / AMPLITUDE_STEP), return_inverse=True)
    levels, cycles = np.exp(steps * AMPLITUDE_STEP), np.bincount(level, counts)
    if listed is None:
        return Spectrum(levels, cycles / hours)
    rest = listed.cycles_per_hour * (1 - hours / age)
    return Spectrum(np.r_[levels, listed.amplitudes], np.r_[cycles / age, rest])
