"""The real monitor on a pseudo-terminal, forked so that a start costs no imports."""

import os
import pty
import select
import signal
import sys
import traceback
import tty
from contextlib import suppress
from pathlib import Path

from onboard.link import messages
from onboard.link.messages import StatusMessage
from onboard.packets import Deframer
from onboard.service import run_monitor

_END_MARK = b"the power is off"


class ForkedMonitor:
    """`log` gets the standard error of the latest start."""

    def __init__(self, bundle: Path, state: Path, log: Path) -> None:
        self._bundle, self._state, self._log = bundle, state, log
        self._near, self._far = pty.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self._deframer = Deframer(messages.LONGEST_PAYLOAD)
        self._pid: int | None = None

    def power_on(self) -> None:
        parent = os.getpid()
        self._pid = os.fork()
        if self._pid:
            return
        try:
            with self._log.open("w", buffering=1) as sys.stderr:
                try:
                    url = os.ttyname(self._far)
                    run_monitor(
                        self._bundle, self._state, url, 115200, None, lambda: os.getppid() != parent
                    )
                except Exception:
                    traceback.print_exc()
        finally:
            os._exit(1)

    def kill(self) -> str | None:
        """If the monitor had ended by itself, returns its last words."""
        pid, self._pid = self._pid, None
        if pid is None:
            return None
        os.kill(pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if code == -signal.SIGKILL:
            return None
        return self._log.read_text().strip().rpartition("\n")[2] or f"code {code}"

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, list[StatusMessage]]:
        """Send what the monitor takes within the wait. Returns that count, and what it said."""
        near, sent = self._near, 0
        readable, writable, _ = select.select([near], [near] if data else [], [], max(wait_s, 0))
        if writable:
            with suppress(BlockingIOError):
                sent = os.write(near, data)
        return sent, self._decode(os.read(near, 65536)) if readable else []

    def drain(self) -> list[StatusMessage]:
        """All that a killed monitor still said. A pseudo-terminal delivers late, but in order."""
        os.write(self._far, _END_MARK)
        data = b""
        while not data.endswith(_END_MARK) and select.select([self._near], [], [], 10)[0]:
            data += os.read(self._near, 65536)
        return self._decode(data, final=True)

    def close(self) -> None:
        self.kill()
        os.close(self._near)
        os.close(self._far)

    def _decode(self, data: bytes, final: bool = False) -> list[StatusMessage]:
        received = self._deframer.feed(data, final)
        return [StatusMessage.decode(m.payload) for m in received if m.kind == messages.STATUS]
