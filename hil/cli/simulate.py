"""`rotorlife-hil simulate`."""

import argparse
from pathlib import Path

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_seed,
    number_between,
    table,
    whole_number,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "simulate",
        run,
        "fly a simulated helicopter and write its flights as CSV files",
        "rotorlife-hil simulate --mission survey --flights 16 --out survey",
    )
    parser.add_argument(
        "--mission",
        required=True,
        choices=["survey", "gentle", "harsh"],
        help="a load survey, or gentle or harsh service flying",
    )
    parser.add_argument(
        "--flights", required=True, type=whole_number(1), metavar="N", help="how many flights"
    )
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="DIR",
        help="folder for flights and aircraft.toml",
    )
    add_seed(parser)
    parser.add_argument(
        "--aircraft",
        type=whole_number(0),
        default=0,
        metavar="N",
        help="0 is the survey aircraft (default); others differ in weight, rigging and sensor bias",
    )
    parser.add_argument(
        "--minutes",
        type=number_between(0),
        default=7.0,
        metavar="M",
        help="rough length of a flight at rotor speed, from 4 to 120 (default 7)",
    )
    parser.add_argument(
        "--no-stops",
        dest="stops",
        action="store_false",
        help="record only while the rotor is at speed, without its run-up and run-down",
    )


def run(arguments: argparse.Namespace) -> Output:
    from hil.helicopter import Airframe, simulate

    airframe = Airframe.drawn(arguments.aircraft) if arguments.aircraft else Airframe()
    paths = simulate(
        arguments.out,
        arguments.mission,
        arguments.flights,
        arguments.seed,
        airframe,
        arguments.minutes,
        stops=arguments.stops,
    )
    configuration = arguments.out / "aircraft.toml"
    document = {
        "mission": arguments.mission,
        "seed": arguments.seed,
        "airframe": airframe,
        "configuration": configuration,
        "flights": paths,
    }
    rows = [(path, path.stat().st_size / 1e6) for path in paths]
    text = table(["simulated flight", "MB"], rows)
    return Output(document, f"{text}\n\nconfiguration: {configuration}")
