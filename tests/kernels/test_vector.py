"""Every instruction set that this processor has, against the portable path and against peers."""

from collections import Counter

import numpy as np
import pytest
import rainflow as peer

from kernels import (
    BasquinCurve,
    CycleList,
    DamageLaw,
    DamageSum,
    RainflowCounter,
    TabulatedCurve,
    WeibullCurve,
    rainflow,
)
from kernels.ground.generating import insert_cycles, walk_chain
from kernels.sinks import CycleEnds
from kernels.vector import instruction_sets, use_instructions

CURVES = [
    BasquinCurve(ultimate=5, knee_amplitude=1, knee_cycles=1e6, slope=4.7),
    BasquinCurve(ultimate=9, knee_amplitude=1, knee_cycles=10, slope=9, below_knee="none"),
    WeibullCurve(ultimate=5, endurance=0.8, alpha=4.5, beta=2.6, mean_stress="gerber"),
    TabulatedCurve(ultimate=9, amplitudes=(0.5, 1, 2), cycles=(1e8, 1e6, 1e5), mean_stress="oding"),
]


@pytest.fixture(params=instruction_sets(), autouse=True)
def instructions(request):
    use_instructions(request.param)
    yield request.param
    use_instructions(instruction_sets()[-1])


def awkward_signals():
    rng = np.random.default_rng(0)
    for size in (*range(40), 2047, 2048, 2049, 2050, 9000):
        noise, time = rng.normal(size=size), np.arange(size)
        holes = np.where(
            rng.random(size) < 0.02, rng.choice([np.nan, np.inf, -np.inf], size), noise
        )
        yield from (
            noise,
            (2 * noise).round(),
            noise.cumsum(),
            holes,
            np.sin(time / 7) + noise / 50,
        )
        yield from ((-1.0) ** time, (-1.0) ** time * np.abs(time - size // 2), 1e-320 * noise)


def directed(signal, step):
    counter = RainflowCounter(found := CycleEnds())
    for start in range(0, len(signal), step):
        counter.feed(signal[start : start + step])
    return found.cycles.tolist(), counter.residue.tolist(), counter.skipped


def test_blocks_give_the_cycles_and_directions_of_one_sample_at_a_time(instructions):
    for signal in awkward_signals():
        use_instructions("portable")
        portable, (singly, *rest) = directed(signal, 10**6), directed(signal, 1)
        use_instructions(instructions)
        cycles, *ours = directed(signal, 10**6)
        assert (cycles, *ours) == portable
        assert (sorted(cycles), ours) == (sorted(singly), rest)


@pytest.mark.parametrize("flaw", [None, np.nan, np.inf, "repeat"])
def test_a_smooth_signal_is_joined_rightly_wherever_its_stretches_meet(flaw):
    # A block takes in several stretches of such a signal, up to the first with a flaw.
    time = np.arange(7000)
    for shift in range(12):
        signal = np.sin((time + shift) / 3.7) * (2 + np.sin(time / 50))
        if flaw:
            signal[3000] = signal[2999] if flaw == "repeat" else flaw
        counter = RainflowCounter(found := CycleList())
        counter.feed(signal)
        counter.finish()
        ranges, _, counts, *_ = np.array([*peer.extract_cycles(signal[np.isfinite(signal)])]).T
        ours = found.cycles[:, 0].repeat((2 * found.cycles[:, 2]).astype(int))
        assert sorted(ours) == sorted(ranges.repeat((2 * counts).astype(int)))


def test_any_layout_and_type_of_array_gives_the_peer_s_cycles():
    loads = np.random.default_rng(0).integers(-99, 99, 5000).astype(float)
    odd = np.frombuffer(b"." + loads.tobytes(), offset=1)
    for signal in (
        loads[::-1],
        loads[::3],
        loads.astype(">f8"),
        loads.astype("f4"),
        odd,
        list(loads),
    ):
        found = Counter()
        for size, _, count in rainflow(signal):
            found[size] += count
        assert found == dict(peer.count_cycles(np.array(signal, dtype=float)))
    with pytest.raises(ValueError, match="one dimension"):
        rainflow(loads.reshape(2, -1))


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.model)
def test_a_batch_does_the_damage_of_its_cycles_one_by_one(instructions, curve):
    law, rng = DamageLaw(curve, 0.9), np.random.default_rng(0)
    for scale in 1e-9, 0.3, 1, 3:
        starts, ends = scale * rng.normal(size=(2, 1001))
        sums = []
        for name in "portable", instructions:
            use_instructions(name)
            (total := DamageSum(law)).add(starts, ends)
            sums.append(total.damage)
        each = law.damage(np.abs(ends - starts), (starts + ends) / 2)
        assert sums[0] == sums[1] == pytest.approx(each.sum(), rel=1e-12, abs=0)


def test_inserted_cycles_and_a_walk_come_back_as_they_were_given():
    rng = np.random.default_rng(0)
    ends = rng.integers(1, 40, (3000, 2))
    ends = ends[np.argsort(-np.ptp(ends, axis=1))]
    ends = ends[ends[:, 0] != ends[:, 1]]
    levels = np.r_[0, 40, 0, ends.ravel()]
    order = insert_cycles(levels, 3, False, ends[:, 0] > ends[:, 1], rng.random(len(ends)))
    assert sorted(rainflow(levels[order])[:-2, 0]) == sorted(np.ptp(ends, axis=1))
    states = walk_chain([[0.9, 1], [0.5, 1]], 0, rng.random(50_000))
    assert states.mean() == pytest.approx(1 / 6, abs=0.01)
