"""The pilot: control loops that fly a leg, around the AH-1S's own attitude hold."""

import math
from typing import NamedTuple

from hil.helicopter.missions import GLIDE_FPS, Leg, speed_change_kt_s

FPS_PER_KT = 1.68781
GRAVITY_FPS2 = 32.174
#: The pilot gives up climb rate to keep the main rotor's torque between these. Below the first
#: the rotor would soon windmill and overspeed.
_TORQUE_LBFT = (3_000.0, 16_000.0)
NOMINAL_RPM = 324.0


class Cues(NamedTuple):
    """What the pilot sees. Angles are in radians and speeds in ft/s, along the body's axes."""

    height_ft: float
    climb: float
    north: float
    east: float
    air_forward: float
    air_sideward: float
    roll: float
    pitch: float
    heading: float
    yaw_rate: float
    #: The attitudes of steady flight at this speed.
    trim_roll: float
    trim_pitch: float
    torque_lbft: float
    rotor_rpm: float


class Controls(NamedTuple):
    """Stick, lever and pedal travel from trim, and the attitudes asked of the attitude hold."""

    lateral: float
    longitudinal: float
    collective: float
    pedal: float
    roll: float
    pitch: float
    heading: float
    #: The rotor speed below which the governor gives power.
    governed_rpm: float = NOMINAL_RPM


def _limit(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


class Pilot:
    """Holds speed over the ground in the hover and through the air in forward flight."""

    def __init__(self, step_s: float, heading: float) -> None:
        self.step_s = step_s
        # Demands, which follow the leg's aims at the leg's pace.
        self.speed_kt = self.sideward_kt = self.climb = self.acceleration = 0.0
        self.bank = self.pull = self.yaw_rate = self.sideslip = 0.0
        self.heading = heading
        # Integrators. The lever starts below the hover's.
        self.pitch_trim = self.roll_trim = self.pedal_trim = 0.0
        self.lever = -0.2
        self.governed_rpm = NOMINAL_RPM

    def controls(self, leg: Leg, cues: Cues) -> Controls:
        self._follow(leg, cues)
        cruising = min(max((self.speed_kt - 15.0) / 30.0, 0.0), 1.0)
        cos, sin = math.cos(cues.heading), math.sin(cues.heading)
        forward = cues.north * cos + cues.east * sin
        sideward = cues.east * cos - cues.north * sin
        airspeed = max(cues.air_forward, 60.0)
        turn_rate = GRAVITY_FPS2 * math.tan(self.bank) / airspeed

        pitch = self._pitch((forward + cruising * (cues.air_forward - forward)) / FPS_PER_KT)
        drift_kt = (1.0 - cruising) * (self.sideward_kt - sideward / FPS_PER_KT)
        self.roll_trim = _limit(self.roll_trim + 0.0008 * drift_kt * self.step_s, 0.08)
        roll = self.bank + _limit(0.012 * drift_kt, 0.2) + (1.0 - cruising) * self.roll_trim
        back_stick = 3.5 * turn_rate * math.sin(self.bank)
        slip = math.atan2(cues.air_sideward, airspeed) - self.sideslip
        self.heading += (self.yaw_rate + cruising * (turn_rate + 0.6 * slip)) * self.step_s
        off_heading = _limit(math.remainder(self.heading - cues.heading, math.tau), 0.5)
        self.heading = cues.heading + off_heading
        self.pedal_trim = _limit(self.pedal_trim - 0.25 * off_heading * self.step_s, 0.5)
        off_rate = cues.yaw_rate - self.yaw_rate - cruising * turn_rate * math.cos(self.bank)
        return Controls(
            lateral=_limit(1.5 * (cues.trim_roll + roll - cues.roll), 1.0),
            longitudinal=_limit(-1.5 * (cues.trim_pitch + pitch - cues.pitch) - back_stick, 1.0),
            collective=self._collective(leg, cues),
            pedal=_limit(self.pedal_trim + 0.8 * off_rate, 1.0),
            roll=roll,
            pitch=pitch,
            heading=self.heading,
            governed_rpm=self.governed_rpm,
        )

    def _follow(self, leg: Leg, cues: Cues) -> None:
        step = self.step_s * leg.pace
        quickest = leg.pace * speed_change_kt_s(self.speed_kt, leg.speed_kt)
        wanted = _limit(0.5 * (leg.speed_kt - self.speed_kt), quickest)
        self.acceleration += _limit(wanted - self.acceleration, 1.5 * step)
        self.speed_kt += self.acceleration * self.step_s
        self.sideward_kt += _limit(leg.sideward_kt - self.sideward_kt, 4.0 * step)
        # Steep climbs and descents wait for forward speed.
        steepest = min(leg.climb_fps, 7.0 + 0.3 * abs(self.speed_kt))
        climb = _limit(0.3 * (leg.height_ft - cues.height_ft), steepest)
        if leg.power_off:
            # Height is what drives the rotor now: a slow rotor asks for a steeper descent.
            climb = -GLIDE_FPS + _limit(0.6 * (cues.rotor_rpm - NOMINAL_RPM), 10.0)
        self.climb += _limit(climb - self.climb, 7.0 * step)
        self.bank += _limit(math.radians(leg.bank_deg) - self.bank, 0.35 * step)
        self.pull += _limit(math.radians(leg.pitch_deg) - self.pull, 0.2 * step)
        self.yaw_rate += _limit(math.radians(leg.yaw_dps) - self.yaw_rate, 0.4 * step)
        self.sideslip += _limit(math.radians(leg.sideslip_deg) - self.sideslip, 0.2 * step)
        # The throttle is rolled off, and on again, over some seconds.
        governed = 0.93 * NOMINAL_RPM if leg.power_off else NOMINAL_RPM
        self.governed_rpm += _limit(governed - self.governed_rpm, 4.0 * self.step_s)

    def _pitch(self, speed_kt: float) -> float:
        too_fast_kt = _limit(speed_kt - self.speed_kt, 15.0)
        self.pitch_trim = _limit(self.pitch_trim + 0.0004 * too_fast_kt * self.step_s, 0.1)
        tilt = self.acceleration * FPS_PER_KT / GRAVITY_FPS2
        return self.pull + 0.007 * too_fast_kt + self.pitch_trim - 0.8 * tilt

    def _collective(self, leg: Leg, cues: Cues) -> float:
        # A pull-up is meant to gain height: the lever does not fight it.
        too_slow = _limit(self.climb - cues.climb, 15.0) / (1.0 + 15.0 * abs(self.pull))
        beyond = cues.torque_lbft - min(max(cues.torque_lbft, _TORQUE_LBFT[0]), _TORQUE_LBFT[1])
        if leg.power_off:
            beyond = 0.0
        self.lever = _limit(self.lever + (0.004 * too_slow - 6e-5 * beyond) * self.step_s, 0.4)
        return self.lever + 0.012 * too_slow + 0.004 * self.climb
