"""What is flown: the three kinds of mission, and the seeded plan of one flight."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

Span = tuple[float, float]


@dataclass(frozen=True)
class Mission:
    """The spans from which a flight's conditions and manoeuvres are drawn."""

    load_lb: Span
    elevation_ft: Span
    wind_kt: Span
    #: Root mean square of the horizontal gusts.
    gust_fps: Span
    speed_kt: Span
    climb_fps: Span
    bank_deg: Span
    pull_up_deg: Span
    yaw_dps: Span
    drift_kt: Span
    #: How quickly the pilot changes speed, bank and power; 1 is brisk.
    pace: Span
    ceiling_ft: float
    cruise_s: Span
    #: The manoeuvres away from the ground. All are flown, shuffled, before any is repeated.
    deck: tuple[str, ...]
    hover_deck: tuple[str, ...]
    #: Spread the conditions evenly over the flights, instead of drawing them independently.
    systematic: bool = False
    #: The share of the flights that practise an autorotation.
    autorotations: float = 0.0


_BUSY = ("dash", "slow", "climb", "descent", "left", "right", "reversal", "pull_up", "sideslip")
_TAXI = ("spot_right", "spot_left")
_BUSY_HOVER = (*_TAXI, "sideward", "rearward")

MISSIONS = {
    "survey": Mission(
        load_lb=(150, 1350),
        elevation_ft=(0, 3600),
        wind_kt=(0, 20),
        gust_fps=(0.3, 4.0),
        speed_kt=(45, 135),
        climb_fps=(8, 28),
        bank_deg=(15, 52),
        pull_up_deg=(8, 24),
        yaw_dps=(8, 32),
        drift_kt=(6, 18),
        pace=(0.5, 1.15),
        ceiling_ft=1400,
        cruise_s=(4, 10),
        deck=(*_BUSY, "cruise", "cruise"),
        hover_deck=_BUSY_HOVER,
        systematic=True,
        autorotations=1 / 3,
    ),
    "gentle": Mission(
        load_lb=(300, 900),
        elevation_ft=(300, 3000),
        wind_kt=(0, 10),
        gust_fps=(0.5, 2.0),
        speed_kt=(65, 102),
        climb_fps=(8, 15),
        bank_deg=(15, 28),
        pull_up_deg=(8, 10),
        yaw_dps=(9, 14),
        drift_kt=(5, 9),
        pace=(0.52, 0.68),
        ceiling_ft=1100,
        cruise_s=(15, 35),
        deck=("dash", "climb", "descent", "left", "right", "cruise", "cruise", "cruise"),
        hover_deck=_TAXI,
    ),
    "harsh": Mission(
        load_lb=(700, 1200),
        elevation_ft=(300, 3000),
        wind_kt=(5, 16),
        gust_fps=(1.8, 3.3),
        speed_kt=(62, 125),
        climb_fps=(15, 24),
        bank_deg=(32, 45),
        pull_up_deg=(12, 18),
        yaw_dps=(20, 27),
        drift_kt=(9, 15),
        pace=(0.85, 1.05),
        ceiling_ft=1100,
        cruise_s=(4, 10),
        deck=(*_BUSY, "cruise"),
        hover_deck=_BUSY_HOVER,
        autorotations=0.1,
    ),
}

#: Heights are those of the centre of gravity, which rests about 6 ft above the ground.
HOVER_FT = 30.0
FLOOR_FT = 300.0
#: The usual rate of descent in autorotation.
GLIDE_FPS = 36.0


def speed_change_kt_s(from_kt: float, to_kt: float) -> float:
    """The change of speed at a pace of 1. Slowing down unloads the engine, so it takes longer."""
    return 2.8 if to_kt > from_kt else 2.1


@dataclass(frozen=True)
class Leg:
    """What the pilot aims for during one labelled stretch of flight."""

    manoeuvre: str
    seconds: float
    speed_kt: float = 0.0
    height_ft: float = HOVER_FT
    #: The fastest climb or descent towards `height_ft`.
    climb_fps: float = 8.0
    bank_deg: float = 0.0
    pitch_deg: float = 0.0
    yaw_dps: float = 0.0
    sideward_kt: float = 0.0
    sideslip_deg: float = 0.0
    pace: float = 0.7
    #: The throttle is closed, and the lever holds the rotor's speed instead of the height.
    power_off: bool = False


