"""The monitor's main loop: port in, ledger out, and a status message back once a second."""

import ctypes
import math
import struct
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from onboard.events import Event, Fault
from onboard.handover import change_bundle
from onboard.installation import Installation, read_installation
from onboard.ledger.keeper import Ledger, open_ledger
from onboard.link.detection import FlightGate
from onboard.link.hearing import Hearing
from onboard.link.messages import Stamp, StatusMessage
from onboard.link.port import Port
from onboard.link.timeline import Flights, Timeline
from onboard.shell.console import progress
from onboard.signing.starting import bundle_to_start, key_trouble
from onboard.watchdog import notify

#: The most flying that a power cut can lose, and the time between status messages.
COMMIT_S = 1.0
#: The aircraft's meter may gain this much on the ledger between two readings, and this share.
METER_SLACK_S, METER_DRIFT = 1.0, 0.001
#: A meter that gains more than this has been changed or misread.
LARGEST_METER_STEP_S = 1000 * 3600.0
#: Unseen time is divided into flights no shorter than this, and into no more than can be stored
#: before the watchdog bites.
SHORTEST_UNSEEN_S, MOST_UNSEEN_FLIGHTS = 600.0, 50


def run_monitor(
    path: Path, state: Path, url: str, baud: int, config: Path | None, stop: Callable[[], bool]
) -> None:
    """A bundle that the ledger has not been offered before takes over, with the damage so far.

    So a bundle that maintenance has installed or rolled back to stays, from one start to the next.
    """
    bundle, refusal = bundle_to_start(path, state)
    installation = read_installation(config, bundle.manifest.signals, bundle.manifest.checks)
    with closing(Port(url, baud)) as port, open_ledger(state, bundle, progress) as ledger:
        if not refusal and bundle.id != ledger.book.summary.offered_bundle:
            try:
                change_bundle(ledger, bundle, offered=True)
            except OSError as error:
                ledger.note(Event.MAINTENANCE, f"{path.name} could not be stored: {error.strerror}")
        ledger.set_fault(Fault.SIGNATURE, refusal or key_trouble(state, ledger.book.bundle))
        del bundle  # one that is not in use need not stay in memory
        _return_free_memory()
        Service(ledger, installation).run(port, stop)


