"""What would otherwise be misread silently: units, clocks, cut files and rarer layouts."""

import json
import re
import struct
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from groundstation.recordings import read_column, read_flight
from groundstation.recordings.channels import read_channels
from groundstation.recordings.formats.subframes import SYNC
from groundstation.recordings.reading import ChannelRule, Reading
from groundstation.recordings.table import read_table
from groundstation.recordings.units import conversion
from onboard import InputError
from onboard.signals import Signals

SIGNALS = Signals(10, ("speed",))
TIME, SPEED = np.arange(30) / 10, np.arange(30) * 1.5


def flight(path, time="time", loads=(), **rules):
    rules = {name: ChannelRule(**rule) for name, rule in rules.items()}
    return read_flight(path, SIGNALS, time, loads, Reading(rules))


def write_tdms(path, *channels):
    from nptdms import ChannelObject, TdmsWriter

    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])


def test_a_scale_does_not_hide_a_stated_unit(tmp_path):
    (path := tmp_path / "f").write_text("time,speed,force\ns,kt,kN\n0,1,2\n0.1,1,3\n")
    with pytest.raises(InputError, match="in 'kN' and is wanted in 'N'"):
        flight(path, loads=["force"], force={"unit": "N", "scale": 2})
    read = flight(path, loads=["force"], force={"unit": "N", "scale": 2, "from_unit": "kN"})
    assert read.loads["force"].values.tolist() == [4000, 6000]
    path.write_text(path.read_text().replace("kN", "V"))
    read = flight(path, loads=["force"], force={"unit": "N", "scale": 2, "offset": 1})
    assert read.loads["force"].values.tolist() == [5, 7]


def test_units_in_names_are_converted(tmp_path):
    (path := tmp_path / "f").write_text("t [ms],speed,F (kN)\n0,1,2\n100,1,3\n")
    read = flight(path, "t [ms]", ["force"], force={"unit": "N", "aliases": ("F (kN)",)})
    assert read.loads["force"].values.tolist() == [2000, 3000]
    assert read.loads["force"].time_s.tolist() == [0, 0.1]


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [("MN", "mN", 1e9), ("KN", "N", 1e3), ("nm", "m", 1852), ("kip", "N", 4448.2216)],
)
def test_letter_case_in_units(source, target, factor):
    assert conversion(source, target) == (pytest.approx(factor), 0)
    assert conversion("MW", "mW") is None


def test_a_matlab_time_vector_has_its_name_and_unit_from_the_configuration(tmp_path):
    savemat(path := tmp_path / "f.mat", {"zeit": TIME * 1000, "speed": SPEED})
    assert read_channels(path, "zeit").time == "zeit"
    with pytest.raises(InputError, match="seems to be in milliseconds"):
        flight(path, "zeit")
    assert flight(path, "zeit", zeit={"from_unit": "ms"}).parameters[:, 0].tolist() == list(SPEED)


def test_a_step_backwards_in_one_of_two_clocks(tmp_path):
    faulty = np.r_[TIME[:10], TIME[5:25]]
    groups = {"a": {"time": TIME, "speed": SPEED}, "b": {"time": faulty, "force": SPEED}}
    savemat(path := tmp_path / "f.mat", groups)
    np.testing.assert_array_equal(read_channels(path).channels["force"].time_s, faulty)
    with pytest.raises(InputError, match="'force', sample 11: time runs backwards"):
        flight(path, loads=["force"])


def test_tdms_time_channels_keep_their_units_and_starts(tmp_path):
    dates = np.datetime64("2024-03-31", "us") + np.arange(30) * np.timedelta64(100, "ms")
    write_tdms(
        path := tmp_path / "f",
        ("a", "time", dates),
        ("a", "speed", SPEED),
        ("b", "time", dates + np.timedelta64(2, "s")),
        ("b", "late", SPEED),
        ("c", "time", TIME * 1000, {"unit_string": "ms"}),
        ("c", "force", SPEED),
        ("d", "wave", SPEED, {"wf_increment": 0.5}),
    )
    channels = read_channels(path).channels
    for name, expected in {
        "speed": TIME,
        "late": TIME + 2,
        "force": TIME,
        "wave": 5 * TIME,
    }.items():
        np.testing.assert_allclose(channels[name].time_s, expected, atol=1e-5)


