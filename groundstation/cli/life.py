"""`rotorlife life`: service life limits from a mission profile."""

import argparse
from pathlib import Path

from groundstation.cli.report import add_page
from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    number_between,
    progress,
    table,
    with_warnings,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "life",
        run,
        "work out service life limits from a mission profile and a load survey",
        "rotorlife life profile.toml survey/*.csv --out design.life --report life.html",
    )
    parser.add_argument("profile", type=Path, metavar="PROFILE.toml")
    parser.add_argument(
        "flights", type=Path, nargs="*", metavar="FLIGHT", help="with loads and manoeuvre labels"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="for design rates and caps")
    parser.add_argument(
        "--usage",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="recordings, downloads or a fleet file, to set beside the profile",
    )
    parser.add_argument(
        "--rules", action="store_true", help="sort the usage by `when`, not by the survey's labels"
    )
    parser.add_argument(
        "--per-flight-hour",
        type=number_between(0, 1),
        metavar="P",
        help="also give the life at which the next hour fails with this probability",
    )
    parser.add_argument("--no-simulation", action="store_true", help="the analytical limit alone")
    add_page(parser)
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.life import service_life
    from groundstation.reports.life import life_page, limits_grid, usage_grid, warnings_of
    from onboard.shell.files import destination

    inputs = [arguments.profile, *arguments.flights, *arguments.usage]
    inputs += [arguments.out] if arguments.out else []
    page = arguments.report and destination(arguments.report, inputs)
    life = service_life(
        arguments.profile,
        arguments.flights,
        arguments.out,
        usage=arguments.usage,
        rules=arguments.rules,
        simulation=not arguments.no_simulation,
        per_flight_hour=arguments.per_flight_hour,
        seed=arguments.seed,
        progress=progress,
    )
    if page:
        life_page(life, page)
    grids = [
        grid(life)
        for grid, any_ in ((limits_grid, life.components), (usage_grid, life.usage))
        if any_
    ]
    written = "\n".join(f"Wrote {path}." for path in (arguments.out, page) if path)
    tables = (table(grid.header, grid.rows) for grid in grids)
    return Output(life, with_warnings(warnings_of(life), *tables, written))
