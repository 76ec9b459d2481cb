"""What an engineer must be told about a part or an aircraft. Capitals call for action now."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from sqlite3 import Row
from typing import TYPE_CHECKING

from groundstation.fleet.calibrations import needs_calibrating_again
from groundstation.fleet.database import Database
from groundstation.fleet.exceedances import Exceedance
from groundstation.fleet.forecast import recent_drift
from groundstation.fleet.inspections import InspectionEntry, InspectionPlan
from groundstation.fleet.reconciling import Unrecorded, names_another
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.timeline import Hole, flight_label
from onboard.events import NOTABLE_SHARE

if TYPE_CHECKING:
    from groundstation.fleet.standings import PartStanding

#: A figure exceeds another if it does so by more than this share.
ROUNDING = 1e-9
#: The start of the alert under which a part gets no baseline: it would erase the difference.
NOT_FITTED = "NOT FITTED ON BOARD"
#: The flying that may be awaiting download when an inspection is entered.
DOWNLOAD_LAG_HOURS = 100.0
#: After this many flights without its drift, a sensor has been put right.
SOUND_FLIGHTS = 3


def figure_alerts(
    standing: "PartStanding",
    flights: Sequence[Row],
    fitted: Row | None,
    result: Row | None,
    holes: Mapping[int, list[Hole]],
) -> Iterator[str]:
    if result and result["damage"] > result["onboard"] * (1 + ROUNDING):
        yield (
            f"GROUND EXCEEDS AIRCRAFT: PLDM gives {result['damage']:.4g} for flights that the "
            f"onboard figure put at {result['onboard']:.4g}"
        )
    here = [flight for flight in flights if fitted and flight["installation"] == fitted["id"]]
    if last := next((flight for flight in reversed(here) if flight["shown"] is not None), None):
        # The aircraft has counted its later flights too, whether or not the fleet has them.
        since = sum(flight["onboard"] for flight in here if flight["place"] > last["place"])
        since += sum(
            standing.design_damage_per_hour * hole.seconds / 3600
            for hole in holes[last["aircraft"]]
            if hole.cause == "sequence" and hole.last > last["place"]
        )
        if standing.damage > (last["shown"] + since) * (1 + ROUNDING):
            yield (
                f"GROUND EXCEEDS AIRCRAFT: the part stands at {standing.damage:.4g}, but the "
                f"aircraft last showed {last['shown']:.4g}; give it the baseline"
            )
    if (
        drift := recent_drift([(f["seconds"] / 3600, f["onboard"]) for f in flights])
    ) and drift > 1:
        yield (
            f"its usage has changed: the last third of its flights did {drift:.2g} times the "
            "earlier damage an hour, so it may have fewer hours left than forecast"
        )
    yield from json.loads(result["details"])["warnings"] if result else []


def limit_alerts(
    standing: "PartStanding", exceedances: Sequence[Exceedance], counted: bool
) -> Iterator[str]:
    standing_open = [exceedance for exceedance in exceedances if exceedance.signed_off is None]
    for (aircraft, flight), found in groupby(standing_open, lambda e: (e.aircraft, e.flight)):
        yield f"EXCEEDANCE: in flight {flight} of {aircraft}, {'; '.join(e.text for e in found)}"
    if standing.hours_before and not counted and standing.limits.keys() - {"hours"}:
        yield "COUNTS UNKNOWN: enter its starts and landings from before monitoring"


def support_alerts(unprocessed: Sequence[Row]) -> Iterator[str]:
    """Until PLDM has judged them together, the flight that the survey supports least speaks."""
    warned = [flight for flight in unprocessed if flight["warning"]]
    lacking = [flight["onboard"] * flight["unsupported_share"] for flight in warned]
    foreign = [flight for flight in warned if flight["unsupported_share"] > 1 - ROUNDING]
    if foreign or sum(lacking) > NOTABLE_SHARE * sum(flight["onboard"] for flight in unprocessed):
        worst = foreign[0] if foreign else warned[lacking.index(max(lacking))]
        label = flight_label(worst["place"])
        yield f"flight {label} of {worst['aircraft_name']}: {worst['warning']}"


def record_alerts(
    database: Database,
    standing: "PartStanding",
    installations: Sequence[Row],
    flights: Sequence[Row],
    unrecorded: Unrecorded,
) -> Iterator[str]:
    for row in installations:
        for (place,) in database.rows(
            """SELECT DISTINCT rank * ? + flight AS place FROM ledgers JOIN events ON ledger = id
            WHERE aircraft = ? AND kind = 'overload' AND text = ?
            AND place > ? AND place <= coalesce(?, place) ORDER BY place""",
            *(LEDGER_PLACES, row["aircraft"], standing.component),
            *(row["after_place"], row["last_place"]),
        ):
            yield f"OVERLOAD: in flight {flight_label(place)} of {row['name']}"
        rank, count = divmod(row["last_place"] or 0, LEDGER_PLACES)
        query = "SELECT flights FROM ledgers WHERE aircraft = ? AND rank = ?"
        known = rank * LEDGER_PLACES + (database.value(query, row["aircraft"], rank) or 0)
        if count and row["last_place"] > max(known, row["after_place"]):
            yield (
                f"FLIGHTS OUTSTANDING: it came off {row['name']} after flight "
                f"{flight_label(row['last_place'])}, but downloads reach only flight "
                f"{flight_label(known)}; its damage is higher than shown"
            )
    if other := [flight for flight in flights if names_another(flight, standing.serial)]:
        first = other[0]
        yield (
            f"the ledger of {first['aircraft_name']} names another serial, {first['serial']}, for "
            f"{len(other)} of its flights, from flight {flight_label(first['place'])} on"
        )
    if unrecorded.not_fitted and standing.aircraft:
        yield f"{NOT_FITTED}: {standing.aircraft} goes on with the count of the part before it"
    if unrecorded.brought:
        yield (
            f"AIRCRAFT KNOWS MORE: the part was fitted on board with {unrecorded.brought:.4g} more "
            "damage than the fleet's records explain, which is charged; correct its entry, or fit "
            "it again on board"
        )


def inspection_alerts(
    standing: "PartStanding", plan: InspectionPlan | None, entries: Sequence[InspectionEntry]
) -> Iterator[str]:
    yield from plan.details["warnings"] if plan else []
    if entries and entries[-1].hours > standing.hours + DOWNLOAD_LAG_HOURS:
        yield (
            f"an inspection is entered at {entries[-1].hours:g} h, but the part has only "
            f"{standing.hours:.1f} h"
        )
    if (entries or plan) and not (plan and plan.current):
        cracked = "CRACK FOUND: " * any(entry.length_mm for entry in entries)
        yield f"{cracked}its inspections are not in a plan; run `rotorlife crack update`"
    elif (due := standing.inspection_due_hours) is not None and due <= standing.hours:
        yield f"INSPECT: its inspection was due at {due:.1f} h"


def aircraft_alerts(
    database: Database, aircraft: int, holes: Sequence[Hole], events: Mapping[str, int]
) -> Iterator[str]:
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
            yield f"{' and '.join(flying)} have no {component} installed: nobody is charged"
    starts = [
        row[0]
        for row in database.rows(
            """SELECT min(time) FROM ledgers l JOIN events ON ledger = l.id WHERE aircraft = ?
            GROUP BY rank ORDER BY rank""",
            aircraft,
        )
    ]
    if starts != sorted(starts):
        yield (
            "by the monitor's clock, a newer state folder was ingested before an older one: "
            "check which parts are charged for their flights"
        )
    for sensor, first, last in database.rows(
        """SELECT text, min(rank * ?1 + flight), max(rank * ?1 + flight) AS last FROM ledgers l
        JOIN events ON ledger = l.id WHERE aircraft = ?2 AND kind = 'sensor_drift' GROUP BY text
        HAVING (SELECT count(*) FROM flights WHERE aircraft = ?2 AND place > last) < ?3""",
        *(LEDGER_PLACES, aircraft, SOUND_FLIGHTS),
    ):
        yield (
            f"SENSOR DRIFT: {sensor} disagrees with the other sensors, first in flight "
            f"{flight_label(first)} and last in flight {flight_label(last)}; that flying costs the "
            "design rate until the sensor is put right"
        )
    if needs_calibrating_again(database, aircraft):
        yield "its calibration is for another bundle, and is not used: calibrate it again"
    if "overload" in events:
        yield f"OVERLOAD: the aircraft has logged {events['overload']}"
