"""Downloads and recordings into the fleet file: in any order, and any number of times."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Row

import numpy as np

from groundstation.fleet.admission import admit_download, admit_recording
from groundstation.fleet.database import Database
from groundstation.fleet.duplicates import twin_of
from groundstation.fleet.log import known_time
from groundstation.fleet.monitors import ledger_of, move_monitor, stays_of
from groundstation.fleet.readings import store_readings
from groundstation.fleet.recorded import add_recording, give_way
from groundstation.fleet.samples import checksum, load_samples
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standings import refresh
from groundstation.fleet.storing import store_flight
from kernels.arrays import Floats
from onboard.download import DownloadedFlight, is_download, read_download
from onboard.events import Event
from onboard.ledger.records import MALFORMED
from onboard.monitor import Monitor
from onboard.shell.errors import InputError


@dataclass(frozen=True)
class Ingested:
    file: str
    aircraft: str
    new: int
    #: Flights that were there in part.
    completed: int
    known: int
    cut_short: bool


def _file(
    database: Database, path: Path, name: str | None, correct: bool
) -> tuple[Ingested, list[int]]:
    """Within a transaction. Also returns the aircraft whose standings are then to be refreshed."""
    aircraft = database.aircraft(name) if name else None
    if is_download(path):
        try:
            return _download(database, path, aircraft, correct)
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(f"{path}: corrupt download: {error!r}") from None
    if aircraft is None:
        raise InputError(f"{path}: a recording does not say whose it is; give the aircraft")
    admit_recording(database, path)
    outcome = add_recording(database, path, aircraft, correct)
    return _ingested(path, aircraft["name"], Counter([outcome]), False), [aircraft["id"]]


def _ingested(path: Path, name: str, outcomes: Counter[str], cut_short: bool) -> Ingested:
    return Ingested(
        path.name, name, outcomes["new"], outcomes["completed"], outcomes["known"], cut_short
    )


def ingest(
    database: Database, paths: list[Path], name: str | None, correct: bool
) -> list[Ingested]:
    """All files or none."""
    if correct:
        if name is None:
            raise InputError("correcting takes the aircraft that the flights come from")
        for path in filter(is_download, paths):
            move_monitor(database, read_download(path).ledger, database.aircraft(name))
    results = [_file(database, path, name, correct) for path in paths]
    for result, aircraft in results:
        if count := result.new + result.completed:
            text = f"ingested {count} flights of {result.aircraft} from {result.file}"
            database.log(text, aircraft=aircraft[-1], correction=correct)
    refresh(database, {identity for _, aircraft in results for identity in aircraft})
    return [result for result, _ in results]


def _download(
    database: Database, path: Path, aircraft: Row | None, correct: bool
) -> tuple[Ingested, list[int]]:
    download, signals = read_download(path), database.model().aircraft.signals
    download = admit_download(database, download)
    if (download.parameters, download.rate_hz) != (signals.parameters, signals.rate_hz):
        raise InputError(f"{path}: recorded other signals than the fleet's bundle needs")
    stays, status = stays_of(database, download.ledger), download.header["status"]
    if stays and aircraft and aircraft["id"] not in [stay["aircraft"] for stay in stays]:
        raise InputError(
            f"{path}: comes from the monitor of {stays[-1]['name']}, not of {aircraft['name']}. If "
            "the computer was moved, ingest it without --aircraft and enter `rotorlife fleet move`."
            f" Only if none of its flights were flown by {stays[-1]['name']}, use --correct"
        )
    if not stays:
        if not aircraft:
            raise InputError(
                f"{path}: the fleet has not seen this monitor before; give the aircraft"
            )
        for flight in download.flights() if correct else ():
            # First, so that an aircraft with no recording left counts from this monitor's first.
            if twin := twin_of(database, flight.samples, recordings_only=True):
                give_way(database, path, twin, correct)
        ledger_of(database, aircraft, download.ledger)
        stays = stays_of(database, download.ledger)

    def ledger_at(flight: int) -> Row:
        return [stay for stay in stays if stay["after_flight"] < flight][-1]

    database.run(
        "UPDATE ledgers SET flights = max(flights, ?), seconds = max(seconds, ?) WHERE id = ?",
        *(int(status["flights"]), download.header["samples"] / signals.rate_hz, stays[-1]["id"]),
    )
    outcomes = Counter(
        _downloaded_flight(database, path, ledger_at(flight.number), flight, correct)
        for flight in download.flights()
    )
    for event in (events := download.events()):
        values = (event[key] for key in ("number", "kind", "flight", "time", "text"))
        ledger = ledger_at(event["flight"])["id"]
        database.run("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?)", ledger, *values)
    store_readings(database, ledger_at, status, events)
    counts = status["event_counts"]
    last, written = ledger_at(status["flights"]), known_time(download.header.get("time")) or ""
    database.run(
        "INSERT OR IGNORE INTO downloads VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        *(last["id"], path.name, status["flights"], written, database.author.time),
        sum(counts.values()),
        *(counts.get(kind, 0) for kind in (Event.EXCEEDANCE, Event.RUNNING_LANDING)),
    )
    result = _ingested(path, last["name"], outcomes, download.trailer is None)
    return result, [*(stay["aircraft"] for stay in stays), last["aircraft"]]


def _downloaded_flight(
    database: Database, path: Path, ledger: Row, flight: DownloadedFlight, correct: bool
) -> str:
    """The fullest version of a flight wins, so the order of the downloads does not matter."""
    samples, ended, rate = flight.samples, flight.ended, database.model().aircraft.signals.rate_hz
    present = ~np.isnan(samples)
    if not ended:
        # Time without samples may belong to several flights. It is a hole in the sequence.
        samples = samples[: np.flatnonzero(present.any(axis=1)).max(initial=-1) + 1]
        if not len(samples):
            return "lost"
    place = ledger["rank"] * LEDGER_PLACES + flight.number
    stored = database.rows(
        "SELECT * FROM flights WHERE aircraft = ? AND place = ?", ledger["aircraft"], place
    )
    for row in stored:
        if row["sha256"] != checksum(samples) and _differ(load_samples(database, row), samples):
            raise InputError(
                f"{path}: its flight {flight.number} is another than that of {row['source']}, so "
                "the state folder was restored or copied, and its count is wrong; start a new one, "
                "fit the parts with the fleet's figures, and enter the logbook's hours"
            )
        if (row["start_s"] is not None, row["valid_values"]) >= (bool(ended), int(present.sum())):
            return "known"
        database.run("DELETE FROM flights WHERE id = ?", row["id"])
    start_s = (ended["samples"] - ended["slots"]) / rate if ended else None
    if not stored and (twin := twin_of(database, samples, recordings_only=True)):
        give_way(database, path, twin, correct)
    monitor, time = Monitor(database.model().bundle), ended and ended.get("time")
    store_flight(
        database,
        path.name,
        ledger["aircraft"],
        place,
        start_s,
        samples,
        monitor,
        ended,
        time or None,
    )
    if ended:  # the monitor may have finished it while the download was being written
        database.run(
            "UPDATE ledgers SET flights = max(flights, ?), seconds = max(seconds, ?) WHERE id = ?",
            *(flight.number, ended["samples"] / rate, ledger["id"]),
        )
    return "completed" if stored else "new"


def _differ(one: Floats, other: Floats) -> bool:
    """In most of the rows that both have: a power cut may shift a few."""
    one, other = one[: len(other)], other[: len(one)]
    shared = np.isfinite(one) & np.isfinite(other)
    return 2 * (shared & (one != other)).any(axis=1).sum() > shared.any(axis=1).sum()
