"""The `rotorlife-hil` command. Its modules import their subject late, as `rotorlife`'s do."""

from collections.abc import Sequence

from hil.cli import demo, drift, lifetime, power_cuts, replay, run, simulate, soak
from onboard.shell.console import run_program

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    return run_program(
        "rotorlife-hil",
        "Simulate flights and replay them into the real onboard process.",
        "rotorlife-hil demo",
        [
            command.register
            for command in (demo, lifetime, simulate, replay, run, drift, soak, power_cuts)
        ],
        argv,
        extra="hil",
    )
