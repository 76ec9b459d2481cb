"""Service life limits of every component, and what remains of them without monitoring."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.aircraft.life_file import StoredLife, curve_record, write_lives
from groundstation.aircraft.provenance import FlightIdentity, identities, require_unread
from groundstation.aircraft.signs import sign_warnings
from groundstation.life.curves import LifeCurve, analytical_curve, scores_down_to
from groundstation.life.profile import Profile, read_profile
from groundstation.life.recognition import fit_catalogue
from groundstation.life.scatter import LEAST_TESTS, fit_scatter
from groundstation.life.simulation import bootstrap
from groundstation.life.survey import Surveyed, read_survey, survey_component, unused_labels
from groundstation.life.usage import Usage, actual_usage
from groundstation.models.gauges import coverage_faults, screen_gauges
from groundstation.pldm.target import Target
from groundstation.results import Result, View
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.version import VERSION

#: Of the design life: where the reliability without monitoring is given.
MULTIPLES = (1, 1.5, 2, 3, 5, 10)
#: A longer life, if it is not unlimited, more likely comes from a wrong unit.
ABSURD_HOURS = 1e12


@dataclass(frozen=True)
class Limit:
    """By one method. Hours are infinite if the part takes no damage."""

    hours: float
    #: Relative, of the simulation itself.
    standard_error: float
    #: Where the next flight hour is as likely to fail as was asked for; None if nothing was.
    hours_per_flight_hour: float | None
    #: Under design usage and with no monitoring, by multiple of the analytical limit.
    failure_probability_at: dict[float, float]
    #: The life at the profile's fallback reliability.
    fallback_hours: float
    #: Failure probabilities, each with its life.
    curve: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class RegimeDamage:
    regime: str
    configuration: str
    tests: int
    share: float
    damage_per_hour: float


@dataclass(frozen=True)
class ComponentLife:
    design_damage_per_hour: float
    #: The part of it that the ground-air-ground sequences do.
    sequence_damage_per_hour: float
    regimes: tuple[RegimeDamage, ...]
    analytical: Limit
    simulation: Limit | None
    #: None if the simulation that it rests on was left out.
    cap_hours: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class LifeProvenance:
    files: tuple[FlightIdentity, ...]
    flights: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION


@dataclass(frozen=True)
class ServiceLife(Result):
    components: dict[str, ComponentLife]
    failure_probability: float
    #: The least that any component's strength method gives.
    confidence: float
    #: The profile's time shares, and those that were flown.
    profile: dict[str, float]
    usage: dict[str, Usage]
    warnings: tuple[str, ...]
    provenance: LifeProvenance

    def _view(self) -> View:
        shown = ["analytical.hours", "simulation.hours", "cap_hours"]
        return View("component", self.components.items(), shown, "flight hours")


def service_life(
    profile: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
    out: str | PathLike[str] | None = None,
    *,
    usage: Iterable[str | PathLike[str]] = (),
    rules: bool = False,
    simulation: bool = True,
    per_flight_hour: float | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> ServiceLife:
    """The classic service life limits, from a design mission profile and a load survey.

    Args:
        profile: The profile's TOML file.
        flights: The survey's files, with measured loads and a column of manoeuvres.
        out: A life file to write, with the design damage rates and the caps on life extension.
        usage: Service recordings, downloads or fleet files to set beside the profile.
        rules: Recognise their regimes by the profile's rules, not from the survey's labels.
        simulation: Also simulate the limit, with the scatter of loads and of strength.
        per_flight_hour: Also give the hours at which the next flight hour has this probability
            of failure.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text at each step.

    Returns:
        Each component's limits in flight hours, and its damage an hour by regime.

    Examples:
        >>> survey = [f"classic-life/survey-{number}.csv" for number in range(1, 5)]
        >>> life = service_life("classic-life/profile.toml", survey, simulation=False)
        >>> life.components["link"].analytical.hours > 100
        True
    """
    design, paths, service = (
        read_profile(Path(profile)),
        *([*map(Path, f)] for f in (flights, usage)),
    )
    if not paths and (out or not service):
        raise InputError("a life needs survey flights")
    if per_flight_hour is not None and not 1e-14 <= per_flight_hour < 1e-2:
        raise InputError("the probability per flight hour must be from 1e-14 to below 0.01")
    path = require_unread(destination(out, [*paths, *service]), design.files) if out else None
    aircraft, components, recogniser = design.aircraft, {}, None
    survey, cautions = screen_gauges(
        read_survey(design, paths), aircraft.signals, aircraft.components
    )
    surveyed = {c.name: survey_component(design, survey, c) for c in aircraft.components if survey}
    if service and survey and not rules:
        recogniser = fit_catalogue(design, survey, surveyed, True, seed)[0].recogniser
    usages = actual_usage(design, service, recogniser) if service else {}
    for component in aircraft.components if survey else ():
        progress(f"life of {component.name}")
        components[component.name] = _component_life(
            design, component, surveyed[component.name], simulation, per_flight_hour, seed
        )
    unused = unused_labels(design, survey)
    provenance = LifeProvenance(design.files, identities(survey), seed)
    if path:
        stored = {c.name: _stored(c, components[c.name]) for c in aircraft.components}
        write_lives(path, stored, provenance)
    reliability = aircraft.failure_probability, aircraft.confidence
    confidence = min(c.strength.confidence_given(*reliability) for c in aircraft.components)
    return ServiceLife(
        *(components, aircraft.failure_probability, confidence),
        *({regime.name: regime.share for regime in design.regimes}, usages),
        (f"the profile has no regime for the labels {', '.join(unused)}",) * bool(unused)
        + (*cautions, *coverage_faults(survey, aircraft.signals))
        + tuple(sign_warnings(aircraft.components, survey)),
        provenance,
    )


def _stored(component: ComponentSettings, life: ComponentLife) -> StoredLife:
    cap = life.cap_hours if life.cap_hours and math.isfinite(life.cap_hours) else None
    rate, factor = life.design_damage_per_hour, component.strength_factor
    return StoredLife(rate, cap, factor, curve_record(component.curve))


def _component_life(
    profile: Profile,
    component: ComponentSettings,
    surveyed: Surveyed,
    simulate: bool,
    per_hour: float | None,
    seed: int,
) -> ComponentLife:
    aircraft, fallback, spectrum = profile.aircraft, profile.fallback, surveyed.spectrum
    probability, confidence = aircraft.failure_probability, aircraft.confidence
    factor, strength, warnings = (
        component.strength_factor,
        component.strength,
        [*component.cautions],
    )
    rate = spectrum.analytical_rate(factor)
    design = 1 / rate if rate else math.inf
    scores = scores_down_to(min(probability, fallback.failure_probability, per_hour or 1))

    def limit(at: Callable[[float], LifeCurve], hours: float | None, error: float) -> Limit:
        curve = at(confidence)
        relaxed = curve if fallback.confidence == confidence else at(fallback.confidence)
        return Limit(
            hours or curve.hours(probability),
            error,
            curve.hours_by_hazard(per_hour) if per_hour else None,
            {m: curve.failure_probability(m * design) for m in MULTIPLES if rate},
            relaxed.hours(fallback.failure_probability),
            tuple((p, curve.hours(p)) for p in special.ndtr(scores[::2]).tolist()),
        )

    analytical = limit(lambda c: analytical_curve(spectrum, strength, c, scores), design, 0.0)
    sizes, simulation = np.array([len(tests.hours) for tests in spectrum.tests]), None
    cap = analytical.fallback_hours if fallback.method == "analytical" else None
    if simulate and (few := int((sizes < LEAST_TESTS).sum())):
        outcome = "nothing is simulated" if few == len(sizes) else "the others lend their scatter"
        warnings.append(
            f"{few} of {len(sizes)} manoeuvres have fewer than {LEAST_TESTS} tests: {outcome}"
        )
    if simulate and sizes.max() >= LEAST_TESTS:
        target = Target(strength, probability, confidence)
        found = bootstrap(
            spectrum, fit_scatter(spectrum, factor), target, scores, seed, profile.per_flight
        )
        simulation = limit(found.curve, None, found.error(probability, confidence))
        if cap is None:
            error = found.error(fallback.failure_probability, fallback.confidence)
            cap = simulation.fallback_hours * math.exp(-error)
        if simulation.hours < design / 10 and not profile.per_flight:
            warnings.append(
                "load scatter rules the simulated life: see loads_vary, or split regimes"
            )
    if cap is not None and cap < design:
        warnings.append("the fallback reliability is not met at the design life: no extension")
    if not rate:
        warnings.append("the design usage does no damage: the life is unlimited")
    elif design > ABSURD_HOURS:
        warnings.append("the design usage does almost no damage: check the load's unit")
    rates = spectrum.manoeuvre_rates(factor)
    return ComponentLife(
        design_damage_per_hour=rate,
        sequence_damage_per_hour=spectrum.mean_sequence_rate(factor),
        regimes=tuple(
            RegimeDamage(*name, int(size), float(share), float(inside))
            for name, size, share, inside in zip(
                surveyed.names, sizes, spectrum.shares, rates, strict=True
            )
        ),
        analytical=analytical,
        simulation=simulation,
        cap_hours=None if cap is None else max(cap, design),
        warnings=(*surveyed.warnings, *warnings),
    )