@dataclass(frozen=True)
class Plan:
    """One flight's conditions, and its legs from the first hover to the last."""

    load_lb: float
    #: The share of the load that is carried ahead of the mast.
    forward_share: float
    elevation_ft: float
    wind_kt: float
    wind_from_rad: float
    gust_fps: float
    legs: tuple[Leg, ...]


def draw_plan(mission: Mission, number: int, seconds: float, rng: np.random.Generator) -> Plan:
    """The plan of flight `number`, which lasts about `seconds`."""
    shares = rng.random(4)
    autorotates = rng.random() < mission.autorotations
    if mission.systematic:
        # From the first flight on, so that the smallest survey has every regime of the profile.
        autorotates = (number - 1) * mission.autorotations % 1.0 < mission.autorotations / 2
        # An additive recurrence fills the space evenly for any number of flights. It is stretched
        # past both ends so that several flights lie on each edge and none stands alone there.
        even = (number * np.sqrt([2.0, 3.0, 7.0, 13.0]) + 0.1 * shares) % 1.0
        shares = np.clip(1.3 * even - 0.15, 0.0, 1.0)
    spans = (mission.load_lb, mission.elevation_ft, mission.wind_kt, mission.gust_fps)
    load, elevation, wind, gust = (
        float(low + share * (high - low)) for share, (low, high) in zip(shares, spans, strict=True)
    )
    legs = _Planner(mission, rng).legs(seconds, autorotates)
    return Plan(
        load, rng.uniform(0.47, 0.58), elevation, wind, rng.uniform(0, math.tau), gust, tuple(legs)
    )


