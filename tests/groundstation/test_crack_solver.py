import base64
import importlib.util
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.crack_references import at_hole, case_text, embedded, factors
from groundstation.cracks import intensities, solve_crack
from groundstation.cracks.solver import process
from groundstation.cracks.solver.problem import MeshError

occ = pytest.importorskip("netgen.occ")

SURFACE = (Path(__file__).parents[2] / "examples" / "cracks" / "surface.toml").read_text()
#: Without Poisson's contraction, a through crack has the K of plane elasticity all along.
PLANE = {"material": {"poisson": 0}, "mesh": {"refinement": 0.6}}
STRIP = {"model": "plate", "thickness_mm": 8, "width_mm": 40, "length_mm": 160}
HOLED = STRIP | {"model": "plate-with-hole", "width_mm": 200, "length_mm": 400}
STEP = """
    solid = { model = "step", file = "bar.step" }
    material.poisson = 0
    mesh.refinement = 0.6
    [crack]
    shape = "through"
    length_mm = 6
    origin_mm = [50, 20, 0]
    length_direction = [0, -1, 0]
    depth_direction = [0, 0, 1]
    [[held]]
    names = ["<root>"]
    [[load.on]]
    at_mm = [100, 10, 4]
    tension_mpa = 100
"""


def written(path, text):
    path.write_text(text)
    return path


def root(a_mm):
    return math.sqrt(math.pi * a_mm / 1000)


@pytest.fixture
def solve(tmp_path):
    def run(solid, crack, load):
        text = case_text(solid=solid, crack={"shape": "through"} | crack, load=load, **PLANE)
        found = solve_crack(written(tmp_path / "case.toml", text))
        return np.array([node.k for node in found.front]), found

    return run


@pytest.fixture
def bar(tmp_path):
    shape = occ.Box((0, 0, 0), (100, 20, 8))
    shape.faces.Min(occ.X).name = "<root>"
    shape.WriteStep(str(tmp_path / "bar.step"))
    return tmp_path / "bar.step"


def test_the_command_gives_the_front_its_page_and_its_solid(tmp_path, command):
    path = written(tmp_path / "<b>.toml", SURFACE.replace("thickness_mm = 10", "thickness_mm = 5"))
    written(path, path.read_text() + "[mesh]\nrefinement = 0.8")
    options = "--report", tmp_path / "page.html", "--vtk", tmp_path / "solid.vtu"
    found = command("rotorlife", "crack", "solve", path, *options)
    x, y, k = np.array([[node[key] for key in ("x_mm", "y_mm", "k")] for node in found["front"]]).T
    assert np.hypot(x / 5, y / 2) == pytest.approx(1, abs=1e-4) and x[[0, -1]].tolist() == [5, -5]
    # NASA TP-1578 for a/c = a/t = 0.4, where √Q is 1.1507.
    factor = k[[0, y.argmax(), -1]] * 1.1507 / 100 / root(2)
    assert factor == pytest.approx([0.896, 1.225, 0.896], rel=0.02)
    assert not found["warnings"]
    page = (tmp_path / "page.html").read_text()
    assert page.count("<img") == 2 and "&lt;b&gt;.toml" in page
    arrays = {
        entry.get("Name"): base64.b64decode(entry.text)[8:]
        for entry in ElementTree.parse(tmp_path / "solid.vtu").iter("DataArray")
    }
    points, moved = (np.frombuffer(arrays[n]).reshape(-1, 3) for n in ("points", "displacement_mm"))
    far = points[:, 2] > 59.9
    assert moved[far, 2].mean() == pytest.approx(60 * 100 / 70_000, rel=0.01)
    assert np.frombuffer(arrays["von_mises_mpa"])[far] == pytest.approx(100, rel=0.01)
    cells = points[np.frombuffer(arrays["connectivity"], np.int64).reshape(-1, 10)]
    volumes = np.linalg.det(cells[:, 1:4] - cells[:, :1]) / 6
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(50 * 5 * 60)
    largest = cells[volumes.argmax()]
    assert largest[4:] == pytest.approx(largest[[[0, 1, 0, 0, 1, 2], [1, 2, 2, 3, 3, 3]]].mean(0))


