"""Take-off and landing, from a parameter or two. In doubt, the aircraft is flying."""

import math
import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from onboard.events import Event
from onboard.link.timeline import Flights
from onboard.signals import Signals

#: This much before the take-off is counted too.
LEAD_S = 2.0


@dataclass(frozen=True)
class Threshold:
    parameter: str
    #: The aircraft flies while the parameter is above the value, or else below it.
    above: bool
    value: float
    #: From one sample to the next. A parameter that lands in a larger step has failed.
    largest_step: float = math.inf

    def is_passed_by(self, reading: float) -> bool:
        return reading > self.value if self.above else reading < self.value


@dataclass(frozen=True)
class Detection:
    #: The aircraft flies while any of them says so.
    thresholds: tuple[Threshold, ...]
    #: A flight ends after this long on the ground.
    landing_s: float
    #: A break on the ground is charged if a flight could have hidden in it.
    shortest_flight_s: float
    #: What is charged when the monitor wakes up in flight and nothing says how late it is.
    missed_start_s: float = 0.0
    #: The rotor turns while this is passed.
    rotor: Threshold | None = None

    def channels(self, signals: Signals) -> tuple[str, ...]:
        """A parameter that the models do not use comes as one more value after theirs."""
        names = [t.parameter for t in (*self.thresholds, self.rotor) if t]
        return tuple(dict.fromkeys([*signals.parameters, *names]))


