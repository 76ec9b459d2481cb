"""Telling systemd that the monitor is alive, as sd_notify(3) describes."""

import os
from contextlib import suppress


def notify(state: str) -> None:
    """Does nothing unless systemd has asked for it, and never blocks."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address.startswith(("/", "@")):
        import socket

        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
