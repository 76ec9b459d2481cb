"""A part's monitored load history, as the fleet's bundle predicts it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundstation.fleet.database import Database
from groundstation.fleet.samples import load_samples
from groundstation.fleet.standings import part_flights
from groundstation.models.measured import ACTIVITY_EXPONENT
from kernels.arrays import Floats
from onboard.frames import predict_flight
from onboard.loads import extremes
from onboard.manifest import Component
from onboard.network import ACTIVITY
from onboard.shell.errors import InputError

#: In one timeframe. It bounds what a frame with hardly any predicted range is given.
MOST_CYCLES = 100


@dataclass(frozen=True)
class FlightLoads:
    #: The time that the loads stand for: gaps are not in it.
    hours: float
    turning_points: Floats
    sha256: str


def part_component(database: Database, serial: str) -> tuple[int, Component]:
    components = database.model().bundle.manifest.components
    index = [c.name for c in components].index(database.part(serial)["component"])
    return index, components[index]


def part_loads(database: Database, serial: str) -> Iterator[FlightLoads]:
    """Point predictions, a flight at a time and in order.

    A timeframe is visited as maximum, minimum, maximum, and swings between the two as often as
    gives its predicted activity, but at least once. A flight begins and ends at the load at rest.
    """
    bundle, (index, component) = database.model().bundle, part_component(database, serial)
    for flight in part_flights(database, database.part(serial)["id"]):
        loads = predict_flight(bundle, load_samples(database, flight))[0].loads[:, index]
        if not len(loads):
            continue
        maxima, minima = extremes(loads, component)
        amplitudes = np.maximum((maxima - minima) / 2, 1e-12 * np.ptp(component.load_limits))
        swings = ((loads[:, ACTIVITY].clip(0) / amplitudes) ** ACTIVITY_EXPONENT).clip(
            1, MOST_CYCLES
        )
        lengths = 2 * np.diff(np.rint(swings.cumsum()), prepend=0).clip(1).astype(np.intp) + 1
        frame = np.repeat(np.arange(len(loads)), lengths)
        low = (np.arange(len(frame)) - (lengths.cumsum() - lengths)[frame]) % 2 == 1
        hours = min(len(loads) * bundle.manifest.signals.timeframe_s, flight["seconds"]) / 3600
        ends = [] if component.rest_load is None else [component.rest_load]
        points = np.concatenate([ends, np.where(low, minima[frame], maxima[frame]), ends])
        yield FlightLoads(hours, points, flight["sha256"])


def monitored_loads(database: Database, serial: str) -> list[FlightLoads]:
    if not (flights := list(part_loads(database, serial))):
        raise InputError(f"{database.path}: {serial} has no monitored flights")
    return flights
