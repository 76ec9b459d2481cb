"""A load history's damage at every strength."""

from functools import cached_property

import numpy as np

from groundstation.pldm.histories import History, LoadModel
from groundstation.pldm.target import Target
from kernels import DamageLaw, RainflowCounter
from kernels.arrays import Floats
from kernels.ground.strengths import DamageByStrength, grid_cycles

STRENGTHS, MEANS = 64, 24
#: Damage is interpolated in this root, which is nearly its logarithm but reaches zero.
ROOT = 1 / 16


class StrengthGrid:
    """The damage tables of one component. Threads share it; each takes its own `CurveCounter`."""

    def __init__(self, model: LoadModel, target: Target) -> None:
        self.model, self.log_strengths = model, target.log_strengths(STRENGTHS)
        low, high = model.furthest
        # Loads that may go beyond the survey take twice the span.
        self._means = MEANS if model.component.extrapolation is None else 2 * MEANS
        self._curve_grid = (high - low) / 2, low, high
        self._frame_grid = model.errors.spectrum.activity_limit * (high - low) / 2, low, high

    def curve_sink(self) -> DamageByStrength:
        return DamageByStrength(self._tables[0], *self._curve_grid)

    def frame_sink(self) -> DamageByStrength:
        return DamageByStrength(self._tables[1], *self._frame_grid)

    def critical(self, roots: Floats, level: float) -> Floats:
        """For each damage curve, the ln(strength factor) below which it exceeds a damage.

        Both are given to the power `ROOT`. Off the grid the answer errs on the safe side: the
        grid's lowest strength, or infinity.
        """
        grid = self.log_strengths
        beyond = (roots > level).sum(axis=-1)
        before = (beyond - 1).clip(0, len(grid) - 2)[..., None]
        upper, lower = (np.take_along_axis(roots, before + i, -1)[..., 0] for i in (0, 1))
        share = ((upper - level) / np.maximum(upper - lower, 1e-300)).clip(0, 1)
        crossing = grid[before[..., 0]] + share * (grid[1] - grid[0])
        return np.where(beyond == len(grid), np.inf, crossing)

    def limit_cycle_damage(self, log_strength: float) -> float:
        """Of the largest cycle that one rare error can add."""
        low, high = self.model.component.with_rest(*self.model.limits)
        law = DamageLaw(self.model.curve, np.exp(log_strength))
        return float(law.damage(high - low, (high + low) / 2))

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        laws = [DamageLaw(self.model.curve, factor) for factor in np.exp(self.log_strengths)]
        amplitudes, means = grid_cycles(*self._curve_grid, self._means)
        activities, middles = grid_cycles(*self._frame_grid, self._means)
        inside = [self.model.errors.spectrum.damage(law, middles, activities) for law in laws]
        return np.column_stack(
            [law.damage(2 * amplitudes, means) for law in laws]
        ), np.column_stack(inside)


class CurveCounter:
    def __init__(self, grid: StrengthGrid) -> None:
        self._curve, self._frames = grid.curve_sink(), grid.frame_sink()

    def closed(self, history: History) -> tuple[Floats, Floats]:
        """The damage of all but the residue, and the residue."""
        counter = RainflowCounter(self._curve)
        counter.feed(history.curve)
        self._frames.add(history.middles - history.activities, history.middles + history.activities)
        return self._curve.take() + self._frames.take(), counter.residue

    def join(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The damage of the cycles that span two residues, and the residue of both."""
        counter = RainflowCounter(self._curve, residue=first)
        counter.merge(second)
        return self._curve.take(), counter.residue

    def half_cycles(self, residue: Floats) -> Floats:
        self._curve.add(residue[:-1], residue[1:], 0.5)
        return self._curve.take()

    def whole(self, history: History) -> Floats:
        damage, residue = self.closed(history)
        return damage + self.half_cycles(residue)
