"""What users stored with any release still opens whole."""

import json
import runpy
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from groundstation.aircraft.life_file import read_lives
from groundstation.cracks import life_distribution
from groundstation.fleet import Fleet
from groundstation.models.trained import load_model
from groundstation.pldm import pldm
from groundstation.regimes.judging import judge_regimes
from groundstation.spectra import SpectrumModel
from kernels import rainflow
from onboard import Monitor, read_status
from onboard.download import read_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import take_baseline

SAMPLES = sorted(Path(__file__).with_name("stored").glob("format-*"))


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "sample"))


def test_there_is_a_sample():
    assert SAMPLES


def test_the_ledger_opens_and_goes_on(sample):
    expected = json.loads((sample / "expected.json").read_text())
    with open_ledger(sample / "state"):
        pass
    status = read_status(sample / "state")
    assert (status.hours, status.faults) == (expected["hours"], {})
    assert {name: part.damage for name, part in status.components.items()} == expected["damage"]


def test_the_bundle_gives_the_stored_damage_for_the_download(sample):
    expected = json.loads((sample / "expected.json").read_text())["damage"]
    monitor = Monitor(load_model(sample / "toy.bundle").bundle)
    for flight in read_download(sample / "toy.download").flights():
        monitor.feed(flight.samples)
        monitor.end_flight()
    assert {n: d.total for n, d in monitor.damage.items()} == pytest.approx(expected, rel=1e-9)


def test_pldm_gives_what_the_stored_release_gave(sample):
    reprocessed = pldm(
        sample / "toy.bundle", [sample / "toy.download"], calibration=sample / "toy.calibration"
    ).components
    with closing(sqlite3.connect(sample / "fleet.db")) as records:
        ((stored,),) = records.execute("SELECT damage FROM results")
    beam = reprocessed["beam"]
    assert abs(beam.damage - stored) < 0.02 * stored + 3 * beam.monte_carlo_error
    # The rod has no stored result, but its margin was calibrated to stand just above PLDM.
    onboard = json.loads((sample / "expected.json").read_text())["damage"]["rod"]
    assert 0.85 < reprocessed["rod"].damage / onboard < 1.05


def test_the_fleet_file_is_whole_and_its_baseline_is_taken(sample):
    expected, fleet = (
        json.loads((sample / "expected.json").read_text())["fleet"],
        Fleet(sample / "fleet.db"),
    )
    assert fleet.check() == 2
    assert [result.known for result in fleet.ingest([sample / "toy.download"])] == [2]
    assert fleet.status().parts[0].damage == expected
    assert len(fleet.history("B1").results) == len(fleet.history("B1").inspections) == 1
    with open_ledger(sample / "state") as ledger:
        take_baseline(ledger, sample / "A.baseline")
    assert read_status(sample / "state").components["beam"].damage == pytest.approx(expected)


def test_the_files_of_the_studies_give_what_they_gave(sample):
    for name, cycles in json.loads((sample / "expected.json").read_text())["cracks"].items():
        assert life_distribution(sample / name, 20).cycles[0.5] == pytest.approx(cycles, rel=1e-3)
    life = read_lives(sample / "design.life")["link"]
    assert life.design_damage_per_hour == pytest.approx(1.2106e-4, rel=1e-3)
    assert life.cap_hours > 1 / life.design_damage_per_hour
    generated = SpectrumModel.load(sample / "usage.spectrum").generate("rainflow")
    assert sorted(rainflow(generated)[:, 0].round()) == [3, 4, 4, 6, 8, 8, 9]


def test_a_bundle_of_format_1_says_what_it_lacks(sample, request):
    warned = pldm(sample / "toy.bundle", sample / "toy.download").warnings
    old = request.node.callspec.id == "format-1"
    assert any("train it again" in warning for warning in warned) == old


@pytest.mark.parametrize("folder", SAMPLES[1:], ids=lambda path: path.name)
def test_the_regime_file_recognises_its_survey(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = Path(__file__).parents[1] / "examples" / "classic-life"
    runpy.run_path(example / "make_survey.py")
    Path("later.csv").write_text(Path("survey-1.csv").read_text() + "\n")
    found = judge_regimes(folder / "usage.regimes", example / "aircraft.toml", ["later.csv"])
    assert found.accuracy > 0.9
