"""How much an aircraft has flown of late, by its dated flights and logbook entries."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from groundstation.fleet.database import Database
from groundstation.fleet.timeline import holes, logbook_of

#: A season: older flying says little about the weeks to come.
RECENT = timedelta(days=90)
#: A logbook may be entered seldom, so the entry that a rate starts from may be this old.
OLDEST_ENTRY = timedelta(days=365)
#: A shorter span may hold a week's working days without its days off, or the reverse.
LEAST_SPAN = timedelta(days=7)
#: The share of rotor time that is spent in the air is that of so many of the latest flights.
RECENT_FLIGHTS = 100


@dataclass(frozen=True)
class Utilisation:
    #: Airframe hours.
    hours_per_day: float
    #: None where the logbook is the only evidence, and has no starts.
    starts_per_hour: float | None
    #: "flights" or "logbook", and the days that they span.
    source: str
    days: float
    #: The time of the latest evidence, at which the airframe's totals are taken to stand.
    as_of: str


class _Total(NamedTuple):
    time: datetime
    hours: float
    starts: int | None


def utilisation(database: Database, aircraft: int, now: datetime) -> Utilisation | None:
    """The higher of the flights' rate and the logbook's: either may lack what the other has."""
    flights = [total for total in _flown(database, aircraft) if total.time >= now - RECENT]
    entries = [
        _Total(datetime.fromisoformat(line.time), line.hours, line.starts)
        for line in logbook_of(database, aircraft)
        if line.time
    ]
    recent = [entry for entry in entries if entry.time >= now - RECENT]
    before = [entry for entry in entries if now - OLDEST_ENTRY <= entry.time < now - RECENT]
    as_of = max((total.time for total in flights + recent), default=now).isoformat()
    by_logbook = _rate(recent, "logbook", as_of) or _rate(before[-1:] + recent, "logbook", as_of)
    rates = [rate for rate in (_rate(flights, "flights", as_of), by_logbook) if rate]
    if not (best := max(rates, key=lambda rate: rate.hours_per_day, default=None)):
        return None
    starts = max((rate.starts_per_hour for rate in rates if rate.starts_per_hour), default=None)
    return Utilisation(best.hours_per_day, starts, best.source, best.days, as_of)


def airframe_share(database: Database, aircraft: int) -> float:
    """Airframe hours for each hour of a part, which also ages while the rotor turns on the ground.

    It is 1 where the logbook keeps rotor time, or no flight has left the ground.
    """
    ((seconds, ground),) = database.rows(
        """SELECT total(seconds), total(ground_s) FROM (SELECT seconds, ground_s FROM flights
        LEFT JOIN flight_details ON flight = id WHERE aircraft = ? ORDER BY place DESC LIMIT ?)""",
        *(aircraft, RECENT_FLIGHTS),
    )
    return 1.0 if logs_rotor_time(database, aircraft) or ground >= seconds else 1 - ground / seconds


def logs_rotor_time(database: Database, aircraft: int) -> bool:
    query = "SELECT logs_rotor_time FROM aircraft_details WHERE aircraft = ?"
    return bool(database.value(query, aircraft))


def _flown(database: Database, aircraft: int) -> list[_Total]:
    """Running totals at the end of each dated flight. Undated and missing ones count in them."""
    flights = database.rows(
        """SELECT place, seconds - coalesce(ground_s, 0) * ?, 1, time FROM flights
        LEFT JOIN flight_details ON flight = id WHERE aircraft = ?""",
        *(not logs_rotor_time(database, aircraft), aircraft),
    )
    lost = [
        (hole.last, hole.seconds, hole.last - hole.first + 1, None)
        for hole in holes(database, aircraft)
        if hole.cause == "sequence"
    ]
    totals, hours, starts = [], 0.0, 0
    for _, seconds, count, time in sorted([*flights, *lost], key=lambda row: row[0]):
        hours, starts = hours + seconds / 3600, starts + count
        totals += [_Total(datetime.fromisoformat(time), hours, starts)] if time else []
    return totals


def _rate(totals: Sequence[_Total], source: str, as_of: str) -> Utilisation | None:
    if not totals:
        return None
    first, last = totals[0], totals[-1]
    span, hours = last.time - first.time, last.hours - first.hours
    if span < LEAST_SPAN or hours <= 0:
        return None
    starts = None if first.starts is None or last.starts is None else last.starts - first.starts
    days = span / timedelta(days=1)
    per_hour = starts / hours if starts and starts > 0 else None
    return Utilisation(hours / days, per_hour, source, days, as_of)
