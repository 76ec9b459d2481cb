import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from groundstation.aircraft.configuration import parse_aircraft, read_aircraft
from groundstation.recordings import columns, read_column, read_flight
from groundstation.recordings.channels import read_channels
from groundstation.recordings.formats.subframes import SYNC
from groundstation.recordings.inspection import inspect_file
from groundstation.recordings.units import conversion
from onboard import InputError
from onboard.shell.settings import Section
from onboard.signals import Signals
from tests.toy import CONFIGURATION, flight_table

TABLE = flight_table(0, 8).round(6)
SLOW, SIGNALS = TABLE.dropna(), Signals(10, ("speed", "lever"))
GROUPS = {"slow": SLOW[["time", "speed", "lever"]], "fast": TABLE[["time", "force"]]}


def write_excel(path):
    with path.open("wb") as file:
        TABLE.to_excel(file, index=False, startrow=2, engine="openpyxl")


def write_matlab(path):
    structs = {
        group: {name: part[name].to_numpy() for name in part} for group, part in GROUPS.items()
    }
    savemat(path, structs, appendmat=False, do_compression=True)


def write_hdf5_matlab(path):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for group, part in GROUPS.items():
            for name in part:
                file[f"{group}/{name}"] = part[name].to_numpy()[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_tdms(path):
    from nptdms import ChannelObject, TdmsWriter

    with path.open("wb") as file, TdmsWriter(file) as writer:
        for name, part, step in ("speed", SLOW, 0.1), ("lever", SLOW, 0.1), ("force", TABLE, 0.02):
            writer.write_segment(
                [ChannelObject("g", name, part[name].to_numpy(), {"wf_increment": step})]
            )


def write_board(path):
    rows = (
        TABLE[["time", "speed", "lever", "force"]]
        .assign(gear="UP")
        .to_csv(index=False, header=False)
    )
    head = "Time,speed,lever,force,gear\n,,,,\n(s),(kt),(),(N),()\n \n"
    head += ',NUMBER,NUMBER,NUMBER,%N(0.0:0.0="DOWN",1.0:1.0="UP")\n'
    path.write_text("Source, made up\n" * 300 + "DATA\n" + head + rows)


WRITERS = [write_excel, TABLE.to_parquet, write_matlab, write_hdf5_matlab, write_tdms, write_board]


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_gives_the_same_flight(write, tmp_path):
    write(tmp_path / "flight")
    flight = read_flight(tmp_path / "flight", SIGNALS, "time", ["force"])
    np.testing.assert_array_equal(flight.parameters, SLOW[["speed", "lever"]])
    np.testing.assert_allclose(flight.loads["force"].time_s, TABLE.time, atol=1e-9)
    np.testing.assert_array_equal(flight.loads["force"].values, TABLE.force)
    np.testing.assert_array_equal(read_column(tmp_path / "flight", "SPEED"), SLOW.speed)
    with pytest.raises(InputError, match="did you mean 'force'"):
        read_column(tmp_path / "flight", "forse")


@pytest.mark.parametrize("write", WRITERS[:4])
def test_a_cut_or_oversized_file_is_refused(write, tmp_path, monkeypatch):
    write(path := tmp_path / "flight")
    (tmp_path / "cut").write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_column(tmp_path / "cut", "force")
    monkeypatch.setattr(columns, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="more than the limit"):
        read_column(path, "force")


def test_a_board_export_s_words_become_their_numbers(tmp_path):
    write_board(tmp_path / "export")
    assert set(read_column(tmp_path / "export", "gear")) == {1}


def test_aliases_units_and_markers_come_from_the_configuration(tmp_path):
    table = TABLE.assign(time=TABLE.time * 1000, force=TABLE.force / 1000).rename(
        columns={"speed": "IAS"}
    )
    table.loc[10, "lever"] = -9999
    units = pd.DataFrame([["ms", "kt", "-", "Pa", "deg", "Nm", "kN"]], columns=table.columns)
    pd.concat([units, table]).to_csv(tmp_path / "flight.csv", index=False)
    rules = '[channels]\ntime = { unit = "s" }\nlever = { invalid = [-9999] }\n'
    rules += 'speed = { aliases = ["ias"], unit = "km/h" }\n'
    (tmp_path / "a.toml").write_text(CONFIGURATION + rules)
    flight = read_aircraft(tmp_path / "a.toml").read_flight(
        tmp_path / "flight.csv", with_loads=True
    )
    np.testing.assert_allclose(flight.parameters[:, 0], SLOW.speed * 1.852)
    np.testing.assert_allclose(flight.loads["force"].values, TABLE.force)
    assert np.flatnonzero(np.isinf(flight.parameters[:, 1])).tolist() == [2]
    (tmp_path / "a.toml").write_text(CONFIGURATION + rules.replace("km/h", "deg"))
    with pytest.raises(InputError, match="'kt', which cannot be converted"):
        read_aircraft(tmp_path / "a.toml").read_flight(tmp_path / "flight.csv", with_loads=True)


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (212, "deg F", "°C", 100),
        (1, "lbf ft", "N·m", 1.355818),
        (1, "ksi", "MPa", 6.894757),
        (1, "G", "m/s²", 9.80665),
    ],
)
def test_units_meet_published_factors(value, source, target, expected):
    factor, offset = conversion(source, target)
    assert value * factor + offset == pytest.approx(expected, rel=1e-6)


