"""How far a sensor can drift before onboard damage falls below measured damage.

A slow drift is a constant offset by the time it matters, and no rate check can see it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from hil.rig.reference import Reference
from onboard.account import Damage
from onboard.shell.errors import InputError

#: Offsets that are tried, as shares of the parameter's range. Damage need not be monotonic in the
#: offset, so the search walks outwards before it halves.
SHARES = (0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 1.0)
#: Halving stops when the size is known to this share of itself, or of the first step.
PRECISION = 0.03
#: A drift is seen when this much more of the flying is charged as doubtful.
SEEN_SHARE = 0.1


class Finding(StrEnum):
    BREAKS_UNSEEN = "breaks unseen"
    BREAKS_SEEN = "breaks though seen"
    SEEN_FIRST = "none: seen first"
    HARMLESS = "none: harmless"
    ALREADY_BELOW = "below without drift"


@dataclass(frozen=True)
class DriftLimit:
    parameter: str
    component: str
    finding: Finding
    #: The smallest offset that breaks, with its sign. None if none does.
    size: float | None
    size_of_range: float | None
    #: The smallest step of the search, of either sign, at which the monitor sees the drift.
    seen_from: float | None


def drift_limits(
    reference: Reference, progress: Callable[[str], None] = lambda message: None
) -> list[DriftLimit]:
    if reference.without_loads:
        raise InputError(f"{reference.without_loads}; drift needs flights with measured loads")
    limits, parameters = [], reference.signals.parameters
    for number, parameter in enumerate(parameters, 1):
        progress(f"drifting {parameter} ({number} of {len(parameters)})")
        limits += _limits_of(reference, parameter)
    return limits


def _limits_of(reference: Reference, parameter: str) -> list[DriftLimit]:
    width = reference.ranges[parameter]

    @cache
    def damage(share: float) -> dict[str, Damage]:
        return reference.with_offset(parameter, share * width) if share else reference.ground

    def seen(share: float) -> bool:
        more = _doubtful_hours(reference, damage(share)) - _doubtful_hours(reference, damage(0.0))
        return more >= SEEN_SHARE * reference.hours

    seen_from = next((share for share in SHARES if seen(share) or seen(-share)), None)

    def limit(name: str) -> DriftLimit:
        share = smallest_breaking(lambda s: damage(s)[name].total < reference.measured[name])
        if share is None:
            finding = Finding.SEEN_FIRST if seen_from else Finding.HARMLESS
            return DriftLimit(parameter, name, finding, None, None, seen_from)
        finding = Finding.BREAKS_SEEN if seen(share) else Finding.BREAKS_UNSEEN
        finding = finding if share else Finding.ALREADY_BELOW
        return DriftLimit(parameter, name, finding, share * width, share, seen_from)

    return [limit(name) for name in reference.measured]


def smallest_breaking(breaks: Callable[[float], bool]) -> float | None:
    """The share nearest to zero, of either sign, at which `breaks` was found to hold."""
    if breaks(0.0):
        return 0.0
    for inner, outer in zip((0.0, *SHARES), SHARES, strict=False):
        found = [_halve(breaks, s * inner, s * outer) for s in (1, -1) if breaks(s * outer)]
        if found:
            return min(found, key=abs)
    return None


def _halve(breaks: Callable[[float], bool], sound: float, broken: float) -> float:
    while abs(broken - sound) > PRECISION * max(abs(broken), SHARES[0]):
        middle = (sound + broken) / 2
        sound, broken = (sound, middle) if breaks(middle) else (middle, broken)
    return broken


def _doubtful_hours(reference: Reference, damage: dict[str, Damage]) -> float:
    """Doubt is charged at the design rate, and a little more for a flight's first gap."""
    return min(
        (damage[c.name].gaps + damage[c.name].outside_envelope) / c.design_damage_per_hour
        for c in reference.components
    )
