"""Holds what the monitor reported against the ground's reference."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from hil.rig.playing import Observed
from hil.rig.reference import Reference
from hil.rig.scenario import Expectations, Scenario
from hil.rig.transmission import Transmission
from onboard.events import Event, Fault

#: Sums that are taken in other chunks differ by rounding.
EQUAL = 1e-9


class Outcome(StrEnum):
    PASSED = auto()
    FAILED = auto()
    SKIPPED = auto()


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Outcome
    #: The figures, or why it was skipped.
    detail: str

    def __str__(self) -> str:
        return f"{self.name}: {self.outcome}: {self.detail}"


@dataclass(frozen=True)
class Damages:
    onboard: float
    #: What the aircraft reports when nothing fails.
    ground: float
    measured: float | None


@dataclass(frozen=True)
class Verdict:
    scenario: str
    outcome: Outcome
    checks: tuple[Check, ...]
    components: dict[str, Damages]
    hours: float = 0.0
    events: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def cause(self) -> str:
        """Why it failed or was skipped. Empty if it passed."""
        deciding = [c for c in self.checks if c.outcome is self.outcome is not Outcome.PASSED]
        return "; ".join(f"{check.name}: {check.detail}" for check in deciding)


def undecided(scenario: Scenario, outcome: Outcome, check: str, cause: str) -> Verdict:
    """Of a scenario that was not played to its end."""
    return Verdict(scenario.name, outcome, (Check(check, outcome, cause),), {})


def judge(
    scenario: Scenario, reference: Reference, lines: Sequence[Transmission], observed: Observed
) -> Verdict:
    """Figures are what the ledger gained, so a board may begin with damage on it."""
    if observed.breakdown:
        return undecided(scenario, Outcome.FAILED, "keeps running", observed.breakdown)
    first, last = observed.statuses[0], observed.statuses[-1]
    hours = last.hours - first.hours
    components = {
        name: Damages(last.damage[name] - first.damage[name], d.total, reference.measured.get(name))
        for name, d in reference.ground.items()
    }
    logged = observed.events or ()
    events = sorted({event["kind"] for event in logged})
    # A fault of the port is over before a status message can tell of it.
    faults = sorted(
        {fault.label for status in observed.statuses for fault in Fault if fault & status.faults}
        | {event["text"].partition(":")[0] for event in logged if event["kind"] == Event.FAULT}
    )
    untold_s = sum(line.unstamped / line.rate_hz for line in lines) * (not scenario.flight_time)
    checks = (
        *_against_measured(reference, components),
        *(idle := list(_idle_faults(scenario, lines))),
        _never_falls(observed),
        _check(
            "hours not below the time flown",
            hours + untold_s / 3600 >= reference.hours * (1 - EQUAL),
            f"{3600 * hours:.1f} s counted, {3600 * reference.hours:.1f} s flown",
        ),
        *_against_ground(reference, lines, components, used=first.hours > 0),
        *_presence("event", scenario.expect.events, scenario.expect.no_events, observed, events),
        *_presence("fault", scenario.expect.faults, scenario.expect.no_faults, observed, faults),
        *_ceilings(scenario.expect, components),
    )
    failed = any(check.outcome is Outcome.FAILED for check in checks)
    untried = 0 < len(idle) == len(scenario.injections)
    outcome = Outcome.FAILED if failed else Outcome.SKIPPED if untried else Outcome.PASSED
    return Verdict(scenario.name, outcome, checks, components, hours, (*events,), (*faults,))


def _check(name: str, holds: bool, detail: str) -> Check:
    return Check(name, Outcome.PASSED if holds else Outcome.FAILED, detail)


def _against_measured(reference: Reference, components: dict[str, Damages]) -> Iterator[Check]:
    if reference.without_loads:
        yield Check("not below measured damage", Outcome.SKIPPED, reference.without_loads)
    for name, measured in reference.measured.items():
        onboard = components[name].onboard
        detail = f"{onboard:.4g} on board, {measured:.4g} measured"
        yield _check(f"{name} not below measured damage", onboard >= measured, detail)


def _idle_faults(scenario: Scenario, lines: Sequence[Transmission]) -> Iterator[Check]:
    for place in range(len(scenario.injections)):
        if not any(place in line.struck for line in lines):
            cause = "it changes nothing that is sent; make it longer or stronger, or move it"
            yield Check(f"fault {place + 1} of {scenario.name}", Outcome.SKIPPED, cause)


def _never_falls(observed: Observed) -> Check:
    title = "damage never falls"
    for earlier, later in itertools.pairwise(observed.statuses):
        for name, damage in later.damage.items():
            if not damage >= earlier.damage[name]:
                fall = f"from {earlier.damage[name]!r} to {damage!r}"
                return _check(title, False, f"{name} fell {fall} at {later.hours:.4f} h")
    return _check(title, True, f"{len(observed.statuses)} status messages")


def _against_ground(
    reference: Reference, lines: Sequence[Transmission], components: dict[str, Damages], used: bool
) -> Iterator[Check]:
    """The ground is given the values that were sent, those of a failed sensor too."""
    if not all(line.lossless for line in lines):
        return
    if used:
        cause = "the board's ledger holds the residue of earlier flights; give --reset"
        yield Check("equal to the ground's figure", Outcome.SKIPPED, cause)
        return
    for name, ground in reference.with_values([line.values for line in lines]).items():
        onboard = components[name].onboard
        yield _check(
            f"{name} equal to the ground's figure",
            math.isclose(onboard, ground.total, rel_tol=EQUAL),
            f"{onboard:.10g} on board, {ground.total:.10g} on the ground",
        )


def _presence(
    kind: str,
    wanted: Sequence[str],
    unwanted: Sequence[str],
    observed: Observed,
    seen: Collection[str],
) -> Iterator[Check]:
    for name, expected in [*((n, True) for n in wanted), *((n, False) for n in unwanted)]:
        title = f"{kind} {name}" if expected else f"no {kind} {name}"
        if observed.events is None and (kind == "event" or name == Fault.PORT.label):
            yield Check(title, Outcome.SKIPPED, "a board's event log does not come over the link")
        else:
            yield _check(title, (name in seen) == expected, f"seen: {', '.join(seen) or 'none'}")


def _ceilings(expect: Expectations, components: dict[str, Damages]) -> Iterator[Check]:
    for name, part in components.items():
        for limit, base, words in (
            (expect.max_ratio, part.measured, "measured damage"),
            (expect.max_ratio_to_ground, part.ground, "the figure without faults"),
        ):
            if limit is None:
                continue
            title = f"{name} at most {limit:g} times {words}"
            if base is None:
                yield Check(title, Outcome.SKIPPED, "the flights have no loads")
            else:
                holds = part.onboard <= limit * base * (1 + EQUAL)
                yield _check(title, holds, f"{part.onboard:.4g} against {base:.4g}")
