"""The files of a state folder.

journal/00000001.log ...   segments: a checkpoint, then records; the raw parameters too
tally.0, tally.1           the latest figures, twice: one after the other, after each journal write
bundles/ID.bundle          the bundles in use, now and before
acknowledged               how much of the journal the ground has
keyring, private.key       where keys are in use: see `onboard.signing`
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from onboard.ledger.records import (
    FORMAT,
    MALFORMED,
    TALLY,
    RecordReader,
    json_payload,
    json_record,
    require_counts,
    require_format,
)
from onboard.ledger.summary import Summary
from onboard.packets import Message
from onboard.shell.errors import InputError
from onboard.shell.files import replacing, sync_folder
from onboard.shell.system import require_monitor_system, unix_module

#: A tally is padded to whole pages, so that it can be rewritten in place on a full disk.
PAGE = 4096
#: `status` holds the lock for a moment, which must not turn a starting monitor away.
LOCK_PATIENCE_S = 2.0
#: Rewriting in place changes no metadata that matters, and syncing it would cost more pages.
_SYNC_DATA = "fdatasync" if hasattr(os, "fdatasync") else "fsync"
_OPEN_FOLDER = os.O_RDONLY | getattr(os, "O_DIRECTORY", 0)


@dataclass(frozen=True)
class Tally:
    sequence: int
    segment: int
    summary: Summary
    faults: dict[str, str]
    #: The state of the link's timeline.
    link: dict[str, Any] | None


@dataclass(frozen=True)
class StateFolder:
    path: Path

    @property
    def journal(self) -> Path:
        return self.path / "journal"

    def segment(self, number: int) -> Path:
        return self.journal / f"{number:08d}.log"

    def bundle(self, identity: str) -> Path:
        return self.path / "bundles" / f"{Path(identity).name[:64]}.bundle"

    @property
    def acknowledged(self) -> Path:
        return self.path / "acknowledged"

    def segments(self) -> list[int]:
        """All that there are. Starting up needs this only where the tallies are lost."""
        return sorted(int(path.stem) for path in self.journal.glob("[0-9]" * 8 + ".log"))

    def records(self, number: int) -> tuple[list[Message], int]:
        """A segment's whole records, and the number of bytes between them that are damaged."""
        records: list[Message] = []
        try:
            with self.segment(number).open("rb") as file:
                reader = RecordReader(file)
                records.extend(reader)
                return records, reader.damaged_bytes
        except PermissionError:
            raise
        except OSError:
            return records, 1

    def is_new(self) -> bool:
        """A new ledger writes its tally first, so anything else is what is left of an old one."""
        traces = ("tally.?", "acknowledged", "bundles/*.bundle", "journal/*.log")
        return not any(any(self.path.glob(pattern)) for pattern in traces)

    def require_ledger(self) -> None:
        if self.is_new():
            raise InputError(f"{self.path}: holds no ledger; `rotorlife-onboard run` starts one")

    def create(self, subfolder: str) -> None:
        if not (self.path / subfolder).is_dir():
            (self.path / subfolder).mkdir(parents=True, exist_ok=True)
            sync_folder(self.path)

    def read_tally(self) -> Tally | None:
        """The newer of those that are whole."""
        return max(self.read_tallies(), key=lambda tally: tally.sequence, default=None)

    def read_tallies(self) -> list[Tally]:
        tallies = []
        for path in (self.path / "tally.0", self.path / "tally.1"):
            document = self.read_document(path)
            with suppress(*MALFORMED):
                require_counts(document["sequence"], document["segment"])
                tallies.append(
                    Tally(
                        document["sequence"],
                        document["segment"],
                        Summary.from_document(document["summary"]),
                        {name: str(cause) for name, cause in document["faults"].items()},
                        document["link"],
                    )
                )
        return tallies

    def write_tally(self, tally: Tally) -> None:
        document = vars(tally) | {"format": FORMAT, "summary": tally.summary.document()}
        record = json_record(TALLY, document)
        record += bytes(-len(record) % PAGE)
        path = self.path / f"tally.{tally.sequence % 2}"
        if not path.exists():
            with replacing(path) as file:
                file.write(record)
            return
        with path.open("r+b") as file:
            file.write(record)
            file.flush()
            getattr(os, _SYNC_DATA)(file.fileno())

    @staticmethod
    def read_document(path: Path) -> dict[str, Any]:
        """The first record of a small file. Empty if that is missing or damaged."""
        try:
            with path.open("rb") as file:
                document = json_payload(next(iter(RecordReader(file))).payload)
            require_format(document, path)
        except (InputError, PermissionError):
            raise
        except (OSError, StopIteration, *MALFORMED):
            return {}
        return document

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Only one writer. The lock is on the folder itself, so it works on a read-only disk."""
        require_monitor_system()
        deadline = time.monotonic() + LOCK_PATIENCE_S
        with _opened(self.path) as descriptor:
            while not _try_lock(descriptor, shared=False):
                if time.monotonic() > deadline:
                    raise InputError(f"{self.path}: a monitor is running on this state folder")
                time.sleep(0.05)
            yield

    def is_locked(self) -> bool:
        return _is_locked(self.path)

    def is_tally_current(self) -> bool:
        """Whether a running monitor holds its `CurrentMark`."""
        return self.journal.is_dir() and _is_locked(self.journal)


class CurrentMark:
    """A lock on the journal's folder, held while the tallies have the monitor's latest figures.

    A monitor that can write nothing can still let go of a lock, and `status` sees that.
    """

    def __init__(self, folder: StateFolder) -> None:
        self._path = folder.journal
        self._descriptor: int | None = None

    def hold(self) -> None:
        """Never waits: if `status` is looking just now, the next call takes the lock."""
        with suppress(OSError):
            if self._descriptor is not None and not os.fstat(self._descriptor).st_nlink:
                self.release()
            if self._descriptor is None:
                self._descriptor = os.open(self._path, _OPEN_FOLDER)
            _try_lock(self._descriptor, shared=False)

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, _OPEN_FOLDER)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _is_locked(folder: Path) -> bool:
    try:
        require_monitor_system()
    except InputError:  # a copy of a state folder, on a computer where no monitor can run
        return False
    with _opened(folder) as descriptor:
        return not _try_lock(descriptor, shared=True)


def _try_lock(descriptor: int, shared: bool) -> bool:
    fcntl = unix_module("fcntl")
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
