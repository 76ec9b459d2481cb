"""What an engineer must be told about a part."""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from sqlite3 import Row

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.database import Database
from groundstation.fleet.exceedances import Exceedance
from groundstation.fleet.forecast import recent_drift
from groundstation.fleet.inspections import InspectionEntry, InspectionPlan
from groundstation.fleet.reconciling import Life, Unrecorded, names_another
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standing import PartStanding
from groundstation.fleet.timeline import flight_label, missing_flights
from onboard.events import NOTABLE_SHARE

#: The ground's figure is worth taking to the aircraft from this much above its own: as a share of
#: that, beyond PLDM's scatter, or as a share of the whole life; or from this many hours.
NOTABLE_EXCESS, NOTABLE_DAMAGE, NOTABLE_HOURS = 0.05, 0.01, 5.0
#: The flying that may be awaiting download when an inspection is entered.
DOWNLOAD_LAG_HOURS = 100.0
#: A share of the damage above this is all of it.
WHOLE = 1 - 1e-6


def limit_alerts(
    standing: PartStanding, exceedances: Sequence[Exceedance], counted: bool
) -> Iterator[Alert]:
    standing_open = [exceedance for exceedance in exceedances if exceedance.signed_off is None]
    for (aircraft, flight), found in groupby(standing_open, lambda e: (e.aircraft, e.flight)):
        text = f"EXCEEDANCE: in flight {flight} of {aircraft}, {'; '.join(e.text for e in found)}"
        yield Alert(Kind.EXCEEDANCE, text)
    if standing.hours_before and not counted and standing.limits.keys() - {"hours"}:
        text = "COUNTS UNKNOWN: enter its starts and landings from before monitoring"
        yield Alert(Kind.COUNTS_UNKNOWN, text)


def baseline_alerts(
    standing: PartStanding, life: Life, reading: Row | None, result: Row | None
) -> Iterator[Alert]:
    """Against what its aircraft last said, in a download or else after a flight."""
    if not (fitted := life.fitted):
        return
    flights = life.flights_of(fitted)
    reported = [f for f in flights if f["shown"] is not None and not names_another(f, life.names)]
    said = [*reported[-1:], *([reading] if reading else [])]
    if not (last := max(reversed(said), key=lambda row: row["place"], default=None)):
        return
    # The aircraft has counted its later flights too, whether or not the fleet has them.
    shown = last["shown"] + sum(f["onboard"] for f in flights if f["place"] > last["place"])
    shown += sum(
        life.rate * hole.seconds / 3600
        for hole in life.holes_of(fitted)
        if hole.cause == "sequence" and hole.last > last["place"]
    )
    hours = reading["hours_shown"] if reading and reading["serial"] else None
    if standing.damage - shown > min(NOTABLE_EXCESS * shown, NOTABLE_DAMAGE) + 1e-15:
        cause = f"the part stands at {standing.damage:.4g}, but the aircraft last showed"
        if result and result["damage"] > (1 + NOTABLE_EXCESS) * result["onboard"]:
            cause = f"PLDM gives {result['damage']:.4g} for its flights, and {cause}"
        cause += f" {last['shown']:.4g}"
    elif hours is not None and standing.hours - hours > NOTABLE_HOURS:
        cause = f"the part has {standing.hours:.1f} h, but the aircraft last showed {hours:.1f}"
    else:
        return
    text = f"GROUND EXCEEDS AIRCRAFT: {cause}; give it the baseline"
    yield Alert(Kind.GROUND_EXCEEDS_AIRCRAFT, text)


def usage_alerts(
    flights: Sequence[Row], unprocessed: Sequence[Row], result: Row | None
) -> Iterator[Alert]:
    drift = recent_drift([(f["seconds"] / 3600, f["onboard"]) for f in flights])
    if drift and drift > 1:
        yield Alert(
            Kind.NOTE,
            f"its usage has changed: the last third of its flights did {drift:.2g} times the "
            "earlier damage an hour, so it may have fewer hours left than forecast",
        )
    for text in json.loads(result["details"])["warnings"] if result else []:
        yield Alert(Kind.NOTE, text)
    # Until PLDM has judged them together, the flight that the survey supports least speaks.
    foreign = [flight for flight in flights if (flight["unsupported_share"] or 0) > WHOLE]
    warned = [flight for flight in unprocessed if flight["warning"]]
    lacking = [flight["onboard"] * flight["unsupported_share"] for flight in warned]
    if foreign or sum(lacking) > NOTABLE_SHARE * sum(flight["onboard"] for flight in unprocessed):
        worst = foreign[0] if foreign else warned[lacking.index(max(lacking))]
        where = f"in flight {flight_label(worst['place'])} of {worst['aircraft_name']}"
        yield Alert(Kind.ANOTHER_TYPE if foreign else Kind.NOTE, f"{worst['warning']} ({where})")


