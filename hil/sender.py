"""The aircraft's side of the link: flights as messages, sent at a pace."""

import os
import time
from collections.abc import Callable, Iterator

import numpy as np

from hil.monitor_process import Cable
from kernels.arrays import Floats
from onboard.link import messages
from onboard.link.messages import Stamp, StatusMessage
from onboard.packets import Deframer
from onboard.shell.errors import InputError

#: A far end that neither takes data nor answers for this long is given up.
PATIENCE_S = 60.0
POLL_AGAIN_S = 0.25


def flight_messages(number: int, samples: Floats, rate_hz: float) -> Iterator[bytes]:
    """One message for each sample, and then the end of the flight."""

    def stamp(index: int) -> Stamp:
        return Stamp(number, index, round(1000 * index / rate_hz))

    for index, row in enumerate(np.ascontiguousarray(samples, "<f8")):
        yield messages.sample_message(stamp(index), row.tobytes())
    yield messages.end_message(stamp(len(samples)))


class Sender:
    """`listener` is given every status message."""

    def __init__(
        self, cable: Cable, listener: Callable[[StatusMessage], None] = lambda status: None
    ) -> None:
        self._cable, self._listener = cable, listener
        self._deframer = Deframer(messages.LONGEST_PAYLOAD)
        # A monitor that keeps running still answers with the last token of an earlier sender.
        self._token = int.from_bytes(os.urandom(3))
        #: The latest that came back.
        self.status: StatusMessage | None = None

    def send(self, data: bytes) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while data:
            sent = self._exchange(data, 0.1)
            data = data[sent:]
            if sent:
                deadline = time.monotonic() + PATIENCE_S
            elif time.monotonic() > deadline:
                raise InputError(f"the monitor has taken no data for {PATIENCE_S:.0f} s")

    def wait_until(self, instant: float) -> None:
        """By `time.monotonic`."""
        while (left := instant - time.monotonic()) > 0:
            self._exchange(b"", left)

    def poll(self) -> StatusMessage:
        """The monitor's figures once it has counted all that was sent."""
        self._token += 1
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            self.send(messages.poll_message(self._token))
            again = time.monotonic() + POLL_AGAIN_S
            while time.monotonic() < again:
                self._exchange(b"", 0.05)
                if self.status and self.status.token == self._token:
                    return self.status
        raise InputError(
            f"the monitor has not answered for {PATIENCE_S:.0f} s; check port and baud"
        )

    def _exchange(self, data: bytes, wait_s: float) -> int:
        sent, received = self._cable.exchange(data, wait_s)
        for message in self._deframer.feed(received):
            if message.kind == messages.STATUS:
                self.status = StatusMessage.decode(message.payload)
                self._listener(self.status)
        return sent