def _return_free_memory() -> None:
    """glibc keeps what loading the bundle used, several MiB, unless it is asked."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


class Service:
    """Also the decoder's `Receiver`."""

    def __init__(self, ledger: Ledger, installation: Installation) -> None:
        self._ledger, self._decoder = ledger, installation.decoder
        self._signals = signals = ledger.book.bundle.manifest.signals
        self._gate: FlightGate | None = None
        if detection := installation.detection:
            flying = ledger.book.summary.in_flight
            self._gate = FlightGate(
                detection, signals, ledger, ledger.note_once, flying, ledger.note
            )
        flights: Flights = self._gate or ledger
        self._timeline = Timeline(
            signals, flights, ledger.note_once, installation.longest_gap_s, ledger.link
        )
        self._hearing, self._understood = Hearing(self._timeline, signals.rate_hz), False
        self._values = b""
        stored = ledger.link or {}
        #: The sender's last word on the matter is that no flight is running.
        self._between_flights = stored.get("between_flights") is True
        if stored.get("unusable") is True:
            flights.end_flight()  # no stamps will tell whether it is still the same one
        self._now = self._reported = self._committed = -math.inf
        self._token, self._polled, self._discarded = 0, False, 0

    def run(self, port: Port, stop: Callable[[], bool]) -> None:
        notify("READY=1")
        alive = -math.inf
        while not stop():
            data = port.read()
            self._ledger.set_fault(Fault.PORT, port.failure)
            if reply := self.step(data, time.monotonic()):
                port.write(reply)
            if self._now - alive >= COMMIT_S:
                notify("WATCHDOG=1")
                alive = self._now
        notify("STOPPING=1")
        self._timeline.flush()
        self._commit()

    def step(self, data: bytes, now: float) -> bytes:
        """Take what the port gave, if only silence. Returns what to send back."""
        self._now, self._understood = now, False
        if self._gate:
            self._gate.at_rest = self._decoder.on_ground(now)
        self._decoder.feed(data, now, self)
        self._listen(bool(data))
        self._timeline.idle(now)
        full = self._ledger.uncommitted >= COMMIT_S * self._signals.rate_hz
        if full or self._polled or now - self._committed >= COMMIT_S:
            self._commit()
        if not (self._polled or now - self._reported >= COMMIT_S):
            return b""
        self._reported = now if self._polled else max(self._reported + COMMIT_S, now - COMMIT_S / 2)
        self._polled = False
        summary = self._ledger.book.summary
        return self._decoder.encode_status(
            StatusMessage(
                self._token,
                summary.flights,
                sum(self._ledger.faults),
                summary.hours(summary.samples),
                summary.in_flight,
                {name: part.damage for name, part in summary.parts.items()},
            )
        )

    def sample(self, stamp: Stamp, values: bytes) -> None:
        self._understood, self._between_flights = True, False
        self._values = values
        self._timeline.sample(stamp, values, self._now)

    def end(self, stamp: Stamp) -> None:
        self._timeline.end(stamp, self._now)
        self._see_ground()

    def flight_time(self, seconds: float) -> None:
        """Charge what was flown since the last reading and never seen, as flights of their own."""
        if not 0 <= seconds < math.inf:
            return
        ledger, rate = self._ledger, self._signals.rate_hz
        self._timeline.abandon()
        self._timeline.forget_unheard()
        self._see_ground()
        ledger.end_flight()
        if last := ledger.book.summary.meter:
            flown = seconds - last[0]
            unseen = flown - (ledger.book.summary.samples - last[1]) / rate
            if flown > LARGEST_METER_STEP_S:
                ledger.note_once(
                    Event.CLOCK_JUMP, "the flight time jumped by over 1000 h; not charged"
                )
            elif unseen > METER_SLACK_S + METER_DRIFT * abs(flown):
                ledger.note(Event.UNSEEN_FLYING, f"{unseen:.0f} s by the aircraft's meter")
                self._charge_unseen(math.ceil(unseen * rate))
        ledger.read_meter(seconds)

    def poll(self, token: int) -> None:
        self._token, self._polled = token, True

    def spoke(self) -> None:
        if self._between_flights:
            self._understood = True
            self._timeline.forget_unheard()

    def wrong_signals(self, cause: str | None) -> None:
        self._ledger.set_fault(Fault.WRONG_SIGNALS, cause)

    def _charge_unseen(self, samples: int) -> None:
        """Where starts wear a part, as flights of the aircraft's mean length, or of an hour."""
        book, rate, flights = self._ledger.book, self._signals.rate_hz, 1
        summary = book.summary
        if any(c.rest_load is not None for c in book.bundle.manifest.components) or any(
            part.all_limits.keys() & {"starts", "landings"} for part in summary.parts.values()
        ):
            mean = summary.samples / summary.flights if summary.flights else 3600 * rate
            flights = math.ceil(samples / max(mean, SHORTEST_UNSEEN_S * rate))
            flights = min(flights, MOST_UNSEEN_FLIGHTS)
        for number in range(flights):
            self._ledger.lose((samples + number) // flights)
            self._ledger.end_flight()

    def _see_ground(self) -> None:
        self._between_flights = True
        if self._gate:
            self._gate.see_ground()

    def _listen(self, alive: bool) -> None:
        hearing, at_rest = self._hearing, self._decoder.on_ground(self._now)
        if self._understood:
            hearing.understood()
        elif alive:
            hearing.hear(self._now, at_rest)
        if self._gate and at_rest:
            self._gate.see_ground()
        elif self._gate and (hearing.unusable or self._hears_no_channel()):
            self._gate.doubt()
        hearing.settle(self._now)

    def _hears_no_channel(self) -> bool:
        """Timestamps can keep samples coming from a bus of which nothing else is understood."""
        return Fault.CHANNEL_MISSING in self._ledger.faults and all(
            math.isnan(value) for (value,) in struct.iter_unpack("<d", self._values)
        )

    def _set_link_fault(self, fault: Fault, stands: bool) -> None:
        if stands != (fault in self._ledger.faults):
            self._ledger.set_fault(fault, self._decoder.describe(self._now) if stands else None)

    def _commit(self) -> None:
        ledger = self._ledger
        if self._decoder.discarded > self._discarded:
            self._discarded = self._decoder.discarded
            ledger.note_once(Event.LINK_NOISE, "bytes on the link failed their checks")
        silent = ledger.book.summary.in_flight and self._timeline.is_silent(self._now)
        ledger.set_fault(Fault.LINK_SILENT, "no samples, in flight" if silent else None)
        unusable = self._hearing.unusable
        self._set_link_fault(Fault.LINK_UNUSABLE, unusable)
        self._set_link_fault(Fault.CHANNEL_MISSING, self._decoder.lacks_channels())
        state = self._timeline.state() or {"running": False, "charged": 0}
        ledger.link = state | {"between_flights": self._between_flights, "unusable": unusable}
        ledger.commit()
        self._committed = self._now
