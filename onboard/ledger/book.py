"""The ledger in memory. Running and recovering both change it by applying the same records."""

import dataclasses
import os
from typing import Any

import numpy as np

from onboard.bundle import Bundle
from onboard.ledger.records import (
    EVENT,
    FLIGHT,
    MOST_FLIGHTS,
    SAMPLES,
    Samples,
    event_payload,
    json_payload,
    require_counts,
)
from onboard.ledger.summary import Part, Summary
from onboard.monitor import Monitor
from onboard.packets import Message
from onboard.signals import Signals


def cut_length(signals: Signals) -> int:
    """The fewest lost samples that are surely a gap."""
    return signals.bridge_length + signals.frame_length + 1


def _checked(samples: Samples) -> Samples:
    require_counts(samples.flight, samples.slot)
    if samples.flight >= MOST_FLIGHTS:
        raise ValueError("a flight's number is impossible")
    return samples


class Book:
    """A record that the book has already passed changes nothing, so applying one twice is safe."""

    def __init__(
        self, bundle: Bundle, summary: Summary, monitor: dict[str, Any] | None = None
    ) -> None:
        # The file's bytes are for the ground, and would stay in the monitor's memory.
        self.bundle, self.summary = dataclasses.replace(bundle, content=b""), summary
        self.monitor = Monitor(bundle, monitor)
        if self.monitor.damage.keys() != summary.parts.keys():
            raise ValueError("the parts are not the bundle's components")
        signals = bundle.manifest.signals
        stored = (tuple(summary.signals["parameters"]), summary.signals["rate_hz"])
        if stored != (signals.parameters, signals.rate_hz):
            raise ValueError("the signals are not the bundle's")
        self._count()

    @classmethod
    def new(cls, bundle: Bundle) -> "Book":
        manifest = bundle.manifest
        parts = {
            c.name: Part(c.design_damage_per_hour, limits=c.life_limits)
            for c in manifest.components
        }
        signals = dataclasses.asdict(manifest.signals)
        return cls(
            bundle, Summary(os.urandom(16).hex(), signals, bundle.id, None, bundle.id, parts)
        )

    def apply(self, record: Message) -> int:
        """Returns how many samples the record shows to be missing from the records before it."""
        expected = self.summary.samples
        if record.kind == SAMPLES:
            samples = Samples.decode(record.payload, self.width)
            self.advance(_checked(samples))
            # A record without rows is itself the record of a loss.
            expected = expected + len(samples.rows) if len(samples.rows) else self.summary.samples
        elif record.kind == FLIGHT:
            ended = json_payload(record.payload)
            self.advance(_checked(self.loss_until(ended["flight"], ended["slots"])))
            if ended["flight"] == self.summary.flights:
                self.end_flight()
        elif record.kind == EVENT:
            self.summary.add_event(event_payload(record.payload))
        return max(self.summary.samples - expected, 0)

    def advance(self, samples: Samples) -> None:
        summary = self.summary
        if samples.flight > summary.flights:
            if summary.in_flight:
                self.advance(self.cut())
                self.end_flight()
            summary.flights, summary.in_flight, summary.slot = samples.flight, True, 0
            for part in summary.parts.values():
                part.at_take_off = part.onboard
        if samples.flight < summary.flights or not summary.in_flight:
            return
        if samples.slot > summary.slot:
            self.monitor.skip(samples.slot - summary.slot)
        self.monitor.feed(samples.rows[max(summary.slot - samples.slot, 0) :])
        new = max(samples.slot + len(samples.rows) - summary.slot, 0)
        summary.slot += new
        summary.samples += new
        self._count()

    def end_flight(self) -> dict[str, Any]:
        """Returns the flight's record."""
        summary = self.summary
        if summary.in_flight:
            self.monitor.end_flight()
            summary.in_flight = False
            self._count()
        return {
            "flight": summary.flights,
            "slots": summary.slot,
            "samples": summary.samples,
            "bundle": summary.bundle,
            "parts": {
                name: {
                    "serial": part.serial,
                    "fitting": part.fitting,
                    "at_take_off": part.at_take_off,
                    "onboard": part.onboard,
                    "damage": part.damage,
                }
                for name, part in summary.parts.items()
            },
        }

    def cut(self) -> Samples:
        """The loss that a break of unknown length costs at once."""
        lost = cut_length(self.bundle.manifest.signals)
        return self.loss_until(self.summary.flights, self.summary.slot + lost)

    def loss_until(self, flight: int, slot: int) -> Samples:
        return Samples(flight, slot, np.empty((0, self.width)))

    @property
    def width(self) -> int:
        return len(self.bundle.manifest.signals.parameters)

    def _count(self) -> None:
        for name, damage in self.monitor.damage.items():
            self.summary.parts[name].counted = damage
