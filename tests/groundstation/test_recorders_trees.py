"""MATLAB, HDF5 and TDMS: what describes a signal, and what is no signal."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter
from scipy.io import savemat

from groundstation.recordings import read_column, read_flight
from groundstation.recordings.channels import read_channels
from groundstation.recordings.reading import ChannelRule, Reading
from onboard import InputError
from onboard.signals import Signals
from tests.recorders import ASTM

CASES = Path(__file__).parents[1] / "cases" / "recorders"
TIME = np.arange(9) / 10


def summary(path):
    """Each channel's unit and rate."""
    return {
        name: (c.unit, None if c.time_s is None else round(1 / np.diff(c.time_s).mean(), 6))
        for name, c in read_channels(path).channels.items()
    }


def test_the_cases():
    assert summary(CASES / "mat_simulink.mat") == {"speed": ("", 10), "load": ("", 10)}
    assert summary(CASES / "mat_rate_field.mat") == {"speed": ("KNOTS", 4), "load": ("LBS", 8)}
    reading = Reading({"load": ChannelRule(unit="N")})
    flight = read_flight(
        CASES / "mat_rate_field.mat", Signals(4, ("speed",)), "t", ["load"], reading
    )
    assert flight.loads["load"].values.max() == pytest.approx(22241.108)
    assert read_column(CASES / "mat_rate_field.mat", "load.data")[3] == 5000
    with pytest.raises(InputError, match=r"'load' is a MATLAB object \(timeseries\), not numbers"):
        read_column(CASES / "mat73_object.mat", "load")
    with pytest.raises(InputError, match=r"'load' has a scale .* \(Reciprocal\)"):
        read_column(CASES / "tdms_unknown_scale.tdms", "load")


def simulink(values, label="", time=TIME):
    return {"time": time, "signals": {"values": values, "dimensions": 1, "label": label}}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"a": simulink(ASTM), "b": simulink(ASTM, "c", 2 * TIME)}, {"a": ("", 10), "c": ("", 5)}),
        ({"a": simulink(np.c_[ASTM, ASTM])}, {"a(1)": ("", 10), "a(2)": ("", 10)}),
        ({"a": simulink(ASTM[None, None], time=[]), "tout": TIME}, {"a": ("", 10)}),
        ({"Fs": 50, "a": ASTM, "b": ASTM}, {"a": ("", 50), "b": ("", 50)}),
        ({"Fs": 50, "a": ASTM, "b": ASTM[1:]}, {"a": ("", None), "b": ("", None)}),
        ({"Fs": 50, "a": ASTM, "time": TIME}, {"a": ("", 10)}),
        ({"a": {"Data": ASTM, "Time": TIME, "Unit": "kN"}}, {"a": ("kN", 10)}),
        ({"c": [{"name": n, "data": ASTM, "dt": 0.5} for n in "ab"]}, {"a": ("", 2), "b": ("", 2)}),
        (
            {"m": np.c_[TIME, ASTM], "names": ["time", "a"], "units": ["ms", "kN"]},
            {"a": ("kN", 1e4)},
        ),
        ({"a": ASTM, "z": ASTM * 1j, "cube": np.ones((3, 3, 3)), "s": "text"}, {"a": ("", None)}),
    ],
)
def test_matlab_structures(variables, expected, tmp_path):
    savemat(path := tmp_path / "f.mat", variables)
    assert summary(path) == expected
    for name in expected:
        assert read_column(path, name)[-8:].tolist() == ASTM[-8:].tolist()


