"""Downloads: the journal's raw parameters, flights and events in one checksummed file."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kernels.arrays import Floats
from onboard.ledger.folder import StateFolder
from onboard.ledger.records import (
    EVENT,
    FLIGHT,
    FORMAT,
    HEADER,
    MALFORMED,
    SAMPLES,
    TRAILER,
    RecordReader,
    Samples,
    event_payload,
    json_payload,
    json_record,
    now,
    require_counts,
    require_format,
)
from onboard.packets import SYNC, Message, frame
from onboard.sha import sha256
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.signing.downloads import DownloadSigner
from onboard.status import read_status

#: Samples times parameters in one flight: 800 MB.
MOST_VALUES = 100_000_000


@dataclass(frozen=True)
class WrittenDownload:
    path: Path
    flights: int
    hours: float
    #: Of the journal, 1 for a missing segment. The ground charges what they held as gaps.
    damaged_bytes: int
    #: The id of the key that signed it; or, if the monitor has one, why it could not.
    signed_by: str | None = None
    not_signed: str | None = None


def write_download(state: str | PathLike[str], out: str | PathLike[str]) -> WrittenDownload:
    """Everything since the last acknowledged download. The monitor may be running."""
    folder, out = StateFolder(Path(state)), Path(out)
    status = read_status(folder.path)
    if out.resolve().is_relative_to(folder.path.resolve()):
        raise InputError(f"{out}: lies in the state folder; write the download elsewhere")
    signals = status.signals
    try:
        start = _place(folder.read_document(folder.acknowledged))
    except InputError:
        raise
    except MALFORMED:
        start = {"segment": 0, "flights": 0, "samples": 0}
    if out.is_file() and is_download(out) and not _superseded(out, status.ledger, start):
        raise InputError(f"{out}: holds flights that this download would not; name another file")
    header = {"format": FORMAT, "status": plain(status), "from": start, "time": now()}
    header["samples"] = round(status.hours * 3600 * signals["rate_hz"])
    digest, through, damaged, in_flight = sha256(), dict(start), 0, False
    signer = DownloadSigner(folder.path)
    with replacing(out) as file:

        def write(record: bytes) -> None:
            digest.update(record)
            file.write(record)

        write(json_record(HEADER, header))
        write(signer.record(digest.hexdigest()))
        ended = start
        # A listing can miss a segment that is begun meanwhile, and yet have the one after it.
        newest, expected = max(folder.segments(), default=0), max(start["segment"], 1)
        for number in (n for n in folder.segments() if start["segment"] <= n <= newest):
            if not in_flight:
                through = ended | {"segment": number}
            records, broken = folder.records(number)
            damaged += broken + max(number - expected, 0)
            expected = number + 1
            for record in records:
                try:
                    ended = _ended(record, len(signals["parameters"])) or ended
                except MALFORMED:
                    damaged += len(record.payload)
                    continue
                if record.kind in (SAMPLES, FLIGHT):
                    in_flight = record.kind == SAMPLES
                if record.kind in (SAMPLES, FLIGHT, EVENT):
                    write(frame(*record))
                if record.kind == FLIGHT:
                    write(signer.record(digest.hexdigest()))
        trailer = signer.trailer({"sha256": digest.hexdigest(), "through": through})
        file.write(json_record(TRAILER, trailer))
    hours = status.hours - start["samples"] / signals["rate_hz"] / 3600
    flights = status.flights - start["flights"]
    return WrittenDownload(out, flights, hours, damaged, signer.key_id, signer.failure)


def _superseded(path: Path, ledger: str, start: dict[str, int]) -> bool:
    """Whether a download from `start` holds all that this earlier one does."""
    try:
        earlier = read_download(path)
    except InputError:
        return True
    return earlier.ledger == ledger and earlier.header["from"]["segment"] >= start["segment"]


def _place(document: dict[str, Any]) -> dict[str, int]:
    """A segment of the journal, and the flights and samples before it."""
    place = {key: document[key] for key in ("segment", "flights", "samples")}
    require_counts(*place.values())
    return place


def _ended(record: Message, width: int) -> dict[str, int] | None:
    """Check a record of the journal. For the end of a flight, give the flights and samples."""
    if record.kind == SAMPLES:
        Samples.decode(record.payload, width)
    elif record.kind == EVENT:
        event_payload(record.payload)
    elif record.kind == FLIGHT:
        flight = json_payload(record.payload)
        require_counts(flight["flight"], flight["slots"], flight["samples"])
        return {"flights": flight["flight"], "samples": flight["samples"]}
    return None


@dataclass(frozen=True)
class DownloadedFlight:
    #: Its number in the ledger. Flights whose records are all lost come as one, under the last.
    number: int
    #: NaN where samples were lost.
    samples: Floats
    #: The ledger's record of its end. None if it was still running, or the record is lost.
    ended: dict[str, Any] | None

    @cached_property
    def sha256(self) -> str:
        return sha256(self.samples.tobytes()).hexdigest()


@dataclass
class Download:
    path: Path
    ledger: str
    parameters: tuple[str, ...]
    rate_hz: float
    header: dict[str, Any]
    #: The first pass over all records, for whatever purpose, also checks them.
    _checked: bool = field(default=False, kw_only=True)
    _trailer: dict[str, Any] | None = field(default=None, kw_only=True)

    @property
    def trailer(self) -> dict[str, Any] | None:
        """None if the file is cut short or damaged."""
        if not self._checked:
            deque(self._records(), maxlen=0)
        return self._trailer

    def require_whole(self) -> dict[str, Any]:
        """Returns where in the journal the download ends."""
        if self.trailer is None:
            raise InputError(f"{self.path}: the download is cut short or corrupt; fetch it again")
        return self.trailer["through"]

    def flights(self) -> Iterator[DownloadedFlight]:
        """One at a time, in order, with all the time that the ledger says was flown."""
        try:
            yield from self._flights()
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(f"{self.path}: corrupt download: {error}") from None

    def events(self) -> list[dict[str, Any]]:
        try:
            return [event_payload(r.payload) for r in self._records() if r.kind == EVENT]
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(f"{self.path}: corrupt download: {error}") from None

    def _records(self) -> Iterator[Message]:
        digest, trailer = sha256(), None
        try:
            with self.path.open("rb") as file:
                for record in (reader := RecordReader(file)):
                    trailer = json_payload(record.payload) if record.kind == TRAILER else None
                    if trailer is None and not self._checked:
                        digest.update(frame(*record))
                    yield record
            if not self._checked and trailer and trailer["sha256"] == digest.hexdigest():
                _place(trailer["through"])
                self._trailer = None if reader.damaged_bytes else trailer
        except MALFORMED as error:
            raise InputError(f"{self.path}: not a download, or a corrupt one: {error}") from None
        self._checked = True

    def _flights(self) -> Iterator[DownloadedFlight]:
        done, counted = int(self.header["from"]["flights"]), int(self.header["from"]["samples"])
        number, pieces = done, list[Samples]()
        for record in self._records():
            ended = json_payload(record.payload) if record.kind == FLIGHT else None
            if record.kind == SAMPLES:
                piece = Samples.decode(record.payload, len(self.parameters))
            elif ended:
                none = np.empty((0, len(self.parameters)))
                piece = Samples(int(ended["flight"]), int(ended["slots"]), none)
            else:
                continue
            if piece.flight < number or piece.flight <= done:
                continue
            if piece.flight > number and pieces:
                flight = self._joined(number, pieces, None)
                counted, pieces = counted + len(flight.samples), []
                yield flight
            number = piece.flight
            pieces.append(piece)
            if ended:
                flight = self._joined(number, pieces, ended)
                yield from self._lost(
                    number - 1, int(ended["samples"]) - len(flight.samples) - counted
                )
                yield flight
                done, counted, pieces = number, int(ended["samples"]), []
        total = int(self.header["samples"])
        if pieces:
            pieces.append(Samples(number, max(total - counted, 0), pieces[0].rows[:0]))
            yield self._joined(number, pieces, None)
        else:
            yield from self._lost(int(self.header["status"]["flights"]), total - counted)

    def _lost(self, number: int, slots: int) -> Iterator[DownloadedFlight]:
        if slots > 0:
            yield self._joined(
                number, [Samples(number, slots, np.empty((0, len(self.parameters))))], None
            )

    def _joined(
        self, number: int, pieces: list[Samples], ended: dict[str, Any] | None
    ) -> DownloadedFlight:
        slots = max(piece.slot + len(piece.rows) for piece in pieces)
        if slots * len(self.parameters) > MOST_VALUES:
            raise InputError(f"{self.path}: flight {number} has more than {MOST_VALUES:,} values")
        samples = np.full((slots, len(self.parameters)), np.nan)
        for piece in pieces:
            samples[piece.slot : piece.slot + len(piece.rows)] = piece.rows
        return DownloadedFlight(number, samples, ended)


def is_download(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == SYNC + bytes([HEADER])


def read_download(path: Path) -> Download:
    """Read its header. The rest is read and checked when it is asked for."""
    try:
        with path.open("rb") as file:
            first = next(iter(RecordReader(file)), None)
        if first is None or first.kind != HEADER:
            raise ValueError("it has no header")
        require_format(header := json_payload(first.payload), path)
        require_counts(header["from"]["flights"], header["from"]["samples"], header["samples"])
        if not 1 <= header["status"]["signals"]["rate_hz"] < math.inf:
            raise ValueError("its rate is impossible")
        parameters = tuple(map(str, header["status"]["signals"]["parameters"]))
        if not parameters:
            raise ValueError("it names no parameters")
        return Download(
            path,
            str(header["status"]["ledger"]),
            parameters,
            float(header["status"]["signals"]["rate_hz"]),
            header,
        )
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: not a download, or a corrupt one: {error}") from None
