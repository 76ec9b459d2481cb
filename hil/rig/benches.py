"""What stands on the bench: the onboard process on this computer, or a board on a port."""

import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from hil.monitor_process import Cable, MonitorProcess, SerialCable
from hil.rig.transmission import Supply
from onboard.shell.errors import InputError
from onboard.shell.system import command_words
from onboard.status import read_events

COMMAND_TIMEOUT_S = 120.0


@dataclass(frozen=True)
class Board:
    """A board that runs the monitor, and the user's commands that work it. None runs in a shell."""

    port: str
    baud: int = 115200
    power_off: str | None = None
    power_on: str | None = None
    unplug: str | None = None
    plug: str | None = None
    #: Leaves the monitor running on an empty state folder.
    reset: str | None = None

    def commands(self, supply: Supply) -> tuple[str | None, str | None]:
        """Off and on."""
        if supply is Supply.POWER:
            return self.power_off, self.power_on
        return self.unplug, self.plug


class Bench(Cable, Protocol):
    def switch(self, supply: Supply, on: bool) -> None: ...

    def events(self) -> list[dict[str, Any]] | None:
        """The event log, if it can be read."""
        ...


@contextmanager
def open_bench(bundle: Path, board: Board | None) -> Iterator[Bench]:
    if board:
        with closing(_BoardBench(board)) as bench:
            yield bench
        return
    with (
        tempfile.TemporaryDirectory(prefix="rotorlife-") as state,
        MonitorProcess(bundle, Path(state)) as monitor,
    ):
        yield _LocalBench(monitor, Path(state))


class _LocalBench:
    def __init__(self, monitor: MonitorProcess, state: Path) -> None:
        self._monitor, self._state = monitor, state

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, bytes]:
        return self._monitor.exchange(data, wait_s)

    def switch(self, supply: Supply, on: bool) -> None:
        if supply is Supply.CABLE:
            (self._monitor.plug if on else self._monitor.unplug)()
        elif on:
            self._monitor.power_on()
        else:
            self._monitor.stop(signal.SIGKILL)

    def events(self) -> list[dict[str, Any]]:
        return read_events(self._state)


class _BoardBench:
    """The port may vanish with the board's power or cable, so it is opened again afterwards."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._off: set[Supply] = set()
        self._cable: SerialCable | None = None
        if board.reset:
            _run(board.reset)
        else:
            self._cable = SerialCable(board.port, board.baud)

    def exchange(self, data: bytes, wait_s: float) -> tuple[int, bytes]:
        try:
            self._cable = self._cable or SerialCable(self._board.port, self._board.baud)
            return self._cable.exchange(data, wait_s)
        except (InputError, OSError):
            self._release()
            time.sleep(wait_s)
            return 0, b""

    def switch(self, supply: Supply, on: bool) -> None:
        command = self._board.commands(supply)[on]
        assert command is not None
        (self._off.discard if on else self._off.add)(supply)
        _run(command)
        self._release()

    def events(self) -> None:
        return None

    def close(self) -> None:
        """A run that is interrupted must not leave the board off."""
        self._release()
        for supply in tuple(self._off):
            self.switch(supply, True)

    def _release(self) -> None:
        cable, self._cable = self._cable, None
        if cable:
            cable.close()


class CommandError(InputError):
    """The bench is at fault, so there is no verdict on the monitor."""


def _run(command: str) -> None:
    try:
        done = subprocess.run(
            command_words(command),
            stdin=subprocess.DEVNULL,
            # Standard output is the rig's own, and may be JSON.
            stdout=subprocess.DEVNULL,
            timeout=COMMAND_TIMEOUT_S,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise CommandError(f"the command {command!r} failed: {error}") from None
    if done.returncode:
        raise CommandError(f"the command {command!r} ended with code {done.returncode}")
