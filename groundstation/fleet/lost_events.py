"""Events that a monitor has counted, but that were in downloads which the fleet lacks."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from groundstation.fleet.database import Database
from groundstation.fleet.schema import LEDGER_PLACES
from onboard.events import Event

_COUNTED_IN = {Event.EXCEEDANCE: "exceedances", Event.RUNNING_LANDING: "landings"}


class LostEvents(NamedTuple):
    aircraft: str
    #: They were in the flights from one place to another.
    first: int
    last: int
    number: int
    #: The state folder's id, and how many it has lost with these.
    key: str


def lost_events(database: Database, part: int, kind: Event) -> Iterator[LostEvents]:
    """Those that may have happened while the part was fitted. Every download has the totals."""
    for name, ledger, root, rank, moved, after, last in database.rows(
        """SELECT name, l.id, coalesce(root, l.id), rank, coalesce(after_flight, 0), after_place,
            last_place FROM installations i JOIN aircraft a ON a.id = i.aircraft
        JOIN ledgers l ON l.aircraft = i.aircraft LEFT JOIN ledger_starts s ON s.ledger = l.id
        WHERE part = ? ORDER BY i.id, rank""",
        part,
    ):
        own = "(ledger = ?1 OR ledger IN (SELECT ledger FROM ledger_starts WHERE root = ?1))"
        query = f"SELECT number FROM events WHERE kind = ?2 AND {own} ORDER BY number"
        known = [number for (number,) in database.rows(query, root, kind)]
        reached, lost, start = 0, 0, rank * LEDGER_PLACES
        end = database.value("SELECT flights FROM ledgers WHERE id = ?", ledger)
        for flights, events, counted in database.rows(
            f"SELECT flights, events, {_COUNTED_IN[kind]} FROM downloads WHERE {own} ORDER BY 2, 1",
            root,
        ):
            lacking = counted - bisect_right(known, events)
            if lacking > lost:
                span = _unseen(database, ledger, max(reached, moved + 1), min(flights, end))
                if span and start + span[1] > after and (last is None or start + span[0] <= last):
                    first, final = start + span[0], start + span[1]
                    yield LostEvents(name, first, final, lacking - lost, f"{root} lost {lacking}")
            reached, lost = flights, max(lacking, lost)


def _unseen(database: Database, ledger: str, first: int, last: int) -> tuple[int, int] | None:
    """The first and last of these flights that the fleet lacks, or of all if it lacks none."""
    query = """SELECT place % ?2 AS number FROM flights f JOIN ledgers l ON l.aircraft = f.aircraft
        WHERE l.id = ?1 AND place / ?2 = rank AND start_s IS NOT NULL AND number >= ?3"""
    whole = {number for (number,) in database.rows(query, ledger, LEDGER_PLACES, first)}
    numbers = range(first, last + 1)
    numbers_left = [number for number in numbers if number not in whole] or numbers
    return (numbers_left[0], numbers_left[-1]) if numbers_left else None
