import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.crack_studies import (
    PER_CYCLE,
    SCALE_MM,
    SHAPE,
    SIGMA,
    flaw_findings,
    front_lives,
    left_out,
)
from groundstation.cracks import grow_crack, infer_flaws, life_distribution, update_crack
from groundstation.cracks.case import read_case
from groundstation.cracks.fitted import FittedLaw, read_fitted_law
from groundstation.cracks.flaws import MasterCurve
from groundstation.cracks.fronts.predictor import load_front_model
from groundstation.cracks.fronts.shapes import on_outline, respaced
from groundstation.fleet import Fleet
from groundstation.reports import part_report
from onboard import InputError
from tests.toy import flight_table

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "cracks"
PLATE = (EXAMPLES / "plate.toml").read_text()
#: Of the plate, by the closed form.
LIFE = 881_812


def written(path, text):
    path.write_text(text)
    return path


def test_a_lognormal_constant_gives_a_lognormal_life_and_its_small_risk(tmp_path, command):
    scatter = "[scatter]\nlaw.c = { log_sigma = 0.3 }\n[detection]\nrisk = 1e-6"
    path, law = written(tmp_path / "case.toml", PLATE + scatter), stats.lognorm(0.3, scale=LIFE)
    found = command("rotorlife", "crack", "scatter", path, "--report", tmp_path / "page.html")
    for share in 0.01, 0.5, 0.95:
        assert found["cycles"][str(share)] == pytest.approx(law.ppf(share), rel=0.01)
    assert update_crack(path).next_inspection_cycles == pytest.approx(law.ppf(1e-6), rel=0.02)


