"""One flight as it goes down the link, open to faults."""

import zlib
from collections import defaultdict
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from kernels.arrays import Floats
from onboard.link import messages
from onboard.link.messages import Stamp


class Supply(StrEnum):
    """What can be taken from the monitor."""

    POWER = "power"
    CABLE = "cable"


class Packet(NamedTuple):
    #: In samples since the flight began.
    due: float
    data: bytes


class Transmission:
    """A message for each sample, and one more for the end of the flight."""

    def __init__(self, samples: Floats, rate_hz: float) -> None:
        count = len(samples) + 1
        self.rate_hz = rate_hz
        self.values = np.array(samples, "<f8", order="C")
        self.counter = np.arange(count)
        self.clock_ms = 1000 * self.counter / rate_hz
        self.due = self.counter.astype(float)
        self.copies = np.ones(count, int)
        #: What happens to a message's bytes, by its index.
        self.garbles: defaultdict[int, list[Callable[[bytes], bytes]]] = defaultdict(list)
        self.off = {supply: np.zeros(count, bool) for supply in Supply}
        #: Whether every sample still reaches the monitor in time to be put in its place.
        self.lossless = True
        #: Samples from before the sender's stamps begin. Only a meter can tell their time.
        self.unstamped = 0
        #: The places in their scenario of the faults that have changed something.
        self.struck: set[int] = set()

    def checksum(self) -> int:
        """Of all that a fault can change."""
        arrays = self.values, self.counter, self.clock_ms, self.due, self.copies, *self.off.values()
        total = sum(map(len, self.garbles.values()))
        return zlib.crc32(b"".join(array.tobytes() for array in arrays), total)

    def message(self, flight: int, index: int) -> bytes:
        stamp = Stamp(flight, int(self.counter[index]), round(self.clock_ms[index]))
        if index == len(self.values):
            return messages.end_message(stamp)
        return messages.sample_message(stamp, self.values[index].tobytes())

    def packets(self, flight: int) -> list[Packet]:
        """In the order in which they are sent. A lost message is an empty packet."""
        packets = []
        for index in np.argsort(self.due, kind="stable").tolist():
            data = self.message(flight, index)
            for garble in self.garbles.get(index, ()):
                data = garble(data)
            packets.append(Packet(float(self.due[index]), data * int(self.copies[index])))
        return packets
