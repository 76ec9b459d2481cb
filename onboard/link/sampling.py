"""Samples at the bundle's rate, from a bus whose channels each come at a rate of their own.

Time only runs forward here, and where it is in doubt the longer time is taken.
"""

import math
import struct
from collections.abc import Sequence

from onboard.link.messages import CLOCK_WRAP, COUNTER_WRAP, Stamp
from onboard.link.protocol import UNHEARD_S, Receiver
from onboard.shell.errors import suggestion
from onboard.shell.settings import Section
from onboard.shell.text import fold

#: A value stands for this many of its own periods, so two in a row may be lost.
HELD_PERIODS = 3
#: A longer step of a clock, either way, is believed only when the next reading bears it out.
JUMP_S = 2.5
#: Timestamps may fall this far behind the monitor's clock: radios and converters buffer.
DELAY_S = 5.0
#: A clock that goes back to less than this has started again; else it has been set.
BOOT_S = 60.0
#: A clock that gains more than this in one step has been set.
LONGEST_STEP_S = 24 * 3600.0
#: A clock that reads more than this, 30 years, gives the date and not the time since power-up.
CALENDAR_S = 1e9
#: The flight number of stamps whose time is the sender's time since power-up.
_UPTIME = 0
#: In samples. A value that is due exactly on a sample belongs to it, whatever the rounding.
_ROUNDING = 1e-4


def channel_tables(section: Section, channels: Sequence[str]) -> list[Section]:
    """The table of each channel, in the order of a sample."""
    table = section.section("channels")
    known = set(map(fold, channels))
    for key in table.data:
        if fold(key) not in known:
            raise table.error(
                key, f"is not a parameter of the bundle or of [flight]{suggestion(key, channels)}"
            )
    return [table.section(name) for name in channels]


def read_rate(table: Section) -> float:
    return table.number("rate_hz", at_least=0.1, at_most=1000)


class Sampler:
    """Holds the latest value of each channel, and sends a sample whenever time passes one."""

    def __init__(self, section: Section, rates_hz: Sequence[float], rate_hz: float) -> None:
        self._start_up_s = section.number("start_up_s", 30.0, at_least=0, at_most=3600)
        self._rate = rate_hz
        self._holds = [HELD_PERIODS / rate for rate in rates_hz]
        self._values = [math.nan] * len(rates_hz)
        self._expiries = [-math.inf] * len(rates_hz)
        self._row = struct.Struct(f"<{len(rates_hz)}d")
        #: Samples sent so far, and how many had been when each channel was last heard.
        self._sent, self._heard = 0, [0] * len(rates_hz)
        self.started = False
        self._time = 0.0
        #: The next sample, and the one at which the stamps of this flight number are 0.
        self._slot = self._origin = 0
        self._flight, self._shifted = _UPTIME, False
        #: What the monitor's clock was ahead of the stream when the delay was at its least.
        self._lead = math.inf

    def start(self, uptime_s: float | None, now: float) -> None:
        """The first stamp's time is charged if the aircraft turns out to be flying.

        With the sender's uptime, stamps go on where those before a restart of the monitor ended,
        so the break is measured. Without, they must not pass for repeats of those.
        """
        self.started = True
        self._time = self._start_up_s if uptime_s is None else uptime_s
        self._flight = 1 + round(1000 * now) % 0xFFFF if uptime_s is None else _UPTIME
        self._slot = self._slot_at(self._time)
        self._lead = now - self._time

    def put(self, channel: int, value: float) -> None:
        self._values[channel] = value
        self._expiries[channel] = self._time + self._holds[channel]
        self._heard[channel] = self._sent

    def unheard(self) -> list[int]:
        """The channels that the samples have gone without for a while."""
        return [
            channel
            for channel, (heard, hold) in enumerate(zip(self._heard, self._holds, strict=True))
            if self._sent - heard > max(UNHEARD_S, hold) * self._rate
        ]

    def advance(self, seconds: float, receiver: Receiver) -> None:
        """Let time pass. Nothing is sent for a long step: the next stamp tells of it."""
        self._time += seconds
        due = self._slot_at(self._time)
        for slot in range(self._slot, due if seconds <= JUMP_S else self._slot):
            time = (slot - _ROUNDING) / self._rate
            row = [
                value if time <= expiry else math.nan
                for value, expiry in zip(self._values, self._expiries, strict=True)
            ]
            receiver.sample(self._stamp(slot), self._row.pack(*row))
            self._sent += 1
            if self._shifted and self._flight == _UPTIME and all(map(math.isfinite, row)):
                # The stamps no longer give the uptime, and a restart must not take them for it.
                # After a whole sample, flight detection loses nothing by beginning again.
                receiver.end(self._stamp(slot + 1))
                self._flight, self._origin = _UPTIME + 1, slot + 1
        self._slot = due

    def skip(self, seconds: float, receiver: Receiver) -> None:
        """Let time pass that the stream's own clock does not show."""
        self.advance(seconds, receiver)
        self._shifted = True

    def keep_up(self, now: float, slack_s: float, receiver: Receiver) -> None:
        """Make up the time by which the stream has fallen behind. It may run ahead freely."""
        self._lead = min(self._lead, now - self._time)
        if (behind := now - self._time - self._lead) > slack_s:
            self.skip(behind, receiver)

    def _slot_at(self, time: float) -> int:
        return math.ceil(time * self._rate - _ROUNDING)

    def _stamp(self, slot: int) -> Stamp:
        count = slot - self._origin
        time_ms = round(1000 * count / self._rate)
        return Stamp(self._flight, count % COUNTER_WRAP, time_ms % CLOCK_WRAP)


class StreamClock:
    """Drives a sampler by the sender's timestamps, through wraps, reboots and misread digits."""

    def __init__(self, sampler: Sampler, wrap_s: float | None, from_power_up: bool) -> None:
        self._sampler, self._wrap, self._from_power_up = sampler, wrap_s, from_power_up
        #: The newest reading that was believed, and the monitor's clock when it came.
        self._last = self._heard = math.nan
        self._doubted = math.nan
        self._advanced = False

    @property
    def in_doubt(self) -> bool:
        """What comes now may belong before a break or after it."""
        return not math.isnan(self._doubted)

    def read(self, seconds: float, now: float, receiver: Receiver) -> bool:
        """Whether what came with this timestamp is to be used: it is neither late nor in doubt."""
        sampler, silence = self._sampler, now - self._heard
        step = seconds - self._last
        if self._wrap and sampler.started:
            step += self._wrap * round((silence - step) / self._wrap)
        if not abs(step) <= JUMP_S and not 0 < seconds - self._doubted <= JUMP_S:
            self._doubted = seconds
            return False
        self._doubted = math.nan
        if not sampler.started:
            sampler.start(seconds if self._from_power_up and seconds < CALENDAR_S else None, now)
        elif -JUMP_S <= step <= 0:
            return step == 0
        elif 0 < step <= LONGEST_STEP_S:
            sampler.advance(step, receiver)
        else:
            sampler.skip(max(silence, seconds if seconds < BOOT_S else 0), receiver)
        self._last, self._heard, self._advanced = seconds, now, True
        return True

    def settle(self, now: float, receiver: Receiver) -> None:
        """Call when all that has arrived is read, so that a backlog does not pass for silence."""
        if self._advanced:
            self._sampler.keep_up(now, DELAY_S, receiver)
        self._advanced = False
