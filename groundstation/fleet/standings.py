"""Where each part and aircraft stands. It is worked out when something changes, and stored, so
that `status` does not depend on the number of flights.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from sqlite3 import Row

from groundstation.fleet import alerts
from groundstation.fleet.aircraft_alerts import aircraft_alerts
from groundstation.fleet.calibrations import calibrations_of
from groundstation.fleet.counts import counts_before, lost_starts, running_landings
from groundstation.fleet.covered import unpack_covered
from groundstation.fleet.database import Database
from groundstation.fleet.details import Replaced, details_of, names_of, replaced_standing
from groundstation.fleet.exceedances import added_damage, part_exceedances
from groundstation.fleet.forecast import Flown, UsageRate
from groundstation.fleet.inspections import latest_plan, part_inspections
from groundstation.fleet.opinions import doubt_damage, opinion_alerts
from groundstation.fleet.reconciling import Life, reconcile
from groundstation.fleet.standing import AircraftStanding, PartStanding
from groundstation.fleet.timeline import ROUNDING_S, Hole, holes, logbook_of, missing_flights


def part_flights(database: Database, part: int) -> list[Row]:
    """In the order flown, over all its installations."""
    return database.rows(
        """SELECT f.*, d.*, unsupported_share, warning, a.name AS aircraft_name, t.time,
            regime_based, f.bundle IN (SELECT id FROM bundles) AS known_bundle,
            i.id AS installation FROM installations i
        JOIN parts p ON p.id = i.part JOIN aircraft a ON a.id = i.aircraft
        JOIN flights f ON f.aircraft = i.aircraft AND f.place > i.after_place
            AND (i.last_place IS NULL OR f.place <= i.last_place)
        JOIN flight_damage d ON d.flight = f.id AND d.component = p.component
        LEFT JOIN flight_support s ON s.flight = f.id AND s.component = p.component
        LEFT JOIN flight_regimes r ON r.flight = f.id AND r.component = p.component
        LEFT JOIN flight_details t ON t.flight = f.id
        WHERE i.part = ? ORDER BY i.id, f.place""",
        part,
    )


def latest_result(database: Database, part: int) -> Row | None:
    found = database.rows("SELECT * FROM results WHERE part = ? ORDER BY id DESC LIMIT 1", part)
    return found[0] if found else None


def covered_flights(result: Row | None) -> set[int]:
    return unpack_covered(result["flights"]) if result else set()


def refresh(database: Database, aircraft: Iterable[int] = (), parts: Iterable[int] = ()) -> None:
    """In the transaction that changed them: these aircraft, all their parts, and these parts."""
    missing, parts = _Holes(database), set(parts)
    for identity in aircraft:
        standing = _aircraft_standing(database, identity, missing[identity])
        database.insert(
            "aircraft_standings", True, aircraft=identity, standing=json.dumps(asdict(standing))
        )
        parts.update(
            r[0]
            for r in database.rows("SELECT part FROM installations WHERE aircraft = ?", identity)
        )
    for identity in parts:
        text = json.dumps(asdict(part_standing(database, identity, missing)))
        database.insert("part_standings", True, part=identity, standing=text)


def refresh_all(database: Database) -> None:
    refresh(
        database,
        *([r[0] for r in database.rows(f"SELECT id FROM {t}")] for t in ("aircraft", "parts")),
    )


class _Holes(dict[int, list[Hole]]):
    def __init__(self, database: Database) -> None:
        self._database = database

    def __missing__(self, aircraft: int) -> list[Hole]:
        return self.setdefault(aircraft, holes(self._database, aircraft))


def part_standing(
    database: Database, identity: int, missing: Mapping[int, list[Hole]] | None = None
) -> PartStanding:
    details, result = details_of(database, identity), latest_result(database, identity)
    life = _life(database, identity, details, _Holes(database) if missing is None else missing)
    part, flights, covered = life.part, life.flights, covered_flights(result)
    unprocessed = [flight for flight in flights if flight["id"] not in covered]
    lost = {"sequence": 0.0, "logbook": 0.0}
    for hole in (hole for row in life.installations for hole in life.holes_of(row)):
        lost[hole.cause] += hole.seconds / 3600
    other_basis = result is not None and (
        result["bundle"] != database.setting("bundle")
        or json.loads(result["details"])["calibrations"] != calibrations_of(database, flights)
    )
    typed = part["damage_before"]
    before = part["hours_before"] * life.rate if typed is None else typed * details["scale"]
    above_onboard = max(result["damage"] - result["onboard"], 0.0) if result else 0.0
    added, counts = added_damage(database, identity), counts_before(database, identity)
    unrecorded = reconcile(database, life, before + above_onboard + added)
    entered = before + added + lost["logbook"] * life.rate + unrecorded.brought
    hours_entered = part["hours_before"] + lost["logbook"] + unrecorded.hours
    unseen_starts = lost_starts(life.installations, flights, life.holes)
    starts, landings = (count + len(flights) + unseen_starts for count in counts or (0, 0))
    plan = latest_plan(database, identity)
    standing = PartStanding(
        serial=part["serial"],
        component=part["component"],
        aircraft=life.fitted["name"] if life.fitted else None,
        design_damage_per_hour=part["design_damage_per_hour"],
        flights=len(flights),
        hours_before=part["hours_before"],
        hours_monitored=sum(flight["seconds"] for flight in flights) / 3600,
        hours_missing=sum(lost.values()),
        hours_unexplained=unrecorded.hours + max(details["hours_floor"] - hours_entered, 0.0),
        hours_entered=max(hours_entered, details["hours_floor"]),
        damage_before=before,
        damage_pldm=result["damage"] if result else 0.0,
        damage_not_reprocessed=sum(map(_trusted_damage, unprocessed)),
        damage_missing=max(
            sum(lost.values()) * life.rate + unrecorded.in_holes,
            unseen_starts * (part["stop_damage"] or 0.0),
        ),
        damage_added=added,
        damage_unexplained=unrecorded.brought + max(details["damage_floor"] - entered, 0.0),
        damage_entered=max(entered, details["damage_floor"]),
        damage_onboard=sum(flight["onboard"] for flight in flights),
        damage_unsupported=_unsupported(result, unprocessed),
        starts=starts,
        landings=landings + running_landings(database, identity),
        limits=json.loads(part["limits"] or "{}"),
        out_of_date=other_basis or covered != {flight["id"] for flight in flights},
        usage=UsageRate.of(_flown(flights)),
        inspection_due_hours=plan.due_hours if plan else None,
        part_number=details["part_number"],
        scrapped=bool(details["scrapped"]),
        alerts=(),
    )
    standing = _not_below(standing, replaced_standing(database, life.names))
    found = [
        *alerts.limit_alerts(standing, part_exceedances(database, identity), counts is not None),
        *alerts.baseline_alerts(standing, life, unrecorded.reading, result),
        *alerts.usage_alerts(flights, unprocessed, result),
        *opinion_alerts(database, standing, flights, doubt_damage(unprocessed, result)),
        *alerts.flight_alerts(database, life, unrecorded),
        *alerts.entry_alerts(standing, unrecorded, details["scale"] if typed else None),
        *alerts.inspection_alerts(standing, plan, part_inspections(database, identity)),
    ] * (not standing.scrapped)
    kinds = tuple(alert.kind.value for alert in found)
    return replace(standing, alerts=tuple(alert.text for alert in found), alert_kinds=kinds)


def _not_below(standing: PartStanding, before: Replaced) -> PartStanding:
    """Until its flights are back after a restore, a part stands where it stood before."""
    hours = before.hours - standing.hours
    lacking = hours > ROUNDING_S / 3600
    return replace(
        standing,
        hours_unexplained=standing.hours_unexplained + hours * lacking,
        damage_unexplained=standing.damage_unexplained
        + max(before.damage - standing.damage, 0.0) * lacking,
        starts=max(standing.starts, before.starts),
        landings=max(standing.landings, before.landings),
    )


def _life(
    database: Database, identity: int, details: Row, missing: Mapping[int, list[Hole]]
) -> Life:
    (part,) = database.rows(
        """SELECT * FROM parts JOIN components c ON c.name = component
        LEFT JOIN component_limits USING (name) WHERE id = ?""",
        identity,
    )
    installations = database.rows(
        """SELECT i.*, name FROM installations i JOIN aircraft a ON a.id = aircraft
        WHERE part = ? ORDER BY i.id""",
        identity,
    )
    rate, flights = (
        max(part["design_damage_per_hour"], details["rate"]),
        part_flights(database, identity),
    )
    return Life(part, names_of(database, part), rate, installations, flights, missing)


def _trusted_damage(flight: Row) -> float:
    """The aircraft's figure; with a bundle that the fleet has never had, at least the ground's."""
    sources = ("in_frame", "low_frequency", "margin", "gaps", "outside_envelope")
    ground = 0.0 if flight["known_bundle"] else sum(flight[source] for source in sources)
    return max(flight["onboard"], ground)


def _unsupported(result: Row | None, unprocessed: Iterable[Row]) -> float:
    """Results and flights from format 1 have no share."""
    share = json.loads(result["details"]).get("unsupported_share", 0.0) if result else 0.0
    return share * (result["damage"] if result else 0.0) + sum(
        flight["onboard"] * (flight["unsupported_share"] or 0.0) for flight in unprocessed
    )


def _flown(flights: Iterable[Row]) -> list[Flown]:
    return [(flight["seconds"] / 3600, flight["onboard"]) for flight in flights]


def _aircraft_standing(database: Database, identity: int, missing: list[Hole]) -> AircraftStanding:
    ((count, seconds, doubtful),) = database.rows(
        "SELECT count(*), total(seconds), total(doubtful_seconds) FROM flights WHERE aircraft = ?",
        identity,
    )
    events = {
        row[0]: row[1]
        for row in database.rows(
            """SELECT kind, count(*) FROM ledgers l JOIN events ON ledger = l.id
            WHERE aircraft = ? GROUP BY kind""",
            identity,
        )
    }
    charged = """SELECT seconds, onboard FROM flights JOIN flight_damage ON flight = id
        WHERE aircraft = ? AND component = ?"""
    usages = {
        name: UsageRate.of(_flown(database.rows(charged, identity, name)))
        for (name,) in database.rows("SELECT name FROM components")
    }
    found = list(aircraft_alerts(database, identity, missing, events))
    hours, starts = _airframe(database, identity, missing)
    return AircraftStanding(
        name=database.value("SELECT name FROM aircraft WHERE id = ?", identity),
        flights=count,
        hours_monitored=seconds / 3600,
        hours_doubtful=doubtful / 3600,
        hours_missing_from_sequence=sum(h.seconds for h in missing if h.cause == "sequence") / 3600,
        hours_missing_from_logbook=sum(h.seconds for h in missing if h.cause == "logbook") / 3600,
        events=events,
        usage={name: usage for name, usage in usages.items() if usage},
        alerts=tuple(alert.text for alert in found),
        alert_kinds=tuple(alert.kind.value for alert in found),
        hours=hours,
        starts=starts,
        last_heard=database.value(
            """SELECT coalesce(
                (SELECT max(CASE written WHEN '' THEN ingested ELSE min(written, ingested) END)
                    FROM downloads JOIN ledgers l ON l.id = ledger WHERE aircraft = ?1),
                (SELECT added FROM aircraft_details WHERE aircraft = ?1))""",
            identity,
        ),
        missing_flights=missing_flights(missing),
    )


def _airframe(database: Database, identity: int, missing: list[Hole]) -> tuple[float, int | None]:
    ((hours, starts, rotor_time),) = database.rows(
        """SELECT hours_before, starts_before, logs_rotor_time FROM aircraft
        LEFT JOIN aircraft_details ON aircraft = id WHERE id = ?""",
        identity,
    )
    place, lost = -1, [hole for hole in missing if hole.cause == "sequence"]
    for line in logbook_of(database, identity, lost):
        counted = None if starts is None else starts + line.monitor_starts
        place, hours, starts = (
            line.place,
            line.hours,
            counted if line.starts is None else line.starts,
        )
    ((count, seconds),) = database.rows(
        """SELECT count(*), total(seconds - coalesce(ground_s, 0) * ?) FROM flights
        LEFT JOIN flight_details ON flight = id WHERE aircraft = ? AND place > ?""",
        *(not rotor_time, identity, place),
    )
    for hole in (hole for hole in lost if hole.last > place):
        count, seconds = count + hole.last - hole.first + 1, seconds + hole.seconds
    return hours + seconds / 3600, None if starts is None else starts + count
