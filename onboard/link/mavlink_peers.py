"""Who is heard on a MAVLink port, and the requests for what they do not send."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

#: A heartbeat comes once a second, and stands for this long.
HEARTBEAT_S = 3.0
#: What is heard is remembered for this long.
MEMORY_S = 6.0
#: The most senders and messages that are remembered.
MOST_HEARD = 128
#: A stream's rate is measured over this long, or over three periods if they are longer.
WINDOW_S = 2.0
#: A stream under this share of its rate is asked for. One that is fast enough is never slowed.
ENOUGH = 0.6


class Stream(NamedTuple):
    identifier: int
    #: None for the sender's own.
    component: int | None


class Peers:
    def __init__(self, dialect: Any) -> None:
        self._dialect = dialect
        #: When each system, component and message id was last heard.
        self._heard: dict[tuple[int, int, int], float] = {}
        #: By system and component: the last heartbeat's time, and whether it was at rest.
        self._autopilots: dict[tuple[int, int], tuple[float, bool]] = {}

    def is_news(self, key: tuple[int, int, int], now: float) -> bool:
        """Whether a message that no channel needs is worth checking, so that it can be named."""
        return key[2] in self._dialect.mavlink_map and now - self._heard.get(key, -math.inf) > 1

    def hear(self, message: Any, now: float) -> None:
        dialect, sender = self._dialect, (message.get_srcSystem(), message.get_srcComponent())
        self._heard[*sender, message.get_msgId()] = now
        if len(self._heard) > MOST_HEARD:
            del self._heard[min(self._heard, key=self._heard.__getitem__)]
        if message.get_type() == "HEARTBEAT" and message.autopilot != dialect.MAV_AUTOPILOT_INVALID:
            # ArduPilot is on standby whenever it has landed, with the rotor turning or not.
            idle = dialect.MAV_STATE_BOOT, dialect.MAV_STATE_CALIBRATING, dialect.MAV_STATE_STANDBY
            armed = message.base_mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED
            self._autopilots = self.autopilots(None, now)
            self._autopilots[sender] = now, message.system_status in idle and not armed

    def autopilots(
        self, system: int | None, now: float
    ) -> dict[tuple[int, int], tuple[float, bool]]:
        return {
            sender: beat
            for sender, beat in self._autopilots.items()
            if system in (None, sender[0]) and now - beat[0] <= HEARTBEAT_S
        }

    def describe(self, now: float) -> str:
        senders: dict[str, list[str]] = {}
        for (system, component, identifier), time in sorted(self._heard.items()):
            if now - time <= MEMORY_S:
                name = self._dialect.mavlink_map[identifier].msgname
                senders.setdefault(f"system {system} component {component}", []).append(name)
        return "; ".join(f"{sender} with {', '.join(names)}" for sender, names in senders.items())


class Requests:
    """Measures the rate of each stream that the channels need."""

    def __init__(self, rates_hz: Iterable[tuple[Stream, float]]) -> None:
        self._rates: dict[Stream, float] = {}
        for stream, rate in rates_hz:
            self._rates[stream] = max(rate, self._rates.get(stream, 0))
        self._since: dict[Stream, float] = {}
        self._counts: Counter[Stream] = Counter()

    def count(self, stream: Stream) -> None:
        if stream in self._since:
            self._counts[stream] += 1

    def due(self, now: float) -> Iterator[tuple[Stream, float]]:
        """The streams that have been too slow, each with the rate that it should have."""
        for stream, rate in self._rates.items():
            elapsed = now - self._since.setdefault(stream, now)
            if elapsed >= max(WINDOW_S, 3 / rate):
                self._since[stream] = now
                if self._counts.pop(stream, 0) < ENOUGH * rate * elapsed:
                    yield stream, rate
