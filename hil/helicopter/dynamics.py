"""Flying a plan in JSBSim's AH-1S, from the ground to the ground."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jsbsim
import numpy as np
from numpy.typing import NDArray

from hil.helicopter.missions import Leg, Plan
from hil.helicopter.noise import correlated_noise
from hil.helicopter.pilot import FPS_PER_KT, Controls, Cues, Pilot

#: The pilot acts, and the state is kept, at this rate.
STATE_HZ = 20
#: JSBSim's steps for each of those.
_SUBSTEPS = 3

_STATE = {
    "lateral_cyclic": "propulsion/engine/lateral-ctrl-rad",
    "longitudinal_cyclic": "propulsion/engine/longitudinal-ctrl-rad",
    "collective": "propulsion/engine/collective-ctrl-rad",
    "tail_collective": "propulsion/engine[1]/antitorque-ctrl-rad",
    "load_factor": "accelerations/Nz",
    "rotor_rpm": "propulsion/engine/rotor-rpm",
    "tail_rpm": "propulsion/engine[1]/rotor-rpm",
    "roll_rate": "velocities/p-rad_sec",
    "pitch_rate": "velocities/q-rad_sec",
    "yaw_rate": "velocities/r-rad_sec",
    "roll": "attitude/phi-rad",
    "pitch": "attitude/theta-rad",
    "forward_fps": "velocities/u-aero-fps",
    "density_ratio": "atmosphere/sigma",
    "altitude_ft": "atmosphere/pressure-altitude",
    "height_ft": "position/h-agl-ft",
    "climb_fps": "velocities/h-dot-fps",
    "rotor_torque_lbft": "propulsion/engine/torque-lbsft",
    "tail_torque_lbft": "propulsion/engine[1]/torque-lbsft",
    "thrust_coefficient": "propulsion/engine/thrust-coefficient",
    "advance_ratio": "propulsion/engine/advance-ratio",
    "flap_back": "propulsion/engine/a1-rad",
    "flap_side": "propulsion/engine/b1-rad",
    "on_ground": "gear/wow",
    "throttle": "fcs/throttle-pos-norm",
    "weight_lb": "inertia/weight-lbs",
}
_CUES = (
    "position/h-agl-ft",
    "velocities/h-dot-fps",
    "velocities/v-north-fps",
    "velocities/v-east-fps",
    "velocities/u-aero-fps",
    "velocities/v-aero-fps",
    "attitude/phi-rad",
    "attitude/theta-rad",
    "attitude/psi-rad",
    "velocities/r-rad_sec",
    "ap/afcs/automatic/phi-trim-rad",
    "ap/afcs/automatic/theta-trim-rad",
    "propulsion/engine/torque-lbsft",
    "propulsion/engine/rotor-rpm",
)
_CONTROLS = (
    "fcs/aileron-cmd-norm",
    "fcs/elevator-cmd-norm",
    "fcs/collective-cmd-norm",
    "fcs/rudder-cmd-norm",
    "ap/afcs/manual/phi-trim-rad",
    "ap/afcs/manual/theta-trim-rad",
    "ap/afcs/psi-trim-rad",
    "fcs/nominal-rpm",
)
_GUSTS = ("atmosphere/gust-north-fps", "atmosphere/gust-east-fps", "atmosphere/gust-down-fps")
_ASSISTS = (
    "fcs/automatic/steady-flight-data-enable",
    "ap/afcs/roll-channel-active-norm",
    "ap/afcs/pitch-channel-active-norm",
    "ap/afcs/yaw-channel-active-norm",
)
_SETTINGS = {
    "fcs/adj/collective-profile": 0.0,
    "fcs/adj/center-sensitivity": 1.0,
    "ap/afcs/adj/lateral-ctrl-gain": 0.0,
    "ap/afcs/adj/longitudinal-ctrl-gain": 0.0,
    "aero/setup/downwash-enable": 1.0,
    "aero/setup/Nr_limiter": 0.05,
}

#: A flight that leaves any of these bounds is not one that a pilot would have flown.
_BOUNDS = {
    "roll": (-1.1, 1.1),
    "pitch": (-0.6, 0.6),
    "roll_rate": (-1.0, 1.0),
    "pitch_rate": (-0.7, 0.7),
    "yaw_rate": (-1.0, 1.0),
    "load_factor": (0.0, 2.5),
    "rotor_rpm": (295.0, 345.0),
    "flap_back": (-0.05, 0.05),
    "flap_side": (-0.05, 0.05),
    "climb_fps": (-55.0, 70.0),
}
#: These two end when they are done; their seconds are the most that they may take.
_TAKE_OFF = Leg("take_off", 40.0, climb_fps=6.0)
#: Aiming a little below the resting height gives a soft touchdown.
_LANDING = Leg("landing", 40.0, height_ft=4.0, climb_fps=2.5)
_GROUND_S = 3.0
#: Lever travel from the hover's trim to flat pitch.
_LEVER_DOWN = -0.55
#: Fuel flow with the throttle closed, and what full power adds: usual for a 1500 hp turboshaft.
_IDLE_LB_PER_H, _POWER_LB_PER_H = 250.0, 650.0
_FULL_POWER_LBFT_S = 1500 * 550.0


class LostFlight(Exception):
    """The helicopter touched the ground in flight, left its limits or did not land."""


@dataclass(frozen=True)
class History:
    """The true state at `STATE_HZ`. Angles are in radians."""

    state: dict[str, NDArray[np.float64]]
    manoeuvre: NDArray[np.str_]


def fly(plan: Plan, rng: np.random.Generator) -> History:
    """Fly `plan` through gusts drawn from `rng`, or raise `LostFlight`."""
    flight = _Flight(plan, rng)
    flight.spin_up()
    flight.move_lever(_LEVER_DOWN, flight.pilot.lever)
    for leg in (_TAKE_OFF, *plan.legs, _LANDING):
        flight.fly(leg)
    flight.release_attitude_hold()
    flight.move_lever(flight.controls.collective, _LEVER_DOWN)
    columns = np.array(flight.rows).T
    state = dict(zip(_STATE, columns, strict=True))
    state["engine_torque_lbft"] = _engine_torque(state)
    history = History(state, np.array(flight.labels))
    _check(history)
    return history


def _engine_torque(state: dict[str, NDArray[np.float64]]) -> NDArray[np.float64]:
    """At the main rotor's speed. The model's tail rotor takes no power, so its share is added."""
    main = state["throttle"] * _FULL_POWER_LBFT_S / (state["rotor_rpm"] * math.tau / 60)
    tail = state["tail_torque_lbft"] * state["tail_rpm"] / state["rotor_rpm"]
    # With the throttle closed the freewheel opens, and the main rotor drives the tail.
    return main + tail * np.minimum(state["throttle"] / 0.02, 1.0)


def _check(history: History) -> None:
    state = history.state
    for name, values in state.items():
        low, high = _BOUNDS.get(name, (-math.inf, math.inf))
        if not np.all((low < values) & (values < high)):
            raise LostFlight(f"{name} left its limits")
    aloft = ~np.isin(history.manoeuvre, ("ground", "take_off", "landing"))
    if state["height_ft"][aloft].min() < 12.0:
        raise LostFlight("it came too near the ground")
    if not state["on_ground"][-STATE_HZ:].all():
        raise LostFlight("it did not land")


def _helicopter(plan: Plan) -> Any:
    # Silences the banner, which would go to standard output.
    jsbsim.FGJSBBase().debug_lvl = 0  # type: ignore[no-untyped-call]
    fdm = jsbsim.FGFDMExec(None)
    fdm.load_model("ah1s")
    fdm.set_dt(1 / (STATE_HZ * _SUBSTEPS))
    fdm.load_ic("reset00", True)
    fdm["ic/terrain-elevation-ft"] = plan.elevation_ft
    fdm["ic/h-agl-ft"] = 6.3
    _load(fdm, plan, burnt_lb=0.0)
    for name, value in _SETTINGS.items():
        fdm[name] = value
    fdm.run_ic()
    return fdm


def _load(fdm: Any, plan: Plan, burnt_lb: float) -> None:
    """The model has no payload stations and burns no fuel, so its two tanks carry the load.

    They act as plain masses. Below zero they stand for fuel out of the model's basic weight.
    """
    for tank, share in enumerate((plan.forward_share, 1.0 - plan.forward_share)):
        fdm[f"propulsion/tank[{tank}]/contents-lbs"] = plan.load_lb * share - burnt_lb / 2


def _air(plan: Plan, rng: np.random.Generator) -> list[list[float]]:
    """Wind plus first-order (Dryden-like) gusts, north, east and down, for every step."""
    seconds = sum(leg.seconds for leg in (_TAKE_OFF, *plan.legs, _LANDING)) + 2 * _GROUND_S
    steps = math.ceil(seconds * STATE_HZ) + len(plan.legs)
    gusts = [correlated_noise(rng, steps, lasts_s * STATE_HZ) for lasts_s in (5.0, 5.0, 2.5)]
    direction = np.array([-math.cos(plan.wind_from_rad), -math.sin(plan.wind_from_rad), 0.0])
    air = plan.gust_fps * np.array([1.0, 1.0, 0.6]) * np.column_stack(gusts)
    return (air + plan.wind_kt * FPS_PER_KT * direction).tolist()


def _exposure(height_ft: float) -> float:
    """The share of the wind aloft that blows at a height: a logarithmic profile up to 300 ft."""
    return min(math.log(max(height_ft, 1.0)) / math.log(300.0), 1.0)


_ON_SKIDS = _exposure(6.3)


class _Flight:
    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan = plan
        self.fdm = _helicopter(plan)
        self.burnt_lb = 0.0
        node = self.fdm.get_property_manager().get_node
        self.read_state = [node(path).get_double_value for path in _STATE.values()]
        self.read_cues = [node(path).get_double_value for path in _CUES]
        self.on_ground: Callable[[], float] = node(_STATE["on_ground"]).get_double_value
        self.throttle: Callable[[], float] = node(_STATE["throttle"]).get_double_value
        self.set_controls = [node(path).set_double_value for path in _CONTROLS]
        self.set_air = [node(path).set_double_value for path in _GUSTS]
        self.air = _air(plan, rng)
        heading = self.fdm["attitude/psi-rad"]
        self.pilot = Pilot(1 / STATE_HZ, heading)
        self.controls = Controls(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, heading)
        self.rows: list[list[float]] = []
        self.labels: list[str] = []

    def spin_up(self) -> None:
        """Bring the rotor up to speed and engage the attitude hold. This is not recorded."""
        for step in range(20 * STATE_HZ):
            seconds = step / STATE_HZ
            self.fdm["fcs/rpm-governor-active-norm"] = min(seconds / 5.0, 1.0)
            engaged = min(max((seconds - 12.0) / 4.0, 0.0), 1.0)
            for name in _ASSISTS:
                self.fdm[name] = engaged
            self._advance(
                self.controls._replace(collective=engaged * _LEVER_DOWN), engaged * _ON_SKIDS
            )

    def move_lever(self, start: float, end: float) -> None:
        """Raise or lower the lever while on the skids."""
        for lever in np.linspace(start, end, round(_GROUND_S * STATE_HZ)):
            held = self.controls
            self._advance(
                held._replace(collective=float(lever), pedal=0.95 * held.pedal), _ON_SKIDS
            )
            self._record("ground")

    def release_attitude_hold(self) -> None:
        """On the skids it would throw the rotor about, fighting the ground."""
        self.fdm["ap/afcs/roll-channel-active-norm"] = 0.0
        self.fdm["ap/afcs/pitch-channel-active-norm"] = 0.0

    def fly(self, leg: Leg) -> None:
        for _ in range(round(leg.seconds * STATE_HZ)):
            cues = Cues(*[read() for read in self.read_cues])
            if (leg is _TAKE_OFF and cues.height_ft > 20.0) or (
                leg is _LANDING and self.on_ground()
            ):
                return
            if not (cues.height_ft > 0.0 and abs(cues.roll) + abs(cues.pitch) < 2.0):
                raise LostFlight("it crashed")  # Stop before JSBSim is fed with NaN.
            self._advance(self.pilot.controls(leg, cues), _exposure(cues.height_ft))
            self._record(leg.manoeuvre)

    def _advance(self, controls: Controls, exposure: float) -> None:
        self.controls = controls
        for write, value in zip(self.set_controls, controls, strict=True):
            write(value)
        for write, value in zip(self.set_air, self.air[len(self.rows)], strict=True):
            write(exposure * value)
        for _ in range(_SUBSTEPS):
            self.fdm.run()

    def _record(self, manoeuvre: str) -> None:
        self.rows.append([read() for read in self.read_state])
        self.labels.append(manoeuvre)
        self.burnt_lb += (_IDLE_LB_PER_H + _POWER_LB_PER_H * self.throttle()) / 3600 / STATE_HZ
        if len(self.rows) % STATE_HZ == 0:
            _load(self.fdm, self.plan, self.burnt_lb)
