"""One long recording, time windows, and missing columns."""

import math

import numpy as np
import pytest

from groundstation.aircraft.configuration import read_aircraft
from groundstation.recordings.windows import in_windows, parse_window
from groundstation.training import train
from groundstation.training.survey import build_survey
from onboard.shell.errors import InputError
from tests.toy import CONFIGURATION, flight_table


@pytest.fixture
def aircraft(tmp_path):
    (tmp_path / "toy.toml").write_text(CONFIGURATION)
    return read_aircraft(tmp_path / "toy.toml")


@pytest.fixture
def read(aircraft, tmp_path):
    def read(table, name="long.csv", label=None):
        table.to_csv(tmp_path / name, index=False)
        return aircraft.read_flight(tmp_path / name, True, label)

    return read


def test_one_recording_is_split_into_folds_that_lose_and_share_nothing(aircraft, read):
    whole = read(flight_table(0, 300))
    survey = build_survey(aircraft, [whole])
    assert survey.flight_folds.tolist() == [0, 1, 2] and not survey.warnings
    assert [piece.start_s for piece in survey.flights] == pytest.approx([0, 100, 200], abs=2)
    assert sum(len(piece.parameters) for piece in survey.flights) == 3000
    joined = np.concatenate([piece.loads["force"].values for piece in survey.flights])
    assert np.array_equal(joined, whole.loads["force"].values)
    lengths = np.array([len(piece.parameters) for piece in survey.flights])
    assert (survey.start + 10 <= lengths[survey.flight]).all()


def test_the_longer_of_two_recordings_is_split_and_enough_are_not(aircraft, read):
    flights = [read(flight_table(n, s), f"{n}.csv") for n, s in enumerate([60, 150, 60])]
    assert [f.file_name for f in build_survey(aircraft, flights[:2]).flights] == [
        *("0.csv", "1.csv", "1.csv")
    ]
    assert [f.span_s for f in build_survey(aircraft, flights).flights] == [None] * 3


def test_no_fold_is_all_ground_time(aircraft, read):
    table = flight_table(0, 400)
    table[["bending", "force"]] = table[["bending", "force"]].mul(
        ((table.time - 250) / 5).clip(0, 1), axis=0
    )
    pieces = build_survey(aircraft, [read(table)]).flights
    assert [piece.start_s for piece in pieces] == pytest.approx([0, 300, 350], abs=6)


def test_a_short_recording_is_refused(aircraft, read):
    with pytest.raises(InputError, match=r"long\.csv.*at least 100"):
        build_survey(aircraft, [read(flight_table(0, 60))])


def test_the_survey_warns_of_what_it_left_out(aircraft, read):
    table = flight_table(0)
    table.loc[6000, "bending"] = -9999
    survey = build_survey(aircraft, [read(table)])
    (warning,) = survey.warnings
    assert "long.csv" in warning and "-9999 at 120 s" in warning
    assert np.nanmax(survey.loads["bending"].quantities) < 500


def test_one_recording_trains(read, tmp_path):
    read(flight_table(0, 300))
    assert train(tmp_path / "toy.toml", [tmp_path / "long.csv"], tmp_path / "out").flights == 1


@pytest.mark.parametrize(
    ("text", "window"), [("1.5:20", (1.5, 20)), (":20", (0, 20)), (" 20 : ", (20, math.inf))]
)
def test_a_window_is_parsed(text, window):
    assert parse_window(text) == window


@pytest.mark.parametrize("text", ["", "20", "1:2:3", "a:b", "5:5", "9:3", "-1:3", "nan:3", "inf:"])
def test_a_bad_window_is_refused(text):
    with pytest.raises(InputError, match="the window"):
        parse_window(text)


def test_windows_hold_the_rows_of_their_times(aircraft, read):
    table = flight_table(0)
    table["stage"] = np.where(table.time < 110, "cruise", "turn")
    whole = read(table, label="stage")
    early, late = in_windows([whole], [(100, math.inf), (10, 70)])
    assert (early.name, late.name) == ("long.csv[10:70]", "long.csv[100:]")
    assert (early.span_s, late.span_s) == ((10, 70), (100, 150))
    assert early.parameters[:, 0] == pytest.approx(table.speed[500:3500:5])
    assert early.loads["force"].values == pytest.approx(table.force[500:3500])
    assert early.loads["force"].time_s == pytest.approx(np.arange(3000) / 50)
    assert late.labels == ((0, "cruise"), (pytest.approx(10), "turn"))
    assert build_survey(aircraft, [early, late]).folds == 3
    with pytest.raises(InputError, match="the same recording"):
        build_survey(aircraft, [early, whole])
    assert in_windows([whole], []) == [whole]


def test_windows_that_cannot_be_meant_are_refused(read):
    flights = [read(flight_table(0, 30), "short.csv"), read(flight_table(1, 60))]
    for windows, cause in [
        ([(0, 20), (10, 30)], "overlap"),
        ([(0, 20), (70, 80)], r"70:80.*long\.csv, ends at 60 s"),
        ([(40, 50)], r"short\.csv.*in no window"),
    ]:
        with pytest.raises(InputError, match=cause):
            in_windows(flights, windows)


def test_every_missing_column_is_named(read):
    table = flight_table(0, 10).drop(columns=["lever", "force"]).rename(columns={"speed": "sped"})
    with pytest.raises(InputError, match=r"'speed' \(did you mean 'sped'\?\), 'lever', 'force'"):
        read(table)
