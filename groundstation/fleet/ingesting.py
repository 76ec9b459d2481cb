"""Downloads and recordings into the fleet file: in any order, and any number of times."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Row
from typing import Any

import numpy as np

from groundstation.fleet.admission import admit_download, admit_recording
from groundstation.fleet.database import Database, now
from groundstation.fleet.monitors import RECORDINGS, ledger_of, move_monitor
from groundstation.fleet.samples import checksum, load_samples, pack
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standings import refresh
from groundstation.models.support import Support, flight_support
from onboard.download import DownloadedFlight, is_download, read_download
from onboard.errors import InputError
from onboard.events import Event
from onboard.frames import Floats, examine_flight
from onboard.ledger.records import MALFORMED
from onboard.monitor import Monitor


@dataclass(frozen=True)
class Ingested:
    file: str
    aircraft: str
    new: int
    #: Flights that were there in part.
    completed: int
    known: int
    cut_short: bool


def _file(database: Database, path: Path, name: str | None) -> tuple[Ingested, int]:
    """Within a transaction. Also returns the aircraft, whose standing is then to be refreshed."""
    aircraft = database.aircraft(name) if name else None
    if is_download(path):
        try:
            return _download(database, path, aircraft)
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(f"{path}: corrupt download: {error!r}") from None
    if aircraft is None:
        raise InputError(f"{path}: a recording does not say whose it is; give the aircraft")
    return _recording(database, path, aircraft), aircraft["id"]


def ingest(
    database: Database, paths: list[Path], name: str | None, correct: bool
) -> list[Ingested]:
    """All files or none."""
    if correct:
        if name is None or not all(map(is_download, paths)):
            raise InputError("correcting takes downloads, and the aircraft that they come from")
        for path in paths:
            move_monitor(database, read_download(path).ledger, database.aircraft(name))
    results = [_file(database, path, name) for path in paths]
    for result, _ in results:
        if count := result.new + result.completed:
            database.log(f"ingested {count} flights of {result.aircraft} from {result.file}")
    refresh(database, {aircraft for _, aircraft in results})
    return [result for result, _ in results]


def _download(database: Database, path: Path, aircraft: Row | None) -> tuple[Ingested, int]:
    download, signals = read_download(path), database.model().aircraft.signals
    download = admit_download(database, download)
    if (download.parameters, download.rate_hz) != (signals.parameters, signals.rate_hz):
        raise InputError(f"{path}: recorded other signals than the fleet's bundle needs")
    owner = database.value(
        "SELECT name FROM ledgers l JOIN aircraft a ON a.id = aircraft WHERE l.id = ?",
        download.ledger,
    )
    if owner and aircraft and owner != aircraft["name"]:
        raise InputError(
            f"{path}: comes from the monitor of {owner}, not of {aircraft['name']};"
            " if that was a mistake, ingest it with --correct"
        )
    if not (owner or aircraft):
        raise InputError(f"{path}: the fleet has not seen this monitor before; give the aircraft")
    aircraft = aircraft or database.aircraft(owner)
    ledger = ledger_of(database, path, aircraft, download.ledger)
    database.run(
        "UPDATE ledgers SET flights = max(flights, ?), seconds = max(seconds, ?) WHERE id = ?",
        *(int(download.header["status"]["flights"]), download.header["samples"] / signals.rate_hz),
        download.ledger,
    )
    outcomes = Counter(
        _downloaded_flight(database, path, ledger, flight) for flight in download.flights()
    )
    for event in download.events():
        values = (event[key] for key in ("number", "kind", "flight", "time", "text"))
        database.run(
            "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?)", download.ledger, *values
        )
    new, completed, known = (outcomes[outcome] for outcome in ("new", "completed", "known"))
    result = Ingested(path.name, aircraft["name"], new, completed, known, download.trailer is None)
    return result, aircraft["id"]


def _downloaded_flight(
    database: Database, path: Path, ledger: Row, flight: DownloadedFlight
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
    _store(database, path, ledger, place, start_s, samples, Monitor(database.model().bundle), ended)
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


def _recording(database: Database, path: Path, aircraft: Row) -> Ingested:
    """Recordings are numbered as they come, and one monitor runs through them as if on board."""
    admit_recording(database, path)
    model = database.model()
    samples = model.aircraft.read_flight(path, with_loads=False).parameters
    owner = database.value(
        "SELECT name FROM flights JOIN aircraft a ON a.id = aircraft WHERE sha256 = ?",
        checksum(samples),
    )
    if owner and owner != aircraft["name"]:
        raise InputError(f"{path}: this flight is in the fleet already, as one of {owner}")
    if not owner:
        ledger = ledger_of(database, path, aircraft, f"{RECORDINGS}{aircraft['id']}")
        bundle, state = json.loads(ledger["monitor"] or "[null, null]")
        monitor = Monitor(model.bundle, state if bundle == model.bundle.id else None)
        _store(
            database, path, ledger, ledger["flights"] + 1, ledger["seconds"], samples, monitor, None
        )
        for sensor in (
            name for kind, name in monitor.take_findings() if kind == Event.SENSOR_DRIFT
        ):
            database.run(
                """INSERT INTO events SELECT ?, count(*) + 1, ?, ?, ?, ? FROM events
                WHERE ledger = ?""",
                *(
                    ledger["id"],
                    Event.SENSOR_DRIFT,
                    ledger["flights"] + 1,
                    now(),
                    sensor,
                    ledger["id"],
                ),
            )
        database.run(
            "UPDATE ledgers SET flights = flights + 1, seconds = seconds + ?, monitor = ? "
            "WHERE id = ?",
            len(samples) / model.aircraft.signals.rate_hz,
            json.dumps([model.bundle.id, monitor.state()]),
            ledger["id"],
        )
    return Ingested(path.name, aircraft["name"], int(not owner), 0, int(bool(owner)), False)


def _store(
    database: Database,
    path: Path,
    ledger: Row,
    place: int,
    start_s: float | None,
    samples: Floats,
    monitor: Monitor,
    ended: dict[str, Any] | None,
) -> None:
    """The aircraft's figure is kept where there is one. The ground's monitor gives the sources."""
    bundle, before = database.model().bundle, monitor.damage
    monitor.feed(samples)
    monitor.end_flight()
    predicted, support = examine_flight(bundle, samples), Support(bundle.manifest)
    support.add(path.name, flight_support(database.model(), predicted), doubt := predicted.doubt)
    seconds = len(samples) / bundle.manifest.signals.rate_hz
    flight = database.insert(
        "flights",
        aircraft=ledger["aircraft"],
        place=place,
        start_s=start_s,
        seconds=seconds,
        valid_values=int((~np.isnan(samples)).sum()),
        doubtful_seconds=min(doubt.gap_seconds + doubt.outside_seconds, seconds),
        sha256=checksum(samples),
        source=path.name,
        bundle=str(ended["bundle"]) if ended else bundle.id,
    )
    database.insert("samples", flight=flight, content=pack(samples))
    for text in predicted.subjects(Event.EXCEEDANCE):
        database.insert("exceedances", flight=flight, text=text)
    for name, damage in monitor.damage.items():
        sources = {
            key: max(value - getattr(before[name], key), 0.0) for key, value in vars(damage).items()
        }
        figures: dict[str, Any] = {"onboard": sum(sources.values())}
        share = support.share(
            name, figures["onboard"], sources["gaps"], sources["outside_envelope"]
        )
        if part := ended and ended["parts"].get(name):
            figures = {
                "onboard": max(part["onboard"] - part["at_take_off"], 0.0),
                "serial": str(part["serial"]),
                "fitting": int(part["fitting"]),
                "counted": float(part["onboard"]),
                "shown": float(part["damage"]),
            }
        keys = {"flight": flight, "component": name}
        database.insert("flight_damage", **keys, **sources, **figures)
        warning = next(support.survey_warnings(name, share), None)
        database.insert("flight_support", **keys, unsupported_share=share, warning=warning)
