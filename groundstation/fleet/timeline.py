"""An aircraft's flying in order, and what is missing from it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from groundstation.fleet.database import Database
from groundstation.fleet.schema import LEDGER_PLACES
from onboard.shell.errors import InputError

#: Less than this between two flights is rounding.
ROUNDING_S = 0.01
#: An aircraft's count of flights, in its newest state folder or as "2/17" in its second.
FlightCount: TypeAlias = int | str


@dataclass(frozen=True)
class Hole:
    """Flying of which the fleet has no samples, somewhere from one place to another."""

    first: int
    last: int
    seconds: float
    #: "sequence" or "logbook".
    cause: str
    #: The flights that the logbook has beyond the monitor's.
    starts: int = 0

    def touches(self, after: int, last: int | None) -> bool:
        """Where in the hole a part was changed is not known, so both parts pay for all of it."""
        end = math.inf if last is None else last
        # A part may fly with a dead monitor, and so come off at the count at which it went on.
        flew = after < end or self.cause == "logbook"
        return flew and after < self.last and self.first <= end


def place_after(database: Database, aircraft: int, flight: FlightCount | None) -> int:
    """By default that of the aircraft's latest flight. It may lie in the next state folder."""
    ledger = database.rows(
        "SELECT rank, flights FROM ledgers WHERE aircraft = ? ORDER BY rank DESC LIMIT 1", aircraft
    )
    rank, flights = ledger[0] if ledger else (0, 0)
    if flight is None:
        return rank * LEDGER_PLACES + flights
    given = re.fullmatch(r"(?:([1-9][0-9]{0,3})/)?([0-9]{1,9})", str(flight).strip())
    if not given or int(given[1] or 1) > rank + 2:
        raise InputError(f"there can be no flight {flight}; give a count, as 17, or 2/17")
    return (int(given[1]) - 1 if given[1] else rank) * LEDGER_PLACES + int(given[2])


def flight_label(place: int) -> str:
    """Its number; from an aircraft's second state folder on, with that before it."""
    rank, number = divmod(place, LEDGER_PLACES)
    return f"{rank + 1}/{number}" if rank else str(number)


def holes(database: Database, aircraft: int) -> list[Hole]:
    found = _sequence_holes(database, aircraft)
    return found + _logbook_holes(logbook_of(database, aircraft, found))


def missing_flights(found: Iterable[Hole]) -> str:
    """Their numbers, as "3-5, 9"."""
    spans = dict.fromkeys((hole.first, hole.last) for hole in found if hole.cause == "sequence")
    return ", ".join("-".join(map(flight_label, dict.fromkeys(span))) for span in spans)


def _sequence_holes(database: Database, aircraft: int) -> list[Hole]:
    flights = database.rows(
        "SELECT place, start_s, seconds FROM flights WHERE aircraft = ? ORDER BY place", aircraft
    )
    found = []
    for rank, count, seconds, after, reached in database.rows(
        """SELECT rank, flights, seconds, coalesce(after_flight, 0), coalesce(after_seconds, 0.0)
        FROM ledgers LEFT JOIN ledger_starts ON ledger = id WHERE aircraft = ?""",
        aircraft,
    ):
        last, end = rank * LEDGER_PLACES + after, rank * LEDGER_PLACES + count + 1
        own = [tuple(row) for row in flights if row["place"] // LEDGER_PLACES == rank]
        # A flight whose end was not seen has no start either: it only fills part of a hole.
        for place, start_s, length in [*own, (end, seconds, 0.0)]:
            if start_s is not None:
                if start_s - reached > ROUNDING_S:
                    found.append(
                        Hole(min(last + 1, place - 1), place - 1, start_s - reached, "sequence")
                    )
                last, reached = place, start_s
            reached += length
    return found


@dataclass(frozen=True)
class LogbookLine:
    """One entry of the logbook against the monitor, since the entry before."""

    place: int
    #: Whether it named its flight.
    exact: bool
    time: str | None
    #: The airframe's totals.
    hours: float
    starts: int | None
    logged_hours: float
    #: In the air, unless the logbook keeps rotor time; with the flights missing from the sequence.
    monitor_hours: float
    #: None unless this entry and the one before have their starts.
    logged_starts: int | None
    monitor_starts: int


def logbook_of(
    database: Database, aircraft: int, sequence: Sequence[Hole] | None = None
) -> list[LogbookLine]:
    entries = database.rows(
        """SELECT place, hours, exact, time, starts FROM logbook
        LEFT JOIN logbook_details ON entry = id WHERE aircraft = ? ORDER BY place""",
        aircraft,
    )
    if not entries:
        return []
    ((total, starts, rotor_time),) = database.rows(
        """SELECT hours_before, starts_before, logs_rotor_time FROM aircraft
        LEFT JOIN aircraft_details ON aircraft = id WHERE id = ?""",
        aircraft,
    )
    flights = database.rows(
        """SELECT place, seconds - coalesce(ground_s, 0) * ?, start_s IS NOT NULL, time FROM flights
        LEFT JOIN flight_details ON flight = id WHERE aircraft = ?""",
        *(not rotor_time, aircraft),
    )
    sequence = _sequence_holes(database, aircraft) if sequence is None else sequence
    known = [tuple(row[:3]) for row in flights]
    known += [(hole.last, hole.seconds, hole.last - hole.first + 1) for hole in sequence]
    lines, previous = [], -1
    for index, (place, hours, exact, time, counted) in enumerate(entries):
        if not exact and time:
            # It may have run ahead of the downloads, and holds all that was flown by then.
            flown = max((row[0] for row in flights if row[3] and row[3] <= time), default=place)
            following = entries[index + 1]["place"] if entries[index + 1 :] else flown
            place = max(place, min(flown, following))
        since = [(seconds, count) for at, seconds, count in known if previous < at <= place]
        lines.append(
            LogbookLine(
                *(place, bool(exact), time, hours, counted, hours - total),
                sum(seconds for seconds, _ in since) / 3600,
                None if counted is None or starts is None else counted - starts,
                sum(count for _, count in since),
            )
        )
        previous, total, starts = place, hours, counted
    return lines


def _logbook_holes(lines: Iterable[LogbookLine]) -> list[Hole]:
    """Time that the monitor counts beyond the logbook is no credit for later.

    An entry without its flight may have run ahead of the downloads, so later flights can clear it.
    """
    owed: list[Hole] = []
    previous, settled = -1, 0
    for line in lines:
        short = 3600 * (line.logged_hours - line.monitor_hours)
        starts = max((line.logged_starts or 0) - line.monitor_starts, 0)
        if starts and line.logged_starts:
            short = max(short, 3600 * line.logged_hours * starts / line.logged_starts)
        while short < 0 and len(owed) > settled:
            hole = owed.pop()
            short += hole.seconds
            owed += [replace(hole, seconds=short)] if short > 0 else []
            short = min(short, 0.0)
        if short > 0:
            # It may lie just after the flight of either entry.
            owed.append(Hole(previous, line.place + 1, short, "logbook", starts))
        previous, settled = line.place, len(owed) if line.exact else settled
    return [hole for hole in owed if hole.seconds > ROUNDING_S]
