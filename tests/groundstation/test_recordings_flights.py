import csv
import hashlib
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from groundstation.recordings import read_flight
from onboard.shell.errors import InputError
from onboard.signals import Signals

NAN = np.nan
COUNT = np.arange(50.0)


@pytest.fixture
def fly(tmp_path):
    def fly(time, speed, heading=None, load=None):
        columns = [
            time,
            speed,
            speed if heading is None else heading,
            range(len(time)) if load is None else load,
        ]
        rows = (",".join(map(str, row)).replace("nan", "") for row in zip(*columns, strict=True))
        path = tmp_path / "f.csv"
        path.write_text("t,speed,heading,load\n" + "\n".join(rows) + "\n")
        return read_flight(path, Signals(10, ("speed", "heading"), {"heading": 360}), "t", ["load"])

    return fly


def test_kite_records_match_the_csv_module(public_data):
    names = ("kite_1_ax", "kite_0_roll", "kite_actual_steering")
    for path in sorted((public_data / "kite").glob("*.csv"))[::10]:
        flight = read_flight(path, Signals(10, names), "time", ["ground_tether_force"])
        rows = list(csv.DictReader(path.read_text().splitlines()))
        assert_array_equal(flight.parameters, [[float(row[n]) for n in names] for row in rows])
        load = flight.loads["ground_tether_force"]
        assert_array_equal(load.values, [float(row["ground_tether_force"]) for row in rows])
        assert_array_equal(load.time_s, np.arange(len(rows)) / 10)
        assert flight.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_fast_loads_beside_sparse_parameters(fly):
    index = np.arange(-3, 200)
    flight = fly(7 + index / 100, np.where(index % 10 == 0, index, NAN), load=np.sin(index))
    assert_array_equal(flight.parameters[:, 0], np.arange(0, 200, 10))
    assert flight.parameters.flags.c_contiguous
    load = flight.loads["load"]
    assert_array_equal(load.values, np.sin(index))
    assert_array_equal(load.time_s, index / 100)
    assert load.rate_hz == 100


def at(seconds):
    return datetime(2024, 3, 1, 23, 59, 58) + timedelta(seconds=seconds)


CLOCKS = {
    "epoch": 1570531585.3 + COUNT / 10,
    "jitter": COUNT / 10 + np.random.default_rng(0).uniform(-0.02, 0.02, 50),
    "dates": [at(k / 10).isoformat() for k in COUNT],
    "dotted dates": [f"{at(k / 10):%d.%m.%Y %H:%M:%S.%f}" for k in COUNT],
    "month names": [f"{at(k / 10):%d %b %Y %H:%M:%S.%f}" for k in COUNT],
    "midnight": [at(k / 10).time().isoformat() for k in COUNT],
    "whole seconds": (COUNT + 4) // 10,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_samples_are_taken_as_they_are(fly, clock):
    flight = fly(CLOCKS[clock], np.sin(COUNT))
    assert_array_equal(flight.parameters[:, 0], np.sin(COUNT))
    assert_allclose(flight.loads["load"].time_s, COUNT / 10, atol=0.04)


def test_missing_rows_and_cells_are_nan_and_inf_stays(fly):
    flight = fly(
        [0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.7],
        [0, NAN, 2, np.inf, 5, 6, NAN],
        load=[0, 1, np.inf, NAN, 5, 6, 7],
    )
    assert_array_equal(flight.parameters[:, 0], [0, NAN, 2, np.inf, NAN, 5, 6, NAN])
    assert_array_equal(flight.loads["load"].time_s, [0, 0.1, 0.5, 0.6, 0.7])


def test_slow_angles_go_the_short_way_and_not_across_a_dropout(fly):
    truth = (353 + 2 * COUNT) % 360
    flight = fly(COUNT / 10, COUNT, np.where((COUNT % 5 == 0) & (COUNT != 25), truth, NAN))
    truth[21:30] = truth[46:] = NAN
    assert_allclose(flight.parameters[:, 1], truth)


def test_a_channel_full_of_dropouts_is_not_a_slow_one(fly):
    kept = np.random.default_rng(1).random(500) < 0.4
    heading = np.where(kept, 1.0, NAN)
    assert_array_equal(fly(np.arange(500) / 10, np.ones(500), heading).parameters[:, 1], heading)


def test_fast_parameters_take_the_nearest_sample(fly):
    assert_array_equal(fly(COUNT / 50, COUNT).parameters[:, 0], COUNT[::5])


def test_repeated_stamps_lose_no_peak(fly):
    time = [0, 0.1, 0.1, 0.2, 0.3, 0.3, 0.4, 0.5]
    flight = fly(time, [0, 1, 1, 2, 3, 9, 4, 5], load=[0, 1, 1, 2, 3, 99, 4, 5])
    assert_array_equal(flight.parameters[:, 0], range(6))
    assert_array_equal(flight.loads["load"].values, [0, 1, 2, 3, 99, 4, 5])
    assert_allclose(flight.loads["load"].time_s, [0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.5])


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ([0, 0.1, 0.05, 0.2], "line 4.*backwards"),
        ([0, 0.1, 0.2, 1e9], "line 5.*12 hours"),
        ([0, 100, 200, 300], "milliseconds"),
        ([0, NAN, 0.2, 0.3], "line 3.*no time"),
        ([1, 1, 1, 1], "stands still"),
        (["13/13/2024 10:00"] * 4, "line 2.*not a time"),
        (["01/02/2024 10:00"] * 2 + ["03/05/2024 10:00"] * 2, "line 4.*day or the month"),
    ],
)
def test_clock_faults(fly, time, cause):
    with pytest.raises(InputError, match=cause):
        fly(time, range(4))
