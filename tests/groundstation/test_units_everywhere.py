"""Every command takes units by one rule, and fatigue tests are not failures by default."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from groundstation.cracks.laws import _listed_points
from groundstation.cracks.loading import read_loading
from groundstation.inspections.study import read_study
from groundstation.recordings.column import read_channel
from groundstation.recordings.reading import ChannelRule, Reading
from groundstation.recordings.table import read_table
from groundstation.spectra import vibration_factor
from groundstation.strength import Layout, read_specimens
from onboard import InputError
from onboard.shell.settings import Section

CASES = Path(__file__).parents[1] / "cases" / "text"
KGF = [300, 450, 250, 650, 350, 550, 200, 600, 300]


@pytest.fixture
def here(tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def write(text, name="f.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


pytestmark = pytest.mark.usefixtures("here")


def test_spectrum_and_rainflow_read_as_evaluate_does(command):
    def described(*words):
        return command("rotorlife", "spectrum", "describe", *words)

    write("time,gauge\ns,V\n" + "".join(f"0,{(x - 50) / 100}\n" for x in KGF) + "0,-99\n")
    rule = '[channels.load]\naliases = ["gauge"]\nscale = 100\noffset = 50\ninvalid = [-99]\n'
    write(Path("aircraft.toml").read_text() + rule, "volts.toml")
    for file, aircraft in (
        ("unit_kgf.csv", "aircraft"),
        ("unit_kN.csv", "aircraft"),
        ("f.csv", "volts"),
    ):
        found = described(file, "--aircraft", f"{aircraft}.toml")
        assert found["damage"] == pytest.approx(1.615e-4, rel=1e-3)
        words = "rainflow", file, "--column", "load", "--aircraft", f"{aircraft}.toml"
        assert max(command("rotorlife", *words)["cycles"])[0] == pytest.approx(450, rel=1e-5)
    found = described("unit_kgf.csv", "unit_kN.csv")
    assert (found["largest_range"], found["unit"]) == (pytest.approx(450, rel=1e-5), "kgf")
    assert described("unit_kgf.csv", "--unit", "N")["largest_range"] == pytest.approx(4412.9925)
    write("load\nMPa\n1\n2\n")
    assert "'MPa'" in command("rotorlife", "spectrum", "describe", "unit_kN.csv", "f.csv", code=2)


def test_a_spectrum_model_keeps_its_unit(command):
    command("rotorlife", "spectrum", "fit", "unit_kN.csv", "--out", "m")
    found = command("rotorlife", "spectrum", "update", "m", "unit_kgf.csv")
    assert found["agreement"]["damage_ratio"] < 2
    words = "spectrum", "extrapolate", "m", "--times", 2, "--aircraft", "aircraft.toml"
    assert "is in 'kN'" in command("rotorlife", *words, code=2)


@pytest.mark.parametrize(
    ("name", "rule", "expected"),
    [
        ("Force_kN", {"unit": "N"}, 2000),
        ("stress_mpa", {"unit": "kPa"}, 2000),
        ("Force kN", {"unit": "N"}, 2000),
        ("force_n", {"unit": "kN"}, 0.002),
        ("mast_moment_nm", {"unit": "N m"}, 2),
        ("torque_kN_m", {"unit": "N m"}, 2000),
        ("climb_ft_min", {"unit": "m/s"}, 0.01016),
        ("Force_kN", {"unit": "N", "scale": 1000}, 2000),
        ("Force_kN", {"unit": "N", "from_unit": "N"}, 2),
        ("gauge_mV", {"unit": "N", "scale": 7}, 14),
        ("vel_n", {"unit": "m/s"}, 2),
        ("load_min", {"unit": "N"}, 2),
        ("rotor_rpm", {"unit": "%"}, 2),
        ("rod_strain", {"unit": "microstrain"}, 2),
        ("gauge_n", {"unit": "kN"}, "may be in 'n'"),
        ("gauge_mV", {"unit": "N"}, "cannot be converted"),
        ("Force_kN", {"unit": "N", "scale": 1.02}, "after scale"),
    ],
)
def test_a_unit_at_the_end_of_a_name(name, rule, expected):
    arguments = write(f"{name}\n2\n"), [name], Reading({name: ChannelRule(**rule)})
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_channel(*arguments)
    else:
        assert_allclose(read_channel(*arguments).values, [expected])


def test_findings_in_inches():
    assert read_study(Path("findings/study.toml")).findings["A"].corrosion_mm == pytest.approx(
        0.889
    )
    write("part,hours,corrosion_mm,crack\n-,cycles,mm,-\nA,1,0,no\n", "findings/findings.csv")
    with pytest.raises(InputError, match="'hours' is in 'cycles'"):
        read_study(Path("findings/study.toml"))


def test_crack_loads_and_growth_rates():
    def highest(unit, **keys):
        section = Section({"file": "unit_kgf.csv", **keys}, "case")
        return read_loading(section, unit, Path(), None, 0).block[:, 0].max()

    assert highest("kn") == pytest.approx(650 * 9.80665e-3)
    assert highest("mpa", mpa_per_load=10, load_unit="kN") == pytest.approx(65 * 0.980665)
    with pytest.raises(InputError, match="the loads are in kgf"):
        highest("kn", kn_per_load=1)
    path = write("ratio,delta_k,rate\n-,ksi sqrt(in),in/cycle\n0,10,1e-6\n")
    assert_allclose(_listed_points(path), [[0, 10.988, 2.54e-8]], rtol=1e-4)


def test_vibration_records_in_two_units():
    study = """rate_hz = 10
