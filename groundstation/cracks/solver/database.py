"""A folder of solved fronts, which `crack fronts` learns from."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.fronts.database import LEAST_FRONTS
from groundstation.cracks.fronts.shapes import respaced
from groundstation.cracks.solver.case import SolverCase, read_solver_case
from groundstation.cracks.solver.problem import CrossSection, Intensities, MeshError, Part
from groundstation.cracks.solver.process import solve_front
from groundstation.cracks.solver.sampling import (
    SAMPLED_WAVE,
    nodes_of,
    pilot,
    sampled,
    size_of,
    stages_of,
)
from groundstation.cracks.solver.solution import doubts, first_front, reaches_hollow, section_of
from groundstation.cracks.solver.store import Store
from groundstation.cracks.solver.vtk import write_fronts
from groundstation.pldm.job import Arrays
from groundstation.pldm.workers import Workers, open_workers
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.version import VERSION

WRITTEN = STUDY, TABLE, LINES = "fronts.toml", "fronts.csv", "fronts.vtu"
_HEADING = "# Written by `rotorlife crack database`"


@dataclass(frozen=True)
class Stage:
    name: str
    fronts: tuple[Intensities, ...]
    #: The causes, by the fronts' numbers.
    failures: dict[int, str]

    def figures(self) -> dict[str, float | None]:
        """Its counts, the range of K in MPa √m, and the largest estimated mesh error."""
        return {
            "fronts": len(self.fronts),
            "failed": len(self.failures),
            "least_k": min((float(front.k.min()) for front in self.fronts), default=None),
            "most_k": max((float(front.k.max()) for front in self.fronts), default=None),
            "mesh_error": max((front.mesh_error for front in self.fronts), default=None),
        }


@dataclass(frozen=True)
class SolvedDatabase(Result):
    #: What `fit_fronts` takes.
    study: Path
    stages: tuple[Stage, ...]
    pilot: tuple[Intensities, ...]
    #: Fronts, of the pilot too, that an earlier run had solved.
    reused: int
    #: Of the solver for all fronts, whichever run solved them.
    cpu_seconds: float
    section: CrossSection
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        return View("stage", [(s.name, s.figures()) for s in self.stages], ["fronts"], "fronts")


def build_database(
    case: str | PathLike[str],
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> SolvedDatabase:
    """Solve the fronts that a growing crack may take, for `fit_fronts` to learn from.

    Args:
        case: The TOML file with the solid, the smallest crack, the load and a `[database]`.
        out: A folder. Each front is kept there once it is solved, so a second run goes on from it.
        jobs: The most fronts that are solved at once; by default one for each core.
        scheduler: The address of a Dask cluster, to solve them there.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text for each front.

    Returns:
        The fronts of each stage, those that failed, and the path of the study.

    Examples:
        >>> database = build_database("cracks/frame.toml", "frame")  # doctest: +SKIP
        >>> fit = fit_fronts(database.study, "frame.onnx")  # doctest: +SKIP
    """
    read, folder = read_solver_case(Path(case)), Path(out)
    if (sampling := read.sampling) is None:
        raise InputError(f"{case}: database: missing; give a [database] with its final_mm")
    if read.reference_mpa is None:
        raise InputError(f"{case}: [load] reference_mpa: missing; which stress is this load?")
    if read.crack.shape == "embedded":
        raise InputError(f"{case}: [crack] shape: a database needs a front with two ends")
    section = section_of(read)
    outline, first = section.outline, first_front(read, section)
    if sampling.final_mm <= size_of(first):
        raise InputError(f"{case}: [database] final_mm: must be above {size_of(first):g}")
    _prepare(folder, read)
    store, warnings, flown = Store(folder / "solved"), [], []

    with open_workers(scheduler, None, progress) as workers:
        workers.window = workers.window if jobs is None else jobs - 1

        def solve(front: Floats) -> Intensities:
            if reaches_hollow(front, section):
                raise MeshError("it reaches a hollow of the section")
            (found,) = solved_fronts(read, outline, [front], workers, store)
            if isinstance(found, str):
                raise MeshError(found)
            flown.append(found)
            progress(f"pilot crack: {size_of(front):.3g} of {sampling.final_mm:g} mm")
            return found

        def stopped(cause: str) -> None:
            warnings.append(f"the pilot crack stops at {size_of(flown[-1].points):.3g} mm: {cause}")

        try:
            way = pilot(first, outline, sampling, nodes_of(read.crack), solve, stopped)
        except MeshError as error:
            raise InputError(f"{read.crack.place}: this crack cannot be solved: {error}") from None
        if len(way) < 2:
            raise InputError(f"{read.crack.place}: {warnings[0]}")
        stretches, stages = stages_of(way, outline, sampling.fronts), list[Stage]()
        for fronts in sampled(stretches, outline, sampling, read.crack.symmetric, seed):
            name, results = str(len(stages) + 1), {}
            for number, found in enumerate(solved_fronts(read, outline, fronts, workers, store), 1):
                closed = not isinstance(found, str) and found.k.min() <= 0
                results[number] = found = "the load closes part of it" if closed else found
                outcome = f" failed: {found}" if isinstance(found, str) else ""
                progress(
                    f"stage {name} of {len(stretches)}: front {number} of {len(fronts)}{outcome}"
                )
            stages.append(
                Stage(
                    name,
                    tuple(r for r in results.values() if not isinstance(r, str)),
                    {n: r for n, r in results.items() if isinstance(r, str)},
                )
            )
    every = [front for stage in stages for front in stage.fronts]
    if not every:
        raise InputError(f"{case}: no front could be solved: {stages[0].failures[1]}")
    _write(folder, read, outline, stages, seed)
    return SolvedDatabase(
        study=folder / STUDY,
        stages=tuple(stages),
        pilot=tuple(flown),
        reused=store.reused,
        cpu_seconds=sum(front.cpu_seconds for front in (*flown, *every)),
        section=section,
        warnings=(*warnings, *_losses(stages), *doubts(section, every)),
        files=read.files,
        seed=seed,
    )


def attempt(part: Part, outline: Floats, front: Floats, refinement: float) -> Arrays:
    """A worker's piece: the fields of `Intensities`, or the cause of a failure."""
    try:
        return vars(solve_front(part, outline, front, refinement))
    except MeshError as error:
        return {"failure": np.array(str(error))}


