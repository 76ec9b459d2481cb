"""The `rotorlife-onboard` command."""

from collections.abc import Sequence

from onboard.cli import download, events, keys, maintenance, run, status
from onboard.shell.console import run_program

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    return run_program(
        "rotorlife-onboard",
        "Monitor fatigue damage on the aircraft.",
        "rotorlife-onboard run model.bundle --state /var/lib/rotorlife --port /dev/ttyUSB0",
        [command.register for command in (run, status, events, download, maintenance, keys)],
        argv,
    )
