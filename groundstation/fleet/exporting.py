"""The records as four CSV files, for a maintenance system. docs/planning.md has the columns."""

import json
from collections.abc import Iterator
from pathlib import Path

from groundstation.fleet.alert_kinds import Kind
from groundstation.fleet.counts import counts_before
from groundstation.fleet.database import Database
from groundstation.fleet.details import details_of
from groundstation.fleet.log import read_entries
from groundstation.fleet.sheets import write_sheet
from groundstation.fleet.status import PartStatus, read_status
from groundstation.fleet.timeline import flight_label
from groundstation.fleet.utilisation import logs_rotor_time
from onboard.shell.errors import InputError
from onboard.shell.files import destination

#: What an import reads of the parts' file, and what it works out again.
PART_COLUMNS = (
    *("serial", "component", "part_number", "hours", "damage", "starts", "landings", "scrapped"),
    *("aircraft", "airframe_hours", "airframe_starts", "logbook", "inspection_due_hours"),
    *("open_items", "former_serials", "bundle"),
)
DERIVED_COLUMNS = ("remaining_hours", "limited_by", "alerts")

Rows = Iterator[tuple[object, ...]]


def export(database: Database, folder: Path) -> dict[Path, int]:
    """All four are of one moment. Returns each file's number of rows."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder")
    with database.transaction(write=False):
        sheets = {
            folder / "parts.csv": list(_parts(database)),
            folder / "installations.csv": list(_installations(database)),
            folder / "flights.csv": list(_flights(database)),
            folder / "entries.csv": list(_entries(database)),
        }
    folder.mkdir(parents=True, exist_ok=True)
    for path in sheets:
        destination(path, [database.path])
    for path, (header, *rows) in sheets.items():
        write_sheet(path, list(map(str, header)), rows)
    return {path: len(rows) - 1 for path, rows in sheets.items()}


def _parts(database: Database) -> Rows:
    yield *PART_COLUMNS, *DERIVED_COLUMNS
    status = read_status(database)
    airframes: dict[str | None, tuple[object, ...]] = {None: (None, None, None)}
    for each in status.aircraft:
        rotor = logs_rotor_time(database, database.aircraft(each.name)["id"])
        airframes[each.name] = each.hours, each.starts, "rotor" if rotor else "air"
    for part in sorted(status.parts, key=lambda part: (part.component, part.serial)):
        standing, identity = part.standing, database.part(part.serial)["id"]
        unknown = bool(standing.hours_before) and counts_before(database, identity) is None
        # An empty cell stays unknown in an import, where a 0 would pass for a count.
        counts = (
            (None, None)
            if unknown and not standing.starts
            else (standing.starts, standing.landings)
        )
        yield (
            *(part.serial, part.component, standing.part_number, part.hours, part.damage),
            *(*counts, _answer(standing.scrapped)),
            *(part.aircraft, *airframes[part.aircraft], standing.inspection_due_hours),
            _open_items(part, unknown and bool(standing.starts)),
            *(tuple(json.loads(details_of(database, identity)["former"])), status.bundle),
            *(part.remaining_hours, part.limited_by, part.alerts),
        )


def _open_items(part: PartStatus, undercounted: bool) -> tuple[str, ...]:
    """What a reader of the figures alone would miss."""
    found = [
        text
        for kind, text in part.typed_alerts
        if kind.holds_part or kind is Kind.FLIGHTS_OUTSTANDING
    ]
    if undercounted:
        found.append("its starts and landings from before monitoring are not counted")
    return tuple(found)


def _installations(database: Database) -> Rows:
    yield "serial", "component", "aircraft", "after_flight", "last_flight", "installed", "removed"
    for serial, component, name, after, last, *dates in database.rows(
        """SELECT serial, component, name, after_place, last_place, installed, removed
        FROM installations i JOIN parts p ON p.id = part JOIN aircraft a ON a.id = aircraft
        LEFT JOIN installation_dates ON installation = i.id ORDER BY i.id"""
    ):
        until = None if last is None else flight_label(last)
        yield serial, component, name, flight_label(after), until, *dates


def _flights(database: Database) -> Rows:
    components = [name for (name,) in database.rows("SELECT name FROM components ORDER BY name")]
    yield (
        *("aircraft", "flight", "ended", "rotor_hours", "air_hours", "doubtful_hours"),
        *(f"{what}_{name}" for name in components for what in ("serial", "damage")),
        *("file", "sha256", "bundle"),
    )
    charged = {
        (flight, component): (serial, onboard)
        for flight, component, serial, onboard in database.rows(
            """SELECT f.id, d.component, (SELECT p.serial FROM installations i
                JOIN parts p ON p.id = part WHERE i.aircraft = f.aircraft
                AND p.component = d.component AND f.place > after_place
                AND f.place <= coalesce(last_place, f.place)), onboard
            FROM flights f JOIN flight_damage d ON d.flight = f.id"""
        )
    }
    for row in database.rows(
        """SELECT f.*, name, time, ground_s FROM flights f JOIN aircraft a ON a.id = aircraft
        LEFT JOIN flight_details ON flight = f.id ORDER BY name, place"""
    ):
        air = None if row["ground_s"] is None else (row["seconds"] - row["ground_s"]) / 3600
        yield (
            *(row["name"], flight_label(row["place"]), row["time"]),
            *(row["seconds"] / 3600, air, row["doubtful_seconds"] / 3600),
            *(cell for name in components for cell in charged.get((row["id"], name), (None, None))),
            *(row["source"], row["sha256"], row["bundle"]),
        )


def _entries(database: Database) -> Rows:
    yield (
        *("number", "entered", "date", "by", "work_order", "reason", "correction"),
        *("serial", "aircraft", "text"),
    )
    serials = dict(map(tuple, database.rows("SELECT id, serial FROM parts")))
    names = dict(map(tuple, database.rows("SELECT id, name FROM aircraft")))
    for entry, row in read_entries(database.connection):
        yield (
            *(row["id"], entry.time, entry.date, entry.by, entry.work_order, entry.reason),
            _answer(entry.correction),
            *(serials.get(row["part"]), names.get(row["aircraft"]), entry.text),
        )


def _answer(value: bool) -> str:
    return "yes" if value else "no"
