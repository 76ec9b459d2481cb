"""What comes over the serial line. Nothing at all may escape from a decoder."""

from types import SimpleNamespace

from onboard.installation import read_installation
from onboard.link import messages
from onboard.packets import Deframer, frame
from tests.fuzz.mutations import dialect, mutate_mavlink, mutate_records
from tests.onboard import test_arinc429 as arinc429
from tests.onboard import test_mavlink as mavlink
from tests.onboard.bus_bench import BUNDLE, toy_flight

MAVLINK_PACKETS = [
    bytes(message.get_msgbuf())
    for message in dialect.MAVLink(None).parse_buffer(b"".join(mavlink.stream(12, range(12))))
]


class DeframerTarget:
    """The first byte is the size of the chunks."""

    LONGEST = 64

    def __init__(self, scratch):
        self.seeds = [b"\7" + b"".join(frame(n, bytes(range(n))) for n in (0, 1, 40, 64, 65))]

    def mutate(self, data, draws, blind):
        return data[:1] + mutate_records(data, draws, blind) if draws.randrange(2) else blind(data)

    def run(self, data):
        size, stream = 1 + sum(data[:1]), data[1:]
        deframer, used = Deframer(self.LONGEST), 0
        for start in range(0, len(stream), size):
            for message in deframer.feed(stream[start : start + size]):
                assert frame(*message) in stream
                used += len(frame(*message))
            fed = min(start + size, len(stream))
            assert 0 <= fed - used - deframer.discarded < self.LONGEST + 12
        used += sum(len(frame(*message)) for message in deframer.feed(b"", final=True))
        assert used + deframer.discarded == len(stream)


class DecoderTarget:
    """The first byte chooses the installation, and the second the size of the chunks."""

    INSTALLATIONS = ()

    def __init__(self, scratch):
        self._paths = [scratch / f"{number}.toml" for number in range(len(self.INSTALLATIONS))]
        for path, text in zip(self._paths, self.INSTALLATIONS, strict=True):
            path.write_text(text)
        self.seeds = [bytes([n, 60]) + stream for n, stream in enumerate(self.streams())]
        for seed in self.seeds:
            assert self.run(seed) >= 5, "the seed must give samples"

    def mutate(self, data, draws, blind):
        return blind(data)

    def run(self, data):
        path, size = self._paths[sum(data[:1]) % len(self._paths)], 1 + sum(data[1:2])
        installation = read_installation(path, BUNDLE.manifest.signals, {})
        decoder, samples = installation.decoder, []
        receiver = SimpleNamespace(
            sample=lambda stamp, values: samples.append(values),
            **dict.fromkeys(("end", "flight_time", "poll", "wrong_signals"), id),
            spoke=int,
        )
        chunks = [data[at : at + size] for at in range(2, len(data), size)]
        for number, chunk in enumerate([*chunks, b"", b""]):
            decoder.feed(chunk, now := 0.05 * number, receiver)
        decoder.on_ground(now)
        assert decoder.describe(now)
        assert decoder.discarded <= len(data)
        assert all(len(values) == 8 * len(installation.channels) for values in samples)
        return len(samples)


class NativeTarget(DecoderTarget):
    INSTALLATIONS = ('link.protocol = "rotorlife"',)

    def streams(self):
        sent = [messages.signals_message(BUNDLE.manifest.signals.parameters)]
        sent += [messages.flight_time_message(10), messages.poll_message(1)]
        for n, row in enumerate(toy_flight(8)):
            sent.append(messages.sample_message(messages.Stamp(1, n, 100 * n), row.tobytes()))
        return [b"".join(sent) + messages.end_message(messages.Stamp(1, 8, 800))]

    def mutate(self, data, draws, blind):
        return data[:2] + mutate_records(data[2:], draws, blind)


class Arinc429Target(DecoderTarget):
    INSTALLATIONS = tuple(arinc429.TOY % keys for keys in ("", 'format = "hex"', arinc429.STAMPED))

    def streams(self):
        cycles = arinc429.cycles(toy_flight(20), [False] * 20)
        words = [(100 * n, word) for n, cycle in enumerate(cycles) for word in cycle]
        return [
            arinc429.raw(word for _, word in words),
            b"".join(b"%08X\n" % word for _, word in words),
            b"".join(b"%d %08X\r\n" % pair for pair in words),
        ]


class MavlinkTarget(DecoderTarget):
    INSTALLATIONS = (mavlink.TOY,)

    def streams(self):
        beat = mavlink.LINK.heartbeat_encode(4, 3, 128, 0, 4).pack(mavlink.LINK)
        return [beat + b"".join(MAVLINK_PACKETS)]

    mutate = staticmethod(mutate_mavlink)