def test_an_embedded_ellipse_meets_irwin_within_its_own_estimate():
    found, errors = embedded(0.5, refinement=0.6)
    assert np.abs(errors).max() < min(found.mesh_error, 0.015) and found.mesh_error < 0.05


@pytest.mark.parametrize(
    ("shape", "load", "published"),
    [("surface", "bending", [1.076, 0.742]), ("corner", "tension", [1.148, 1.165])],
)
def test_round_cracks_meet_raju_and_newman(shape, load, published):
    assert factors(shape, load, 1, 0.2, refinement=0.7)[1] == pytest.approx(published, rel=0.03)


def test_the_handbook_s_corner_cracks_at_a_hole_meet_the_solver():
    assert at_hole(1, 0.5, 1, cracks=2, refinement=0.6)[1] == pytest.approx(0, abs=0.1)


def test_a_front_of_points_has_a_lower_k_on_a_bulge(tmp_path):
    """Gao and Rice 1987: n waves of height ε on a circle change K by -ε·(n - 1)/2."""
    angles, found = np.linspace(0, np.pi / 2, 37), []
    for height in 0.025, -0.025:
        radii = 1 + height * np.cos(4 * angles)
        x, y = ((radii * f(angles)).round(6).tolist() for f in (np.sin, np.cos))
        crack = {"shape": "corner", "x_mm": x, "y_mm": y}
        text = case_text(solid=STRIP, crack=crack, load={"tension_mpa": 1}, mesh=PLANE["mesh"])
        front = solve_crack(written(tmp_path / "case.toml", text)).front
        found.append(front[len(front) // 2].k)
    assert math.log(found[0] / found[1]) == pytest.approx(0.05 * 1.5, rel=0.25)


def test_through_cracks_meet_the_handbook_and_keep_their_sign(solve):
    k, _ = solve(STRIP, {"half_length_mm": 10}, {"tension_mpa": 1})
    assert k == pytest.approx(intensities.centre(0.5) * root(10), rel=0.015)
    k, found = solve(STRIP, {"length_mm": 12}, {"tension_mpa": -1})
    assert k == pytest.approx(-intensities.edge(0.3) * root(12), rel=0.015)
    assert "closes the crack" in found.warnings[-1]


def test_a_through_crack_at_a_hole_meets_bowie(solve):
    k, _ = solve(HOLED | {"hole_diameter_mm": 10}, {"length_mm": 2.5}, {"tension_mpa": 1})
    assert k == pytest.approx(1.73 * root(2.5), rel=0.025)


def test_a_pin_between_long_cracks_is_half_a_wedge_force_and_half_a_tension(solve):
    plate = HOLED | {"hole_diameter_mm": 4, "thickness_mm": 20}
    k, _ = solve(plate, {"length_mm": 18, "cracks": 2}, {"pin_kn": 20})
    # 1 MN a metre, and 5 MPa at the held end; both with their factor for 2a/W = 0.2.
    wedge = 1 / root(20) * 1.052
    assert k.mean() == pytest.approx((wedge + 5 * root(20) * intensities.centre(0.2)) / 2, rel=0.02)


def test_a_short_crack_in_a_lug_feels_its_stress_concentration(solve):
    """Frocht and Hill measured 2.6 to 2.9 on the net section, for a hole of half the width."""
    lug = STRIP | {"model": "lug", "length_mm": 40, "hole_diameter_mm": 20, "thickness_mm": 0.8}
    k, _ = solve(lug, {"length_mm": 0.4, "cracks": 2}, {"pin_kn": 1.6})
    assert k.mean() / (1.12 * 100 * root(0.4)) == pytest.approx(2.75, rel=0.12)


def test_a_step_file_s_faces_are_listed_held_and_loaded(tmp_path, bar, command):
    page = tmp_path / "faces.html"
    bar.write_text(bar.read_text(), "utf-8-sig", newline="\r\n")
    faces = command("rotorlife", "crack", "faces", bar, "--report", page)["faces"]
    assert [face["name"] for face in faces if face["centre_mm"] == [0, 10, 4]] == ["<root>"]
    assert "&lt;root&gt;" in page.read_text()
    (end,) = (face["number"] for face in faces if face["centre_mm"][0] == 100)
    text = STEP.replace("at_mm = [100, 10, 4]", f"faces = [{end}]")
    text = text.replace("tension_mpa = 100", "force_kn = [16, 0, 0]")
    found = solve_crack(written(tmp_path / "case.toml", text))
    expected = 100 * intensities.edge(0.3) * root(6)
    assert [node.k for node in found.front] == pytest.approx(np.full(33, expected), rel=0.015)
    assert found.mode_mixity < 0.05


def test_a_slanted_crack_is_far_from_mode_i(tmp_path):
    """An edge crack at 45° in a half plane has the factors 0.705 and 0.365."""
    crack = {"shape": "through", "length_mm": 1.5, "length_direction": [1, 0, 1]}
    solid = STRIP | {"thickness_mm": 4, "length_mm": 80}
    text = case_text(solid=solid, crack=crack, load={"tension_mpa": 1}, **PLANE)
    found = solve_crack(written(tmp_path / "case.toml", text))
    assert found.front[16].k == pytest.approx(0.705 * root(1.5), rel=0.03)
    assert found.mode_mixity == pytest.approx(0.365 / 0.705, rel=0.15)
    assert "far from mode I" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SURFACE, "depth_mm = 2", "depth_mm = 12", "depth_mm and half_length_mm: the crack splits"),
        (SURFACE, "half_length_mm = 5", "half_length_mm = 60", "the crack does not fit"),
        (SURFACE, "tension_mpa", "tension_ksi", "[load] tension_ksi: unknown key"),
        (SURFACE, "mpa = 100", "mpa = 1e8", "[load] tension_mpa: must be at most"),
        (SURFACE, '"plate"', '"lug"', "[solid] hole_diameter_mm: missing"),
        (SURFACE, "[load]", "origin_mm = [0, -30, 0]\n[load]", "origin_mm: is not on or in"),
        (SURFACE, "[load]", "origin_mm = [0, 0, 900]\n[load]", "origin_mm: is not on or in"),
        (SURFACE, "depth_mm = 2", "x_mm = [0, 2, 2, 0]\ny_mm = [0, 2, 0, 2]", "crosses itself"),
        (STEP, "<root>", "<rot>", "[held #1] names: no face is called '<rot>'; did you mean"),
        (STEP, "[100, 10, 4]", "[120, 10, 4]", "[load.on #1] at_mm: is 20 mm from the nearest"),
        (STEP, '[[held]]\n    names = ["<root>"]', "", "the loads do not balance"),
        (STEP, "bar.step", "case.toml", "not a STEP file"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_is_named(tmp_path, bar, command, text, old, new, message):
    path = written(tmp_path / "case.toml", text.replace(old, new))
    said = command("rotorlife", "crack", "solve", path, code=2)
    assert str(path) in said and message in said


def test_a_cut_off_step_file_and_a_missing_solver_are_named(bar, command, monkeypatch):
    bar.write_bytes(bar.read_bytes()[:3000])
    assert f"{bar}: the " in command("rotorlife", "crack", "faces", bar, code=2)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "extra [solver]" in command("rotorlife", "crack", "faces", bar, code=2)


def test_a_solver_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr(process, "_idle", [])
    monkeypatch.setattr(process, "PATIENCE_S", 0.01)
    with pytest.raises(MeshError, match="took over"):
        process.call("faces_of")
    assert not process._idle


def test_a_crack_through_a_tube_s_wall_is_refused(tmp_path, bar, command):
    tube = occ.Box((0, 0, 0), (100, 20, 8)) - occ.Cylinder((0, 14, 4), occ.X, 2, 100)
    tube.WriteStep(str(bar))
    case = written(tmp_path / "case.toml", STEP.replace('names = ["<root>"]', "at_mm = [0, 5, 4]"))
    assert "reaches a hollow" in command("rotorlife", "crack", "solve", case, code=2)