@pytest.mark.parametrize("order", [1, -1, 0])
def test_a_cut_tdms_file_gives_what_is_whole(order, tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    with (path := tmp_path / "f").open("wb") as file, TdmsWriter(file) as writer:
        for part in np.split(np.arange(30), 3):
            both = [
                ChannelObject("a", "time", TIME[part]),
                ChannelObject("a", "speed", SPEED[part]),
            ]
            wave = [ChannelObject("a", "speed", SPEED[part], {"wf_increment": 0.1})]
            writer.write_segment(both[::order] if order else wave)
    content, counts = path.read_bytes(), []
    starts = [match.start() for match in re.finditer(b"TDSm", content)]
    for length in [*range(starts[1], len(content), 7), len(content) - 1]:
        path.write_bytes(content[:length])
        speed = flight(path).parameters[:, 0]
        counts.append(np.isfinite(speed).sum())
        np.testing.assert_array_equal(speed[: counts[-1]], SPEED[: counts[-1]])
    assert (counts[0], counts[-1]) == (10, 29)
    at = starts[1] + 14
    for damaged in content[:40], content[:at] + b"\x7f" + content[at + 1 :]:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged or cut off"):
            read_channels(path)


def test_a_cut_ulog_gives_what_is_whole(tmp_path):
    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    content = b"ULog\x01\x12\x35\x01" + bytes(8)
    content += message(b"F", b"air:uint64_t timestamp;double speed;") + message(b"A", b"\0\0\0air")
    for row, speed in enumerate(SPEED):
        content += message(b"D", struct.pack("<HQd", 0, row * 100_000, speed))
    for lost in range(1, 22):
        (path := tmp_path / "f").write_bytes(content[:-lost])
        np.testing.assert_array_equal(read_column(path, "air.speed"), SPEED[:-1])
    for size in 19, 250:
        path.write_bytes(content[:-210] + bytes([size]) + content[-209:])
        with pytest.raises(InputError, match="damaged or cut off"):
            read_channels(path)


@pytest.mark.parametrize("unit", ["", "degC"])
def test_a_tdms_channel_t_is_not_the_clock(unit, tmp_path):
    wave = {"wf_increment": 0.1}
    write_tdms(
        path := tmp_path / "f",
        ("a", "speed", SPEED, wave),
        ("a", "T", 15 + TIME / 50, wave | {"unit_string": unit}),
        ("a", "force", SPEED, wave | {"NI_UnitDescription": "kN"}),
    )
    read = flight(path, loads=["force", "T"], force={"unit": "N"})
    np.testing.assert_array_equal(read.parameters[:, 0], SPEED)
    np.testing.assert_array_equal(read.loads["force"].values, 1000 * SPEED)


@pytest.mark.parametrize("version", "45")
@pytest.mark.parametrize("time", ["time", "t"])
def test_a_matlab_load_t_beside_the_clock(version, time, tmp_path):
    savemat(path := tmp_path / "f.mat", {"T": SPEED, time: TIME, "speed": SPEED}, format=version)
    load = flight(path, time, ["T"]).loads["T"]
    assert (load.values.tolist(), load.rate_hz) == (list(SPEED), 10)
    assert read_channels(path).time == time
    savemat(path, {"T": TIME, "speed": SPEED}, format=version)
    assert read_channels(path).time == "T"


def test_a_time_unit_does_not_apply_to_durations(tmp_path):
    table = pd.DataFrame({"time": pd.to_timedelta(TIME, unit="s"), "speed": SPEED})
    table.to_parquet(path := tmp_path / "f")
    read = read_flight(
        path, SIGNALS, "time", reading=Reading({"time": ChannelRule(from_unit="ms")})
    )
    np.testing.assert_array_equal(read.parameters[:, 0], SPEED)


def test_a_sheet_of_notes_is_passed_over(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Exported on 2024-05-01"])
    page = book.create_sheet("Data")
    for cell in "speed", "50.5", "51":  # numbers that are stored as text
        page.append([cell])
    book.save(path := tmp_path / "f")
    assert read_table(path).numbers("speed").tolist() == [50.5, 51]


def test_xls_with_dates_and_a_second_sheet(tmp_path):
    import xlwt

    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.0")
    book.add_sheet("Notes").write(0, 0, 7)
    page = book.add_sheet("Data")
    page.write(0, 0, "time")
    page.write(0, 1, "speed")
    for row, speed in enumerate(SPEED):
        page.write(row + 1, 0, 45000.5 + TIME[row] / 86400, style)
        page.write(row + 1, 1, speed)
    book.save(path := tmp_path / "f")
    read = read_flight(path, SIGNALS, "time", reading=Reading(sheet="data"))
    np.testing.assert_array_equal(read.parameters[:, 0], SPEED)
    with pytest.raises(InputError, match=r"2 sheets with data \(Notes, Data\)"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_table(path)


@pytest.mark.parametrize("origin", [timedelta(0), datetime(2024, 3, 31)])
def test_parquet_times_texts_and_empty_cells(origin, tmp_path):
    table = {
        "time": [origin + timedelta(seconds=seconds) for seconds in TIME],
        "speed": SPEED,
        "part": ["007", None, "B"] * 10,
        "gear": [True, None, False] * 10,
    }
    pd.DataFrame(table).to_parquet(path := tmp_path / "f")
    np.testing.assert_array_equal(flight(path).parameters[:, 0], SPEED)
    assert read_table(path).texts("part") == ["007", "", "B"] * 10
    np.testing.assert_array_equal(read_column(path, "gear"), [1, np.nan, 0] * 10)
    assert read_channels(path).texts == ("part",)


def test_an_arinc_717_value_in_two_subframes(tmp_path):
    frames, counts = np.zeros((40, 64), "<u2"), np.arange(10) * 5000 - 20000
    frames[:, 0] = np.tile(SYNC, 10)
    frames[2::4, 5], frames[0::4, 9] = counts & 0xFFF, counts >> 12 & 0xF
    (tmp_path / "raw").write_bytes(frames[1:].tobytes())
    entry = {"words": [[0, 3, 6, 1, 12, 0, 0, 1, 10, 1, 4, 0]], "signed": True}
    (tmp_path / "layout").write_text(json.dumps({"WordPerSec": 64, "param": {"x": entry}}))
    channel = read_channels(tmp_path / "raw", layout=tmp_path / "layout").channels["x"]
    np.testing.assert_array_equal(channel.values, counts[1:])


def test_the_arinc_717_sample_s_units_and_clock(public_data):
    folder = public_data / "recorders"
    channels = read_channels(folder / "raw320.dat", layout=folder / "prm_conf320.json").channels
    assert (channels["PITCH"].unit, channels["SAT"].unit) == ("°", "°C")
    seconds = channels["UTC_SEC"]
    np.testing.assert_allclose(np.diff(seconds.values) % 60, np.diff(seconds.time_s), atol=1)


@pytest.mark.parametrize("marks", [",.", ";,", "\t."])
def test_a_garmin_log_that_a_spreadsheet_saved(marks, tmp_path):
    text = "#airframe_info,a\n#yyy-mm-dd,hh:mm:ss,hh:mm,kt\nLcl Date,Lcl Time,UTCOfst,IAS\n,,,0.5\n"
    text += "2024-03-31,01:59:59,+01:00,1.5\n2024-03-31,03:00:00,+02:00,2.5\n"
    (tmp_path / "f").write_text(text.translate(str.maketrans(",.", marks)))
    speed = read_channels(tmp_path / "f", "time").channels["IAS"]
    assert (speed.time_s.tolist(), speed.values.tolist(), speed.unit) == ([0, 1], [1.5, 2.5], "kt")
