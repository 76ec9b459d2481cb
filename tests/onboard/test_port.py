"""Cites the requirements of docs/requirements.md."""

import os
import socket
from contextlib import closing

import pytest

from onboard.link.port import REDIAL_S, Port


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        listening.settimeout(30)
        yield listening


def dial(server, clock):
    port = Port(f"socket://127.0.0.1:{server.getsockname()[1]}", 115200, clock)
    port.read()
    return closing(port)


def test_lnk15_a_second_reader_of_a_serial_port_is_refused():
    far, near = os.openpty()
    name = os.ttyname(near)
    with closing(Port(name, 115200)) as first, closing(Port(name, 115200)) as second:
        first.read()
        os.write(far, b"abc")
        assert second.read() == b""
        assert "exclusively lock" in second.failure
        assert first.read() == b"abc"
    os.close(far)
    os.close(near)


def test_lnk15_a_socket_is_kept_alive_and_read_in_blocks(server, monkeypatch):
    with dial(server, lambda: 0.0) as port, server.accept()[0] as far:
        assert port._serial._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        reads, read = [], port._serial.read
        monkeypatch.setattr(port._serial, "read", lambda size: reads.append(size) or read(size))
        far.sendall(bytes(1000))
        assert port.read() == bytes(1000)
        assert len(reads) == 2


def test_lnk15_a_silent_socket_is_dialled_again(server):
    now = 0.0
    with dial(server, lambda: now) as port, server.accept()[0] as stale:
        now = REDIAL_S - 1
        stale.sendall(b"a")
        assert port.read() == b"a"
        now = REDIAL_S + 1
        assert (port.read(), port._serial.is_open) == (b"", True)
        now = 2 * REDIAL_S
        assert (port.read(), port.read(), port.failure) == (b"", b"", None)
        with server.accept()[0] as fresh:
            fresh.sendall(b"b")
            assert port.read() == b"b"
