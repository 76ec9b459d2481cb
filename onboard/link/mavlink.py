"""The decoder of MAVLink 1 and 2, through pymavlink. docs/buses.md is its manual."""

import importlib
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from textwrap import shorten
from typing import Any

import numpy as np

from onboard.link.mavlink_channels import read_channel, read_id, read_path
from onboard.link.mavlink_peers import Peers, Requests, Stream
from onboard.link.messages import CLOCK_WRAP, StatusMessage
from onboard.link.protocol import NOISE, Receiver
from onboard.link.sampling import Sampler, StreamClock, channel_tables, read_rate
from onboard.shell.settings import Section

DIALECTS = ("common", "ardupilotmega", "development", "all")
#: The fields that can be the clock, the better first, each with its tick and its wrap in seconds.
CLOCKS = {"time_boot_ms": (1e-3, CLOCK_WRAP * 1e-3), "time_usec": (1e-6, None)}
_V1, _V2 = 0xFE, 0xFD
_MARKER = re.compile(b"[\xfd\xfe]")
_SIGNATURE_BYTES = 13
#: MAV_COMP_ID_PERIPHERAL
_PERIPHERAL = 158


class MavlinkDecoder:
    """Listens to one sender, and takes its time from one of that sender's messages."""

    def __init__(self, section: Section, channels: Sequence[str], rate_hz: float) -> None:
        self._dialect = dialect = _load_dialect(section)
        tables = channel_tables(section, channels)
        self._channels = [read_channel(table, dialect) for table in tables]
        rates = list(map(read_rate, tables))
        self._clock_kind, self._clock_field, clock_hz = self._read_clock(section, rates)
        self._wanted = {self._clock_kind.id, *(channel.kind.id for channel in self._channels)}
        self._wanted.add(dialect.MAVLINK_MSG_ID_HEARTBEAT)
        self._names, self._peers = channels, Peers(dialect)
        self._may_request = section.flag("request_streams", True)
        streams = [Stream(channel.kind.id, channel.component) for channel in self._channels]
        self._requests = Requests(
            [(Stream(self._clock_kind.id, None), clock_hz), *zip(streams, rates, strict=True)]
        )
        self._sampler = Sampler(section, [min(rate, clock_hz) for rate in rates], rate_hz)
        self._tick_s, wrap_s = CLOCKS[self._clock_field]
        self._clock = StreamClock(self._sampler, wrap_s, from_power_up=True)
        self._system, self._component = read_id(section, "system"), read_id(section, "component")
        self._link = dialect.MAVLink(None, 0, read_id(section, "own_component") or _PERIPHERAL)
        self._held = b""
        self._version_1 = False
        self._now = 0.0
        self.discarded = 0

    def feed(self, data: bytes, now: float, receiver: Receiver) -> None:
        self._now = now
        for message in self._messages(data):
            system, component = message.get_srcSystem(), message.get_srcComponent()
            if self._system not in (None, system):
                continue
            self._requests.count(Stream(message.get_msgId(), component))
            if self._component in (None, component):
                self._requests.count(Stream(message.get_msgId(), None))
                self._version_1 = message.get_msgbuf()[0] == _V1
            if isinstance(message, self._clock_kind) and self._component in (None, component):
                self._system, self._component = system, component
                seconds = getattr(message, self._clock_field) * self._tick_s
                if not self._clock.read(seconds, now, receiver):
                    continue
            if self._clock.in_doubt:
                continue
            for index, channel in enumerate(self._channels):
                if (
                    isinstance(message, channel.kind)
                    and component == (channel.component or self._component)
                    and channel.selects(message)
                ):
                    self._sampler.put(index, channel.read(message))
        self._clock.settle(now, receiver)

    def on_ground(self, now: float) -> bool:
        beats = self._peers.autopilots(self._system, now).values()
        return bool(beats) and all(at_rest for _, at_rest in beats)

    def lacks_channels(self) -> bool:
        return bool(self._sampler.unheard()) or any(channel.second for channel in self._channels)

    def describe(self, now: float) -> str:
        unheard, sampling = self._sampler.unheard(), self._sampler.started and self.lacks_channels()
        missing = [] if sampling else [f"a running {self._clock_kind.msgname}.{self._clock_field}"]
        for index, (name, channel) in enumerate(zip(self._names, self._channels, strict=True)):
            if channel.second:
                field, first = channel.instance_field, channel.first
                return (
                    f"{name} is refused: {channel.kind.msgname} comes with {field} {first} and "
                    f"{channel.second}; choose one, as in where = {{ {field} = {first} }}"
                )
            if index in unheard:
                missing.append(f"{name} ({channel.kind.msgname})")
        sender = f" from system {self._system}" if self._system else ""
        sender += f" component {self._component}" if self._component else ""
        heard = self._peers.describe(now) or NOISE
        return f"missing {shorten(', '.join(missing), 130)}{sender}; heard {heard}"

    def encode_status(self, status: StatusMessage) -> bytes:
        dialect, link = self._dialect, self._link
        state = dialect.MAV_STATE_ACTIVE if status.in_flight else dialect.MAV_STATE_STANDBY
        # Never MAV_STATE_CRITICAL: a fault of the monitor must not set off a vehicle's failsafe.
        kind = dialect.MAV_TYPE_ONBOARD_CONTROLLER, dialect.MAV_AUTOPILOT_INVALID
        messages = [link.heartbeat_encode(*kind, 0, status.faults, state)]
        # Names have ten characters at most, so the components go by number.
        values = {"hours": status.hours, "flights": status.flights, "faults": status.faults}
        values |= {f"damage{n}": value for n, value in enumerate(status.damage.values(), 1)}
        time_ms = round(1000 * self._now) % CLOCK_WRAP
        for name, value in values.items():
            messages.append(link.named_value_float_encode(time_ms, name.encode(), _round_up(value)))
        autopilots = list(self._peers.autopilots(self._system, self._now))
        link.srcSystem = self._system or (autopilots[0][0] if autopilots else 1)
        if self._may_request and len({system for system, _ in autopilots}) == 1:
            messages += self._ask(*autopilots[0])
        packets = []
        for message in messages:
            packets.append(message.pack(link, force_mavlink1=self._version_1))
            link.seq = (link.seq + 1) % 256
        return b"".join(packets)

    def _ask(self, system: int, autopilot: int) -> Iterator[Any]:
        """https://mavlink.io/en/guide/message_rates.html: the interval is in microseconds."""
        command = self._dialect.MAV_CMD_SET_MESSAGE_INTERVAL
        for stream, rate in self._requests.due(self._now):
            target = stream.component or self._component or autopilot
            yield self._link.command_long_encode(
                system, target, command, 0, stream.identifier, round(1e6 / rate), 0, 0, 0, 0, 0
            )

    def _read_clock(self, section: Section, rates: list[float]) -> tuple[Any, str, float]:
        if "clock" in section:
            table = section.section("clock")
            kind, field, _ = read_path(table, self._dialect)
            if field not in CLOCKS:
                raise table.error("field", f"the clock must be a {' or a '.join(CLOCKS)}")
            return kind, field, table.number("rate_hz", at_least=1, at_most=1000)
        for field in CLOCKS:
            for rate, channel in sorted(
                zip(rates, self._channels, strict=True), key=lambda pair: -pair[0]
            ):
                if field in channel.kind.fieldnames and rate >= 1 and channel.component is None:
                    return channel.kind, field, rate
        raise section.error(
            "clock",
            "no channel's message gives the time at 1 Hz or more; name one that does, "
            'as in clock = { field = "ATTITUDE.time_boot_ms", rate_hz = 10 }',
        )

    def _messages(self, data: bytes) -> Iterator[Any]:
        """The wanted messages.

        pymavlink's own parser skips all that a false header claims, and good messages with it.
        Here a false header costs one byte.
        """
        final, data = not data, self._held + data
        position = used = 0
        while marker := _MARKER.search(data, position):
            start = marker.start()
            identifier, end = _peek(data, start)
            wanted = identifier in self._wanted
            # Other messages are not checked: the start of the next vouches for their length.
            if end + (not wanted) > len(data) and not final:
                position = start
                break
            position = start + 1
            if end > len(data) or not (wanted or end == len(data) or data[end] in (_V1, _V2)):
                continue
            if wanted:
                try:
                    message = self._link.decode(bytearray(data[start:end]))
                except self._dialect.MAVError:
                    continue
                self._peers.hear(message, self._now)
                yield message
            elif self._peers.is_news((*_sender(data, start), identifier), self._now):
                with suppress(self._dialect.MAVError):
                    self._peers.hear(self._link.decode(bytearray(data[start:end])), self._now)
            position, used = end, used + end - start
        else:
            position = len(data)
        self._held = data[position:]
        self.discarded += position - used


def _peek(data: bytes, start: int) -> tuple[int, int]:
    """The id of the message at `start`, and its end: past the data if its header is not whole."""
    header = data[start : start + 10].ljust(10, b"\0")
    if header[0] == _V1:
        return header[5], start + 8 + header[1]
    signature = _SIGNATURE_BYTES * (header[2] & 1)
    return int.from_bytes(header[7:], "little"), start + 12 + header[1] + signature


def _sender(data: bytes, start: int) -> tuple[int, int]:
    """The system and the component of the whole message at `start`."""
    at = start + (3 if data[start] == _V1 else 5)
    return data[at], data[at + 1]


def _round_up(value: float) -> float:
    """To float32, so that no less damage is reported than was counted."""
    near = np.float32(min(value, 1e38))
    return float(near if float(near) >= value else np.nextafter(near, np.float32(math.inf)))


def _load_dialect(section: Section) -> Any:
    name = section.choice("dialect", DIALECTS, "common")
    try:
        return importlib.import_module(f"pymavlink.dialects.v20.{name}")
    except ImportError:
        raise section.error(
            "dialect", f"{name!r} needs pymavlink: install rotorlife[mavlink]"
        ) from None
