"""From survey flights with labelled manoeuvres to each component's design spectrum."""

import fnmatch
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.life.profile import Profile
from groundstation.life.spectrum import DesignSpectrum, LoadTests
from groundstation.models.measured import LEAST_SHARE_MEASURED
from groundstation.recordings import Flight
from groundstation.recordings.clock import sampling_period
from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.shell.errors import InputError, suggestion
from onboard.shell.text import fold


@dataclass(frozen=True)
class Surveyed:
    spectrum: DesignSpectrum
    #: The regime and the configuration of each of its `tests`.
    names: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]


def read_survey(profile: Profile, paths: Sequence[Path], labelled: bool = True) -> list[Flight]:
    """Unless the flights are `labelled`, the profile's rules label them."""
    column = profile.label_column if labelled else None
    flights = [profile.aircraft.read_flight(path, True, column) for path in paths]
    flights = flights if labelled else [_by_rules(profile, flight) for flight in flights]
    seen: dict[str, str] = {}
    for path, flight in zip(paths, flights, strict=True):
        if flight.sha256 in seen:
            raise InputError(f"{path}: is the same flight as {seen[flight.sha256]}")
        seen[flight.sha256] = flight.name
        if len(found := _configurations(profile, flight)) != 1:
            raise InputError(
                f"{path}: must match the flights of one configuration of {profile.path}, "
                f"not of {len(found)}"
            )
    return flights


def _by_rules(profile: Profile, flight: Flight) -> Flight:
    signals = profile.aircraft.signals
    found = profile.rules.recognise(flight.parameters, signals)
    names = [*(regime.labels[0] for regime in profile.regimes), "", ""]
    firsts = np.flatnonzero(np.diff(found, prepend=len(names))).tolist()
    labels = tuple((first * signals.timeframe_s, names[found[first]]) for first in firsts)
    return replace(flight, labels=labels)


def unused_labels(profile: Profile, flights: Sequence[Flight]) -> list[str]:
    used = {fold(label) for regime in profile.regimes for label in regime.labels}
    return sorted(
        {name for f in flights for _, name in f.labels if name and fold(name) not in used}
    )


def survey_component(
    profile: Profile, flights: Sequence[Flight], component: ComponentSettings
) -> Surveyed:
    found, warnings = _load_tests(profile, flights, component.load)
    law = DamageLaw(component.curve, component.strength_factor)
    cells = list(found)
    index, shares = {}, np.zeros(len(cells))
    for r, regime in enumerate(profile.regimes):
        flown = [cell for cell in cells if cell[0] == r]
        if not flown:
            labels = {name for flight in flights for _, name in flight.labels}
            raise InputError(
                f"{profile.path}: the survey has no {component.load} in the regime "
                f"{regime.name!r}{suggestion(regime.name, sorted(labels))}"
            )
        harshest = max(
            flown,
            key=lambda cell: (
                found[cell].damage_per_hour(law),
                (found[cell].maxima - found[cell].minima).mean(),
            ),
        )
        for c, configuration in enumerate(profile.configurations):
            if (r, c) not in found:
                warnings.append(
                    f"{regime.name} was not flown as {configuration.name}: "
                    f"{profile.configurations[harshest[1]].name}, its harshest, stands in"
                )
            index[r, c] = cells.index((r, c) if (r, c) in found else harshest)
            shares[index[r, c]] += regime.share * configuration.share
    sequences = tuple(
        (sequence.per_hour * configuration.share, np.array([index[r, c] for r in sequence.regimes]))
        for sequence in profile.sequences
        for c, configuration in enumerate(profile.configurations)
    )
    rest = profile.rest.get(component.name)
    warnings += _unsequenced(profile, found)
    peak = max(max(tests.maxima.max(), -tests.minima.min()) for tests in found.values())
    if peak >= component.strength_factor * component.curve.ultimate:
        warnings.append(f"the survey's load of {peak:g} is beyond the working ultimate")
    return Surveyed(
        DesignSpectrum(component.curve, tuple(found.values()), shares, sequences, rest),
        tuple((profile.regimes[r].name, profile.configurations[c].name) for r, c in cells),
        tuple(warnings),
    )


def _unsequenced(profile: Profile, found: Mapping[tuple[int, int], LoadTests]) -> list[str]:
    ends = {cell: (t.maxima.mean(), -t.minima.mean()) for cell, t in found.items()}
    flown = {r for sequence in profile.sequences for r in sequence.regimes}
    reach = np.max([own for (r, _), own in ends.items() if r in flown], axis=0)
    beyond = {r for (r, _), own in ends.items() if profile.regimes[r].share and (own > reach).any()}
    return [
        f"{profile.regimes[r].name} has a load beyond those of the sequences, but is in none of "
        "them: the cycle to that load is left out"
        for r in sorted(beyond)
    ]


def _configurations(profile: Profile, flight: Flight) -> list[int]:
    return [
        index
        for index, configuration in enumerate(profile.configurations)
        if any(fnmatch.fnmatchcase(fold(flight.name), fold(p)) for p in configuration.flights)
    ]


def _load_tests(
    profile: Profile, flights: Sequence[Flight], name: str
) -> tuple[dict[tuple[int, int], LoadTests], list[str]]:
    """By regime and configuration; and warnings."""
    tests, left_out, patched = defaultdict(list), 0, 0
    for flight in flights:
        load, (configuration,) = flight.loads[name], _configurations(profile, flight)
        borders = [*(start for start, _ in flight.labels), load.time_s[-1] + 1 / load.rate_hz]
        cuts = np.searchsorted(load.time_s, np.array(borders) - 0.4 / load.rate_hz)
        for at, (start, label) in enumerate(flight.labels):
            values = load.values[cuts[at] : cuts[at + 1]]
            # Some manoeuvres may be recorded faster than the rest of their flight.
            times = load.time_s[cuts[at] : cuts[at + 1]]
            rate_hz = 1 / sampling_period(times) if len(times) > 10 else load.rate_hz
            # A border may fall either side of a sample.
            share = min((len(values) + 1) / max((borders[at + 1] - start) * rate_hz, 1), 1.0)
            for r, regime in enumerate(profile.regimes):
                if fold(label) not in map(fold, regime.labels):
                    continue
                left_out += share < LEAST_SHARE_MEASURED
                if share >= LEAST_SHARE_MEASURED and len(values) > 1:
                    patched += share < 1
                    hours = (borders[at + 1] - start) / 3600
                    tests[r, configuration].append((values, hours, share))
    warnings = [f"{left_out} manoeuvres lack too much of the load, and are left out"] * bool(
        left_out
    )
    warnings += [f"{patched} manoeuvres lack some of the load, maybe its peak"] * bool(patched)
    live = {cell: [test for test in tests[cell] if not _is_still(test[0])] for cell in tests}
    if still := sum(len(tests[cell]) - len(live[cell]) for cell in tests):
        warnings.append(
            f"the load stands still in {still} manoeuvres, which are left out where the regime has "
            "others: is its gauge stuck?"
        )
    return {
        cell: LoadTests.of(*zip(*(live[cell] or tests[cell]), strict=True))
        for cell in sorted(tests)
    }, warnings


def _is_still(values: Floats) -> bool:
    """For half of its samples on end."""
    changes = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    return bool(np.diff(changes).max() > len(values) / 2)