def test_arinc_717_through_lost_sync_and_a_superframe(tmp_path):
    frames = np.zeros((140, 64), ">u2")
    frames[:, 0], frames[:, 1] = np.tile(SYNC, 35), (np.arange(140) - 70) & 0xFFF
    frames[:, 2] = np.arange(140) // 4 % 16
    (tmp_path / "raw").write_bytes(
        np.delete(frames.ravel(), range(650, 700)).astype(">u2")[5:].tobytes()
    )
    ramp = {"words": [[0, 0, 2, 1, 12, 0]], "signed": True, "res": [[0, 0, 70, 1, 0]]}
    layout = {
        "ramp": ramp,
        "rare": ramp | {"words": [[0, 2, 2, 1, 12, 0]], "superframe": 4},
        "inside": ramp | {"words": [[4, 2, 2, 1, 12, 0]]},
        "SuperFrameCounter": {"words": [[0, 1, 3, 1, 4, 0]]},
    }
    (tmp_path / "layout").write_text(json.dumps({"WordPerSec": 64, "param": layout}))
    channels = read_channels(tmp_path / "raw", layout=tmp_path / "layout").channels
    assert channels["ramp"].values.tolist() == [n for n in range(1, 140) if n != 10]
    np.testing.assert_allclose(channels["ramp"].time_s, channels["ramp"].values - 1 + 1 / 64)
    assert channels["rare"].values.tolist() == channels["inside"].values.tolist() == [13, 77]


def test_the_arinc_717_sample_with_its_layout_kept_in_the_configuration(public_data, tmp_path):
    raw = public_data / "recorders/raw320.dat"
    layout = shutil.copy(raw.with_name("prm_conf320.json"), tmp_path / "layout.json")
    channels = read_channels(raw, layout=layout).channels
    assert channels["CAS"].values[[0, -2]].tolist() == [30.5, 229.625]
    assert np.median(channels["VRTG"].values) == pytest.approx(1, abs=0.05)
    assert np.abs(np.diff(channels["ALT_BARO_ADC1"].values)).max() < 100
    tail = CONFIGURATION[CONFIGURATION.index("[training]") :]
    (tmp_path / "a.toml").write_text(
        f'[signals]\nparameters = ["CAS", "VRTG"]\n[recordings]\nlayout = "layout.json"\n{tail}'
    )
    document = read_aircraft(tmp_path / "a.toml").document
    layout.unlink()
    flight = parse_aircraft(Section(document, "bundle")).read_flight(raw, with_loads=False)
    assert (len(flight.parameters), flight.parameters[1, 0]) == (pytest.approx(2040, abs=9), 30.5)
    with pytest.raises(InputError, match="needs its frame layout"):
        read_column(raw, "CAS")


def test_the_garmin_ulog_and_tdms_samples_meet_their_readers(public_data):
    from nptdms import TdmsFile
    from pyulog import ULog

    folder = public_data / "recorders"
    garmin = folder / "log_110812_095915_KCKN.csv"
    reference = pd.read_csv(garmin, skiprows=2, skipinitialspace=True)
    np.testing.assert_array_equal(read_column(garmin, "IAS"), reference.IAS[:-1])
    flight = read_flight(garmin, Signals(1, ("IAS", "Pitch")), "time")
    span = pd.to_timedelta(reference["Lcl Time"].iloc[[0, -2]]).diff().iloc[1].total_seconds()
    assert len(flight.parameters) == span + 1
    assert np.isfinite(flight.parameters[:, 0]).sum() >= len(reference) - 3
    assert inspect_file(garmin, None, None, None).channels["IAS"].missing_share < 0.02
    assert read_channels(garmin).channels["IAS"].unit == "kt"

    topic = ULog(str(folder / "sample_log_small.ulg")).get_dataset("vehicle_angular_velocity").data
    signals = Signals(10, ("vehicle_attitude.q[0]",))
    load = read_flight(
        folder / "sample_log_small.ulg", signals, "time", ["vehicle_angular_velocity.xyz[0]"]
    )
    (rate,) = load.loads.values()
    np.testing.assert_array_equal(rate.values, topic["xyz[0]"])
    np.testing.assert_allclose(np.diff(rate.time_s), np.diff(topic["timestamp"]) / 1e6, atol=1e-6)

    channels = read_channels(folder / "raw1.tdms").channels
    for channel in TdmsFile.read(folder / "raw1.tdms")["Layer Data"].channels():
        np.testing.assert_array_equal(channels[channel.name].values, channel[:])
        np.testing.assert_allclose(channels[channel.name].time_s, channel.time_track(), atol=1e-12)
