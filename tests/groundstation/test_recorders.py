"""The formats of flight test and of fatigue laboratories, against their own libraries."""

import itertools
import json
import struct
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from groundstation.recordings import read_column, read_flight
from groundstation.recordings.channels import read_channels
from groundstation.recordings.inspection import inspect_file
from groundstation.recordings.reading import ChannelRule, Reading
from groundstation.spectra import read_history
from onboard import InputError
from onboard.signals import Signals
from tests import recorders
from tests.recorders import ASTM

CASES = Path(__file__).parents[1] / "cases" / "recorders"
TIME = np.arange(9) / 10


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "f").write_bytes(content)
        return tmp_path / "f"

    return save


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_groups_conversions_and_invalid_samples(version, tmp_path, command):
    from asammdf import MDF, Signal

    flags = {"invalidation_bits": ASTM == 3} if version > "4" else {}
    words = {"val_0": 0, "text_0": "air", "val_1": 1, "text_1": "ground"}
    error = {"val_0": 9, "text_0": "Error", "default_addr": {"a": 2.0, "b": 0.0}}
    counts, linear = np.arange(1, 10, dtype="u1"), {"a": 0.5, "b": 1.0}
    with MDF(version=version) as file:
        file.append(
            [
                Signal(ASTM, TIME, "kN", "load", **flags),
                Signal(counts, TIME, "kt", "speed\\ADC:1", conversion=linear),
                Signal(counts % 2, TIME, "", "gear", conversion=words),
                *[Signal(counts, TIME, "Nm", "torque", conversion=error)] * bool(flags),
            ]
        )
        file.append([Signal(2 * ASTM, 0.2 + TIME / 2, "N", "load")])
        path = file.save(tmp_path / "f.mf4")
    channels = read_channels(path).channels
    assert channels["gear"].values.tolist() == list(counts % 2)
    rules = Reading({"group1/load": ChannelRule(unit="N")})
    flight = read_flight(path, Signals(10, ("speed",)), "t", ["group1/load", "group2/load"], rules)
    assert flight.parameters[:, 0].tolist() == list(counts / 2 + 1)
    first, second = flight.loads.values()
    assert first.values.tolist() == [1000 * v for v in ASTM if v != 3 or not flags]
    assert (second.time_s[0], second.rate_hz) == (0.2, 20)
    with pytest.raises(InputError, match="say 'group1/load', 'group2/load'"):
        read_column(path, "load")
    command("rotorlife", "init", path, "--load", "group1/load", "--out", tmp_path / "a.toml")
    (part,) = tomllib.loads((tmp_path / "a.toml").read_text())["components"].values()
    assert (part["load"], part["unit"]) == ("group1/load", "kN")
    if flags:
        assert channels["torque"].values.tolist() == [*range(2, 17, 2), np.inf]
        assert command("rotorlife", "rainflow", path, "--column", "group1/load")["gap_samples"] == 1
        assert inspect_file(path, None, None, None).channels["group1/load"].missing_share == 1 / 9


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_an_mdf_master_that_is_no_time_and_a_cut_file(tmp_path, saved):
    from asammdf import MDF, Signal

    with MDF() as file:
        file.append([Signal(ASTM, 360 * TIME, "N", "load", master_metadata=("azimuth", 2))])
        assert read_channels(file.save(tmp_path / "f.mf4")).channels["load"].time_s is None
    with pytest.raises(InputError, match="damaged or cut off"):
        read_channels(saved((tmp_path / "f.mf4").read_bytes()[:-200]))


def test_the_mdf_uff_and_rpc_samples_meet_their_readers(public_data):
    import pyuff
    import rpc3
    from asammdf import MDF

    mdf, uff, rpc = (
        public_data / "recorders" / name
        for name in ("test_batch.mf4", "Sample_UFF58b_bin.uff", "test1.rsp")
    )
    with MDF(mdf) as file:
        signals = {s.name: (s.timestamps, s.samples, s.unit) for s in file.iter_channels()}
    sound = pyuff.UFF(str(uff)).read_sets()
    rig = {c.name: (c.time(), c.data, c.unit) for c in rpc3.read(str(rpc), strip=False)[0]}
    sets = {sound["id1"]: (sound["x"], sound["data"], "Pa")}
    # The peer rounds RPC-III to single precision.
    for path, expected, tolerance in (mdf, signals, 0), (uff, sets, 0), (rpc, rig, 1e-7):
        channels = read_channels(path).channels
        assert list(channels) == list(expected)
        for name, (time_s, values, unit) in expected.items():
            np.testing.assert_array_equal(channels[name].time_s, time_s)
            np.testing.assert_allclose(channels[name].values, values, rtol=tolerance)
            assert channels[name].unit == unit


