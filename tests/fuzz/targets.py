"""What is fuzzed. A target takes bytes, and only InputError may escape from it.

Journals, downloads and bundles are mutated a record or a member at a time and get new checksums,
so that the parsers behind the checksums are reached.
"""

import hashlib
import io
import json
import math
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

from groundstation.recordings.formats import arinc717, dataflash, rpc3
from groundstation.recordings.formats.subframes import find_packing
from onboard import download
from onboard.bundle import CHECKSUMS, MANIFEST, MODEL, TEST_VECTORS, load_bundle
from onboard.cli.status import status_output
from onboard.ledger.folder import StateFolder
from onboard.ledger.keeper import open_ledger
from onboard.ledger.records import TRAILER, RecordReader
from onboard.monitor import Monitor
from onboard.packets import Deframer, frame
from onboard.shell.errors import InputError
from onboard.status import read_events
from tests import recorders

STORED = Path(__file__).parents[1] / "stored" / "format-1"
ODD_VALUES = [
    *(None, True, "", "x", "../x", "\0", "\ud800", [], {}, [[]], [1], {"a": 1}),
    *(0, 1, 2, -1, 0.5, 1000, 2**31, 2**32, 2**47, 2**64, 10**400),
    *(1e-320, 1e299, 1e308, -1e308, math.inf, math.nan),
]
ROWS = np.tile([50.0, 0.1, 101325.0, 10.0], (40, 1)) + np.linspace(0, 0.01, 40)[:, None]


def mutate_bytes(data, draws):
    data, place = bytearray(data), draws.randint(0, len(data))
    place = draws.choice([place, place % 13])  # the heads of things matter most
    match draws.randrange(4):
        case 0:
            del data[place : place + draws.choice([1, 8, len(data)])]
        case 1:
            data[place:place] = draws.randbytes(draws.choice([1, 8, 32]))
        case _:
            data[place : place + 1] = draws.choice([b"\0", b"\xff", draws.randbytes(1)])
    return bytes(data)


def mutate_value(value, draws):
    """Change or remove one thing, somewhere inside a JSON document."""
    if not (value and isinstance(value, dict | list)) or draws.random() < 0.07:
        return draws.choice(ODD_VALUES)
    keys = list(value) if isinstance(value, dict) else range(len(value))
    weights = [5 if isinstance(value[key], dict | list) else 1 for key in keys]
    key, value = draws.choices(keys, weights)[0], value.copy()
    if draws.random() < 0.07:
        del value[key]
    else:
        value[key] = mutate_value(value[key], draws)
    return value


def mutate_payload(payload, draws, blind):
    if draws.random() < 0.9:
        with suppress(ValueError, RecursionError):
            return json.dumps(mutate_value(json.loads(payload), draws)).encode()
    return blind(payload)


def records_of(data):
    return list(RecordReader(io.BytesIO(data)))


def mutate_records(data, draws, blind):
    records = records_of(data)
    if not records or draws.random() < 0.1:
        return blind(data)
    # By kind first, or the many records of samples would get all the attention.
    kind = draws.choice(sorted({kind for kind, _ in records}))
    index = draws.choice([i for i, record in enumerate(records) if record[0] == kind])
    match draws.randrange(12):
        case 0:
            del records[index]
        case 1:
            records.insert(draws.randrange(len(records)), records[index])
        case 2:
            records[index] = (draws.randrange(0x10, 0x17), records[index][1])
        case _:
            records[index] = (kind, mutate_payload(records[index][1], draws, blind))
    return b"".join(frame(*record) for record in records)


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


class BundleTarget:
    def __init__(self, scratch):
        self._path = scratch / "fuzz.bundle"
        with zipfile.ZipFile(STORED / "toy.bundle") as archive:
            self._members = {name: archive.read(name) for name in archive.namelist()}
        self.seeds = [(STORED / "toy.bundle").read_bytes()]

    def mutate(self, data, draws, blind):
        if draws.random() < 0.2:  # the zip's own directory is at the end
            return data[:-400] + blind(data[-400:]) if draws.randrange(2) else blind(data)
        members = dict(self._members)
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
            members |= {name: archive.read(name) for name in members}
        name = draws.choices([MANIFEST, TEST_VECTORS, MODEL], [8, 1, 2])[0]
        members[name] = mutate_payload(members[name], draws, blind)
        del members[CHECKSUMS]
        sums = (f"{hashlib.sha256(members[n]).hexdigest()}  {n}\n" for n in sorted(members))
        members[CHECKSUMS] = "".join(sums).encode()
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content)
        return packed.getvalue()

    def run(self, data):
        self._path.write_bytes(data)
        bundle = load_bundle(self._path)
        monitor = Monitor(bundle)
        monitor.feed(ROWS)
        monitor.skip(100)
        monitor.end_flight()
        assert all(damage.total >= 0 for damage in monitor.damage.values())


