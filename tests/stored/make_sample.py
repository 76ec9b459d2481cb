"""Writes the stored sample of a new format version: `python -m tests.stored.make_sample FOLDER`.

The samples of released versions are never written again.
"""

import contextlib
import json
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.crack_studies import flaw_findings
from groundstation.cracks import fit_fronts, fit_growth_law, infer_flaws, life_distribution
from groundstation.fleet import Fleet
from groundstation.life import service_life, train_regimes
from groundstation.models import calibrate
from groundstation.spectra import LoadHistory, SpectrumModel
from groundstation.training import train
from hil import replay
from onboard.download import write_download
from tests.toy import CONFIGURATION, write_flights

EXAMPLES = Path(__file__).parents[2] / "examples"


def write_studies(out):
    """A life file, a regime file, a spectrum model, and the three files of the crack commands."""
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        for example, script in ("classic-life", "make_survey.py"), ("cracks", "make_fronts.py"):
            shutil.copytree(EXAMPLES / example, ".", dirs_exist_ok=True)
            runpy.run_path(script, run_name="__main__")
        service_life("profile.toml", sorted(Path().glob("survey-*.csv")), out / "design.life")
        train_regimes("profile.toml", sorted(Path().glob("survey-*.csv")), out / "usage.regimes")
        SpectrumModel.fit(LoadHistory.of([-2, 1, -3, 5, -1, 3, -4, 4, -2])).save(
            out / "usage.spectrum"
        )
        fronts = pd.read_csv("fronts.csv")
        fronts[fronts.front < 60].to_csv("fronts.csv", index=False)
        fit_fronts("fronts.toml", out / "fronts.onnx", surrogate="ann")
        Path("paths.csv").write_text(
            "length_mm,a,b\n1,0,0\n2,3e5,3.4e5\n5,6e5,6.6e5\n20,8.5e5,9e5\n"
        )
        Path("paths.toml").write_text(
            'geometry.model = "infinite-plate"\n'
            'paths = [{ file = "paths.csv", max_mpa = 100, min_mpa = 0 }]'
        )
        fit_growth_law("paths.toml", out / "growth.law")
        infer_flaws(*flaw_findings(Path(), 8, 0), out / "joint.flaws")
    plate = (EXAMPLES / "cracks" / "plate.toml").read_text()
    fitted = (
        '[law]\nmodel = "fitted"\nfile = "growth.law"\n[geometry]'
        + plate.partition("[geometry]")[2]
    )
    (out / "fitted.toml").write_text(fitted + '[scatter]\nflaws = "joint.flaws"\n')
    shutil.copy(EXAMPLES / "cracks" / "corner.toml", out)
    return {
        name: life_distribution(out / name, 20).cycles[0.5]
        for name in ("fitted.toml", "corner.toml")
    }


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    out.mkdir()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "aircraft.toml").write_text(CONFIGURATION.replace("hidden = 12", "hidden = 6"))
        train(folder / "aircraft.toml", write_flights(folder, range(3)), out / "toy.bundle")
        status = replay(out / "toy.bundle", write_flights(folder, [10, 11], 20), out / "state")
        calibrate(out / "toy.bundle", write_flights(folder, [12], 60), out / "toy.calibration")
    write_download(out / "state", out / "toy.download")
    fleet = Fleet.create(out / "fleet.db", out / "toy.bundle")
    fleet.add_aircraft("A", 100)
    fleet.add_part("B1", "beam", hours=5)
    fleet.install("B1", "A")
    fleet.ingest([out / "toy.download"], "A")
    fleet.log_hours("A", 101)
    fleet.add_inspection("B1", 4)
    fleet.add_calibration("A", out / "toy.calibration", after_flight=1)
    fleet.reprocess()
    fleet.write_baselines(out)
    damage = {name: part.damage for name, part in status.components.items()}
    expected = {"hours": status.hours, "damage": damage, "fleet": fleet.status().parts[0].damage}
    (out / "expected.json").write_text(json.dumps(expected | {"cracks": write_studies(out)}))
