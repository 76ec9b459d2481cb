"""Scenarios: faults, and what is expected of the monitor under them. docs/rig.md has the format."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hil.rig.faults import KINDS, SENSOR_KINDS, Effect, Stretch
from hil.rig.reference import Reference
from hil.rig.timing import Timing, read_timing
from hil.rig.transmission import Transmission
from onboard.events import Event, Fault
from onboard.shell.errors import InputError, suggestion
from onboard.shell.settings import Section, read_settings

#: A file, the name of a standard scenario, or the tables of a file as a dict.
Source: TypeAlias = str | PathLike[str] | Mapping[str, Any]
EACH, MOST_INFLUENTIAL = "each", "most influential"


@dataclass(frozen=True)
class Injection:
    effect: Effect
    timing: Timing
    parameter: str | None


@dataclass(frozen=True)
class Expectations:
    events: tuple[str, ...]
    no_events: tuple[str, ...]
    faults: tuple[str, ...]
    no_faults: tuple[str, ...]
    #: Of onboard damage to measured damage, and to the figure without faults.
    max_ratio: float | None
    max_ratio_to_ground: float | None


@dataclass(frozen=True)
class Scenario:
    name: str
    injections: tuple[Injection, ...]
    expect: Expectations
    #: Whether the aircraft sends its flight time between flights.
    flight_time: bool

    def transmissions(self, reference: Reference, seed: int) -> list[Transmission]:
        signals, lines = reference.signals, []
        for number, flight in enumerate(reference.flights, 1):
            lines.append(line := Transmission(flight.parameters, signals.rate_hz))
            for place, injection in enumerate(self.injections):
                # A stream each, so that adding a fault or a flight leaves the others as they were.
                random = np.random.default_rng([seed, number, place])
                name = injection.parameter
                column = signals.parameters.index(name) if name else 0
                width = reference.ranges[name] if name else 0.0
                before = line.checksum()
                for messages in injection.timing.stretches(reference, number, random):
                    injection.effect(Stretch(line, messages, random, column, width))
                if line.checksum() != before:
                    line.struck.add(place)
        return lines


def standard_scenarios() -> dict[str, Path]:
    files = Path(__file__).with_name("standard").glob("*.toml")
    return dict(sorted((path.stem, path) for path in files))


def read_scenarios(source: Source, reference: Reference) -> list[Scenario]:
    """One scenario, or with `parameter = "each"` one for each parameter."""
    if isinstance(source, Mapping):
        section, name = Section(source, "scenario"), "scenario"
    else:
        path = _find(source)
        section, name = read_settings(path), path.stem
    section.text("description", "")
    scenario = Scenario(
        name=section.text("name", name) or name,
        injections=tuple(_read_injection(entry, reference) for entry in section.array("fault")),
        expect=_read_expectations(section.section("expect", required=False)),
        flight_time=section.flag("flight_time", False),
    )
    section.finish()
    chosen = {injection.parameter for injection in scenario.injections}
    chosen -= set(reference.signals.parameters)
    if MOST_INFLUENTIAL in chosen:
        scenario = _choose(scenario, MOST_INFLUENTIAL, reference.most_influential)
    if EACH in chosen:
        return [_choose(scenario, EACH, name) for name in reference.signals.parameters]
    return [scenario]


def _find(source: str | PathLike[str]) -> Path:
    path, standard = Path(source), standard_scenarios()
    if isinstance(source, str) and source in standard and not path.is_file():
        return standard[source]
    if not path.exists():
        raise InputError(
            f"{path}: neither a file nor a standard scenario{suggestion(str(path), standard)}"
        )
    return path


def _choose(scenario: Scenario, word: str, parameter: str) -> Scenario:
    injections = tuple(
        replace(entry, parameter=parameter) if entry.parameter == word else entry
        for entry in scenario.injections
    )
    return replace(scenario, name=f"{scenario.name}[{parameter}]", injections=injections)


def _read_injection(section: Section, reference: Reference) -> Injection:
    kind = section.choice("kind", KINDS)
    choices = (EACH, MOST_INFLUENTIAL, *reference.signals.parameters)
    parameter = section.choice("parameter", choices) if kind in SENSOR_KINDS else None
    return Injection(KINDS[kind](section), read_timing(section, reference), parameter)


def _read_expectations(section: Section) -> Expectations:
    def names(key: str, known: Iterable[str]) -> tuple[str, ...]:
        given, known = tuple(name.lower() for name in section.texts(key, ())), list(known)
        for name in given:
            if name not in known:
                raise section.error(key, f"{name!r} is not known{suggestion(name, known)}")
        return given

    events, faults = [event.value for event in Event], [fault.label for fault in Fault]
    return Expectations(
        events=names("events", events),
        no_events=names("no_events", events),
        faults=names("faults", faults),
        no_faults=names("no_faults", faults),
        max_ratio=section.number("max_ratio", None, above=0),
        max_ratio_to_ground=section.number("max_ratio_to_ground", None, above=0),
    )
