"""What the survey says about the ends of a flight: how it begins, and what rotor stops add."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from groundstation.models.measured import measured_damage
from groundstation.recordings import Flight
from groundstation.training.survey import FEWEST_IN_PIECE, Survey
from kernels import DamageLaw
from onboard.manifest import Beginning

#: Fewer recordings say nothing about how flights begin.
FEWEST_BEGINNINGS = 4
#: As shares of a parameter's range: how closely all recordings must agree at their start, and how
#: far beyond them a flight may begin.
AGREEMENT, ROOM = 0.15, 0.1
#: A parameter tells the ground from the air if this share of the flying lies further off than that.
TELLING_SHARE = 0.5
#: A computer that boots with the avionics may take this long.
LEAST_MISSED_S = 120.0


def fit_beginning(aircraft: Aircraft, recorded: Sequence[Flight]) -> Beginning | None:
    """None where the recordings begin just anywhere."""
    signals, whole = aircraft.signals, [flight for flight in recorded if not flight.start_s]
    limits = {}
    for column, name in enumerate(signals.parameters):
        series = [flight.parameters[:, column] for flight in whole]
        firsts = np.array([values[: signals.frame_length].mean() for values in series])
        firsts = firsts[np.isfinite(firsts)]
        if name in signals.angles or len(firsts) < FEWEST_BEGINNINGS:
            continue
        values = np.concatenate(series)
        values = values[np.isfinite(values)]
        span = np.ptp(values)
        room = ROOM * span + aircraft.tolerances.get(name, 0.0)
        low, high = float(firsts.min() - room), float(firsts.max() + room)
        telling = np.mean((values < low) | (values > high)) >= TELLING_SHARE
        if telling and np.ptp(firsts) <= AGREEMENT * span:
            limits[name] = low, high
    if not limits:
        return None
    # A late start may come at any time, so it misses half a flight on average.
    half_s = float(np.median([len(flight.parameters) for flight in whole])) / signals.rate_hz / 2
    return Beginning(limits, max(half_s, LEAST_MISSED_S))


def in_the_air(survey: Survey, aircraft: Aircraft, beginning: Beginning | None) -> Survey:
    """With the frames on the ground not counted as flown, unless a fold has next to no others."""
    if beginning is None:
        return survey
    flown = survey.flown & beginning.airborne(survey.features, aircraft.signals)
    enough = np.bincount(survey.fold[flown], minlength=survey.folds).min() >= FEWEST_IN_PIECE
    return replace(survey, flown=flown) if enough else survey


def missing_rest_loads(aircraft: Aircraft, survey: Survey) -> Iterator[str]:
    for component in (c for c in aircraft.components if c.rest_load is None):
        law = DamageLaw(component.curve, component.strength_factor)
        loads = [flight.loads[component.load] for flight in survey.flights]
        joined, stopped = (measured_damage(loads, law, rest).damage for rest in (None, 0.0))
        share = f"{stopped / joined - 1:.0%}, " if stopped < 100 * joined else ""
        yield (
            f"{component.name} has no rest_load, so rotor stops cost it nothing; stops from zero "
            f"would add {share}a damage of {stopped - joined:.3g}, to the survey's {joined:.3g}"
        )
