"""`rotorlife compare`: two bundles side by side, before a release."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, add_seed, progress, ratio, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "compare",
        run,
        "set two bundles side by side; exit 1 if the new one is below measured damage",
        "rotorlife compare model-1.bundle model-2.bundle test/*.csv",
    )
    parser.add_argument("old", type=Path, metavar="OLD")
    parser.add_argument("new", type=Path, metavar="NEW")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT_OR_DOWNLOAD")
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.pldm.release import compare

    result = compare(arguments.old, arguments.new, arguments.flights, arguments.seed, progress)
    rows = [
        (
            name,
            figure.replace("_", " "),
            old,
            new,
            ratio(new, old) if None not in (old, new) else None,
        )
        for name, pair in result.components.items()
        for figure in vars(pair["new"])
        for old, new in [(getattr(pair["old"], figure), getattr(pair["new"], figure))]
    ]
    lines = [
        table(["component", "figure", "old", "new", "new/old"], rows, words=2),
        "",
        *(f"Changed: {text}" for text in result.changes),
        *(f"WARNING: {text}" for text in result.warnings),
    ]
    return Output(result, "\n".join(lines), int(result.below_measured))
