"""`rotorlife train`: from instrumented flights to a bundle."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, add_seed, progress, ratio, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "train",
        run,
        "train the load and damage models on flights with measured loads, and export a bundle",
        "rotorlife train aircraft.toml survey/*.csv --out model.bundle",
    )
    parser.add_argument("aircraft", type=Path, metavar="AIRCRAFT.toml", help="the configuration")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument("--out", type=Path, required=True, metavar="BUNDLE", help="file to write")
    add_windows(parser)
    add_seed(parser)


def add_windows(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--window",
        action="append",
        default=[],
        metavar="START:END",
        help="use only this stretch of each recording, in seconds, such as :660; may be repeated",
    )


def windows(arguments: argparse.Namespace) -> list[tuple[float, float]]:
    from groundstation.recordings.windows import parse_window

    return [parse_window(text) for text in arguments.window]


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.training import train

    result = train(
        arguments.aircraft,
        arguments.flights,
        arguments.out,
        seed=arguments.seed,
        windows=windows(arguments),
        progress=progress,
    )
    rows = [
        (
            name,
            part.strength_factor,
            part.r2_max,
            part.r2_min,
            part.margin_factor,
            ratio(sum(part.damage_onboard), sum(part.damage_measured)),
        )
        for name, part in result.components.items()
    ]
    header = ["component", "strength factor", "R² max", "R² min", "margin", "onboard/measured"]
    drifts = []
    for sensor, drift in result.drift.items():
        ways = drift.down, drift.up
        sizes = ["not seen" if way.seen_from is None else f"{way.seen_from:+.3g}" for way in ways]
        kept = [[way.damage_ratios[name] for way in ways] for name in result.components]
        least = [min((round(r, 2) for r in pair if r is not None), default=None) for pair in kept]
        drifts.append((sensor, *sizes, *least))
    lines = [
        f"Wrote {result.bundle} (id {result.bundle_id[:12]}) from {result.flights} flights, "
        f"{result.hours:.2f} h. Each flight as predicted by networks that had not seen it:",
        "",
        table(header, rows),
        "",
        "The smallest drift of each sensor that is seen, and the least share of its damage that a",
        "component keeps with a drift just below that:",
        table(["sensor", "down", "up", *result.components], drifts),
        *overload_warnings({n: part.overloads_measured for n, part in result.components.items()}),
        *(f"WARNING: {warning}." for warning in result.warnings),
    ]
    return Output(result, "\n".join(lines))


def overload_warnings(overloads: dict[str, float]) -> list[str]:
    return [
        f"OVERLOAD: {count:g} measured cycles of {name} reach the working ultimate strength."
        for name, count in overloads.items()
        if count
    ]
