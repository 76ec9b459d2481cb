"""What a sound sensor does: its range, its rate of change, and how long it can stand still."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kernels.screening import Screen
from onboard.shell.settings import Section
from onboard.signals import Signals, parameter_named


@dataclass(frozen=True)
class SensorCheck:
    """None is no check, or in a configuration: learn it from the survey."""

    lowest: float | None = None
    highest: float | None = None
    rate_per_s: float | None = None
    #: 0 turns the check off.
    stuck_s: float | None = None


def read_checks(section: Section, signals: Signals) -> dict[str, SensorCheck]:
    checks = {}
    for key, entry in section.sections().items():
        lowest = entry.number("lowest", None)
        checks[parameter_named(section, key, signals.parameters)] = SensorCheck(
            lowest,
            entry.number("highest", None, at_least=lowest),
            entry.number("rate_per_s", None, above=0),
            entry.number("stuck_s", None, at_least=0),
        )
    return checks


def screen_for(checks: Mapping[str, SensorCheck], signals: Signals, memory: Any = None) -> Screen:
    rows = []
    for name, period in zip(signals.parameters, signals.periods, strict=True):
        check = checks.get(name, SensorCheck())
        rows.append(
            [
                -math.inf if check.lowest is None else check.lowest,
                math.inf if check.highest is None else check.highest,
                (check.rate_per_s or math.inf) / signals.rate_hz,
                max((check.stuck_s or math.inf) * signals.rate_hz, 1),
                period,
            ]
        )
    return Screen(rows, signals.bridge_length, memory)