def test_a_miss_and_a_measured_crack_update_the_life_as_brute_force_does(tmp_path):
    text = """
        [scatter]
        law.c = { log_sigma = 0.3 }
        crack.initial_mm = { weibull_shape = 3 }
        [detection]
        pod_50_mm = 1.5
        pod_90_mm = 2.5
        error_mm = 0.3
        risk = 1e-3
        [[inspections]]
        cycles = 2e5
        [[inspections]]
        cycles = 5e5
        length_mm = 3
    """
    found = update_crack(written(tmp_path / "case.toml", PLATE + text))
    rng, count = np.random.default_rng(0), 2_000_000
    roots = (1e-3 * rng.weibull(3, count)) ** -0.5
    speeds = 0.5e-11 * rng.lognormal(0, 0.3, count) * (100 * np.sqrt(np.pi)) ** 3
    left = (roots - 0.02**-0.5) / speeds - 5e5
    first, second = (1000 / (roots - speeds * cycles) ** 2 for cycles in (2e5, 5e5))
    pod = stats.lognorm(np.log(2.5 / 1.5) / 1.28155, scale=1.5).cdf
    weights = (left > 0) * (1 - pod(first)) * pod(second) * stats.norm.pdf(3, second, 0.3)
    expected = np.quantile(left, [1e-3, 0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    ours = [found.next_inspection_cycles, *(found.remaining_cycles[p] for p in (0.05, 0.5, 0.95))]
    assert ours == pytest.approx(expected, rel=0.05)
    assert found.convergence.converged and not found.warnings
    with pytest.raises(InputError, match="explains only"):
        update_crack(
            written(
                tmp_path / "case.toml",
                PLATE
                + text.replace("crack.i", "#")
                .replace("5e5", "3e5")
                .replace("law.c = { log_sigma = 0.3", "law.c = { log_sigma = 0.01"),
            )
        )
    with pytest.raises(InputError, match="broke before it was inspected"):
        update_crack(written(tmp_path / "case.toml", PLATE + text.replace("5e5", "5e9")))


def test_the_fleet_keeps_inspections_and_says_when_the_next_is_due(tmp_path, command):
    fleet = Fleet.create(tmp_path / "fleet.db", ROOT / "tests/stored/format-1/toy.bundle")
    fleet.add_part("L", "rod", hours=2100, damage=0)
    options = "--hours", 2000, "--crack-mm", 1.4
    fleet.add_inspection("L", 1000)
    command("rotorlife", "fleet", "inspected", fleet.path, "L", *options)
    assert fleet.status().alerts[0].startswith("L: CRACK FOUND")
    case = written(tmp_path / "lug.toml", (EXAMPLES / "lug.toml").read_text().partition("[[")[0])
    stored = command("rotorlife", "crack", "update", case, "--fleet", fleet.path, "--serial", "L")
    due = 2000 + update_crack(EXAMPLES / "lug.toml").next_inspection_hours
    assert 2000 + stored["next_inspection_hours"] == due > 2100
    assert fleet.status().parts[0].standing.inspection_due_hours == due
    assert f"due at {due:.1f} h" in part_report(fleet.path, "L", tmp_path / "part.html").read_text()
    fleet.add_part("L", "rod", hours=due + 1, damage=0, correct=True)
    assert any("INSPECT" in alert for alert in fleet.status().alerts)
    assert fleet.check() == 0


def test_a_part_s_monitored_history_grows_a_crack_as_its_measured_load_does(tmp_path):
    fleet = Fleet.create(tmp_path / "fleet.db", ROOT / "tests/stored/format-1/toy.bundle")
    fleet.add_aircraft("A")
    fleet.add_part("R", "rod")
    fleet.install("R", "A")
    flight_table(1, 60).to_csv(tmp_path / "flight.csv", index=False)
    fleet.ingest([tmp_path / "flight.csv"], "A")
    lives = [
        grow_crack(
            written(
                tmp_path / "case.toml", PLATE.partition("max_mpa")[0] + f"mpa_per_load = 1\n{load}"
            ),
            serial="R",
        ).hours
        for load in ('file = "fleet.db"', 'file = "flight.csv"\ncolumn = "force"\nrate_hz = 50')
    ]
    assert lives[0] == pytest.approx(lives[1], rel=0.2)


def test_known_laws_are_recovered_by_stress_ratio(tmp_path, command):
    rng, sizes, study = np.random.default_rng(0), np.geomspace(1e-3, 2e-2, 25), ""
    for ratio, c in (0, 1e-11), (0.5, 3e-11):
        speeds = c * rng.permutation(stats.lognorm(0.2).ppf((np.arange(20) + 0.5) / 20))
        speeds *= (100 * np.sqrt(np.pi)) ** 3 / 2
        steps = -np.diff(sizes**-0.5)[:, None] / speeds * rng.lognormal(0, 0.05, (24, 20))
        table = pd.DataFrame(np.vstack([np.zeros(20), steps.cumsum(axis=0)])).add_prefix("s")
        table.assign(length_mm=1000 * sizes).to_csv(tmp_path / f"{ratio}.csv", index=False)
        high = 100 / (1 - ratio)
        study += f'[[paths]]\nfile = "{ratio}.csv"\nmax_mpa = {high}\nmin_mpa = {high - 100}\n'
    path = written(tmp_path / "study.toml", 'geometry.model = "infinite-plate"\n' + study)
    options = "--out", tmp_path / "law", "--report", tmp_path / "page.html"
    found = command("rotorlife", "crack", "laws", path, *options)
    for fit, c in zip(found["ratios"], (1e-11, 3e-11), strict=True):
        assert (fit["c"] * 12 ** fit["m"], fit["m"]) == pytest.approx(
            (c * 12**3, 3), rel=0.02, abs=0
        )
        assert fit["sigma10"] == pytest.approx(0.2 / np.log(10), rel=0.15)
    fitted = (
        'law = { model = "fitted", file = "law" }\n[geometry]' + PLATE.partition("[geometry]")[2]
    )
    lives = life_distribution(written(tmp_path / "case.toml", fitted)).cycles
    assert [lives[0.05], lives[0.5]] == pytest.approx([LIFE * np.exp(-0.33), LIFE], rel=0.04)
    between = fitted.replace("100.0", "133.333").replace("min_mpa = 0.0", "min_mpa = 33.333")
    assert grow_crack(written(tmp_path / "case.toml", between)).cycles == pytest.approx(
        LIFE / 3**0.5, rel=0.02
    )
    further = written(tmp_path / "case.toml", fitted.replace("20.0", "40.0"))
    assert "the law is extrapolated" in grow_crack(further).warnings[0]
    first, second = read_fitted_law(tmp_path / "law").laws
    uneven = FittedLaw((first, dataclasses.replace(second, ranges=(6, 11))))
    assert (uneven.known_ranges(0), uneven.known_ranges(0.25)) == (first.ranges, (6, 11))
    table.assign(length_mm=1000 * sizes * (1 + 9 * (table.index == 3))).to_csv(
        tmp_path / "0.5.csv", index=False
    )
    assert "line 5" in command("rotorlife", "crack", "laws", path, *options, code=2)


@pytest.mark.slow
def test_a_virkler_specimen_that_is_left_out_is_predicted(public_data):
    (held, before), (still, after) = left_out("virkler", public_data, 0)
    assert held and still and before < 0.1 and after < 0.03


def test_flaws_are_told_from_growth_scatter_and_the_quick_update_meets_a_full_one(
    tmp_path, command
):
    case, findings = flaw_findings(tmp_path, 60, 0)
    options = "--out", tmp_path / "flaws", "--report", tmp_path / "page.html"
    found = command("rotorlife", "crack", "flaws", case, findings, *options)
    mean, covariance = (np.array(found["model"][key]) for key in ("mean", "covariance"))
    assert (
        np.abs(mean - np.log([SHAPE, SCALE_MM, SIGMA])) < 2.5 * covariance.diagonal() ** 0.5
    ).all()
    assert found["flaws"]["deviation_mm"] < 0.75 * found["beside"]["deviation_mm"]
    misses = f"{6 / PER_CYCLE},\n" * 2
    more = written(tmp_path / "more.csv", "cycles,length_mm\n" + misses)
    quick = infer_flaws(case, more, tmp_path / "later", update=tmp_path / "flaws").model
    for held in findings, more:
        with pytest.raises(InputError, match="already"):
            infer_flaws(case, held, update=tmp_path / "later")
    alarming = written(tmp_path / "alarming.csv", f"cycles,length_mm\n{0.1 / PER_CYCLE},20\n")
    with pytest.raises(InputError, match="fit all the findings together"):
        infer_flaws(case, alarming, update=tmp_path / "flaws")
    full = infer_flaws(case, written(findings, findings.read_text() + misses)).model
    assert quick.mean[1] < mean[1]
    assert (np.abs(quick.mean - full.mean) < 0.35 * covariance.diagonal() ** 0.5).all()
    lives = life_distribution(written(case, case.read_text() + 'scatter.flaws = "flaws"')).cycles
    assert lives[0.5] == pytest.approx(np.log(1000 / (0.885 * SCALE_MM)) / PER_CYCLE, rel=0.03)


def test_respacing_and_boundary_correction_on_a_circle():
    angles = np.linspace(0, 1, 15) ** 1.3 * np.pi / 2
    front = respaced(np.column_stack([np.cos(angles), np.sin(angles), angles])[None], 7)[0]
    even = np.linspace(0, np.pi / 2, 7)
    assert front == pytest.approx(np.column_stack([np.cos(even), np.sin(even), even]), abs=1e-3)
    square, line = (
        np.array([[0, 0], [9, 0], [9, 9], [0, 9.0]]),
        np.array([[2.9, 0.1], [2, 1], [1, 2], [-0.2, 3.2]]),
    )
    assert on_outline(line[None], square)[0, [0, -1]] == pytest.approx(np.array([[3, 0], [0, 3]]))


@pytest.mark.slow
def test_the_front_example_is_learnt_and_grows_as_without_the_surrogate(tmp_path):
    fit, own, scattered = front_lives(tmp_path, 20)
    assert not fit.warnings
    assert all(len(stage.test_error) == 4 for stage in fit.stages.values())
    assert all(stage.test_error[stage.chosen] < 0.01 for stage in fit.stages.values())
    assert (own, np.median(scattered)) == pytest.approx((1, 1), abs=0.02)
    path, model = tmp_path / "corner.toml", tmp_path / "fronts.onnx"
    handbook = path.read_text().replace('file = "fronts.onnx"', "thickness_mm = 20\nwidth_mm = 40")
    two_tips = written(tmp_path / "tips.toml", handbook.replace('"fronts"', '"corner-crack"'))
    assert grow_crack(path).cycles == pytest.approx(grow_crack(two_tips).cycles, rel=0.15)
    beyond = grow_crack(written(path, path.read_text().replace("final_mm = 7", "final_mm = 30")))
    assert "end of its geometry" in beyond.warnings[0]
    model.write_bytes(model.read_bytes().replace(b"Exp", b"Abs"))
    with pytest.raises(InputError, match="checksum"):
        load_front_model(model)


@pytest.mark.parametrize("surrogate", ["ls-svr", "polynomial", "ann"])
def test_each_surrogate_is_exported_with_the_intensities_of_a_penny_crack(
    tmp_path, command, surrogate
):
    angles, radii = np.linspace(np.pi / 2, 0, 9), np.linspace(1, 5, 40)[:, None]
    columns = radii + 0 * angles, 7 + radii * np.cos(angles), radii * np.sin(angles)
    table = pd.DataFrame(np.reshape(columns, (3, -1)).T, columns=["front", "x_mm", "y_mm"])
    table.assign(k=100 * np.sqrt(table.front / 1000 / np.pi)).to_csv(
        tmp_path / "k.csv", index=False
    )
    study = (
        'database = "k.csv"\nstress_mpa = 50\nnodes = 5\norigin_mm = [7, 0]\n'
        "outline_x_mm = [7, 20, 20, 7]\noutline_y_mm = [0, 0, 9, 9]"
    )
    options = "--surrogate", surrogate, "--out", tmp_path / "model"
    fit = command("rotorlife", "crack", "fronts", written(tmp_path / "study.toml", study), *options)
    written(tmp_path / "rates.csv", "ratio,delta_k,rate\n0.7,8,1e-8\n0.7,40,1e-6\n")
    case = """law = { model = "table", file = "rates.csv" }
        geometry = { model = "fronts", file = "model" }
        crack = { initial_mm = 2, final_mm = 4 }
        load = { max_mpa = 50, min_mpa = 0 }"""
    said = grow_crack(written(tmp_path / "case.toml", case)).warnings
    assert "too few ways" in said[0] == fit["warnings"][0] and "no data beyond R" in said[1]
    front = 3.03 * np.column_stack([np.cos(angles[::-2]), np.sin(angles[::-2])])
    found, _ = load_front_model(tmp_path / "model").solve(front[None])
    assert found == pytest.approx(2 * np.sqrt(3.03e-3 / np.pi), rel=0.003)


def test_a_crack_past_its_final_size_gets_no_plan(tmp_path):
    text = "[scatter]\nlaw.c = { log_sigma = 0.3 }\n[[inspections]]\ncycles = 5e5\nlength_mm = 25\n"
    with pytest.raises(InputError, match="no life left"):
        update_crack(written(tmp_path / "case.toml", PLATE + text))


@pytest.mark.parametrize("aspect", [0.5, 2])
def test_a_corner_flaw_of_any_size_lasts_as_long_on_the_master_curve(tmp_path, aspect):
    def case(depth):
        text = f"""law = {{ model = "paris", c = 1e-11, m = 3 }}
            geometry = {{ model = "corner-crack", width_mm = 40, thickness_mm = 20 }}
            crack = {{ initial_mm = {depth}, initial_length_mm = {aspect * depth}, final_mm = 8 }}
            load = {{ max_mpa = 100, min_mpa = 0 }}"""
        return written(tmp_path / "case.toml", text)

    curve = MasterCurve.of(read_case(case(0.2)))
    left = curve.cycles[-1] - curve.age(0.05 * curve.length_per_flaw)
    assert left == pytest.approx(grow_crack(case(0.05)).cycles, rel=0.01)
