"""All that the fleet file knows of one part, for its report and for an auditor."""

import json
from dataclasses import dataclass
from typing import Any

from groundstation.fleet.database import Database
from groundstation.fleet.exceedances import Exceedance, part_exceedances
from groundstation.fleet.inspections import (
    InspectionEntry,
    InspectionPlan,
    latest_plan,
    part_inspections,
)
from groundstation.fleet.log import Entry, read_entries
from groundstation.fleet.standings import (
    covered_flights,
    latest_result,
    part_flights,
    part_standing,
)
from groundstation.fleet.status import PartStatus, cap_hours, part_status
from groundstation.fleet.timeline import flight_label
from onboard.account import Damage


@dataclass(frozen=True)
class FlownFlight:
    aircraft: str
    label: str
    hours: float
    #: The aircraft's own count, or the ground's for a recording.
    onboard: float
    #: By the fleet's bundle when the flight was ingested. The total may differ from `onboard`.
    by_source: Damage
    reprocessed: bool
    #: The file that it came in, the SHA-256 of its samples, and the bundle behind `onboard`.
    source: str
    sha256: str
    bundle: str
    #: When it ended, in UTC, where that is known.
    time: str | None = None


@dataclass(frozen=True)
class Fitting:
    aircraft: str
    first_flight: str
    last_flight: str | None
    #: The dates, where known.
    installed: str | None = None
    removed: str | None = None


@dataclass(frozen=True)
class StoredResult:
    time: str
    bundle: str
    flights: int
    hours: float
    damage: float
    onboard: float
    #: PLDM's own result, with the seed, the settings and the software.
    details: dict[str, Any]


@dataclass(frozen=True)
class PartHistory:
    status: PartStatus
    installations: tuple[Fitting, ...]
    flights: tuple[FlownFlight, ...]
    #: Oldest first. The last one stands.
    results: tuple[StoredResult, ...]
    inspections: tuple[InspectionEntry, ...]
    inspection_plan: InspectionPlan | None
    exceedances: tuple[Exceedance, ...] = ()
    #: The log's entries about the part, and the corrections on the aircraft that it has been on.
    entries: tuple[Entry, ...] = ()


def part_history(database: Database, serial: str) -> PartHistory:
    with database.transaction(write=False):
        part, component = (database.part(serial)[key] for key in ("id", "component"))
        covered = covered_flights(latest_result(database, part))
        installations = database.rows(
            """SELECT name, after_place, last_place, installed, removed, aircraft
            FROM installations i LEFT JOIN installation_dates ON installation = i.id
            JOIN aircraft a ON a.id = aircraft WHERE part = ? ORDER BY i.id""",
            part,
        )
        flown = {None, *(row["aircraft"] for row in installations)}
        return PartHistory(
            part_status(part_standing(database, part), cap_hours(database)[component]),
            tuple(
                Fitting(
                    name,
                    flight_label(after + 1),
                    None if last is None else flight_label(last),
                    on,
                    off,
                )
                for name, after, last, on, off, _ in installations
            ),
            tuple(
                FlownFlight(
                    aircraft=row["aircraft_name"],
                    label=flight_label(row["place"]),
                    hours=row["seconds"] / 3600,
                    onboard=row["onboard"],
                    by_source=Damage(*(row[name] for name in Damage.__match_args__)),
                    reprocessed=row["id"] in covered,
                    source=row["source"],
                    sha256=row["sha256"],
                    bundle=row["bundle"],
                    time=row["time"],
                )
                for row in part_flights(database, part)
            ),
            tuple(
                StoredResult(
                    *(row["time"], row["bundle"], len(covered_flights(row))),
                    *(row["hours"], row["damage"], row["onboard"]),
                    _details(database, row["bundle"], component, json.loads(row["details"])),
                )
                for row in database.rows("SELECT * FROM results WHERE part = ? ORDER BY id", part)
            ),
            tuple(part_inspections(database, part)),
            latest_plan(database, part),
            tuple(part_exceedances(database, part)),
            tuple(
                entry
                for entry, row in read_entries(database.connection)
                if row["part"] == part
                or (entry.correction and not row["part"] and row["aircraft"] in flown)
            ),
        )


def _details(
    database: Database, bundle: str, component: str, stored: dict[str, Any]
) -> dict[str, Any]:
    """A result without `confidence_asked` holds that as its confidence, whatever the method."""
    if "confidence_asked" in stored:
        return stored
    settings = next(c for c in database.model(bundle).aircraft.components if c.name == component)
    asked = stored["confidence"]
    return stored | {
        "confidence": settings.strength.confidence_given(stored["failure_probability"], asked),
        "confidence_asked": asked,
        "cautions": list(settings.cautions),
    }