def assert_as_pymavlink(path):
    from pymavlink.DFReader import DFReader_binary

    expected, units, log = defaultdict(list), {}, DFReader_binary(str(path))
    while message := log.recv_msg():
        form = message.fmt
        instance = f"[{getattr(message, form.instance_field)}]" if form.instance_field else ""
        for column in form.columns:
            name = f"{form.name}{instance}.{column}"
            expected[name].append((getattr(message, "TimeUS", 0) / 1e6, getattr(message, column)))
            units[name] = form.get_unit(column)
    log.close()
    channels = read_channels(path).channels
    for name, channel in channels.items():
        assert list(zip(channel.time_s, channel.values, strict=True)) == expected[name]
        assert channel.unit == units[name]
    return channels


def test_the_ardupilot_sample_meets_pymavlink(public_data):
    channels = assert_as_pymavlink(public_data / "recorders" / "ardupilot.BIN")
    assert (len(channels["IMU.AccX"].values), channels["ATT.Roll"].values[0]) == (45, -7.18)


def test_ardupilot_instances_units_and_damage(saved):
    content = recorders.dataflash(ASTM)
    channels = assert_as_pymavlink(path := saved(content))
    assert channels["IMU[1].AccZ"].values.tolist() == list(-ASTM)
    wanted = {"IMU[0].AccZ": "m/s2", "IMU[0].Roll": "deg", "IMU[0].Alt": "m"}
    rules = Reading({name: ChannelRule(unit=unit) for name, unit in wanted.items()})
    flight = read_flight(path, Signals(10, tuple(wanted)), "time", reading=rules)
    np.testing.assert_allclose(flight.parameters.T, [ASTM] * 3)
    # A message has 20 bytes. The block that is lost begins in the sixth sample.
    damaged = read_channels(saved(content[:-150] + content[-115:-3])).channels["IMU[0].AccZ"]
    assert damaged.values.tolist() == list(np.delete(ASTM, [5, 6]))
    np.testing.assert_allclose(damaged.time_s, 5 + np.delete(TIME, [5, 6]))
    assert len(read_column(saved(content + b"\xff" * 99), "IMU[1].AccZ")) == 9


@pytest.mark.parametrize("old", [False, True])
def test_a_telemetry_log_meets_pymavlink(old, saved):
    from pymavlink.dialects.v20 import ardupilotmega as dialect

    ours, other, records = dialect.MAVLink(None, 1, 1), dialect.MAVLink(None, 2, 1), []
    for row, value in enumerate(ASTM):
        heading = 65535 if row == 4 else 100 * row
        for link, message in [
            (ours, ours.attitude_encode(0, value, 0, 0, 0, 0, 0)),
            (other, other.attitude_encode(0, -value, 0, 0, 0, 0, 0)),
            (ours, ours.global_position_int_encode(0, 0, 0, 0, 0, 0, 0, 0, heading)),
            (ours, ours.named_value_float_encode(0, b"load", value)),
            (ours, ours.named_value_float_encode(0, b"rpm", 400)),
        ]:
            stamp = struct.pack(">Q", 1_700_000_000_000_000 + 100_000 * row)
            records.append(stamp + message.pack(link, force_mavlink1=old))
    path = saved(b"".join(records))
    assert read_column(path, "2:1/ATTITUDE.roll").tolist() == list(-ASTM)
    signals = Signals(10, ("1:1/ATTITUDE.roll", "GLOBAL_POSITION_INT.hdg"))
    rules = Reading({"GLOBAL_POSITION_INT.hdg": ChannelRule(unit="deg")})
    flight = read_flight(path, signals, "time", ["NAMED_VALUE_FLOAT[load].value"], rules)
    np.testing.assert_allclose(flight.parameters.T, [ASTM, [0, 1, 2, 3, np.inf, 5, 6, 7, 8]])
    assert flight.loads["NAMED_VALUE_FLOAT[load].value"].values.tolist() == list(ASTM)
    records[10] = records[10][:-3] + b"\x55" + records[10][-2:]
    roll = read_column(saved(b"".join(records)[:-5]), "1:1/ATTITUDE.roll")
    assert roll.tolist() == list(np.delete(ASTM, 2))


