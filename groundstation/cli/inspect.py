"""`rotorlife inspect` and `rotorlife init`: a first look at a recording."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from onboard.shell.console import Commands, Output, add_command, progress, table
from onboard.shell.errors import InputError

if TYPE_CHECKING:
    from groundstation.recordings.inspection import Faults, FileReport


def register(commands: Commands) -> None:
    inspect = add_command(
        commands,
        "inspect",
        run_inspect,
        "show the channels of recordings: rates, gaps, spikes, stuck signals and timestamp faults",
        "rotorlife inspect survey/*.csv",
    )
    inspect.add_argument("files", type=Path, nargs="+", metavar="FILE")
    init = add_command(
        commands,
        "init",
        run_init,
        "write a commented starting configuration from a recording",
        "rotorlife init survey/flight-1.csv --load mast_moment",
    )
    init.add_argument("file", type=Path, metavar="FILE")
    init.add_argument(
        "--out", type=Path, default=Path("aircraft.toml"), help="default aircraft.toml"
    )
    init.add_argument(
        "--load", nargs="+", default=[], metavar="NAME", help="default: the fast channels"
    )
    for parser in inspect, init:
        parser.add_argument(
            "--time", metavar="NAME", help="the column of times, if it is not found"
        )
        parser.add_argument("--layout", type=Path, metavar="FILE", help="of an ARINC 717 recording")
        parser.add_argument("--sheet", metavar="NAME", help="of a workbook that has several")


def run_inspect(arguments: argparse.Namespace) -> Output:
    from groundstation.recordings.inspection import inspect_file

    reports, failures = [], []
    for path in arguments.files:
        try:
            reports.append(inspect_file(path, arguments.time, arguments.layout, arguments.sheet))
        except InputError as error:
            if len(arguments.files) == 1:
                raise
            failures.append(str(error))
            progress(f"rotorlife: error: {error}")
    document = {"files": reports, "unreadable": failures}
    return Output(document, "\n\n".join(map(_described, reports)), 2 if failures else 0)


def _described(report: "FileReport") -> str:
    def found(faults: "Faults") -> str | None:
        return f"{faults.count} from {faults.times[0]:g} s" if faults.count else None

    rows = [
        (
            *(name, c.unit or None, c.rate_hz, c.lowest, c.highest, f"{c.missing_share:.1%}"),
            *(found(c.gaps), found(c.spikes), "constant" if c.constant else found(c.stuck)),
        )
        for name, c in report.channels.items()
    ]
    header = ["channel", "unit", "Hz", "lowest", "highest", "missing", "gaps", "spikes", "stuck"]
    clocks = {
        f"timestamps {fault}: {text}": None
        for c in report.channels.values()
        for fault, text in [
            ("run backwards", found(c.backward)),
            ("repeat", found(c.repeated)),
            ("jitter", f"{c.jitter:.0%} of a step" if c.jitter > 0.05 else None),
        ]
        if text
    }
    lines = [
        f"{report.file}: {report.format}, {report.duration_s:.6g} s",
        table(header, rows, words=2),
    ]
    lines += [*clocks][:10] + [f"not numbers: {reason}" for reason in report.others.values()]
    return "\n".join(lines).replace(", nan s", ", no times found; name them with --time")


def run_init(arguments: argparse.Namespace) -> Output:
    from groundstation.recordings.template import starting_configuration
    from onboard.shell.files import replacing

    out = arguments.out
    if out.exists():
        raise InputError(f"{out}: exists already; name another file with --out")
    options = arguments.time, arguments.layout, arguments.sheet
    text = starting_configuration(arguments.file, out, arguments.load, *options)
    with replacing(out) as file:
        file.write(text.encode())
    return Output(
        {"path": out}, f"Wrote {out}. Check the parameters, and fill in the commented keys."
    )
