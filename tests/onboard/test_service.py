"""Cites the requirements of docs/requirements.md."""

import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest

from groundstation.models import evaluate
from hil.sender import Sender, flight_messages
from onboard import read_status
from onboard.events import Fault
from onboard.installation import read_installation
from onboard.ledger.keeper import open_ledger
from onboard.link import messages
from onboard.link.messages import StatusMessage
from onboard.packets import Deframer
from onboard.service import Service


@contextmanager
def serving(toy, state, config=None):
    with open_ledger(state, toy.bundle) as ledger:
        manifest = toy.bundle.manifest
        yield Service(ledger, read_installation(config, manifest.signals, manifest.checks))


def fly(service, samples, number=1, before=b""):
    data = before + b"".join(flight_messages(number, samples, 10)) + messages.poll_message(1)
    (reply,) = Deframer(8192).feed(service.step(data, 0.0))
    return StatusMessage.decode(reply.payload)


def logged(command, state):
    return {
        (e["kind"], e["text"]) for e in command("onboard", "events", "--state", state)["events"]
    }


def test_lnk7_failing_sensors_are_charged_named_and_raise_a_fault(toy, tmp_path, command):
    samples = toy.samples[0].copy()
    samples[100, 0] = 900
    samples[300, 1] -= np.sign(samples[300, 1])
    samples[1000:, 2] = samples[1000, 2]
    with serving(toy, tmp_path) as service:
        assert fly(service, samples).faults == Fault.SENSOR
    expected = {("out_of_range", "speed"), ("rate_of_change", "lever"), ("stuck", "pressure")}
    assert expected <= logged(command, tmp_path)
    beam = toy.bundle.manifest.components[0]
    at_least = (2 + 20.4) * beam.design_damage_per_hour / 3600 + beam.envelope_cycle_damage
    status = read_status(tmp_path)
    assert status.components["beam"].gaps >= at_least
    assert "pressure" in status.faults["sensor"]


def test_lnk6_a_failed_take_off_parameter_loses_no_flying(toy, tmp_path, command):
    config, samples = tmp_path / "installation.toml", toy.samples[0].copy()
    config.write_text(
        '[flight]\nparameter = "speed"\nabove = 5\nmissed_start_s = 0\n'
        '[flight.backup]\nparameter = "rotor"\nabove = 9'
    )
    samples[600:, 0] = 0
    with serving(toy, tmp_path / "jump", config) as service:
        status = fly(service, np.column_stack([samples, np.zeros(len(samples))]))
    assert (3600 * status.hours, status.faults) == (pytest.approx(120.4), Fault.SENSOR)
    samples[:, 0] = 0
    with serving(toy, tmp_path / "dead", config) as service:
        status = fly(service, np.column_stack([samples, np.full(len(samples), 10)]))
    assert 3600 * status.hours == pytest.approx(120.4)
    assert any("speed says" in text for _, text in logged(command, tmp_path / "dead"))


def test_lnk7_a_new_combination_of_familiar_values_is_outside_the_envelope(tmp_path):
    from groundstation.training import train
    from onboard import Monitor, load_bundle
    from tests.toy import CONFIGURATION, flight_table

    def table(seed, sign):
        return flight_table(seed, 80).eval(f"pressure = {sign} * (speed - 50) + lever")

    paths = [tmp_path / f"{seed}.csv" for seed in range(3)]
    for seed, path in enumerate(paths):
        table(seed, 1).to_csv(path, index=False)
    (tmp_path / "a.toml").write_text(CONFIGURATION.replace("steps = 400", "steps = 100"))
    train(tmp_path / "a.toml", paths, tmp_path / "bundle")
    seconds = {}
    for sign in 1, -1:
        monitor = Monitor(load_bundle(tmp_path / "bundle"))
        monitor.feed(table(0, sign).dropna()[["speed", "lever", "pressure", "heading"]])
        seconds[sign] = monitor.damage["beam"].outside_envelope / 0.01 * 3600
    assert seconds[1] == 0
    assert seconds[-1] > 60
    assert ("outside_envelope", "the combination of parameters") in monitor.take_findings()


def test_lnk8_other_signals_raise_a_fault_and_their_time_is_charged(toy, tmp_path):
    beam = toy.bundle.manifest.components[0]
    swapped = messages.signals_message(["lever", "speed", "pressure", "heading"])
    with serving(toy, tmp_path) as service:
        assert fly(service, toy.samples[0][:360, :3]).faults == Fault.WRONG_SIGNALS
        status = fly(service, toy.samples[0][:360], 2, before=swapped)
    assert status.faults == Fault.WRONG_SIGNALS
    assert status.damage["beam"] == pytest.approx(2 * (0.01 * 0.01 + beam.envelope_cycle_damage))


def test_lnk4_the_flight_time_meter_reveals_flights_that_were_never_seen(toy, tmp_path):
    with serving(toy, tmp_path) as service:
        fly(service, toy.samples[0][:600], 1, messages.flight_time_message(5000))
    with serving(toy, tmp_path) as service:
        status = fly(service, toy.samples[0][:600], 9, messages.flight_time_message(5000 + 3660))
    assert status.hours == pytest.approx(1 + 120 / 3600)
    assert status.damage["beam"] > 0.01


def test_lnk6_detection_splits_a_stream_into_flights(toy, tmp_path):
    config = tmp_path / "installation.toml"
    config.write_text('[flight]\nparameter = "skids"\nbelow = 0.5\n')
    skids = np.ones(1204)
    skids[100:400] = skids[700:1000] = 0
    with serving(toy, tmp_path / "state", config) as service:
        status = fly(service, np.column_stack([toy.samples[0], skids]))
    assert (status.flights, status.hours) == (2, pytest.approx(2 * (2 + 30 + 5) / 3600))


def test_lnk9_the_status_comes_once_a_second(toy, tmp_path):
    with serving(toy, tmp_path) as service:
        replies = [service.step(b"", now) for now in np.arange(0, 60, 0.13)]
    assert sum(map(bool, replies)) == pytest.approx(60, abs=1)


class SocketCable:
    def __init__(self, connection):
        self.connection = connection

    def exchange(self, data, wait_s):
        self.connection.settimeout(30)
        self.connection.sendall(data)
        self.connection.settimeout(0.001 if data else wait_s)
        try:
            return len(data), self.connection.recv(65536)
        except TimeoutError:
            return len(data), b""


def test_lnk1_a_socket_url_that_drops_and_returns_and_the_watchdog(toy, tmp_path, monkeypatch):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        server.settimeout(60)
        monkeypatch.chdir(tmp_path)  # a socket's path must be short
        systemd.bind("notify")
        monkeypatch.setenv("NOTIFY_SOCKET", "/proc/self/cwd/notify")
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        arguments = "run", toy.path, "--state", "state", "--port", url
        process = subprocess.Popen([sys.executable, "-m", "onboard", *map(str, arguments)])
        try:
            for number, samples in enumerate(toy.samples):
                with closing(server.accept()[0]) as connection:
                    sender = Sender(SocketCable(connection))
                    sender.poll()
                    sender.send(b"".join(flight_messages(number, samples, 10)))
                    status = sender.poll()
        finally:
            process.terminate()
        assert process.wait(30) == 0
        assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
    expected = evaluate(toy.path, toy.flights).components["beam"].damage_onboard
    assert status.damage["beam"] == pytest.approx(expected, rel=1e-9)
    assert read_status(tmp_path / "state").event_counts["fault_cleared"] >= 1
