"""Runs scenarios, each on a monitor of its own."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from hil.rig.benches import Board, open_bench
from hil.rig.playing import play
from hil.rig.reference import Reference
from hil.rig.scenario import Scenario, Source, read_scenarios
from hil.rig.transmission import Supply
from hil.rig.verdict import Outcome, Verdict, judge, undecided
from kernels.arrays import Floats
from onboard.shell.errors import InputError, suggestion

#: Changes one flight's parameters in place. It is given them by name, and their times in seconds.
Alteration: TypeAlias = Callable[[dict[str, Floats], Floats], None]
_OPTIONS = {Supply.POWER: "--power-off and --power-on", Supply.CABLE: "--unplug and --plug"}


def run_scenarios(
    reference: Reference,
    sources: Iterable[Source],
    *,
    board: Board | None = None,
    speed: float | None = None,
    seed: int = 0,
    alter: Alteration | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> list[Verdict]:
    """All scenarios are read before the first is run. `speed` is a multiple of real time."""
    scenarios = [entry for source in sources for entry in read_scenarios(source, reference)]
    verdicts = []
    for number, scenario in enumerate(scenarios, 1):
        verdicts.append(verdict := _run(scenario, reference, board, speed, seed, alter))
        progress(f"{scenario.name} ({number} of {len(scenarios)}): {verdict.outcome}")
    return verdicts


def _run(
    scenario: Scenario,
    reference: Reference,
    board: Board | None,
    speed: float | None,
    seed: int,
    alter: Alteration | None,
) -> Verdict:
    lines = scenario.transmissions(reference, seed)
    if alter:
        names, before = reference.signals.parameters, [line.checksum() for line in lines]
        for line in lines:
            columns = dict(zip(names, line.values.T.copy(), strict=True))
            alter(columns, np.arange(len(line.values)) / line.rate_hz)
            for name in columns.keys() - names:
                raise InputError(f"alter: no parameter {name!r}{suggestion(name, names)}")
            for column, name in enumerate(names):
                line.values[:, column] = columns[name]
        if [line.checksum() for line in lines] == before:
            raise InputError("alter: changes nothing; it must change the arrays that it is given")
    for supply in Supply:
        if board and not all(board.commands(supply)) and any(e.off[supply].any() for e in lines):
            cause = f"the rig cannot switch the board's {supply} without {_OPTIONS[supply]}"
            return undecided(scenario, Outcome.SKIPPED, "bench", cause)
    with open_bench(reference.bundle.path, board) as bench:
        observed = play(bench, reference.bundle.manifest, lines, speed, scenario.flight_time)
    return judge(scenario, reference, lines, observed)
