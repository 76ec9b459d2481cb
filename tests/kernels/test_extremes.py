import numpy as np
import pytest

from kernels import BasquinCurve, DamageLaw, WeibullCurve, rainflow
from kernels.extremes import ExtremeCurve
from kernels.ground.frame_loads import frame_cycles

BASQUIN = BasquinCurve(ultimate=100, knee_amplitude=1, knee_cycles=1e6, slope=4)
WEIBULL = WeibullCurve(ultimate=60, endurance=1, alpha=4.5, beta=2.6)


def damage_of(cycles, law):
    return (cycles[:, 2] * law.damage(cycles[:, 0], cycles[:, 1])).sum()


def visited(maxima, minima):
    return np.column_stack([maxima, minima, maxima]).ravel()


@pytest.mark.parametrize("curve", [BASQUIN, WEIBULL])
def test_frames_and_extreme_curve_never_fall_below_the_full_signal(curve):
    law, rng = DamageLaw(curve), np.random.default_rng(0)
    fixed_order_failed = False
    for trial in range(6000):
        length, frames = rng.integers(2, 8), rng.integers(1, 7)
        signal = rng.normal(size=length * frames) * 2
        signal = (signal.cumsum() if trial % 2 else signal) + rng.uniform(-5, 5)
        starts = np.arange(frames) * length
        maxima, minima, inside = frame_cycles(signal, starts, starts + length)
        extremes = ExtremeCurve(law)
        extremes.feed(maxima, minima)
        needed = damage_of(rainflow(signal), law) * (1 - 1e-12) - damage_of(inside, law)
        assert extremes.damage >= needed
        fixed_order = rainflow(np.column_stack([maxima, minima]).ravel())
        fixed_order_failed |= damage_of(fixed_order, law) < needed
    assert fixed_order_failed, "the signals must be hard enough to catch a weaker curve"


def test_damage_is_that_of_the_counted_curve_at_every_cut_and_never_falls():
    law, rng = DamageLaw(BASQUIN), np.random.default_rng(1)
    minima = rng.normal(size=200).cumsum()
    maxima = minima + rng.exponential(size=200)
    curve, before = ExtremeCurve(law), 0.0
    for end in range(1, 201):
        curve = ExtremeCurve(law, curve.residue, curve.closed_damage, curve.damage)
        curve.feed(maxima[end - 1 : end], minima[end - 1 : end])
        counted = damage_of(rainflow(visited(maxima[:end], minima[:end])), law)
        assert curve.damage == pytest.approx(counted, rel=1e-12)
        assert curve.damage >= before
        before = curve.damage


@pytest.mark.parametrize("amplitudes", [np.linspace(40, 1, 3000), np.linspace(1, 40, 3000)])
def test_a_full_residue_overflows_conservatively(amplitudes):
    law = DamageLaw(BASQUIN)
    loads = np.r_[amplitudes * (-1.0) ** np.arange(3000), 45, -45]
    curve = ExtremeCurve(law)
    for load in loads:
        curve.feed([load], [load])
        assert len(curve.residue) <= 256
    exact = damage_of(rainflow(loads), law)
    assert exact * (1 - 1e-12) <= curve.damage


def test_overlapping_frames_are_each_counted_on_their_own():
    signal = np.random.default_rng(2).normal(size=500)
    starts = np.arange(0, 400, 20)
    maxima, minima, cycles = frame_cycles(signal, starts, starts + 100)
    for index, start in enumerate(starts):
        frame = signal[start : start + 100]
        assert (maxima[index], minima[index]) == (frame.max(), frame.min())
        assert sorted(cycles[cycles[:, 3] == index, :3].tolist()) == sorted(
            rainflow(frame).tolist()
        )


@pytest.mark.parametrize(("maxima", "minima"), [([1], [2]), ([np.nan], [0]), ([1, 2], [0])])
def test_impossible_extremes_are_refused(maxima, minima):
    with pytest.raises(ValueError, match="finite maximum"):
        ExtremeCurve(DamageLaw(BASQUIN)).feed(maxima, minima)


def smooth_loads(seed, slowest, fastest):
    """Two hundred frames of 50 samples, with frequencies in cycles a frame."""
    rng, time = np.random.default_rng(seed), np.arange(10_000) / 50
    rates = np.exp(rng.uniform(np.log(slowest), np.log(fastest), 12))
    return np.sin(2 * np.pi * np.outer(time, rates) + rng.uniform(0, 7, 12)) @ (0.3 / rates**0.5)


@pytest.mark.parametrize("band", [(0.01, 0.1), (0.02, 0.5), (0.1, 1), (0.3, 3), (0.02, 8)])
def test_sweeps_stay_above_the_full_signal_and_below_three_visits(band):
    law, starts = DamageLaw(BASQUIN), np.arange(0, 10_000, 50)
    for seed in range(40):
        signal = smooth_loads(seed, *band)
        maxima, minima, inside = frame_cycles(signal, starts, starts + 50)
        swept, visited_thrice = ExtremeCurve(law, sweeps=True), ExtremeCurve(law)
        swept.feed(maxima, minima)
        visited_thrice.feed(maxima, minima)
        needed = damage_of(rainflow(signal), law) - damage_of(inside, law)
        assert needed <= swept.damage <= visited_thrice.damage


def test_a_slow_swing_is_swept_as_one_cycle():
    law, levels = DamageLaw(BASQUIN), np.array([0.0, 2, 4, 6, 4, 2, 0])
    curve = ExtremeCurve(law, middle=-1.0, sweeps=True)
    curve.feed(levels + 1.5, levels)
    assert curve.damage == pytest.approx(damage_of(rainflow([0, 7.5, 0]), law))


@pytest.mark.parametrize(
    ("high", "low", "visited"),
    [(15, 6, [6, 15]), (4, -5, [4, -5]), (9, 1, [9, 1, 9])],
    ids=["above", "below", "across"],
)
def test_a_frame_on_one_side_of_the_middle_before_it_is_swept_once(high, low, visited):
    curve = ExtremeCurve(law := DamageLaw(BASQUIN), sweeps=True)
    curve.feed([10, high], [0, low])
    expected = damage_of(rainflow([10, 0, 10, *visited]), law)
    assert curve.damage == pytest.approx(expected, rel=1e-12, abs=0)
