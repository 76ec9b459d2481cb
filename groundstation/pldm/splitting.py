"""Load histories over short usage, where one rare load error can rule the damage.

Subset Simulation runs over the load errors alone, down past the failure probability, and every
level's histories are kept with their weights. One descent serves all bootstraps of the strength.
"""

import numpy as np

from groundstation.pldm.curves import ROOT, CurveCounter, StrengthGrid
from groundstation.pldm.histories import Stretch
from groundstation.pldm.quantile import WeightedHistories
from groundstation.reliability.subset import subset_strata
from kernels.arrays import Floats

SAMPLES, LEVEL_PROBABILITY = 64, 0.125
#: The descent ends at this share of the failure probability.
DEPTH = 0.2


def descend(
    grid: StrengthGrid,
    stretch: Stretch,
    log_strength: float,
    probability: float,
    rng: np.random.Generator,
) -> WeightedHistories:
    """Histories are ranked by their damage from about `log_strength` up. Any ranking would be
    right on average, and this one is also precise.
    """
    counter, curves = CurveCounter(grid), dict[float, Floats]()
    # The far lower weights of the weaker strengths rank the histories that do no damage above.
    below = (log_strength - grid.log_strengths).clip(0) / (
        grid.log_strengths[1] - grid.log_strengths[0]
    )
    emphasis = 0.3**below

    def severity(point: Floats) -> float:
        history = grid.model.history(stretch, point[:3], point[3:].reshape(-1, 3))
        curve = counter.whole(history)
        value = float(emphasis @ curve ** (4 * ROOT)) or -1 / (np.ptp(history.curve) + 1e-300)
        curves[value] = curve
        return value

    values, weights = subset_strata(
        lambda points: np.array([severity(point) for point in points]),
        3 + 3 * stretch.draws,
        DEPTH * probability,
        rng,
        SAMPLES,
        LEVEL_PROBABILITY,
    )
    distinct, index = np.unique(values, return_inverse=True)
    return WeightedHistories(
        np.array([curves[v] for v in distinct]), np.bincount(index, weights).astype(float)
    )
