"""The flanged plate of examples/cracks: its database, its surrogate, and its life with the solver
at every step. Every solution is kept in the folder, so a second run goes on from the first.
"""

import argparse
import dataclasses
import shutil
from pathlib import Path

import numpy as np

from groundstation.cracks import build_database, fit_fronts
from groundstation.cracks.case import SCATTER_STEP, Case, read_case
from groundstation.cracks.fronts.growing import grow_fronts
from groundstation.cracks.fronts.shapes import respaced, spanning
from groundstation.cracks.fronts.surrogates import SURROGATES
from groundstation.cracks.solver.case import read_solver_case
from groundstation.cracks.solver.database import solved_fronts
from groundstation.cracks.solver.sampling import SOLVED_WAVE
from groundstation.cracks.solver.store import Store
from groundstation.pldm.workers import open_workers
from kernels.ground.cracks import ENDINGS
from onboard.shell.console import progress, table

EXAMPLES = Path(__file__).parents[1] / "examples" / "cracks"


def path_of(case: Case, step: float) -> np.ndarray:
    """Rows of cycles, depth and length, for the case's own numbers."""
    laws = case.law.draw(np.zeros((1, case.law.dimension)), {})
    starts = np.array([[case.initial_mm, case.initial_length_mm or case.initial_mm]])
    block, marks = case.loading.condensed(fine=False), np.full(400, case.final_mm)
    paths, (ending,) = grow_fronts(case.body, laws, block, starts, np.ones(1), marks, step)
    progress(f"ends by {ENDINGS[ending]}")
    return paths[0]


def solver_path(case: Case, solid: Path, folder: Path, step: float) -> np.ndarray:
    """As `path_of`, with the solver in the surrogate's place."""
    read, outline = read_solver_case(solid), case.body.outline
    with open_workers(None, None, progress) as workers:

        def solve(fronts):
            front = spanning(fronts[0], outline)
            (found,) = solved_fronts(read, outline, [front], workers, Store(folder))
            if isinstance(found, str):
                raise RuntimeError(found)
            rows = respaced(np.column_stack([found.points, found.k])[None], fronts.shape[1])
            progress(f"solved at {np.abs(front).max(axis=0).round(2)} mm")
            return rows[..., 2] / read.reference_mpa, np.zeros(1)

        body = dataclasses.replace(case.body, solve=solve, later=(), shortest_wave=SOLVED_WAVE)
        return path_of(dataclasses.replace(case, body=body), step)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--step", type=float, default=0.04, help="of growth with the solver")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    solid, life = (
        Path(shutil.copy(EXAMPLES / n, folder)) for n in ("frame.toml", "frame-life.toml")
    )
    database = build_database(
        solid, folder / "frame", jobs=arguments.jobs, seed=arguments.seed, progress=progress
    )
    fit = fit_fronts(database.study, folder / "frame.onnx", seed=arguments.seed)
    print(
        f"Solver: {database.cpu_seconds / 60:.1f} core minutes,",
        len(database.pilot),
        "pilot fronts",
    )
    print(*database.warnings, *fit.warnings, sep="\n")
    rows = [
        (name, own.chosen, own.fronts, *(100 * error for error in own.test_error.values()))
        for name, own in fit.stages.items()
    ]
    print(table(["test error, %", "kept", "fronts", *SURROGATES], rows), flush=True)
    case = read_case(life)
    paths = {
        f"solver, steps of {arguments.step:.0%}": solver_path(
            case, solid, folder / "direct", arguments.step
        ),
        **{f"surrogate, {s:.0%}": path_of(case, s) for s in (arguments.step, SCATTER_STEP)},
    }
    lengths = [2, 3, 6, 10, case.final_mm]
    cycles = np.array([np.interp(lengths, path[:, 2], path[:, 0]) for path in paths.values()])
    rows = [
        (name, own[-1], *(f"{100 * share:+.1f}" for share in own / cycles[0] - 1))
        for name, own in zip(paths, cycles, strict=True)
    ]
    print(table(["", "cycles", *(f"% at {length:g} mm" for length in lengths)], rows))
