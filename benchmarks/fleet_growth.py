"""How a week's ingest and reprocessing, and the fleet file, grow with an aircraft's hours.

    python -m benchmarks.fleet_growth [--hours 100 1000] [--bundle BUNDLE --flights FLIGHT...]

The times are of the tests' toy machine with one component. Its flights are cheap, so whatever grows
with the hours shows more than it would on a helicopter. The size is of simulated helicopter
flights, unless others are given. All flights go through a ledger and its downloads.
"""

import argparse
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import subject
from groundstation.fleet import Fleet
from groundstation.models.trained import load_model
from groundstation.training import train
from kernels.arrays import Floats
from onboard.bundle import load_bundle
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge
from onboard.shell.console import progress, table
from tests import toy

#: The last block is computed again each week. With flights of this length, it is equally full at
#: 100 and at 1,000 hours.
FLIGHT_HOURS = 1.25
WEEK_HOURS, DOWNLOAD_HOURS = 10, 50
#: The toy's flights join up with themselves after this long: its heading has turned three times.
TILE_S = 180
#: On speed, lever, pressure and heading.
NOISE = (0.02, 0.0005, 0.0, 0.0)


class Operator:
    """One aircraft with a part of each component: its monitor, its records and their cache."""

    def __init__(self, folder: Path, bundle: Path) -> None:
        self.folder, self.bundle, self.fleet = folder, bundle, Fleet(folder / "fleet.db")
        if not folder.exists():
            folder.mkdir()
            Fleet.create(self.fleet.path, bundle).add_aircraft("A")
            for component in load_bundle(bundle).manifest.components:
                self.fleet.add_part(component.name, component.name)
                self.fleet.install(component.name, "A")

    def fly(self, flights: Iterable[Floats]) -> Path:
        state, download = self.folder / "state", self.folder / "download"
        with open_ledger(state, load_bundle(self.bundle)) as ledger:
            for samples in flights:
                for start in range(0, len(samples), 10_000):
                    ledger.add(samples[start : start + 10_000].tobytes())
                ledger.end_flight()
                ledger.commit()
        download.unlink(missing_ok=True)
        acknowledge(state, write_download(state, download).path)
        return download

    def reprocess(self) -> None:
        self.fleet.reprocess(cache=self.folder / "cache")
        self.fleet.write_baselines(self.folder / "baselines")

    def week(self, flights: Iterable[Floats]) -> Floats:
        """The ingest and the reprocessing × processor and wall seconds."""
        download, clocks = self.fly(flights), [_clocks()]
        self.fleet.ingest([download], "A")
        clocks.append(_clocks())
        self.reprocess()
        return np.diff([*clocks, _clocks()], axis=0)


def _clocks() -> tuple[float, float]:
    return time.process_time(), time.perf_counter()


def toy_bundle(folder: Path) -> Path:
    aircraft, bundle = folder / "toy.toml", folder / "toy.bundle"
    aircraft.write_text(toy.CONFIGURATION.partition("[components.rod]")[0])
    train(aircraft, toy.write_flights(folder, range(6), TILE_S), bundle)
    return bundle


def toy_flights(hours: float, seed: Sequence[int]) -> Iterator[Floats]:
    rng = np.random.default_rng(seed)
    tiles = [toy.flight_table(n, TILE_S).dropna().to_numpy()[:, 1:5] for n in range(6)]
    for _ in range(round(hours / FLIGHT_HOURS)):
        samples = np.tile(tiles[rng.integers(len(tiles))], (round(FLIGHT_HOURS * 3600 / TILE_S), 1))
        yield (samples + NOISE * rng.standard_normal(samples.shape)).round(4)


def grown(folder: Path, ages: Sequence[int], seed: int) -> list[Operator]:
    """The same aircraft at each of these hours, reprocessed."""
    bundle, operators, hours = toy_bundle(folder), list[Operator](), 0
    for age in ages:
        if operators:
            shutil.copytree(operators[-1].folder, folder / str(age))
        operators.append(operator := Operator(folder / str(age), bundle))
        while step := min(DOWNLOAD_HOURS, age - hours):
            operator.fleet.ingest([operator.fly(toy_flights(step, [seed, 0, hours]))], "A")
            progress(f"{(hours := hours + step)} h ingested")
        operator.reprocess()
    return operators


def times(folder: Path, ages: Sequence[int], weeks: int, seed: int) -> str:
    """The ages take turns and fly the same weeks, so that all meet the same machine."""
    operators = grown(folder, ages, seed)
    seconds = np.mean(
        [[o.week(toy_flights(WEEK_HOURS, [seed, 1, n])) for o in operators] for n in range(weeks)],
        axis=0,
    )
    totals = seconds.sum(axis=1)
    return table(
        ["hours", "ingest, CPU s", "reprocess, CPU s", "both, wall s", "CPU ratio", "wall ratio"],
        [
            [age, *steps[:, 0], total[1], *(total / totals[0])]
            for age, steps, total in zip(ages, seconds, totals, strict=True)
        ],
    )


def size(folder: Path, bundle: Path, flights: Sequence[Path]) -> str:
    """What the file grows by, so without its bundle."""
    operator, aircraft = Operator(folder / "size", bundle), load_model(bundle).aircraft
    samples = [aircraft.read_flight(path, with_loads=False).parameters for path in flights]
    hours = sum(map(len, samples)) / aircraft.signals.rate_hz / 3600
    empty, download = operator.fleet.path.stat().st_size, operator.fly(samples)
    operator.fleet.ingest([download], "A")
    growth = operator.fleet.path.stat().st_size - empty
    with closing(sqlite3.connect(operator.fleet.path)) as connection:
        (packed,) = connection.execute("SELECT total(length(content)) FROM samples").fetchone()
    sizes = {"download": download.stat().st_size, "fleet file": growth, "its samples": packed}
    return table(
        [f"{hours:.2f} h of {len(aircraft.signals.parameters)} parameters", "bytes a flight hour"],
        [[name, round(count / hours)] for name, count in sizes.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, nargs="*", default=[100, 1000], help="none: size only")
    parser.add_argument("--weeks", type=int, default=6, help="to take the mean of")
    parser.add_argument("--bundle", type=Path, help="for the size")
    parser.add_argument("--flights", type=Path, nargs="+", help="for the size")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        flights = arguments.flights or subject.flights("service")
        print(size(Path(name), arguments.bundle or subject.bundle(), flights), flush=True)
        if ages := sorted(set(arguments.hours)):
            print(f"\n{times(Path(name), ages, arguments.weeks, arguments.seed)}")


if __name__ == "__main__":
    main()
