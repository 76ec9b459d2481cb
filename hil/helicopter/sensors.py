"""The recorded flight parameters, after Dekker (2018), Table 4-1 and appendix L."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hil.helicopter.airframe import Airframe
from hil.helicopter.dynamics import STATE_HZ, History
from hil.helicopter.pilot import FPS_PER_KT, NOMINAL_RPM

PARAMETER_HZ = 10

#: Each parameter's white noise (standard deviation) and the decimals that are recorded.
SENSORS = {
    "lateral_cyclic_deg": (0.02, 3),
    "longitudinal_cyclic_deg": (0.02, 3),
    "collective_deg": (0.02, 3),
    "tail_collective_deg": (0.04, 3),
    "load_factor_g": (0.008, 3),
    "rotor_speed_pct": (0.05, 2),
    "roll_rate_dps": (0.15, 2),
    "pitch_rate_dps": (0.15, 2),
    "yaw_rate_dps": (0.15, 2),
    "roll_deg": (0.08, 2),
    "pitch_deg": (0.08, 2),
    "airspeed_kt": (0.6, 1),
    "pressure_altitude_ft": (3.0, 0),
    "vertical_speed_fpm": (20.0, 0),
    "engine_torque_pct": (0.4, 1),
}

#: The torque at the main rotor's speed that the gauge shows as 100 %.
_FULL_TORQUE_LBFT = 18_000.0


def record_parameters(
    history: History, airframe: Airframe, rng: np.random.Generator
) -> dict[str, NDArray[np.float64]]:
    """What the aircraft's sensors read, at `PARAMETER_HZ`."""
    step = STATE_HZ // PARAMETER_HZ
    true = _true_parameters({name: values[::step] for name, values in history.state.items()})
    return {
        name: rng.normal(true[name] + airframe.offsets.get(name, 0.0), noise)
        for name, (noise, _) in SENSORS.items()
    }


def _true_parameters(state: Mapping[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    angles = ("lateral_cyclic", "longitudinal_cyclic", "collective", "tail_collective")
    # A pitot tube sees only the flow from ahead.
    indicated = np.maximum(state["forward_fps"], 0.0) * np.sqrt(state["density_ratio"])
    return {
        **{f"{name}_deg": np.degrees(state[name]) for name in (*angles, "roll", "pitch")},
        **{f"{a}_rate_dps": np.degrees(state[f"{a}_rate"]) for a in ("roll", "pitch", "yaw")},
        "load_factor_g": state["load_factor"],
        "rotor_speed_pct": 100.0 * state["rotor_rpm"] / NOMINAL_RPM,
        "airspeed_kt": indicated / FPS_PER_KT,
        "pressure_altitude_ft": state["altitude_ft"],
        "vertical_speed_fpm": 60.0 * state["climb_fps"],
        "engine_torque_pct": 100.0 * state["engine_torque_lbft"] / _FULL_TORQUE_LBFT,
    }
