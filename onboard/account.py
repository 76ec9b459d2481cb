"""The damage of one part, by source."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.arrays import Floats
from kernels.extremes import ExtremeCurve
from onboard.doubt import Doubt
from onboard.events import Event
from onboard.loads import allowed, extremes, peaks, stretched, within
from onboard.manifest import Component, InFrameSpectrum

#: Beyond the supported loads the members of the ensemble part ways, and their mean damage is above
#: that of their mean load. This many standard deviations of their loads make up for that.
MEMBER_SPREADS = 0.5


@dataclass(frozen=True)
class Damage:
    """Miner's sum on the working curve, by source."""

    in_frame: float
    low_frequency: float
    margin: float
    gaps: float
    outside_envelope: float

    @property
    def point_prediction(self) -> float:
        """DLDM's figure (Dekker 2018, eq. 4.1): the models alone, with nothing for doubt."""
        return self.in_frame + self.low_frequency

    @property
    def total(self) -> float:
        return self.point_prediction + self.margin + self.gaps + self.outside_envelope


class Account:
    """Accumulates predicted frames into conservative damage. No sum ever falls."""

    #: "Covered" is with the margin. "Earlier" is low-frequency damage under other bundles.
    _SUMS = ("in_frame", "covered_in_frame", "earlier", "covered_earlier", "gaps", "outside")

    def __init__(self, component: Component, state: Mapping[str, Any] | None = None) -> None:
        self._component = component
        state = state or {"sums": dict.fromkeys(self._SUMS, 0.0), "point": {}, "wide": {}}
        self._sums = {name: float(state["sums"][name]) for name in self._SUMS}
        if not all(0 <= value < math.inf for value in self._sums.values()):
            raise ValueError("a damage must be finite and not negative")
        self._law, sweeps = component.law, component.extrapolation is not None
        self._point = ExtremeCurve(self._law, **state["point"], sweeps=sweeps)
        self._wide = ExtremeCurve(self._law, **state["wide"], sweeps=sweeps)
        if not len(self._wide.residue):
            self.stop()

    def stop(self) -> None:
        """The rotor stands, after one flight and before the next."""
        if (rest := self._component.rest_load) is not None:
            self._point.feed([rest], [rest])
            self._wide.feed([rest], [rest])

    def add_frames(
        self, loads: Floats, probability: Floats, damage: Floats, members: Floats | None = None
    ) -> Event | None:
        """`members` is frame × member × quantity. Returns the exceedance, if there is one."""
        if not len(loads):
            return None
        component, margin = self._component, self._component.margin
        damage = np.minimum(damage, component.frame_damage_limit)
        likely = probability >= 0.5
        self._sums["in_frame"] += float(damage @ likely)
        maxima, minima = extremes(loads, component)
        self._point.feed(maxima, minima)
        low, high = component.load_envelope
        beyond = maxima.max() > high or minima.min() < low
        if component.extrapolation:
            loads = allowed(loads, component)
            maxima, minima = peaks(loads)
        maxima += margin.maximum.at(maxima)
        minima -= margin.minimum.at(minima)
        if component.extrapolation:
            low, high = component.supported
            if members is not None and (maxima.max() > high or minima.min() < low):
                above, below = np.std(peaks(within(members, *component.reach)), axis=2)
                maxima += MEMBER_SPREADS * above * (maxima > high)
                minima -= MEMBER_SPREADS * below * (minima < low)
            inside = self._inside(component.extrapolation.spectrum, loads, maxima, minima)
        else:
            # Frames that are each unlikely to do damage still do some between them.
            inside = float(damage @ np.maximum(probability, likely))
        self._sums["covered_in_frame"] += margin.factor * inside
        self._wide.feed(maxima, minima)
        if max(maxima.max(), -minima.min()) >= component.curve.ultimate * component.strength_factor:
            return Event.OVERLOAD
        return Event.LOAD_BEYOND_SURVEY if beyond else None

    def _inside(
        self, spectrum: InFrameSpectrum, loads: Floats, maxima: Floats, minima: Floats
    ) -> float:
        middles, halves, activities = stretched(loads, maxima, minima).T
        activities = np.minimum(activities, spectrum.activity_limit * halves)
        return float(spectrum.damage(self._law, middles, activities).sum())

    def add_doubt(self, doubt: Doubt) -> None:
        self._sums["gaps"] += doubt.gap_damage(self._component)
        self._sums["outside"] += doubt.outside_damage(self._component)

    @property
    def damage(self) -> Damage:
        sums, (point, covered) = self._sums, self._low_frequency()
        margin = max(sums["covered_in_frame"] - sums["in_frame"], 0.0) + max(covered - point, 0.0)
        return Damage(sums["in_frame"], point, margin, sums["gaps"], sums["outside"])

    def restated(self, component: Component) -> "Account":
        """The same damage, to go on with another margin, curve or unit.

        The residue stays, for the cycles that it will close. In another unit it means nothing, and
        one cycle across the envelope is charged in its place.
        """
        same_load = (component.load, component.unit) == (self._component.load, self._component.unit)
        curves = {
            name: {"residue": curve.residue if same_load else ()}
            for name, curve in (("point", self._point), ("wide", self._wide))
        }
        sums = self._sums | {"earlier": 0.0, "covered_earlier": 0.0}
        account = Account(component, {"sums": sums, **curves})
        pairs = zip(self._low_frequency(), account._low_frequency(), strict=True)
        for name, (had, has) in zip(("earlier", "covered_earlier"), pairs, strict=True):
            account._sums[name] = max(had - has + 4 * math.ulp(had), 0.0)
        account.stop()
        if not same_load:
            account._sums["gaps"] += component.envelope_cycle_damage
        return account

    def state(self) -> dict[str, Any]:
        curves = {
            name: {
                "residue": curve.residue.tolist(),
                "closed_damage": curve.closed_damage,
                "damage": curve.damage,
                "middle": curve.middle,
            }
            for name, curve in (("point", self._point), ("wide", self._wide))
        }
        return {"sums": dict(self._sums), **curves}

    def _low_frequency(self) -> tuple[float, float]:
        """By the point predictions, and with the margin."""
        point = self._point.damage
        covered = self._component.margin.factor * max(self._wide.damage, point)
        return self._sums["earlier"] + point, self._sums["covered_earlier"] + covered
