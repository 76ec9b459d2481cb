"""What can go wrong. Each kind reads its own keys, and gives its effect on a stretch of flight."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from hil.rig.transmission import Supply, Transmission
from kernels.arrays import Floats
from onboard.link.timeline import JITTER_S, REORDER_S
from onboard.packets import SYNC
from onboard.shell.settings import Section

Generator: TypeAlias = np.random.Generator


@dataclass(frozen=True)
class Stretch:
    """Successive messages of one flight, and the sensor that fails in them, if one does."""

    transmission: Transmission
    messages: slice
    random: Generator
    column: int = 0
    parameter_range: float = 0.0

    @property
    def indices(self) -> range:
        return range(self.messages.start, self.messages.stop)

    @property
    def readings(self) -> Floats:
        """A view."""
        return self.transmission.values[self.messages, self.column]

    def some(self, share: float) -> list[int]:
        return [index for index in self.indices if self.random.random() < share]


Effect: TypeAlias = Callable[[Stretch], None]


def _share(section: Section, default: float) -> float:
    return section.number("share", default, above=0, at_most=1)


def _size(section: Section) -> Callable[[Stretch], float]:
    size, share = section.number("size", None), section.number("size_of_range", None)
    if (size is None) == (share is None):
        raise section.error("size", "give either size, in the parameter's unit, or size_of_range")
    return lambda stretch: (size or 0.0) + (share or 0.0) * stretch.parameter_range


def _flip(bits: list[int], data: bytes) -> bytes:
    flipped = bytearray(data)
    for bit in bits:
        flipped[bit // 8 % len(data)] ^= 1 << bit % 8
    return bytes(flipped)


def _bit_errors(section: Section) -> Effect:
    rate = section.number("rate", 1e-5, above=0, at_most=0.5)

    def effect(stretch: Stretch) -> None:
        line, random = stretch.transmission, stretch.random
        for index in stretch.indices:
            bits = 8 * len(line.message(0, index))
            if count := random.binomial(bits, rate):
                line.garbles[index].append(
                    partial(_flip, random.choice(bits, count, False).tolist())
                )
                line.lossless = False

    return effect


def _noise(section: Section) -> Effect:
    share, length = _share(section, 0.02), section.integer("bytes", 200, at_least=2, at_most=65536)

    def effect(stretch: Stretch) -> None:
        for index in stretch.some(share):
            # The sync bytes make the receiver take the burst for a message.
            burst = SYNC + stretch.random.bytes(length - len(SYNC))
            stretch.transmission.garbles[index].append(burst.__add__)

    return effect


def _keep(share: float, data: bytes) -> bytes:
    return data[: 1 + int(share * (len(data) - 1))]


def _half_frames(section: Section) -> Effect:
    share = _share(section, 0.02)

    def effect(stretch: Stretch) -> None:
        for index in stretch.some(share):
            stretch.transmission.garbles[index].append(partial(_keep, stretch.random.random()))
            stretch.transmission.lossless = False

    return effect


def _dropout(section: Section) -> Effect:
    share = _share(section, 1.0)

    def effect(stretch: Stretch) -> None:
        if lost := stretch.some(share):
            stretch.transmission.copies[lost] = 0
            stretch.transmission.lossless = False

    return effect


def _repeats(section: Section) -> Effect:
    share = _share(section, 0.1)

    def effect(stretch: Stretch) -> None:
        stretch.transmission.copies[stretch.some(share)] *= 2

    return effect


def _reordering(section: Section) -> Effect:
    share, late_s = _share(section, 0.1), section.number("late_s", 0.3, above=0, at_most=60)

    def effect(stretch: Stretch) -> None:
        line = stretch.transmission
        end = len(line.values)
        # The first sample and the end stay in place: the monitor cannot wait for what comes after.
        late = [index for index in stretch.some(share) if 0 < index < end]
        line.due[late] = np.minimum(line.due[late] + late_s * line.rate_hz, end - 0.5)
        line.lossless &= bool((line.due - np.arange(end + 1) < REORDER_S * line.rate_hz).all())

    return effect


def _jitter(section: Section) -> Effect:
    most_s = section.number("most_s", 0.04, above=0, at_most=60)

    def effect(stretch: Stretch) -> None:
        line = stretch.transmission
        delays_s = stretch.random.uniform(0, most_s, len(stretch.indices))
        line.clock_ms[stretch.messages] += 1000 * delays_s
        line.due[stretch.messages] += delays_s * line.rate_hz
        line.lossless &= most_s < min(1 / line.rate_hz, JITTER_S) / 2

    return effect


def _clock_jump(section: Section) -> Effect:
    by_s = section.number("by_s", at_least=-1e9, at_most=1e9)

    def effect(stretch: Stretch) -> None:
        stretch.transmission.clock_ms[stretch.messages] += 1000 * by_s
        # A clock that is off from the first sample says that the monitor has started in flight.
        stretch.transmission.lossless &= stretch.messages.start > 0

    return effect


def _counter_wrap(section: Section) -> Effect:
    def effect(stretch: Stretch) -> None:
        stretch.transmission.counter -= stretch.transmission.counter[stretch.messages.start]

    return effect


def _late_start(section: Section) -> Effect:
    def effect(stretch: Stretch) -> None:
        line = stretch.transmission
        first = min(stretch.messages.stop, len(line.values) - 1)
        line.copies[:first], line.lossless, line.unstamped = 0, False, first
        line.counter -= line.counter[first]
        line.clock_ms -= line.clock_ms[first]

    return effect


def _outage(supply: Supply, section: Section) -> Effect:
    def effect(stretch: Stretch) -> None:
        stretch.transmission.off[supply][stretch.messages] = True
        stretch.transmission.lossless = False

    return effect


def _stuck(section: Section) -> Effect:
    value = section.number("value", None)

    def effect(stretch: Stretch) -> None:
        stretch.readings[:] = stretch.readings[0] if value is None else value

    return effect


def _spikes(section: Section) -> Effect:
    share, size = _share(section, 0.01), _size(section)

    def effect(stretch: Stretch) -> None:
        stretch.readings[stretch.random.random(len(stretch.readings)) < share] += size(stretch)

    return effect


def _marked(mark: float, section: Section) -> Effect:
    return lambda stretch: stretch.readings.fill(mark)


def _drift(section: Section) -> Effect:
    size = _size(section)

    def effect(stretch: Stretch) -> None:
        stretch.readings[:] += np.linspace(0, size(stretch), len(stretch.readings))

    return effect


def _offset(section: Section) -> Effect:
    size = _size(section)

    def effect(stretch: Stretch) -> None:
        stretch.readings[:] += size(stretch)

    return effect


SENSOR_KINDS: dict[str, Callable[[Section], Effect]] = {
    "stuck": _stuck,
    "spikes": _spikes,
    "invalid": partial(_marked, np.inf),
    "missing": partial(_marked, np.nan),
    "drift": _drift,
    "offset": _offset,
}
KINDS: dict[str, Callable[[Section], Effect]] = {
    "bit_errors": _bit_errors,
    "noise": _noise,
    "half_frames": _half_frames,
    "dropout": _dropout,
    "repeats": _repeats,
    "reordering": _reordering,
    "jitter": _jitter,
    "clock_jump": _clock_jump,
    "counter_wrap": _counter_wrap,
    "late_start": _late_start,
    "disconnect": partial(_outage, Supply.CABLE),
    "power_cut": partial(_outage, Supply.POWER),
    **SENSOR_KINDS,
}
