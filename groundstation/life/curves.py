"""Life against the probability of failing before it, at one confidence."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from groundstation.life.spectrum import DesignSpectrum
from groundstation.strength import Strength
from kernels.arrays import Floats

#: Between the normal scores of the probabilities at which a curve is known.
STEP = 0.125
#: The slope of a curve is taken over this many scores either way, to smooth simulation noise.
SLOPE_REACH = 0.5
#: A damage rate below this is none: the life is unlimited.
NEGLIGIBLE = 1e-15


def scores_down_to(probability: float) -> Floats:
    """Rising, from a little beyond that probability to one half."""
    return -STEP * np.arange(math.ceil((SLOPE_REACH - special.ndtri(probability)) / STEP) + 1)[::-1]


@dataclass(frozen=True)
class LifeCurve:
    scores: Floats
    #: The damage an hour that is exceeded with the probability of each score. It falls.
    rates: Floats

    def hours(self, failure_probability: float) -> float:
        return self._hours_at(float(special.ndtri(failure_probability)))

    def failure_probability(self, hours: float) -> float:
        """An upper bound beyond the curve's ends: its least probability, or 1."""
        score = np.interp(math.log(hours), self._log_lives, self.scores, right=np.inf)
        return float(special.ndtr(score))

    def hours_by_hazard(self, per_hour: float) -> float:
        """The life at which failure in the next hour is this likely (Dekker 2018, eq. 2.12)."""
        lives, scores = self._log_lives, self.scores
        low, high = (scores - SLOPE_REACH).clip(scores[0]), np.minimum(scores + SLOPE_REACH, 0)
        slopes = (np.interp(high, scores, lives) - np.interp(low, scores, lives)) / (high - low)
        hazards = stats.norm.logpdf(scores) - stats.norm.logsf(scores) - lives
        hazards = np.maximum.accumulate(hazards - np.log(np.maximum(slopes, 1e-9)))
        if hazards[0] > math.log(per_hour):
            return 0.0
        return self._hours_at(float(np.interp(math.log(per_hour), hazards, scores)))

    @property
    def _log_lives(self) -> Floats:
        return np.maximum.accumulate(-np.log(np.maximum(self.rates, NEGLIGIBLE)))

    def _hours_at(self, score: float) -> float:
        hours = math.exp(np.interp(score, self.scores, self._log_lives))
        return math.inf if hours > 0.5 / NEGLIGIBLE else hours


def analytical_curve(
    spectrum: DesignSpectrum, strength: Strength, confidence: float, scores: Floats
) -> LifeCurve:
    """All reliability is the working curve's; the loads are their averages."""
    factors = [strength.factor(float(p), confidence) for p in special.ndtr(scores)]
    return LifeCurve(scores, np.array([spectrum.analytical_rate(factor) for factor in factors]))
