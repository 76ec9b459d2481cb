"""The load histories that a part may have had, and the damage of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from groundstation.models.distributions import SCORES
from groundstation.models.error_model import ErrorModel
from kernels import DamageLaw, DamageSum, RainflowCounter
from kernels.arrays import Floats
from kernels.curves import SNCurve
from kernels.ground.sampling import ErrorSampler
from onboard.loads import allowed
from onboard.manifest import Component


@dataclass(frozen=True)
class Stretch:
    """Successive flights as one member of the ensemble predicts them."""

    predicted: Floats
    levels: Floats
    #: Frames in each flight.
    lengths: NDArray[np.intp]

    @property
    def draws(self) -> int:
        """Rows of three normal numbers that one history takes."""
        return len(self.predicted) + len(self.lengths)


@dataclass(frozen=True)
class History:
    #: The extreme load curve.
    curve: Floats
    middles: Floats
    activities: Floats


@dataclass(frozen=True)
class LoadModel:
    """Everything about one component that does not depend on the flights."""

    component: Component
    errors: ErrorModel

    @property
    def curve(self) -> SNCurve:
        return self.component.curve

    @property
    def limits(self) -> tuple[float, float]:
        """A sampled load may lie twice as far outside the survey as a predicted one."""
        (low, high), (seen_low, seen_high) = (
            self.component.load_limits,
            self.component.load_envelope,
        )
        return 2 * low - seen_low, 2 * high - seen_high

    @property
    def room(self) -> float:
        """As far may a sampled load lie beyond a prediction that is itself beyond the survey."""
        extrapolates = self.component.extrapolation is not None
        return (self.limits[1] - self.component.load_envelope[1]) * extrapolates

    @property
    def furthest(self) -> tuple[float, float]:
        """No sampled load lies beyond these."""
        if (allowance := self.component.extrapolation) is None:
            return self.component.with_rest(*self.limits)
        low, high = allowance.allowed[0] - self.room, allowance.allowed[-1] + self.room
        return self.component.with_rest(low, high)

    def stretch(self, predicted: Floats, lengths: NDArray[np.intp]) -> Stretch:
        """Make predictions feasible (Dekker 2018, I.9) and find their error levels."""
        loads = allowed(predicted, self.component)
        levels = [q.position(c) for q, c in zip(self.errors.quantities, loads.T, strict=True)]
        return Stretch(loads, np.column_stack(levels), lengths)

    def history(self, stretch: Stretch, aircraft: Floats, normals: Floats) -> History:
        """`aircraft` is three standard normal numbers, and `normals` a row for each draw."""
        bias = self.errors.aircraft_mean + self._aircraft_root @ aircraft
        return self._history(stretch, normals, bias)

    def _history(self, stretch: Stretch, normals: Floats, bias: Floats) -> History:
        flights = stretch.predicted, stretch.levels, stretch.lengths
        return History(*self._sampler.sample(*flights, normals, bias, self.component.rest_load))

    def damage(self, history: History, strength_factor: float) -> float:
        """Low-frequency damage plus the damage inside the frames, cycle by cycle."""
        total = DamageSum(DamageLaw(self.curve, strength_factor))
        counter = RainflowCounter(total)
        counter.feed(history.curve)
        counter.finish()
        spectrum = self.errors.spectrum
        for amplitude, count in zip(spectrum.amplitudes, spectrum.counts, strict=True):
            swing = amplitude * history.activities
            total.add(history.middles - swing, history.middles + swing, count)
        return total.damage

    @cached_property
    def harmful_direction(self) -> Floats:
        """The unit vector of the aircraft's three normal numbers along which damage grows."""
        slope = self._aircraft_root @ self.errors.aircraft_gradient
        return slope / np.linalg.norm(slope) if slope.any() else np.eye(3)[0]

    def aircraft_gradient(self, stretch: Stretch, strength_factor: float) -> Floats:
        """On one history, at that strength or the highest below it that has any damage."""
        normals = np.random.default_rng(0).standard_normal((stretch.draws, 3))
        plain, *biased = (
            self._history(stretch, normals, bias) for bias in (np.zeros(3), *0.1 * np.eye(3))
        )
        while not (damage := self.damage(plain, strength_factor)):
            strength_factor *= 0.8
        return np.array([self.damage(h, strength_factor) / damage - 1 for h in biased]) / 0.1

    @cached_property
    def _aircraft_root(self) -> Floats:
        return _root(self.errors.aircraft_covariance)

    @cached_property
    def _sampler(self) -> ErrorSampler:
        errors = self.errors
        rows = max(2, *(len(quantity.levels) for quantity in errors.quantities))
        held = [np.minimum(np.arange(rows), len(q.levels) - 1) for q in errors.quantities]
        renewed = errors.frame_covariance * (1 - np.outer(errors.persistence, errors.persistence))
        return ErrorSampler(
            quantiles=[q.quantiles[i] for q, i in zip(errors.quantities, held, strict=True)],
            spreads=[q.spreads[i] for q, i in zip(errors.quantities, held, strict=True)],
            reach=SCORES[-1],
            flight_root=_root(errors.flight_covariance),
            frame_root=_root(errors.frame_covariance),
            step_root=_root(renewed),
            persistence=errors.persistence,
            limits=self.limits,
            activity_limit=errors.spectrum.activity_limit,
            room=self.room,
            sweeps=self.component.extrapolation is not None,
        )


def _root(covariance: Floats) -> Floats:
    """R with R·Rᵀ = covariance. It is symmetric, so that it is the same on every machine."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(variances.clip(0)) @ axes.T
