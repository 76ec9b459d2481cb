"""`rotorlife regimes`: recognising manoeuvres, and the fleet's commands that use it."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from groundstation.fleet.records import Fleet
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_group,
    add_seed,
    progress,
    table,
    with_warnings,
)

if TYPE_CHECKING:
    from groundstation.regimes.judging import Recognition


def register(commands: Commands) -> None:
    example = "rotorlife regimes train profile.toml survey/*.csv --out usage.regimes"
    group = add_group(commands, "regimes", "learn to recognise a profile's regimes", example)
    parser = add_command(group, "train", _train, "write a regime file from the survey", example)
    parser.add_argument("profile", type=Path, metavar="PROFILE.toml")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="with loads")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    add_seed(parser)
    parser = add_command(
        group,
        "judge",
        _judge,
        "compare what is recognised with the labels of other flights",
        "rotorlife regimes judge usage.regimes aircraft.toml trial/*.csv",
    )
    parser.add_argument("regimes", type=Path, metavar="REGIMES")
    parser.add_argument("aircraft", type=Path, metavar="AIRCRAFT.toml")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="with labels")


def register_usage(command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = command(
        "regimes",
        lambda f, a: f.set_regimes(a.file, progress),
        "recognise the manoeuvres of all flights, now and from now on",
        "usage.regimes",
    )
    parser.add_argument("file", type=Path, metavar="REGIMES", help="from `regimes train`")
    parser = command("usage", _usage, "give a part's damage by manoeuvre", "M-7", entry=False)
    parser.add_argument("serial", metavar="SERIAL")


def _train(arguments: argparse.Namespace) -> Output:
    from groundstation.life.recognition import train_regimes

    trained = train_regimes(
        arguments.profile, arguments.flights, arguments.out, seed=arguments.seed, progress=progress
    )
    rates = trained.damage_per_hour
    rows = [(name, *(own[name] for own in rates.values())) for name in next(iter(rates.values()))]
    parts = [table(["damage an hour", *rates], rows)]
    if trained.recognition:
        parts.append(
            f"On survey flights that were held out:\n{recognition_words(trained.recognition)}"
        )
    return Output(trained, with_warnings(trained.warnings, *parts, f"Wrote {trained.file}."))


def _judge(arguments: argparse.Namespace) -> Output:
    from groundstation.regimes.judging import judge_regimes

    judged = judge_regimes(arguments.regimes, arguments.aircraft, arguments.flights)
    return Output(judged, recognition_words(judged))


def recognition_words(judged: "Recognition") -> str:
    numbered = [f"{at} {name}" for at, name in enumerate(judged.confusion, 1)]
    header = ["labelled, taken for", *(str(at + 1) for at in range(len(numbered))), "unrecognised"]
    rows = zip(numbered, judged.confusion.values(), strict=True)
    safe = ", ".join(f"{name} {share:.1%}" for name, share in judged.right_or_harsher.items())
    return (
        f"{table(header, [(name, *row.values()) for name, row in rows])}\n\n"
        f"Of {judged.frames} timeframes, {judged.accuracy:.1%} are right and "
        f"{judged.unrecognised:.1%} unrecognised.\n"
        f"Right, unrecognised or in a harsher regime: {safe}."
    )


def _usage(fleet: Fleet, arguments: argparse.Namespace) -> Output:
    from groundstation.reports.regimes import flights_grid, moments_grid, opinion, shares_grid

    found = fleet.usage(arguments.serial)
    grids = shares_grid(found), flights_grid(found), moments_grid(found)
    tables = [table(g.header, g.rows, words=1 + (g is not grids[0])) for g in grids if g.rows]
    hours = fleet.history(arguments.serial).status.hours
    return Output(found, "\n\n".join([*tables, opinion(found, hours)]))
