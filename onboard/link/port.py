"""A serial port that may vanish and return."""

import termios
import time
from collections.abc import Callable
from contextlib import suppress

import serial

from onboard.shell.errors import InputError

#: How long a read waits, and so how late the monitor can be for its once-a-second work.
WAIT_S = 0.1
RETRY_S = 0.25
MOST_BYTES = 65536
#: A socket that is silent for this long is dialled again: a server can lose its serial side, or
#: its power, and leave the connection standing. It is well under the 60 s from which silence costs.
REDIAL_S = 20.0
#: Probe after 5 s, once a second, and give up after three. Not every system has these options.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3}
#: A status message for seven components, with start and stop bits, and room to spare.
_LONGEST_WRITE_BITS = 2560
# termios has an error of its own, which is no OSError.
_FAILURES = (OSError, ValueError, termios.error)


class Port:
    """Any pyserial URL. Reading and writing never raise: `failure` says why the port is down."""

    def __init__(self, url: str, baud: int, clock: Callable[[], float] = time.monotonic) -> None:
        try:
            self._serial = serial.serial_for_url(
                url, baud, timeout=WAIT_S, exclusive=True, do_not_open=True
            )
        except (OSError, ValueError) as error:
            raise InputError(f"{url}: not a port that pyserial knows: {error}") from None
        self._url, self._is_socket = url, url.lower().startswith("socket://")
        self._clock, self._heard = clock, clock()
        self.failure: str | None = None

    def read(self) -> bytes:
        """Whatever has arrived, as soon as there is any. Empty after `WAIT_S`."""
        try:
            if not self._serial.is_open:
                self._open()
            data = self._serial.read(1)
        except _FAILURES as error:
            self._fail(error)
            time.sleep(RETRY_S)
            return b""
        if not data:
            if self._is_socket and self._clock() - self._heard > REDIAL_S:
                self.close()  # no fault: a sender may have nothing to say
            return b""
        self._heard = self._clock()
        try:
            if self._is_socket:
                return data + self._read_block()
            # Some URL handlers report only whether a byte is waiting, not how many.
            while len(data) < MOST_BYTES and (waiting := self._serial.in_waiting):
                data += self._serial.read(min(waiting, MOST_BYTES))
        except _FAILURES as error:
            self._fail(error)
        return data

    def write(self, data: bytes) -> None:
        """Send if the far end takes it. A far end that never reads must not stop the monitor."""
        if not self._serial.is_open:
            return
        try:
            with suppress(NotImplementedError):  # rfc2217:// has no write timeout
                if self._serial.write_timeout is None and not self._url.startswith("rfc2217"):
                    self._serial.write_timeout = 0.01 + _LONGEST_WRITE_BITS / self._serial.baudrate
            self._serial.write(data)
        except serial.SerialTimeoutException:
            with suppress(*_FAILURES):
                self._serial.reset_output_buffer()
        except _FAILURES as error:
            self._fail(error)

    def close(self) -> None:
        with suppress(*_FAILURES):
            self._serial.close()

    def _open(self) -> None:
        self._serial.open()
        if self._is_socket:
            import socket

            with socket.fromfd(self._serial.fileno(), socket.AF_INET, socket.SOCK_STREAM) as same:
                same.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                for name, value in _KEEPALIVE.items():
                    if hasattr(socket, name):
                        same.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        self.failure, self._heard = None, self._clock()

    def _read_block(self) -> bytes:
        """A socket does not say how much is waiting, but without a timeout it gives all of it."""
        self._serial.timeout = 0
        try:
            return bytes(self._serial.read(MOST_BYTES))
        finally:
            self._serial.timeout = WAIT_S

    def _fail(self, error: BaseException) -> None:
        self.failure = f"{self._url}: {error}"
        self.close()
