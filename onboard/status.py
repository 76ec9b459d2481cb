"""What a state folder says now."""

import time
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from onboard.bundle import Bundle
from onboard.events import Fault
from onboard.ledger.folder import StateFolder
from onboard.ledger.records import EVENT, MALFORMED, event_payload
from onboard.ledger.recovery import finish_commit, recover
from onboard.ledger.summary import Part, Summary
from onboard.limits import hours_left
from onboard.shell.errors import InputError
from onboard.version import VERSION

#: A monitor that is starting is given this long to store its figures.
START_PATIENCE_S = 3.0


@dataclass(frozen=True)
class PartStatus:
    serial: str
    #: The sum of the seven sources below.
    damage: float
    in_frame: float
    low_frequency: float
    margin: float
    gaps: float
    outside_envelope: float
    #: From before the part was fitted here.
    carried: float
    #: What the ground's baseline changed. It is negative where life was handed back.
    reprocessed: float
    hours: float
    #: At the design rate or the part's own rate so far, whichever is harsher, and within `limits`.
    remaining_hours: float
    #: "damage", "hours", "starts" or "landings".
    limited_by: str
    starts: int
    landings: int
    #: The most hours, starts and landings, and the hours at the next inspection, where known.
    limits: dict[str, float]
    #: Of `hours`: what the last baseline had beyond the aircraft's own count.
    hours_from_ground: float
    #: What of that baseline's damage and hours rested on entries in the records.
    damage_entered: float
    hours_entered: float


@dataclass(frozen=True)
class Status:
    hours: float
    flights: int
    in_flight: bool
    running: bool
    components: dict[str, PartStatus]
    #: The cause of each active fault.
    faults: dict[str, str]
    event_counts: dict[str, int]
    recent_events: tuple[dict[str, Any], ...]
    bundle: str
    ledger: str
    signals: dict[str, Any]
    software: str = VERSION
    #: The id of the last baseline from fleet records.
    baseline: str = ""

    def __repr__(self) -> str:
        parts = ", ".join(f"{name} {part.damage:.4g}" for name, part in self.components.items())
        faults = f"; faults: {', '.join(self.faults)}" if self.faults else ""
        return f"<Status: hours {self.hours:.4g}; damage: {parts}{faults}>"


def read_status(state: str | PathLike[str]) -> Status:
    """The status of a running monitor, or that which a stopped one would start with.

    Args:
        state: The monitor's state folder.

    Returns:
        Its flight hours and faults, and each part's damage and remaining flight hours.

    Examples:
        >>> from hil import replay
        >>> _ = replay("model.bundle", ["service/flight-9.csv"], "state")
        >>> round(read_status("state").hours, 2)
        0.05
    """
    return status_of(StateFolder(Path(state)))


def status_of(folder: StateFolder, loaded: Bundle | None = None) -> Status:
    """A bundle that is `loaded` already saves loading the folder's copy of it."""
    folder.require_ledger()
    running, current = _monitor_state(folder)
    tally = folder.read_tally()
    faults = dict(tally.faults) if tally else {}
    if running and not current:
        faults[Fault.STORAGE.label] = "the monitor cannot store its figures; these are out of date"
    if running and tally:
        return _status(tally.summary, running, faults)
    # What a stopped monitor last thought of its link is past.
    for fault in (Fault.PORT, Fault.LINK_SILENT, Fault.LINK_UNUSABLE, Fault.CHANNEL_MISSING):
        faults.pop(fault.label, None)
    try:
        recovery = recover(folder, loaded)
    except InputError as error:
        if tally is None:
            raise
        return _status(tally.summary, running, faults | {Fault.STORAGE.label: str(error)})
    if not running:
        finish_commit(folder, recovery)
    book = recovery.book
    if book.summary.in_flight and not running:
        book.advance(book.cut())
    if recovery.notes:
        faults[Fault.STORAGE.label] = "; ".join(recovery.notes)
    return _status(book.summary, running, faults)


def read_events(state: str | PathLike[str]) -> list[dict[str, Any]]:
    """The event log, back to the last acknowledged download at least."""
    folder = StateFolder(Path(state))
    folder.require_ledger()
    events = {}
    for number in folder.segments():
        for record in folder.records(number)[0]:
            if record.kind == EVENT:
                with suppress(*MALFORMED):
                    event = event_payload(record.payload)
                    events[event["number"], event["kind"]] = event
    return list(events.values())


def _monitor_state(folder: StateFolder) -> tuple[bool, bool]:
    """Whether a monitor runs, and whether the tallies have its latest figures."""
    deadline = time.monotonic() + START_PATIENCE_S
    while folder.is_locked():
        if (current := folder.is_tally_current()) or time.monotonic() >= deadline:
            return True, current
        time.sleep(0.05)
    return False, False


def _status(summary: Summary, running: bool, faults: dict[str, str]) -> Status:
    return Status(
        hours=summary.hours(summary.samples),
        flights=summary.flights,
        in_flight=summary.in_flight,
        running=running,
        components={name: _part_status(summary, part) for name, part in summary.parts.items()},
        faults=faults | {f.label: cause for f, cause in summary.lasting_faults().items() if cause},
        event_counts=summary.event_counts,
        recent_events=tuple(summary.recent_events),
        bundle=summary.bundle,
        ledger=summary.ledger,
        signals=summary.signals,
        baseline=summary.baseline,
    )


def _part_status(summary: Summary, part: Part) -> PartStatus:
    counted = part.counted
    monitored = summary.hours(summary.samples - part.fitted_at_sample)
    own_rate = (part.onboard - part.carried) / monitored if monitored else 0.0
    used = summary.used_by(part)
    left = {"damage": max(1 - part.damage, 0) / max(part.design_damage_per_hour, own_rate)}
    left |= hours_left(part.all_limits, used)
    return PartStatus(
        serial=part.serial,
        damage=part.damage,
        in_frame=counted.in_frame,
        low_frequency=counted.low_frequency,
        margin=counted.margin,
        gaps=counted.gaps + part.restored,
        outside_envelope=counted.outside_envelope,
        carried=part.carried,
        reprocessed=part.reprocessed,
        hours=summary.hours_of(part),
        remaining_hours=min(left.values()),
        limited_by=min(left, key=left.__getitem__),
        starts=int(used["starts"]),
        landings=int(used["landings"]),
        limits=part.all_limits,
        hours_from_ground=part.ground_used.get("hours", 0.0),
        damage_entered=part.damage_entered,
        hours_entered=part.hours_entered,
    )
