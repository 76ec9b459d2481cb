"""Where each part and aircraft stands. It is worked out when something changes, and stored, so
that `status` does not depend on the number of flights.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from sqlite3 import Row

from groundstation.fleet.alerts import (
    aircraft_alerts,
    figure_alerts,
    inspection_alerts,
    limit_alerts,
    record_alerts,
    support_alerts,
)
from groundstation.fleet.calibrations import calibrations_of
from groundstation.fleet.counts import counts_before, lost_starts, running_landings
from groundstation.fleet.covered import unpack_covered
from groundstation.fleet.database import Database
from groundstation.fleet.exceedances import added_damage, part_exceedances
from groundstation.fleet.forecast import Flown, UsageRate
from groundstation.fleet.inspections import (
    latest_plan,
    part_inspections,
)
from groundstation.fleet.reconciling import reconcile
from groundstation.fleet.timeline import Hole, holes


@dataclass(frozen=True)
class PartStanding:
    serial: str
    component: str
    #: Where it is installed now.
    aircraft: str | None
    design_damage_per_hour: float
    flights: int
    hours_before: float
    hours_monitored: float
    hours_missing: float
    #: Its damage: from before monitoring, PLDM's latest figure, the onboard
    #: figure of the flights that PLDM has not seen, and the missing hours: at the design rate, or
    #: at what the aircraft counted for them if that is more.
    damage_before: float
    damage_pldm: float
    damage_not_reprocessed: float
    damage_missing: float
    #: What it was fitted on board with beyond all that.
    damage_unexplained: float
    #: The onboard figure of all its flights.
    damage_onboard: float
    out_of_date: bool
    #: Of those flights' onboard figures, by the hour; None if they are too few.
    usage: UsageRate | None
    #: Its hours at the next inspection for cracks; None if there is no plan.
    inspection_due_hours: float | None
    alerts: tuple[str, ...]
    #: Of the damage of its flights: what rests on loads or flying that the survey hardly reached.
    damage_unsupported: float = 0.0
    #: What was added when its exceedances were signed off.
    damage_added: float = 0.0
    #: Since new.
    starts: int = 0
    landings: int = 0
    #: The most hours, starts and landings by the bundle, where there are such limits.
    limits: dict[str, float] = field(default_factory=dict)

    @property
    def used(self) -> dict[str, float]:
        return {"hours": self.hours, "starts": self.starts, "landings": self.landings}

    @property
    def hours(self) -> float:
        return self.hours_before + self.hours_monitored + self.hours_missing

    @property
    def damage(self) -> float:
        return (
            self.damage_before
            + self.damage_pldm
            + self.damage_not_reprocessed
            + self.damage_missing
            + self.damage_unexplained
            + self.damage_added
        )


@dataclass(frozen=True)
class AircraftStanding:
    name: str
    flights: int
    hours_monitored: float
    #: Of those: in gaps, or outside the envelope.
    hours_doubtful: float
    hours_missing_from_sequence: float
    hours_missing_from_logbook: float
    events: dict[str, int]
    #: By component, where there are flights enough.
    usage: dict[str, UsageRate]
    alerts: tuple[str, ...]


def part_flights(database: Database, part: int) -> list[Row]:
    """In the order flown, over all its installations."""
    return database.rows(
        """SELECT f.*, d.*, unsupported_share, warning, a.name AS aircraft_name,
            i.id AS installation FROM installations i
        JOIN parts p ON p.id = i.part JOIN aircraft a ON a.id = i.aircraft
        JOIN flights f ON f.aircraft = i.aircraft AND f.place > i.after_place
            AND (i.last_place IS NULL OR f.place <= i.last_place)
        JOIN flight_damage d ON d.flight = f.id AND d.component = p.component
        LEFT JOIN flight_support s ON s.flight = f.id AND s.component = p.component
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
    missing = _Holes(database) if missing is None else missing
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
    flights, result = part_flights(database, identity), latest_result(database, identity)
    rate, covered = part["design_damage_per_hour"], covered_flights(result)
    lost = sum(
        hole.seconds / 3600
        for row in installations
        for hole in missing[row["aircraft"]]
        if hole.touches(row["after_place"], row["last_place"])
    )
    fitted = (
        installations[-1] if installations and installations[-1]["last_place"] is None else None
    )
    other_basis = result is not None and (
        result["bundle"] != database.setting("bundle")
        or json.loads(result["details"])["calibrations"] != calibrations_of(database, flights)
    )
    before = part["hours_before"] * rate if part["damage_before"] is None else part["damage_before"]
    above_onboard = max(result["damage"] - result["onboard"], 0.0) if result else 0.0
    added, counts = added_damage(database, identity), counts_before(database, identity)
    held = before + above_onboard + added
    unrecorded = reconcile(database, part, installations, flights, held, missing)
    unseen_starts = lost_starts(installations, flights, missing)
    starts_before, landings_before = counts or (0, 0)
    plan = latest_plan(database, identity)
    standing = PartStanding(
        serial=part["serial"],
        component=part["component"],
        aircraft=fitted["name"] if fitted else None,
        design_damage_per_hour=rate,
        flights=len(flights),
        hours_before=part["hours_before"],
        hours_monitored=sum(flight["seconds"] for flight in flights) / 3600,
        hours_missing=lost,
        damage_before=before,
        damage_pldm=result["damage"] if result else 0.0,
        damage_not_reprocessed=sum(f["onboard"] for f in flights if f["id"] not in covered),
        damage_missing=max(
            lost * rate + unrecorded.in_holes, unseen_starts * (part["stop_damage"] or 0.0)
        ),
        damage_added=added,
        starts=starts_before + len(flights) + unseen_starts,
        landings=landings_before
        + len(flights)
        + unseen_starts
        + running_landings(database, identity),
        limits=json.loads(part["limits"] or "{}"),
        damage_unexplained=unrecorded.brought,
        damage_onboard=sum(flight["onboard"] for flight in flights),
        out_of_date=other_basis or covered != {flight["id"] for flight in flights},
        usage=UsageRate.of(_flown(flights)),
        inspection_due_hours=plan.due_hours if plan else None,
        alerts=(),
        damage_unsupported=_unsupported(result, [f for f in flights if f["id"] not in covered]),
    )
    alerts = [
        *limit_alerts(standing, part_exceedances(database, identity), counts is not None),
        *figure_alerts(standing, flights, fitted, result, missing),
        *support_alerts([flight for flight in flights if flight["id"] not in covered]),
        *record_alerts(database, standing, installations, flights, unrecorded),
        *inspection_alerts(standing, plan, part_inspections(database, identity)),
    ]
    return replace(standing, alerts=tuple(alerts))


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
    return AircraftStanding(
        name=database.value("SELECT name FROM aircraft WHERE id = ?", identity),
        flights=count,
        hours_monitored=seconds / 3600,
        hours_doubtful=doubtful / 3600,
        hours_missing_from_sequence=sum(h.seconds for h in missing if h.cause == "sequence") / 3600,
        hours_missing_from_logbook=sum(h.seconds for h in missing if h.cause == "logbook") / 3600,
        events=events,
        usage={name: usage for name, usage in usages.items() if usage},
        alerts=tuple(aircraft_alerts(database, identity, missing, events)),
    )
