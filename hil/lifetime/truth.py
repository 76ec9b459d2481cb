"""The damage of the simulator's full-rate loads. Another package counts it than the monitor's."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import rainflow

from kernels.arrays import Floats
from onboard.manifest import Component


@dataclass(frozen=True)
class TrueFlight:
    """One load over one flight, from rest to rest."""

    #: Of the cycles that close within it.
    closed: float
    residue: tuple[float, ...]

    @classmethod
    def of(cls, load: Floats, component: Component) -> "TrueFlight":
        rest = [] if component.rest_load is None else [component.rest_load]
        points = np.concatenate([rest, load, rest])
        cycles = np.array(list(rainflow.extract_cycles(points.tolist())))
        ranges, means, counts = cycles[cycles[:, 2] == 1, :3].T
        ends = np.unique(cycles[cycles[:, 2] < 1, 3:]).astype(np.intp)
        return cls(
            float(counts @ component.law.damage(ranges, means)), tuple(points[ends].tolist())
        )


def true_damage(flights: Iterable[TrueFlight], component: Component) -> float:
    """Of the flights joined in order, with what stays open as half cycles."""
    flights = list(flights)
    residues = [point for flight in flights for point in flight.residue]
    cycles = np.array([cycle[:3] for cycle in rainflow.extract_cycles(residues)]).reshape(-1, 3)
    between = cycles[:, 2] @ component.law.damage(cycles[:, 0], cycles[:, 1])
    return sum(flight.closed for flight in flights) + float(between)
