"""The commands of `rotorlife crack` that need the solver."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.cracks.solver.database import WRITTEN, build_database
from groundstation.cracks.solver.solution import list_faces, solve_crack
from groundstation.reports.cracks import Summary, summary_page, summary_text
from groundstation.reports.solver import database_summary, faces_summary, solution_summary
from onboard.shell.console import Output, plain, progress
from onboard.shell.files import destination


def run_solve(arguments: Namespace) -> Output:
    page = _page(arguments, *filter(None, [arguments.vtk]))
    found = solve_crack(arguments.source, vtk=arguments.vtk)
    return _shown(_without(found, "section"), solution_summary(found), page, found.files)


def run_faces(arguments: Namespace) -> Output:
    page, faces = _page(arguments), list_faces(arguments.source)
    document = {"faces": [_without(face, "edges") for face in faces], "warnings": []}
    return _shown(document, faces_summary(faces), page, [file_identity(arguments.source)])


def run_database(arguments: Namespace) -> Output:
    page = _page(arguments, arguments.out, *(arguments.out / name for name in WRITTEN))
    options = {key: getattr(arguments, key) for key in ("jobs", "scheduler", "seed")}
    found = build_database(arguments.source, arguments.out, progress=progress, **options)
    document = _without(found, "section", "pilot", "stages")
    document["stages"] = [
        {"name": stage.name, **stage.figures(), "failures": stage.failures}
        for stage in found.stages
    ]
    return _shown(document, database_summary(found), page, found.files)


def _page(arguments: Namespace, *others: Path) -> Path | None:
    return arguments.report and destination(arguments.report, [arguments.source, *others])


def _without(found: object, *drawn: str) -> dict[str, Any]:
    """The result for JSON, less what only a page needs."""
    return {key: plain(value) for key, value in vars(found).items() if key not in drawn}


def _shown(
    document: dict[str, Any], summary: Summary, page: Path | None, files: Sequence[FlightIdentity]
) -> Output:
    if page:
        summary_page(summary, document["warnings"], files, page)
    return Output(document, summary_text(summary, document["warnings"]))
