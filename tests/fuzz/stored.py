"""Files that rotorlife writes itself. They are mutated a record, a member or a value at a time and
get new checksums, so that the parsers behind the checksums are reached."""

import hashlib
import io
import json
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

from groundstation.cracks.fitted import read_fitted_law
from groundstation.cracks.scatter import FlawModel
from groundstation.spectra.forecasting import SpectrumModel
from onboard import download
from onboard.baseline import read_baseline
from onboard.bundle import CHECKSUMS, MANIFEST, MODEL, TEST_VECTORS, load_bundle
from onboard.cli.status import status_output
from onboard.ledger.folder import StateFolder
from onboard.ledger.keeper import open_ledger
from onboard.ledger.records import TRAILER
from onboard.monitor import Monitor
from onboard.packets import frame
from onboard.sealed import write_sealed
from onboard.shell.errors import InputError
from onboard.status import read_events
from tests.fuzz.mutations import mutate_payload, mutate_records, records_of

STORED = Path(__file__).parents[1] / "stored" / "format-1"
ROWS = np.tile([50.0, 0.1, 101325.0, 10.0], (40, 1)) + np.linspace(0, 0.01, 40)[:, None]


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


class SealedTarget:
    """The small JSON files. The input gets its checksum here."""

    READERS = (
        ("A.baseline", read_baseline),
        ("growth.law", read_fitted_law),
        ("joint.flaws", FlawModel.load),
        ("usage.spectrum", SpectrumModel.load),
    )

    def __init__(self, scratch):
        self._path = scratch / "fuzz.sealed"
        self.seeds = [(STORED / name).read_bytes() for name, _ in self.READERS]
        kinds = (json.loads(seed)["kind"] for seed in self.seeds)
        self._readers = {kind: read for kind, (_, read) in zip(kinds, self.READERS, strict=True)}

    mutate = staticmethod(mutate_payload)

    def run(self, data):
        try:
            document = json.loads(data)
            read = self._readers[document["kind"]]
            del document["sha256"]
            write_sealed(self._path, document["kind"], document)
        except (ValueError, LookupError, TypeError, RecursionError):
            self._path.write_bytes(data)
            read = read_baseline
        with np.errstate(all="ignore"):
            read(self._path)
