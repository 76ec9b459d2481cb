"""Exceedances follow the parts that were fitted, until somebody signs them off."""

import json
import math
from dataclasses import dataclass

from groundstation.fleet.database import Database, now
from groundstation.fleet.lost_events import lost_events
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.timeline import flight_label
from onboard.events import PREDICTED_LOAD, Event
from onboard.shell.errors import InputError


@dataclass(frozen=True)
class Exceedance:
    aircraft: str
    flight: str
    #: What passed which limit, when, for how long, and its peak.
    text: str
    #: Names it whichever aircraft the monitor is given to.
    key: str
    #: The reason that it was signed off with; None while it is open.
    signed_off: str | None


def part_exceedances(database: Database, part: int) -> list[Exceedance]:
    """Those that the aircraft logged, and those that the ground found in the same flights."""
    component = database.value("SELECT component FROM parts WHERE id = ?", part)
    signed = {
        key: reason
        for reason, keys in database.rows(
            "SELECT reason, covers FROM sign_offs WHERE part = ?", part
        )
        for key in json.loads(keys)
    }
    found = []
    for name, ledger, place, text in database.rows(
        """SELECT a.name, e.ledger, e.place, e.text FROM installations i
        JOIN aircraft a ON a.id = i.aircraft JOIN (
            SELECT aircraft, l.id AS ledger, rank * ?1 + flight AS place, text FROM ledgers l
                JOIN events ON ledger = l.id WHERE kind = 'exceedance'
            UNION SELECT f.aircraft, l.id, place, text FROM exceedances
                JOIN flights f ON f.id = flight
                JOIN ledgers l ON l.aircraft = f.aircraft AND rank = place / ?1
        ) e ON e.aircraft = i.aircraft AND e.place > after_place
            AND e.place <= coalesce(last_place, e.place)
        WHERE part = ?2 ORDER BY i.id, e.place, e.text""",
        *(LEDGER_PLACES, part),
    ):
        if not text.startswith(PREDICTED_LOAD) or text.startswith(f"{PREDICTED_LOAD}{component} "):
            key = f"{ledger} {place % LEDGER_PLACES} {text}"
            found.append(Exceedance(name, flight_label(place), text, key, signed.get(key)))
    for name, first, last, number, key in lost_events(database, part, Event.EXCEEDANCE):
        flights = "-".join(map(flight_label, dict.fromkeys((first, last))))
        text = f"the aircraft counted {number} whose download is missing"
        found.append(Exceedance(name, flights, text, key, signed.get(key)))
    return found


def added_damage(database: Database, part: int) -> float:
    return float(database.value("SELECT total(damage) FROM sign_offs WHERE part = ?", part))


def sign_off(
    database: Database, serial: str, reason: str, damage: float, flight: str | None
) -> str:
    """All the part's open exceedances, or those of one flight. The part is yet to be refreshed."""
    part, reason = database.part(serial), reason.strip()
    if not reason:
        raise InputError("signing off needs a reason: what was inspected, and what was found")
    if not 0 <= damage < math.inf:
        raise InputError(f"the added damage must be a number from 0 up, not {damage:g}")
    standing = [e for e in part_exceedances(database, part["id"]) if e.signed_off is None]
    if not (chosen := [e for e in standing if flight in (None, e.flight)]):
        where = f" in flight {flight}" if flight else ""
        raise InputError(f"{database.path}: {part['serial']} has no open exceedance{where}")
    covers = json.dumps([exceedance.key for exceedance in chosen])
    database.insert(
        "sign_offs", part=part["id"], time=now(), reason=reason, damage=damage, covers=covers
    )
    flights = ", ".join(dict.fromkeys(f"{e.flight} of {e.aircraft}" for e in chosen))
    return (
        f"signed off {len(chosen)} exceedances of {part['serial']} in flight {flights}, with an "
        f"added damage of {damage:g}: {reason}"
    )
