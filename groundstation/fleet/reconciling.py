"""The aircraft's running count of a part's damage and hours, against what the fleet holds of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from sqlite3 import Row

from groundstation.fleet.database import Database
from groundstation.fleet.readings import readings_of
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.timeline import Hole

#: People round the damage and the hours that they type in when they fit a used part.
TYPING_ERROR, TYPING_ERROR_HOURS = 1e-3, 0.5


@dataclass(frozen=True)
class Life:
    """What the records hold of one part."""

    part: Row
    #: Its serials, in one letter case.
    names: frozenset[str]
    #: What an hour without flights costs it.
    rate: float
    installations: Sequence[Row]
    flights: Sequence[Row]
    holes: Mapping[int, list[Hole]]

    def holes_of(self, installation: Row) -> list[Hole]:
        span = installation["after_place"], installation["last_place"]
        return [hole for hole in self.holes[installation["aircraft"]] if hole.touches(*span)]

    def flights_of(self, installation: Row) -> list[Row]:
        return [flight for flight in self.flights if flight["installation"] == installation["id"]]

    @property
    def fitted(self) -> Row | None:
        last = self.installations[-1] if self.installations else None
        return last if last and last["last_place"] is None else None


@dataclass
class Unrecorded:
    """What an aircraft has counted and the fleet has no flights for."""

    #: The damage of missing flights beyond the design rate.
    in_holes: float = 0.0
    #: What the part was fitted on board with, beyond the fleet's records.
    brought: float = 0.0
    hours: float = 0.0
    #: Whether its latest aircraft goes on with the count of the part before it.
    not_fitted: bool = False
    #: What the aircraft that it is on last said of it.
    reading: Row | None = None
    #: An aircraft that took it off after a later flight than the records, and that flight's place.
    stayed: tuple[str, int] | None = None


def names_another(said: Row, names: Collection[str]) -> bool:
    return bool(said["serial"]) and said["serial"].casefold() not in names


def reconcile(database: Database, life: Life, held: float) -> Unrecorded:
    """`held` is what the fleet holds of the part beside the onboard figures and the holes."""
    found, hours = Unrecorded(), life.part["hours_before"]
    for installation in life.installations:
        readings, after = _own_readings(database, life, installation), installation["after_place"]
        last = installation["last_place"]
        within = [r for r in readings if last is None or r["place"] <= last]
        held = _damage(database, life, installation, within[-1] if within else None, held, found)
        flights, holes = life.flights_of(installation), life.holes_of(installation)
        if timed := [r for r in within if r["hours"] is not None and r["serial"]]:
            place = timed[-1]["place"]
            seconds = sum(f["seconds"] for f in flights if after < f["place"] <= place)
            seconds += sum(h.seconds for h in holes if h.cause == "sequence" and h.first <= place)
            more = timed[-1]["hours"] - hours - found.hours - seconds / 3600
            found.hours += more if more > TYPING_ERROR_HOURS else 0.0
        hours += (sum(f["seconds"] for f in flights) + sum(h.seconds for h in holes)) / 3600
        found.reading = within[-1] if within and last is None else None
        later = [r for r in readings if r["serial"] and r not in within and r["hours"] is None]
        here_again = any(
            other["aircraft"] == installation["aircraft"] and other["id"] > installation["id"]
            for other in life.installations
        )
        if later and not here_again:
            found.stayed = installation["name"], later[0]["place"]
    return found


def _own_readings(database: Database, life: Life, installation: Row) -> list[Row]:
    """One that names no serial at the moment of the installation is of the part before."""
    return [
        reading
        for reading in readings_of(database, installation, life.part["component"])
        if not names_another(reading, life.names)
        and (reading["serial"] or reading["place"] > installation["after_place"])
    ]


def _damage(
    database: Database,
    life: Life,
    installation: Row,
    reading: Row | None,
    held: float,
    found: Unrecorded,
) -> float:
    """Follow one installation, up to the aircraft's last `reading`. Returns what is then held."""
    per_second, pending = life.rate / 3600, life.holes_of(installation)
    inherited = _fitting_before(database, installation, life.part["component"])
    fitting, expected, extra, offset, found.not_fitted = None, 0.0, 0.0, 0.0, False
    for flight in life.flights_of(installation):
        passed = [hole for hole in pending if hole.first < flight["place"]]
        pending = [hole for hole in pending if hole not in passed] if passed else pending
        lost = sum(hole.seconds for hole in passed if hole.cause == "sequence")
        held += per_second * sum(hole.seconds for hole in passed)
        expected += per_second * lost
        if flight["counted"] is not None and not names_another(flight, life.names):
            now = flight["place"] // LEDGER_PLACES, flight["fitting"]
            at_take_off = flight["counted"] - flight["onboard"]
            excess = max(at_take_off - (expected if now == fitting else held), 0.0)
            if now != fitting:  # fitting it again on board puts a wrong figure right
                unexplained = excess > TYPING_ERROR and not lost
                found.not_fitted = unexplained and now == inherited and not flight["serial"]
                extra = excess if unexplained and not found.not_fitted else 0.0
            if lost:
                found.in_holes, held = found.in_holes + excess, held + excess
            expected, fitting, offset = at_take_off, now, flight["shown"] - flight["counted"]
        held, expected = held + flight["onboard"], expected + flight["onboard"]
    lost = sum(hole.seconds for hole in pending if hole.cause == "sequence")
    # Without a serial or a flight of its own, a reading may go on with the count of another part.
    if lost and reading and (fitting or reading["serial"] or not installation["after_place"]):
        counted = reading["shown"] - offset if reading["counted"] is None else reading["counted"]
        excess = max(counted - (expected if fitting else held) - per_second * lost, 0.0)
        found.in_holes, held = found.in_holes + excess, held + excess
    found.brought += extra
    return held + extra + per_second * sum(hole.seconds for hole in pending)


def _fitting_before(
    database: Database, installation: Row, component: str
) -> tuple[int, int] | None:
    """The ledger's rank, and its number for the part that flew before this installation."""
    for place, fitting in database.rows(
        """SELECT place, fitting FROM flights JOIN flight_damage ON flight = id WHERE aircraft = ?
        AND place <= ? AND component = ? AND fitting IS NOT NULL ORDER BY place DESC LIMIT 1""",
        *(installation["aircraft"], installation["after_place"], component),
    ):
        return place // LEDGER_PLACES, fitting
    return None
