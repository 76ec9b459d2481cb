"""The sign of a load is a convention where the curve is `symmetric`."""

import contextlib
import dataclasses
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from groundstation.aircraft.configuration import read_aircraft
from groundstation.aircraft.life_file import read_lives
from groundstation.life import service_life
from groundstation.training import train
from kernels import DamageLaw, DamageSum, RainflowCounter
from kernels.curves import MEAN_STRESS_RULES
from kernels.ground.row_damage import row_damage
from onboard import InputError, load_bundle
from onboard.baseline import curve_id
from onboard.manifest import read_curve
from onboard.shell.settings import Section
from tests.toy import CONFIGURATION, flight_table

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/format-1"
BASQUIN = {"model": "basquin", "knee_amplitude": 100, "knee_cycles": 1e6, "slope": 5}
WEIBULL = {"model": "weibull", "endurance": 60, "alpha": 4.5, "beta": 2.6}
TABLE = {"model": "table", "amplitudes": [80, 200], "cycles": [1e7, 1e4]}


def curve(shape=BASQUIN, **keys):
    return read_curve(Section(shape | {"ultimate": 1000} | keys, "sn"))


def example(folder, sign=1, key=""):
    shutil.copytree(ROOT / "examples/classic-life", folder)
    with contextlib.chdir(folder):
        runpy.run_path("make_survey.py")
    flights, aircraft = sorted(folder.glob("survey-*.csv")), folder / "aircraft.toml"
    for path in flights:
        table = pd.read_csv(path)
        table.assign(link_force=sign * table.link_force).to_csv(path, index=False)
    aircraft.write_text(aircraft.read_text().replace("slope = 6", f"slope = 6{key}"))
    return service_life(folder / "profile.toml", flights, folder / "design.life", simulation=False)


def test_a_negative_mean_counts_as_tension_by_goodman():
    assert DamageLaw(curve()).damage(400, -250) == pytest.approx(2**5 / 1e6)
    found = DamageLaw(curve(symmetric=True)).damage(400, -250)
    assert found == pytest.approx((2 / 0.75) ** 5 / 1e6)


@pytest.mark.parametrize("shape", [BASQUIN, WEIBULL, TABLE], ids=lambda shape: shape["model"])
@pytest.mark.parametrize("rule", MEAN_STRESS_RULES)
@pytest.mark.parametrize("ratio", [-1, 0.1])
def test_a_negated_load_does_the_damage_of_the_tensile_one(shape, rule, ratio):
    keys = {"mean_stress": rule, "yield_strength": 900, "stress_ratio": ratio}
    load = np.random.default_rng(0).uniform(0, 500, 300)
    expected = row_damage(DamageLaw(curve(shape, **keys)), load[None], np.ones(1), repeating=False)[
        0
    ]
    law = DamageLaw(curve(shape, symmetric=True, **keys))
    assert expected > 0
    assert row_damage(law, np.array([load, -load]), np.ones(2), repeating=False) == pytest.approx(
        expected
    )
    sums = [DamageSum(DamageLaw(curve(shape, **keys))), DamageSum(law)]
    RainflowCounter(sums[0]).feed(load)
    RainflowCounter(sums[1]).feed(-load)
    assert sums[1].damage == pytest.approx(sums[0].damage)


def test_it_contradicts_compression_credit():
    with pytest.raises(InputError, match="contradicts compression_credit"):
        curve(symmetric=True, compression_credit=True)


def test_only_true_makes_another_curve(tmp_path):
    beam = load_bundle(STORED / "toy.bundle").manifest.components[0]
    absent, false, true = (
        curve_id(dataclasses.replace(beam, curve=curve(**keys)))
        for keys in ({}, {"symmetric": False}, {"symmetric": True})
    )
    assert absent == false != true
    life = read_lives(STORED / "design.life")["link"]
    example(tmp_path / "a", key=", symmetric = false")
    (link,) = read_aircraft(tmp_path / "a/aircraft.toml").components
    assert read_lives(tmp_path / "a/design.life")["link"].curve == life.curve
    assert life.holds_for(link.curve, link.strength_factor)
    assert not life.holds_for(dataclasses.replace(link.curve, symmetric=True), link.strength_factor)


def test_life_warns_until_the_key_is_given_and_then_ignores_the_sign(tmp_path):
    true, false = ", symmetric = true", ", symmetric = false"
    cases = [(1, ""), (-1, ""), (-1, false), (1, true), (-1, true)]
    lives = [example(tmp_path / str(i), *case) for i, case in enumerate(cases)]
    assert ["mostly negative" in str(life.warnings) for life in lives] == [0, 1, 0, 0, 0]
    rates = [life.components["link"].design_damage_per_hour for life in lives]
    assert rates[1] == rates[2] < 0.5 * rates[0]
    assert rates[4] == pytest.approx(rates[3], rel=1e-12)


def test_a_fitted_curve_keeps_the_key(tmp_path):
    path = shutil.copytree(ROOT / "examples/strength", tmp_path / "a") / "aircraft.toml"
    path.write_text(path.read_text().replace('"weibull"', '"weibull"\nsymmetric = true'))
    assert read_aircraft(path).components[0].curve.symmetric


def test_train_warns_and_the_bundle_keeps_the_key(toy, tmp_path, command):
    paths = [tmp_path / f"{seed}.csv" for seed in range(6)]
    for seed, path in enumerate(paths):
        table = flight_table(seed).round(6)
        table.assign(bending=-table.bending, force=-table.force).to_csv(path, index=False)
    (tmp_path / "a.toml").write_text(CONFIGURATION.replace("2.6", "2.6, symmetric = true"))
    trained = train(tmp_path / "a.toml", paths, tmp_path / "b")
    assert [text[:4] for text in trained.warnings if "mostly negative" in text] == ["rod:"]
    assert "mostly negative" not in str(toy.training.warnings)
    assert trained.components["beam"].damage_measured == pytest.approx(
        toy.training.components["beam"].damage_measured
    )
    assert [c.curve.symmetric for c in load_bundle(tmp_path / "b").manifest.components] == [
        True,
        None,
    ]
    negated, tensile = (
        command("rotorlife", "pldm", bundle, flight)["components"]["beam"]["damage"]
        for bundle, flight in ((tmp_path / "b", paths[0]), (toy.path, toy.survey[0]))
    )
    assert negated == pytest.approx(tensile, rel=0.25)
