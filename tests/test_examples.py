import csv
import glob
import itertools
import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_notebook_gets_the_same_damage_both_ways(capsys):
    runpy.run_path(EXAMPLES / "notebook.py")
    at_once, in_pieces = capsys.readouterr().out.splitlines()
    assert at_once == in_pieces


@pytest.mark.slow
def test_the_tutorial_runs_as_it_is_written(tmp_path, monkeypatch):
    from groundstation.cli import main

    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "tutorial" / "make_files.py")
    page = (EXAMPLES.parent / "docs" / "tutorial.md").read_text()
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if language == "toml":
            assert block == (EXAMPLES / "tutorial" / "aircraft.toml").read_text()
            Path("aircraft.toml").write_text(block)
        for line in block.splitlines() if language == "sh" else ():
            words = [sorted(glob.glob(word)) or [word] for word in line.split()[1:]]
            assert main(list(itertools.chain(*words))) == 0, line
    (link,) = csv.DictReader(Path("parts.csv").read_text("utf-8-sig").splitlines())
    assert (float(link["hours"]), float(link["hours_missing"])) == pytest.approx((300.6, 0.5))
    assert 0.3005 < float(link["damage"]) < 0.3006
    assert "L-001" in Path("L-001.html").read_text()


def test_every_hazard_names_tests_that_exist():
    root = Path(__file__).parents[1]
    names = re.findall(
        r"def (test_\w+)", "".join(p.read_text() for p in root.glob("tests/**/*.py"))
    )
    rows = [line.split("|") for line in (root / "docs/hazards.md").read_text().splitlines()]
    wanted = [words for row in rows if len(row) > 4 for words in re.findall(r"`(\w+)`", row[3])]
    assert len(wanted) > 20
    assert [words for words in wanted if not any(words in name for name in names)] == []
