"""How one aircraft differs from the one that flew the load survey."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from onboard.shell.errors import InputError, suggestion

#: Half-width of the spread of empty weight, from equipment and repairs.
WEIGHT_TOLERANCE_KG = 60.0

#: Half-width of each recorded parameter's constant error, in its own unit.
TOLERANCES = {
    # Rigging: the blades stand at another angle than the control position says.
    "lateral_cyclic_deg": 0.15,
    "longitudinal_cyclic_deg": 0.15,
    "collective_deg": 0.15,
    "tail_collective_deg": 0.3,
    # Sensor biases.
    "load_factor_g": 0.01,
    "rotor_speed_pct": 0.1,
    "roll_rate_dps": 0.1,
    "pitch_rate_dps": 0.1,
    "yaw_rate_dps": 0.1,
    "roll_deg": 0.3,
    "pitch_deg": 0.3,
    "airspeed_kt": 1.5,
    "pressure_altitude_ft": 30.0,
    "vertical_speed_fpm": 20.0,
    "engine_torque_pct": 1.0,
}


@dataclass(frozen=True)
class Airframe:
    """One aircraft. The default is the survey aircraft."""

    #: Empty weight above the survey aircraft's.
    extra_weight_kg: float = 0.0
    #: Rigging offsets and sensor biases: recorded minus true value, by parameter.
    offsets: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        # Beyond these the lightest or the heaviest load no longer fits the model's tanks.
        if not -65.0 <= self.extra_weight_kg <= 80.0:
            raise InputError(f"extra_weight_kg: {self.extra_weight_kg} is not from -65 to 80")
        for name, offset in self.offsets.items():
            if name not in TOLERANCES:
                raise InputError(f"offsets: no parameter {name!r}{suggestion(name, TOLERANCES)}")
            if not math.isfinite(offset):
                raise InputError(f"offsets: {name} is {offset}, not a finite number")

    @classmethod
    def drawn(cls, seed: int) -> "Airframe":
        """An aircraft drawn uniformly within the tolerances."""
        rng = np.random.default_rng(seed)
        return cls(
            rng.uniform(-WEIGHT_TOLERANCE_KG, WEIGHT_TOLERANCE_KG),
            {name: rng.uniform(-width, width) for name, width in TOLERANCES.items()},
        )
