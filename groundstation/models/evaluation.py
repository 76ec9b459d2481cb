"""How a bundle does on flights with measured loads."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from groundstation.aircraft.provenance import Provenance, provenance_of
from groundstation.models.comparison import (
    Confusion,
    Coverage,
    compare_frames,
    confusion,
    coverage,
    extreme_r2,
)
from groundstation.models.gauges import gauge_faults
from groundstation.models.measured import measured_damage
from groundstation.models.support import FlightSupport, Support, flight_support
from groundstation.models.trained import TrainedModel, load_model
from groundstation.recordings import Flight
from groundstation.recordings.windows import in_windows, spans_overlap
from onboard.account import Damage
from onboard.bundle import Bundle
from onboard.frames import Frames, PredictedFlight, examine_flight
from onboard.monitor import Monitor

#: One flight's shortfall is warned of from this share of all measured damage on. A flight that
#: does next to no damage has a wild ratio that matters to nobody.
NOTABLE_SHORTFALL = 0.01


@dataclass(frozen=True)
class ComponentEvaluation:
    """All damages are on the working curve, over the flights joined in order."""

    r2_max: float
    r2_min: float
    damage_measured: float
    damage_dldm: float
    damage_onboard: float
    onboard_by_source: Damage
    cycles_measured: float
    #: Measured cycles that reach the ultimate strength of the working curve.
    overloads_measured: float
    coverage: Coverage
    confusion: Confusion
    #: Of `damage_onboard`: what rests on loads or flying that the survey never or hardly reached.
    unsupported_share: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FlightDamage:
    damage_measured: float
    damage_onboard: float


@dataclass(frozen=True)
class FlightEvaluation:
    """One flight on its own, where no other flight's charge can hide a shortfall."""

    flight: str
    gap_seconds: float
    #: The parameters that were missing or invalid.
    gap_parameters: tuple[str, ...]
    components: dict[str, FlightDamage]


@dataclass(frozen=True)
class EnvelopeDistance:
    """How far a flight's frames lie from the training envelope's centre; 1 is its edge."""

    flight: str
    share_outside: float
    median: float
    furthest: float


@dataclass(frozen=True)
class Evaluation:
    components: dict[str, ComponentEvaluation]
    envelope: tuple[EnvelopeDistance, ...]
    hours: float
    #: Flights that the bundle was trained on. They make it look better than it is.
    seen_in_training: tuple[str, ...]
    provenance: Provenance
    warnings: tuple[str, ...]
    flights: tuple[FlightEvaluation, ...]


def evaluate(
    bundle: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
    *,
    windows: Sequence[tuple[float, float]] = (),
) -> Evaluation:
    """Run the flights through the code that flies, and compare with their measured loads.

    `windows` are the stretches of each recording to use, in seconds; by default all of it.
    """
    model = load_model(bundle)
    recorded = [model.aircraft.read_flight(path, with_loads=True) for path in flights]
    recorded = in_windows(recorded, windows)
    predicted = [examine_flight(model.bundle, f.parameters, f.start_s > 0) for f in recorded]
    return evaluate_flights(model, recorded, predicted)


def evaluate_flights(
    model: TrainedModel, recorded: Sequence[Flight], predicted: Sequence[PredictedFlight]
) -> Evaluation:
    onboard, manifest = onboard_damage(model.bundle, recorded), model.bundle.manifest
    frames, support, alone = [flight.frames for flight in predicted], Support(manifest), []
    for flight, prediction in zip(recorded, predicted, strict=True):
        support.add(flight.name, found := flight_support(model, prediction), prediction.doubt)
        alone.append(_evaluate_flight(model.bundle, flight, prediction, found))
    components = {
        c.name: _evaluate_component(model, index, recorded, frames, onboard[c.name], support, alone)
        for index, c in enumerate(manifest.components)
    }
    below = [name for name, c in components.items() if c.damage_onboard < c.damage_measured]
    return Evaluation(
        components=components,
        envelope=tuple(map(_distance, recorded, frames)),
        hours=sum(len(f.parameters) for f in recorded) / manifest.signals.rate_hz / 3600,
        seen_in_training=seen_in_training(model.bundle, recorded),
        provenance=provenance_of(model.bundle, recorded),
        warnings=(
            *(f"the onboard figure of {name} is BELOW MEASURED damage" for name in below),
            *gauge_faults(recorded, manifest.signals),
            *support.drift_warnings(),
            *support.notices,
        ),
        flights=tuple(alone),
    )


