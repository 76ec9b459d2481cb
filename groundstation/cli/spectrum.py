"""`rotorlife spectrum`: describing, generating and forecasting load histories."""

import argparse
from pathlib import Path

from groundstation.cli.report import add_page
from onboard.shell.console import (
    Commands,
    add_command,
    add_group,
    add_seed,
    late,
    number_between,
    whole_number,
)

OUT = "CSV with a column `load`; or turning points (.txt), AFGROW (.sp3), RPC-III (.rsp)"


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "spectrum",
        "describe the usage so far, and generate or forecast more of it",
        "rotorlife spectrum describe flight.csv --column mast_moment_nm --report spectrum.html",
    )

    def command(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        return add_command(
            group,
            name,
            late(f"{__name__}_runs", f"run_{name}"),
            summary,
            f"rotorlife spectrum {name} {example}",
        )

    parser = command("describe", "matrices, crossings and damage", "fleet.db --serial M-7")
    _add_history(parser)
    parser.add_argument(
        "--residue",
        choices=["half", "repeating"],
        default="half",
        help="count it as half cycles (default), or close it as a repeating history does",
    )
    parser.add_argument(
        "--gate", type=number_between(0), metavar="RANGE", help="of the least cycle"
    )
    parser.add_argument("--bins", type=whole_number(2), default=32, help="default 32")
    parser.add_argument(
        "--equivalent-cycles",
        type=number_between(0),
        metavar="N",
        help="of the damage-equivalent range (default: as many as are counted)",
    )
    _add_damage(parser)
    add_page(parser)

    parser = command(
        "fit", "save a model of the usage", "*.csv --column force --out usage.spectrum"
    )
    _add_history(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL")

    parser = command(
        "update", "check new flights against a model, and add them", "usage.spectrum new.csv"
    )
    parser.add_argument("model", type=Path, metavar="MODEL")
    _add_history(parser)
    parser.add_argument("--check", action="store_true", help="leave the model as it is")

    parser = command(
        "generate",
        "write a random history like the input, which may be a saved model",
        "flight.csv --column force --method rainflow --seed 1 --out more.csv",
    )
    _add_history(parser)
    parser.add_argument(
        "--method", choices=["rainflow", "markov", "arma", "kde"], default="rainflow"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=OUT)
    _add_length(parser, required=False)
    _add_density(parser)
    _add_damage(parser)
    add_seed(parser)

    parser = command(
        "extrapolate", "extend the matrix to a full life by kernel density", "a.csv --times 1000"
    )
    _add_history(parser)
    _add_length(parser, required=True)
    _add_density(parser)
    _add_damage(parser)
    add_page(parser)

    parser = command(
        "forecast",
        "set each method's forecast beside what later flights did",
        "may/*.csv --against june/*.csv --column force",
    )
    _add_history(parser)
    parser.add_argument("--against", type=Path, nargs="+", required=True, metavar="FILE")
    parser.add_argument(
        "--period", type=whole_number(1), default=1, metavar="N", help="records between updates"
    )
    _add_damage(parser)
    add_seed(parser)

    parser = command("vibration", "give the vibration factor of a typical flight", "study.toml")
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    parser.add_argument("--out", type=Path, metavar="FILE", help=OUT)
    add_page(parser)
    add_seed(parser)

    parser = command("convert", "write a history in another format", "a.csv --out a.sp3")
    _add_history(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=OUT)


def _add_history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="tables, files of turning points, AFGROW spectra, or a fleet file",
    )
    parser.add_argument(
        "--column", metavar="NAME", help="of a table (default: the component's, or load)"
    )
    parser.add_argument(
        "--aircraft", type=Path, metavar="FILE", help="for the load's unit, scale and working curve"
    )
    parser.add_argument("--component", metavar="NAME", help="default: the one with that load")
    parser.add_argument("--unit", default="", help="to convert to (default: the first file's)")
    parser.add_argument("--serial", help="of the part, in a fleet file")
    parser.add_argument("--rate", type=number_between(0), metavar="HZ", help="gives the hours")
    parser.add_argument(
        "--rest-load",
        type=number_between(-1e30, 1e30),
        metavar="LOAD",
        help="where each file's flight begins and ends",
    )


def _add_length(parser: argparse.ArgumentParser, required: bool) -> None:
    length = parser.add_mutually_exclusive_group(required=required)
    length.add_argument("--times", type=number_between(0, 1e12), help="as long as the input")
    length.add_argument("--hours", type=number_between(0, 1e9), help="needs --rate, or a part")
    length.add_argument("--samples", type=whole_number(2), metavar="N")


def _add_density(parser: argparse.ArgumentParser) -> None:
    kde = parser.add_argument_group("kernel density")
    kde.add_argument("--constant", action="store_true", help="do not adapt the bandwidth")
    kde.add_argument("--bandwidth", type=number_between(0), help="default: by cross-validation")
    kde.add_argument(
        "--limits",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="default: a tenth of the measured range beyond it",
    )


def _add_damage(parser: argparse.ArgumentParser) -> None:
    damage = parser.add_argument_group("damage")
    damage.add_argument(
        "--slope", type=number_between(0, 30), default=5.0, help="without a curve (default 5)"
    )
