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
from groundstation.models.support import FlightSupport, Support, bundle_warnings, flight_support
from groundstation.models.trained import TrainedModel, load_model
from groundstation.recordings import Flight
from groundstation.recordings.memory import Recordings, recordings
from groundstation.recordings.windows import in_windows, spans_overlap
from groundstation.results import Result, View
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
class Evaluation(Result):
    components: dict[str, ComponentEvaluation]
    envelope: tuple[EnvelopeDistance, ...]
    hours: float
    #: Flights that the bundle was trained on. They make it look better than it is.
    seen_in_training: tuple[str, ...]
    provenance: Provenance
    warnings: tuple[str, ...]
    flights: tuple[FlightEvaluation, ...]

    def _warnings(self) -> list[str]:
        seen = [f"not a test: the bundle was trained on {name}" for name in self.seen_in_training]
        gaps = [
            f"{f.flight}: {f.gap_seconds:.0f} s without valid {', '.join(f.gap_parameters)}"
            for f in self.flights
            if f.gap_seconds and f.gap_parameters
        ]
        return [*seen, *gaps, *super()._warnings()]

    def _view(self) -> View:
        shown = ["damage_onboard", "damage_measured", "damage_dldm"]
        return View("component", self.components.items(), shown, "damage", {"hours": self.hours})


def evaluate(
    bundle: Bundle | str | PathLike[str],
    flights: Recordings,
    *,
    windows: Sequence[tuple[float, float]] = (),
) -> Evaluation:
    """Run flights through the code that flies, and compare with their measured loads.

    Args:
        bundle: The path of a bundle, or one from `load_bundle`.
        flights: With the measured loads, and not used in training.
            Files or DataFrames: one, a list, or a dict by name.
        windows: The stretches of each recording to use, in seconds; by default all.

    Returns:
        Each component's measured and predicted damage, as shares of a life on the working curve.

    Examples:
        >>> import pandas as pd
        >>> flight = pd.read_csv("test/flight-6.csv", sep=";", decimal=",")
        >>> table = evaluate("model.bundle", [flight]).to_frame()
        >>> (table.damage_onboard > table.damage_measured).to_dict()
        {'link': True}
    """
    model = load_model(bundle)
    recorded = [model.aircraft.read_flight(path, with_loads=True) for path in recordings(flights)]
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
            *bundle_warnings(manifest),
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
        for flight, samples in ((flight, flight.samples_sha256) for flight in flights)
        if any(
            (entry["sha256"] == flight.sha256 and spans_overlap(entry.get("span_s"), flight.span_s))
            or entry.get("samples_sha256") == samples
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
