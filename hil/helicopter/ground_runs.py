"""The rotor's run-up before a flight and its run-down after it.

JSBSim's rotor theory needs a tip speed far above the wind's, so these are modelled here: the
aircraft stands at flat pitch, every coefficient keeps its value, and torque goes with the
square of the speed.
"""

import math
from collections.abc import Mapping

import numpy as np

from hil.helicopter.dynamics import STATE_HZ, History
from kernels.arrays import Floats

#: Polar moments in slug ft², usual for rotors of this size.
_ROTOR_INERTIA, _TAIL_INERTIA = 3_000.0, 2.5
_RAD_S_PER_RPM = math.tau / 60
#: Time that is recorded with the rotor stopped, at each end.
_REST_S = 3.0
_GROUND_IDLE = 0.65
#: The engine's torque dies away with this time constant once the fuel is cut.
_SPOOL_DOWN_S = 1.5
#: The rotor brake comes on below this share of the speed, and takes this share away each second.
_BRAKE_BELOW, _BRAKE_PER_S = 0.55, 0.045
#: What the last touch of the skids leaves in the state, and the values at which it settles.
_SETTLED = {
    "roll_rate": 0.0,
    "pitch_rate": 0.0,
    "yaw_rate": 0.0,
    "climb_fps": 0.0,
    "load_factor": 1.0,
}


def with_ground_runs(history: History, rng: np.random.Generator) -> History:
    """`history`, begun and ended with the rotor stopped."""
    first, last = ({name: float(v[at]) for name, v in history.state.items()} for at in (0, -1))
    before, after = _start_up(first, rng), _shut_down(last)
    labels = (
        np.full(len(before["rotor_rpm"]), "start_up"),
        history.manoeuvre,
        np.full(len(after["rotor_rpm"]), "shut_down"),
    )
    return History(
        {name: np.concatenate([before[name], v, after[name]]) for name, v in history.state.items()},
        np.concatenate(labels),
    )


def _start_up(running: Mapping[str, float], rng: np.random.Generator) -> dict[str, Floats]:
    """Up to ground idle, a pause, and on to the governed speed."""
    to_idle_s, pause_s, to_flight_s = rng.uniform((13, 1, 8), (17, 4, 11))
    seconds = (
        np.arange(math.ceil(_REST_S + to_idle_s + pause_s + to_flight_s) * STATE_HZ) / STATE_HZ
    )
    speed = _GROUND_IDLE * _ease((seconds - _REST_S) / to_idle_s)
    speed += (1 - _GROUND_IDLE) * _ease((seconds - _REST_S - to_idle_s - pause_s) / to_flight_s)
    state = _standing(running, speed, seconds[::-1])
    gain = np.gradient(speed) * STATE_HZ
    state["engine_torque_lbft"] = running["engine_torque_lbft"] * speed**2
    state["engine_torque_lbft"] += _momentum(running) * gain
    return state


def _shut_down(running: Mapping[str, float]) -> dict[str, Floats]:
    """The rotor coasts against its drag, I dΩ/dt = −Q (Ω/Ω₀)², until the brake stops it."""
    drag_per_s = running["rotor_torque_lbft"] / _momentum(running)
    speeds = [1.0]
    while (now := speeds[-1]) > 0.0:
        drive = math.exp(-len(speeds) / STATE_HZ / _SPOOL_DOWN_S)
        brake = _BRAKE_PER_S * min(max((_BRAKE_BELOW - now) / 0.02, 0.0), 1.0)
        speeds.append(max(now + (drag_per_s * (drive - now**2) - brake) / STATE_HZ, 0.0))
    speed = np.pad(speeds, (0, round(_REST_S * STATE_HZ)))
    seconds = np.arange(len(speed)) / STATE_HZ
    state = _standing(running, speed, seconds)
    state["engine_torque_lbft"] = running["engine_torque_lbft"] * np.exp(-seconds / _SPOOL_DOWN_S)
    return state


def _standing(running: Mapping[str, float], speed: Floats, apart_s: Floats) -> dict[str, Floats]:
    """The state at a share `speed` of the `running` one's rotor speed, `apart_s` away from it."""
    state = {name: np.full(len(speed), value) for name, value in running.items()}
    for name, settled in _SETTLED.items():
        state[name] = settled + (running[name] - settled) * np.exp(-apart_s)
    for name in "rotor_rpm", "tail_rpm":
        state[name] *= speed
    for name in "rotor_torque_lbft", "tail_torque_lbft":
        state[name] *= speed**2
    # The tail drive also speeds its rotor up, and brakes it.
    tail_gain = np.gradient(state["tail_rpm"]) * _RAD_S_PER_RPM * STATE_HZ
    state["tail_torque_lbft"] += _TAIL_INERTIA * tail_gain
    return state


def _momentum(running: Mapping[str, float]) -> float:
    return _ROTOR_INERTIA * running["rotor_rpm"] * _RAD_S_PER_RPM


def _ease(share: Floats) -> Floats:
    return (1.0 - np.cos(np.pi * np.clip(share, 0.0, 1.0))) / 2