class _Planner:
    """Strings manoeuvres together, each starting at the speed and height that the last left."""

    def __init__(self, mission: Mission, rng: np.random.Generator) -> None:
        self.mission = mission
        self.rng = rng

    def legs(self, seconds: float, autorotates: bool) -> list[Leg]:
        mission = self.mission
        legs = [Leg("hover", 3.0)]
        for name in self.rng.permutation(mission.hover_deck):
            legs += self._hover_manoeuvre(str(name))
        # Taxiing to the stand takes turns on the spot as well.
        taxi = [leg for name in _TAXI for leg in self._hover_manoeuvre(name)]
        seconds -= sum(leg.seconds for leg in taxi)
        speed, height = self._draw((65, 90)), FLOOR_FT + self._draw((0, 150))
        if autorotates:
            legs += self._autorotation(legs[-1], speed, height)
        else:
            legs.append(self._change(legs[-1], "climb", speed, height))
        manoeuvres = self._shuffled()
        # Take-off, landing and the time on the ground come to about 35 s. A manoeuvre is begun
        # if half of a usual one, 12 s, still fits.
        while sum(leg.seconds for leg in legs + self._arrival(legs[-1])) + 47 < seconds:
            legs += self._manoeuvre(next(manoeuvres), legs[-1])
        return legs + self._arrival(legs[-1]) + taxi

    def _draw(self, span: Span) -> float:
        """A value in `span`. One in ten lies on its upper end, so that the end is well visited."""
        low, high = span
        return low + min(self.rng.random() / 0.9, 1.0) * (high - low)

    def _side(self) -> float:
        return 1.0 if self.rng.random() < 0.5 else -1.0

    def _shuffled(self) -> Iterator[str]:
        while True:
            yield from map(str, self.rng.permutation(self.mission.deck))

    def _change(self, last: Leg, manoeuvre: str, speed_kt: float, height_ft: float) -> Leg:
        """A leg long enough to reach a new speed and height."""
        pace, climb = self._draw(self.mission.pace), self._draw(self.mission.climb_fps)
        seconds = 3.0 + max(
            abs(speed_kt - last.speed_kt) / (speed_change_kt_s(last.speed_kt, speed_kt) * pace),
            abs(height_ft - last.height_ft) / climb,
        )
        return Leg(manoeuvre, seconds, speed_kt, height_ft, climb, pace=pace)

    def _autorotation(self, last: Leg, speed_kt: float, height_ft: float) -> list[Leg]:
        """A climb, and a glide from which the pilot recovers at about `height_ft`."""
        glide = Leg("autorotation", self._draw((8, 12)), speed_kt, pace=1.0, power_off=True)
        # Entry and recovery together lose as much height as 7 s of the glide.
        top_ft = height_ft + GLIDE_FPS * (glide.seconds + 7.0)
        # As steeply as the mission allows, to leave time for the other manoeuvres.
        climb = self.mission.climb_fps[1]
        seconds = (top_ft - last.height_ft) / climb + 12.0
        return [
            Leg("climb", seconds, speed_kt, top_ft, climb, pace=1.0),
            Leg("cruise", 4.0, speed_kt, top_ft, pace=1.0),
            replace(glide, manoeuvre="autorotation_entry", seconds=7.0),
            glide,
            Leg("power_recovery", 9.0, speed_kt, height_ft, pace=1.0),
        ]

    def _hover_manoeuvre(self, name: str) -> list[Leg]:
        mission = self.mission
        leg = Leg(name, self._draw((4, 7)), pace=self._draw(mission.pace))
        if name == "sideward":
            leg = replace(leg, sideward_kt=self._side() * self._draw(mission.drift_kt))
        elif name == "rearward":
            leg = replace(leg, speed_kt=-0.7 * self._draw(mission.drift_kt))
        else:
            side = 1.0 if name == "spot_right" else -1.0
            leg = replace(leg, manoeuvre="spot_turn", yaw_dps=side * self._draw(mission.yaw_dps))
        return [leg, Leg("hover", self._draw((3, 5)), pace=leg.pace)]

    def _manoeuvre(self, name: str, last: Leg) -> list[Leg]:
        mission = self.mission
        speed, height = last.speed_kt, last.height_ft
        slowest, fastest = mission.speed_kt
        level = Leg("cruise", 3.0, speed, height, pace=self._draw(mission.pace))
        if name in ("dash", "slow", "cruise"):
            span = {"dash": (fastest - 15, fastest), "slow": (slowest + 20, slowest)}
            nearby = (max(speed - 25, slowest), min(speed + 25, fastest))
            target = self._draw(span.get(name, nearby))
            label = "accelerate" if target > speed else "decelerate"
            cruise = replace(level, seconds=self._draw(mission.cruise_s), speed_kt=target)
            return [self._change(last, label, target, height), cruise]
        if name in ("climb", "descent"):
            step = self._draw((150, 350))
            if height + step > mission.ceiling_ft or (
                name == "descent" and height - 100 > FLOOR_FT
            ):
                return [self._change(last, "descent", speed, max(height - step, FLOOR_FT))]
            # There is no power to spare for a climb near the top speed.
            return [self._change(last, "climb", min(speed, fastest - 15), height + step)]
        if name == "pull_up":
            pitch = self._draw(mission.pull_up_deg) * min(speed / 90, 1.0)
            return [
                replace(level, manoeuvre="pull_up", seconds=3.5, pitch_deg=pitch),
                replace(level, manoeuvre="push_over", seconds=3.5, pitch_deg=-0.4 * pitch),
                replace(level, seconds=5.0),
            ]
        if name == "sideslip":
            slip = self._side() * 0.4 * self._draw(mission.yaw_dps) * min(70 / speed, 1.0)
            slipping = replace(level, manoeuvre="sideslip", seconds=4.0, sideslip_deg=slip)
            return [slipping, replace(slipping, sideslip_deg=-slip), level]
        sides = {"left": [-1.0], "right": [1.0]}.get(name) or [side := self._side(), -side]
        turns = [
            replace(
                level,
                manoeuvre="turn",
                seconds=self._draw((8, 14)),
                bank_deg=side * self._draw(mission.bank_deg) * min(speed / 70, 1.0),
            )
            for side in sides
        ]
        return [*turns, level]

    def _arrival(self, last: Leg) -> list[Leg]:
        """Down to the hover. It draws nothing, so it can be asked for its length at any time."""
        pace, climb = sum(self.mission.pace) / 2, sum(self.mission.climb_fps) / 2
        slowing = speed_change_kt_s(55.0, 0.0) * pace
        # Speed and height are both energy to be lost, so their times partly add.
        seconds = math.hypot((last.speed_kt - 55) / slowing, (last.height_ft - 150) / climb) + 3
        return [
            Leg("descent", seconds, 55.0, 150.0, climb, pace=pace),
            Leg("approach", 55 / slowing + 4, climb_fps=7.0, pace=pace),
            Leg("hover", 4.0),
        ]
