"""`rotorlife-hil lifetime`: a simulated fleet from new parts to retirement."""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    progress,
    table,
    whole_number,
)
from onboard.shell.system import require_monitor_system

if TYPE_CHECKING:
    from hil.lifetime.running import Lifetime


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "lifetime",
        run,
        "fly a simulated fleet until its parts retire, and compare with their true damage",
        "rotorlife-hil lifetime --aircraft 2 --design-hours 10",
    )
    parser.add_argument(
        "--aircraft", type=whole_number(1), default=2, metavar="N", help="(default 2)"
    )
    parser.add_argument(
        "--design-hours",
        type=float,
        default=10.0,
        metavar="H",
        help="the S-N curves are weakened to this design life (default 10)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="an empty folder (default: a new temporary one)"
    )
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    require_monitor_system()
    from hil.lifetime.page import lifetime_page
    from hil.lifetime.running import run_lifetime

    folder = arguments.out or Path(tempfile.mkdtemp(prefix="rotorlife-lifetime-"))
    found = run_lifetime(
        folder, arguments.aircraft, arguments.design_hours, arguments.seed, progress
    )
    page = lifetime_page(found, "tail_drive", folder / "lifetime.html")
    lines = [*outcome(found), "", f"The fleet file and {page.name} are in {folder}."]
    return Output(found, "\n".join(lines))


def outcome(lifetime: "Lifetime") -> list[str]:
    from hil.lifetime.page import conclusions, parts_grid

    grid = parts_grid(lifetime)
    return [lifetime.note, "", table(grid.header, grid.rows, words=4), "", *conclusions(lifetime)]
