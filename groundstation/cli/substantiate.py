"""`rotorlife substantiate`: the confidence that the figures demonstrate on measured loads."""

import argparse
from pathlib import Path

from groundstation.cli.pldm import add_calibration
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    number_between,
    progress,
    table,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "substantiate",
        run,
        "test the reliability of DLDM, the onboard figure and PLDM on flights with measured loads",
        "rotorlife substantiate model.bundle instrumented/*.csv --scatter 1 0.5",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="of one aircraft")
    parser.add_argument(
        "--scatter",
        type=number_between(0, 4),
        nargs="+",
        default=[1.0, 0.75, 0.5, 0.25],
        metavar="X",
        help="factors on the strength's scatter (default 1 0.75 0.5 0.25)",
    )
    add_calibration(parser)
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.pldm import substantiate

    result = substantiate(
        arguments.bundle,
        arguments.flights,
        scatter=arguments.scatter,
        seed=arguments.seed,
        calibration=arguments.calibration,
        progress=progress,
    )
    rows = [
        [
            *(name, case.scatter, case.damage_measured),
            *(f"{m.confidence:.1%} ({m.price:.2f})" for m in (case.dldm, case.onboard, case.pldm)),
        ]
        for name, cases in result.components.items()
        for case in cases
    ]
    lines = [
        f"Confidence demonstrated for a failure probability of {result.failure_probability:g} over "
        f"{result.hours:.2f} h; the aim is {result.confidence:.1%}.",
        "In brackets: the figure over the damage of the measured loads.",
        "",
        table(["component", "scatter", "measured", "DLDM", "onboard", "PLDM"], rows),
        *(f"WARNING {text}" for text in result.warnings),
    ]
    if result.seen_in_training:
        lines.append(f"NOT A TEST: the bundle was trained on {', '.join(result.seen_in_training)}.")
    return Output(result, "\n".join(lines))
