"""The whole run, and what it shows."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

import numpy as np

from groundstation.fleet import Fleet
from groundstation.models.trained import load_model
from hil.lifetime.aircraft import Aircraft
from hil.lifetime.fates import Fate
from hil.lifetime.operating import Operator, RetiredPart
from hil.lifetime.preparing import Prepared, prepare
from onboard.shell.errors import InputError

#: A flight must be a small part of a life, and the curves can be weakened but not strengthened.
DESIGN_HOURS = (2.0, 1000.0)


@dataclass(frozen=True)
class Lifetime:
    folder: Path
    #: The retired ones, in the order in which they came off.
    parts: tuple[RetiredPart, ...]
    #: How many have a true damage above 1; and would have had at the design life, at their rate.
    flown_too_long: int
    too_long_by_design_life: int
    #: Of those that the cap did not stop.
    median_true_damage: float | None
    #: By usage: the mean of the hours over the design life.
    life_gained: dict[str, float]
    #: How often each thing happened.
    events: dict[str, int]
    seed: int
    note: str
    simulated: bool = True


def run_lifetime(
    folder: Path, aircraft: int, design_hours: float, seed: int, progress: Callable[[str], None]
) -> Lifetime:
    require_room(folder, design_hours)
    fates = [Fate.drawn(n, np.random.default_rng([seed, 0, n])) for n in range(aircraft)]
    prepared = prepare(folder, design_hours, seed, progress)
    return fly_fleet(folder, prepared, fates, design_hours, seed, progress)


def require_room(folder: Path, design_hours: float) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; remove it, or name another folder with --out")
    if not DESIGN_HOURS[0] <= design_hours <= DESIGN_HOURS[1]:
        raise InputError("the design hours must be from {:g} to {:g}".format(*DESIGN_HOURS))


def fly_fleet(
    folder: Path,
    prepared: Prepared,
    fates: Sequence[Fate],
    design_hours: float,
    seed: int,
    progress: Callable[[str], None],
    replayed: int = 0,
) -> Lifetime:
    """Two aircraft at a time, in one fleet file."""
    fleet = Fleet.create(folder / "fleet.db", prepared.bundle, by="simulated operator")
    fleet.set_regimes(prepared.regimes)
    model, operator = load_model(prepared.bundle), Operator(fleet, design_hours, seed, progress)
    for first in range(0, len(fates), 2):
        with ExitStack() as stack:
            group = []
            for number, fate in enumerate(fates[first : first + 2], first + 1):
                name, rng = f"SIM-{number}", np.random.default_rng([seed, 1, number])
                progress(f"{name} enters service with new parts. Its work is {fate.usage}.")
                group.append(Aircraft(name, folder / name, model, fate, design_hours, rng))
                stack.callback(group[-1].close)
            operator.operate(group, replayed)
    parts = operator.retired
    worn = [part.true_damage for part in parts if part.limited_by != "cap"]
    return Lifetime(
        folder,
        tuple(parts),
        sum(part.true_damage > 1 for part in parts),
        sum(part.true_damage * design_hours > part.hours for part in parts),
        median(worn) if worn else None,
        {
            usage: fmean(part.hours / design_hours for part in parts if part.usage == usage)
            for usage in dict.fromkeys(fate.usage for fate in fates)
        },
        dict(operator.events),
        seed,
        f"Simulated helicopters, with invented S-N curves that are weakened to a design life of "
        f"{design_hours:g} h.",
    )
