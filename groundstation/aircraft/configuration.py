"""The aircraft configuration: what is recorded, which parts are monitored, and how strong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from groundstation.aircraft.life_file import StoredLife, read_lives
from groundstation.recordings import Flight, read_flight
from groundstation.recordings.formats.arinc717 import read_layout
from groundstation.recordings.memory import InMemory, Recording, recording
from groundstation.recordings.reading import Reading, read_reading
from groundstation.recordings.table import open_table
from groundstation.strength import Strength
from groundstation.strength.configuration import (
    ABOVE_THE_CURVE,
    fit_cautions,
    parse_strength,
    resolve_files,
)
from kernels.curves import SNCurve
from onboard.checks import SensorCheck, read_checks
from onboard.download import is_download
from onboard.exceedances import Limit, read_limits
from onboard.manifest import read_curve, read_life_limits
from onboard.shell.errors import InputError
from onboard.shell.settings import Section, read_settings
from onboard.shell.text import fold
from onboard.signals import Signals, read_by_parameter, read_signals

DESIGN_RATE = "design_damage_per_hour"
#: The defaults of [training].
FOLDS, STEPS = 6, 3000


@dataclass(frozen=True)
class ComponentSettings:
    name: str
    load: str
    unit: str
    design_damage_per_hour: float
    curve: SNCurve
    strength: Strength
    strength_factor: float
    #: Standard deviation, as a share of the load, by which aircraft differ beyond their sensors.
    aircraft_scatter: float
    #: What its fatigue tests and their method do not support.
    cautions: tuple[str, ...]
    #: The load with the rotor stopped. None joins one flight to the next.
    rest_load: float | None = None
    #: The most hours, starts and landings of one part, where there are such limits.
    life_limits: dict[str, float] = field(default_factory=dict)
    #: Whether `sn` has the key `symmetric`, true or false.
    symmetric_given: bool = False


@dataclass(frozen=True)
class TrainingSettings:
    folds: int
    hidden: int
    #: The share of the scaled features' variance that PCA keeps.
    variance_kept: float
    #: Gradient steps for each load network.
    steps: int


@dataclass(frozen=True)
class Aircraft:
    signals: Signals
    time: str
    reading: Reading
    #: How far another aircraft's sensor or rigging may be off, either way, by parameter.
    tolerances: Mapping[str, float]
    checks: Mapping[str, SensorCheck]
    failure_probability: float
    confidence: float
    components: tuple[ComponentSettings, ...]
    training: TrainingSettings
    #: The configuration as the bundle keeps it: as written, with numbers in place of files.
    document: Mapping[str, Any]
    #: By parameter: the values that are an exceedance.
    limits: dict[str, Limit] = field(default_factory=dict)

    def read_flight(
        self, path: Recording | InMemory, with_loads: bool, label: str | None = None
    ) -> Flight:
        if isinstance(path := recording(path), Path):
            _require_recording(path)
        loads: Sequence[str] = list(dict.fromkeys(c.load for c in self.components))
        return read_flight(
            path, self.signals, self.time, loads if with_loads else (), self.reading, label
        )

    def has_column(self, path: Path, name: str) -> bool:
        _require_recording(path)
        reading = self.reading
        return name in open_table(path, reading.spellings(self.time), reading.sheet, reading.layout)

    def read_as_measured(self, path: Path) -> Flight:
        """With those of the loads that the file has."""
        _require_recording(path)
        reading = self.reading
        table = open_table(path, reading.spellings(self.time), reading.sheet, reading.layout)
        loads = {c.load for c in self.components if reading.column(table, c.load) in table}
        return read_flight(path, self.signals, self.time, sorted(loads), reading)


def _require_recording(path: Path) -> None:
    if path.is_file() and is_download(path):
        raise InputError(f"{path}: is a download, and a recording is needed here")


def read_aircraft(path: str | PathLike[str], design_rates: bool = True) -> Aircraft:
    """Read a configuration, and the fatigue tests, priors and life files that it points at.

    Without `design_rates`, which are yet to be worked out, each of them is 1.
    """
    written, folder = read_settings(Path(path)), Path(path).parent
    components = written.section("components", required=False)
    resolved, lives = {}, {}
    for name, entry in components.data.items():
        if isinstance(entry, Mapping):
            section = components.section(name)
            resolved[name] = resolve_files(section, folder)
            given = [key for key in entry if fold(key) == DESIGN_RATE] or [DESIGN_RATE]
            if not design_rates:
                resolved[name][given[0]] = 1.0
            elif isinstance(entry.get(given[0]), str):
                lives[name.strip()] = section, _stored_life(section, name.strip(), folder)
                resolved[name][given[0]] = lives[name.strip()][1].design_damage_per_hour
    document = {
        key: {**value, **resolved} if value is components.data else value
        for key, value in written.data.items()
    }
    files = written.section("recordings", required=False)
    if "layout" in files:
        layout = read_layout(Path(path).parent / files.text("layout"))
        kept = {key: value for key, value in files.data.items() if fold(key) != "layout"}
        document = {
            k: kept | {"layout": layout} if v is files.data else v for k, v in document.items()
        }
    aircraft = parse_aircraft(Section(document, written.source))
    for component in aircraft.components:
        if component.name in lives:
            section, life = lives[component.name]
            if not life.holds_for(component.curve, component.strength_factor):
                cause = "that file is for another working curve; run `rotorlife life` again"
                raise section.error(DESIGN_RATE, cause)
    return aircraft


def _stored_life(section: Section, name: str, folder: Path) -> StoredLife:
    path = folder / section.text(DESIGN_RATE)
    if not path.is_file():
        cause = f"must be a number, or a file from `rotorlife life --out`; there is no {path}"
        raise section.error(DESIGN_RATE, cause)
    life = read_lives(path).get(name)
    if life is None or not life.design_damage_per_hour:
        raise section.error(DESIGN_RATE, f"{path} has no damage for {name}; give a number")
    return life


def parse_aircraft(section: Section) -> Aircraft:
    recorded = section.section("signals")
    signals = read_signals(recorded)
    reliability = section.section("reliability", required=False)
    probability = reliability.number("failure_probability", 1e-6, at_least=1e-12, below=0.5)
    confidence = reliability.number("confidence", 0.95, at_least=0.5, at_most=0.999)
    training = section.section("training", required=False)
    components = tuple(
        _component(name, entry, signals, probability, confidence)
        for name, entry in section.section("components").sections().items()
    )
    if not components:
        raise section.error("components", "needs at least one table [components.NAME]")
    time, units = recorded.text("time", "time"), {c.load: c.unit for c in components}
    if any(c.unit != units[c.load] for c in components):
        raise section.error("components", "two of them give one load different units")
    aircraft = Aircraft(
        signals=signals,
        time=time,
        reading=read_reading(section, [time, *signals.parameters, *units], units | {time: "s"}),
        tolerances=read_by_parameter(
            recorded.section("tolerances", required=False), signals.parameters
        ),
        checks=read_checks(recorded.section("checks", required=False), signals),
        failure_probability=probability,
        confidence=confidence,
        components=components,
        training=TrainingSettings(
            folds=training.integer("folds", FOLDS, at_least=2, at_most=64),
            hidden=training.integer("hidden", 32, at_least=2, at_most=512),
            variance_kept=training.number("variance_kept", 0.999999, above=0, below=1),
            steps=training.integer("steps", STEPS, at_least=100),
        ),
        document=section.data,
        limits=read_limits(recorded.section("limits", required=False), signals),
    )
    section.finish()
    return aircraft


def _component(
    name: str, section: Section, signals: Signals, probability: float, confidence: float
) -> ComponentSettings:
    load = section.text("load")
    if load.casefold() in map(str.casefold, signals.parameters):
        raise section.error("load", f"{load!r} is also a parameter: the models would read it off")
    strength = parse_strength(section)
    try:
        factor = strength.factor(probability, confidence)
    except InputError as error:
        raise section.error("strength", str(error)) from None
    if factor > 1:
        raise section.error("strength", f"{ABOVE_THE_CURVE}, by {factor:.3g} times")
    return ComponentSettings(
        name=name,
        load=load,
        unit=section.text("unit", ""),
        cautions=(*strength.confidence_cautions(probability, confidence), *fit_cautions(section)),
        design_damage_per_hour=section.number(DESIGN_RATE, above=0),
        curve=read_curve(section.section("sn")),
        symmetric_given="symmetric" in section.section("sn"),
        strength=strength,
        strength_factor=factor,
        aircraft_scatter=section.number("aircraft_scatter", 0.0, at_least=0, at_most=0.5),
        rest_load=section.number("rest_load", None),
        life_limits=read_life_limits(section, "limit_"),
    )
