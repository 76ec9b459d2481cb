"""`rotorlife calibrate`: one aircraft's bias from instrumented flights."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "calibrate",
        run,
        "update one aircraft's bias from a few of its flights with measured loads, for PLDM",
        "rotorlife calibrate model.bundle instrumented/*.csv --out tail-17.calibration",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="file to write")


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.models.calibration import CONTRADICTION, calibrate

    result = calibrate(arguments.bundle, arguments.flights, arguments.out)
    rows = [
        (
            name,
            quantity,
            f"± {bias.prior_covariance[i, i] ** 0.5:.2f}",
            f"{bias.mean[i]:+.2f} ± {bias.covariance[i, i] ** 0.5:.2f}",
        )
        for name, bias in result.components.items()
        for i, quantity in enumerate(["middle", "half range", "activity"])
    ]
    lines = [
        f"Wrote {arguments.out}. The aircraft's loads above the predicted ones, in standard "
        "deviations of a frame's error:",
        "",
        table(["component", "quantity", "before", "after"], rows, words=2),
        *(
            f"WARNING: {name} is further off than the bundle allows for any aircraft. Check the "
            "sensors and the gauge: the onboard figure does not know of this bias."
            for name, bias in result.components.items()
            if bias.surprise > CONTRADICTION
        ),
    ]
    return Output(result, "\n".join(lines))
