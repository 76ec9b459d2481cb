"""PLDM's speed, beside plain Subset Simulation and against the hours flown.

    python benchmarks/pldm_speed.py BUNDLE FLIGHT... [--hours 500 5000]

Both methods' precision is their scatter over seeds, and time goes as one over its square. For the
scale, the flights are repeated until the hours are reached; they are read from memory.
"""

import argparse
import itertools
import resource
import time
from pathlib import Path

import numpy as np

from groundstation.aircraft.flights import Source
from groundstation.models.trained import load_model
from groundstation.pldm import pldm
from groundstation.pldm.job import Job
from groundstation.pldm.reprocessing import reprocess
from groundstation.pldm.workers import open_workers
from onboard.shell.console import table


def compare(bundle: Path, flights: list[Path], seeds: int) -> None:
    rows, costs = [], []
    for method in ("fast", "subset"):
        started = time.process_time()
        parts = [
            next(iter(pldm(bundle, flights, seed=seed, method=method).components.values()))
            for seed in range(seeds)
        ]
        seconds, damage = (
            (time.process_time() - started) / seeds,
            np.array([p.damage for p in parts]),
        )
        scatter = damage.std(ddof=1) / damage.mean()
        reported = np.mean([p.monte_carlo_error / p.damage for p in parts])
        costs.append(seconds * scatter**2)
        rows.append([method, damage.mean(), f"{scatter:.1%}", f"{reported:.1%}", seconds])
    print(table(["method", "damage", "scatter", "reported error", "processor s"], rows))
    print(f"At equal precision the fast method is {costs[1] / costs[0]:.0f} times as fast.\n")


def scale(bundle: Path, flights: list[Path], hours: list[float]) -> None:
    model = load_model(bundle)
    sources = [
        Source(p.name, p.name, model.aircraft.read_flight(p, False).parameters) for p in flights
    ]
    each = (
        np.mean([len(s.samples(model.aircraft)) for s in sources])
        / model.aircraft.signals.rate_hz
        / 3600
    )
    rows = []
    for wanted in hours:
        count, started, used = round(wanted / each), time.perf_counter(), time.process_time()
        with open_workers(None, None, lambda message: None) as workers:
            result = reprocess(
                Job(model, model.errors, 0),
                lambda count=count: itertools.islice(itertools.cycle(sources), count),
                workers,
            )
        seconds, part = time.perf_counter() - started, next(iter(result.components.values()))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        used = time.process_time() - used
        first = rows[0][3] if rows else used
        error = f"{part.monte_carlo_error / part.damage:.1%}"
        rows.append(
            [result.hours, part.method, seconds, used, used / first, peak, part.damage, error]
        )
    print(
        table(
            ["hours", "method", "seconds", "processor s", "ratio", "peak MiB", "damage", "error"],
            rows,
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("flights", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, default=6, help="0 leaves the comparison out")
    parser.add_argument("--hours", type=float, nargs="*", default=[500, 5000])
    arguments = parser.parse_args()
    if arguments.seeds:
        compare(arguments.bundle, arguments.flights, arguments.seeds)
    if arguments.hours:
        scale(arguments.bundle, arguments.flights, arguments.hours)
