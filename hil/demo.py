"""The whole chain on two simulated helicopters, one flown gently and one harshly."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.reports import fleet_report, model_report, part_report
from groundstation.reports.life import life_page
from hil.lifetime.fates import Fate
from hil.lifetime.operating import RetiredPart
from hil.lifetime.page import lifetime_page
from hil.lifetime.preparing import prepare
from hil.lifetime.running import Lifetime, fly_fleet, require_room

#: Some thirty flights, and a smaller ensemble than usual: enough for the story, and quick.
DESIGN_HOURS, FOLDS = 4.0, 3
#: The part whose life depends most on the pilot.
SHOWN = "tail_drive"


@dataclass(frozen=True)
class PartOutcome:
    """Over the life of the part that the aircraft began with."""

    damage_true: float
    damage_onboard: float
    damage_pldm: float
    damage_design: float
    #: The life on PLDM's figure over the life on the design usage.
    life_gained: float


@dataclass(frozen=True)
class AircraftOutcome:
    usage: str
    hours: float
    components: dict[str, PartOutcome]


@dataclass(frozen=True)
class Demo:
    folder: Path
    aircraft: dict[str, AircraftOutcome]
    reports: tuple[Path, ...]
    lifetime: Lifetime
    simulated: bool = True


def run_demo(folder: Path, seed: int, progress: Callable[[str], None]) -> Demo:
    """Survey, training, service until the parts retire, and reports."""
    require_room(folder, DESIGN_HOURS)
    prepared = prepare(folder, DESIGN_HOURS, seed, progress, FOLDS)
    fates = Fate("gentle"), Fate("harsh")
    lifetime = fly_fleet(folder, prepared, fates, DESIGN_HOURS, seed, progress, replayed=1)
    first: dict[str, dict[str, RetiredPart]] = {}
    for part in lifetime.parts:
        first.setdefault(part.aircraft, {}).setdefault(part.component, part)
    progress("Working out each retired part's final damage, and writing the reports.")
    fleet = Fleet(folder / "fleet.db", by="simulated operator")
    serials = [part.serial for parts in first.values() for part in parts.values()]
    fleet.reprocess(serials=serials, seed=seed, cache=folder / "cache")
    outcomes = {
        name: AircraftOutcome(
            parts[SHOWN].usage,
            max(part.hours for part in parts.values()),
            {component: _outcome(fleet, part) for component, part in parts.items()},
        )
        for name, parts in sorted(first.items())
    }
    names = "model", "fleet", "part", "life", "lifetime"
    reports, note = tuple(folder / f"{name}.html" for name in names), lifetime.note
    unseen = [min((folder / name).glob("*.csv")) for name in outcomes]
    model_report(prepared.bundle, unseen, reports[0], note=note)
    fleet_report(fleet.path, reports[1], note=note)
    part_report(fleet.path, first["SIM-2"][SHOWN].serial, reports[2], note=note)
    life_page(prepared.life, reports[3], note)
    lifetime_page(lifetime, SHOWN, reports[4])
    return Demo(folder, outcomes, reports, lifetime)


def _outcome(fleet: Fleet, part: RetiredPart) -> PartOutcome:
    standing = fleet.history(part.serial).status.standing
    design, pldm = part.hours / part.design_hours, standing.damage_pldm
    return PartOutcome(part.true_damage, standing.damage_onboard, pldm, design, design / pldm)
