"""`rotorlife evaluate`: a bundle against measured loads."""

import argparse
import dataclasses
import math
from pathlib import Path

from groundstation.cli.train import add_windows, overload_warnings, windows
from onboard.shell.console import Commands, Output, add_command, ratio, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "evaluate",
        run,
        "compare a bundle's predictions with the measured loads of test flights",
        "rotorlife evaluate model.bundle test/*.csv",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    add_windows(parser)


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.models import evaluate

    result = evaluate(arguments.bundle, arguments.flights, windows=windows(arguments))
    rows = [
        (
            name,
            part.r2_max,
            part.r2_min,
            part.damage_measured,
            part.damage_dldm,
            part.damage_onboard,
            ratio(part.damage_onboard, part.damage_measured),
            _percent(part.unsupported_share),
        )
        for name, part in result.components.items()
    ]
    header = ["component", "R² max", "R² min", "measured", "DLDM", "onboard", "onboard/measured"]
    first = next(iter(result.components.values()))
    lines = [
        f"Damage on the working curve over {len(result.flights)} flights, {result.hours:.2f} h:",
        "",
        table([*header, "unsupported"], rows),
        "",
        "Onboard over measured damage for each flight on its own, and its gaps:",
        table(
            ["flight", *result.components, "gaps, s", "missing or invalid"],
            [
                (
                    f.flight,
                    *(ratio(d.damage_onboard, d.damage_measured) for d in f.components.values()),
                    *(f"{f.gap_seconds:.0f}", ", ".join(f.gap_parameters) or None),
                )
                for f in result.flights
            ],
        ),
        "",
        "Share of measured extremes below each predicted quantile:",
        table(
            ["component", "extreme", *(f"{q:.1%}" for q in first.coverage.quantiles)],
            [
                (name, side, *map(_percent, getattr(part.coverage, side)))
                for name, part in result.components.items()
                for side in ("maximum", "minimum")
            ],
            words=2,
        ),
        "",
        "Frames that do damage inside themselves, by the RVM:",
        table(
            ["component", "found", "false alarm", "missed", "rightly none", "damage missed"],
            [
                (
                    name,
                    *dataclasses.astuple(part.confusion)[:4],
                    f"{part.confusion.missed_damage_share:.1%}",
                )
                for name, part in result.components.items()
            ],
        ),
        "",
        "Distance from the training envelope's centre, where its edge is 1:",
        table(
            ["flight", "frames outside", "median", "furthest"],
            [
                (d.flight, _percent(d.share_outside), round(d.median, 2), round(d.furthest, 2))
                for d in result.envelope
            ],
        ),
        *overload_warnings({n: part.overloads_measured for n, part in result.components.items()}),
        *(f"WARNING: {warning}." for warning in result.warnings),
        *(
            f"WARNING {name}: {warning}."
            for name, part in result.components.items()
            for warning in part.warnings
            if warning not in result.warnings
        ),
    ]
    if result.seen_in_training:
        lines.append(f"NOT A TEST: the bundle was trained on {', '.join(result.seen_in_training)}.")
    return Output(result, "\n".join(lines))


def _percent(share: float) -> str | None:
    return None if math.isnan(share) else f"{share:.1%}"
