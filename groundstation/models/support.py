"""How much of a figure the survey does not support, and whether the sensors agree."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundstation.models.trained import TrainedModel
from onboard.doubt import Doubt
from onboard.drift import DriftWatch, flight_rows
from onboard.events import NOTABLE_SHARE, SENSOR_FAILURES, Event
from onboard.frames import PredictedFlight
from onboard.loads import allowed, frames_damage, peaks, within
from onboard.manifest import Manifest

#: A flight with more of its frames outside the envelope is not of the survey's aircraft type.
FOREIGN_SHARE = 0.5
#: Parameters that are named in one warning.
MOST_NAMED = 4


@dataclass(frozen=True)
class LoadSupport:
    #: The damage of the predicted loads, and of the familiar frames within the supported loads.
    whole: float
    supported: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class FlightSupport:
    """What one flight shows, whatever came before it."""

    foreign: bool
    #: The parameters that left the envelope, and those that were missing or failed a check.
    unfamiliar: list[str]
    failed: list[str]
    #: Rows for the `DriftWatch`.
    windows: list[list[float]]
    loads: dict[str, LoadSupport]
    #: Its exceedances and a late start, in words.
    notices: list[str]

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "FlightSupport":
        loads = {name: LoadSupport(**load) for name, load in document["loads"].items()}
        return cls(**{**document, "loads": loads})


def flight_support(model: TrainedModel, flight: PredictedFlight) -> FlightSupport:
    manifest, frames = model.bundle.manifest, flight.frames
    familiar = frames.distance <= 1
    impossible = flight.subjects(Event.OUT_OF_RANGE)
    # One impossible parameter is a failed sensor. Several are another aircraft.
    strange = np.count_nonzero(~familiar) + (len(frames.quality) - len(familiar)) * (
        len(impossible) > 1
    )
    loads = {}
    for index, component in enumerate(manifest.components):
        predicted = allowed(frames.loads[:, index], component)
        law, spectrum = component.law, model.errors[component.name].spectrum
        maxima, minima = peaks(frames.loads[:, index])
        loads[component.name] = LoadSupport(
            frames_damage(law, spectrum, predicted, component.rest_load),
            frames_damage(
                law,
                spectrum,
                within(predicted[familiar], *component.supported),
                component.rest_load,
            ),
            float(minima.min(initial=component.supported[0])),
            float(maxima.max(initial=component.supported[1])),
        )
    windows = []
    if manifest.drift:
        windows = flight_rows(manifest.signals, *frames.evidence).tolist()
    return FlightSupport(
        bool(strange > FOREIGN_SHARE * len(frames.quality)),
        flight.subjects(Event.OUTSIDE_ENVELOPE, Event.OUT_OF_RANGE),
        sorted({*flight.subjects(*SENSOR_FAILURES), *flight.missing}),
        windows,
        loads,
        [f"EXCEEDANCE: {text}" for text in flight.subjects(Event.EXCEEDANCE)]
        + [f"it was joined in the air: {t}" for t in flight.subjects(Event.STARTED_IN_FLIGHT)],
    )


def bundle_warnings(manifest: Manifest) -> tuple[str, ...]:
    if any(component.extrapolation for component in manifest.components):
        return ()
    return (
        "the bundle has format 1: it cuts loads off near the survey's and sees no sensor drift, "
        "so its damage can be too low; train it again",
    )


def restored_doubt(document: Mapping[str, Any]) -> Doubt:
    """From its `vars`, after they have been through JSON."""
    return Doubt(**{**document, "gap_steps": tuple(document["gap_steps"])})


class Support:
    """Takes one flight after another. With a `state`, it goes on exactly where that was taken."""

    def __init__(self, manifest: Manifest, state: Mapping[str, Any] | None = None) -> None:
        self._components = {component.name: component for component in manifest.components}
        self._watch = manifest.drift and DriftWatch(
            manifest.drift, manifest.signals, None if state is None else state["watch"]
        )
        self._loads = {name: LoadSupport(0, 0, math.inf, -math.inf) for name in self._components}
        self._unfamiliar, self._foreign = Counter[str](), list[str]()
        self._flights, self._foreign_doubt = 0, Doubt()
        #: For each sensor: the flight in which its drift was seen, its size, and the time charged.
        self._drifts: dict[str, tuple[str, float, float]] = {}
        #: The charge for flying with a drifted sensor.
        self.drift = Doubt()
        self.notices: list[str] = []
        if state is not None:
            self._restore(state)

    def state(self) -> dict[str, Any]:
        """For `json.dumps`. Before the first flight it holds infinities."""
        return {
            "watch": self._watch.state() if self._watch else None,
            "loads": {name: vars(load) for name, load in self._loads.items()},
            "unfamiliar": dict(self._unfamiliar),
            "foreign": list(self._foreign),
            "flights": self._flights,
            "foreign_doubt": vars(self._foreign_doubt),
            "drifts": dict(self._drifts),
            "drift": vars(self.drift),
            "notices": list(self.notices),
        }

    def _restore(self, state: Mapping[str, Any]) -> None:
        self._loads = {name: LoadSupport(**state["loads"][name]) for name in self._components}
        self._unfamiliar, self._foreign = Counter(state["unfamiliar"]), list(state["foreign"])
        self._flights, self._foreign_doubt = (
            state["flights"],
            restored_doubt(state["foreign_doubt"]),
        )
        self._drifts = {sensor: tuple(drift) for sensor, drift in state["drifts"].items()}
        self.drift, self.notices = restored_doubt(state["drift"]), list(state["notices"])

    def add(self, name: str, flight: FlightSupport, doubt: Doubt) -> None:
        self._flights += 1
        self.notices += [f"in {name}, {text}" for text in flight.notices]
        self._unfamiliar.update(flight.unfamiliar)
        before, blamed = self.drift.gap_seconds, []
        for row in flight.windows:
            if self._watch and (seconds := self._watch.add(np.array([row]))):
                self.drift += Doubt(seconds)
                blamed += [(sensor, size, seconds) for sensor, size in self._watch.drifted.items()]
        # One sensor that is far off puts every frame outside too, but then explains them all.
        explained = self._watch and len(self._watch.drifted) == 1 and len(flight.unfamiliar) <= 2
        foreign = flight.foreign and not explained
        if foreign:
            self._foreign.append(name)
            self._foreign_doubt += doubt + Doubt(self.drift.gap_seconds - before)
        for sensor, size, seconds in [] if foreign else blamed:
            first, _, charged = self._drifts.get(sensor, (name, 0.0, 0.0))
            self._drifts[sensor] = first, size, charged + seconds
        for component, load in flight.loads.items():
            total = self._loads[component]
            self._loads[component] = LoadSupport(
                total.whole + load.whole,
                total.supported + (0.0 if foreign else min(load.supported, load.whole)),
                min(total.lowest, load.lowest),
                max(total.highest, load.highest),
            )

    def share(self, name: str, damage: float, gaps: float, outside: float) -> float:
        """Of a component's `damage`, which includes these charges. An ordinary gap is no fault of
        the survey.
        """
        load, component = self._loads[name], self._components[name]
        predicted = (damage - gaps - outside) * (
            1 - load.supported / load.whole if load.whole else 0
        )
        lacking = predicted + outside + self._foreign_doubt.gap_damage(component)
        return min(lacking / damage, 1.0) if damage else 0.0

    def warnings(self, name: str, share: float) -> tuple[str, ...]:
        return (*self.survey_warnings(name, share), *self.drift_warnings())

    def drift_warnings(self) -> Iterator[str]:
        """A sensor that was blamed for under a tenth of the time only moved with the culprit."""
        for sensor, (flight, size, seconds) in self._drifts.items():
            if seconds >= 0.1 * self.drift.gap_seconds:
                yield (
                    f"SENSOR DRIFT: {sensor} reads about {abs(size):.2g} too "
                    f"{'high' if size > 0 else 'low'} by the other sensors, first seen in "
                    f"{flight}; {seconds / 3600:.2g} h cost the design rate. Check that sensor"
                )

    def survey_warnings(self, name: str, share: float) -> Iterator[str]:
        component = self._components[name]
        names = ", ".join(parameter for parameter, _ in self._unfamiliar.most_common(MOST_NAMED))
        if self._foreign:
            yield (
                f"ANOTHER AIRCRAFT TYPE? {len(self._foreign)} of {self._flights} flights, from "
                f"{self._foreign[0]} on, lie mostly outside the survey ({names}). The predictions "
                "mean nothing there: check the bundle, the recordings and their units, or add such "
                "flying to the survey"
            )
        elif share >= NOTABLE_SHARE:
            load, (low, high) = self._loads[component.name], component.supported
            wanted = [
                f"{component.load} {way} to {predicted:.4g} {component.unit}".strip()
                + f" (it supports {limit:.4g})"
                for way, predicted, limit in (
                    ("up", load.highest, high),
                    ("down", load.lowest, low),
                )
                if not low - 0.02 * (high - low) < predicted < high + 0.02 * (high - low)
            ]
            wanted += [f"a wider range of {names}"] * bool(names)
            yield (
                f"{share:.0%} of the damage rests on loads or flying that the survey never or "
                f"hardly reached. Add flights with {' and '.join(wanted) or 'more high loads'} "
                "to the survey, and train again"
            )
