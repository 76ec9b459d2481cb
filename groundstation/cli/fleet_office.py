"""The commands of `rotorlife fleet` for planning, and for exchange with a maintenance system."""

import argparse
from collections.abc import Callable
from pathlib import Path

from groundstation.fleet.due import write_due_csv
from groundstation.fleet.layouts import airframes_layout, due_layout, hours_layout, hours_summary
from groundstation.fleet.records import Fleet
from onboard.shell.console import Output, cell_text, number_between, table, with_warnings


def register_office(command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = command(
        "due",
        _due,
        "list retirements and inspections by airframe hours, starts and estimated date",
        "--within-hours 100 --csv due.csv",
        entry=False,
    )
    parser.add_argument(
        "--within-hours", type=number_between(0), metavar="H", help="of the airframe (default: all)"
    )
    parser.add_argument("--aircraft", help="only this one")
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="write the list for a spreadsheet too"
    )

    parser = command("hours", _hours, "set the logbook against the monitor", "D-HXYZ", entry=False)
    parser.add_argument("aircraft", nargs="?", metavar="AIRCRAFT", help="default: all")

    parser = command(
        "export",
        _export,
        "write parts, installations, flights and entries as CSV",
        "--out export",
        entry=False,
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write to")

    parser = command(
        "import",
        _import,
        "add parts and their aircraft from a spreadsheet, all rows or none",
        "parts.xlsx --dry-run",
    )
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="CSV or workbook with serial, component and hours, and if known part number, damage, "
        "starts, landings, aircraft, airframe hours and airframe starts",
    )
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="COLUMN", help="leave this column out"
    )
    parser.add_argument("--dry-run", action="store_true", help="check and show, but change nothing")


def _due(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    due = fleet.due(arguments.within_hours, arguments.aircraft)
    if arguments.csv:
        write_due_csv(due, arguments.csv)
    nothing = "No part is fitted."
    if due.within_hours:
        nothing = f"Nothing is due within {due.within_hours:g} hours."
    blocks = [
        table(*due_layout(due.items)) if due.items else nothing,
        table(*airframes_layout(due.aircraft)) if due.aircraft else "",
        "\n".join(f"!! {cell_text(alert)}" for alert in due.alerts),
    ]
    return Output(due, "\n\n".join(filter(None, blocks)))


def _hours(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    found = fleet.hours(arguments.aircraft)
    blocks = [
        hours_summary(each) + (f"\n{table(*hours_layout(each))}" if each.lines else "")
        for each in found
    ]
    return Output({"aircraft": found}, "\n\n".join(blocks) or "The fleet has no aircraft.")


def _export(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    files = fleet.export(arguments.out)
    document = {"files": [{"path": path, "rows": rows} for path, rows in files.items()]}
    return Output(document, table(["file", "rows"], files.items()))


def _import(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    done = fleet.import_parts(arguments.file, ignore=arguments.ignore, dry_run=arguments.dry_run)
    header = ["serial", "component", "part number", "aircraft", "hours", "damage", "damage from"]
    rows = [
        (
            *(p.serial, p.component, p.part_number or None),
            "scrapped" if p.scrapped else p.aircraft,
            *(f"{p.hours:.1f}", p.damage, "the file" if p.damage_given else "design rate"),
            *(p.starts, p.landings),
        )
        for p in done.parts
    ]
    what = f"{len(rows)} part{'s' * (len(rows) != 1)}"
    what += "".join(f", aircraft {name} with {h:.1f} h" for name, h in done.aircraft.items())
    said = f"Dry run, nothing changed. It would add {what}." if done.dry_run else f"Added {what}."
    listed = table([*header, "starts", "landings"], rows, words=4)
    return Output(done, with_warnings(done.warnings, listed, said))
