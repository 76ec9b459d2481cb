"""Fills the current folder with the made-up files that the examples of the API reference use."""

import runpy
import shutil
from contextlib import chdir
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.training import train

EXAMPLES = Path(__file__).resolve().parent

if any(Path().iterdir()):
    raise SystemExit("run this in an empty folder")
for subject in "classic-life", "corrosion-findings", "cracks", "strength", "vibration":
    with chdir(shutil.copytree(EXAMPLES / subject, subject)):
        for script in sorted(Path().glob("make_*.py")):
            runpy.run_path(str(script), run_name="__main__")
runpy.run_path(str(EXAMPLES / "tutorial" / "make_files.py"))
shutil.copy(EXAMPLES / "tutorial" / "aircraft.toml", ".")
train("aircraft.toml", sorted(Path("survey").iterdir()), "model.bundle")
fleet = Fleet.create("fleet.db", "model.bundle")
fleet.add_aircraft("D-HXYZ", hours=1200)
fleet.add_part("L-001", "link", hours=300)
fleet.install("L-001", "D-HXYZ")
fleet.ingest(sorted(Path("service").iterdir()), "D-HXYZ")
