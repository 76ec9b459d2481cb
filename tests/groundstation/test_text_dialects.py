"""Text as recorders, laboratories and spreadsheets write it."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from groundstation.recordings import read_column, read_flight
from groundstation.recordings.angles import wrapping_period
from groundstation.recordings.channels import read_channels
from groundstation.recordings.columns import Channel
from groundstation.recordings.inspection import inspect_file
from onboard import InputError
from onboard.signals import Signals

CASES = Path(__file__).parents[1] / "cases" / "text"
ASTM = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0])
TENTHS = np.arange(9) / 10


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "f").write_text(text, encoding="utf-8")
        return tmp_path / "f"

    return write


def case(name):
    return (CASES / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "column", "largest", "missing", "unit"),
    [
        ("g3x_blank_short_names.csv", "NormAc", 0.9, 0, "G"),
        ("ntsb_star.csv", "Nz", 0.9, 1, "g"),
        ("catman.asc", "load", 9, 0, "kN"),
        ("labview.lvm", "load", 9, 0, "kN"),
        ("spaces.out", "load", 9, 0, "kN"),
    ],
)
def test_the_history_of_astm_e1049(command, name, column, largest, missing, unit):
    found = command("rotorlife", "rainflow", CASES / name, "--column", column)
    cycles = np.array(found["cycles"])
    assert (cycles[:, 2].sum(), cycles[:, 0].max()) == (4, pytest.approx(largest))
    assert (found["gap_samples"], found["unit"]) == (missing, unit)


@pytest.mark.parametrize("name", ["catman.asc", "labview.lvm"])
def test_laboratory_text_is_a_flight(name):
    flight = read_flight(CASES / name, Signals(10, ("speed",)), "time", ["load"])
    assert_array_equal(flight.parameters[:, 0], np.arange(60, 69))
    assert_allclose(flight.loads["load"].time_s, TENTHS)


def test_a_note_above_a_board_s_names(write):
    path = write(case("ntsb_star.csv").replace("DATA\n", "DATA\nPreliminary,,\n\n"))
    assert_array_equal(read_column(path, "Gear"), np.zeros(10))


def test_garmin_logs_have_one_load_factor(write, command, tmp_path):
    g3x = read_channels(CASES / "g3x_blank_short_names.csv").channels
    assert (g3x["IAS"].unit, list(g3x["Door"].values)) == ("kt", [0] * 9)
    assert_allclose(g3x["LoadFactor"].values, 1 + ASTM / 10)
    heads = {
        0: "#airframe_info, a\n#yyy-mm-dd, hh:mm:ss, G\n Lcl Date, Lcl Time, NormAc\n",
        1: '#info,log_version="1.00"\nUTC Date (yyyy-mm-dd),UTC Time (hh:mm:ss),Normal Acceleration'
        " (G)\nUTC Date,UTC Time,\n,,1.0\n",
    }
    for rest, head in heads.items():
        rows = "".join(f"2024-05-01,10:00:0{k},{rest + x / 10}\n" for k, x in enumerate(ASTM))
        factor = read_channels(write(head + rows)).channels["LoadFactor"]
        assert_allclose([factor.time_s, factor.values], [range(9), 1 + ASTM / 10])
    command("rotorlife", "init", CASES / "g3x_blank_short_names.csv", "--out", tmp_path / "a")
    assert tomllib.loads((tmp_path / "a").read_text())["signals"]["parameters"] == ["LoadFactor"]


def test_catman_channels_keep_their_own_rates(write):
    head = "HBM_CATMAN_DATAFILE_40\n\nCHANNELS: 4\nSEPARATOR: 59\nMAXLINES: 9\n\n"
    head += "Zeit 1;slow;Zeit 2;load\ns;m;s;kN\ndt =10 ms;dt =10 ms;dt =5 ms;dt =5 ms\n0;0;0;0\n\n"
    rows = [
        f"{f'{k / 100:.2f};{k}' if k < 5 else ';'};{k / 200:.2f};{x + 0.125:.3f};\n"
        for k, x in enumerate(ASTM)
    ]
    channels = read_channels(write(head + "".join(rows).replace(".", ","))).channels
    assert_allclose([channels["load"].time_s, channels["load"].values], [TENTHS / 20, ASTM + 0.125])
    assert_allclose([channels["slow"].time_s, channels["slow"].values], [TENTHS[:5] / 10, range(5)])


def test_labview_segments_without_a_column_of_times(write):
    def segment(second, values, unit="kN"):
        return (
            f"\nChannels\t1\nDate\t2024/05/01\nTime\t10:00:0{second},5\nY_Unit_Label\t{unit}\n"
            "X0\t0,0E+0\nDelta_X\t0,100\n***End_of_Header***\nX_Value\tload\tComment\n"
        ) + "".join(f"\t{x:.0f},000\ta note\n" for x in values)

    head = "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\tNo\n***End_of_Header***\n"
    head += "***Start_Special***\n1\t2\n***End_Special***\n" + segment(0, ASTM[:5])
    load = read_channels(write(head + segment(2, ASTM[5:]))).channels["load"]
    assert_allclose([load.time_s, load.values], [[0, 0.1, 0.2, 0.3, 0.4, 2, 2.1, 2.2, 2.3], ASTM])
    with pytest.raises(InputError, match="the unit of 'load' changes"):
        read_channels(write(head + segment(2, ASTM[5:], "N")))


@pytest.mark.parametrize(("name", "line"), [("labview.lvm", 20), ("catman.asc", 18)])
def test_a_faulty_sample_is_placed(write, name, line):
    text = case(name).replace("\t5.0", "\toops").replace("\t5,00", "\toops")
    with pytest.raises(InputError, match=f"line {line}, column 'load': 'oops'"):
        read_column(write(text), "load")


def test_the_public_labview_file(public_data):
    path = public_data / "recorders" / "multi_time_column.lvm"
    reference, channels = np.loadtxt(path, skiprows=23), read_channels(path).channels
    found = [column for c in channels.values() for column in (c.time_s, c.values)]
    assert_array_equal(found, reference.T)
    assert {n: c.unit for n, c in channels.items()} == {"Voltage": "Volts", "Acceleration": "g"}


SPACED = {
    "savetxt": ("# time load\n", "{t:.3e} {x:.3e}\n"),
    "octave": ("% time load\n", " {t} {x}\n"),
    "quoted": ('"time" "load" "the phase"\n', '{t} {x} "level flight"\n'),
    "title": ("Run 12 of the rig, 3 May\n\ntime  load\n", "{t}  {x}\n"),
    "ruled": ("time  load\n----  ----\n", "{t}  {x}\n"),
    "phrases": ("time   air speed   load\n", "{t}   60   {x}\n"),
    "dates": ("time load\n", "2024-05-01 10:00:0{t} {x}\n"),
    "words": ("part time load\n", "A {t} {x}\n"),
}


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("how", SPACED)
def test_spaces_between_cells(write, how, mark):
    head, row = SPACED[how]
    rows = "".join(row.format(t=t, x=x) for t, x in zip(TENTHS, ASTM, strict=True))
    load = read_channels(write(head + rows.replace(".", mark))).channels["load"]
    assert_allclose([load.time_s, load.values], [TENTHS, ASTM])


def test_spaces_that_part_no_cells(write):
    assert list(read_column(write("rod load\n1 200\n2 300\n"), "rod load")) == [1200, 2300]
    assert list(read_column(write("time, load\n0, 1\n1, 2\n"), "load")) == [1, 2]
    assert list(read_column(write("Time (s) F (kN)\n0 1\n1 2\n"), "F (kN)")) == [1, 2]
    with pytest.raises(InputError, match="line 3: 2 cells"):
        read_column(write("t a load\n0 1 2\n1 3\n2 4 5\n"), "load")


@pytest.mark.parametrize(
    "title", ["Rig test,Survey A,March", "Load,Rig A,Second run", "Kite,Delft,Tuesday\n"]
)
def test_a_title_as_wide_as_the_table(write, title):
    path = write(f"{title}\nzeit,speed,load\n" + "".join(f"0,60,{x}\n" for x in ASTM))
    assert_array_equal(read_column(path, "load"), ASTM)
    assert list(read_channels(path).channels) == ["zeit", "speed", "load"]


COUNT = np.arange(300)
CLOCKS = {
    "whole seconds": (COUNT + 4) // 10,
    "whole seconds of the day": [f"10:00:{k // 10:02}" for k in COUNT],
    "minutes past the hour": [
        f"{(k + 35900) // 600 % 60:02}:{(k + 500) % 600 / 10:04.1f}" for k in COUNT
    ],
    "stopwatch": [f"{(k + 35900) // 600}:{(k + 500) % 600 / 10:04.1f}" for k in COUNT],
    "short serial days": [f"{45413.4 + k / 864_000:.6f}" for k in COUNT],
    "serial days": [f"{45413.9999 + k / 864_000:.10f}" for k in COUNT],
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_all_commands_see_ten_hertz(write, command, tmp_path, clock):
    table = pd.DataFrame({"time": CLOCKS[clock], "speed": np.sin(COUNT), "gear": 1})
    report = inspect_file(path := write(table.to_csv(index=False)), None, None, None)
    assert report.duration_s == pytest.approx(29.9)
    for channel in report.channels.values():
        assert (channel.rate_hz, channel.missing_share) == (pytest.approx(10), 0)
    command("rotorlife", "init", path, "--out", tmp_path / "a")
    assert tomllib.loads((tmp_path / "a").read_text())["signals"]["rate_hz"] == 10
    flight = read_flight(path, Signals(10, ("speed",)), "time")
    assert_array_equal(flight.parameters[:, 0], np.sin(COUNT))


def test_seconds_of_the_day_are_no_serial_days(write):
    path = write(pd.DataFrame({"time": 45413 + COUNT / 1000, "x": COUNT}).to_csv(index=False))
    assert inspect_file(path, None, None, None).duration_s == pytest.approx(0.299)


def test_a_heartbeat_with_extra_samples_is_whole(write):
    path, signals = CASES / "heartbeat.csv", Signals(10, ("speed", "on_ground"))
    grid = read_flight(path, signals, "time").parameters[:, 1]
    assert_array_equal(np.delete(grid, 101), [1] * 101 + [0] * 116)
    report = inspect_file(path, None, None, None).channels["on_ground"]
    assert (report.missing_share, report.rate_hz) == (0, pytest.approx(1))
    assert_array_equal(read_column(path, "on_ground"), [1] * 11 + [0] * 14)
    lost = write(case("heartbeat.csv").replace("\n5.0,51,1", "\n5.0,51,"))
    gap = np.isnan(read_flight(lost, signals, "time").parameters[:, 1])
    assert_array_equal(np.flatnonzero(gap), range(41, 60))
    assert inspect_file(lost, None, None, None).channels["on_ground"].gaps.count == 1


def test_inspect_and_the_grid_agree_on_uneven_channels(write):
    rng = np.random.default_rng(0)
    for steps in rng.integers(3, 12, 60), rng.choice([1, 2, 10, 10], 60):
        rows = np.arange(steps.sum() + 1)
        slow = np.where(np.isin(rows, np.r_[0, steps.cumsum()]), rows, np.nan)
        path = write(pd.DataFrame({"time": rows / 10, "x": rows, "y": slow}).to_csv(index=False))
        grid = read_flight(path, Signals(10, ("x", "y")), "time").parameters[:, 1]
        shown = inspect_file(path, None, None, None).channels["y"].missing_share
        assert np.isnan(grid).mean() == pytest.approx(shown, abs=0.1)


TURNING = 70.0 * COUNT % 360


@pytest.mark.parametrize(
    ("name", "unit", "values", "period"),
    [
        ("a", "", TURNING, 360),
        ("a", "", np.radians(TURNING - 180), 2 * np.pi),
        ("a", "deg", np.r_[3.0 * COUNT % 360, 20, 230], 360),
        ("HDG", "deg", 40 + COUNT / 10, 360),
        ("true_heading", "", 40 + COUNT / 10, 360),
        ("yaw", "rad", COUNT / 1000, 2 * np.pi),
        ("yaw_rate", "", 40 + COUNT / 10, None),
        ("oil_psi", "", 40 + COUNT / 10, None),
        ("noise", "", np.random.default_rng(0).uniform(0, 360, 300), None),
    ],
)
def test_angles_that_wrap(name, unit, values, period):
    assert wrapping_period(name, Channel(None, values, unit)) == period
