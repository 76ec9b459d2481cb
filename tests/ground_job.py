"""The ground's job from recordings to baselines, by its commands: `python -m tests.ground_job`.

It needs no pytest and no shell, so it checks a wheel on any system. Wildcards arrive unexpanded,
and the folder's name has a space, brackets and letters outside ASCII. With `--stored` it takes the
stored bundle instead of training one.
"""

import contextlib
import io
import json
import math
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import groundstation.cli
import onboard.cli
from tests.toy import CONFIGURATION, write_flights

STORED = Path(__file__).resolve().parent / "stored" / "format-1"


def run(line, main=groundstation.cli.main):
    print(line.encode("ascii", "replace").decode(), file=sys.stderr, flush=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*shlex.split(line), "--json"])
    assert code == 0, f"{line}: exit status {code}"
    return json.loads(printed.getvalue())


def models(train):
    Path("test").mkdir()
    write_flights(Path("test"), [10, 11], 60)
    run("inspect test/*.csv")
    bundle = "toy.bundle"
    if train:
        Path("aircraft.toml").write_text(CONFIGURATION, "utf-8")
        write_flights(Path(), range(6))
        run(f"train aircraft.toml toy-?.csv --out {(bundle := 'new.bundle')}")
        run(f"report model {bundle} test/*.csv --out model.html")
    evaluated = run(f"evaluate {bundle} test/*.csv")["components"]
    assert evaluated["beam"]["r2_max"] > 0.9
    if train:
        first, cached = (run(f"pldm {bundle} test/*.csv --cache cache") for _ in range(2))
        for name, part in first["components"].items():
            assert part["damage"] == cached["components"][name]["damage"]
            assert 0.5 < part["damage"] / evaluated[name]["damage_measured"] < 10


def records(expected, reprocess):
    run("keys make office.key")
    run("keys sign toy.bundle --key office.key")
    run("fleet init new.db toy.bundle")
    run("fleet aircraft new.db Łódź-1")
    run("fleet backup fleet.db copy.db")
    run("fleet ingest fleet.db *.download")
    run("fleet restore fleet.db copy.db")
    for _ in range(2):  # the second replaces the file
        status = run("fleet status fleet.db --csv parts.csv")
    assert math.isclose(status["parts"][0]["damage"], expected["fleet"], rel_tol=1e-9)
    if reprocess:
        assert run("fleet reprocess fleet.db --no-cache")["baselines"]
        run("report part fleet.db B1 --out part.html")


def copied_state(expected):
    status = run("status --state state", onboard.cli.main)
    assert {n: part["damage"] for n, part in status["components"].items()} == expected["damage"]
    assert run("download --state state --out again.download", onboard.cli.main)["flights"] == 2


def studies():
    # ASTM E1049-85, figure 6.
    Path("astm.csv").write_text("Kraft_ü\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n", "utf-8")
    cycles = run("rainflow astm.csv --column Kraft_ü")["cycles"]
    assert sorted(cycle[0] for cycle in cycles) == [3, 4, 4, 6, 8, 8, 9]
    assert 0 < run("strength --sigma10 0.05 --tests 6")["factor"] < 1
    run("spectrum generate usage.spectrum --method rainflow --out more.csv")
    run("crack grow corner.toml")


def main(train):
    with tempfile.TemporaryDirectory() as name:
        folder = shutil.copytree(STORED, Path(name, "Prüfstand [Ł] 2"))
        expected = json.loads((STORED / "expected.json").read_bytes())
        with contextlib.chdir(folder):
            models(train)
            records(expected, train)
            copied_state(expected)
            studies()
    print(f"the ground's job passed on {sys.platform}")


if __name__ == "__main__":
    main("--stored" not in sys.argv)
