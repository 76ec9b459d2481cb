"""`rotorlife report`: self-contained HTML pages."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, add_group, number_between


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "report",
        "write an HTML report that works offline and prints well",
        "rotorlife report fleet fleet.db --out fleet.html",
    )

    def command(name: str, summary: str, example: str, source: str) -> argparse.ArgumentParser:
        parser = add_command(
            group, name, run, summary, f"rotorlife report {name} {example} --out {name}.html"
        )
        parser.set_defaults(kind=name)
        parser.add_argument("source", type=Path, metavar=source)
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="file to write")
        parser.add_argument("--note", default="", metavar="TEXT", help="a line under the title")
        return parser

    model = command("model", "a bundle against measured loads", "model.bundle test/*.csv", "BUNDLE")
    model.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT")
    fleet = command("fleet", "all parts, what is due, and data quality", "fleet.db", "FLEET")
    fleet.add_argument(
        "--due", type=number_between(0), default=100.0, metavar="HOURS", help="default 100"
    )
    part = command("part", "one part's damage, and where it comes from", "fleet.db M-7", "FLEET")
    part.add_argument("serial", metavar="SERIAL")
    card = command("card", "one part's log card, to print and sign", "fleet.db M-7", "FLEET")
    card.add_argument("serial", metavar="SERIAL")


def add_page(parser: argparse.ArgumentParser) -> None:
    """For commands that can show their own result as a page."""
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML page too")


def run(arguments: argparse.Namespace) -> Output:
    from groundstation import reports

    source, out, note = arguments.source, arguments.out, arguments.note
    if arguments.kind == "model":
        reports.model_report(source, arguments.flights, out, note=note)
    elif arguments.kind == "fleet":
        reports.fleet_report(source, out, due_hours=arguments.due, note=note)
    elif arguments.kind == "card":
        reports.log_card(source, arguments.serial, out, note=note)
    else:
        reports.part_report(source, arguments.serial, out, note=note)
    return Output({"path": out}, f"Wrote {out}.")
