"""`rotorlife-hil run`: fault scenarios against the real onboard process, or a real board."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from hil.cli.replay import add_link
from onboard.shell.console import Commands, Output, add_command, add_seed, progress, ratio, table
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.shell.system import expand_wildcards

if TYPE_CHECKING:
    from hil.rig.verdict import Verdict

_COMMANDS = {
    "power_off": "cuts the board's power",
    "power_on": "restores it",
    "unplug": "breaks the link",
    "plug": "restores it",
    "reset": "restarts the monitor on an empty state folder, before each scenario",
}


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        run,
        "run fault scenarios against the onboard process, and judge it by the measured damage",
        "rotorlife-hil run model.bundle flights/*.csv --scenario power-cut my.toml --junit rig.xml",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument(
        "--scenario",
        nargs="+",
        action="extend",
        metavar="FILE_OR_NAME",
        help="scenario files, or names from the standard set (default: the whole standard set)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    add_seed(parser)
    add_link(parser)
    board = parser.add_argument_group("commands that work the board on --port, run without a shell")
    for name, does in _COMMANDS.items():
        board.add_argument(f"--{name.replace('_', '-')}", metavar="COMMAND", help=does)


def run(arguments: argparse.Namespace) -> Output:
    from hil.rig.benches import Board
    from hil.rig.junit import write_junit
    from hil.rig.reference import Reference
    from hil.rig.running import run_scenarios
    from hil.rig.scenario import standard_scenarios

    commands = {name: getattr(arguments, name) for name in _COMMANDS}
    if any(commands.values()) and not arguments.port:
        raise InputError("commands that work a board need --port URL")
    scenarios = [name for word in arguments.scenario or () for name in expand_wildcards(word)]
    junit = arguments.junit
    if junit and (junit.is_dir() or not junit.parent.is_dir()):
        raise InputError(f"{junit}: --junit needs the name of a file in a folder that exists")
    if junit:
        # A run that ends in an error must not leave an earlier run's pass behind.
        inputs = [arguments.bundle, *arguments.flights, *scenarios]
        destination(junit, inputs).unlink(missing_ok=True)
    reference = Reference(arguments.bundle, arguments.flights)
    verdicts = run_scenarios(
        reference,
        scenarios or standard_scenarios().values(),
        board=Board(arguments.port, arguments.baud, **commands) if arguments.port else None,
        speed=arguments.speed,
        seed=arguments.seed,
        progress=progress,
    )
    settings = {"seed": arguments.seed, "speed": arguments.speed, "port": arguments.port}
    provenance = reference.provenance
    if junit:
        properties = {"bundle": provenance.bundle, "software": provenance.software}
        properties |= {key: str(value) for key, value in settings.items() if value is not None}
        for number, flight in enumerate(provenance.flights, 1):
            properties[f"flight {number}"] = f"{flight.name} {flight.sha256}"
        write_junit(junit, verdicts, properties)
    tally = Counter(verdict.outcome.value for verdict in verdicts)
    counts = {outcome: tally[outcome] for outcome in ("passed", "failed", "skipped")}
    document = {**counts, "scenarios": verdicts, **settings, "provenance": provenance}
    base = "measured" if reference.measured else "ground"
    lines = [
        _table(verdicts, list(reference.ground), base),
        "",
        *_remarks(verdicts),
        ", ".join(f"{count} {outcome}" for outcome, count in counts.items()),
    ]
    return Output(
        document, "\n".join(lines), exit_code=int(counts["failed"] > 0 or not counts["passed"])
    )


def _table(verdicts: "list[Verdict]", names: list[str], base: str) -> str:
    rows = []
    for verdict in verdicts:
        ratios = {n: ratio(d.onboard, getattr(d, base)) for n, d in verdict.components.items()}
        rows.append([verdict.scenario, verdict.outcome, *map(ratios.get, names)])
    return table(["scenario", "verdict", *(f"{name} / {base}" for name in names)], rows, words=2)


def _remarks(verdicts: "list[Verdict]") -> list[str]:
    """Every check that failed, and once each that was skipped."""
    rows = dict.fromkeys(
        (check.outcome, verdict.scenario if check.outcome == verdict.outcome else "", cause)
        for verdict in verdicts
        for check in verdict.checks
        if check.outcome != "passed"
        for cause in [f"{check.name}: {check.detail}"]
    )
    return [table(["check", "scenario", "cause"], rows, words=3), ""] if rows else []
