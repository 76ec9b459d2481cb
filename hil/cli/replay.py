"""`rotorlife-hil replay`: recorded flights into the real onboard process, or a real board."""

import argparse
from pathlib import Path

from onboard.cli.status import status_output
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    number_between,
    progress,
    table,
    whole_number,
)
from onboard.shell.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "replay",
        run,
        "feed recorded flights to the onboard process over a pseudo-terminal, or to a board",
        "rotorlife-hil replay model.bundle flights/*.csv --state rig-state --speed 20",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument(
        "--state", type=Path, metavar="DIR", help="the monitor's state folder; a board has its own"
    )
    add_link(parser)


def add_link(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", metavar="URL", help="feed a board that runs the monitor")
    parser.add_argument(
        "--baud", type=whole_number(50), default=115200, help="of --port (default 115200)"
    )
    parser.add_argument(
        "--speed",
        type=number_between(0),
        metavar="X",
        help="times real time (default: as fast as the far end takes data)",
    )


def run(arguments: argparse.Namespace) -> Output:
    from hil.replaying import replay, replay_to_board

    bundle, flights, speed = arguments.bundle, arguments.flights, arguments.speed
    if arguments.port is None:
        if arguments.state is None:
            raise InputError("replay needs --state DIR, or --port URL for a board")
        replay(bundle, flights, arguments.state, speed=speed, progress=progress)
        return status_output(arguments.state)
    status = replay_to_board(bundle, flights, arguments.port, arguments.baud, speed, progress)
    from onboard.events import Fault

    faults = [fault.label for fault in Fault if fault & status.faults]
    document = {
        "hours": status.hours,
        "flights": status.flights,
        "components": {name: {"damage": damage} for name, damage in status.damage.items()},
        "faults": dict.fromkeys(faults, "reported by the board"),
    }
    lines = [
        f"{status.hours:.3f} h in {status.flights} flights; faults: {', '.join(faults) or 'none'}",
        "",
        table(["component", "damage"], status.damage.items()),
    ]
    return Output(document, "\n".join(lines), int(bool(status.faults & Fault.WRONG_SIGNALS)))
