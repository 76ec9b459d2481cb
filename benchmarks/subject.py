"""The simulated flights and the bundle that the benchmarks share, kept in `build/bench`."""

import time
from collections.abc import Callable
from pathlib import Path

from groundstation.training import train
from hil.helicopter import simulate

FOLDER = Path("build/bench")
BUNDLE = FOLDER / "model.bundle"


def flights(name: str) -> list[Path]:
    """The "survey" or the "service" flights."""
    mission, count = ("survey", 12) if name == "survey" else ("harsh", 4)
    found = sorted((FOLDER / name).glob("*.csv"))
    return found if len(found) == count else simulate(FOLDER / name, mission, count)


def bundle() -> Path:
    if not BUNDLE.exists():
        train(flights("survey")[0].with_name("aircraft.toml"), flights("survey"), BUNDLE)
    return BUNDLE


def race(*runners: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each one's best processor seconds. They take turns, so that all meet the same machine."""
    best = [float("inf")] * len(runners)
    for _ in range(rounds):
        for index, run in enumerate(runners):
            started = time.process_time()
            run()
            best[index] = min(best[index], time.process_time() - started)
    return best
