import json
from dataclasses import asdict

import numpy as np
import pytest

from onboard.drift import (
    EVIDENCE_S,
    MEANS,
    SECONDS,
    WINDOW_S,
    DriftLimits,
    DriftWatch,
    DriftWindows,
    flight_rows,
    read_drift_limits,
)
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from onboard.signals import Signals

SIGNALS = Signals(10.0, ("speed", "lever", "pitch"))
#: An offset of the speed moves the lever's residual further than its own.
LIMITS = DriftLimits(
    scales=(20.0, 2.0, 5.0),
    allowances=(0.1, 0.1, 0.1),
    onsets=(0.05, 0.05, 0.05),
    alarms_s=(210.0, 210.0, 210.0),
    couplings=(1.0, -1.2, 0.0, -0.3, 1.0, 0.0, 0.0, 0.0, 1.0),
    curvatures=(0.0,) * 9,
)


def residuals(seconds, shift=(0, 0, 0), seed=0):
    return np.random.default_rng(seed).normal(shift, 0.1, (seconds, 3))


def rows(seconds, shift=(0, 0, 0), seed=0):
    return flight_rows(SIGNALS, residuals(seconds, shift, seed))


def stored(state):
    return json.loads(json.dumps(state, allow_nan=False))


def test_rows_cover_the_flight_and_keep_the_size_of_an_offset():
    found = flight_rows(SIGNALS, np.tile([0.05, -3.0, 0.0], (70, 1)))
    assert found[:, SECONDS].tolist() == [30, 30, 10]
    assert found[:, MEANS] == pytest.approx(np.tile([0.05, -3.0, 0.0], (3, 1)), abs=1e-6)
    assert flight_rows(SIGNALS, np.zeros((0, 3))).shape == (0, 5)


def test_rows_are_the_same_wherever_a_flight_is_cut_and_restored():
    frames, distance = residuals(95), np.random.default_rng(1).uniform(0, 3, 95)
    whole = flight_rows(SIGNALS, frames, distance)
    for cut in range(len(frames) + 1):
        before = DriftWindows(SIGNALS)
        first = before.feed(frames[:cut], distance[:cut])
        after = DriftWindows(SIGNALS, stored(before.state()))
        parts = [first, after.feed(frames[cut:], distance[cut:]), after.finish()]
        assert np.array_equal(np.vstack(parts), whole)


def test_rows_are_the_same_frame_by_frame_and_flight_after_flight():
    frames, windows = residuals(95), DriftWindows(SIGNALS)
    for _ in range(2):
        parts = [*(windows.feed(frame[None]) for frame in frames), windows.finish()]
        assert np.array_equal(np.vstack(parts), flight_rows(SIGNALS, frames))


def test_frames_outside_the_envelope_are_weaker_evidence_but_count_as_flown():
    row = flight_rows(SIGNALS, residuals(30), np.full(30, np.inf))[0]
    assert (row[SECONDS], row[EVIDENCE_S]) == (30, 7.5)


def test_glitches_and_one_wild_manoeuvre_raise_no_alarm():
    frames = residuals(3000)
    frames[100:190] = 1e3
    frames[1000], frames[1500], frames[2000] = np.inf, -np.inf, np.nan
    found, watch = flight_rows(SIGNALS, frames[10:]), DriftWatch(LIMITS, SIGNALS)
    assert np.isfinite(found).all()
    assert watch.add(found) == 0


def test_a_bias_within_the_allowance_is_never_charged():
    watch = DriftWatch(LIMITS, SIGNALS)
    assert watch.add(rows(200_000, (0.08, -0.08, 0))) == 0
    assert watch.drifted == {}


@pytest.mark.parametrize("shift", [0.14, -0.2, 5.0])
def test_the_time_since_the_onset_is_charged_once(shift):
    watch = DriftWatch(LIMITS, SIGNALS)
    assert watch.add(rows(6000)) == 0
    assert 3000 <= watch.add(rows(3000, (0, 0, shift), seed=1)) <= 3000 + 2 * WINDOW_S
    assert watch.add(rows(600, (0, 0, shift), seed=2)) == 600
    assert watch.drifted == {"pitch": pytest.approx(5 * shift, rel=0.15)}


