"""Time and memory of training, monitoring and PLDM at their usual size, and at ten times that.

python -m benchmarks.scale [training] [monitoring] [pldm]

Each run is a process of its own. Memory is the peak of its largest process.
"""

import argparse
import itertools
import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import subject
from groundstation.aircraft.flights import Source
from groundstation.models.trained import load_model
from groundstation.pldm.job import Job
from groundstation.pldm.reprocessing import reprocess
from groundstation.pldm.workers import open_workers
from groundstation.training import train
from hil.helicopter import simulate
from onboard import Monitor
from onboard.shell.console import progress, table

#: Survey flights, and hours. PLDM is of one component.
USUAL = {"training": 12, "monitoring": 50, "pldm": 50}


def measure(work: str, size: int, survey: list[Path]) -> tuple[float, float, float]:
    """Seconds, processor seconds and MiB."""
    model = load_model(subject.bundle())
    flights = [model.aircraft.read_flight(path, False) for path in subject.flights("service")]
    samples = sum(len(flight.parameters) for flight in flights) / len(flights)
    count = round(size * 3600 * model.aircraft.signals.rate_hz / samples)
    started, used = time.perf_counter(), sum(os.times()[:4])
    if work == "training":
        train(survey[0].with_name("aircraft.toml"), survey[:size], survey[0].with_name("bundle"))
    elif work == "monitoring":
        monitor = Monitor(model.bundle)
        for flight in itertools.islice(itertools.cycle(flights), count):
            monitor.feed(flight.parameters)
            monitor.end_flight()
    else:
        sources = [Source(flight.name, flight.sha256, flight.parameters) for flight in flights]
        job = Job(model, model.errors, 0, {model.bundle.manifest.components[-1].name})
        with open_workers(None, None, lambda message: None) as workers:
            reprocess(job, lambda: itertools.islice(itertools.cycle(sources), count), workers)
    peaks = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return time.perf_counter() - started, sum(os.times()[:4]) - used, max(peaks) / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", default=list(USUAL))
    parser.add_argument("--times", type=int, default=1, help="on the usual size")
    arguments, rows = parser.parse_args(), []
    subject.bundle()
    for work in arguments.work:
        usual, found = arguments.times * USUAL[work], []
        with tempfile.TemporaryDirectory() as folder:
            survey = simulate(Path(folder), "survey", 10 * usual) if work == "training" else []
            for size in usual, 10 * usual:
                progress(f"{work} at {size}")
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    found.append(process.submit(measure, work, size, survey).result())
                ratios = (ours / first for ours, first in zip(found[-1], found[0], strict=True))
                rows.append((work, size, *found[-1], *ratios))
    header = ["work", "size", "seconds", "processor s", "MiB", "time ratio", "processor", "memory"]
    print(table(header, rows))
