"""Limits on parameters, as a flight manual has them, and the record of each time one is passed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.shell.settings import Section
from onboard.signals import BRIDGE_S, Signals, parameter_named


@dataclass(frozen=True)
class Limit:
    """None is no limit on that side."""

    above: float | None = None
    below: float | None = None
    #: How long a value must stay beyond it to count.
    seconds: float = 0.0


def read_limits(section: Section, signals: Signals) -> dict[str, Limit]:
    limits = {}
    for key, entry in section.sections().items():
        above, below = entry.number("above", None), entry.number("below", None)
        if above is None and below is None:
            raise entry.error("above", "give above or below: the values that are an exceedance")
        if above is not None and below is not None and below >= above:
            raise entry.error("below", "must be less than above, or every value is an exceedance")
        name = parameter_named(section, key, signals.parameters)
        limits[name] = Limit(above, below, entry.number("seconds", 0.0, at_least=0))
    return limits


class ExceedanceWatch:
    """Follows columns of values through one flight after another, in any chunking.

    A missing value neither begins nor ends an exceedance, but a gap ends it. It then counts however
    short it was, for it may have gone on.
    """

    def __init__(
        self,
        limits: Mapping[str, Limit],
        columns: Sequence[str],
        rate_hz: float,
        state: Mapping[str, Any] | None = None,
    ) -> None:
        sides = [
            (name, sign, level, limit.seconds)
            for name, limit in limits.items()
            for sign, level in ((1.0, limit.above), (-1.0, limit.below))
            if level is not None
        ]
        self._sides, self._rate_hz = sides, rate_hz
        self._bridge = BRIDGE_S * rate_hz + 1
        self._columns = [columns.index(name) for name, *_ in sides]
        self._signs = np.array([sign for _, sign, *_ in sides])
        self._levels = np.array([sign * level for _, sign, level, _ in sides])
        state = state or {"row": 0, "open": []}
        #: The next row of this flight.
        self._row = int(state["row"])
        #: By side: the first and the last row beyond the limit, and the signed peak.
        self._open = {
            int(side): (int(a), int(b), float(peak)) for side, a, b, peak in state["open"]
        }
        if not self._open.keys() <= set(range(len(sides))):
            raise ValueError("the state of the exceedances does not fit the limits")

    def feed(self, values: NDArray[np.float64]) -> list[str]:
        """Returns, in words, the exceedances that have ended."""
        start, self._row = self._row, self._row + len(values)
        if not self._sides:
            return []
        signed = values[:, self._columns] * self._signs
        beyond = signed > self._levels
        if not (self._open or beyond.any()):
            return []
        sides = sorted({*self._open, *np.flatnonzero(beyond.any(axis=0)).tolist()})
        return [text for side in sides for text in self._follow(side, signed[:, side], start)]

    def skip(self, count: int) -> None:
        self._row += count

    def finish(self) -> list[str]:
        ended = [text for side in sorted(self._open) for text in self._close(side, self._row)]
        self._row = 0
        return ended

    def state(self) -> dict[str, Any]:
        return {"row": self._row, "open": [[side, *run] for side, run in self._open.items()]}

    def _follow(self, side: int, values: NDArray[np.float64], start: int) -> Iterator[str]:
        level = self._levels[side]
        for row, value in enumerate(values.tolist(), start):
            run, known = self._open.get(side), math.isfinite(value)
            if run and (row - run[1] > self._bridge or (known and value <= level)):
                yield from self._close(side, row)
            if known and value > level:
                first, _, peak = self._open.get(side, (row, row, value))
                self._open[side] = first, row, max(peak, value)

    def _close(self, side: int, row: int) -> Iterator[str]:
        (first, last, peak), (name, sign, level, least_s) = self._open.pop(side), self._sides[side]
        seconds = (last - first + 1) / self._rate_hz
        lasted = seconds >= least_s - 1e-9
        if lasted or row - last > self._bridge:
            yield (
                f"{name} {'above' if sign > 0 else 'below'} {level:.6g} for {seconds:.1f} s from "
                f"{first / self._rate_hz:.1f} s, peak {sign * peak:.6g}"
                + ("" if lasted else ", then a gap")
            )
