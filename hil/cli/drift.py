"""`rotorlife-hil drift`: the sensor drift at which onboard damage stops being conservative."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, progress, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "drift",
        run,
        "find the smallest drift of each sensor that puts onboard damage below measured damage",
        "rotorlife-hil drift model.bundle flights/*.csv",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument(
        "flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings with measured loads"
    )


def run(arguments: argparse.Namespace) -> Output:
    from hil.rig.drift import drift_limits
    from hil.rig.reference import Reference

    reference = Reference(arguments.bundle, arguments.flights)
    limits = drift_limits(reference, progress)
    header = ["parameter", "component", "finding", "breaks at", "of range", "seen from"]
    rows = [
        [
            *(limit.parameter, limit.component, limit.finding),
            None if limit.size is None else f"{limit.size:+.3g}",
            None if limit.size_of_range is None else f"{limit.size_of_range:+.1%}",
            None if limit.seen_from is None else f"{limit.seen_from:.0%}",
        ]
        for limit in limits
    ]
    document = {"limits": limits, "ranges": reference.ranges, "provenance": reference.provenance}
    return Output(document, table(header, rows, words=3))
