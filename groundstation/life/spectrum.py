"""The design load spectrum of one component (Dekker 2018, section 2.2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels import DamageLaw, rainflow
from kernels.arrays import Floats
from kernels.curves import SNCurve
from kernels.ground.row_damage import row_damage


@dataclass(frozen=True)
class LoadTests:
    """Every time that one regime was flown in one configuration."""

    hours: Floats
    maxima: Floats
    minima: Floats
    #: Range, mean and count of all their cycles, and the test that each belongs to.
    cycles: Floats
    owners: NDArray[np.intp]

    @classmethod
    def of(
        cls, signals: Sequence[Floats], hours: Sequence[float], measured: Sequence[float] = ()
    ) -> "LoadTests":
        """The cycles of a test that was `measured` for only a share of its hours stand for all."""
        shares = measured or [1.0] * len(signals)
        cycles = [rainflow(s) / [1, 1, share] for s, share in zip(signals, shares, strict=True)]
        return cls(
            np.array(hours),
            np.array([signal.max() for signal in signals]),
            np.array([signal.min() for signal in signals]),
            np.concatenate(cycles),
            np.repeat(np.arange(len(cycles)), [len(found) for found in cycles]),
        )

    def damages(self, law: DamageLaw) -> Floats:
        ranges, means, counts = self.cycles.T
        weights = counts * law.damage(ranges, means)
        return np.bincount(self.owners, weights, len(self.hours)).astype(float)

    def damage_per_hour(self, law: DamageLaw) -> float:
        return float(self.damages(law).sum() / self.hours.sum())


@dataclass(frozen=True)
class DesignSpectrum:
    """The cycles inside the manoeuvres, and the ground-air-ground cycles between them."""

    curve: SNCurve
    tests: tuple[LoadTests, ...]
    #: The share of the flying time that each of `tests` stands for.
    shares: Floats
    #: How often an hour each sequence is flown, and its indices into `tests`.
    sequences: tuple[tuple[float, NDArray[np.intp]], ...]
    rest: float | None = None

    def manoeuvre_rates(self, strength_factor: float) -> Floats:
        law = DamageLaw(self.curve, strength_factor)
        return self.shares * np.array([tests.damage_per_hour(law) for tests in self.tests])

    def sequence_rates(self, maxima: Floats, minima: Floats, strength_factors: Floats) -> Floats:
        """For each row of extremes. A manoeuvre is visited as the extreme load curve does."""
        rates, law = np.zeros(len(maxima)), DamageLaw(self.curve)
        rest = self.rest
        if self.curve.symmetric and sum(t.maxima.mean() + t.minima.mean() for t in self.tests) < 0:
            # The order maximum, minimum, maximum is not its own mirror image.
            maxima, minima, rest = -minima, -maxima, None if rest is None else -rest
        for per_hour, order in self.sequences:
            signals = np.empty((len(maxima), 3 * len(order) + 1))
            signals[:, :-1:3] = signals[:, 2::3] = maxima[:, order]
            signals[:, 1::3] = minima[:, order]
            signals[:, -1] = signals[:, -2] if rest is None else rest
            rates += per_hour * row_damage(law, signals, strength_factors, repeating=True)
        return rates

    def mean_sequence_rate(self, strength_factor: float) -> float:
        maxima, minima = np.array([[(t.maxima.mean(), t.minima.mean()) for t in self.tests]]).T
        return float(self.sequence_rates(maxima.T, minima.T, np.array([strength_factor]))[0])

    def analytical_rate(self, strength_factor: float) -> float:
        """The damage an hour with average loads (Dekker 2018, section 2.2.4)."""
        inside = float(self.manoeuvre_rates(strength_factor).sum())
        return inside + self.mean_sequence_rate(strength_factor)
