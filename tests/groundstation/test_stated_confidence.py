"""No output states a confidence that its strength method does not give."""

import contextlib
import json
import runpy
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from groundstation.cli import main
from groundstation.fleet import Fleet
from groundstation.reports.part import part_report
from groundstation.strength import Strength
from groundstation.training import train
from tests.toy import CONFIGURATION

#: Between the simulated 57.4 % of six tests and 59.1 % of eight, in docs/strength.md.
AGARD = pytest.approx(0.583, abs=0.005)


def with_agard(text):
    return text.replace("tests = 7", 'tests = 7, method = "agard"')


@pytest.fixture(scope="module")
def trained(toy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("agard")
    (folder / "a.toml").write_text(with_agard(CONFIGURATION))
    return train(folder / "a.toml", toy.survey, folder / "b")


@pytest.mark.parametrize("method", ["exact", "wald-wolfowitz", "esdu", "agard", "bootstrap"])
@pytest.mark.parametrize(("tests", "probability", "asked"), [(7, 1e-6, 0.95), (12, 0.1, 0.99)])
def test_the_confidence_is_that_of_simulated_programmes(method, tests, probability, asked):
    strength = Strength(0.04, tests, method)
    k = -np.log10(strength.factor(probability, asked)) / 0.04
    results = np.random.default_rng(0).normal(size=(200_000, tests))
    covered = np.mean(results.mean(1) - k * results.std(1, ddof=1) < special.ndtri(probability))
    given = strength.confidence_given(probability, asked)
    assert given == pytest.approx(min(covered, asked), abs=0.003)
    assert bool(strength.confidence_cautions(probability, asked)) == (given < asked)


def test_strength(command):
    options = "--sigma10", 0.04, "--tests", 7, "--method"
    found = command("rotorlife", "strength", *options, "agard", "--all")
    assert (found["confidence"], found["confidence_asked"]) == (AGARD, 0.95)
    assert (found["confidences"]["agard"], found["confidences"]["exact"]) == (AGARD, 0.95)
    assert "on average" in command("rotorlife", "strength", *options, "bayes")["cautions"][0]


def test_train_and_pldm(toy, trained, command, capsys):
    assert any(text.startswith("beam: agard") and "gives 58." in text for text in trained.warnings)
    parts = command("rotorlife", "pldm", trained.bundle, toy.flights[0])["components"]
    assert (parts["beam"]["confidence"], parts["rod"]["confidence"]) == (AGARD, 0.95)
    assert main(["pldm", str(trained.bundle), str(toy.flights[0])]) == 0
    printed = capsys.readouterr().out
    assert "% for beam, 95.0% for rod" in printed and "WARNING beam: agard" in printed


def test_substantiate(toy, trained, command):
    found = command("rotorlife", "substantiate", trained.bundle, toy.flights[0], "--scatter", 1)
    (case,) = found["components"]["beam"]
    assert case["pldm"]["price"] > 1 and 0.58 < case["pldm"]["confidence"] < 0.85
    assert "agard" in found["warnings"][0]


def test_life(tmp_path, command):
    example = Path(__file__).parents[2] / "examples/classic-life"
    with contextlib.chdir(shutil.copytree(example, tmp_path / "a")):
        runpy.run_path("make_survey.py")
        Path("aircraft.toml").write_text(with_agard(Path("aircraft.toml").read_text()))
        options = *Path().glob("survey-*.csv"), "--no-simulation", "--report", "life.html"
        assert command("rotorlife", "life", "profile.toml", *options)["confidence"] == AGARD
        page = Path("life.html").read_text()
    assert "95.0%" not in page and "agard takes" in page


def test_fleet_results_also_where_only_the_setting_was_stored(toy, trained, tmp_path):
    fleet = Fleet.create(path := tmp_path / "fleet.db", trained.bundle)
    fleet.add_aircraft("A", hours=100)
    fleet.add_part("B1", "beam")
    fleet.install("B1", "A")
    fleet.ingest(toy.flights[:1], aircraft="A")
    fleet.reprocess()
    details = fleet.history("B1").results[0].details
    assert details["confidence"] == AGARD
    old = {k: v for k, v in details.items() if k not in ("confidence_asked", "cautions")}
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(
            "UPDATE results SET details = ?", [json.dumps(old | {"confidence": 0.95})]
        )
    assert fleet.history("B1").results[0].details == details
    page = part_report(path, "B1", tmp_path / "part.html").read_text()
    assert "1e-06 at 58." in page and "agard takes" in page
