"""From a solid to a part's next inspection, by a database of fronts."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from groundstation.cracks import build_database, fit_fronts, grow_crack, twin
from groundstation.cracks.fronts.growing import settled
from groundstation.cracks.fronts.shapes import clearance, cut_to_outline, normals, spanning
from groundstation.cracks.solver import database
from groundstation.cracks.solver.case import Sampling
from groundstation.cracks.solver.problem import Intensities, MeshError
from groundstation.cracks.solver.sampling import pilot, sampled, stages_of
from groundstation.cracks.solver.store import Store
from groundstation.fleet import Fleet
from tests.toy import flight_table

pytest.importorskip("netgen")

STORED = Path(__file__).parents[1] / "stored"
EXAMPLES = Path(__file__).parents[2] / "examples" / "cracks"
SOLID = """
    solid = { model = "plate", thickness_mm = 4, width_mm = 10, length_mm = 30 }
    crack = { shape = "through", length_mm = 4.5 }
    load.tension_mpa = 80
    material.poisson = 0
    mesh.refinement = 0.6
    database = { final_mm = 5.4, fronts = 25, spread = 0.5 }
"""
LIFE = """
    law = { model = "paris", c = 1e-11, m = 3 }
    geometry = { model = "fronts", file = "strip.onnx" }
    crack = { initial_mm = 4, initial_length_mm = 4.5, final_mm = 5.4 }
    load = { max_mpa = 50, min_mpa = 0 }
