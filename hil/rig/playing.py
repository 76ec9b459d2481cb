"""Sends faulty flights to a bench, and records all that comes back."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hil.rig.benches import Bench, CommandError
from hil.rig.transmission import Supply, Transmission
from hil.sender import Sender
from onboard.link.messages import StatusMessage, flight_time_message, signals_message
from onboard.manifest import Manifest
from onboard.shell.errors import InputError

#: Without a pace to keep, the monitor is asked for its figures after this much flying.
POLL_S = 10.0
#: And this long before an outage, which so catches it with samples that are not yet on disk.
POLL_BEFORE_OUTAGE_S = 0.5


@dataclass(frozen=True)
class Observed:
    #: Every status message, from the one before the first flight.
    statuses: Sequence[StatusMessage]
    #: None where the log cannot be read.
    events: Sequence[dict[str, Any]] | None
    #: Why the monitor did not last, if it did not.
    breakdown: str | None


def play(
    bench: Bench,
    manifest: Manifest,
    flights: Sequence[Transmission],
    speed: float | None,
    flight_time: bool,
) -> Observed:
    statuses: list[StatusMessage] = []
    sender = Sender(bench, statuses.append)
    # Opening a port empties it, so nothing is sent until the monitor answers.
    before = sender.poll()
    statuses[:] = [before]
    names = [component.name for component in manifest.components]
    if sorted(before.damage) != sorted(names):
        raise InputError(f"the board monitors {list(before.damage)}, and the bundle {names}")
    player, flown_s = _Player(bench, sender, speed), 0.0
    try:
        for number, line in enumerate(flights, before.flights + 1):
            sender.send(signals_message(manifest.signals.parameters))
            if flight_time:
                sender.send(flight_time_message(flown_s))
            player.fly(number, line)
            flown_s += len(line.values) / line.rate_hz
        if flight_time:
            sender.send(flight_time_message(flown_s))
        elif not any(off[-1] for off in line.off.values()):
            # Should noise have taken the last end, this saves waiting out the monitor's patience.
            sender.send(line.message(number, len(line.values)))
        sender.poll()
        return Observed(statuses, bench.events(), None)
    except CommandError:
        raise
    except InputError as error:
        return Observed(statuses, None, str(error))


class _Player:
    def __init__(self, bench: Bench, sender: Sender, speed: float | None) -> None:
        self._bench, self._sender, self._speed = bench, sender, speed
        self._off: set[Supply] = set()
        self._held = bytearray()
        #: When the monitor last came back, by `time.monotonic`.
        self._back = -math.inf

    def fly(self, number: int, line: Transmission) -> None:
        """The stream goes on through an outage. Both power and cable are back after the flight."""
        started, last = time.monotonic(), len(line.values)
        lead, polled = math.ceil(POLL_BEFORE_OUTAGE_S * line.rate_hz), 0
        down = line.off[Supply.POWER] | line.off[Supply.CABLE]
        for due, data in line.packets(number):
            slot = min(int(due), last)
            instant = started + due / line.rate_hz / self._speed if self._speed else math.inf
            if self._speed and self._off:
                time.sleep(max(instant - time.monotonic(), 0))
            elif self._speed:
                self._sender.wait_until(instant)
            self._switch({supply for supply, off in line.off.items() if off[slot]})
            # At a pace, what fell due while the monitor was starting is lost too.
            if self._off or instant < self._back:
                continue
            self._held += data
            outage_next = slot + lead <= last and down[slot + lead] and not down[slot + lead - 1]
            if self._speed:
                self._flush()
            elif outage_next or slot - polled >= POLL_S * line.rate_hz:
                self._flush()
                self._sender.poll()
                polled = slot
        self._flush()
        self._switch(set())
        self._sender.poll()

    def _switch(self, off: set[Supply]) -> None:
        if off == self._off:
            return
        self._flush()
        for supply in sorted(off ^ self._off):
            self._bench.switch(supply, supply not in off)
        self._off = off
        if not off:
            self._sender.poll()
            self._back = time.monotonic()

    def _flush(self) -> None:
        self._sender.send(bytes(self._held))
        self._held.clear()
