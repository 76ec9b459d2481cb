"""The one writer of a state folder."""

import math
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from onboard.bundle import Bundle
from onboard.events import SENSOR_FAULTS, Event, Fault, Finding
from onboard.ledger.book import Book
from onboard.ledger.folder import CurrentMark, StateFolder, Tally
from onboard.ledger.journal import Journal
from onboard.ledger.records import CHECKPOINT, EVENT, FLIGHT, FORMAT, Samples, json_record, now
from onboard.ledger.recovery import Recovery, recover
from onboard.shell.files import replacing, sync_folder

#: A segment is begun after this much: about six minutes of 15 parameters. It bounds start-up.
SEGMENT_BYTES = 512 * 1024
#: A disk that has failed is tried again this often.
RETRY_S = 5.0
#: The most in one record of samples.
RECORD_BYTES = 128 * 1024
#: About 15 hours of 15 parameters.
LOW_DISK_BYTES = 64 * 2**20
#: In one flight. It bounds what a failing link or sensor can write.
EVENTS_OF_A_KIND = 32
#: A sensor's fault stands until it has passed its checks for this much flying.
SENSOR_FAULT_S = 60.0


class Ledger:
    """Takes the ordered stream. `commit` counts it and makes it durable."""

    def __init__(
        self, folder: StateFolder, recovery: Recovery, log: Callable[[str], None] | None
    ) -> None:
        self.folder, self.book = folder, recovery.book
        self.faults: dict[Fault, str] = {}
        self._log = log
        self._journal = Journal(folder, recovery.segment, self._checkpoint)
        self._sequence = recovery.tally.sequence if recovery.tally else 0
        self._rows = bytearray()
        self._changed = self._checkpoint_due = True
        self._failed_at = -math.inf
        #: Why the last write to the journal failed, and that to the tallies.
        self._journal_failure: str | None = None
        self._tally_failure: str | None = None
        self._current = CurrentMark(folder)
        self._noted: Counter[Event] = Counter()
        self._noted_texts: set[Finding] = set()
        #: The ledger's samples when each parameter last failed a check.
        self._failing: dict[str, int] = {}
        self.book.monitor.take_findings()  # those of the replay are in the log already
        for note in recovery.notes:
            self.note(Event.RECOVERED, note)
        if recovery.lost:
            seconds = recovery.lost / self.book.summary.signals["rate_hz"]
            self.note(
                Event.RAW_DATA_LOST, f"{seconds:.1f} s are not in the journal; all is charged"
            )
        if self.book.summary.in_flight:
            self.note(Event.POWER_CUT, "the monitor stopped in flight; the break is charged")
            self._advance(self.book.cut())
        self.link: dict[str, Any] | None = recovery.link_state()

    @property
    def uncommitted(self) -> int:
        """Samples that a power cut would lose."""
        return len(self._rows) // (8 * self.book.width)

    def add(self, values: bytes) -> None:
        self._rows += values
        if len(self._rows) >= RECORD_BYTES:
            self._count_rows()

    def lose(self, count: int) -> None:
        self._count_rows()
        flight, slot = self._position()
        self._advance(self.book.loss_until(flight, slot + count))

    def end_flight(self) -> None:
        self._count_rows()
        if self.book.summary.in_flight:
            record = self.book.end_flight() | {"time": now()}
            self._note_findings()
            self._hold(json_record(FLIGHT, record))
            self._noted.clear()
            self._noted_texts.clear()
            # A segment begins with each flight, so the ground can acknowledge whole segments.
            self._checkpoint_due = True
            self._store_journal()

    def note(self, kind: Event, text: str) -> None:
        summary = self.book.summary
        event = {
            "number": summary.events + 1,
            "time": _now(),
            "flight": summary.flights,
            "hours": summary.hours(summary.samples),
            "kind": kind.value,
            "text": text[:300],
        }
        summary.add_event(event)
        self._hold(json_record(EVENT, event))
        if self._log:
            self._log(f"{kind.value}: {text}")

    def note_once(self, kind: Event, text: str) -> None:
        """Note something that may repeat: the same words once a flight, and each kind not often."""
        if (kind, text) not in self._noted_texts and self._noted[kind] < EVENTS_OF_A_KIND:
            self._noted[kind] += 1
            self._noted_texts.add((kind, text))
            self.note(kind, text)

    def read_meter(self, seconds: float) -> None:
        self.book.summary.meter = [seconds, self.book.summary.samples]
        self._changed = True

    def set_fault(self, fault: Fault, cause: str | None) -> None:
        """Raise a fault, or with no cause clear it."""
        if cause and fault not in self.faults:
            self.faults[fault] = cause[:300]
            self._changed = True
            self.note_once(Event.FAULT, f"{fault.label}: {cause}")
        elif cause and cause[:300] != self.faults[fault]:
            self.faults[fault], self._changed = cause[:300], True
        elif not cause and fault in self.faults:
            del self.faults[fault]
            self._changed = True
            self.note_once(Event.FAULT_CLEARED, fault.label)

    def commit(self) -> None:
        """Journal first, then the tally. A failing disk raises a fault, and counting goes on."""
        self._count_rows()
        self._watch()
        if self._changed:
            self._store_journal()
            self._store_tallies()
            self._changed = Fault.STORAGE in self.faults or not self._journal.is_written
        if self._tally_failure:
            self._current.release()
        else:
            self._current.hold()

    def commit_change(self, book: Book, text: str) -> None:
        """Take a book that maintenance has changed, or raise OSError and keep the old one.

        The checkpoint is written twice, so that falling back by one cannot undo the change.
        """
        self._journal.write()
        self.keep_bundle(book.bundle)
        before, self.book = self.book, book
        book.summary.revision += 1
        self.note(Event.MAINTENANCE, text)
        try:
            self._journal.begin_segment()
        except OSError:
            self._journal.withdraw()
            self.book = before
            raise
        self._checkpoint_due, self._failed_at = True, -math.inf
        self.commit()

    def keep_bundle(self, bundle: Bundle) -> None:
        """Copy the bundle into the folder, so that the journal can always be replayed."""
        copy = self.folder.bundle(bundle.id)
        content = bundle.path.read_bytes()
        if not (copy.exists() and copy.read_bytes() == content):
            self.folder.create("bundles")
            with replacing(copy) as file:
                file.write(content)

    def close(self) -> None:
        self._journal.close()
        self._current.release()

    def commit_last(self) -> None:
        """Try a failed disk once more, however lately it was tried."""
        self._failed_at = -math.inf
        self.commit()
        self.commit()  # the events that the first one raised

    def _position(self) -> tuple[int, int]:
        summary = self.book.summary
        return (summary.flights, summary.slot) if summary.in_flight else (summary.flights + 1, 0)

    def _count_rows(self) -> None:
        if self._rows:
            rows = np.frombuffer(bytes(self._rows), "<f8").reshape(-1, self.book.width)
            self._rows.clear()
            self._advance(Samples(*self._position(), rows))

    def _advance(self, samples: Samples) -> None:
        self.book.advance(samples)
        self._note_findings()
        dropped = self._journal.dropped
        self._hold(samples.encode())
        if self._journal.dropped and not dropped:
            self.note(
                Event.RAW_DATA_LOST, "the disk and the backlog are full; damage is still counted"
            )

    def _note_findings(self) -> None:
        for kind, subject in self.book.monitor.take_findings():
            self.note_once(kind, subject)
            if kind in SENSOR_FAULTS:
                self._failing[subject] = self.book.summary.samples

    def _watch(self) -> None:
        summary = self.book.summary
        since = summary.samples - SENSOR_FAULT_S * summary.signals["rate_hz"]
        failing = [name for name, sample in self._failing.items() if sample > since]
        self.set_fault(Fault.SENSOR, ", ".join(failing))
        for fault, cause in summary.lasting_faults().items():
            self.set_fault(fault, cause)

    def _hold(self, record: bytes) -> None:
        self._journal.hold([record])
        self._changed = True

    def _store_journal(self) -> None:
        if time.monotonic() - self._failed_at < RETRY_S:
            return
        try:
            if self._checkpoint_due and not self.folder.bundle(self.book.bundle.id).exists():
                self.keep_bundle(self.book.bundle)
            self._journal.write()
            due = self._checkpoint_due or self._journal.appended > SEGMENT_BYTES
            if due and self._journal.appended:
                self._journal.begin_segment()
            if due:
                low = shutil.disk_usage(self.folder.path).free < LOW_DISK_BYTES
                self.set_fault(Fault.DISK_LOW, "download and acknowledge" if low else None)
        except OSError as error:
            self._failed_at, self._journal_failure = time.monotonic(), _cause(error)
        else:
            self._checkpoint_due = False
            self._journal.dropped = 0
            self._journal_failure = None
        self.set_fault(Fault.STORAGE, self._journal_failure or self._tally_failure)

    def _store_tallies(self) -> None:
        """Both, so that a figure which has been reported outlives any two damaged files."""
        faults = {fault.label: cause for fault, cause in self.faults.items()}
        if not self._journal_failure:  # whoever reads this tally knows that it could be written
            faults.pop(Fault.STORAGE.label, None)
        segment = self._journal.segment
        try:
            for _ in range(2):
                self.folder.write_tally(
                    Tally(self._sequence + 1, segment, self.book.summary, faults, self.link)
                )
                self._sequence += 1
        except OSError as error:
            self._tally_failure = _cause(error)
        else:
            self._tally_failure = None
        self.set_fault(Fault.STORAGE, self._journal_failure or self._tally_failure)

    def _checkpoint(self) -> bytes:
        summary, monitor = self.book.summary.document(), self.book.monitor.state()
        return json_record(CHECKPOINT, {"format": FORMAT, "summary": summary, "monitor": monitor})


