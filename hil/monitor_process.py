"""The real onboard process on a pseudo-terminal, as a board on a cable would be."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Protocol, Self

import serial

from onboard.shell.errors import InputError
from onboard.shell.system import unix_module

WRITE_PATIENCE_S = 60.0


class Cable(Protocol):
    """The sender's end of the link."""

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, bytes]:
        """Send what the far end takes within the wait. Returns that count, and what came back."""
        ...


class SerialCable:
    """To a real board, through any pyserial URL."""

    def __init__(self, url: str, baud: int) -> None:
        self._url = url
        patience = None if url.startswith("rfc2217") else WRITE_PATIENCE_S  # it has no such timeout
        try:
            self._port = serial.serial_for_url(url, baud, timeout=0, write_timeout=patience)
        except (OSError, ValueError) as error:
            raise InputError(f"{url}: cannot be opened: {error}") from None

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, bytes]:
        try:
            sent = self._port.write(data[:1024]) if data else 0
        except serial.SerialTimeoutException:
            raise InputError(f"{self._url}: took no data for {WRITE_PATIENCE_S:g} s") from None
        received = self._port.read(4096)
        if not (data or received):
            time.sleep(min(wait_s, 0.01))
        return sent or 0, received

    def close(self) -> None:
        self._port.close()


class MonitorProcess:
    """`rotorlife-onboard run`, with its port a link to a pseudo-terminal that can be replaced."""

    def __init__(self, bundle: Path, state: Path, options: Sequence[str] = ()) -> None:
        self._pty, self._tty = unix_module("pty"), unix_module("tty")
        self._folder = tempfile.TemporaryDirectory(prefix="rotorlife-")
        self._port = Path(self._folder.name, "port")
        self._log = Path(self._folder.name, "log")
        self._command = [
            *(sys.executable, "-P", "-m", "onboard", "run", str(bundle.absolute())),
            *("--state", str(state), "--port", str(self._port), *options),
        ]
        self._terminal: tuple[int, int] | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.plug()
        self.power_on()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            self.stop()
        finally:
            self.unplug()
            self._folder.cleanup()

    @property
    def pid(self) -> int:
        assert self._process is not None
        return self._process.pid

    def plug(self) -> None:
        self._terminal = near, far = self._pty.openpty()
        self._tty.setraw(far)
        os.set_blocking(near, False)
        self._port.symlink_to(os.ttyname(far))

    def unplug(self) -> None:
        self._port.unlink(missing_ok=True)
        for descriptor in self._terminal or ():
            os.close(descriptor)
        self._terminal = None

    def power_on(self) -> None:
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log
            )

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        """SIGKILL is a power cut, except that the operating system keeps its cache."""
        process, self._process = self._process, None
        if process:
            process.send_signal(how)
            try:
                process.wait(timeout=30)
            finally:
                process.kill()

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, bytes]:
        assert self._terminal is not None
        near = self._terminal[0]
        readable, writable, _ = select.select([near], [near] if data else [], [], wait_s)
        sent = 0
        if writable:
            with suppress(BlockingIOError):
                sent = os.write(near, data)
        if not sent and self._process and self._process.poll() is not None:
            last = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            cause = last.removeprefix("rotorlife-onboard: error: ")
            raise InputError(cause or f"the monitor ended with code {self._process.returncode}")
        return sent, os.read(near, 65536) if readable else b""
