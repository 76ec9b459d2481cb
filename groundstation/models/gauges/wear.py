"""What a fault does to the damage, whatever the part."""

from collections.abc import Iterable

from kernels import rainflow
from kernels.arrays import Floats

#: A typical S-N slope. Only ratios of damage are judged, and on the kite and the three simulated
#: loads this slope gives those of their own curves to 0.03. Unlike a part's curve it has no
#: endurance limit, at which a ratio would jump, and every command comes to the same verdict.
SLOPE = 5


def wear(series: Iterable[Floats]) -> float:
    """Σ count · range^`SLOPE` over the rainflow cycles of each series."""
    return sum(float(c[:, 2] @ c[:, 0] ** SLOPE) for c in map(rainflow, series))