sn = { model = "basquin", ultimate = 4500, knee_amplitude = 40, knee_cycles = 1e6, slope = 4 }
phases.a = { files = ["unit_kN.csv"], seconds = 1 }
phases.b = { files = ["unit_kgf.csv"], seconds = 1 }
"""
    with pytest.raises(InputError, match=r"load_unit.*unit_kN.csv is in kN"):
        vibration_factor(write(study, "v.toml"))
    mixed = vibration_factor(write('load_unit = "kgf"\n' + study, "v.toml"))
    plain = vibration_factor(write(study.replace("unit_kN", "unit_kgf"), "v.toml"))
    assert mixed.basic_damage_per_flight == pytest.approx(plain.basic_damage_per_flight, rel=1e-3)


def test_units_of_fatigue_tests():
    for head in (
        "load_kN,life\n,kilocycles",
        "kN,kilocycles",
        "load [kN],life\n-,kilocycles",
        "load,cycles\nkN,thousands",
    ):
        tests = read_specimens(write(f"{head}\n2,31\n1,452\n"), unit="N")
        assert_allclose([tests.amplitudes, tests.cycles], [[2000, 1000], [31e3, 452e3]])


def test_tests_that_stop_at_a_round_number_ran_out(command):
    options = "--model", "basquin", "--ultimate", 1200
    found = command("rotorlife", "strength", "runouts_unmarked.csv", *options)
    assert (found["run_outs"], found["layout"]["run_out_cycles"]) == (4, 1e7)
    assert [found["sn"]["slope"], found["factor"]] == pytest.approx([13.16, 0.628], rel=1e-3)


def test_a_life_that_was_exceeded_is_a_run_out():
    tests = read_specimens(series([">2345000", "3456000+", 2_000_000]))
    assert tests.cycles[~tests.failed].tolist() == [2_345_000, 3_456_000]
    with pytest.raises(InputError, match=r"line 2.*run-out's, but 'outcome' says failed"):
        read_specimens(write("stress,cycles,outcome\n200,>1e7,failed\n300,1e5,failed\n"))


@pytest.mark.parametrize(
    ("head", "mm"),
    [
        ("Length Mm,x", 2),
        ("length [mm],x", 2),
        ("Length (in),x", 50.8),
        ("length_in,x", 50.8),
        ("length,x\nin,-", 50.8),
        ("length_mm,length (in)", 2),
        ("length,x", "no column 'length_mm'"),
        ("length (left),x", "no column 'length_mm'"),
        ("length (kg),x", "cannot be converted"),
        ("length (in),length (m)", "columns 1 and 2"),
    ],
)
def test_a_fixed_column_may_be_named_in_words_and_in_another_unit(head, mm):
    path = write(f"{head}\n2,3\n")
    if isinstance(mm, str):
        with pytest.raises(InputError, match=mm):
            read_table(path, ["length_mm"]).numbers("length_mm", "mm")
    else:
        assert read_table(path, ["length_mm"]).numbers("length_mm", "mm") == pytest.approx([mm])


def series(lives, marks=""):
    lives = [52_300, 141_000, 517_000, 903_000, *lives]
    cells = marks.split(",") if marks else ["a"] * len(lives)
    rows = (f"{400 - 20 * k},{n},{c}\n" for k, (n, c) in enumerate(zip(lives, cells, strict=True)))
    return write("stress,cycles,Befund\n" + "".join(rows))


@pytest.mark.parametrize(
    ("lives", "marks", "run_outs"),
    [
        ([10_000_012, 10_000_450], "", 2),
        ([2_000_000, 2_000_000], "0,0,0,0,1,1", 2),
        ([2_345_000, 3_456_000], "broken,broken,broken,broken,run-out,broken", 1),
        ([2_345_000, 3_456_000], "A,B,A,B,B,A", 0),
        ([2_345_000, 10_000_000], "", "line 7.*10,000,000 cycles may be a run-out"),
        ([2_500_000, 2_500_000], "", "may be a run-out"),
        ([2e6, 2e6, 1e7, 1e7], "", "line 6.*may be a run-out"),
        ([2_345_000, 3_456_000], "0,0,0,1,0,1", "'Befund' may mark run-outs"),
        ([2_345_000, 3_456_000], ",,,,,*", "'Befund' may mark run-outs"),
        ([2_345_000, 3_456_000], "B,B,B,B,DL,DL", "'Befund' may mark run-outs"),
    ],
)
def test_run_outs_are_recognised_or_asked_for(lives, marks, run_outs):
    path = series(lives, marks)
    if isinstance(run_outs, str):
        with pytest.raises(InputError, match=run_outs):
            read_specimens(path)
    else:
        assert np.sum(~read_specimens(path).failed) == run_outs
    assert read_specimens(path, Layout(run_out_cycles=1e9)).failed.all()
