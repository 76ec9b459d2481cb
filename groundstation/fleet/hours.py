"""Each aircraft's logbook against its monitor, entry by entry."""

from dataclasses import dataclass

from groundstation.fleet.database import Database
from groundstation.fleet.standing import AircraftStanding
from groundstation.fleet.status import read_status
from groundstation.fleet.timeline import flight_label, holes, logbook_of, missing_flights
from groundstation.fleet.utilisation import logs_rotor_time


@dataclass(frozen=True)
class HoursLine:
    """One entry of the logbook, and the flying since the entry before."""

    date: str | None
    after_flight: str
    #: Whether the entry named that flight.
    exact: bool
    airframe_hours: float
    airframe_starts: int | None
    logbook_hours: float
    #: With the flights that are missing from the sequence, whose hours the ledger knows.
    monitor_hours: float
    #: Above 0 where the logbook has more.
    difference_hours: float
    logbook_starts: int | None
    monitor_starts: int
    missing_flights: str


@dataclass(frozen=True)
class AircraftHours:
    name: str
    #: The time that its logbook keeps: "air" or "rotor".
    logbook: str
    lines: tuple[HoursLine, ...]
    #: What the monitor has after the last entry.
    hours_since: float
    airframe_hours: float
    airframe_starts: int | None
    missing_flights: str
    #: What its parts are charged for.
    hours_missing_from_sequence: float
    hours_missing_from_logbook: float


def fleet_hours(database: Database, aircraft: str | None = None) -> list[AircraftHours]:
    with database.transaction(write=False):
        chosen = None if aircraft is None else database.aircraft(aircraft)["name"]
        standings = read_status(database).aircraft
        return [_hours(database, each) for each in standings if chosen in (None, each.name)]


def _hours(database: Database, standing: AircraftStanding) -> AircraftHours:
    row = database.aircraft(standing.name)
    lost = [hole for hole in holes(database, row["id"]) if hole.cause == "sequence"]
    lines, previous, total = [], -1, row["hours_before"]
    for line in logbook_of(database, row["id"], lost):
        lines.append(
            HoursLine(
                date=line.time and line.time[:10],
                after_flight=flight_label(line.place),
                exact=line.exact,
                airframe_hours=line.hours,
                airframe_starts=line.starts,
                logbook_hours=line.logged_hours,
                monitor_hours=line.monitor_hours,
                difference_hours=line.logged_hours - line.monitor_hours,
                logbook_starts=line.logged_starts,
                monitor_starts=line.monitor_starts,
                missing_flights=missing_flights(h for h in lost if previous < h.last <= line.place),
            )
        )
        previous, total = line.place, line.hours
    return AircraftHours(
        name=standing.name,
        logbook="rotor" if logs_rotor_time(database, row["id"]) else "air",
        lines=tuple(lines),
        hours_since=standing.hours - total,
        airframe_hours=standing.hours,
        airframe_starts=standing.starts,
        missing_flights=standing.missing_flights,
        hours_missing_from_sequence=standing.hours_missing_from_sequence,
        hours_missing_from_logbook=standing.hours_missing_from_logbook,
    )
