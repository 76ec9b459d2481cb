"""Puts stamped samples in order, and says how many are missing between them.

The counter places a sample, so jitter does no harm. The clock tells how often the counter has
wrapped, and vouches for it. Where they disagree about a break, the longer time is charged.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

from onboard.events import Event
from onboard.link.messages import CLOCK_WRAP, COUNTER_WRAP, Stamp
from onboard.signals import Signals

#: A missing sample is waited for until the stream is this far past it.
REORDER_S = 0.5
#: A sample further back than this is not a late one: the sender has started again.
STALE_S = 5.0
#: The clock may be off the counter by this much, and by this share of the time between them.
JITTER_S, DRIFT = 0.25, 0.02
#: A silent link is charged by the monitor's own clock from here on.
SILENCE_S = 60.0
#: Buffers can hold data back for a while. A silence that outlasts the stream's own account of it
#: by more than this was a break.
DELAY_S = 10.0


class Flights(Protocol):
    """Where the ordered stream goes."""

    def add(self, values: bytes) -> None: ...
    def lose(self, count: int) -> None: ...
    def end_flight(self) -> None: ...


class Timeline:
    """`longest_gap_s` bounds what one break can cost: no aircraft stays up for longer."""

    def __init__(
        self,
        signals: Signals,
        flights: Flights,
        note: Callable[[Event, str], None],
        longest_gap_s: float,
        state: dict[str, Any] | None = None,
    ) -> None:
        self._flights, self._note = flights, note
        self._rate = signals.rate_hz
        self._bridge = signals.bridge_length
        self._jitter = max(JITTER_S * self._rate, 1)
        self._longest = round(longest_gap_s * self._rate)
        #: The newest stamp, its place in the flight, and the monitor's clock when it came.
        self._newest: Stamp | None = None
        self._place, self._heard = 0, math.nan
        #: The next place to hand on, and the samples that wait behind it.
        self._next = 0
        self._waiting: dict[int, bytes] = {}
        #: Samples that are already charged as lost, beyond `_next`.
        self._charged = 0
        #: The same between flights: the next flight's first stamp may tell of that time again.
        self._unheard = 0
        #: Samples that the last silence was charged beyond the stream's account, and when.
        self._surplus, self._surplus_at = 0, -math.inf
        #: In samples: how far the clock has gained on the counter, beyond its drift, and lost.
        self._lag = self._lead = 0.0
        #: The sender is slower than the bundle's rate; and its last step was a jump forwards.
        self._slow = self._jumped = False
        self._running = False
        self._previous: Stamp | None = None
        # Without a state, all of a running flight before its next sample is charged as unseen.
        if state and _is_possible(state):
            self._newest = Stamp(*state["newest"])
            self._next, self._running = state["next"], state["running"]
            self._charged = state["charged"]

    def state(self) -> dict[str, Any] | None:
        """Enough to tell, after a restart, how long the break was."""
        return self._newest and {
            "newest": list(self._newest),
            "next": self._next - self._place,
            "running": self._running,
            "charged": self._charged,
        }

    def sample(self, stamp: Stamp, values: bytes, now: float) -> None:
        place = self._locate(stamp, now)
        if place is None or place < self._next:
            return
        self._waiting.setdefault(place, values)
        self._release(self._place - math.ceil(REORDER_S * self._rate))

    def end(self, stamp: Stamp, now: float) -> None:
        place = self._locate(stamp, now)
        if place is not None:
            self._close(place)

    def idle(self, now: float) -> None:
        """Let time pass. Samples whose stamps stand still are silence too."""
        if not self._running:
            return
        self._heard = now if math.isnan(self._heard) else self._heard
        silence = now - self._heard
        if silence > REORDER_S:
            self.flush()
        if silence > SILENCE_S:
            owed = min(math.ceil(int(silence) * self._rate), self._longest) - self._charged
            if owed > 0:
                self._flights.lose(owed)
                self._charged += owed
            if self._charged >= self._longest:
                self._note(Event.NO_END_OF_FLIGHT, "the link stayed silent; the flight is closed")
                self._close(self._next)

    def unheard(self, doubtful: int, excused: int) -> None:
        """Samples' worth of a link that gave none: in doubt, and then known to be at rest."""
        self.flush()
        if doubtful:
            self._flights.lose(doubtful)
        if excused:
            self._flights.end_flight()
        if self._running:
            self._charged += doubtful + excused
        else:
            self._unheard += doubtful + excused

    def forget_unheard(self) -> None:
        """That link has gone silent, or says that no flight is running: the doubt is over."""
        if self._unheard:
            self._flights.end_flight()
        self._unheard = 0

    def is_silent(self, now: float) -> bool:
        """Whether the stream has stood still for too long to bridge."""
        return self._silence(now) > self._bridge

    def abandon(self, lost: int = 0) -> None:
        """The running flight, if any, is over and its end was not seen: at least a gap is lost."""
        if self._running:
            self._note(Event.NO_END_OF_FLIGHT, "the flight's end was not seen, and is charged")
            self._close(self._place + 1 + max(lost, self._bridge + 1))

    def flush(self) -> None:
        """Stop waiting for late samples."""
        self._release(self._place)

    def _locate(self, stamp: Stamp, now: float) -> int | None:
        """The stamp's place in the running flight, which it may begin. None if it is stale."""
        newest = self._newest
        step = self._step(newest, stamp, now) if newest and newest.flight == stamp.flight else None
        if step is not None and self._running:
            place = self._place + step
            if step > 0:
                self._newest, self._place, self._heard = stamp, place, now
            return place
        if step is not None and step <= 0:
            return None
        if step is None and self._previous and self._is_late(self._previous, stamp):
            return None
        # After its end, a flight that keeps its number and its clock has been on the ground.
        unseen = self._before(stamp) if step is None else 0
        self.abandon(self._silence(now) - unseen)
        if unseen - self._unheard > self._bridge:
            self._note(
                Event.STARTED_IN_FLIGHT, f"the first {unseen / self._rate:.1f} s were missed"
            )
        self._previous = newest
        self._newest, self._place, self._heard = stamp, unseen, now
        self._next, self._charged, self._running = 0, self._unheard, True
        self._unheard = 0
        self._lag, self._lead, self._slow, self._jumped = 0.0, 0.0, False, False
        return unseen

    def _before(self, stamp: Stamp) -> int:
        """The samples of a flight that came before this one."""
        timed = stamp.time_ms / 1000 * self._rate
        agree = abs(timed - stamp.counter) <= self._jitter
        return min(stamp.counter if agree else round(timed), self._longest)

    def _is_late(self, last: Stamp, stamp: Stamp) -> bool:
        near = abs(_signed(stamp.time_ms - last.time_ms, CLOCK_WRAP)) < 1000 * STALE_S
        running = self._newest is not None and stamp.flight == self._newest.flight
        return stamp.flight == last.flight and near and not running

    def _step(self, newest: Stamp, stamp: Stamp, now: float) -> int | None:
        """How many samples `stamp` lies after `newest`. None if the sender has started again."""
        counted = _signed(stamp.counter - newest.counter, COUNTER_WRAP)
        timed = _signed(stamp.time_ms - newest.time_ms, CLOCK_WRAP) / 1000 * self._rate
        unwrapped = counted + COUNTER_WRAP * round((timed - counted) / COUNTER_WRAP)
        stale = STALE_S * self._rate
        # A clock that jumps by hours must not pass for a counter that wrapped within its drift.
        if abs(timed - unwrapped) <= self._jitter + DRIFT * abs(counted):
            delayed = self._silence(now) - max(unwrapped, 0) > DELAY_S * self._rate
            if delayed and self._running and unwrapped > 0:
                self._surplus, self._surplus_at = self._silence(now) - unwrapped, now
                return self._silence(now)
            if unwrapped > 0:
                unwrapped, self._jumped = unwrapped + self._unsent(unwrapped, timed), False
            if unwrapped > 1:  # the stream may own up to that break a few samples later
                paid = min(self._surplus, unwrapped - 1) if now - self._surplus_at < STALE_S else 0
                unwrapped, self._surplus = unwrapped - paid, 0
            restarted = unwrapped < -stale or (delayed and unwrapped < 0)
            return None if restarted else min(unwrapped, self._longest)
        if stamp.time_ms < 1000 * STALE_S and stamp.counter < stale and timed < -stale:
            return None
        if -REORDER_S * self._rate <= counted <= 0 and not 0 < timed <= self._bridge:
            return counted if counted else 1  # from before a clock jump, or a counter that stands
        # One of the two is believed only if the monitor's own clock saw no break either.
        unbroken = not math.isnan(self._heard) and self._silence(now) <= self._bridge
        if unbroken and 0 < counted <= self._bridge + 1:
            again, self._jumped = self._jumped, counted < timed <= self._bridge + 1
            if self._jumped and (again or self._slow):
                return counted + self._unsent(counted, timed)
            self._note(
                Event.CLOCK_JUMP, f"the clock jumped {(timed - counted) / self._rate:+.1f} s"
            )
            return counted
        if unbroken and 0 < timed <= 1 + self._jitter:
            self._note(Event.CLOCK_JUMP, f"the counter jumped by {counted}")
            return max(round(timed), 1)
        self._note(
            Event.CLOCK_JUMP, "the clock and the counter disagree; the longer time is charged"
        )
        return min(max(counted, round(timed), self._silence(now), self._bridge + 2), self._longest)

    def _unsent(self, counted: int, timed: float) -> int:
        """Samples that a slow sender leaves out of this step, though its counter skips none."""
        allowed = 0.0 if self._slow else DRIFT * counted
        self._lag = max(self._lag + timed - counted - allowed, -self._jitter * self._slow)
        self._lead = max(self._lead + counted - timed - DRIFT * counted, 0.0)
        if self._lead > 2 * self._jitter:
            self._lead = 0.0
            self._note(Event.CLOCK_JUMP, "samples come faster than the bundle's rate")
        if not self._slow and self._lag > 2 * self._jitter:
            self._slow = True
            self._note(Event.CLOCK_JUMP, "samples come too slowly; the time between is charged")
        unsent = max(round(self._lag), 0) if self._slow else 0
        self._lag -= unsent
        return unsent

    def _silence(self, now: float) -> int:
        """In samples, by the monitor's own clock. 0 across a restart."""
        seconds = 0.0 if math.isnan(self._heard) else now - self._heard
        return min(round(seconds * self._rate), self._longest)

    def _release(self, overdue: int) -> None:
        """Hand on what is in order, and give up on missing samples before `overdue`."""
        while self._waiting:
            if self._next not in self._waiting:
                following = min(self._waiting)
                if following > overdue and self._next >= overdue:
                    return
                self._lose_until(min(following, overdue))
                continue
            self._flights.add(self._waiting.pop(self._next))
            self._next += 1
            self._charged = 0

    def _lose_until(self, place: int) -> None:
        missing = place - self._next
        if missing > self._charged:
            self._flights.lose(missing - self._charged)
        self._charged = max(self._charged - missing, 0)
        self._next = place

    def _close(self, place: int) -> None:
        self.flush()
        self._lose_until(max(place, self._next))
        self._flights.end_flight()
        self._running = False


def _is_possible(state: dict[str, Any]) -> bool:
    match state:
        case {
            "newest": [int(), int(), int()],
            "next": int(following),
            "running": bool(running),
            "charged": int(charged),
        }:
            return not running or (following <= 1 and charged >= 0)
    return False


def _signed(difference: int, wrap: int) -> int:
    return (difference + wrap // 2) % wrap - wrap // 2