def solved_fronts(
    case: SolverCase, outline: Floats, fronts: Sequence[Floats], workers: Workers, store: Store
) -> Iterator[Intensities | str]:
    problem = hashlib.sha256(repr((VERSION, case.part, case.refinement)).encode()).digest()
    # Rounded, so that another machine's last digits do not undo the work.
    keys = [hashlib.sha256(problem + (f.round(7) + 0).tobytes()).hexdigest()[:32] for f in fronts]
    known = [store.load(key) for key in keys]
    fresh = workers.run(
        (key, attempt, (case.part, outline, front, case.refinement))
        for key, front, found in zip(keys, fronts, known, strict=True)
        if found is None
    )
    for key, found in zip(keys, known, strict=True):
        if found is not None:
            yield found
        elif "failure" in (fields := next(fresh)):
            yield str(fields["failure"])
        else:
            yield store.keep(key, fields)


def _prepare(folder: Path, case: SolverCase) -> None:
    if not folder.parent.is_dir():
        raise InputError(f"{folder.parent}: no such folder")
    if folder.is_file():
        raise InputError(f"{folder}: is a file; name a folder")
    study = require_unread(folder / STUDY, case.files)
    own = study.is_file() and study.read_bytes().startswith(_HEADING.encode())
    for name in WRITTEN:
        if (folder / name).exists() and not own:
            raise InputError(f"{folder / name}: is not of a database, and would be replaced")
    folder.mkdir(exist_ok=True)


def _losses(stages: Sequence[Stage]) -> Iterator[str]:
    for stage in stages:
        for cause in dict.fromkeys(stage.failures.values()):
            numbers = ", ".join(str(n) for n, own in stage.failures.items() if own == cause)
            yield f"stage {stage.name} lacks front {numbers}: {cause}"
        if len(stage.fronts) < LEAST_FRONTS:
            yield f"stage {stage.name} has too few fronts to learn from: raise [database] fronts"


def _write(
    folder: Path, case: SolverCase, outline: Floats, stages: Sequence[Stage], seed: int
) -> None:
    first = respaced(case.crack.front(outline)[None], nodes_of(case.crack))[0].round(9) + 0
    study = [
        f"{_HEADING}, version {VERSION}, with seed {seed}, from",
        *(f"#   {file.name!a}, SHA-256 {file.sha256}" for file in case.files),
        f'database = "{TABLE}"',
        f"stress_mpa = {case.reference_mpa}",
        f"outline_x_mm = {outline[:, 0].tolist()}",
        f"outline_y_mm = {outline[:, 1].tolist()}",
        f"first_x_mm = {first[:, 0].tolist()}",
        f"first_y_mm = {first[:, 1].tolist()}",
        f"nodes = {nodes_of(case.crack)}",
        f"shortest_wave = {SAMPLED_WAVE}",
    ]
    rows = ["stage,front,x_mm,y_mm,k,k_error"] + [
        f"{stage.name},{number},{x:.9g},{y:.9g},{k:.7g},{error:.2g}"
        for stage in stages
        for number, front in enumerate(stage.fronts, 1)
        for (x, y), k, error in zip(front.points, front.k, front.error, strict=True)
    ]
    for name, lines in (STUDY, study), (TABLE, rows):
        with replacing(folder / name) as file:
            file.write(("\n".join(lines) + "\n").encode())
    write_fronts(folder / LINES, case.part, [stage.fronts for stage in stages])
