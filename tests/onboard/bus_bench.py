"""What the tests of both buses need: a receiver that records, and a real monitor to feed."""

import random
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from onboard.bundle import load_bundle
from onboard.installation import read_installation
from onboard.ledger.keeper import open_ledger
from onboard.monitor import Monitor
from onboard.service import Service
from onboard.signals import Signals

ROOT = Path(__file__).parents[2]
BUNDLE = load_bundle(ROOT / "tests/stored/format-1/toy.bundle")


class Recorder:
    def __init__(self):
        self.stamps, self.rows = [], []

    def sample(self, stamp, values):
        self.stamps.append(stamp)
        self.rows.append(np.frombuffer(values, "<f8").tolist())

    def end(self, stamp):
        self.ended = stamp


def toy_flight(count):
    """In the toy's ranges, and exact in binary."""
    time = np.arange(count) / 10
    columns = (
        50 + 25 * np.sin(time / 4),
        0.9 * np.sin(time),
        0.02 * np.sin(time / 2),
        3 * time - 170,
    )
    return np.round(np.transpose(columns) * 1024) / 1024 + [0, 0, 101325, 0]


def damage_of(samples):
    monitor = Monitor(BUNDLE)
    monitor.feed(samples)
    monitor.end_flight()
    return {name: damage.total for name, damage in monitor.damage.items()}


def example(name, parameters):
    return read_installation(ROOT / "examples" / name, Signals(10.0, tuple(parameters)), {}).decoder


@contextmanager
def running(folder, configuration):
    """The service, and a function that gives its ledger's summary."""
    path = folder / "installation.toml"
    path.write_text(configuration)
    with open_ledger(folder / "state", BUNDLE) as ledger:
        service = Service(ledger, read_installation(path, BUNDLE.manifest.signals, {}))
        yield service, lambda: ledger.book.summary


def faults(service):
    return {fault.label: cause for fault, cause in service._ledger.faults.items()}


def play(service, chunks, start=0.0, period=0.1):
    """In real time by the monitor's clock, then a moment of silence. Gives the replies."""
    return [
        service.step(chunk, start + n * period) for n, chunk in enumerate([*chunks, *[b""] * 20])
    ]


def garbage(seed, good):
    """Noise, runs of one byte, and good bytes that are cut up and flipped."""
    rng = random.Random(seed)
    for _ in range(150):
        start = rng.randrange(len(good))
        piece = bytearray(good[start : start + rng.randrange(1, 600)])
        piece[rng.randrange(len(piece))] ^= 1 << rng.randrange(8)
        run = bytes([rng.choice(b"\0\xfd\xfe\xff9 \n")]) * 300
        yield rng.choice([bytes(piece), bytes(piece), rng.randbytes(300), run, b""])