def flight_alerts(database: Database, life: Life, unrecorded: Unrecorded) -> Iterator[Alert]:
    for row in life.installations:
        for (place,) in database.rows(
            """SELECT DISTINCT rank * ? + flight AS place FROM ledgers JOIN events ON ledger = id
            WHERE aircraft = ? AND kind = 'overload' AND text = ?
            AND place > ? AND place <= coalesce(?, place) ORDER BY place""",
            *(LEDGER_PLACES, row["aircraft"], life.part["component"]),
            *(row["after_place"], row["last_place"]),
        ):
            text = f"OVERLOAD: in flight {flight_label(place)} of {row['name']}"
            yield Alert(Kind.OVERLOAD, text)
        rank, count = divmod(row["last_place"] or 0, LEDGER_PLACES)
        query = "SELECT flights FROM ledgers WHERE aircraft = ? AND rank = ?"
        known = rank * LEDGER_PLACES + (database.value(query, row["aircraft"], rank) or 0)
        if count and row["last_place"] > max(known, row["after_place"]):
            yield Alert(
                Kind.FLIGHTS_OUTSTANDING,
                f"FLIGHTS OUTSTANDING: it came off {row['name']} after flight "
                f"{flight_label(row['last_place'])}, but downloads reach only flight "
                f"{flight_label(known)}; its damage is higher than shown",
            )
        # While the part is fitted, its aircraft's alert says the same.
        if row["last_place"] is not None and (numbers := missing_flights(life.holes_of(row))):
            yield Alert(
                Kind.FLIGHTS_MISSING,
                f"FLIGHTS MISSING: {numbers} of {row['name']} are not in the records; they cost "
                "the design rate, or what the aircraft counted",
            )
    if unrecorded.stayed:
        yield Alert(
            Kind.AIRCRAFT_KNOWS_MORE,
            f"AIRCRAFT KNOWS MORE: {unrecorded.stayed[0]} took it off only after flight "
            f"{flight_label(unrecorded.stayed[1])}; check its removal in the records",
        )
    if other := [flight for flight in life.flights if names_another(flight, life.names)]:
        first = other[0]
        yield Alert(
            Kind.NOTE,
            f"the ledger of {first['aircraft_name']} names another serial, {first['serial']}, for "
            f"{len(other)} of its flights, from flight {flight_label(first['place'])} on",
        )


def entry_alerts(
    standing: PartStanding, unrecorded: Unrecorded, scale: float | None
) -> Iterator[Alert]:
    """`scale` is what its entered damage is multiplied by, if it has any."""
    if scale and scale > 1:
        yield Alert(
            Kind.NOTE,
            f"its entered damage was for another working curve, and counts {scale:.3g} times; "
            "enter it again with --correct if it is known on the new one",
        )
    damage = standing.damage_unexplained - unrecorded.brought
    if damage > 1e-12 or standing.hours_unexplained - unrecorded.hours > 1e-9:
        yield Alert(
            Kind.RECORDS_KNEW_MORE,
            "RECORDS KNEW MORE: before a restore, or in a baseline that this file did not issue, "
            f"it had {damage:.4g} more damage and "
            f"{standing.hours_unexplained - unrecorded.hours:.1f} more hours, which are charged; "
            "make the lost entries again, or correct the part's",
        )
    if unrecorded.not_fitted and standing.aircraft:
        text = f"{standing.aircraft} goes on with the count of the part before it"
        yield Alert(Kind.NOT_FITTED, f"NOT FITTED ON BOARD: {text}")
    more = [f"{unrecorded.brought:.4g} more damage"] * bool(unrecorded.brought)
    if more := more + [f"{unrecorded.hours:.1f} more hours"] * bool(unrecorded.hours):
        yield Alert(
            Kind.AIRCRAFT_KNOWS_MORE,
            f"AIRCRAFT KNOWS MORE: the part was fitted on board with {' and '.join(more)} than the "
            "fleet's records explain, which is charged; correct its entry, or fit it again",
        )


def inspection_alerts(
    standing: PartStanding, plan: InspectionPlan | None, entries: Sequence[InspectionEntry]
) -> Iterator[Alert]:
    yield from (Alert(Kind.NOTE, text) for text in (plan.details["warnings"] if plan else []))
    if entries and entries[-1].hours > standing.hours + DOWNLOAD_LAG_HOURS:
        yield Alert(
            Kind.NOTE,
            f"an inspection is entered at {entries[-1].hours:g} h, but the part has only "
            f"{standing.hours:.1f} h",
        )
    if (entries or plan) and not (plan and plan.current):
        text = "its inspections are not in a plan; run `rotorlife crack update`"
        cracked = any(entry.length_mm for entry in entries)
        yield Alert(Kind.CRACK_FOUND, f"CRACK FOUND: {text}") if cracked else Alert(Kind.NOTE, text)
    elif (due := standing.inspection_due_hours) is not None and due <= standing.hours:
        yield Alert(Kind.INSPECT, f"INSPECT: its inspection was due at {due:.1f} h")
