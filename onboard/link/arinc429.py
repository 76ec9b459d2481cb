"""The decoder of ARINC 429 words from a serial converter. docs/buses.md is its manual."""

import math
from collections.abc import Sequence, Set
from textwrap import shorten

from onboard.link.arinc429_converters import HexWords, RawWords
from onboard.link.arinc429_words import Address, Field, read_address, read_field, read_label
from onboard.link.messages import StatusMessage
from onboard.link.protocol import NOISE, Receiver
from onboard.link.sampling import Sampler, StreamClock, channel_tables, read_rate
from onboard.shell.settings import Section

#: A lost word of the pacing label is lost time. It is made up once there is this much.
PACE_SLACK_S = 0.5
#: After this long without a byte, a word that was begun will not be finished.
IDLE_S = 1.0
#: The latest bytes are kept, to say what is heard: a few hundred words.
TAIL_BYTES = 4096


class Arinc429Decoder:
    """Time comes from the converter's timestamps, or else from counting one label's words."""

    def __init__(self, section: Section, channels: Sequence[str], rate_hz: float) -> None:
        tables = channel_tables(section, channels)
        fields, rates = list(map(read_field, tables)), list(map(read_rate, tables))
        self._fields: dict[int, list[tuple[int, Field]]] = {}
        for index, field in enumerate(fields):
            self._fields.setdefault(field.address.label, []).append((index, field))
        raw = section.choice("format", ("raw", "hex"), "raw") == "raw"
        self._clock: StreamClock | None = None
        self._pace, pace_hz = fields[rates.index(max(rates))].address, max(rates)
        if "pace" in section:
            pace = section.section("pace")
            self._pace, pace_hz = read_address(pace), read_rate(pace)
        self._period = 1 / pace_hz
        self._sampler = Sampler(section, [min(rate, pace_hz) for rate in rates], rate_hz)
        digits = self._read_timestamp(section, raw) if "timestamp" in section else None
        big = section.choice("byte_order", ("little", "big"), "little" if raw else "big") == "big"
        reversed_label = section.flag("label_reversed", True)
        self._addresses = dict(zip(channels, (field.address for field in fields), strict=True))
        self._raw, self._big, self._reversed, self._digits = raw, big, reversed_label, digits
        others = section.texts("other_labels", None) if raw else None
        labels = {read_label(section, "other_labels", text) for text in others or ()}
        labels |= {*self._fields, self._pace.label}
        self._converter = self._reader(big, reversed_label, labels, others is not None)
        self._tail = b""
        self._replies = section.choice("status", ("none", "rotorlife"), "none") != "none"
        self._heard = -math.inf

    @property
    def discarded(self) -> int:
        return self._converter.discarded

    def feed(self, data: bytes, now: float, receiver: Receiver) -> None:
        if not data:
            if now - self._heard > IDLE_S:
                self._converter.forget()
            return
        self._heard, self._tail = now, (self._tail + data)[-TAIL_BYTES:]
        words = self._converter.feed(data)
        if not self._clock:
            self._count([word for word, _ in words], now, receiver)
            return
        for word, ticks in words:
            if ticks is not None and self._clock.read(ticks * self._tick_s, now, receiver):
                self._put(word)
        self._clock.settle(now, receiver)

    def on_ground(self, now: float) -> bool:
        return False

    def lacks_channels(self) -> bool:
        return bool(self._sampler.unheard())

    def describe(self, now: float) -> str:
        words = self._reread(self._big, self._reversed, set(range(256)))
        unheard = self._sampler.unheard()
        missing = [
            f"{name} ({_spell(address)})"
            for index, (name, address) in enumerate(self._addresses.items())
            if index in unheard or not any(map(address.matches, words))
        ]
        if not missing:
            missing = ["timestamps that advance" if self._clock else f"pace ({_spell(self._pace)})"]
        labels = " ".join(f"{label:03o}" for label in sorted({word & 0xFF for word in words}))
        heard = f"labels {labels}" if labels else f"{NOISE}, and [arinc429] format and timestamp"
        return f"{self._advice()}missing {shorten(', '.join(missing), 130)}; heard {heard}"

    def encode_status(self, status: StatusMessage) -> bytes:
        """Nothing unless asked for: a converter may put what it is sent on the bus."""
        return status.encode() if self._replies else b""

    def _reader(
        self, big: bool, reversed_label: bool, labels: Set[int], complete: bool
    ) -> RawWords | HexWords:
        if self._raw:
            return RawWords(big, reversed_label, labels, complete)
        return HexWords(big, reversed_label, self._digits)

    def _reread(self, big: bool, reversed_label: bool, labels: Set[int]) -> list[int]:
        return [w for w, _ in self._reader(big, reversed_label, labels, False).feed(self._tail)]

    def _advice(self) -> str:
        """The order of bits and bytes in which more of the channels' labels are found, if any."""
        wanted, big, turned = set(self._fields), self._big, self._reversed
        bits = f"label_reversed = {str(not turned).lower()}"
        order = f'byte_order = "{"little" if big else "big"}"'
        orders = {
            "": (big, turned),
            f"try {bits}: ": (big, not turned),
            f"try {order}: ": (not big, turned),
            f"try {order} and {bits}: ": (not big, not turned),
        }
        return max(
            orders,
            key=lambda text: len(wanted & {w & 0xFF for w in self._reread(*orders[text], wanted)}),
        )

    def _read_timestamp(self, section: Section, raw: bool) -> str:
        if raw:
            raise section.error("timestamp", 'only format = "hex" has timestamps')
        if "pace" in section:
            raise section.error("pace", "give either pace or timestamp")
        table = section.section("timestamp")
        self._tick_s = table.number("tick_s", at_least=1e-9, at_most=1)
        wrap = table.integer("wrap", None, at_least=math.ceil(10 / self._tick_s))
        self._clock = StreamClock(
            self._sampler, wrap and wrap * self._tick_s, table.flag("from_power_up", True)
        )
        return table.choice("digits", ("decimal", "hex"), "decimal")

    def _count(self, words: list[int], now: float, receiver: Receiver) -> None:
        sampler = self._sampler
        if beats := sum(map(self._pace.matches, words)):
            # These words account for the latest time. Any silence lies before them.
            before = now - beats * self._period
            if not sampler.started:
                sampler.start(None, before)
            sampler.keep_up(before, PACE_SLACK_S, receiver)
        for word in words:
            if self._pace.matches(word):
                sampler.advance(self._period, receiver)
            self._put(word)

    def _put(self, word: int) -> None:
        for index, field in self._fields.get(word & 0xFF, ()):
            if field.address.matches(word):
                self._sampler.put(index, field.value(word))


def _spell(address: Address) -> str:
    return f"{address.label:03o}" + ("" if address.sdi is None else f" sdi {address.sdi}")
