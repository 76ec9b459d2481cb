"""`rotorlife pldm`: substantiated damage from flights or downloads."""

import argparse
import math
from pathlib import Path

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    progress,
    table,
    whole_number,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "pldm",
        run,
        "give the damage of flights at the bundle's failure probability and confidence",
        "rotorlife pldm model.bundle aircraft.download --baseline aircraft.baseline",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT_OR_DOWNLOAD")
    parser.add_argument(
        "--method",
        choices=["fast", "subset"],
        default="fast",
        help="subset is plain Subset Simulation, the slow reference (default fast)",
    )
    parser.add_argument(
        "--bootstraps",
        type=whole_number(10),
        default=100,
        metavar="N",
        help="for subset (default 100)",
    )
    parser.add_argument(
        "--precision",
        type=float,
        default=0.005,
        metavar="SHARE",
        help="the standard error to sample to; it is added to the damage (default 0.005: 0.5 %%)",
    )
    parser.add_argument(
        "--baseline", type=Path, metavar="FILE", help="write the result for the aircraft to take"
    )
    add_calibration(parser)
    add_workers(parser)
    add_seed(parser)


def add_calibration(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="this aircraft's, from `calibrate`"
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    cache = parser.add_mutually_exclusive_group()
    cache.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="for finished work (default ~/.cache/rotorlife/pldm)",
    )
    cache.add_argument("--no-cache", action="store_true", help="keep and reuse nothing")


def cache_folder(arguments: argparse.Namespace) -> Path | None:
    from groundstation.pldm.workers import default_cache

    return None if arguments.no_cache else arguments.cache or default_cache()


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.pldm import pldm
    from groundstation.pldm.baselines import covered_flights, write_result
    from onboard.bundle import load_bundle
    from onboard.shell.files import destination

    covered = None
    if arguments.baseline:
        destination(arguments.baseline, [arguments.bundle, *arguments.flights])
        covered = covered_flights(arguments.flights, load_bundle(arguments.bundle))
    result = pldm(
        arguments.bundle,
        arguments.flights,
        seed=arguments.seed,
        method=arguments.method,
        bootstraps=arguments.bootstraps,
        precision=arguments.precision,
        calibration=arguments.calibration,
        cache=cache_folder(arguments),
        scheduler=arguments.scheduler,
        progress=progress,
    )
    if result.reused:
        progress(f"{result.reused} pieces of work came from the cache")
    if covered:
        write_result(arguments.baseline, covered, result)
    rows = [
        (
            *(name, part.method, part.damage, f"{part.monte_carlo_error:.1e}"),
            None
            if math.isnan(part.share_from_loads)
            else f"{part.share_from_strength:.0%} : {part.share_from_loads:.0%}",
            *(part.damage_gaps + part.damage_outside_envelope, part.damage_design),
            f"{part.unsupported_share:.0%}",
        )
        for name, part in result.components.items()
    ]
    header = [
        "component",
        "method",
        "damage",
        "±",
        "strength : loads",
        "of it penalty",
        "design usage",
        "unsupported",
    ]
    first = next(iter(result.components.values()))
    levels = {name: f"{part.confidence:.1%}" for name, part in result.components.items()}
    confidence = f"{first.confidence:.1%} confidence"
    if len(set(levels.values())) > 1:
        confidence = "a confidence of " + ", ".join(f"{c} for {n}" for n, c in levels.items())
    lines = [
        f"{len(result.provenance.flights)} flights, {result.hours:.2f} h, at a failure probability "
        f"of {first.failure_probability:g} with {confidence}:",
        "",
        table(header, rows, words=2),
        *(
            f"WARNING {n}: {text}"
            for n, part in result.components.items()
            for text in (*part.cautions, *part.warnings)
        ),
        *(f"WARNING: {text}" for text in result.warnings),
    ]
    # What the cache held changes no figure, and the same run must print the same document.
    return Output(
        {key: value for key, value in vars(result).items() if key != "reused"}, "\n".join(lines)
    )
