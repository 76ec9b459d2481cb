"""How each aircraft is used, and what befalls it. Times are in design lives."""

import math
from dataclasses import dataclass

import numpy as np

#: The share of harsh flights, before and after its work changes.
USAGES = {
    "gentle": (0.0, 0.0),
    "gentle, then harsh": (0.0, 1.0),
    "harsh": (1.0, 1.0),
    "mixed": (0.5, 0.5),
}
#: Each sensor that may drift, and its error after a tenth of a design life. It then stays.
DRIFTS = {"collective_deg": -1.0, "airspeed_kt": -15.0, "tail_collective_deg": -3.0}


@dataclass(frozen=True)
class Fate:
    usage: str
    work_changes: float = 0.0
    #: The first download after each of these is lost.
    losses: tuple[float, ...] = ()
    monitor_off: tuple[float, float] = (math.inf, math.inf)
    drift_begins: float = math.inf
    drifting: str = ""
    over_torque: float = math.inf
    #: It then exchanges its pitch link with the aircraft that it flies beside.
    swap: float = math.inf

    @classmethod
    def drawn(cls, number: int, rng: np.random.Generator) -> "Fate":
        """Any two neighbours meet every mishap between them."""
        change, loss, later, off, mishap, swap = rng.uniform(0.1, 0.6, 6).tolist()
        return cls(
            list(USAGES)[number % len(USAGES)],
            change,
            (loss, 0.6 + later),
            (off, off + rng.uniform(0.02, 0.06)),
            math.inf if number % 2 else mishap,
            list(DRIFTS)[rng.integers(len(DRIFTS))],
            mishap if number % 2 else math.inf,
            swap,
        )

    def harsh_share(self, age: float) -> float:
        return USAGES[self.usage][age >= self.work_changes]

    def drift(self, age: float) -> float:
        return DRIFTS.get(self.drifting, 0.0) * min(max(10 * (age - self.drift_begins), 0.0), 1.0)
