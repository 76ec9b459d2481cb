"""Loads that are mostly negative, where a convention of sign may hide their mean stress."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.recordings import Flight

#: In standard deviations of the load. One that swings about zero has a median of either sign.
LEAST_OFFSET = 0.05


def sign_warnings(
    components: Iterable[ComponentSettings], flights: Sequence[Flight]
) -> Iterator[str]:
    """One for each mostly negative load whose `sn` table does not say what its sign means."""
    for component in components:
        if component.symmetric_given or component.curve.mean_stress == "none" or not flights:
            continue
        values = np.concatenate([flight.loads[component.load].values for flight in flights])
        if values.size and np.median(values) < -LEAST_OFFSET * values.std():
            yield (
                f"{component.name}: the mean of {component.load!r} is mostly negative, and so adds "
                "no damage. If its sign is a convention, as for a torque or a bending moment, set "
                "symmetric = true in sn; if it is compression, set symmetric = false"
            )
