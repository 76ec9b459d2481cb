"""An aircraft without a monitor: its recordings, numbered as they come, and taking them back."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from sqlite3 import Row

import numpy as np

from groundstation.fleet.database import Database, now
from groundstation.fleet.duplicates import twin_of
from groundstation.fleet.monitors import RECORDINGS, ledger_of
from groundstation.fleet.samples import checksum, load_samples
from groundstation.fleet.standings import refresh
from groundstation.fleet.storing import flight_time, store_flight
from groundstation.fleet.timeline import flight_label
from kernels.arrays import Floats
from onboard.events import Event
from onboard.monitor import Monitor
from onboard.shell.errors import InputError


def add_recording(database: Database, path: Path, aircraft: Row, correct: bool) -> str:
    """Returns "new", "completed" or "known". With `correct`, it leaves another aircraft."""
    samples = database.model().aircraft.read_flight(path, with_loads=False).parameters
    identity = f"{RECORDINGS}{aircraft['id']}"
    if database.value(
        "SELECT 1 FROM ledgers WHERE aircraft = ? AND id != ?", aircraft["id"], identity
    ) and not database.value(
        "SELECT 1 FROM flights WHERE aircraft = ? AND sha256 = ?", aircraft["id"], checksum(samples)
    ):
        raise InputError(
            f"{path}: {aircraft['name']} has a monitor, and flights come from it or from "
            "recordings, never both at once: enter flying that it missed with `logbook`"
        )
    twin = _same(database, samples) or twin_of(database, samples, recordings_only=False)
    if twin and twin["aircraft"] == aircraft["id"]:
        if not twin["recording"] or np.count_nonzero(~np.isnan(samples)) <= twin["valid_values"]:
            return "known"
        _count_again(database, twin["aircraft"], (), {twin["place"]: (path.name, samples)})
        return "completed"
    if twin:
        give_way(database, path, twin, correct)
    ledger = ledger_of(database, aircraft, identity)
    _append(database, ledger, ledger["flights"] + 1, path.name, samples, database.author.date)
    row = ledger["id"], path.name, ledger["flights"] + 1, "", database.author.time
    database.run("INSERT OR REPLACE INTO downloads VALUES (?, ?, ?, ?, ?, 0, 0, 0)", *row)
    return "new"


def give_way(database: Database, path: Path, twin: Row, correct: bool) -> None:
    """A stored flight is in the way of `path`. A recording goes if that is a correction."""
    if not (correct and twin["recording"]):
        advice = "; if that recording is wrong, ingest this with --correct" * twin["recording"]
        raise InputError(
            f"{path}: this flight is in the fleet already, as one of {twin['name']}: its flight "
            f"{flight_label(twin['place'])}, from {twin['source']}{advice}"
        )
    text = withdraw_recordings(database, twin["name"], [twin["place"]])
    database.log(text, aircraft=twin["aircraft"], correction=True)


def withdraw_recordings(database: Database, name: str, numbers: Collection[int] | None) -> str:
    """All of them by default. The other flights keep their numbers."""
    aircraft = database.aircraft(name)
    sources = {row["place"]: row["source"] for row in _recordings(database, aircraft["id"])}
    numbers = list(sources) if numbers is None else numbers
    if unknown := [number for number in numbers if number not in sources] or not numbers:
        which = f" as flight {unknown[0]}" if isinstance(unknown, list) else ""
        raise InputError(f"{database.path}: {aircraft['name']} has no recording{which}")
    _count_again(database, aircraft["id"], numbers, {})
    refresh(database, [aircraft["id"]])
    listed = ", ".join(f"{number} ({sources[number]})" for number in sorted(set(numbers)))
    return f"took back the recordings of {aircraft['name']} that were its flights {listed}"


def _same(database: Database, samples: Floats) -> Row | None:
    found = database.rows(
        """SELECT f.*, name, monitor IS NOT NULL AS recording FROM flights f
        JOIN aircraft a ON a.id = f.aircraft
        JOIN ledgers l ON l.aircraft = f.aircraft AND rank = place >> 32 WHERE sha256 = ?""",
        checksum(samples),
    )
    return found[0] if found else None


def _recordings(database: Database, aircraft: int) -> list[Row]:
    return database.rows(
        """SELECT f.* FROM flights f JOIN ledgers l ON l.aircraft = f.aircraft
        AND rank = place >> 32 WHERE l.id = ? ORDER BY place""",
        f"{RECORDINGS}{aircraft}",
    )


def _count_again(
    database: Database,
    aircraft: int,
    without: Collection[int],
    fuller: Mapping[int, tuple[str, Floats]],
) -> None:
    """A flight's figure depends on the residue of those before it, so all are counted again."""
    identity, flights = f"{RECORDINGS}{aircraft}", _recordings(database, aircraft)
    database.run("DELETE FROM events WHERE ledger = ?", identity)
    database.run(
        "UPDATE ledgers SET flights = 0, seconds = 0, monitor = '[null, null]' WHERE id = ?",
        identity,
    )
    for flight in flights:
        place, time = flight["place"], flight_time(database, flight)
        kept = None
        if place not in without:
            kept = fuller.get(place) or (flight["source"], load_samples(database, flight))
        database.run("DELETE FROM flights WHERE id = ?", flight["id"])
        if kept:
            (ledger,) = database.rows("SELECT * FROM ledgers WHERE id = ?", identity)
            _append(database, ledger, place, kept[0], kept[1], time)
    if database.value("SELECT count(*) FROM ledgers WHERE aircraft = ?", aircraft) == 1:
        database.run("DELETE FROM ledgers WHERE id = ? AND flights = 0", identity)


def _append(
    database: Database, ledger: Row, number: int, source: str, samples: Floats, time: str | None
) -> None:
    """One monitor runs through the recordings, as if on board."""
    model = database.model()
    bundle, state = json.loads(ledger["monitor"] or "[null, null]")
    monitor = Monitor(model.bundle, state if bundle == model.bundle.id else None)
    place = ledger["aircraft"], number, ledger["seconds"]
    store_flight(database, source, *place, samples, monitor, None, time)
    for kind, sensor in monitor.take_findings():
        if kind == Event.SENSOR_DRIFT:
            database.run(
                """INSERT INTO events SELECT ?1, count(*) + 1, ?, ?, ?, ? FROM events
                WHERE ledger = ?1""",
                *(ledger["id"], kind, number, now(), sensor),
            )
    database.run(
        "UPDATE ledgers SET flights = ?, seconds = seconds + ?, monitor = ? WHERE id = ?",
        *(number, len(samples) / model.aircraft.signals.rate_hz),
        *(json.dumps([model.bundle.id, monitor.state()]), ledger["id"]),
    )
