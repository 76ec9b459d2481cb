"""`rotorlife fleet`: aircraft, parts and flights in one file."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from groundstation.cli.fleet_office import register_office
from groundstation.cli.fleet_upkeep import register_upkeep
from groundstation.cli.keys import sign_baselines
from groundstation.cli.pldm import add_workers, cache_folder
from groundstation.cli.regimes import register_usage
from groundstation.fleet.records import Fleet
from groundstation.fleet.status import write_csv
from onboard.limits import DEFAULT_LIFE_CAP
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_group,
    add_seed,
    number_between,
    progress,
    ratio,
    table,
    whole_number,
)


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "fleet",
        "keep the records of aircraft, parts and flights",
        "rotorlife fleet status fleet.db",
    )

    def command(
        name: str,
        run: Callable[[Fleet, argparse.Namespace], Output | str],
        summary: str,
        example: str,
        entry: bool = True,
    ) -> argparse.ArgumentParser:
        def call(arguments: argparse.Namespace) -> Output:
            result = run(Fleet(arguments.fleet, **_author(arguments)), arguments)
            return (
                Output({"done": result}, f"Done: {result}.") if isinstance(result, str) else result
            )

        parser = add_command(
            group, name, call, summary, f"rotorlife fleet {name} fleet.db {example}".strip()
        )
        parser.add_argument("fleet", type=Path, metavar="FLEET", help="the fleet file")
        if entry:
            log = parser.add_argument_group("for the log")
            log.add_argument(
                "--by", metavar="NAME", help="who makes the entry (default: the login)"
            )
            log.add_argument("--reason", default="", required=name == "sign-off", metavar="TEXT")
            log.add_argument("--work-order", default="", metavar="NUMBER")
            log.add_argument("--date", metavar="YYYY-MM-DD", help="of the work (default: today)")
        return parser

    def after_flight(parser: argparse.ArgumentParser, default: str | None) -> None:
        parser.add_argument(
            "--after-flight",
            required=default is None,
            metavar="N",
            help="the aircraft's count of flights then; 2/N in its second state folder"
            + (f" (default: {default})" if default else ""),
        )

    parser = command("init", _init, "make a fleet file", "model.bundle")
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("--enrol", action="append", default=[], metavar="PUB", help="a public key")
    parser.add_argument(
        "--life-cap", type=float, default=DEFAULT_LIFE_CAP, metavar="X", help="as for `cap`"
    )

    parser = command(
        "aircraft",
        lambda f, a: f.add_aircraft(
            a.name,
            a.hours,
            correct=a.correct,
            starts=a.starts,
            rotor_time=a.logbook and a.logbook == "rotor",
        ),
        "add an aircraft",
        "D-HXYZ --hours 1200",
    )
    parser.add_argument("name", metavar="AIRCRAFT")
    parser.add_argument(
        "--hours", type=float, help="of the airframe when monitoring began (default 0)"
    )
    parser.add_argument("--starts", type=whole_number(0), metavar="N", help="likewise")
    parser.add_argument(
        "--logbook", choices=["air", "rotor"], help="the time that it keeps (default air)"
    )
    parser.add_argument("--correct", action="store_true", help="replace those of a known aircraft")

    parser = command(
        "part",
        lambda f, a: f.add_part(
            a.serial,
            a.component,
            a.hours,
            a.damage,
            correct=a.correct,
            starts=a.starts,
            landings=a.landings,
            part_number=a.part_number,
        ),
        "add a part",
        "M-7 --component mast --hours 800",
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("--component", required=True, metavar="NAME")
    parser.add_argument("--hours", type=float, help="from before monitoring (default 0)")
    parser.add_argument("--part-number", metavar="NUMBER")
    parser.add_argument("--damage", type=float, help="of those hours (default: the design rate)")
    for count in ("starts", "landings"):
        parser.add_argument(f"--{count}", type=whole_number(0), metavar="N", help="in those hours")
    parser.add_argument(
        "--correct", action="store_true", help="replace those of a part that is there"
    )

    parser = command(
        "install",
        lambda f, a: f.install(a.serial, a.aircraft, a.after_flight),
        "put a part on an aircraft",
        "M-7 D-HXYZ",
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("aircraft", metavar="AIRCRAFT")
    after_flight(parser, "when the last part of its kind came off, or from the start")

    parser = command(
        "remove",
        lambda f, a: f.remove(a.serial, a.after_flight),
        "take a part off",
        "M-7 --after-flight 412",
    )
    parser.add_argument("serial", metavar="SERIAL")
    after_flight(parser, None)

    parser = command(
        "undo", lambda f, a: f.undo(a.serial), "take back a part's last install or remove", "M-7"
    )
    parser.add_argument("serial", metavar="SERIAL")

    parser = command(
        "sign-off",
        lambda f, a: f.sign_off(a.serial, a.reason, a.damage, a.flight),
        "close a part's exceedances",
        "M-7 --reason 'inspected, no findings' --damage 0.02",
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("--damage", type=float, default=0.0, help="to add for them (default 0)")
    parser.add_argument("--flight", metavar="N", help="only those of this flight")

    parser = command(
        "logbook",
        lambda f, a: f.log_hours(
            a.aircraft, a.hours, a.after_flight, correct=a.correct, starts=a.starts
        ),
        "enter an airframe's total hours; what the flights lack of them costs the design rate",
        "D-HXYZ --hours 1260.5",
    )
    parser.add_argument("aircraft", metavar="AIRCRAFT")
    parser.add_argument("--hours", type=float, required=True)
    parser.add_argument(
        "--starts", type=whole_number(0), metavar="N", help="its total rotor starts"
    )
    after_flight(parser, "the latest that the fleet knows of")
    parser.add_argument("--correct", action="store_true", help="replace entries that contradict it")

    parser = command(
        "calibration",
        lambda f, a: f.add_calibration(a.aircraft, a.file, a.after_flight),
        "enter an aircraft's calibration, for PLDM",
        "D-HXYZ tail-17.calibration",
    )
    parser.add_argument("aircraft", metavar="AIRCRAFT")
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="from `calibrate`; none ends the last"
    )
    after_flight(parser, "from the start")

    parser = command(
        "inspected",
        _inspected,
        "enter an inspection for cracks",
        "M-7 --hours 1200 --crack-mm 2.5",
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("--hours", type=float, required=True, help="of the part, since new")
    finding = parser.add_mutually_exclusive_group()
    finding.add_argument("--crack-mm", type=float, metavar="MM", help="default: none was found")
    finding.add_argument("--withdraw", action="store_true", help="take back a wrong entry")

    parser = command(
        "ingest",
        _ingest,
        "take in downloads or recordings, all or none",
        "*.download --aircraft D-HXYZ",
    )
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument(
        "--aircraft", help="not needed for downloads of a monitor that the fleet knows"
    )
    parser.add_argument(
        "--correct",
        action="store_true",
        help="take these recordings, or all of this monitor's flights, from where they were",
    )

    parser = command(
        "reprocess",
        _reprocess,
        "run PLDM for the parts that are out of date, and write baselines",
        "--baselines to-aircraft",
    )
    parser.add_argument("--bundle", type=Path, help="make this the fleet's bundle first")
    parser.add_argument("--all", action="store_true", help="also the parts that are up to date")
    parser.add_argument("--part", action="append", metavar="SERIAL", help="only these")
    parser.add_argument(
        "--baselines", type=Path, metavar="DIR", help="default: `baselines` beside the fleet file"
    )
    parser.add_argument("--key", type=Path, metavar="FILE", help="private key for the baselines")
    add_workers(parser)
    add_seed(parser)

    parser = command(
        "status", _status, "list the parts by remaining hours", "--csv parts.csv", False
    )
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="write the list for a spreadsheet too"
    )
    parser.add_argument("--life-cap", type=number_between(0), metavar="X", help="try another cap")
    parser.add_argument("--usage-of", metavar="AIRCRAFT", help="for flying on as that one has")

    parser = command("cap", _cap, "set the cap on life extension", "2.5")
    parser.add_argument(
        "cap",
        metavar="X_OR_FILE",
        help=f"times the design life (at first {DEFAULT_LIFE_CAP:g}), or a file from `life --out`",
    )

    register_office(command)
    register_usage(command)
    register_upkeep(command)
    command("log", _log, "list every entry, ingest, reprocessing and baseline", "", False)
    command(
        "check",
        lambda f, _: f"the file is whole, with {f.check()} flights",
        "read the whole file against its checksums",
        "",
        False,
    )


def _author(arguments: argparse.Namespace) -> dict[str, Any]:
    keys = "by", "reason", "work_order", "date"
    return {key: getattr(arguments, key) for key in keys if hasattr(arguments, key)}


def _init(fleet: Fleet, arguments: argparse.Namespace) -> str:
    made = arguments.bundle, arguments.life_cap
    Fleet.create(fleet.path, *made, keys=arguments.enrol, **_author(arguments))
    return f"made {fleet.path}"


def _cap(fleet: Fleet, arguments: argparse.Namespace) -> str:
    try:
        factor = float(arguments.cap)
    except ValueError:
        return fleet.take_life_caps(arguments.cap)
    return fleet.set_life_cap(factor)


def _inspected(fleet: Fleet, arguments: argparse.Namespace) -> str:
    if arguments.withdraw:
        return fleet.withdraw_inspection(arguments.serial, arguments.hours)
    return fleet.add_inspection(arguments.serial, arguments.hours, arguments.crack_mm)


def _ingest(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    files = fleet.ingest(arguments.files, arguments.aircraft, correct=arguments.correct)
    rows = [(f.file, f.aircraft, f.new, f.completed, f.known) for f in files]
    lines = [
        table(["file", "aircraft", "new flights", "completed", "known"], rows, words=2),
        *(
            f"WARNING {f.file} is cut short or damaged: what it lacks is charged at the design rate"
            for f in files
            if f.cut_short
        ),
    ]
    return Output({"files": files}, "\n".join(lines))


def _reprocess(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    from onboard.baseline import read_baseline

    if arguments.bundle:
        progress(fleet.set_bundle(arguments.bundle))
    parts = fleet.reprocess(
        everything=arguments.all,
        serials=arguments.part,
        seed=arguments.seed,
        cache=cache_folder(arguments),
        scheduler=arguments.scheduler,
        progress=progress,
    )
    baselines = fleet.write_baselines(arguments.baselines or fleet.path.with_name("baselines"))
    sign_baselines(fleet.path, baselines, arguments.key)
    rows = [
        (
            p.serial,
            p.component,
            p.hours,
            p.damage_onboard,
            p.damage_pldm,
            ratio(p.damage_pldm, p.damage_onboard),
        )
        for p in parts
    ]
    header = ["serial", "component", "hours", "onboard", "PLDM", "PLDM/onboard"]
    lines = [
        table(header, rows, words=2) if parts else "Every part is up to date.",
        *(f"Wrote {path}, for {', '.join(read_baseline(path).parts)}" for path in baselines),
        *(f"!! {part.serial}: {alert}" for part in parts for alert in part.alerts),
    ]
    return Output({"parts": parts, "baselines": baselines}, "\n".join(lines))


def _status(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    status = fleet.status(arguments.life_cap, usage_of=arguments.usage_of)
    if arguments.csv:
        write_csv(status, arguments.csv)
    rows = [
        (
            *(
                p.serial,
                p.component,
                "scrapped" if p.standing.scrapped else p.aircraft,
                f"{p.hours:.1f}",
                p.standing.starts,
                p.damage,
                int(p.remaining_hours),
                p.forecast and f"{int(p.forecast.low)}-{int(p.forecast.high)}",
            ),
            *(
                p.limited_by,
                int(p.remaining_hours_at_design_rate),
                "due" if p.standing.out_of_date else "done",
                None if p.hours_to_inspection is None else int(p.hours_to_inspection),
                f"{p.unsupported_share:.0%}",
            ),
        )
        for p in status.parts
    ]
    header = [
        "serial",
        "component",
        "aircraft",
        "hours",
        "starts",
        "damage",
        "hours left",
        "90 % forecast",
        "limit",
        "at design rate",
        "PLDM",
        "inspect in",
        "unsupported",
    ]
    lines = [
        table(header, rows, words=3),
        *(f"{'!!' if kind.urgent else '--'} {text}" for kind, text in status.typed_alerts),
    ]
    return Output(status, "\n".join(lines))


def _log(fleet: Fleet, _: argparse.Namespace) -> Output:
    entries = fleet.entries()
    rows = [
        (
            e.time,
            e.date,
            e.by or None,
            e.work_order or None,
            e.text + f" ({e.reason})" * bool(e.reason),
        )
        for e in entries
    ]
    header = ["time", "date", "by", "work order", "change"]
    return Output({"changes": entries}, table(header, rows, words=5))
