"""The commands that change a ledger. All but `acknowledge` need the monitor to be stopped."""

import argparse
from pathlib import Path

from onboard.cli.status import add_state, status_output
from onboard.shell.console import Commands, Output, add_command, whole_number
from onboard.shell.errors import InputError


def register(commands: Commands) -> None:
    def command(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        example = f"rotorlife-onboard {name} --state /var/lib/rotorlife {example}".strip()
        parser = add_command(commands, name, run, summary, example)
        parser.set_defaults(change=name)
        add_state(parser)
        return parser

    command(
        "acknowledge",
        "confirm that the ground has a download, and free its raw data",
        "week12.download",
    ).add_argument("file", type=Path, metavar="DOWNLOAD")
    command(
        "baseline", "take the ground's figures for the flights that they cover", "week12.baseline"
    ).add_argument("file", type=Path, metavar="BASELINE")
    serial = command(
        "serial",
        "name the part that is fitted, and keep its damage",
        "--component mast --serial M-7",
    )
    fit = command(
        "fit",
        "take a part off and fit a new or a used one",
        "--component mast --serial M-12 --damage 0.31 --hours 1250",
    )
    for parser in serial, fit:
        parser.add_argument("--component", required=True, metavar="NAME")
        parser.add_argument("--serial", required=True, metavar="NUMBER")
    history = fit.add_mutually_exclusive_group(required=True)
    history.add_argument("--new", action="store_true", help="the part has never flown")
    history.add_argument("--damage", type=float, metavar="D", help="of a used part")
    fit.add_argument(
        "--hours", type=float, default=0.0, metavar="H", help="of a used part (default 0)"
    )
    for count in ("starts", "landings"):
        fit.add_argument(f"--{count}", type=whole_number(0), metavar="N", help="of a used part")
    command(
        "bundle", "go on with another bundle, and keep the damage", "model-2.bundle"
    ).add_argument("file", type=Path, metavar="BUNDLE")
    command("rollback", "go back to the bundle before this one, and keep the damage", "")


def run(arguments: argparse.Namespace) -> Output:
    from onboard import maintenance
    from onboard.bundle import load_bundle
    from onboard.ledger.keeper import open_ledger

    if arguments.change == "acknowledge":
        freed = maintenance.acknowledge(arguments.state, arguments.file)
        return Output({"freed_bytes": freed}, f"Acknowledged; {freed / 2**20:.1f} MiB freed.")
    if (
        arguments.change == "fit"
        and arguments.new
        and any([arguments.hours, arguments.starts, arguments.landings])
    ):
        raise InputError(
            "a new part has no --hours, --starts or --landings; give its --damage instead of --new"
        )
    with open_ledger(arguments.state) as ledger:
        match arguments.change:
            case "baseline":
                maintenance.take_baseline(ledger, arguments.file)
            case "serial":
                maintenance.set_serial(ledger, arguments.component, arguments.serial)
            case "fit":
                history = (
                    arguments.damage or 0.0,
                    arguments.hours,
                    arguments.starts,
                    arguments.landings,
                )
                maintenance.fit_part(ledger, arguments.component, arguments.serial, *history)
            case "bundle":
                maintenance.change_bundle(ledger, load_bundle(arguments.file))
            case "rollback":
                maintenance.roll_back(ledger)
        done = ledger.book.summary.recent_events[-1]["text"]
    status = status_output(arguments.state)
    return Output(status.document, f"{done}\n\n{status.text}")
