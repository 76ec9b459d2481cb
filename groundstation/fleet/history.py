"""All that the fleet file knows of one part, for its report and for an auditor."""

import itertools
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from groundstation.fleet.alert_kinds import Alert
from groundstation.fleet.counts import counts_before
from groundstation.fleet.database import Database
from groundstation.fleet.details import details_of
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
from groundstation.fleet.status import PartStatus, cap_hours, part_status, read_status
from groundstation.fleet.timeline import flight_label
from groundstation.results import Result, View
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
    #: The `id` of its `Fitting`.
    installation: int = 0


@dataclass(frozen=True)
class Fitting:
    aircraft: str
    first_flight: str
    last_flight: str | None
    #: The dates, where known.
    installed: str | None = None
    removed: str | None = None
    id: int = 0


@dataclass(frozen=True)
class SignOff:
    date: str
    by: str
    work_order: str
    reason: str
    #: What it added to the part's, and how many exceedances it closed.
    damage: float
    exceedances: int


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
class PartHistory(Result):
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
    sign_offs: tuple[SignOff, ...] = ()
    former_serials: tuple[str, ...] = ()
    #: False if it flew before monitoring, and its starts and landings of then are not entered.
    counts_known: bool = True
    #: The state of the records: the fleet's bundle, and the number of the log's last entry.
    bundle: str = ""
    last_entry: int = 0
    #: The urgent ones of the aircraft that it is on: missing flights are missing for it too.
    aircraft_alerts: tuple[Alert, ...] = ()

    @property
    def alerts(self) -> tuple[Alert, ...]:
        named = (Alert(k, f"{self.status.aircraft}: {text}") for k, text in self.aircraft_alerts)
        return *self.status.typed_alerts, *named

    def _view(self) -> View:
        hours = itertools.accumulate(flight.hours for flight in self.flights)
        damage = itertools.accumulate(flight.onboard for flight in self.flights)
        rows = [
            (flown, vars(flight) | {"onboard_so_far": so_far})
            for flight, flown, so_far in zip(self.flights, hours, damage, strict=True)
        ]
        headline = {key: getattr(self.status, key) for key in ("serial", "hours", "damage")}
        return View(
            "monitored_hours", rows, ["onboard_so_far"], "onboard damage", headline, "linear"
        )


def part_history(database: Database, serial: str) -> PartHistory:
    with database.transaction(write=False):
        part, component = (database.part(serial)[key] for key in ("id", "component"))
        covered = covered_flights(latest_result(database, part))
        installations = database.rows(
            """SELECT name, after_place, last_place, installed, removed, aircraft, i.id
            FROM installations i LEFT JOIN installation_dates ON installation = i.id
            JOIN aircraft a ON a.id = aircraft WHERE part = ? ORDER BY i.id""",
            part,
        )
        flown = {None, *(row["aircraft"] for row in installations)}
        standing = part_standing(database, part)
        entries = tuple(
            entry
            for entry, row in read_entries(database.connection)
            if row["part"] == part
            or (entry.correction and not row["part"] and row["aircraft"] in flown)
        )
        carriers = [a for a in read_status(database).aircraft if a.name == standing.aircraft]
        return PartHistory(
            part_status(standing, cap_hours(database)[component]),
            tuple(
                Fitting(
                    name,
                    flight_label(after + 1),
                    None if last is None else flight_label(last),
                    on,
                    off,
                    identity,
                )
                for name, after, last, on, off, _, identity in installations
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
                    installation=row["installation"],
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
            entries,
            tuple(_sign_offs(database, part, entries)),
            tuple(json.loads(details_of(database, part)["former"])),
            not standing.hours_before or counts_before(database, part) is not None,
            database.setting("bundle"),
            database.value("SELECT max(id) FROM changes"),
            tuple(alert for a in carriers for alert in a.typed_alerts if alert.kind.urgent),
        )


def _sign_offs(database: Database, part: int, entries: Iterable[Entry]) -> Iterator[SignOff]:
    """Who made each is in the log alone: in the next entry that ends with its reason."""
    later = iter(entries)
    for row in database.rows("SELECT * FROM sign_offs WHERE part = ? ORDER BY id", part):
        time, reason = row["time"], row["reason"]
        entry = next((e for e in later if e.time >= time and e.text.endswith(f": {reason}")), None)
        date, by, order = (entry.date, entry.by, entry.work_order) if entry else (time[:10], "", "")
        yield SignOff(date, by, order, reason, row["damage"], len(json.loads(row["covers"])))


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
