"""What falls due on each aircraft, in the airframe's own hours, starts and calendar."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.database import Database
from groundstation.fleet.sheets import write_sheet
from groundstation.fleet.status import PartStatus, read_status
from groundstation.fleet.utilisation import Utilisation, airframe_share, utilisation
from groundstation.results import Result, View

#: A date further off than this is no plan.
FURTHEST_DAYS = 50 * 365


@dataclass(frozen=True)
class DueItem:
    aircraft: str
    serial: str
    component: str
    part_number: str
    #: "retire" or "inspect".
    action: str
    #: As `PartStatus.limited_by`; for an inspection "crack plan", or the alert that holds the part.
    limit: str
    #: Whether it must be done before the next flight.
    due_now: bool
    #: Of the airframe. Below 0 where a limit in hours has been passed.
    hours_left: float
    #: When it falls due: the part's hours since new, and the airframe's totals.
    part_hours: float
    airframe_hours: float
    airframe_starts: int | None
    #: False where `airframe_starts` is the part's own limit on starts.
    starts_estimated: bool
    #: YYYY-MM-DD, at the aircraft's recent utilisation. None without that, or if it is due now.
    date: str | None


@dataclass(frozen=True)
class Airframe:
    name: str
    hours: float
    starts: int | None
    #: Its hours for each hour of a part.
    airframe_share: float
    utilisation: Utilisation | None


@dataclass(frozen=True)
class DueList(Result):
    #: The nearest first.
    items: tuple[DueItem, ...]
    aircraft: tuple[Airframe, ...]
    #: The urgent ones of these aircraft and their parts: they may make any figure too late.
    alerts: tuple[str, ...]
    within_hours: float | None

    def _view(self) -> View:
        rows = [(f"{item.action} {item.serial}", item) for item in self.items]
        return View("task", rows, ["hours_left"], "flight hours left")


def due_list(
    database: Database,
    within_hours: float | None = None,
    aircraft: str | None = None,
    now: datetime | None = None,
) -> DueList:
    now = now or datetime.now(UTC)
    with database.transaction(write=False):
        status = read_status(database)
        chosen = None if aircraft is None else database.aircraft(aircraft)["name"]
        standings = [each for each in status.aircraft if chosen in (None, each.name)]
        airframes = {}
        for each in standings:
            identity = database.aircraft(each.name)["id"]
            pace = airframe_share(database, identity), utilisation(database, identity, now)
            airframes[each.name] = Airframe(each.name, each.hours, each.starts, *pace)
    fitted = [part for part in status.parts if part.aircraft in airframes]
    items = [
        item
        for part in fitted
        for item in _items(part, airframes[part.aircraft or ""])
        if within_hours is None or item.hours_left <= within_hours
    ]
    named: list[tuple[str, tuple[Alert, ...]]] = [(p.serial, p.typed_alerts) for p in fitted]
    named += [(each.name, each.typed_alerts) for each in standings]
    return DueList(
        tuple(sorted(items, key=lambda item: (item.hours_left, item.aircraft, item.serial))),
        tuple(airframes.values()),
        tuple(f"{name}: {text}" for name, found in named for kind, text in found if kind.urgent),
        within_hours,
    )


def write_due_csv(due: DueList, path: Path) -> None:
    write_sheet(path, [field.name for field in fields(DueItem)], map(astuple, due.items))


def _items(part: PartStatus, airframe: Airframe) -> Iterator[DueItem]:
    yield _retirement(part, airframe)
    if part.hours_to_inspection is not None:
        yield _item(part, airframe, "inspect", "crack plan", part.hours_to_inspection)
    for kind in dict.fromkeys(alert.kind for alert in part.typed_alerts):
        if kind.holds_part and kind is not Kind.INSPECT:
            yield _item(part, airframe, "inspect", kind.value.replace("_", " "), 0.0)


def _retirement(part: PartStatus, airframe: Airframe) -> DueItem:
    limits, left, limit = part.standing.limits, part.remaining_hours, part.limited_by
    if limit in ("cap", "hours"):  # the status stops at 0, and an overrun must show
        left = min(part.cap_hours, limits.get("hours", math.inf)) - part.hours
    if "starts" not in limits:
        return _item(part, airframe, "retire", limit, left)
    starts_left = math.floor(limits["starts"]) - part.standing.starts
    # The status goes by the starts an hour of the part's whole life. This aircraft may make more.
    if per_hour := airframe.utilisation and airframe.utilisation.starts_per_hour:
        by_starts = max(starts_left, 0) / per_hour / airframe.airframe_share
        left, limit = (by_starts, "starts") if by_starts < left else (left, limit)
    return _item(part, airframe, "retire", limit, left, starts_left)


def _item(
    part: PartStatus,
    airframe: Airframe,
    action: str,
    limit: str,
    part_hours_left: float,
    starts_left: int | None = None,
) -> DueItem:
    left, pace = part_hours_left * airframe.airframe_share, airframe.utilisation
    more, estimated = starts_left, False
    if limit != "starts" and left > 0 and pace and pace.starts_per_hour:
        more, estimated = math.floor(left * pace.starts_per_hour + 1e-9), True
    date = None
    if pace and 0 < (days := left / pace.hours_per_day) < FURTHEST_DAYS:
        date = (datetime.fromisoformat(pace.as_of) + timedelta(days=days)).date().isoformat()
    starts = None if airframe.starts is None or more is None else airframe.starts + more
    return DueItem(
        aircraft=airframe.name,
        serial=part.serial,
        component=part.component,
        part_number=part.standing.part_number,
        action=action,
        limit=limit,
        due_now=left <= 0,
        hours_left=left,
        part_hours=part.hours + part_hours_left,
        airframe_hours=airframe.hours + left,
        airframe_starts=starts,
        starts_estimated=estimated and starts is not None,
        date=date,
    )
