"""The parts by remaining hours."""

import json
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.database import Database
from groundstation.fleet.forecast import LEAST_FLIGHTS, NINETY_FIVE, Interval, UsageRate
from groundstation.fleet.sheets import write_sheet
from groundstation.fleet.standing import AircraftStanding, PartStanding
from groundstation.results import Result, View
from onboard.limits import hours_left
from onboard.shell.errors import InputError

#: Until a part has been monitored for this long, its own rate counts only if it is the harsher.
TRUSTED_HOURS = 10.0
#: An aircraft with parts is alerted after this long without a download, unless the file says.
SILENCE_DAYS = 30.0


@dataclass(frozen=True)
class PartStatus:
    serial: str
    component: str
    aircraft: str | None
    hours: float
    damage: float
    #: At `damage_per_hour`, and within the cap on life extension.
    remaining_hours: float
    #: "damage", "cap", or the bundle's limit on "hours", "starts" or "landings".
    limited_by: str
    #: If all further flying were as harsh as the design usage.
    remaining_hours_at_design_rate: float
    damage_per_hour: float
    cap_hours: float
    #: Of the remaining hours, by the scatter of the flights; None if they are too few.
    forecast: Interval | None
    standing: PartStanding
    #: Of the damage of its monitored flights.
    unsupported_share: float

    @property
    def hours_to_inspection(self) -> float | None:
        due = self.standing.inspection_due_hours
        return None if due is None else due - self.hours

    @property
    def typed_alerts(self) -> tuple[Alert, ...]:
        expired = bool(self.aircraft) and not self.remaining_hours
        remove = Alert(Kind.REMOVE, "REMOVE: no hours are left")
        return (remove,) * expired + self.standing.typed_alerts

    @property
    def alerts(self) -> tuple[str, ...]:
        return tuple(alert.text for alert in self.typed_alerts)


@dataclass(frozen=True)
class FleetStatus(Result):
    #: The most urgent first.
    parts: tuple[PartStatus, ...]
    aircraft: tuple[AircraftStanding, ...]
    #: A part comes off at this many times its design life, whatever its damage, unless its
    #: component has a cap of its own.
    life_cap: float
    bundle: str
    #: The aircraft whose usage the remaining hours are for; None for each part's own.
    usage_of: str | None

    @property
    def typed_alerts(self) -> list[Alert]:
        named = [(part.serial, part.typed_alerts) for part in self.parts]
        named += [(aircraft.name, aircraft.typed_alerts) for aircraft in self.aircraft]
        return [Alert(kind, f"{name}: {text}") for name, found in named for kind, text in found]

    @property
    def alerts(self) -> list[str]:
        return [alert.text for alert in self.typed_alerts]

    def _view(self) -> View:
        rows = [(part.serial, vars(part) | {"alerts": part.alerts}) for part in self.parts]
        shown = ["remaining_hours", "remaining_hours_at_design_rate"]
        return View("serial", rows, shown, "flight hours left", {"aircraft": len(self.aircraft)})


def fleet_status(
    database: Database, life_cap: float | None = None, usage_of: str | None = None
) -> FleetStatus:
    with database.transaction(write=False):
        return read_status(database, life_cap, usage_of)


def read_status(
    database: Database, life_cap: float | None = None, usage_of: str | None = None
) -> FleetStatus:
    """Inside a transaction of the caller's."""
    cap, bundle = life_cap or database.setting("life_cap"), database.setting("bundle")
    caps = cap_hours(database, life_cap)
    parts, aircraft = (
        [_decoded(text) for (text,) in database.rows(f"SELECT standing FROM {table}")]
        for table in ("part_standings", "aircraft_standings")
    )
    other = database.aircraft(usage_of)["name"] if usage_of else None
    days = database.setting("silence_days") or SILENCE_DAYS
    flying = {entry["aircraft"] for entry in parts}
    standings = {
        entry["name"]: _aircraft(entry, days if entry["name"] in flying else None)
        for entry in aircraft
    }
    if other and not standings[other].usage:
        raise InputError(f"{database.path}: {other} has fewer than {LEAST_FLIGHTS} flights")
    ranked = [
        part_status(
            replace(PartStanding(**entry), usage=entry["usage"] and UsageRate(**entry["usage"])),
            caps[entry["component"]],
            standings[other].usage[entry["component"]] if other else None,
        )
        for entry in parts
    ]
    return FleetStatus(
        tuple(sorted(ranked, key=lambda p: (p.standing.scrapped, p.remaining_hours, p.serial))),
        tuple(standings[name] for name in sorted(standings)),
        cap,
        bundle,
        other,
    )


