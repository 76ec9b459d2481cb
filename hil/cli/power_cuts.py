"""`rotorlife-hil power-cuts`: kill the monitor again and again, and check that nothing is lost."""

import argparse
from pathlib import Path

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    plain,
    progress,
    table,
    whole_number,
)
from onboard.shell.system import require_monitor_system


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "power-cuts",
        run,
        "kill the monitor at random instants and damage its files; exit 1 if anything is lost",
        "rotorlife-hil power-cuts model.bundle flights/*.csv --kills 1000",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument(
        "--kills", type=whole_number(1), default=1000, metavar="N", help="(default 1000)"
    )
    parser.add_argument(
        "--from-state", type=Path, metavar="DIR", help="go on from a copy of this state folder"
    )
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    require_monitor_system()
    from groundstation.models.trained import load_model
    from hil.endurance.power_cuts import power_cuts

    aircraft = load_model(arguments.bundle).aircraft
    flights = [aircraft.read_flight(f, with_loads=False).parameters for f in arguments.flights]
    result = power_cuts(
        arguments.bundle, flights, arguments.kills, arguments.seed, progress, arguments.from_state
    )
    rows = [
        ("kills", result.kills),
        ("  in start-up or recovery", result.while_starting),
        ("  inside a checkpoint", result.inside_checkpoint),
        ("  between the two tallies", result.between_tallies),
        *((f"files {how.replace('_', '-')}", n) for how, n in result.damaged_files.items()),
        ("checkpoints written", result.checkpoints),
        ("figures checked", result.figures_checked),
        ("lost checkpoints", len(result.lost_checkpoints)),
        ("figures below the last reported", len(result.fallen_figures)),
        ("failed starts", len(result.failed_starts)),
    ]
    lines = [table(["", "count"], rows), "", *result.failures[:20]]
    lines.append("FAILED" if result.failures else "passed")
    document = plain(result) | {"passed": not result.failures}
    return Output(document, "\n".join(lines), exit_code=int(bool(result.failures)))
