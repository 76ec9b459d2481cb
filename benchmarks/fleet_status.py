"""The time of `rotorlife fleet status` against the size of the fleet and of `--version`.

    python benchmarks/fleet_status.py BUNDLE

Each aircraft has 500 made-up flights, without samples, and one part of each component.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from groundstation.fleet import Fleet, installations, register
from groundstation.fleet.opening import open_database
from groundstation.fleet.standings import refresh_all
from onboard.shell.console import table

FLIGHTS = 500


def build(path: Path, bundle: str, size: int) -> Fleet:
    fleet = Fleet.create(path, bundle)
    with open_database(path) as database, database.transaction():
        for aircraft in range(1, size + 1):
            register.add_aircraft(database, f"A{aircraft}", 0, False)
            for (component,) in database.rows("SELECT name FROM components"):
                register.add_part(
                    database, f"{component}-{aircraft}", component, aircraft, None, False
                )
                installations.install(database, f"{component}-{aircraft}", f"A{aircraft}", None)
            for place in range(1, FLIGHTS + 1):
                values = aircraft, place, 3600 * (place - 1)
                database.run(
                    "INSERT INTO flights VALUES (NULL, ?, ?, ?, 3600, 0, 0, '', '', '')", *values
                )
        database.run(
            """INSERT INTO flight_damage SELECT id, name, 1e-4, 1e-4, 0, 0, 0, 0,
            NULL, NULL, NULL, NULL FROM flights, components"""
        )
        refresh_all(database)
    return fleet


def least(action: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)


def command(*arguments: str) -> float:
    program = Path(sys.executable).with_name("rotorlife")
    return least(
        lambda: subprocess.run([program, *arguments], check=True, stdout=subprocess.DEVNULL)
    )


rows, start_up = [], command("--version")
with tempfile.TemporaryDirectory() as folder:
    for size in (20, 200):
        fleet = build(Path(folder, str(size)), sys.argv[1], size)
        call, whole = least(fleet.status), command("fleet", "status", str(fleet.path))
        rows.append([size, size * FLIGHTS, 1000 * call, 1000 * whole, whole / start_up])
print(table(["aircraft", "flights", "call, ms", "command, ms", "over --version"], rows))