@contextmanager
def open_ledger(
    path: Path, bundle: Bundle | None = None, log: Callable[[str], None] | None = None
) -> Iterator[Ledger]:
    """Lock and recover a state folder. Given a bundle, an empty folder gets a new ledger."""
    folder = StateFolder(path)
    if bundle:
        path.mkdir(parents=True, exist_ok=True)
    else:
        folder.require_ledger()
    with folder.locked():
        recovery = _begin(folder, bundle) if bundle and folder.is_new() else recover(folder, bundle)
        del bundle  # this frame lives as long as the monitor
        with closing(Ledger(folder, recovery, log)) as ledger:
            with suppress(OSError):  # the first commit reports the disk
                ledger.keep_bundle(ledger.book.bundle)
            ledger.commit()
            yield ledger
            ledger.commit_last()


def _begin(folder: StateFolder, bundle: Bundle) -> Recovery:
    book = Book.new(bundle)
    with suppress(OSError):  # the first commit reports the disk
        folder.write_tally(Tally(0, 0, book.summary, {}, None))
        sync_folder(folder.path.absolute().parent)
    return Recovery(book)


def _now() -> str:
    """For people only: an onboard clock may be unset."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def _cause(error: OSError) -> str:
    return f"{error.filename or 'state folder'}: {error.strerror}"