class FlightGate:
    """Passes on the flying and the ground running, and drops the time at rest.

    A flight lasts from the rotor's start to its stop, or without a rotor parameter from take-off
    to landing. `note` may drop repeats; `count` logs every event.
    """

    def __init__(
        self,
        detection: Detection,
        signals: Signals,
        flights: Flights,
        note: Callable[[Event, str], None],
        flying: bool,
        count: Callable[[Event, str], None] | None = None,
    ) -> None:
        self._flights, self._note, self._count = flights, note, count or note
        self._width, self._rate = 8 * len(signals.parameters), signals.rate_hz
        channels, rotor = detection.channels(signals), detection.rotor
        self._witnesses = [_Witness(t, channels.index(t.parameter)) for t in detection.thresholds]
        self._rotor = _Witness(rotor, channels.index(rotor.parameter)) if rotor else None
        self._landing = math.ceil(detection.landing_s * signals.rate_hz)
        self._shortest = detection.shortest_flight_s * signals.rate_hz
        self._bridge = signals.bridge_length
        self._lead: deque[bytes] = deque(maxlen=round(LEAD_S * signals.rate_hz))
        #: A flight is open; it has had a take-off; and that has had no landing.
        self._open = self._took_off = self._aloft = flying
        #: Samples in a row that were on the ground, that were lost on it, that only the backup
        #: took for flying, and that could not tell.
        self._landed = self._lost = self._overruled = self._blind = 0
        #: Samples since the rotor was last known to turn. A restart may hide a stop.
        self._still = self._bridge + 1
        #: Samples that showed the rotor standing since it turned. None before this flight's start.
        self._stood: int | None = 0 if flying else None
        #: The last flight broke off in the air, and the ground has not been seen since.
        self._broke_off = False
        #: Due if the first reading says flying.
        self._missed = math.ceil(detection.missed_start_s * signals.rate_hz)
        #: What the stamps have told of this flight; and it was open when the monitor started.
        self._told, self._resumed = 0, flying
        self._ground_seen = False
        #: The link shows the aircraft at rest, which decides where the parameters cannot tell.
        self.at_rest = False

    def add(self, values: bytes) -> None:
        says = [witness.read(values, self._note) for witness in self._witnesses]
        turning = self._rotor.read(values, self._note) if self._rotor else None
        self._check_backup(says)
        air = any(says)
        blind = None in says and not (air or self.at_rest)
        ground, values = not (air or blind), values[: self._width]
        stopped = (self._stood or 0) > self._bridge  # whatever the flight parameter says
        doubtful = self._still > self._bridge and (ground or self._landed)
        if turning and self._open and (stopped or doubtful):
            self.end_flight()  # it may have stopped and started again
            self._broke_off = False
        if blind and not (self._open or turning):
            self._lose_at_rest(1)
            return
        if ground:
            self.see_ground()
        if not (self._open or air or turning):
            self._lost, self._broke_off = 0, False
            self._lead.append(values)
            return
        if air and self._missed:
            self._charge_missed_start()
        self._begin()
        self._blind = self._blind + 1 if blind else 0
        if air or self._blind >= self._shortest:
            self._take_off()
        self._flights.add(values)
        self._landed = self._landed + 1 if ground else 0
        if turning:
            self._stood = 0
        elif turning is False and self._stood is not None:
            self._stood += 1
        self._still = 0 if air or turning else self._still + 1
        self._aloft = self._aloft and self._landed < self._landing
        if ground and not self._aloft and (self._still > self._bridge or not self._rotor):
            self.end_flight()

    def lose(self, count: int) -> None:
        self._told += count
        self._still += count
        for witness in self._witnesses:
            witness.age += count
        stopped = not self._aloft and self._still > self._bridge
        if self._open and not (stopped and count >= self._shortest):
            self._flights.lose(count)
            count = 0
        if self._open and stopped:
            self.end_flight()
        if count:
            self._lose_at_rest(count)

    def end_flight(self) -> None:
        self._flights.end_flight()
        self._broke_off = self._aloft and not self._landed
        self._open = self._took_off = self._aloft = self._resumed = False
        self._landed = self._lost = self._blind = self._told = 0
        self._stood = None
        self._lead.clear()
        for witness in self._witnesses:
            witness.last = math.nan

    def see_ground(self) -> None:
        """The aircraft is on the ground, so the monitor has not woken up in flight."""
        self._ground_seen, self._missed = True, 0

    def doubt(self) -> None:
        """The link is unusable. If the ground was never seen, no loss is too short to charge."""
        self._broke_off = self._broke_off or not self._ground_seen

    def _check_backup(self, says: list[bool | None]) -> None:
        self._overruled = self._overruled + 1 if says[0] is False and any(says) else 0
        if self._overruled >= self._shortest:
            name = self._witnesses[0].threshold.parameter
            self._note(Event.STUCK, f"{name} says that the aircraft is on the ground, in flight")

    def _charge_missed_start(self) -> None:
        if not self._resumed and self._told <= self._bridge:
            self._lost += self._missed
            self._note(
                Event.STARTED_IN_FLIGHT,
                f"the first reading says flying; {self._missed / self._rate:.0f} s are charged",
            )
        self._missed = 0

    def _lose_at_rest(self, count: int) -> None:
        self._lost += count
        if self._broke_off or self._lost >= self._shortest:
            self._begin()
            self._take_off()

    def _begin(self) -> None:
        """Open a flight if none is, with what was held back."""
        self._open = True
        while self._lead:
            self._flights.add(self._lead.popleft())
        if self._lost:
            self._flights.lose(self._lost)
        self._lost = 0

    def _take_off(self) -> None:
        if self._took_off and not self._aloft:
            self._count(Event.RUNNING_LANDING, "a take-off after a landing with the rotor turning")
        self._took_off = self._aloft = True


@dataclass
class _Witness:
    threshold: Threshold
    column: int
    #: Its last finite reading, and the samples since.
    last: float = math.nan
    age: int = 0
    failed: bool = False

    def read(self, values: bytes, note: Callable[[Event, str], None]) -> bool | None:
        """Whether the aircraft flies; None if this parameter cannot tell."""
        (reading,) = struct.unpack_from("<d", values, 8 * self.column)
        threshold, self.age = self.threshold, self.age + 1
        if not math.isfinite(reading):
            return None
        flying = threshold.is_passed_by(reading)
        jumped = abs(reading - self.last) > threshold.largest_step * self.age
        if jumped and threshold.is_passed_by(self.last) and not flying:
            self.failed = True
            note(
                Event.RATE_OF_CHANGE,
                f"{threshold.parameter} jumped to a landing, and is not believed",
            )
        self.last, self.age, self.failed = reading, 0, self.failed and not flying
        return None if self.failed else flying
