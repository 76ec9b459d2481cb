"""Measured loads that cannot serve as the truth: see docs/survey.md."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.models.gauges.clipping import find_plateaus
from groundstation.models.gauges.resampling import Source, find_source
from groundstation.models.gauges.sampling import find_shortfall
from groundstation.models.gauges.spikes import Mask, find_spikes, runs
from groundstation.models.gauges.wear import wear
from groundstation.recordings import Flight
from groundstation.recordings.flight import Load
from onboard.shell.errors import InputError
from onboard.signals import Signals

#: A load that covers less of its flight understates the damage too much to judge a figure by.
LEAST_COVERED = 0.9
#: Shares of the damage. Eight samples to a cycle of a sine lose the first, six the second: the
#: usual advice for fatigue is ten. A fifth is about all that a bundle's margin could make up for.
LOSS_WARNED, LOSS_REFUSED = 0.12, 0.2
#: Peaks that may be spikes can stay, on the safe side, while they add no more than this share.
MOST_DOUBTFUL = 0.2
#: Rates are estimated from the samples: one above this share of another is no slower.
SAME_RATE = 0.9
#: A message lists so many places, or faults, and counts the rest.
MOST_LISTED = 5


class Verdict(Enum):
    #: The load can serve as it is.
    WARN = auto()
    #: It can serve without some of its samples.
    SCREEN = auto()
    REFUSE = auto()


@dataclass(frozen=True)
class Fault:
    verdict: Verdict
    #: The file, the time and the cause.
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.text}; {self.remedy}" if self.remedy else self.text


def require_live_gauges(flights: Iterable[Flight]) -> None:
    for flight in flights:
        for name, load in flight.loads.items():
            if not np.ptp(load.values):
                raise InputError(
                    f"{flight.name}: the load {name!r} never moves: is its gauge dead?"
                )


def screen_gauges(
    flights: Sequence[Flight], signals: Signals, components: Iterable[ComponentSettings] = ()
) -> tuple[list[Flight], tuple[str, ...]]:
    """The flights without the samples that cannot be loads, and warnings.

    Raises `InputError` for a fault that cannot be screened. The `components` tell which loads
    would have broken the part.
    """
    require_live_gauges(flights)
    ultimates: dict[str, float] = {}
    for component in components:
        ultimates[component.load] = max(component.curve.ultimate, ultimates.get(component.load, 0))
    screened, faults = _examine(flights, signals, ultimates)
    if refused := [fault for fault in faults if fault.verdict is Verdict.REFUSE]:
        others = [fault.text for fault in refused[1:]]
        raise InputError(f"{refused[0]}" + (f". Also: {_listed(others, '. ')}" if others else ""))
    require_live_gauges(screened)
    return screened, tuple(
        f"{fault.text}; left out" if fault.verdict is Verdict.SCREEN else str(fault)
        for fault in faults
    )


def gauge_faults(flights: Iterable[Flight], signals: Signals) -> Iterator[str]:
    """Why the damage of these loads, as they are, is wrong."""
    flights = list(flights)
    yield from coverage_faults(flights, signals)
    for fault in _examine(flights, signals, {})[1]:
        if fault.verdict is not Verdict.WARN:
            yield str(fault)


def coverage_faults(flights: Iterable[Flight], signals: Signals) -> Iterator[str]:
    """The loads that say nothing of much of their flight."""
    for flight in flights:
        for name, load in flight.loads.items():
            share = len(load.values) / load.rate_hz * signals.rate_hz / len(flight.parameters)
            if not _moves(load):
                yield f"{flight.name}: the load {name!r} never moves"
            elif share < LEAST_COVERED:
                yield f"{flight.name}: the load {name!r} covers only {share:.0%} of the flight"


def _moves(load: Load) -> bool:
    return bool(len(load.values) and np.ptp(load.values))


def _examine(
    flights: Sequence[Flight], signals: Signals, ultimates: Mapping[str, float]
) -> tuple[list[Flight], list[Fault]]:
    kept, faults = [dict(flight.loads) for flight in flights], list[Fault]()
    for name in dict.fromkeys(name for flight in flights for name in flight.loads):
        live = [at for at, loads in enumerate(kept) if name in loads and _moves(loads[name])]
        if not live:
            continue
        gauged, loads = [flights[at] for at in live], [kept[at][name] for at in live]
        spikes = find_spikes(loads, ultimates.get(name, np.inf))
        sound = []
        for at, load, found in zip(live, loads, spikes, strict=True):
            kept[at][name] = load.without(found.false)
            sound.append(load.without(found.false | found.doubtful))
        faults += _false_samples(name, gauged, [found.false for found in spikes])
        if any(found.doubtful.any() for found in spikes):
            added = wear(kept[at][name].values for at in live), wear(s.values for s in sound)
            faults += _doubtful_peaks(name, gauged, [found.doubtful for found in spikes], *added)
        if pairs := [(f, load) for f, load in zip(gauged, sound, strict=True) if _moves(load)]:
            faults += _clipping(name, pairs)
            faults += _slow_sampling(name, pairs, signals)
    return [replace(f, loads=loads) for f, loads in zip(flights, kept, strict=True)], faults


def _false_samples(name: str, flights: Sequence[Flight], masks: Sequence[Mask]) -> Iterator[Fault]:
    for flight, mask in zip(flights, masks, strict=True):
        if mask.any():
            yield Fault(
                Verdict.SCREEN,
                f"{flight.name}: the load {name!r} has spikes that cannot be real: "
                + _places(flight, flight.loads[name], mask),
                _how_to_drop(name),
            )


def _doubtful_peaks(
    name: str, flights: Sequence[Flight], masks: Sequence[Mask], kept: float, without: float
) -> Iterator[Fault]:
    slight = kept <= (1 + MOST_DOUBTFUL) * without
    times = f"multiply the damage by {kept / without:.3g}" if without else "do all the damage"
    for flight, mask in zip(flights, masks, strict=True):
        if mask.any():
            yield Fault(
                Verdict.WARN if slight else Verdict.REFUSE,
                f"{flight.name}: the load {name!r} has peaks that look like spikes: "
                f"{_places(flight, flight.loads[name], mask)}; "
                + (
                    "they change the damage little, and are kept"
                    if slight
                    else f"such peaks {times}"
                ),
                f"if they are false, {_how_to_drop(name)}; if they are real, {_how_to_trust(name)}",
            )


def _clipping(name: str, pairs: Sequence[tuple[Flight, Load]]) -> Iterator[Fault]:
    for plateau in find_plateaus([load for _, load in pairs]):
        flight, load = pairs[plateau.load]
        yield Fault(
            Verdict.REFUSE,
            f"{flight.name}: the load {name!r} is clipped at {plateau.level:.6g}, first at "
            f"{_time(flight, load, plateau.sample)}: {plateau.samples} samples pile up there, and "
            "the peaks beyond are lost",
            "record it with a wider range; if the load itself stops there, " + _how_to_trust(name),
        )


def _slow_sampling(
    name: str, pairs: Sequence[tuple[Flight, Load]], signals: Signals
) -> Iterator[Fault]:
    """Each rate is judged by itself, so that fast recordings do not hide a slow one."""
    by_rate: dict[float, list[tuple[Flight, Load, Source | None]]] = {}
    for flight, load in pairs:
        source = find_source(load)
        rate_hz = float(f"{(source or load).rate_hz:.2g}")
        by_rate.setdefault(rate_hz, []).append((flight, load, source))
    for rate_hz, group in by_rate.items():
        _, loads, sources = zip(*group, strict=True)
        found = find_shortfall(loads, sources)
        flight, load, source = group[found.load]
        subject = (
            f"{flight.name}: the load {name!r} is sampled at {(source or load).rate_hz:.3g} Hz"
        )
        if source:
            way = "held" if source.held else "interpolated"
            subject += f" (and {way} to fill rows at {load.rate_hz:.3g} Hz)"
        if len(group) > 1:
            subject += f" in this and {len(group) - 1} more of the flights"
        remedy = "record it with ten samples or more to each cycle"
        if found.lost > LOSS_WARNED:
            yield Fault(
                Verdict.REFUSE if found.lost > LOSS_REFUSED else Verdict.WARN,
                f"{subject}, too slowly for its cycles: peaks fall between the samples, as at "
                f"{_time(flight, load, found.sample)}, and at least {found.lost:.0%} of the damage "
                "is lost",
                remedy,
            )
        elif rate_hz < SAME_RATE * signals.rate_hz:
            yield Fault(
                Verdict.WARN,
                f"{subject}, more slowly than the parameters: a vibration near that rate or above "
                "would pass for a slow load",
                remedy,
            )


def _places(flight: Flight, load: Load, mask: Mask) -> str:
    places = []
    for first, beyond in runs(mask):
        run = load.values[first:beyond]
        place = f"{run[np.abs(run).argmax()]:.9g} at {_time(flight, load, first)}"
        places.append(place + (f" ({len(run)} samples)" if len(run) > 1 else ""))
    return _listed(places, ", ")


def _time(flight: Flight, load: Load, sample: int) -> str:
    return f"{round(flight.start_s + float(load.time_s[sample]), 3):.10g} s"


def _listed(items: Sequence[str], separator: str) -> str:
    more = len(items) - MOST_LISTED
    return separator.join(items[:MOST_LISTED]) + (f", and {more} more" if more > 0 else "")


def _how_to_drop(name: str) -> str:
    return (
        f"empty their cells, or list them as the file has them in invalid = [...] of "
        f"[channels.{name}]"
    )


def _how_to_trust(name: str) -> str:
    return f"give trusted = [lowest, highest] in [channels.{name}]"
