"""The sensor checks that the configuration leaves open, learnt from the survey."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from groundstation.recordings import Flight
from kernels.arrays import Floats
from onboard.checks import SensorCheck

#: A value this many of the survey's ranges beyond it is a failure, not unfamiliar flying.
RANGE_MARGIN = 1.0
#: Times the survey's largest step, and its longest run of equal values.
STEP_MARGIN, RUN_MARGIN = 3.0, 3.0
SHORTEST_STUCK_S = 2.0
#: A parameter that spent this share of the survey standing still for over this long at a time is
#: a setting, and may do so for hours.
SETTING_SHARE, SETTING_RUN_S = 0.1, 10.0


def fit_checks(aircraft: Aircraft, flights: Sequence[Flight]) -> dict[str, SensorCheck]:
    signals, checks = aircraft.signals, {}
    for column, (name, period) in enumerate(zip(signals.parameters, signals.periods, strict=True)):
        series = np.concatenate([np.r_[flight.parameters[:, column], np.nan] for flight in flights])
        series[np.isinf(series)] = np.nan
        learnt = _learn(series, period, signals.rate_hz, aircraft.tolerances.get(name, 0.0))
        given = vars(aircraft.checks.get(name, SensorCheck()))
        check = dataclasses.replace(learnt, **{k: v for k, v in given.items() if v is not None})
        if check.lowest is not None and check.highest is not None and check.highest < check.lowest:
            check = dataclasses.replace(check, lowest=given["lowest"], highest=given["highest"])
        checks[name] = check
    return checks


def _learn(series: Floats, period: float, rate_hz: float, tolerance: float) -> SensorCheck:
    lowest, highest = float(np.nanmin(series)), float(np.nanmax(series))
    if lowest == highest:
        return SensorCheck()
    steps = np.diff(series)
    steps = np.abs((steps + period / 2) % period - period / 2 if period else steps)
    runs_s = np.diff(np.flatnonzero(np.r_[True, steps != 0, True])) / rate_hz
    setting = runs_s[runs_s > SETTING_RUN_S].sum() >= SETTING_SHARE * runs_s.sum()
    room = RANGE_MARGIN * (highest - lowest) + tolerance
    return SensorCheck(
        lowest=None if period else lowest - room,
        highest=None if period else highest + room,
        rate_per_s=STEP_MARGIN * float(np.nan_to_num(steps).max()) * rate_hz or None,
        stuck_s=None if setting else max(RUN_MARGIN * float(runs_s.max()), SHORTEST_STUCK_S),
    )