def _evaluate_flight(
    bundle: Bundle, flight: Flight, predicted: PredictedFlight, support: FlightSupport
) -> FlightEvaluation:
    onboard = onboard_damage(bundle, [flight])
    damages = {
        c.name: FlightDamage(
            measured_damage([flight.loads[c.load]], c.law, c.rest_load).damage,
            onboard[c.name].total,
        )
        for c in bundle.manifest.components
    }
    seconds = min(predicted.doubt.gap_seconds, flight.end_s - flight.start_s)
    return FlightEvaluation(flight.name, seconds, tuple(support.failed), damages)


def onboard_damage(bundle: Bundle, flights: Iterable[Flight]) -> dict[str, Damage]:
    """What the aircraft would report after these flights."""
    monitor = Monitor(bundle)
    for flight in flights:
        if flight.start_s:
            monitor.join_flight()
        monitor.feed(flight.parameters)
        monitor.end_flight()
    return monitor.damage


def seen_in_training(bundle: Bundle, flights: Iterable[Flight]) -> tuple[str, ...]:
    return tuple(
        flight.name
        for flight in flights
        if any(
            entry["sha256"] == flight.sha256 and spans_overlap(entry.get("span_s"), flight.span_s)
            for entry in bundle.manifest.provenance["flights"]
        )
    )


def _distance(flight: Flight, frames: Frames) -> EnvelopeDistance:
    distance = frames.distance if len(frames.distance) else np.array([np.nan])
    return EnvelopeDistance(
        flight.name, float(np.mean(distance > 1)), float(np.median(distance)), float(distance.max())
    )


def _evaluate_component(
    model: TrainedModel,
    index: int,
    flights: Sequence[Flight],
    frames: Sequence[Frames],
    onboard: Damage,
    support: Support,
    alone: Sequence[FlightEvaluation],
) -> ComponentEvaluation:
    manifest = model.bundle.manifest
    component = manifest.components[index]
    loads = [flight.loads[component.load] for flight in flights]
    compared = compare_frames(model.bundle, index, flights, frames)
    r2_max, r2_min = extreme_r2(compared.true, compared.predicted, component)
    measured = measured_damage(loads, component.law, component.rest_load)
    share = support.share(component.name, onboard.total, onboard.gaps, onboard.outside_envelope)
    return ComponentEvaluation(
        r2_max=r2_max,
        r2_min=r2_min,
        damage_measured=measured.damage,
        damage_dldm=onboard.point_prediction,
        damage_onboard=onboard.total,
        onboard_by_source=onboard,
        cycles_measured=measured.cycles,
        overloads_measured=measured.overloads,
        coverage=coverage(compared, model.errors[component.name], component),
        confusion=confusion(compared, model.damage_thresholds[component.name]),
        unsupported_share=share,
        warnings=(
            *support.warnings(component.name, share),
            *_shortfalls(component.name, alone, measured.damage),
        ),
    )


def _shortfalls(name: str, flights: Sequence[FlightEvaluation], total: float) -> Iterator[str]:
    for flight in flights if len(flights) > 1 else ():
        part = flight.components[name]
        if part.damage_measured - part.damage_onboard > NOTABLE_SHORTFALL * total:
            ratio = part.damage_onboard / part.damage_measured
            yield f"in {flight.flight} alone, the onboard figure is {ratio:.2f} of the measured"