def test_objects_of_version_7_and_their_workspace_are_no_signals(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    def unnamed(kind, stored, values):
        shape = element(5, struct.pack("<ii", len(values), 1))
        return matrix(kind, shape, element(1, b""), element(stored, values.tobytes()))

    savemat(path := tmp_path / "f.mat", {"speed": ASTM})
    handle = unnamed(13, 6, np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4"))
    with path.open("ab") as file:
        for name, kind in (b"load", b"timeseries"), (b"all", b"table"):
            file.write(matrix(17, element(1, name), element(1, b"MCOS"), element(1, kind), handle))
        file.write(unnamed(9, 2, np.arange(64, dtype="u1")))
    recording = read_channels(path)
    assert (list(recording.channels), set(recording.others)) == (["speed"], {"load", "all"})
    with pytest.raises(InputError, match=r"MATLAB object \(timeseries\)"):
        read_column(path, "load")


def test_a_simulink_structure_of_version_7_3(tmp_path):
    with h5py.File(path := tmp_path / "f", "w", userblock_size=512) as file:

        def put(name, data, kind):
            file[name] = data
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("out/time", TIME[None], "double")
        values = [put(f"#refs#/v{n}", n * ASTM[None], "double") for n in (1, 2)]
        texts = {text: np.array([[ord(c)] for c in text], "u2") for text in ("speed", "load")}
        labels = [put(f"#refs#/{text}", codes, "char") for text, codes in texts.items()]
        for name, links in ("values", values), ("label", labels):
            file.create_dataset(
                f"out/signals/{name}", data=[[x] for x in links], dtype=h5py.ref_dtype
            )
        for name in "out", "out/signals":
            file[name].attrs["MATLAB_class"] = np.bytes_("struct")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert summary(path) == {"speed": ("", 10), "load": ("", 10)}
    assert read_column(path, "load").tolist() == list(2 * ASTM)


def test_plain_hdf5(tmp_path):
    with h5py.File(path := tmp_path / "f", "w") as file:
        file["a/time"], file["a/load"], file["b/load"] = 1000 * TIME, ASTM, ASTM.astype("i2")
        file["a/time"].attrs["units"] = "milliseconds since 2024-03-31"
        file["a/load"].attrs.update(units=np.bytes_(b"\xb5m"), calibration=[1.0, 2.0])
        file["b"].attrs["sample_rate"] = 50
        file["b/load"].attrs.update(unit="kN", scale_factor=2.0, add_offset=1.0, _FillValue=5)
        file["c/table"] = pd.DataFrame({"t": 2 * TIME, "pitch": ASTM}).to_records(index=False)
        file["d/matrix"] = np.c_[ASTM, -ASTM]
        file["d/matrix"].attrs.update(columns=["x", "y"], units=["g", "deg"], dt=0.25)
        file["a/loop"], file["out"] = file["a"], h5py.ExternalLink("other.h5", "/")
    assert summary(path) == {
        "a/load": ("µm", 10),
        "b/load": ("kN", 50),
        "pitch": ("", 5),
        "x": ("g", 4),
        "y": ("deg", 4),
    }
    assert read_column(path, "b/load").tolist() == [-3, 3, -5, np.inf, -1, 7, -7, 9, -3]
    assert read_column(path, "y").tolist() == list(-ASTM)
    with pytest.raises(InputError, match="2 channels are named 'load'; say 'a/load', 'b/load'"):
        read_column(path, "load")


def test_tdms_scales_starts_and_axes(tmp_path):
    def scale(kind, **numbers):
        own = {f"NI_Scale[0]_{kind}_{key}": value for key, value in numbers.items()}
        return own | {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": kind}

    def wave(name, start, **more):
        timing = {"wf_increment": 0.1, "wf_start_time": np.datetime64(start, "us")}
        return ChannelObject("g", name, ASTM, timing | more)

    with (path := tmp_path / "f").open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment(
            [
                GroupObject("g", scale("Linear", Slope=2.0, Y_Intercept=0.0)),
                wave("v m/s", "2024-03-31"),
                wave("relative", "1904-01-01"),
                wave("spectrum", "2024-03-31", wf_xunit_string="Hz"),
                ChannelObject("g", "Time", ["noon"] * 9),
                wave("odd", "2024-03-31", **scale("PieceWisePolynomial")),
                wave("gauge", "2024-03-31", **scale("Strain")),
            ]
        )
    recording = read_channels(path)
    assert set(recording.others) == {"odd", "gauge", "Time"}
    assert len(read_flight(path, Signals(10, ("relative",)), "time").parameters) == 9
    assert recording.channels["spectrum"].time_s is None
    for name in "v m/s", "relative":
        assert recording.channels[name].values.tolist() == list(2 * ASTM)
        np.testing.assert_allclose(recording.channels[name].time_s, TIME)
