"""Simulated flights as CSV files, beside the configuration that describes them."""

import re
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from os import PathLike
from pathlib import Path

import numpy as np
from joblib import Parallel, cpu_count, delayed

from hil.helicopter.airframe import Airframe
from hil.helicopter.dynamics import STATE_HZ, History, LostFlight, fly
from hil.helicopter.ground_runs import with_ground_runs
from hil.helicopter.loads import LOAD_HZ, record_loads
from hil.helicopter.missions import MISSIONS, draw_plan
from hil.helicopter.sensors import PARAMETER_HZ, SENSORS, record_parameters
from onboard.shell import console
from onboard.shell.errors import InputError, suggestion
from onboard.shell.files import replacing

_LB_PER_KG = 2.204623
#: Take-off, one manoeuvre and landing need the least; memory sets the most.
_MINUTES = (4.0, 120.0)
_ATTEMPTS = 20
_SURVEY_AIRCRAFT = Airframe()
#: `rotorlife life` refuses a regime that the survey lacks. This is that table and its comment.
_STOPS_REGIME = re.compile(rb"(?m)(^#.*\n)*^\[regimes\.start_stop\]\n(.+\n)+\n")


def simulate(
    out: str | PathLike[str],
    mission: str,
    flights: int,
    seed: int = 0,
    airframe: Airframe = _SURVEY_AIRCRAFT,
    minutes: float = 7.0,
    *,
    stops: bool = True,
    progress: Callable[[str], None] = console.progress,
) -> list[Path]:
    """Simulate flights with their loads, and write them as CSV files.

    A flight does not depend on how many others are asked for, or on the number of cores.

    Args:
        out: The folder. It also gets `aircraft.toml` and `profile.toml`, unless they exist.
        mission: "survey", "gentle" or "harsh".
        flights: How many.
        seed: Of the random draws. The same seed gives the same result.
        airframe: The aircraft's weight and rigging.
        minutes: The length of each. The rotor's run-up and run-down add about one.
        stops: Without it, flights are recorded only while the rotor is at speed.
        progress: Is called with a line of text at each step.

    Examples:
        >>> [path.name for path in simulate("simulated", "gentle", 1, minutes=4)]
        ['gentle-0-001.csv']
    """
    if mission not in MISSIONS:
        raise InputError(f"no mission {mission!r}{suggestion(mission, MISSIONS)}")
    if flights < 1:
        raise InputError(f"flights: {flights} is not a whole number from 1 up")
    if seed < 0:
        raise InputError(f"seed: {seed} is not a whole number from 0 up")
    if not _MINUTES[0] <= minutes <= _MINUTES[1]:
        raise InputError(f"minutes: {minutes:g} is not from {_MINUTES[0]:g} to {_MINUTES[1]:g}")
    out = Path(out)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, not a folder")
    out.mkdir(parents=True, exist_ok=True)
    for name in "aircraft.toml", "profile.toml":
        _write_configuration(out / name, stops)
    texts = Parallel(n_jobs=min(flights, cpu_count()), return_as="generator")(
        delayed(_flight)(mission, seed, number, airframe, minutes, stops)
        for number in range(1, flights + 1)
    )
    paths = []
    for number, text in enumerate(texts, 1):
        paths.append(out / f"{mission}-{seed}-{number:03d}.csv")
        with replacing(paths[-1]) as file:
            file.write(text)
        progress(f"simulated {mission} flight {number} of {flights}")
    return paths


def _write_configuration(path: Path, stops: bool) -> None:
    text = files("hil.helicopter").joinpath(path.name).read_bytes()
    if not stops:
        text = _STOPS_REGIME.sub(b"", text)
    if not path.exists():
        with replacing(path) as file:
            file.write(text)
    elif path.read_bytes() != text:
        console.progress(f"{path}: kept as it is, though it differs from the simulator's own")


def _flight(
    mission: str, seed: int, number: int, airframe: Airframe, minutes: float, stops: bool
) -> bytes:
    """One flight's CSV. A lost flight is drawn again from the next random stream."""
    for attempt in range(_ATTEMPTS):
        rng = np.random.default_rng([list(MISSIONS).index(mission), number, attempt, seed])
        plan = draw_plan(MISSIONS[mission], number, 60.0 * minutes, rng)
        plan = replace(plan, load_lb=plan.load_lb + _LB_PER_KG * airframe.extra_weight_kg)
        try:
            history = fly(plan, rng)
            return _csv(with_ground_runs(history, rng) if stops else history, airframe, rng)
        except LostFlight as error:
            cause = error
    raise InputError(f"{mission} flight {number} was lost in all {_ATTEMPTS} attempts: {cause}")


def _csv(history: History, airframe: Airframe, rng: np.random.Generator) -> bytes:
    """Loads on every row; parameters on every tenth, with empty cells between."""
    loads = record_loads(history, rng)
    parameters = record_parameters(history, airframe, rng)
    step = STATE_HZ // PARAMETER_HZ
    airborne = history.state["on_ground"][::step] == 0
    slow = [*parameters.values(), airborne, history.manoeuvre[::step]]
    slow_format = "".join(f",%.{SENSORS[name][1]}f" for name in parameters) + ",%d,%s\n"
    # The file ends on a row with parameters, so that no load is left without them.
    stride = LOAD_HZ // PARAMETER_HZ
    rows = (len(airborne) - 1) * stride + 1
    tails = ["," * len(slow) + "\n"] * rows
    tails[::stride] = [slow_format % row for row in zip(*(c.tolist() for c in slow), strict=True)]
    fast = [np.arange(rows) / LOAD_HZ, *(load[:rows] for load in loads.values())]
    row_format = "%.2f" + ",%.1f" * len(loads) + "%s"
    lines = [row_format % row for row in zip(*(c.tolist() for c in fast), tails, strict=True)]
    header = ",".join(["time", *loads, *parameters, "airborne", "manoeuvre"])
    return (header + "\n" + "".join(lines)).encode()
