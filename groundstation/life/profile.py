"""The design mission profile: what is flown, for how long, and in which order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundstation.aircraft.configuration import Aircraft, read_aircraft
from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.regimes.recognisers import Condition, Rules
from onboard.shell.errors import suggestion
from onboard.shell.settings import Section, read_settings
from onboard.shell.text import fold
from onboard.signals import parameter_named

#: Printed profiles are rounded, so their shares may miss the whole by this much.
ROUNDING = 0.005
METHODS = ("analytical", "simulation")


@dataclass(frozen=True)
class Regime:
    name: str
    share: float
    #: What the survey calls it.
    labels: tuple[str, ...]
    #: By which service flying is recognised as this regime; None if it never is.
    conditions: tuple[Condition, ...] | None


@dataclass(frozen=True)
class Configuration:
    """A weight, centre of gravity or altitude band."""

    name: str
    share: float
    #: Patterns for the file names of its survey flights.
    flights: tuple[str, ...]


@dataclass(frozen=True)
class FlightSequence:
    """A ground-air-ground sequence, as indices of regimes."""

    per_hour: float
    regimes: tuple[int, ...]


@dataclass(frozen=True)
class Fallback:
    """The reliability that must remain at the cap if monitoring fails entirely."""

    failure_probability: float
    confidence: float
    method: str


@dataclass(frozen=True)
class Profile:
    path: Path
    #: The profile and the aircraft's configuration.
    files: tuple[FlightIdentity, ...]
    aircraft: Aircraft
    label_column: str
    regimes: tuple[Regime, ...]
    configurations: tuple[Configuration, ...]
    sequences: tuple[FlightSequence, ...]
    #: The load between flights, by component.
    rest: Mapping[str, float]
    fallback: Fallback
    #: Whether the simulation draws a manoeuvre's loads anew for each flight, or once a life.
    per_flight: bool

    @property
    def rules(self) -> Rules:
        return Rules(tuple(regime.conditions for regime in self.regimes))

    @property
    def has_rules(self) -> bool:
        return any(regime.conditions is not None for regime in self.regimes)


def read_profile(path: Path) -> Profile:
    section = read_settings(path)
    aircraft = read_aircraft(path.parent / section.text("aircraft"), design_rates=False)
    entries = section.section("regimes").sections()
    regimes = tuple(
        Regime(name, share, entry.texts("labels", (name,)), _conditions(entry, aircraft))
        for (name, entry), share in zip(
            entries.items(), _shares(section, "regimes", entries), strict=True
        )
    )
    entries = section.section("configurations", required=False).sections()
    shares = _shares(section, "configurations", entries) if entries else []
    configurations = tuple(
        Configuration(name, share, entry.texts("flights"))
        for (name, entry), share in zip(entries.items(), shares, strict=True)
    )
    sequences = tuple(_sequence(entry, regimes) for entry in section.array("sequences"))
    if not sequences:
        raise section.error("sequences", "needs at least one ground-air-ground [[sequences]]")
    rest, fallback = (section.section(key, required=False) for key in ("rest", "fallback"))
    relaxed = min(100 * aircraft.failure_probability, 0.1)
    profile = Profile(
        path=path,
        files=(file_identity(path), file_identity(path.parent / section.text("aircraft"))),
        aircraft=aircraft,
        label_column=section.text("label_column", "manoeuvre"),
        regimes=regimes,
        configurations=configurations or (Configuration("all", 1.0, ("*",)),),
        sequences=sequences,
        rest=_rest_loads(rest, aircraft),
        fallback=Fallback(
            fallback.number("failure_probability", relaxed, at_least=1e-12, at_most=0.1),
            fallback.number("confidence", aircraft.confidence, at_least=0.5, at_most=0.999),
            fallback.choice("method", METHODS, "simulation"),
        ),
        per_flight=section.choice("loads_vary", ("per_life", "per_flight"), "per_life")
        != "per_life",
    )
    section.finish()
    return profile


def _rest_loads(section: Section, aircraft: Aircraft) -> dict[str, float]:
    """By default the configuration's, which the monitor counts with."""
    loads = {}
    for component in aircraft.components:
        load = section.number(component.name, component.rest_load)
        if component.rest_load not in (None, load):
            cause = f"is {load:g}, but the component's rest_load is {component.rest_load:g}"
            raise section.error(component.name, f"{cause}; give it in one place")
        if load is not None:
            loads[component.name] = load
    return loads


def _shares(section: Section, key: str, entries: Mapping[str, Section]) -> list[float]:
    shares = [entry.number("percent", at_least=0, at_most=100) / 100 for entry in entries.values()]
    if abs(sum(shares) - 1) > ROUNDING:
        raise section.error(key, f"their percent add up to {100 * sum(shares):g}, not to 100")
    return [share / sum(shares) for share in shares]


def _conditions(regime: Section, aircraft: Aircraft) -> tuple[Condition, ...] | None:
    if "when" not in regime:
        return None
    when, parameters, conditions = regime.section("when"), aircraft.signals.parameters, []
    for key, limits in when.sections().items():
        condition = Condition(
            parameters.index(parameter_named(when, key, parameters)),
            limits.flag("magnitude", False),
            limits.number("above", -math.inf),
            limits.number("below", math.inf),
        )
        if condition.above >= condition.below:
            raise limits.error("above", "must be less than below")
        conditions.append(condition)
    return tuple(conditions)


def _sequence(section: Section, regimes: Sequence[Regime]) -> FlightSequence:
    known = {fold(regime.name): index for index, regime in enumerate(regimes)}
    names = section.texts("regimes")
    for name in names:
        if fold(name) not in known:
            hint = suggestion(name, (regime.name for regime in regimes))
            raise section.error("regimes", f"no regime {name!r}{hint}")
    if not names:
        raise section.error("regimes", "must name at least one regime")
    order = tuple(known[fold(name)] for name in names)
    return FlightSequence(section.number("per_hour", above=0), order)
