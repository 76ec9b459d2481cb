"""Where a part or an aircraft stands."""

from dataclasses import dataclass, field

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.forecast import UsageRate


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
    #: What it was fitted on board with, or had in earlier records, beyond all that.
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
    #: What an aircraft or earlier records had beyond all its other hours.
    hours_unexplained: float = 0.0
    #: The parts of its damage and hours that rest on entries, and on no flight or ledger.
    damage_entered: float = 0.0
    hours_entered: float = 0.0
    part_number: str = ""
    scrapped: bool = False
    #: One for each of `alerts`.
    alert_kinds: tuple[str, ...] = ()

    @property
    def typed_alerts(self) -> tuple[Alert, ...]:
        return _typed(self.alert_kinds, self.alerts)

    @property
    def used(self) -> dict[str, float]:
        return {"hours": self.hours, "starts": self.starts, "landings": self.landings}

    @property
    def hours(self) -> float:
        return (
            self.hours_before + self.hours_monitored + self.hours_missing + self.hours_unexplained
        )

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
    #: One for each of `alerts`.
    alert_kinds: tuple[str, ...] = ()
    #: The airframe's totals: by the last logbook entry, and the flights since.
    hours: float = 0.0
    starts: int | None = None
    #: When its last download was written or its last recording came, or else when it was added.
    last_heard: str | None = None
    #: The numbers of the flights that are missing from the sequence.
    missing_flights: str = ""

    @property
    def typed_alerts(self) -> tuple[Alert, ...]:
        return _typed(self.alert_kinds, self.alerts)


def _typed(kinds: tuple[str, ...], texts: tuple[str, ...]) -> tuple[Alert, ...]:
    return tuple(Alert(Kind(kind), text) for kind, text in zip(kinds, texts, strict=True))
