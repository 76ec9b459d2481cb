import doctest
import importlib
from collections import Counter

import numpy as np
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress import rainflow as pylife

from kernels import (
    BasquinCurve,
    CycleList,
    CycleMatrix,
    DamageLaw,
    DamageSum,
    RainflowCounter,
    rainflow,
)

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ASTM_COUNTS = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
LAW = DamageLaw(BasquinCurve(ultimate=1e3, knee_amplitude=1, knee_cycles=1e6, slope=3))
signals = st.lists(st.integers(-6, 6), max_size=60)


def count(*chunks, gate=0.0):
    found = CycleList()
    counter = RainflowCounter(found, gate=gate)
    for chunk in chunks:
        counter.feed(chunk)
    counter.finish()
    return found.cycles


def tally(cycles, key=lambda span, mean: span):
    counts = Counter()
    for span, mean, number, *_ in cycles:
        counts[key(span, mean)] += number
    return dict(counts)


def by_cycle(cycles):
    return tally(cycles, lambda span, mean: (round(span, 9), round(mean, 9)))


@pytest.mark.parametrize(
    ("chunks", "expected"),
    [
        ([ASTM], ASTM_COUNTS),
        ([[1, -1, 1, -1, 1]], {2: 2}),
        ([[]], {}),
        ([[1]], {}),
        ([[0, 3]], {3: 0.5}),
        ([[5, 5, 5]], {}),
        ([[1, 2, 3, 4, 5]], {4: 0.5}),
        ([[0, 2, 2, 0]], {2: 1}),
        ([[0, 2, 2], [2, 3, 0]], {3: 1}),
        ([[-2], [-2, -3, -3], [2, 4], [-4, -4]], {1: 0.5, 7: 0.5, 8: 0.5}),
    ],
)
def test_known_answers(chunks, expected):
    assert tally(count(*chunks)) == expected


@pytest.mark.parametrize("scale", [np.int32(100000), np.int32(400_000_000), 1e-200])
def test_neither_overflow_nor_underflow(scale):
    cycles = rainflow(np.array(ASTM, dtype=np.int32) * scale)
    assert tally(cycles, lambda span, _: round(span / scale)) == ASTM_COUNTS


def test_a_gap_is_counted_across_and_reported():
    with pytest.warns(UserWarning, match="1 samples are not finite"):
        assert tally(rainflow([0, 5, np.nan, 1, 4, 0])) == {3: 1, 5: 1}


def test_the_residue_does_damage():
    total = DamageSum(LAW)
    counter = RainflowCounter(total)
    counter.feed([-5, 5, -5])
    counter.finish()
    assert total.damage == pytest.approx(5**3 / 1e6)
    assert total.cycles == 1


def test_a_range_on_a_bin_edge_fills_one_bin():
    matrix = CycleMatrix(0, 1.6, 0.2)
    counter = RainflowCounter(matrix)
    counter.feed([0, 1.6, 0])
    counter.finish()
    ((row, column),) = np.argwhere(matrix.counts)
    assert (matrix.ranges[row], matrix.means[column]) == pytest.approx((1.6, 0.8))
    assert matrix.counts[row, column] == 1


@given(signals)
def test_every_cut_gives_the_same_cycles_and_residues_merge(signal):
    whole = count(signal)
    for cut in range(len(signal) + 1):
        assert by_cycle(count(signal[:cut], signal[cut:])) == by_cycle(whole)
        found = CycleList()
        first, second = RainflowCounter(found), RainflowCounter(found)
        first.feed(signal[:cut])
        second.feed(signal[cut:])
        restored = RainflowCounter(found, residue=first.residue)
        restored.merge(second.residue)
        restored.finish()
        assert by_cycle(found.cycles) == by_cycle(whole)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_both_peers(seed):
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=5000)
    signal = [signal, signal.cumsum(), (3 * signal).round(), signal.cumsum().round()][seed % 4]
    ours = rainflow(signal)
    assert by_cycle(ours) == by_cycle(peer.extract_cycles(signal))
    recorder = pylife.LoopValueRecorder()
    pylife.FourPointDetector(recorder=recorder).process(signal)
    closed = [
        (abs(a - b), (a + b) / 2, 1)
        for a, b in zip(recorder.values_from, recorder.values_to, strict=True)
    ]
    assert by_cycle(ours[ours[:, 2] == 1]) == by_cycle(closed)


def test_one_load_can_close_thousands_of_cycles():
    shrinking = np.arange(6000, 0, -1) * (-1.0) ** np.arange(6000)
    signal = np.r_[shrinking, 7000]
    assert by_cycle(rainflow(signal)) == by_cycle(peer.extract_cycles(signal))


def test_the_gate_equals_a_hysteresis_filter():
    signal = np.r_[-100, np.random.default_rng(0).normal(size=3000).cumsum(), 300]
    turns, extreme, rising = [signal[0]], signal[0], True
    for load in signal:
        if (load > extreme) == rising:
            extreme = load
        elif abs(load - extreme) >= 2.5:
            turns.append(extreme)
            extreme, rising = load, not rising
    assert by_cycle(rainflow(signal, gate=2.5)) == by_cycle(rainflow([*turns, extreme]))


@pytest.mark.parametrize("residue", [[0, 1, 2], [0, 3, 1, 4], [0, np.nan], [1, 1]])
def test_a_false_residue_is_refused(residue):
    with pytest.raises(ValueError, match="not a residue"):
        RainflowCounter(CycleList(), residue=residue)


@pytest.mark.parametrize(
    "kernel",
    [
        "counting",
        "ground.cracks",
        "ground.generating",
        "ground.row_damage",
        "law",
        "extremes",
        "ground.frame_loads",
        "timeframes",
        "ground.sampling",
        "screening",
        "ground.strengths",
    ],
)
def test_the_docstring_examples_run(kernel):
    result = doctest.testmod(importlib.import_module(f"kernels.{kernel}"))
    assert result.attempted > 0
    assert result.failed == 0
