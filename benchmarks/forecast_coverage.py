"""How often the default forecast's 90 % interval holds the true damage, under steady usage.

python benchmarks/forecast_coverage.py

Each simulated aircraft draws its flights from a pool of simulated flights of one mission.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from groundstation.aircraft.configuration import read_aircraft
from groundstation.fleet.forecast import UsageRate
from groundstation.models.measured import measured_damage
from hil.helicopter import simulate
from kernels import DamageLaw
from onboard.shell.console import table

#: Flights so far, and flights to come.
CASES = ((10, 100), (30, 30), (30, 1000), (100, 1000))


def coverage(pool: np.ndarray, past: int, future: int, aircraft: int) -> float:
    rng, held = np.random.default_rng(0), 0
    for _ in range(aircraft):
        hours, damage = rng.choice(pool, future).sum(axis=0)
        interval = UsageRate.of(rng.choice(pool, past).tolist()).damage(hours)
        held += interval.low <= damage <= interval.high
    return 100 * held / aircraft


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pool", type=int, default=60)
    parser.add_argument("--aircraft", type=int, default=1000)
    arguments, rows = parser.parse_args(), []
    for mission in "gentle", "harsh":
        with tempfile.TemporaryDirectory() as folder:
            paths = simulate(Path(folder), mission, arguments.pool, seed=7, minutes=5)
            aircraft = read_aircraft(Path(folder, "aircraft.toml"))
            flights = [aircraft.read_flight(path, with_loads=True) for path in paths]
        for part in aircraft.components:
            law = DamageLaw(part.curve, part.strength_factor)
            damages = [
                measured_damage([f.loads[part.load]], law, part.rest_load).damage for f in flights
            ]
            pool = np.column_stack([[len(f.parameters) for f in flights], damages])
            held = [coverage(pool, *case, arguments.aircraft) for case in CASES]
            rows.append((mission, part.name, np.std(damages) / np.mean(damages), *held))
    cases = [f"{past} then {future}, %" for past, future in CASES]
    print(table(["usage", "component", "scatter of a flight", *cases], rows, words=2))
