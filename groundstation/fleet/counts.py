"""A part's rotor starts and landings. Every flight is one of each."""

import math
from collections.abc import Mapping, Sequence
from sqlite3 import Row

from groundstation.fleet.database import Database
from groundstation.fleet.lost_events import lost_events
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.timeline import Hole
from onboard.events import Event


def lost_starts(
    installations: Sequence[Row], flights: Sequence[Row], holes: Mapping[int, list[Hole]]
) -> int:
    """In missing flying: the ledger's count, or for logbook hours as often as in the part's flights
    and at least one an hour.
    """
    hours = sum(flight["seconds"] for flight in flights) / 3600
    per_hour, known = max(len(flights) / hours if hours else 0.0, 1.0), 0
    places = {(flight["aircraft"], flight["place"]) for flight in flights}
    for row in installations:
        after, last = row["after_place"], row["last_place"]
        for hole in (hole for hole in holes[row["aircraft"]] if hole.touches(after, last)):
            if hole.cause == "logbook":
                known += hole.starts or math.ceil(per_hour * hole.seconds / 3600 - 1e-9)
            else:
                span = range(max(hole.first, after + 1), min(hole.last, last or hole.last) + 1)
                known += len(span) - sum(a == row["aircraft"] and p in span for a, p in places)
    return known


def running_landings(database: Database, part: int) -> int:
    """Landings after which the rotor kept turning, and the flight went on."""
    lost = sum(found.number for found in lost_events(database, part, Event.RUNNING_LANDING))
    return lost + int(
        database.value(
            """SELECT count(*) FROM installations i JOIN ledgers l ON l.aircraft = i.aircraft
            JOIN events ON ledger = l.id AND kind = 'running_landing' WHERE part = ?2
            AND rank * ?1 + flight > after_place
            AND (last_place IS NULL OR rank * ?1 + flight <= last_place)""",
            *(LEDGER_PLACES, part),
        )
    )


def counts_before(database: Database, part: int) -> tuple[int, int] | None:
    """Its starts and landings from before monitoring, if they were entered."""
    found = database.rows("SELECT starts, landings FROM part_counts WHERE part = ?", part)
    return (found[0][0], found[0][1]) if found else None
