"""The simulated flights from which one aircraft's flying is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.models.trained import TrainedModel
from hil.helicopter import Airframe, simulate
from hil.lifetime.truth import TrueFlight
from kernels.arrays import Floats

#: An over-torque: the gauge's reading, its length, and the load that rises with it.
OVER_TORQUE_PCT, OVER_TORQUE_S, DRIVEN = 135.0, 3.0, "tail_drive"


@dataclass(frozen=True)
class PoolFlight:
    file: Path
    samples: Floats
    hours: float
    #: By component.
    truth: Mapping[str, TrueFlight]


def fly_pool(
    folder: Path, model: TrainedModel, mission: str, count: int, seed: int, airframe: Airframe
) -> list[PoolFlight]:
    paths = simulate(folder, mission, count, seed, airframe, progress=lambda _: None)
    return [pool_flight(model, path) for path in paths]


def pool_flight(model: TrainedModel, path: Path, over_torque: bool = False) -> PoolFlight:
    """The flight model cannot over-torque, so that is laid over the flight's highest torque."""
    flight, manifest = model.aircraft.read_flight(path, with_loads=True), model.bundle.manifest
    samples, rate = flight.parameters.copy(), manifest.signals.rate_hz
    loads = {c.name: flight.loads[c.load].values for c in manifest.components}
    if over_torque:
        torque = samples[:, manifest.signals.parameters.index("engine_torque_pct")]
        first, gain = int(torque.argmax()), OVER_TORQUE_PCT / torque.max()
        torque[first : first + round(OVER_TORQUE_S * rate)] += OVER_TORQUE_PCT - torque.max()
        (driven,) = (c for c in manifest.components if c.name == DRIVEN)
        since = flight.loads[driven.load].time_s - first / rate
        loads[DRIVEN] = loads[DRIVEN] * np.where((since >= 0) & (since < OVER_TORQUE_S), gain, 1)
    truth = {c.name: TrueFlight.of(loads[c.name], c) for c in manifest.components}
    return PoolFlight(path, samples, len(samples) / rate / 3600, truth)
