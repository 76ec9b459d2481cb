"""Crack growth against measured cracks and known answers.

python benchmarks/crack_studies.py virkler    # these three need ROTORLIFE_DATA
python benchmarks/crack_studies.py alloy-a
python benchmarks/crack_studies.py coupons
python benchmarks/crack_studies.py flaws
python benchmarks/crack_studies.py fronts
"""

import argparse
import contextlib
import dataclasses
import os
import re
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from groundstation.cracks import fit_fronts, grow_crack, infer_flaws
from groundstation.cracks.case import read_case
from groundstation.cracks.detection import Inspection
from groundstation.cracks.fitted import FittedLaw, write_fitted_law
from groundstation.cracks.fronts.fitting import FrontFit
from groundstation.cracks.fronts.surrogates import SURROGATES
from groundstation.cracks.hierarchy import fit_ratio
from groundstation.cracks.specimens import read_specimens
from groundstation.cracks.twin import outlook
from onboard.shell.console import table

#: Geometry, load, the layout of the file, the last reading and the final length. Alloy-A's stress
#: and geometry are not published; the fitted law makes up for the nominal ones.
PATHS = {
    "virkler": (
        'model = "centre-crack"\nwidth_mm = 152.4',
        "max_mpa = 60.325\nmin_mpa = 12.065",
        'file = "{data}/virkler/virkler.csv"\nlength_column = "CrackLength"',
        20.0,
        49.8,
    ),
    "alloy-a": (
        'model = "infinite-plate"',
        "max_mpa = 50\nmin_mpa = 0",
        'file = "{data}/sn/alloya.csv"\nlength_column = "inches"\ncycles_column = "megacycles"\n'
        "mm_per_length = 25.4\ncycles_unit = 1e6",
        1.1 * 25.4,
        1.27 * 25.4,
    ),
}
FLAW_CASE = """
law = { model = "frost-dugdale", c = 1e-11, m = 3 }
geometry = { model = "infinite-plate" }
crack = { initial_mm = 0.01, final_mm = 1000 }
load = { max_mpa = 100, min_mpa = 0 }
detection = { pod_50_mm = 1, pod_90_mm = 2 }
"""
#: Cross's true Weibull shape, scale in mm and growth scatter; and that case's ln(growth) a cycle.
SHAPE, SCALE_MM, SIGMA, PER_CYCLE = 3.0, 1.016e-2, 0.1, 1e-11 * (100 * np.sqrt(np.pi)) ** 3


def specimens_of(name: str, data: Path, folder: Path):
    geometry, load, layout, *_ = PATHS[name]
    study = f"[geometry]\n{geometry}\n[[paths]]\n{load}\n{layout.format(data=data)}"
    (folder / "study.toml").write_text(study)
    return read_specimens(folder / "study.toml")


def left_out(name: str, data: Path, index: int) -> list[tuple[bool, float]]:
    """Before and after the readings: whether the 90 % interval holds, and the median's error."""
    geometry, load, _, last, final = PATHS[name]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        read = specimens_of(name, data, folder)
        others, own = list(read.specimens), read.specimens[index]
        del others[index]
        write_fitted_law(
            folder / "law", FittedLaw((fit_ratio(read.geometry, others, index)[1],)), {}
        )
        (folder / "case.toml").write_text(
            f'[law]\nmodel = "fitted"\nfile = "law"\n[geometry]\n{geometry}\n[load]\n{load}\n'
            f"[crack]\ninitial_mm = {own.lengths_mm[0]}\nfinal_mm = {final}"
        )
        case = read_case(folder / "case.toml")
    life = np.interp(final, own.lengths_mm, own.cycles)
    readings = zip(own.cycles[1:], own.lengths_mm[1:], strict=True)
    seen, results = tuple(Inspection(n, True, a) for n, a in readings if a <= last + 1e-9), []
    for inspections in (), seen:
        found = outlook(dataclasses.replace(case, inspections=inspections), index).life_cycles
        results.append((found[0.05] <= life <= found[0.95], abs(found[0.5] / life - 1)))
    return results


