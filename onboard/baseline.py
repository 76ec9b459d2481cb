"""The baseline file: the ground's figures for flights that it has reprocessed."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from kernels.curves import SNCurve
from onboard.sealed import read_sealed, write_sealed
from onboard.sha import sha256
from onboard.shell.console import plain
from onboard.shell.settings import Section


@dataclass(frozen=True)
class PartBaseline:
    #: Which of the parts that have been this component: the ledger's number for its fitting.
    fitting: int
    #: 0 stands for the part's whole life, on other aircraft too.
    first_flight: int
    last_flight: int
    #: What the aircraft counted for those flights, and what the ground finds.
    onboard: float
    ground: float
    #: The `curve_id` of the ground's figure.
    curve: str
    #: The most hours, starts and landings, and the hours at the next inspection, where known.
    limits: dict[str, float] = field(default_factory=dict)
    #: Its hours, starts and landings since new, and the ledger's hours and flights then.
    used: dict[str, float] = field(default_factory=dict)
    ledger_hours: float = 0.0
    ledger_flights: int = 0
    #: The ledger's landings with the rotor turning then.
    ledger_landings: int = 0
    #: The parts of its damage and hours that rest on the records' entries, and on no flight.
    damage_entered: float | None = None
    hours_entered: float | None = None


@dataclass(frozen=True)
class Baseline:
    ledger: str
    parts: dict[str, PartBaseline]
    #: Where the ground's figures come from.
    provenance: dict[str, Any]
    #: From fleet records: its id, and those of the baselines that they have issued before it.
    id: str = ""
    follows: tuple[str, ...] = ()


class OnCurve(Protocol):
    """A component, of a bundle or of a configuration."""

    @property
    def curve(self) -> SNCurve: ...
    @property
    def strength_factor(self) -> float: ...
    @property
    def unit(self) -> str: ...


def curve_id(component: OnCurve) -> str:
    """Names the working curve. Damages on two curves cannot be compared."""
    given = {key: value for key, value in plain(component.curve).items() if value is not None}
    curve = component.curve.model, given, f"{component.strength_factor:.6g}", component.unit
    return sha256(json.dumps(curve, sort_keys=True).encode()).hexdigest()[:16]


def write_baseline(path: Path, baseline: Baseline) -> None:
    given = dataclasses.asdict(
        baseline, dict_factory=lambda items: {k: v for k, v in items if v not in (None, "", ())}
    )
    write_sealed(path, "baseline", given)


def _amounts(section: Section) -> dict[str, float]:
    return {key: section.number(key, at_least=0, below=1e15) for key in section.keys()}  # noqa: SIM118


def read_baseline(path: Path) -> Baseline:
    section = read_sealed(path, "baseline")
    parts = {
        name: PartBaseline(
            fitting=entry.integer("fitting", at_least=0),
            first_flight=entry.integer("first_flight", at_least=0),
            last_flight=entry.integer("last_flight", at_least=0),
            onboard=entry.number("onboard", at_least=0),
            ground=entry.number("ground", at_least=0),
            curve=entry.text("curve"),
            limits=_amounts(entry.section("limits", required=False)),
            used=_amounts(entry.section("used", required=False)),
            ledger_hours=entry.number("ledger_hours", 0.0, at_least=0),
            ledger_flights=entry.integer("ledger_flights", 0, at_least=0),
            ledger_landings=entry.integer("ledger_landings", 0, at_least=0),
            damage_entered=entry.number("damage_entered", None, at_least=0),
            hours_entered=entry.number("hours_entered", None, at_least=0),
        )
        for name, entry in section.section("parts").sections().items()
    }
    return Baseline(
        section.text("ledger"),
        parts,
        dict(section.section("provenance").data),
        section.text("id", ""),
        section.texts("follows", ()),
    )
