"""Flights from any source: recordings, downloads and a fleet file's samples."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.aircraft.configuration import Aircraft
from groundstation.recordings.memory import InMemory, files_among
from kernels.arrays import Floats
from onboard.download import Download, DownloadedFlight, is_download, read_download
from onboard.shell.errors import InputError
from onboard.signals import Signals


@dataclass(frozen=True)
class StoredSamples:
    """`load` is called in the thread that began the run, so it may use a database."""

    #: Of the samples once loaded. It decides where blocks end, and so the random numbers.
    nbytes: int
    load: Callable[[], Floats]


@dataclass(frozen=True)
class Source:
    """One flight. A recording, or stored samples, are read only if their block is computed."""

    name: str
    sha256: str
    content: Floats | Path | InMemory | StoredSamples
    #: Further flights that were lost with this one, each with a start and a stop.
    lost_flights: int = 0

    @property
    def size(self) -> int:
        return (
            self.content.stat().st_size if isinstance(self.content, Path) else self.content.nbytes
        )

    def samples(self, aircraft: Aircraft) -> Floats:
        if isinstance(self.content, Path | InMemory):
            return aircraft.read_flight(self.content, with_loads=False).parameters
        return self.content.load() if isinstance(self.content, StoredSamples) else self.content


def read_usage(signals: Signals, paths: Iterable[Path | InMemory]) -> Iterator[Source]:
    """Each flight once, in its fullest version, though downloads may overlap. The time between
    two downloads of one monitor comes last, as a gap.
    """
    paths = list(paths)
    downloads = {
        at: read_download(path)
        for at, path in enumerate(paths)
        if isinstance(path, Path) and is_download(path)
    }
    for download in downloads.values():
        if (download.parameters, download.rate_hz) != (signals.parameters, signals.rate_hz):
            download.require_whole()
            raise InputError(f"{download.path}: recorded other signals than the models need")
    fullest, taken = _fullest(list(downloads.values())), dict[tuple[str, int], tuple[int, int]]()
    for at, path in enumerate(paths):
        if isinstance(path, InMemory):
            yield Source(path.name, path.sha256, path)
            continue
        if at not in downloads:
            with path.open("rb") as file:
                yield Source(path.name, hashlib.file_digest(file, "sha256").hexdigest(), path)
            continue
        download = downloads[at]
        before = int(download.header["from"]["flights"])
        for flight in download.flights():
            key, size = (download.ledger, flight.number), _size(flight)
            # A flight that began during a download is not in its header, and may then count twice.
            if size >= fullest.get(key, size) and size > taken.get(key, (-1, 0)):
                taken[key] = size
                lost = max(flight.number - before - 1, 0)
                yield Source(f"{path.name}#{flight.number}", flight.sha256, flight.samples, lost)
            before = flight.number
        download.require_whole()
    for name, length, flights in missing_flights(paths):
        gap = np.broadcast_to(np.nan, (length, len(signals.parameters)))
        yield Source(
            name, hashlib.sha256(b"missing %d" % length).hexdigest(), gap, max(flights - 1, 0)
        )


def _fullest(downloads: Sequence[Download]) -> dict[tuple[str, int], tuple[int, int]]:
    """By ledger and number, the size of the best version of the flights of downloads that overlap.

    Only those downloads are read twice.
    """
    spans = [(d.ledger, d.header["from"]["samples"], d.header["samples"]) for d in downloads]
    best: dict[tuple[str, int], tuple[int, int]] = {}
    for at, (download, (ledger, start, end)) in enumerate(zip(downloads, spans, strict=True)):
        others = spans[:at] + spans[at + 1 :]
        if any(ledger == its and start < last and first < end for its, first, last in others):
            for flight in download.flights():
                key = ledger, flight.number
                best[key] = max(_size(flight), best.get(key, (0, 0)))
    return best


def _size(flight: DownloadedFlight) -> tuple[int, int]:
    return int(np.count_nonzero(~np.isnan(flight.samples))), len(flight.samples)


def missing_flights(paths: Iterable[Path | InMemory]) -> Iterator[tuple[str, int, int]]:
    """Words for each stretch between two downloads of one monitor, its samples and its flights."""
    reached: dict[str, tuple[int, int]] = {}
    downloads = [read_download(path) for path in files_among(paths) if is_download(path)]
    for download in sorted(downloads, key=lambda download: download.header["from"]["samples"]):
        start, end = int(download.header["from"]["samples"]), int(download.header["samples"])
        first, last = (int(download.header[key]["flights"]) for key in ("from", "status"))
        before, flights = reached.get(download.ledger, (start, first))
        if start > before:
            hours = (start - before) / download.rate_hz / 3600
            words = f"{hours:.3g} h before {download.path.name} are in no download"
            yield words, start - before, first - flights
        reached[download.ledger] = max(before, end), max(flights, last)