def _aircraft(entry: dict[str, Any], silence_days: float | None) -> AircraftStanding:
    """Silence depends on today's date, so it is not stored."""
    if silence_days and (heard := entry["last_heard"]):
        days = (datetime.now(UTC) - datetime.fromisoformat(heard)).total_seconds() / 86400
        if days > silence_days:
            text = f"SILENT: nothing has come from it for {days:.0f} days, since {heard[:10]}"
            entry["alerts"] += (f"{text}; its parts may stand higher than shown",)
            entry["alert_kinds"] += (Kind.SILENT.value,)
    usage = {name: UsageRate(**rate) for name, rate in entry["usage"].items()}
    return replace(AircraftStanding(**entry), usage=usage)


def cap_hours(database: Database, life_cap: float | None = None) -> dict[str, float]:
    """By component. A `life_cap` overrides the stored ones."""
    general = life_cap or database.setting("life_cap")
    return {
        name: own if own and not life_cap else general / rate
        for name, rate, own in database.rows("SELECT * FROM components")
    }


def _decoded(text: str) -> dict[str, Any]:
    entry = json.loads(text)
    return entry | {key: tuple(entry[key]) for key in ("alerts", "alert_kinds")}


def part_status(standing: PartStanding, cap: float, other: UsageRate | None = None) -> PartStatus:
    """Under the part's own usage, or an `other`."""
    design, monitored = standing.design_damage_per_hour, standing.hours_monitored
    flown = standing.damage_pldm + standing.damage_not_reprocessed
    own = flown / monitored if monitored else 0.0
    own, monitored = (other.rate, other.duration) if other else (own, monitored)
    rate = own if monitored >= TRUSTED_HOURS else max(own, design)
    left, capped = max(1 - standing.damage, 0.0), max(cap - standing.hours, 0.0)
    limits = {"cap": capped} | hours_left(standing.limits, standing.used)
    capped = limits[nearest := min(limits, key=limits.__getitem__)]
    usage, scores = other or standing.usage, (-NINETY_FIVE, 0.0, NINETY_FIVE)
    by_cap = rate * capped < left
    return PartStatus(
        serial=standing.serial,
        component=standing.component,
        aircraft=standing.aircraft,
        hours=standing.hours,
        damage=standing.damage,
        remaining_hours=capped if by_cap else left / rate if left and rate else 0.0,
        limited_by=nearest if by_cap else "damage",
        remaining_hours_at_design_rate=min(left / design, capped),
        damage_per_hour=rate,
        cap_hours=cap,
        forecast=Interval(*(usage.hours(left, rate, capped, z) for z in scores)) if usage else None,
        standing=standing,
        unsupported_share=standing.damage_unsupported / flown if flown else 0.0,
    )


def write_csv(status: FleetStatus, path: Path) -> None:
    nested = ("forecast", "standing", "usage", "alerts", "alert_kinds", "limits")
    names = [field.name for field in fields(PartStatus) if field.name not in nested]
    details = [f.name for f in fields(PartStanding) if f.name not in (*names, *nested)]
    bounds = [field.name for field in fields(Interval)]
    header = [*names, *(f"forecast_{bound}_hours" for bound in bounds), *details, "alerts"]
    rows = (
        [
            *(getattr(part, name) for name in names),
            *(getattr(part.forecast, bound, None) for bound in bounds),
            *(getattr(part.standing, name) for name in details),
            part.alerts,
        ]
        for part in status.parts
    )
    write_sheet(path, header, rows)
