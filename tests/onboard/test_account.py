"""Each source of a part's damage, against a sum on paper."""

import numpy as np
import pytest

from onboard.account import Account
from onboard.doubt import Doubt
from onboard.manifest import Extrapolation, InFrameSpectrum
from tests.plain_part import cycle, frames, margin, plain_part


def flown(part, loads, probability=0.0, damage=0.0, members=None):
    account, size = Account(part), len(loads)
    account.add_frames(loads, np.full(size, probability), np.full(size, damage), members)
    account.stop()
    return account


def extrapolating(stretch=1.0):
    """Supported to ±200. Each frame holds three cycles of its activity."""
    spectrum = InFrameSpectrum((1.0,), (3.0,), activity_limit=1.0)
    allowance = Extrapolation((-200, 200), (-400, 400), (-400 * stretch, 400 * stretch), spectrum)
    return plain_part(extrapolation=allowance)


@pytest.mark.parametrize(("probability", "point", "covered"), [(0.2, 0, 0.2), (0.6, 1, 1)])
def test_the_margin_widens_both_extremes_and_multiplies_all(probability, point, covered):
    part = plain_part(margin=margin(4, 16, factor=1.5))
    damage = flown(part, frames(10, 100), probability, 1e-6).damage
    assert damage.in_frame == pytest.approx(10 * point * 1e-6)
    assert damage.low_frequency == pytest.approx(10 * cycle(100))
    assert damage.total == pytest.approx(1.5 * 10 * (cycle(110) + covered * 1e-6))


def test_the_cycle_to_rest_has_the_margin_too():
    part = plain_part(margin=margin(above=10), rest_load=0.0)
    damage = flown(part, frames(1, 0, middle=150)).damage
    assert damage.low_frequency == pytest.approx(cycle(75))
    assert damage.total == pytest.approx(cycle(80) + cycle(5))


def test_the_allowance_stretches_the_extremes_and_the_cycles_between_them():
    damage = flown(extrapolating(1.2), frames(10, 100, activity=50)).damage
    assert damage.total == pytest.approx(10 * (cycle(120) + 3 * cycle(60)))


@pytest.mark.parametrize(("middle", "amplitude"), [(0, 100), (150, 105), (-150, 105)])
def test_half_the_members_spread_is_added_on_the_side_beyond_the_survey(middle, amplitude):
    members = np.stack([frames(10, half, middle) for half in (80, 120)], axis=1)
    damage = flown(extrapolating(), frames(10, 100, middle), members=members).damage
    assert damage.total == pytest.approx(10 * cycle(amplitude))


def test_doubt_adds_up_and_every_kind_is_in_the_total():
    account = Account(plain_part(rest_load=0.0))
    gap = Doubt(3) + Doubt.of_growing_gap(0, 3)
    account.add_doubt(Doubt(stops=1) + gap + Doubt(outside_seconds=7, stops=2))
    assert account.damage.gaps == pytest.approx(3e-5 + 4 * cycle(200))
    assert account.damage.total == pytest.approx(10e-5 + 4 * cycle(200))


@pytest.mark.parametrize(("unit", "charged"), [("N", 0), ("kN", cycle(200))])
def test_another_unit_costs_a_cycle_for_the_residue_that_is_lost(unit, charged):
    restated = flown(plain_part(), frames(10, 100)).restated(plain_part(unit=unit))
    assert restated.damage.total == pytest.approx(10 * cycle(100) + charged)
