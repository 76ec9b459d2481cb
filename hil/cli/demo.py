"""`rotorlife-hil demo`: the whole chain on the simulated helicopter."""

import argparse
import tempfile
from pathlib import Path

from hil.cli.lifetime import outcome
from onboard.shell.console import Commands, Output, add_command, add_seed, progress
from onboard.shell.system import require_monitor_system


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "demo",
        run,
        "train the models, and fly a gentle and a harsh simulated helicopter until parts retire",
        "rotorlife-hil demo --out my-demo",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="an empty folder (default: a new temporary one)"
    )
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    require_monitor_system()
    from groundstation.fleet import Fleet
    from hil.demo import run_demo

    folder = arguments.out or Path(tempfile.mkdtemp(prefix="rotorlife-demo-"))
    demo = run_demo(folder, arguments.seed, progress)
    fleet, causes = Fleet(folder / "fleet.db"), []
    for part in demo.lifetime.parts:
        if part.hours < part.design_hours:
            usage = fleet.usage(part.serial)
            shares = (f"{s.name} {s.damage / usage.damage:.0%}" for s in usage.shares[:2])
            causes.append(f"{part.serial} came off early, mostly for: {', '.join(shares)}.")
    lines = [
        *outcome(demo.lifetime),
        *causes,
        "",
        f"The flights, the bundle, the downloads and the fleet file are in {demo.folder}. Reports:",
        *(f"  {path.absolute().as_uri()}" for path in reversed(demo.reports)),
    ]
    return Output(demo, "\n".join(lines))
