"""`rotorlife-onboard run`: the monitor itself."""

import argparse
import signal
from pathlib import Path

from onboard.cli.status import add_state, status_output
from onboard.shell.console import Commands, Output, add_command, whole_number
from onboard.shell.system import require_monitor_system


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        run,
        "read flight parameters from a port and accumulate damage, until SIGTERM or Ctrl-C",
        "rotorlife-onboard run model.bundle --state /var/lib/rotorlife --port /dev/ttyUSB0",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    add_state(parser)
    parser.add_argument("--port", required=True, metavar="URL", help="a device or a pyserial URL")
    parser.add_argument(
        "--baud", type=whole_number(50), default=115200, help="bits a second (default 115200)"
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="link protocol and take-off detection (TOML)"
    )


def run(arguments: argparse.Namespace) -> Output:
    require_monitor_system()
    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: stopping.append(number))

    from onboard.service import run_monitor

    run_monitor(
        arguments.bundle,
        arguments.state,
        arguments.port,
        arguments.baud,
        arguments.config,
        stop=lambda: bool(stopping),
    )
    return status_output(arguments.state)
