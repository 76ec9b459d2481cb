"""When a fault strikes."""

import math
from dataclasses import dataclass

import numpy as np

from hil.rig.reference import Reference
from onboard.shell.settings import Section
from onboard.shell.text import fold


@dataclass(frozen=True)
class Timing:
    #: Seconds into the flight, a percentage of it, "random" or "peak".
    at: float | str
    #: None is the rest of the flight.
    seconds: float | None
    #: Counted from 1.
    flights: tuple[int, ...]
    #: Of random stretches in each flight.
    count: int
    #: Whose peaks.
    components: tuple[str, ...]

    def stretches(
        self, reference: Reference, number: int, random: np.random.Generator
    ) -> list[slice]:
        """Of the messages of flight `number`. One that runs past the landing takes the end too."""
        if number not in self.flights:
            return []
        flight, rate = reference.flights[number - 1], reference.signals.rate_hz
        samples = len(flight.parameters)
        length = max(round(self.seconds * rate), 1) if self.seconds else 0
        latest = max(samples - max(length, 1), 0)
        if self.at == "peak":
            peaks = reference.peaks(flight)
            starts = [min(max(peaks[name] - length // 2, 0), latest) for name in self.components]
        elif self.at == "random":
            starts = random.integers(0, latest, self.count, endpoint=True).tolist()
        elif isinstance(self.at, str):
            starts = [min(round(_percentage(self.at) / 100 * samples), samples - 1)]
        else:
            starts = [start for start in [round(self.at * rate)] if start < samples]
        struck = np.zeros(samples + 1, bool)
        for start in starts:
            struck[start : start + length if length else None] = True
        edges = np.flatnonzero(np.diff(struck, prepend=False, append=False)).reshape(-1, 2)
        return [slice(*pair) for pair in edges.tolist()]


def read_timing(section: Section, reference: Reference) -> Timing:
    known = range(1, len(reference.flights) + 1)
    flights = section.numbers("flights", tuple(known))
    if not flights or any(number not in known for number in flights):
        raise section.error(
            "flights", f"must list numbers from 1 to {len(known)}, the flights given"
        )
    at: float | str
    if any(fold(key) == "at" and isinstance(value, str) for key, value in section.data.items()):
        at = fold(section.text("at"))
        if at not in ("peak", "random") and not 0 <= _percentage(at) <= 100:
            raise section.error(
                "at",
                f'must be seconds, a share from "0%" to "100%", "random" or "peak", not {at!r}',
            )
    else:
        at = section.number("at", 0.0, at_least=0, at_most=1e9)
        longest = max(len(reference.flights[int(number) - 1].parameters) for number in flights)
        if round(at * reference.signals.rate_hz) >= longest:
            raise section.error("at", f"{at:g} s lies after the end of every flight")
    names = tuple(component.name for component in reference.components)
    component = section.choice("component", names, None) if at == "peak" else None
    return Timing(
        at=at,
        seconds=section.number("seconds", None, above=0, at_most=1e9),
        flights=tuple(map(int, flights)),
        count=section.integer("count", 1, at_least=1, at_most=10_000) if at == "random" else 1,
        components=(component,) if component else names,
    )


def _percentage(text: str) -> float:
    try:
        return float(text[:-1]) if text.endswith("%") else math.nan
    except ValueError:
        return math.nan
