"""What the ground knows about the flights that the rig plays."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from groundstation.aircraft.provenance import provenance_of
from groundstation.models.evaluation import onboard_damage
from groundstation.models.gauges import gauge_faults
from groundstation.models.measured import measured_damage
from groundstation.models.trained import load_model
from groundstation.recordings import Flight
from kernels.arrays import Floats
from kernels.quality import GAP
from onboard.account import Damage
from onboard.frames import predict_flight
from onboard.loads import extremes
from onboard.shell.errors import InputError

#: The offset, as a share of its range, by which a parameter's influence is tried.
TRIAL_SHARE = 0.05


class Reference:
    def __init__(self, bundle: str | PathLike[str], paths: Iterable[str | PathLike[str]]) -> None:
        model = load_model(bundle)
        self.bundle = model.bundle
        self.signals = model.bundle.manifest.signals
        self.components = model.bundle.manifest.components
        #: `without_loads` says why some component has no measured damage, if one has none.
        self.flights, self.without_loads = _read_flights(model.aircraft, paths)
        self.provenance = provenance_of(self.bundle, self.flights)
        samples = sum(len(flight.parameters) for flight in self.flights)
        self.hours = samples / self.signals.rate_hz / 3600

    @cached_property
    def measured(self) -> dict[str, float]:
        """Of the components whose load the flights have."""
        return {
            c.name: measured_damage(
                [f.loads[c.load] for f in self.flights], c.law, c.rest_load
            ).damage
            for c in self.components
            if c.load in self.flights[0].loads
        }

    @cached_property
    def ground(self) -> dict[str, Damage]:
        """What the aircraft reports when nothing fails."""
        return onboard_damage(self.bundle, self.flights)

    @cached_property
    def ranges(self) -> dict[str, float]:
        """The width of the training envelope in each parameter, or an angle's period."""
        envelope = self.bundle.manifest.envelope
        widths, ranges, feature = np.subtract(envelope.highest, envelope.lowest), {}, 0
        for name, period in zip(self.signals.parameters, self.signals.periods, strict=True):
            ranges[name] = float(period or widths[feature])
            feature += 2 if period else 1
        return ranges

    @cached_property
    def most_influential(self) -> str:
        """The parameter whose offset changes some component's predicted damage the most."""

        def influence(name: str) -> float:
            shifted = self.with_offset(name, TRIAL_SHARE * self.ranges[name])
            pairs = [
                (shifted[c].point_prediction, d.point_prediction) for c, d in self.ground.items()
            ]
            return max(abs(a - b) / (a + b) if a + b else 0.0 for a, b in pairs)

        return max(self.signals.parameters, key=influence)

    def with_values(self, values: Sequence[Floats]) -> dict[str, Damage]:
        """What the aircraft reports if these samples take the place of each flight's own."""
        pairs = zip(self.flights, values, strict=True)
        return onboard_damage(self.bundle, [replace(f, parameters=v) for f, v in pairs])

    def with_offset(self, parameter: str, offset: float) -> dict[str, Damage]:
        row = offset * (np.array(self.signals.parameters) == parameter)
        return self.with_values([flight.parameters + row for flight in self.flights])

    def peaks(self, flight: Flight) -> dict[str, int]:
        """By component, the sample of the largest load: measured, or failing that predicted."""
        if not self.without_loads:
            loads = {c.name: flight.loads[c.load] for c in self.components}
            return {
                name: round(load.time_s[np.abs(load.values).argmax()] * self.signals.rate_hz)
                for name, load in loads.items()
            }
        frames = predict_flight(self.bundle, flight.parameters)[0]
        middles = frames.starts[(frames.quality & GAP) == 0] + self.signals.frame_length // 2
        return {
            c.name: int(middles[np.abs(extremes(frames.loads[:, i], c)).max(axis=0).argmax()])
            if len(middles)
            else 0
            for i, c in enumerate(self.components)
        }


def _read_flights(
    aircraft: Aircraft, paths: Iterable[str | PathLike[str]]
) -> tuple[list[Flight], str | None]:
    flights = [aircraft.read_as_measured(Path(path)) for path in paths]
    if not flights:
        raise InputError("the rig needs at least one flight")
    for fault in gauge_faults(flights, aircraft.signals):
        raise InputError(f"{fault}, so any figure would pass; give the flight without that load")
    absent = []
    for load in dict.fromkeys(component.load for component in aircraft.components):
        lacking = [flight.name for flight in flights if load not in flight.loads]
        if 0 < len(lacking) < len(flights):
            raise InputError(
                f"{lacking[0]}: no column {load!r}; give flights that all have their loads, or none"
            )
        absent += [repr(load)] * bool(lacking)
    return flights, f"{flights[0].name}: no column {', '.join(absent)}" if absent else None
