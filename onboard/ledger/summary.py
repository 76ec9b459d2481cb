"""All that the ledger knows, short of the rainflow residues and the unfinished frame."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from onboard.account import Damage
from onboard.events import Event, Fault
from onboard.ledger.records import MOST_FLIGHTS, checked_event, require_counts
from onboard.limits import DEFAULT_LIFE_CAP, INSPECTION, hours_left, tightest

RECENT_EVENTS = 5
#: A stored figure is below this, so that no sum of them overflows.
LARGEST = 1e300


@dataclass
class Part:
    """The part that is fitted as one component."""

    design_damage_per_hour: float
    serial: str = ""
    #: The revision of the ledger in which it was fitted.
    fitting: int = 0
    #: What it had when it was fitted.
    carried: float = 0.0
    carried_hours: float = 0.0
    #: The ledger's samples and flights when it was fitted.
    fitted_at_sample: int = 0
    fitted_after_flight: int = 0
    #: What the monitor has counted since.
    counted: Damage = field(default_factory=lambda: Damage(0.0, 0.0, 0.0, 0.0, 0.0))
    #: `onboard` when the last flight began.
    at_take_off: float = 0.0
    #: Charged to make up for stored data that was damaged.
    restored: float = 0.0
    #: What the ground's baseline changed, and the last flight that it covers.
    reprocessed: float = 0.0
    reprocessed_through_flight: int = 0
    #: The baseline also holds what the part did before it was fitted, and in missing hours.
    whole_life_baseline: bool = False
    #: What it had when it was fitted, and the ledger's landings then, beside one for each flight.
    carried_starts: int = 0
    carried_landings: int = 0
    fitted_after_running_landings: int = 0
    #: The most hours, starts and landings by the bundle, and by the ground's last baseline.
    limits: dict[str, float] = field(default_factory=dict)
    ground_limits: dict[str, float] = field(default_factory=dict)
    #: The hours, starts and landings that the last baseline had beyond the aircraft's own count.
    ground_used: dict[str, float] = field(default_factory=dict)
    #: What of the last baseline's damage and hours rested on entries in the records.
    damage_entered: float = 0.0
    hours_entered: float = 0.0

    @property
    def all_limits(self) -> dict[str, float]:
        cap = {"hours": DEFAULT_LIFE_CAP / self.design_damage_per_hour}
        return tightest(self.limits, cap | self.ground_limits)

    @property
    def onboard(self) -> float:
        """The damage by the aircraft's own count. It never falls."""
        return self.carried + self.restored + self.counted.total

    @property
    def damage(self) -> float:
        return self.onboard + self.reprocessed


@dataclass
class Summary:
    #: Random, so that the ground can tell the downloads of different state folders apart.
    ledger: str
    signals: dict[str, Any]
    #: Ids: in use, in use before, and last named on the command line.
    bundle: str
    previous_bundle: str | None
    offered_bundle: str
    parts: dict[str, Part]
    #: Counts the changes by maintenance, which the journal cannot replay.
    revision: int = 0
    flights: int = 0
    in_flight: bool = False
    #: Samples, lost ones too, of the last flight and of all.
    slot: int = 0
    samples: int = 0
    #: The last reading of the aircraft's flight time, in seconds, and `samples` at that time.
    meter: list[float] | None = None
    events: int = 0
    event_counts: dict[str, int] = field(default_factory=dict)
    recent_events: list[dict[str, Any]] = field(default_factory=list)
    #: The id of the last baseline from fleet records.
    baseline: str = ""
    #: The issue number of the last signed baseline that was taken.
    baseline_issue: int = 0

    def hours(self, samples: int) -> float:
        return samples / self.signals["rate_hz"] / 3600

    def hours_of(self, part: Part) -> float:
        own = part.carried_hours + self.hours(self.samples - part.fitted_at_sample)
        return own + part.ground_used.get("hours", 0.0)

    @property
    def running_landings(self) -> int:
        return self.event_counts.get(Event.RUNNING_LANDING, 0)

    def used_by(self, part: Part) -> dict[str, float]:
        """Its hours, starts and landings since new."""
        flights = self.flights - part.fitted_after_flight
        running = self.running_landings - part.fitted_after_running_landings
        return {
            "hours": self.hours_of(part),
            "starts": part.carried_starts + flights + part.ground_used.get("starts", 0),
            "landings": part.carried_landings
            + flights
            + running
            + part.ground_used.get("landings", 0),
        }

    def lasting_faults(self) -> dict[Fault, str]:
        """Those that follow from the figures alone. The cause is empty where there is none."""
        expired, due = [], []
        for name, part in self.parts.items():
            limits, used = part.all_limits, self.used_by(part)
            reached = [f"{limits[m]:.0f} {m}" for m, h in hours_left(limits, used).items() if not h]
            if part.damage >= 1 or reached:
                expired.append(name if part.damage >= 1 else f"{name} (its limit of {reached[0]})")
            if used["hours"] >= limits.get(INSPECTION, LARGEST):
                due.append(name)
        return {Fault.LIFE_EXPIRED: ", ".join(expired), Fault.INSPECTION_DUE: ", ".join(due)}

    def add_event(self, event: dict[str, Any]) -> None:
        if event["number"] > self.events:
            self.event_counts[event["kind"]] = self.event_counts.get(event["kind"], 0) + 1
            self.recent_events = [*self.recent_events, event][-RECENT_EVENTS:]
            self.events = event["number"]

    def document(self) -> dict[str, Any]:
        # Written every second, for which `dataclasses.asdict` is too slow.
        parts = {name: vars(p) | {"counted": vars(p.counted)} for name, p in self.parts.items()}
        return vars(self) | {"parts": parts}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Summary":
        parts = {
            name: Part(**part | {"counted": Damage(**part["counted"])})
            for name, part in document["parts"].items()
        }
        fields: dict[str, Any] = document | {"parts": parts}
        summary = cls(**fields)
        for stored in (summary, *parts.values(), *(part.counted for part in parts.values())):
            _check_fields(stored)
        require_counts(*summary.event_counts.values())
        summary.recent_events = [checked_event(event) for event in summary.recent_events]
        if summary.meter is not None:
            seconds, samples = map(float, summary.meter)
            summary.meter = [seconds, samples]
        if not (
            1 <= summary.signals["rate_hz"] < LARGEST
            and summary.signals["parameters"]
            and summary.flights < MOST_FLIGHTS
            and all(part.design_damage_per_hour > 0 for part in parts.values())
        ):
            raise ValueError("a rate or a count is impossible")
        return summary


def _check_fields(stored: Any) -> None:
    for entry in dataclasses.fields(stored):
        value = getattr(stored, entry.name)
        if entry.type is int:
            require_counts(value)
        elif entry.type is float:
            if not (-LARGEST if entry.name == "reprocessed" else 0) <= value < LARGEST:
                raise ValueError(f"{entry.name} is impossible")
        elif entry.type == dict[str, float]:
            if not all(0 <= limit < LARGEST for limit in value.values()):
                raise ValueError(f"{entry.name} are impossible")
        elif entry.type in (str, bool, str | None) and not isinstance(value, entry.type):  # type: ignore[arg-type]
            raise TypeError(f"{entry.name} has the wrong type")
