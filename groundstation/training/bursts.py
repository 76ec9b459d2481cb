"""What a gap may hide: the survey's hardest stretch of the same length.

The design rate is a mean over a life. A part that is ruled by vibration takes most of its damage in
short bursts far above it, and a link is most likely to fail just then.
"""

import math

import numpy as np

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.training.survey import Survey
from kernels import DamageLaw
from onboard.manifest import GAP_STEPS_S


def burst_steps(
    component: ComponentSettings, survey: Survey, timeframe_s: float
) -> tuple[float, ...]:
    """A gap beyond one step is charged as if it reached the next."""
    truth = survey.loads[component.load]
    rows = survey.flown & truth.measured
    damage = truth.damage(DamageLaw(component.curve, component.strength_factor))[rows]
    beyond = damage - component.design_damage_per_hour * timeframe_s / 3600
    sums, worst, charges = np.r_[0, beyond.cumsum()], 0.0, []
    frames = 0
    for seconds in (*GAP_STEPS_S[1:], 2 * GAP_STEPS_S[-1]):
        while frames < min(math.ceil(seconds / timeframe_s), len(beyond)):
            frames += 1
            worst = max(worst, float((sums[frames:] - sums[:-frames]).max()))
        charges.append(worst)
    return tuple(np.diff(charges, prepend=0).tolist())