def test_a_slow_drift_is_charged_from_before_it_passed_the_allowance():
    frames = residuals(40_000)
    frames[:, 2] += np.linspace(0, 0.2, len(frames))
    charged = DriftWatch(LIMITS, SIGNALS).add(flight_rows(SIGNALS, frames))
    assert 0.7 * len(frames) < charged < 0.8 * len(frames)


def test_a_second_drift_does_not_charge_the_same_time_again():
    watch = DriftWatch(LIMITS, SIGNALS)
    assert watch.add(rows(3000, (-0.12, 0.4, 0))) == 3000
    assert watch.add(rows(3000, (-0.12, 0.4, 0.4), seed=1)) == 3000
    assert set(watch.drifted) == {"lever", "pitch"}


def test_the_sensor_is_named_that_explains_all_residuals():
    watch = DriftWatch(LIMITS, SIGNALS)
    watch.add(rows(3000, (0.3, -0.36, 0)))
    assert watch.alarmed.tolist() == [True, True, False]
    assert watch.drifted == {"speed": pytest.approx(6, rel=0.15)}


def test_the_alarm_clears_soon_after_a_repair():
    watch = DriftWatch(LIMITS, SIGNALS)
    watch.add(rows(30_000, (0, 0, 1)))
    assert 0 < watch.add(rows(3000, seed=1)) < 600
    assert watch.drifted == {}


def test_the_watch_is_the_same_when_restored_after_every_row():
    history = np.vstack([rows(400), rows(1000, (0.2, -0.24, 0), 1), rows(900, seed=2)])
    whole, watch, charged = DriftWatch(LIMITS, SIGNALS), DriftWatch(LIMITS, SIGNALS), 0.0
    for row in history:
        charged += watch.add(row[None])
        named, watch = watch.drifted, DriftWatch(LIMITS, SIGNALS, stored(watch.state()))
        assert watch.drifted == named
    assert whole.add(history) == charged > 0
    assert whole.state() == watch.state()


@pytest.mark.parametrize(
    "change",
    [
        {"evidence": None},
        {"evidence": [[0, 0], [0, 0]]},
        {"evidence": [[-1, 0, 0], [0, 0, 0]]},
        {"suspicion": [[1e9, 0, 0], [0, 0, 0]]},
        {"owed_s": [[5, 0, 0], [0, 0, 0]]},
        {"alarmed": [[1, 0, 0], [0, 0, 0]]},
        {"levels": [np.nan, 0, 0]},
        {"levels": "high"},
        {"span_s": -1},
    ],
)
def test_an_impossible_state_of_the_watch_is_refused(change):
    with pytest.raises(ValueError, match="drift"):
        DriftWatch(LIMITS, SIGNALS, DriftWatch(LIMITS, SIGNALS).state() | change)


@pytest.mark.parametrize(
    "sums",
    [None, [1, 1, 0], [30, 30, 0, 0, 0], [1.5, 1, 0, 0, 0], [1, 2, 0, 0, 0], [1, 1, 99, 0, 0]],
)
def test_an_impossible_state_of_the_windows_is_refused(sums):
    with pytest.raises(ValueError, match="drift"):
        DriftWindows(SIGNALS, {"sums": sums})


def test_limits_are_read_as_written():
    assert read_drift_limits(Section(stored(asdict(LIMITS)), "manifest"), SIGNALS) == LIMITS


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("scales", [1, 1]),
        ("scales", [1, 1, -1]),
        ("allowances", [0.1, 0.1, 0]),
        ("onsets", [0.05, 0.05, 0.2]),
        ("alarms_s", [1, 1, 0]),
        ("couplings", [1, 1, 1]),
    ],
)
def test_impossible_limits_are_refused(key, values):
    with pytest.raises(InputError, match=key):
        read_drift_limits(Section(asdict(LIMITS) | {key: values}, "manifest"), SIGNALS)
