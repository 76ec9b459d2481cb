"""What a sensor's drift can do to the damage before the cross-check sees it."""

from dataclasses import dataclass

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from groundstation.training.crosscheck import smallest_drifts
from groundstation.training.export import Models
from groundstation.training.rigging import with_offsets
from groundstation.training.survey import Survey
from kernels.arrays import Floats
from onboard.loads import allowed, frames_damage
from onboard.manifest import Component

#: The damage is that of this many evenly spaced stretches of the survey, of this many frames.
STRETCHES, STRETCH_FRAMES = 50, 30
#: Other flying may feel a drift twice as much as the survey's mix does, up to this much more.
SPARE = 1.2
#: A sensor whose unseen drift can hide more than a third needs calibrating, not a margin.
LEAST_RATIO = 2 / 3


@dataclass(frozen=True)
class UnseenDrift:
    #: The smallest offset that is seen, in the parameter's unit. None if no offset is.
    seen_from: float | None
    #: By component: the predicted damage with that offset, over that without. None with it.
    damage_ratios: dict[str, float | None]


@dataclass(frozen=True)
class SensorDrift:
    down: UnseenDrift
    up: UnseenDrift


def sensor_drifts(
    models: Models, components: tuple[Component, ...], survey: Survey, aircraft: Aircraft
) -> dict[str, SensorDrift]:
    signals, flown = aircraft.signals, np.flatnonzero(survey.flown)
    starts = np.linspace(0, len(flown) - STRETCH_FRAMES, STRETCHES, dtype=int)
    features = survey.features[flown[np.unique(starts[:, None] + np.arange(STRETCH_FRAMES))]]

    def damages(offsets: Floats) -> list[float]:
        terms = models.inputs.terms(with_offsets(features, signals, offsets))
        return [
            frames_damage(
                c.law, fit.errors.spectrum, allowed(fit.loads.predict(terms), c), c.rest_load
            )
            for c, fit in zip(components, models.fits, strict=True)
        ]

    sound = damages(np.zeros(len(signals.parameters)))

    def unseen(sensor: str, offset: float | None) -> UnseenDrift:
        ratios: dict[str, float | None] = dict.fromkeys(c.name for c in components)
        if offset is not None:
            drifted = damages(offset * (np.array(signals.parameters) == sensor))
            ratios |= {n: d / s for n, d, s in zip(ratios, drifted, sound, strict=True) if s}
        return UnseenDrift(offset, ratios)

    return {
        sensor: SensorDrift(unseen(sensor, down), unseen(sensor, up))
        for sensor, (down, up) in smallest_drifts(models.cross_check, survey, aircraft).items()
    }


def drift_cover(
    name: str, price: float, drifts: dict[str, SensorDrift], aircraft: Aircraft
) -> float:
    """The further factor with which a margin of `price` holds until a drift is seen.

    A tolerance makes the watch blind to offsets that are known to occur, so the margin pays for it.
    """
    ratios = [
        way.damage_ratios[name] or 1.0
        for sensor in aircraft.tolerances
        for way in (drifts[sensor].down, drifts[sensor].up)
    ]
    least = max(min(ratios, default=1.0), LEAST_RATIO)
    return max(min(SPARE, 1 / least) / (least * price), 1.0) if least < 1 and price > 0 else 1.0