class JournalTarget:
    """The input is a segment, then a tally's records. It is read, downloaded and run on."""

    def __init__(self, scratch):
        self._scratch, self._bundle = scratch, load_bundle(STORED / "toy.bundle")
        folder = StateFolder(scratch / "seed")
        with open_ledger(folder.path, self._bundle) as ledger:
            ledger.read_meter(100.0)
            for flight in range(2):
                for rows in np.split(ROWS, 2):
                    ledger.add(rows.tobytes())
                    ledger.commit()
                ledger.lose(50)
                if flight == 0:
                    ledger.end_flight()
        first, second = (folder.segment(n).read_bytes() for n in (1, 2))
        tally = folder.read_document(folder.path / "tally.0") | {"segment": 1}
        tally = frame(0x14, json.dumps(tally).encode())
        self.seeds = [first + second + tally, second + tally, first + second]

    mutate = staticmethod(mutate_records)

    def run(self, data):
        folder = StateFolder(self._scratch / "state")
        shutil.rmtree(folder.path, ignore_errors=True)
        folder.journal.mkdir(parents=True)
        shutil.copytree(self._scratch / "seed" / "bundles", folder.path / "bundles")
        segment, mark, tally = data.partition(b"\xa5\x5a\x14")
        folder.segment(1).write_bytes(segment)
        (folder.path / "tally.0").write_bytes(mark + tally)
        read_events(folder.path)
        # For speed. The bundle has a target of its own.
        with (
            mock.patch("os.fsync", id),
            mock.patch("os.fdatasync", id, create=True),
            mock.patch("onboard.ledger.recovery.load_bundle", lambda path: self._bundle),
        ):
            with suppress(InputError):
                status_output(folder.path)
                (self._scratch / "fuzz.download").unlink(missing_ok=True)
                download.write_download(folder.path, self._scratch / "fuzz.download")
            with open_ledger(folder.path, self._bundle) as ledger:
                ledger.add(ROWS.tobytes())
                ledger.end_flight()
                assert all(part.onboard >= 0 for part in ledger.book.summary.parts.values())


class DownloadTarget:
    def __init__(self, scratch):
        self._path = scratch / "fuzz.download"
        self.seeds = [(STORED / "toy.download").read_bytes()]

    def mutate(self, data, draws, blind):
        data = mutate_records(data, draws, blind)
        with suppress(ValueError, IndexError, TypeError):
            *records, (kind, payload) = records_of(data)
            if kind == TRAILER and draws.random() < 0.9:
                body = b"".join(frame(*record) for record in records)
                trailer = json.loads(payload) | {"sha256": hashlib.sha256(body).hexdigest()}
                return body + frame(TRAILER, json.dumps(trailer).encode())
        return data

    def run(self, data):
        self._path.write_bytes(data)
        read = download.read_download(self._path)
        # The real limit would make each input that comes near it take a second.
        with suppress(InputError), mock.patch.object(download, "MOST_VALUES", 100_000):
            for flight in read.flights():
                assert flight.samples.shape[1] == len(read.parameters)
                assert flight.samples.size <= 100_000
        assert all(isinstance(event["text"], str) for event in read.events())
        assert read.require_whole()["segment"] >= 0


class Rpc3Target:
    """The reader is called bare: `read_content` would turn any exception into an InputError."""

    def __init__(self, scratch):
        self._source = str(scratch / "fuzz.rsp")
        self.seeds = [recorders.rpc3(ROWS.T[:2].astype(kind)) for kind in ("<i2", ">f4")]

    def mutate(self, data, draws, blind):
        if draws.random() < 0.3:
            return blind(data)
        at = 128 * draws.randrange(16) + 32
        value = ascii(draws.choice(ODD_VALUES)).encode()
        return data[:at] + value[:96].ljust(96, b"\0") + data[at + 96 :]

    def run(self, data):
        for entry in rpc3.read_rpc3(data, self._source):
            assert len(entry.channel.time_s) == len(entry.channel.values) <= len(data)


class Arinc717Target:
    """The input is a layout, a line end, and a recording."""

    def __init__(self, scratch):
        self._path = scratch / "layout.json"
        parts = {"words": [[2, 1, 2, 1, 12, 0, 2, 3, 3, 1, 4, 0]], "RecFormat": "BCD"}
        plain = {"words": [[0, 0, 2, 1, 12, 0]], "signed": True, "res": [[0, 99, 1, 2]] * 2}
        counter = {"words": [[0, 1, 2, 3, 6, 0]], "Unit": "-"}
        layout = {"WordPerSec": 32, "param": {"a": parts, "b": plain, "SuperFrameCounter": counter}}
        self.seeds = [
            json.dumps(layout).encode() + b"\n" + recorders.arinc717(range(12), 32, bits)
            for bits in (12, 16)
        ]

    def mutate(self, data, draws, blind):
        layout, _, frames = data.partition(b"\n")
        if draws.randrange(2):
            return mutate_payload(layout, draws, blind) + b"\n" + frames
        return layout + b"\n" + blind(frames)

    def run(self, data):
        text, _, frames = data.partition(b"\n")
        self._path.write_bytes(text)
        layout = arinc717.read_layout(self._path)
        if packing := find_packing(frames):
            with np.errstate(all="ignore"):
                entries = arinc717.read_frames(frames, packing, layout, str(self._path))
            for channel in (e.channel for e in entries if not isinstance(e.channel, str)):
                assert len(channel.time_s) == len(channel.values)
                assert (np.diff(channel.time_s) >= 0).all()


class DataflashTarget:
    def __init__(self, scratch):
        self._source, self.seeds = str(scratch / "fuzz.bin"), [recorders.dataflash(range(9))]

    def mutate(self, data, draws, blind):
        return blind(data)

    def run(self, data):
        with np.errstate(all="ignore"):
            for entry in dataflash.read_dataflash(data, self._source):
                assert len(entry.channel.values) <= len(data)


TARGETS = {
    "deframer": DeframerTarget,
    "bundle": BundleTarget,
    "journal": JournalTarget,
    "download": DownloadTarget,
    "rpc3": Rpc3Target,
    "arinc717": Arinc717Target,
    "dataflash": DataflashTarget,
}
