"""Component loads: JSBSim's rotor state, plus vibration and scatter.

JSBSim averages over a revolution, so everything that depends on a blade's azimuth is modelled here.
The forms follow rotor theory. The coefficients are invented and describe no real aircraft.
"""

import math
from collections.abc import Mapping

import numpy as np

from hil.helicopter.dynamics import STATE_HZ, History
from hil.helicopter.noise import correlated_noise
from hil.helicopter.pilot import NOMINAL_RPM
from kernels.arrays import Floats

LOAD_HZ = 100

_NM_PER_LBFT = 1.355818
_SOLIDITY = 0.065
_HUB_NM_PER_RAD = 200_000.0
_CENTRIFUGAL_N = 100_000.0


def record_loads(history: History, rng: np.random.Generator) -> dict[str, Floats]:
    """What the strain gauges read, at `LOAD_HZ`."""
    known = np.arange(len(history.manoeuvre))
    wanted = np.arange(len(known) * LOAD_HZ // STATE_HZ) * STATE_HZ / LOAD_HZ
    state = {name: np.interp(wanted, known, values) for name, values in history.state.items()}
    azimuth = _azimuth(state["rotor_rpm"], rng)
    tail_azimuth = _azimuth(state["tail_rpm"], rng)
    # Air loads and centrifugal stiffness both go with the square of the rotor's speed.
    squared = (state["rotor_rpm"] / NOMINAL_RPM) ** 2
    # Each load's exact part, its part that scatters, and the standard deviation of its gauge noise.
    loads: dict[str, tuple[Floats | float, Floats, float]] = {
        "tail_drive_torque_nm": (0.0, _tail_drive(state, azimuth, tail_azimuth), 1.0),
        "mast_moment_nm": (0.0, squared * _mast(state, azimuth), 15.0),
        "pitch_link_force_n": (0.0, squared * _pitch_link(state, azimuth), 5.0),
        "blade_grip_force_n": (squared * _CENTRIFUGAL_N, squared * _grip(state, azimuth), 50.0),
    }
    return {
        name: rng.normal(exact + load * _scatter(len(load), rng), noise)
        for name, (exact, load, noise) in loads.items()
    }


def _azimuth(rpm: Floats, rng: np.random.Generator) -> Floats:
    return rng.uniform(0, math.tau) + np.cumsum(rpm) * math.tau / 60 / LOAD_HZ


def _scatter(length: int, rng: np.random.Generator) -> Floats:
    """A factor near 1 that no parameter explains: wake, slow drift, and the day's blade track."""
    quick = 0.02 * correlated_noise(rng, length, 0.3 * LOAD_HZ)
    slow = 0.015 * correlated_noise(rng, length, 5.0 * LOAD_HZ)
    return np.exp(quick + slow + rng.normal(0.0, 0.007))


def _transition(state: Mapping[str, Floats]) -> Floats:
    """1 near 25 kt, where the blades strike their own tip vortices, and more in a descent."""
    descending = np.clip(-state["climb_fps"] / 15.0, 0.0, 1.0)
    return np.exp(-(((state["advance_ratio"] - 0.06) / 0.03) ** 2)) * (1.0 + 0.5 * descending)


def _tail_drive(state: Mapping[str, Floats], azimuth: Floats, tail_azimuth: Floats) -> Floats:
    """The tail rotor's torque, rippled by its own turning and by the main rotor's wake."""
    own = (0.01 + 0.06 * state["advance_ratio"]) * np.sin(tail_azimuth)
    wake = (0.01 + 0.015 * _transition(state)) * np.sin(2 * azimuth)
    return _NM_PER_LBFT * state["tail_torque_lbft"] * (1.0 + own + wake)


def _mast(state: Mapping[str, Floats], azimuth: Floats) -> Floats:
    """Bending in the turning mast: a disc tilted against it bends it once a revolution.

    The two blades' in-plane forces add a third harmonic.
    """
    tilt = state["flap_back"] * np.cos(azimuth) + state["flap_side"] * np.sin(azimuth)
    loading = state["thrust_coefficient"] / _SOLIDITY
    third = loading * (25_000.0 * state["advance_ratio"] + 4_000.0 * _transition(state))
    return _HUB_NM_PER_RAD * tilt + third * np.sin(3 * azimuth + 0.6)


def _pitch_link(state: Mapping[str, Floats], azimuth: Floats) -> Floats:
    """The blade's pitching moment: steady with collective, alternating with speed and cyclic.

    Stall of the retreating blade sets in at a loading that falls with the advance ratio, and rings
    the blade in torsion on that side of the disc.
    """
    advance, loading = state["advance_ratio"], state["thrust_coefficient"] / _SOLIDITY
    steady = 2_500.0 * state["collective"] + 4_000.0 * loading
    cyclic = state["longitudinal_cyclic"] * np.sin(azimuth)
    cyclic -= state["lateral_cyclic"] * np.cos(azimuth)
    first = loading * (3_000.0 + 35_000.0 * advance) * np.sin(azimuth) + 3_000.0 * cyclic
    second = (4_000.0 * advance**2 + 3_000.0 * loading * _transition(state)) * np.cos(2 * azimuth)
    stall = 0.008 * np.logaddexp(0.0, (loading - 0.125 + 0.12 * advance) / 0.008)
    retreating = np.maximum(-np.sin(azimuth), 0.0) ** 2
    return steady + first + second + 15_000.0 * stall * retreating * np.sin(5 * azimuth)


def _grip(state: Mapping[str, Floats], azimuth: Floats) -> Floats:
    """What flight adds to the pull on the grip: the coned blade's lift, uneven round the disc."""
    loading = state["thrust_coefficient"] / _SOLIDITY
    return loading * (20_000.0 + (3_000.0 + 50_000.0 * state["advance_ratio"]) * np.sin(azimuth))