"""
SQUARE = np.array([[0, 0], [9, 0], [9, 3], [0, 3.0]])


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.slow
def test_a_database_outlives_a_bad_front_and_leads_to_an_inspection(tmp_path, command, monkeypatch):
    """One test, for its fronts are costly."""
    case, out, said = written(tmp_path / "strip.toml", SOLID), tmp_path / "strip", []
    solve, failed = database.solve_front, []

    def flaky(*arguments):
        if said and said[-1].endswith("front 2 of 25") and not failed:
            failed.append(arguments)
            raise MeshError("no mesh")
        return solve(*arguments)

    monkeypatch.setattr(database, "solve_front", flaky)
    first = build_database(case, out, jobs=1, progress=said.append)
    assert first.stages[0].failures == {3: "no mesh"} and len(first.stages[0].fronts) == 24
    assert "stage 1 lacks front 3: no mesh" in first.warnings
    goes_on_from_its_folder(case, out, len(first.pilot), command)
    fit = fit_fronts(first.study, tmp_path / "strip.onnx", surrogate="gaussian-process")
    assert fit.stages["1"].test_error["gaussian-process"] < 0.03
    found = grow_crack(written(tmp_path / "life.toml", LIFE))
    handbook = LIFE.replace('"fronts", file = "strip.onnx"', '"edge-crack", width_mm = 10')
    handbook = written(tmp_path / "edge.toml", handbook.replace("4, initial_length_mm = ", ""))
    assert found.cycles == pytest.approx(grow_crack(handbook).cycles, rel=0.05)
    monkeypatch.setattr(twin, "TAIL_SAMPLES", 100)
    plans_an_inspection_from_monitored_loads(tmp_path, command)


def goes_on_from_its_folder(case, out, steps, command):
    from distributed import LocalCluster

    newest = max((out / "solved").iterdir(), key=lambda path: path.stat().st_mtime_ns)
    sound = json.loads(newest.read_text())
    written(newest, json.dumps(sound | {"k": sound["shear"]}))
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    run = "rotorlife", "crack", "database", case, "--out", out
    with LocalCluster(n_workers=1, processes=False, threads_per_worker=1, **options) as cluster:
        page = out / "page.html"
        found = command(*run, "--scheduler", cluster.scheduler_address, "--report", page)
    assert found["reused"] == steps + 23 and found["stages"][0]["fronts"] == 25
    assert json.loads(newest.read_text())["k"] == pytest.approx(sound["k"], rel=0.02)
    assert page.read_text().count("<img") == 3 and (out / "fronts.vtu").exists()
    written(newest, json.dumps(sound | {"format": 2}))
    assert "format 2" in command(*run, code=2)


def plans_an_inspection_from_monitored_loads(folder, command):
    fleet = Fleet.create(folder / "fleet.db", STORED / "format-1" / "toy.bundle")
    fleet.add_aircraft("A")
    fleet.add_part("R", "rod")
    fleet.install("R", "A")
    flight_table(1, 60).to_csv(folder / "flight.csv", index=False)
    fleet.ingest([folder / "flight.csv"], "A")
    text = LIFE.replace("max_mpa = 50, min_mpa = 0", 'file = "fleet.db", mpa_per_load = 1')
    case = written(folder / "life.toml", text + "scatter.law.c = { log_sigma = 0.3 }")
    plan = command("rotorlife", "crack", "update", case, "--fleet", fleet.path, "--serial", "R")
    # The life is lognormal, and the risk of 1e-4 lies 3.719 deviations below its median.
    expected = grow_crack(case, serial="R").hours * np.exp(-0.3 * 3.719)
    assert plan["next_inspection_hours"] == pytest.approx(expected, rel=0.03)
    assert fleet.status().parts[0].standing.inspection_due_hours == plan["next_inspection_hours"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("final_mm = 5.4", "final_mm = 2", "[database] final_mm: must be above 4.5"),
        ("database = {", "# {", "database: missing"),
        ("", "", "fronts.csv: is not of a database, and would be replaced"),
    ],
)
def test_a_database_is_refused_before_any_front_is_solved(tmp_path, command, old, new, message):
    case = written(tmp_path / "strip.toml", SOLID.replace(old, new))
    written(tmp_path / "fronts.csv", "the user's own")
    assert message in command("rotorlife", "crack", "database", case, "--out", tmp_path, code=2)


def test_a_front_that_breaks_through_the_wall_ends_on_its_back():
    angles = np.linspace(0, np.pi / 2, 21)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    (front,) = cut_to_outline(5 * circle[None], SQUARE)
    assert front[[0, -1]] == pytest.approx(np.array([[5, 0], [4, 3]]), abs=0.01)
    half = np.concatenate([circle, circle[-2::-1] * [-1, 1]])
    assert spanning(4 * half + [4.5, 0], SQUARE) is None


def test_growth_damps_a_zigzag_and_leaves_a_circle():
    angles = np.linspace(0, np.pi / 2, 21)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])[None]
    assert settled(circle, 0.05 * normals(circle), 5) == pytest.approx(1.05 * circle, abs=2e-4)
    zigzag = circle * (1 + 0.01 * (-1) ** np.arange(21))[:, None]
    radii = np.linalg.norm(settled(zigzag, 0.05 * circle, 5), axis=2)
    assert radii[0, 1:-1] == pytest.approx(1.05, abs=0.003)


def test_a_pilot_of_even_k_stays_a_circle_and_changes_stage_at_the_back_face():
    def even(front):
        return Intensities(front, *np.ones((3, len(front))), 0, 0)

    angles, sampling = np.linspace(0, np.pi / 2, 21), Sampling(6, 60, 1, 3)
    first = np.column_stack([np.cos(angles), np.sin(angles)])
    way = pilot(first, SQUARE, sampling, 21, even, pytest.fail)
    radii = np.linalg.norm(way, axis=2)
    assert radii == pytest.approx(np.outer(1.1 ** np.arange(20), np.ones(41)), rel=0.01)
    stages = stages_of(way, SQUARE, 60)
    assert [len(stage) for stage in stages] == [13, 8]  # 1.1 ** 12 is the first above 3
    corner, through = sampled(stages, SQUARE, sampling, False, 0)
    assert len(corner) == len(through) == 30
    assert not any(clearance(front[[0, -1]], SQUARE).any() for front in corner + through)
    roundness = [np.ptp(r) / r.mean() for r in (np.hypot(*front.T) for front in corner)]
    assert min(roundness) < 0.1 < 0.2 < max(roundness)


def test_the_frame_s_surrogate_grows_through_its_stages_as_the_solver_does(tmp_path):
    case = EXAMPLES / "frame-life.toml"
    whole = grow_crack(case)
    # With the solver at every step, by benchmarks/crack_frame.py.
    assert whole.cycles == pytest.approx(149_495, rel=0.01) and not whole.warnings
    cycles, depths, lengths = whole.path.T
    assert np.count_nonzero((depths > 5.999) & (lengths < 5.9)) > 10
    shutil.copy(EXAMPLES / "frame.onnx", tmp_path)
    through = case.read_text().replace("initial_mm = 1.5", "initial_mm = 6\ninitial_length_mm = 14")
    rest = grow_crack(written(tmp_path / "through.toml", through))
    assert rest.cycles == pytest.approx(whole.cycles - np.interp(14, lengths, cycles), rel=0.03)


def test_a_stored_front_of_format_1_opens():
    front = Store(STORED / "solved").load("format-1")
    assert np.hypot(*front.points.T) == pytest.approx(np.full(len(front.k), 1.2), rel=1e-4)
