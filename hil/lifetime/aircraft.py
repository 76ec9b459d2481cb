"""One simulated aircraft: what it flies, its monitor, and what its parts truly take."""

import dataclasses
import math
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.models.trained import TrainedModel
from hil.helicopter import Airframe
from hil.lifetime.fates import USAGES, Fate
from hil.lifetime.pool import PoolFlight, fly_pool, pool_flight
from hil.lifetime.truth import TrueFlight
from hil.replaying import replay
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge

#: Of each mission that an aircraft flies.
POOL_FLIGHTS = 5


@dataclass
class Part:
    serial: str
    component: str
    #: Every flight that it has been on, monitored or not.
    flights: list[TrueFlight] = field(default_factory=list)
    hours: float = 0.0
    #: Its hours when PLDM last saw it, and the most that the monitor has charged it for one flight.
    reprocessed_at: float = 0.0
    costliest: float = 0.0


class Aircraft:
    def __init__(
        self,
        name: str,
        folder: Path,
        model: TrainedModel,
        fate: Fate,
        design_hours: float,
        rng: np.random.Generator,
    ) -> None:
        self.name, self.folder, self.model, self.fate = name, folder, model, fate
        self._design_hours, self._rng, self.state = design_hours, rng, folder / "state"
        seed, shares = int(rng.integers(1000, 2**31)), USAGES[fate.usage]
        flown = {"gentle": min(shares) < 1, "harsh": max(shares) > 0}
        self.pool = {
            mission: fly_pool(folder, model, mission, POOL_FLIGHTS, seed, Airframe.drawn(seed))
            for mission in flown
            if flown[mission]
        }
        self.parts: dict[str, Part] = {}
        #: The airframe's, as in its logbook; and the hours that the monitor has yet to be told of.
        self.hours, self.starts, self.unmonitored = 0.0, 0, 0.0
        self.downloads, self.downloaded_at = 0, 0.0
        self._open = ExitStack()
        self.ledger = self._open.enter_context(open_ledger(self.state, model.bundle))

    def close(self) -> None:
        self._open.close()

    @property
    def age(self) -> float:
        return self.hours / self._design_hours

    @property
    def longest_flight(self) -> float:
        return max(flight.hours for flights in self.pool.values() for flight in flights)

    def fly(self, over_the_link: bool = False) -> None:
        """In this process, or `over_the_link` into the real one."""
        flight, (off, on) = self._next_flight(), self.fate.monitor_off
        before = {name: part.damage for name, part in self.ledger.book.summary.parts.items()}
        if self.age < on and self.age + flight.hours / self._design_hours > off:
            self.unmonitored += flight.hours
        elif over_the_link:
            self.close()
            replay(self.model.bundle.path, [flight.file], self.state)
            self.ledger = self._open.enter_context(open_ledger(self.state))
        else:
            drifting = np.equal(self.model.bundle.manifest.signals.parameters, self.fate.drifting)
            self.ledger.add((flight.samples + drifting * self.fate.drift(self.age)).tobytes())
            self.ledger.end_flight()
            self.ledger.commit()
        self.hours, self.starts = self.hours + flight.hours, self.starts + 1
        for name, part in self.parts.items():
            part.flights.append(flight.truth[name])
            part.hours += flight.hours
            charged = self.ledger.book.summary.parts[name].damage - before[name]
            part.costliest = max(part.costliest, charged)

    def download(self) -> Path:
        self.downloads, self.downloaded_at = self.downloads + 1, self.hours
        path = write_download(self.state, self.folder / f"{self.downloads:03d}.download").path
        acknowledge(self.state, path)
        return path

    def change_fate(self, **changes: Any) -> None:
        self.fate = dataclasses.replace(self.fate, **changes)

    def _next_flight(self) -> PoolFlight:
        harsh = self._rng.random() < self.fate.harsh_share(self.age)
        flight = self.pool["harsh" if harsh else "gentle"][self._rng.integers(POOL_FLIGHTS)]
        if self.age >= max(self.fate.over_torque, self.fate.monitor_off[1]):
            self.change_fate(over_torque=math.inf)
            return pool_flight(self.model, flight.file, over_torque=True)
        return flight
