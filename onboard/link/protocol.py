"""What a link protocol must do, so that the rest of the monitor need not know which one runs."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from onboard.link.messages import Stamp, StatusMessage
from onboard.shell.settings import Section

#: A channel is reported once this much of the stream has gone without it.
UNHEARD_S = 5.0
#: What a decoder hears when nothing passes its checks.
NOISE = "bytes that do not decode: check the baud rate and [link] protocol"


class Receiver(Protocol):
    """Where a decoder puts what it finds."""

    def sample(self, stamp: Stamp, values: bytes) -> None:
        """One little-endian float64 for each channel: NaN if missing, infinity if invalid."""

    def end(self, stamp: Stamp) -> None:
        """The flight is over; `stamp` is the one that its next sample would have had."""

    def flight_time(self, seconds: float) -> None:
        """Between flights: all that the aircraft has flown, by its own meter."""

    def poll(self, token: int) -> None:
        """The sender wants a status message at once."""

    def spoke(self) -> None:
        """A sender that marks its flights has sent a sound message that is no sample."""

    def wrong_signals(self, cause: str | None) -> None:
        """The sender's signals are not the bundle's; or with None, they are again."""


class Decoder(Protocol):
    #: Bytes so far that were noise, or failed a checksum.
    @property
    def discarded(self) -> int: ...

    def feed(self, data: bytes, now: float, receiver: Receiver) -> None:
        """Take the next bytes, in bounded time and memory, and never raise.

        `data` is empty when the line has been idle for a moment. `now` is the monitor's monotonic
        clock in seconds, for use only where the stream has no time of its own.
        """

    def on_ground(self, now: float) -> bool:
        """Whether something besides the samples shows that the aircraft is at rest."""

    def lacks_channels(self) -> bool:
        """Whether the samples go without one of their channels."""

    def describe(self, now: float) -> str:
        """For a fault: what is missing, and what is heard."""

    def encode_status(self, status: StatusMessage) -> bytes:
        """What to send back."""


#: From the protocol's own table of the configuration, the channels and their rate in Hz.
DecoderFactory: TypeAlias = Callable[[Section, Sequence[str], float], Decoder]
