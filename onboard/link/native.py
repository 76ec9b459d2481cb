"""The decoder of rotorlife's own protocol."""

import math
import struct
from collections.abc import Sequence

from onboard.link import messages
from onboard.link.messages import METER, STAMP, TOKEN, Stamp, StatusMessage
from onboard.link.protocol import NOISE, UNHEARD_S, Receiver
from onboard.packets import Deframer
from onboard.shell.settings import Section

_KINDS = {
    messages.SAMPLE: "samples without a stamp",
    messages.END_OF_FLIGHT: "end of flight",
    messages.SIGNALS: "signals",
    messages.POLL: "polls",
    messages.FLIGHT_TIME: "flight time",
}


class NativeDecoder:
    """Samples of other signals count as missing, so that their time is charged."""

    def __init__(self, section: Section, channels: Sequence[str], rate_hz: float) -> None:
        self._names = "\n".join(channels).casefold()
        self._missing = METER.pack(math.nan) * len(channels)
        self._deframer = Deframer(messages.LONGEST_PAYLOAD)
        self._wrong_names: str | None = None
        self._reported: str | None = None
        #: The channels that no sample has had yet, by column, and the samples left to wait.
        self._unheard, self._patience = dict(enumerate(channels)), UNHEARD_S * rate_hz
        #: When each other kind of message last came, and a sample.
        self._others: dict[int, float] = {}
        self._sampled = -math.inf

    @property
    def discarded(self) -> int:
        return self._deframer.discarded

    def feed(self, data: bytes, now: float, receiver: Receiver) -> None:
        for kind, payload in self._deframer.feed(data, final=not data):
            if kind == messages.SAMPLE and len(payload) >= STAMP.size:
                values, cause = payload[STAMP.size :], self._wrong_names
                if len(values) != len(self._missing):
                    cause = (
                        f"a sample has {len(values) / 8:g} values, not {len(self._missing) // 8}"
                    )
                if cause != self._reported:
                    receiver.wrong_signals(cause)
                    self._reported = cause
                if self._unheard and not cause:
                    self._tick_off(values)
                self._sampled = now
                receiver.sample(
                    Stamp(*STAMP.unpack_from(payload)), self._missing if cause else values
                )
                continue
            self._others[kind] = now
            if kind == messages.END_OF_FLIGHT and len(payload) == STAMP.size:
                receiver.end(Stamp(*STAMP.unpack(payload)))
            elif kind == messages.SIGNALS:
                names = payload.decode(errors="replace").strip()
                fit = names.casefold() == self._names
                self._wrong_names = None if fit else f"the sender has {names[:200].split()}"
            elif kind == messages.POLL and len(payload) == TOKEN.size:
                receiver.poll(*TOKEN.unpack(payload))
            elif kind == messages.FLIGHT_TIME and len(payload) == METER.size:
                receiver.flight_time(*METER.unpack(payload))
            receiver.spoke()

    def on_ground(self, now: float) -> bool:
        return False

    def lacks_channels(self) -> bool:
        return self._patience <= 0 and bool(self._unheard)

    def describe(self, now: float) -> str:
        if now - self._sampled < UNHEARD_S:
            return f"missing {', '.join(self._unheard.values())}; heard samples with NaN for that"
        kinds = [kind for kind, time in self._others.items() if now - time <= UNHEARD_S]
        heard = ", ".join(_KINDS.get(kind, f"kind {kind:02X}") for kind in sorted(kinds))
        return f"missing samples; heard {heard or NOISE}"

    def encode_status(self, status: StatusMessage) -> bytes:
        return status.encode()

    def _tick_off(self, values: bytes) -> None:
        self._patience -= 1
        for column, (value,) in enumerate(struct.iter_unpack("<d", values)):
            if not math.isnan(value):
                self._unheard.pop(column, None)
