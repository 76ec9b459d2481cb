"""The pieces of the lifetime run. The demo's test flies the whole of it."""

import dataclasses
import math

import numpy as np
import pytest

from hil.lifetime.fates import DRIFTS, USAGES, Fate
from hil.lifetime.truth import TrueFlight, true_damage
from kernels import rainflow


@pytest.mark.parametrize("rest", [None, 0.0])
def test_the_truth_of_flights_is_that_of_their_loads_joined(toy, rest):
    component = dataclasses.replace(toy.bundle.manifest.components[0], rest_load=rest)
    rng, ends = np.random.default_rng(0), [] if rest is None else [rest]
    loads = [rng.normal(rng.uniform(100, 400), 60, 300) for _ in range(6)]
    ranges, means, counts = rainflow(np.concatenate([np.r_[ends, x, ends] for x in loads])).T
    found = true_damage((TrueFlight.of(load, component) for load in loads), component)
    assert found == pytest.approx(counts @ component.law.damage(ranges, means), rel=1e-9)


def test_two_neighbours_meet_every_mishap():
    fates = [Fate.drawn(number, np.random.default_rng(number)) for number in range(4)]
    assert [fate.usage for fate in fates] == list(USAGES)
    for one, other in zip(fates[::2], fates[1::2], strict=True):
        assert one.drift(0) == other.drift(9) == 0
        assert one.drift(1) == DRIFTS[one.drifting]
        assert other.over_torque < 1 < one.over_torque == math.inf
    assert [fates[1].harsh_share(age) for age in (0, 1)] == [0, 1]


def test_a_design_life_of_a_few_flights_is_refused(tmp_path, command):
    said = command("hil", "lifetime", "--design-hours", 0.5, "--out", tmp_path, code=2)
    assert "design hours must be from 2" in said
