"""`rotorlife crack`: crack growth, its scatter, and what inspections say of it."""

import argparse
from pathlib import Path

from groundstation.cli.report import add_page
from onboard.shell.console import Commands, add_command, add_group, add_seed, late, whole_number


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "crack",
        "grow cracks, and plan inspections",
        "rotorlife crack grow examples/cracks/plate.toml",
    )

    def command(name: str, summary: str, example: str, source: str) -> argparse.ArgumentParser:
        module = "solving" if name in ("solve", "database") else "runs"
        run = late(f"{__name__}_{module}", f"run_{name}")
        parser = add_command(group, name, run, summary, f"rotorlife crack {name} {example}")
        parser.add_argument("source", type=Path, metavar=f"{source}.toml")
        if name != "solve":
            add_seed(parser)
        if name in ("grow", "scatter", "update"):
            parser.add_argument("--serial", help="of the part, where a fleet file is read")
        if name != "fronts":
            add_page(parser)
        return parser

    command("grow", "grow one crack to its final size", "case.toml --report growth.html", "CASE")

    parser = command("scatter", "give the distribution of life", "case.toml --samples 2000", "CASE")
    parser.add_argument("--samples", type=whole_number(20), default=2000, help="default 2000")

    parser = command(
        "update",
        "give a part's remaining life and next inspection, after those that it has had",
        "case.toml --fleet fleet.db --serial M-7",
        "CASE",
    )
    parser.add_argument(
        "--fleet",
        type=Path,
        metavar="FILE",
        help="take the inspections from it, and store the plan",
    )

    parser = command(
        "laws", "fit growth laws to specimens' crack paths", "paths.toml --out alloy.law", "STUDY"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="for a case's fitted law")

    parser = command(
        "flaws",
        "infer equivalent initial flaw sizes",
        "case.toml cracks.csv --out joint.flaws",
        "CASE",
    )
    parser.add_argument("findings", type=Path, metavar="FINDINGS")
    parser.add_argument("--out", type=Path, metavar="FILE", help="for a case's scatter")
    parser.add_argument(
        "--update", type=Path, metavar="FILE", help="add the findings to this model, quickly"
    )

    parser = command(
        "solve",
        "solve for the stress intensities along a crack in a solid",
        "case.toml --report front.html --vtk solid.vtu",
        "CASE",
    )
    parser.add_argument(
        "--vtk", type=Path, metavar="FILE", help="write the mesh and its stresses for ParaView"
    )

    parser = add_command(
        group,
        "faces",
        late(f"{__name__}_solving", "run_faces"),
        "list the faces of a STEP file, for a case to hold or load",
        "rotorlife crack faces part.step --report faces.html",
    )
    parser.add_argument("source", type=Path, metavar="STEP")
    add_page(parser)

    parser = command(
        "database",
        "solve the fronts of a growing crack, for `crack fronts` to learn from",
        "case.toml --out frame",
        "CASE",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="a second run goes on from it"
    )
    parser.add_argument(
        "--jobs", type=whole_number(1), help="most fronts at once (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    parser = command(
        "fronts",
        "fit a reduced-order model of crack fronts",
        "fronts.toml --out fronts.onnx",
        "STUDY",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--surrogate",
        choices=["ls-svr", "gaussian-process", "polynomial", "ann"],
        help="default: each stage's best",
    )