def leave_one_out(name: str, data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        count = len(specimens_of(name, data, Path(folder)).specimens)
    found = np.array(Parallel(-1)(delayed(left_out)(name, data, index) for index in range(count)))
    rows = [
        (stage, f"{int(held.sum())} of {count}", 100 * held.mean(), 100 * np.median(errors))
        for stage, (held, errors) in zip(("before", "after"), found.transpose(1, 2, 0), strict=True)
    ]
    return table(["readings", "interval holds", "%", "median error, %"], rows)


def coupons(data: Path) -> list[tuple[str, float, float, float, float]]:
    """Name, measured blocks, and over that: easigrow's, ours, and ours with Willenborg's model."""
    folder, rows, options = data / "easigrow", [], {}
    for line in (folder / "coupon-lives.txt").read_text().splitlines():
        if line.startswith("# easigrow"):
            options = dict(re.findall(r"--?(\w+) (\S+)", line))
        elif line[:2] in ("1 ", "2 "):
            theirs, measured = map(float, line.split()[2:])
            sequence, load = Path(options["q"]).name, float(options["s"])
            # The notes give the last coupons the command of those before, but another sequence.
            sequence = "closure-seq2.txt" if line.startswith("2 8") else sequence
            if line[0] == "1":
                shape, scale = 'model = "centre-crack", width_mm = 96', f"mpa_per_load = {load}"
            else:
                shape = 'model = "compact-tension", width_mm = 48, thickness_mm = 12'
                scale = f"kn_per_load = {1000 * load}"
            case = (
                f'law = {{ model = "table", file = "{folder}/barter14.dadn", toughness = 35 }}\n'
                f'geometry = {{ {shape} }}\nload = {{ file = "{folder / sequence}", {scale} }}\n'
                f"crack = {{ initial_mm = {1000 * float(options['astart'])}, final_mm = 100 }}\n"
            )
            retarded = 'retardation = { model = "willenborg", yield_mpa = 450, shut_off_ratio = 3 }'
            with tempfile.TemporaryDirectory() as temporary:
                ours = []
                for text in case, case + retarded:
                    Path(temporary, "case.toml").write_text(text)
                    ours.append(grow_crack(Path(temporary, "case.toml")).blocks / measured)
            name = f"{'middle crack' if line[0] == '1' else 'compact'}, {sequence[:-4]}, {load:g}"
            rows.append((name, measured, theirs / measured, *ours))
    return rows


def flaw_findings(folder: Path, count: int, seed: int) -> tuple[Path, Path]:
    """Cracks that grow exponentially, found when the median one is from 0.2 to 20 mm long."""
    rng = np.random.default_rng(seed)
    cycles = rng.uniform(3, 7.6, count) / PER_CYCLE
    growth = np.exp(PER_CYCLE * cycles * rng.lognormal(0, SIGMA, count))
    rows = np.column_stack([cycles, SCALE_MM * rng.weibull(SHAPE, count) * growth])
    np.savetxt(folder / "cracks.csv", rows, delimiter=",", header="cycles,length_mm", comments="")
    (folder / "case.toml").write_text(FLAW_CASE)
    return folder / "case.toml", folder / "cracks.csv"


def front_lives(folder: Path, samples: int) -> tuple[FrontFit, float, np.ndarray]:
    """The example's fit; and its lives over those without the surrogate: its own, and scattered."""
    shutil.copytree(Path(__file__).parents[1] / "examples" / "cracks", folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        exact = runpy.run_path("make_fronts.py", run_name="__main__")["newman_raju"]
        fit, case = fit_fronts("fronts.toml", "fronts.onnx"), read_case(Path("corner.toml"))
    body = dataclasses.replace(case.body, solve=lambda f: (exact(f), np.zeros(len(f))))
    direct = dataclasses.replace(case, body=body)
    normals = np.random.default_rng(0).normal(size=(samples, case.dimension))
    own, scattered = (case.lives(n).cycles / direct.lives(n).cycles for n in (None, normals))
    return fit, own[0], scattered


def flaws(count: int, seed: int) -> list[list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        found = infer_flaws(*flaw_findings(Path(folder), count, seed), seed=seed)
    true = 0.3246 * SCALE_MM
    return [
        [f.shape, f.scale_mm, f.growth_sigma, 100 * (f.deviation_mm / true - 1)]
        for f in (found.flaws, found.beside)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*PATHS, "coupons", "flaws", "fronts"])
    parser.add_argument("--repeats", type=int, default=20, help="of the flaw study")
    arguments, data = parser.parse_args(), Path(os.environ.get("ROTORLIFE_DATA", "")).resolve()
    if arguments.study in PATHS:
        print(leave_one_out(arguments.study, data))
    elif arguments.study == "coupons":
        header = ["coupon", "measured blocks", "easigrow", "rotorlife", "with Willenborg"]
        print(table(header, coupons(data)))
    elif arguments.study == "fronts":
        with tempfile.TemporaryDirectory() as name:
            fit, own, scattered = front_lives(Path(name), 200)
        rows = [(n, *(100 * e for e in s.test_error.values())) for n, s in fit.stages.items()]
        print(table(["test error, %", *SURROGATES], rows))
        spread = np.quantile(scattered, [0, 0.05, 0.5, 0.95, 1]).round(3)
        print(
            f"Life over that without the surrogate: {own:.3f}; least, 5, 50, 95 %, most: {spread}"
        )
    else:
        rows = []
        for count in 20, 100:
            found = Parallel(-1)(delayed(flaws)(count, seed) for seed in range(arguments.repeats))
            medians = np.median(found, axis=0).tolist()
            rows += [
                (name, count, *row)
                for name, row in zip(("joint", "standard"), medians, strict=True)
            ]
        print(
            table(
                ["median", "cracks", "shape", "scale, mm", "scatter", "spread over true, %"], rows
            )
        )
