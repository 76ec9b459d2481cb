"""Durable appends, and a backlog for the time that the disk refuses them."""

import errno
import os
import shutil
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from onboard.ledger.folder import StateFolder
from onboard.ledger.records import SAMPLES
from onboard.shell.files import replacing

#: About an hour of 15 parameters at 10 Hz.
BACKLOG_BYTES = 4 * 2**20
#: A longer backlog is tried only if it fits: filling a disk again and again would wear it out.
BLIND_BYTES = 256 * 1024


class Journal:
    """Never appends to a segment that it did not begin, or after a failure: the end may be torn."""

    def __init__(self, folder: StateFolder, segment: int, checkpoint: Callable[[], bytes]) -> None:
        self._folder, self._checkpoint = folder, checkpoint
        self.segment = segment
        self._descriptor: int | None = None
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0
        #: The length of the segment after its checkpoint.
        self.appended = 0
        #: Records that the backlog had no room for.
        self.dropped = 0

    @property
    def is_written(self) -> bool:
        return not self._backlog

    def hold(self, records: Sequence[bytes]) -> None:
        """Queue records. When the backlog is full, new raw samples give way to the other kinds."""
        for record in records:
            room = BACKLOG_BYTES if record[2] == SAMPLES else 2 * BACKLOG_BYTES
            if self._backlog_bytes + len(record) > room:
                self.dropped += 1
            else:
                self._backlog.append(record)
                self._backlog_bytes += len(record)

    def write(self) -> None:
        """Make the queue durable, or raise OSError and keep it."""
        if self._descriptor is None or not os.fstat(self._descriptor).st_nlink:
            self.begin_segment()
        elif self._backlog:
            data = memoryview(b"".join(self._backlog))
            try:
                while data:
                    data = data[os.write(self._descriptor, data) :]
                os.fsync(self._descriptor)
            except OSError:
                self.close()
                raise
            self._written()

    def begin_segment(self) -> None:
        """An atomic checkpoint. It is ahead of any queued records, which follow it as raw data."""
        self.close()
        self._folder.create("journal")
        path = self._folder.segment(self.segment + 1)
        if self._backlog_bytes > max(BLIND_BYTES, shutil.disk_usage(path.parent).free):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        with replacing(path) as file:
            file.write(self._checkpoint())
            file.writelines(self._backlog)
        self.segment += 1
        self.appended = 0
        self._written()
        with suppress(OSError):  # the checkpoint stands, and the next write begins another
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)

    def withdraw(self) -> None:
        """Undo a `begin_segment` that failed, and forget its records."""
        with suppress(OSError):
            self._folder.segment(self.segment + 1).unlink()
        self._backlog.clear()
        self._backlog_bytes = 0

    def close(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = None

    def _written(self) -> None:
        self.appended += self._backlog_bytes
        self._backlog.clear()
        self._backlog_bytes = 0
