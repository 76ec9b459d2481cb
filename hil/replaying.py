"""Replaying recorded flights into the monitor."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path

from groundstation.models.trained import load_model
from groundstation.recordings import Flight
from hil.monitor_process import Cable, MonitorProcess, SerialCable
from hil.sender import Sender, flight_messages
from onboard.link.messages import StatusMessage, signals_message
from onboard.signals import Signals
from onboard.status import Status, read_status

#: Messages in one write, when there is no pace to keep.
BURST = 256


def replay(
    bundle: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
    state: str | PathLike[str],
    *,
    speed: float | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Status:
    """Start the real onboard process, and feed it flights over a pseudo-terminal.

    Args:
        bundle: The bundle's file.
        flights: The recordings' files.
        state: The monitor's state folder. It is made, or continued.
        speed: A multiple of real time; by default as fast as the monitor takes the samples.
        progress: Is called with a line of text at each step.

    Returns:
        The monitor's status afterwards.

    Examples:
        >>> replay("model.bundle", ["service/flight-8.csv"], "replayed").flights
        1
    """
    signals, recorded = _read(bundle, flights)
    with MonitorProcess(Path(bundle), Path(state)) as monitor:
        _send(monitor, signals, recorded, speed, progress)
    return read_status(state)


def replay_to_board(
    bundle: Path,
    flights: Iterable[Path],
    url: str,
    baud: int,
    speed: float | None,
    progress: Callable[[str], None],
) -> StatusMessage:
    """Feed a monitor that is already running at the far end of a port."""
    signals, recorded = _read(bundle, flights)
    with closing(SerialCable(url, baud)) as cable:
        return _send(cable, signals, recorded, speed, progress)


def _read(
    bundle: str | PathLike[str], paths: Iterable[str | PathLike[str]]
) -> tuple[Signals, list[Flight]]:
    """All flights before any is sent: a bad file must not leave a ledger half fed."""
    aircraft = load_model(bundle).aircraft
    return aircraft.signals, [aircraft.read_flight(path, with_loads=False) for path in paths]


def _send(
    cable: Cable,
    signals: Signals,
    flights: Sequence[Flight],
    speed: float | None,
    progress: Callable[[str], None],
) -> StatusMessage:
    sender = Sender(cable)
    # Opening a port empties it, so nothing is sent until the monitor answers.
    flown = sender.poll().flights
    for number, flight in enumerate(flights, 1):
        progress(f"replaying {flight.name} ({number} of {len(flights)})")
        sender.send(signals_message(signals.parameters))
        stream = flight_messages(flown + number, flight.parameters, signals.rate_hz)
        started = time.monotonic()
        if speed:
            for index, message in enumerate(stream):
                sender.wait_until(started + index / signals.rate_hz / speed)
                sender.send(message)
        while burst := b"".join(itertools.islice(stream, BURST)):
            sender.send(burst)
    return sender.poll()
