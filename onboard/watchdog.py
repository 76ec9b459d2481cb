"""Telling systemd that the monitor is alive, as sd_notify(3) describes."""

import _socket  # `socket` adds nothing that is needed here, and takes twice the memory
import os
from contextlib import closing, suppress


def notify(state: str) -> None:
    """Does nothing unless systemd has asked for it, and never blocks."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address.startswith(("/", "@")):
        kind = _socket.AF_UNIX, _socket.SOCK_DGRAM
        with suppress(OSError), closing(_socket.socket(*kind)) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
