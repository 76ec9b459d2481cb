"""`rotorlife inspections`: what crack and corrosion findings teach."""

import argparse
from pathlib import Path

from groundstation.cli.report import add_page
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    progress,
    table,
    with_warnings,
)

SHOWN = 20


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "inspections",
        run,
        "update S-N curves from crack and corrosion findings, and rank the parts by risk",
        "rotorlife inspections examples/corrosion-findings/study.toml --report findings.html",
    )
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    add_page(parser)
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.inspections import update_from_findings
    from groundstation.reports.inspections import findings_page, fleet_grid, parts_grid
    from onboard.shell.files import destination

    update = update_from_findings(arguments.study, seed=arguments.seed, progress=progress)
    if arguments.report:
        findings_page(update, destination(arguments.report, update.files))
    fleet, parts = fleet_grid(update), parts_grid(update)
    lines = [table(fleet.header, fleet.rows), "", table(parts.header, parts.rows[:SHOWN])]
    if len(parts.rows) > SHOWN:
        lines.append(f"and {len(parts.rows) - SHOWN} more, which --json and --report list")
    return Output(update, with_warnings(update.warnings, "\n".join(lines), str(update.convergence)))