def uff_set(title, node, kind=1, unit="m/s²"):
    lines = ["    -1", "    58", title, *["NONE"] * 4]
    lines.append(f"{kind:5}{0:10}{0:5}{0:10} {'NONE':10}{node:10}{-3:4} {'NONE':10}{0:10}{0:4}")
    lines.append(f"{2:10}{9:10}{1:10}{0:13.5E}{100:13.5E}{0:13.5E}")
    for axis, name in (17, "ms"), (12, unit), (0, "NONE"), (0, "NONE"):
        lines.append(f"{axis:10}{0:5}{0:5}{0:5} {'NONE':20} {name:20}")
    lines += ["".join(f"{node * v:13.5E}" for v in part) for part in (ASTM[:6], ASTM[6:])]
    return "\n".join([*lines, "    -1", ""])


@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8-sig", "\n"), ("cp1252", "  \r\n"), ("utf-8", "\r"), ("utf-16", "\r\n")],
)
def test_uff_as_text(encoding, end, saved):
    text = uff_set("load", 1) + uff_set("Time", 2) + uff_set("Time", 3) + uff_set("PSD", 4, kind=9)
    content = text.replace("\n", end).encode(encoding)
    recording = read_channels(path := saved(content))
    assert (list(recording.channels), recording.texts) == (["load", "2:-Z", "3:-Z"], ("PSD",))
    channel = recording.channels["3:-Z"]
    assert (channel.values.tolist(), channel.unit) == (list(3 * ASTM), "m/s²")
    np.testing.assert_allclose(channel.time_s, TIME)
    assert read_history([path]).values.tolist() == list(ASTM)
    for damaged in text[:-30], text.replace(" -4.00000E+00  4.00000E+00", "", 1):
        with pytest.raises(InputError, match="damaged or cut off"):
            read_channels(saved(damaged.replace("\n", end).encode(encoding)))


