"""The `rotorlife` command. Its modules import their subject late, so `--help` answers at once."""

from collections.abc import Sequence

from groundstation.cli import (
    calibrate,
    compare,
    crack,
    evaluate,
    fleet,
    inspect,
    inspections,
    keys,
    life,
    pldm,
    rainflow,
    regimes,
    report,
    spectrum,
    strength,
    substantiate,
    train,
)
from onboard.shell.console import run_program

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    return run_program(
        "rotorlife",
        "Train load and damage models, and reprocess flights on the ground.",
        "rotorlife train aircraft.toml survey/*.csv --out model.bundle",
        [
            command.register
            for command in (
                inspect,
                train,
                evaluate,
                pldm,
                calibrate,
                substantiate,
                compare,
                fleet,
                keys,
                report,
                life,
                regimes,
                inspections,
                spectrum,
                crack,
                rainflow,
                strength,
            )
        ],
        argv,
        extra="ground",
    )
