"""What an engineer must be told about an aircraft."""

from collections.abc import Iterator, Mapping, Sequence

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.calibrations import needs_calibrating_again
from groundstation.fleet.database import Database
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.timeline import Hole, flight_label, logbook_of, missing_flights

#: After this many flights without its drift, a sensor has been put right.
SOUND_FLIGHTS = 3
#: A monitor that counts this much more than the logbook could hide one flight in twenty.
SURPLUS_SHARE = 0.05


def aircraft_alerts(
    database: Database, aircraft: int, holes: Sequence[Hole], events: Mapping[str, int]
) -> Iterator[Alert]:
    yield from _uncharged(database, aircraft, holes)
    if numbers := missing_flights(holes):
        text = f"FLIGHTS MISSING: {numbers} are not in the records; ingest their downloads"
        yield Alert(Kind.FLIGHTS_MISSING, text)
    for line in logbook_of(database, aircraft)[-1:]:
        if line.starts is None and line.monitor_hours > (1 + SURPLUS_SHARE) * line.logged_hours + 1:
            yield Alert(
                Kind.NOTE,
                f"the monitor has {line.monitor_hours:.1f} h where the logbook has "
                f"{line.logged_hours:.1f}, which can hide missing flights: enter --starts too",
            )
    for bundle, count, first in database.rows(
        """SELECT bundle, count(*), min(place) FROM flights WHERE aircraft = ?
        AND bundle NOT IN (SELECT id FROM bundles) GROUP BY bundle""",
        aircraft,
    ):
        if bundle and database.value(_LATEST_BUNDLE, aircraft) == bundle:
            yield Alert(
                Kind.UNKNOWN_BUNDLE,
                f"UNKNOWN BUNDLE: {count} flights from flight {flight_label(first)} on were "
                f"counted with bundle {bundle[:12]}, which the fleet has never had; install "
                "the fleet's",
            )
    starts = [
        row[0]
        for row in database.rows(
            """SELECT min(time) FROM ledgers l JOIN events ON ledger = l.id WHERE aircraft = ?
            AND monitor IS NULL GROUP BY rank ORDER BY rank""",
            aircraft,
        )
    ]
    if starts != sorted(starts):
        yield Alert(
            Kind.NOTE,
            "by the monitor's clock, a newer state folder was ingested before an older one: "
            "check which parts are charged for their flights",
        )
    for sensor, first, last in database.rows(
        """SELECT text, min(rank * ?1 + flight), max(rank * ?1 + flight) AS last FROM ledgers l
        JOIN events ON ledger = l.id WHERE aircraft = ?2 AND kind = 'sensor_drift' GROUP BY text
        HAVING (SELECT count(*) FROM flights WHERE aircraft = ?2 AND place > last) < ?3""",
        *(LEDGER_PLACES, aircraft, SOUND_FLIGHTS),
    ):
        yield Alert(
            Kind.SENSOR_DRIFT,
            f"SENSOR DRIFT: {sensor} disagrees with the other sensors, first in flight "
            f"{flight_label(first)} and last in flight {flight_label(last)}; that flying costs the "
            "design rate until the sensor is put right",
        )
    if needs_calibrating_again(database, aircraft):
        text = "its calibration is for another bundle, and is not used: calibrate it again"
        yield Alert(Kind.NOTE, text)
    if "overload" in events:
        yield Alert(Kind.OVERLOAD, f"OVERLOAD: the aircraft has logged {events['overload']}")


_LATEST_BUNDLE = """SELECT bundle FROM flights WHERE aircraft = ? AND start_s IS NOT NULL
    ORDER BY place DESC LIMIT 1"""


def _uncharged(database: Database, aircraft: int, holes: Sequence[Hole]) -> Iterator[Alert]:
    for (component,) in database.rows("SELECT name FROM components ORDER BY name"):
        spans = database.rows(
            """SELECT after_place, last_place FROM installations JOIN parts p ON p.id = part
            WHERE aircraft = ? AND component = ?""",
            *(aircraft, component),
        )
        flights = database.value(
            """SELECT count(*) FROM flights f WHERE f.aircraft = ?
            AND NOT EXISTS (SELECT 1 FROM installations i JOIN parts p ON p.id = i.part
                WHERE i.aircraft = f.aircraft AND p.component = ? AND f.place > i.after_place
                AND (i.last_place IS NULL OR f.place <= i.last_place))""",
            *(aircraft, component),
        )
        seconds = sum(hole.seconds for hole in holes if not any(hole.touches(*s) for s in spans))
        if flights or seconds:
            flying = [f"{flights} flights"] * bool(flights)
            flying += [f"{seconds / 3600:.3g} missing hours"] * bool(seconds)
            text = f"{' and '.join(flying)} have no {component} installed: nobody is charged"
            yield Alert(Kind.NOTE, text)
