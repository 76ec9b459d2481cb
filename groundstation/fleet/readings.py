"""What a monitor has said of its parts: in each download, and when one was taken off."""

import re
from collections.abc import Callable, Iterable
from sqlite3 import Row
from typing import Any

from groundstation.fleet.database import Database
from groundstation.fleet.details import raise_floor
from groundstation.fleet.schema import LEDGER_PLACES
from onboard.events import Event

#: The words of `fit`, as every format has them. Format 2 adds the monitor's own count.
_TAKEN_OFF = re.compile(
    r"(?P<component>.+?): took off (?P<serial>.+?) at damage (?P<shown>[\d.e+-]+) and [\d.]+ h"
    r"(?:, (?P<counted>[\d.e+-]+) by its own count)?; fitted "
)


def store_readings(
    database: Database,
    ledger_at: Callable[[int], Row],
    status: dict[str, Any],
    events: Iterable[dict[str, Any]],
) -> None:
    """`status` is a download's. Readings are in the order of their flights, then of the events."""
    ledger, moment = ledger_at(status["flights"]), 2 * sum(status["event_counts"].values()) + 1
    for component, part in status["components"].items():
        database.insert(
            "readings",
            True,
            ledger=ledger["id"],
            flight=int(status["flights"]),
            moment=moment,
            component=component,
            serial=str(part["serial"]),
            shown=float(part["damage"]),
            counted=float(part["damage"] - part["reprocessed"]),
            hours_shown=float(part["hours"]),
            hours=float(part["hours"] - part.get("hours_from_ground", 0)),
        )
        baseline = status.get("baseline")
        if baseline and not database.value("SELECT 1 FROM baselines WHERE id = ?", baseline):
            place = ledger["rank"] * LEDGER_PLACES + status["flights"]
            if identity := _part_named(
                database, ledger["aircraft"], place, component, part["serial"]
            ):
                raise_floor(database, identity, part["damage_entered"], part["hours_entered"])
    for event in events:
        store_removal(database, ledger_at(event["flight"])["id"], event)


def store_removal(database: Database, ledger: str, event: dict[str, Any] | Row) -> None:
    if event["kind"] == Event.MAINTENANCE and (said := _TAKEN_OFF.match(event["text"])):
        database.insert(
            "readings",
            True,
            ledger=ledger,
            flight=event["flight"],
            moment=2 * event["number"],
            component=said["component"],
            serial="" if said["serial"] == "a part" else said["serial"],
            shown=float(said["shown"]),
            counted=said["counted"] and float(said["counted"]),
        )


def readings_of(database: Database, installation: Row, component: str) -> list[Row]:
    """Those of its aircraft from the installation on, oldest first, whichever part they name."""
    return database.rows(
        """SELECT r.*, rank * ? + flight AS place FROM readings r JOIN ledgers l ON l.id = ledger
        WHERE aircraft = ? AND component = ? AND place >= ? ORDER BY place, moment""",
        *(LEDGER_PLACES, installation["aircraft"], component, installation["after_place"]),
    )


def _part_named(
    database: Database, aircraft: int, place: int, component: str, serial: str
) -> int | None:
    """By its serial, or without one the part that the records have there."""
    if serial:
        query = "SELECT id FROM parts WHERE serial = ? AND component = ?"
        return database.value(query, serial, component)
    return database.value(
        """SELECT part FROM installations JOIN parts p ON p.id = part WHERE aircraft = ?1
        AND component = ?2 AND after_place < ?3 AND coalesce(last_place, ?3) >= ?3""",
        *(aircraft, component, place),
    )