@pytest.mark.parametrize(("kind", "scale"), [("<i2", 0.5), (">i2", 0.5), ("<f4", 1), (">f4", 1)])
def test_rpc3_orders_types_and_groups(kind, scale, saved):
    data = np.arange(72).reshape(2, 36).astype(kind)
    channels = read_channels(saved(content := recorders.rpc3(data))).channels
    assert list(channels) == ["CHAN_1", "CHAN_2"]
    assert channels["CHAN_2"].values.tolist() == list(scale * data[1])
    assert (channels["CHAN_2"].unit, channels["CHAN_2"].time_s[10]) == ("m/s²", 1)
    for damaged, cause in [
        (content[:-1], "cut off"),
        (content[:600], "cut off within its header"),
        (recorders.rpc3(data, FRAMES=1), "its header says 32"),
        (recorders.rpc3(data, DELTA_T=0), "DELTA_T is '0'"),
        (recorders.rpc3(data, FILE_TYPE="HISTOGRAM"), "export the file as TIME_HISTORY"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_channels(saved(damaged))


def test_a_spectrum_as_rpc3_is_read_by_a_peer(tmp_path, command):
    import rpc3

    loads, out = 1000 * np.tile(ASTM, 300), tmp_path / "rig.rsp"
    np.savetxt(source := tmp_path / "a.csv", loads, header="load\nkN", comments="")
    assert (
        "1 s apart"
        in command("rotorlife", "spectrum", "convert", source, "--out", out)["warnings"][0]
    )
    assert not command("rotorlife", "spectrum", "convert", source, "--rate", 20, "--out", out)[
        "warnings"
    ]
    (channel,) = rpc3.read(str(out))[0]
    assert (channel.name, channel.unit, channel.dt) == ("load", "kN", 0.05)
    for values in channel.data, read_history([out]).values:
        np.testing.assert_allclose(values, loads, atol=5000 / 65504)
    command("rotorlife", "spectrum", "generate", source, "--rate", 50, "--out", out)
    assert rpc3.read(str(out))[0][0].dt == 0.02


@pytest.mark.parametrize("form", [*itertools.product((12, 16), (1, -1), ("little", "big"))])
def test_every_packing_of_arinc_717(form, saved):
    counts = list(range(400, 480, 8))
    for lead, lose in (0, None), (13, 4):
        path = saved(recorders.arinc717(counts, 64, *form, lead=lead, lose=lose))
        speed = read_channels(path, layout=CASES / "a717.json").channels["CAS"]
        assert speed.values.tolist() == [50 + n for n in range(10) if n != lose]
        assert speed.time_s.tolist() == list(speed.values - 50 + 1 / 64)


def test_the_packed_case_and_sync_words_within_the_data(saved):
    words = np.frombuffer((CASES / "a717_aligned.dat").read_bytes(), "<u2").reshape(8, 64).copy()
    words[2:5, 30] = 0x247, 0x5B8, 0xA47
    for path in CASES / "a717_packed.dat", saved(words.tobytes()):
        speed = read_channels(path, layout=CASES / "a717.json").channels["CAS"]
        assert speed.values.tolist() == list(range(50, 58))


def test_a_layout_whose_numbers_have_been_typed_or_exported(saved):
    def speed(**keys):
        entry = {"words": [[0.0, "0", 2.0, 1, "12", 0]], "res": [[0, 4095, "0", "0.125"]]} | keys
        layout = saved(json.dumps({"WordPerSec": 64, "param": {"CAS": entry}}).encode())
        return read_channels(CASES / "a717_packed.dat", layout=layout).channels["CAS"]

    assert (speed().values.tolist(), speed(Unit=None).unit) == (list(range(50, 58)), "")
    with pytest.raises(InputError, match=r"'CAS'.*true or false, not 'false'"):
        speed(signed="false")
    with pytest.raises(InputError, match=r"'CAS'.*whole numbers"):
        speed(words=[[0, 0, 2.5, 1, 12, 0]])


@pytest.mark.parametrize(("start", "stray"), [(20, 1.7e9), (1.7e9, 0), (20, 0)])
def test_stray_stamps_do_not_lengthen_a_ulog(start, stray, saved):
    own, odd = [int(start * 1e6) + 100_000 * n for n in range(311)], int(stray * 1e6)
    topics = {"air": own, "mission": [odd], "mode": [odd, *own[10::10]], "far": [odd, odd + 9]}
    path = saved(recorders.ulog(topics, own[0]))
    report = inspect_file(path, None, None, None)
    assert report.duration_s == pytest.approx(31)
    assert np.isnan(report.channels["far.x"].rate_hz)
    flight = read_flight(path, Signals(1, ("air.x", "mode.x")), "time")
    assert flight.parameters.tolist() == [[10 * n, n] for n in range(32)]


def test_a_pause_in_a_ulog_is_kept(saved):
    stamps = [100_000 * n + 600_000_000 * (n > 90) for n in range(100)]
    channel = read_channels(saved(recorders.ulog({"air": stamps}, 0))).channels["air.x"]
    assert channel.time_s.tolist() == [stamp / 1e6 for stamp in stamps]


@pytest.mark.parametrize(
    ("head", "named"),
    [
        (struct.pack("<HHII4B6xH", 0xEB25, 0, 36, 12, 6, 0, 0, 1, 0xEC5B), "Chapter 10"),
        (b"|CF,2,1,1;|CK,1,3,1,1;", "FAMOS"),
        (b"TDSh", "index of a TDMS file"),
    ],
)
def test_a_format_that_is_not_read_is_named(head, named, saved):
    with pytest.raises(InputError, match=f"{named}.*, which is not read; .*(export|give)"):
        read_channels(saved(head + (CASES / "a717_aligned.dat").read_bytes()))


def test_a_missing_library_names_the_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyuff", None)
    with pytest.raises(InputError, match=r"need pyuff; install .* extra \[recorders\]"):
        read_channels(saved(uff_set("load", 1).encode()))
