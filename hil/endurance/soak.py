"""Memory, processor time and latency of the real onboard process, over a long life."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from onnx import TensorProto, helper

from groundstation.models.trained import load_model
from hil.monitor_process import MonitorProcess
from hil.sender import Sender, flight_messages
from kernels.arrays import Floats
from onboard.download import write_download
from onboard.maintenance import acknowledge
from onboard.shell.errors import InputError
from onboard.signals import Signals

#: Memory is read, and the journal downloaded and acknowledged, this many times in the run.
READINGS = 20
#: Fields of /proc/PID/statm.
_RESIDENT, _FILE_BACKED = 1, 2
_BARE = """
import sys, numpy, onnxruntime
session = onnxruntime.InferenceSession(sys.stdin.buffer.read(), providers=["CPUExecutionProvider"])
session.run(None, {"x": numpy.ones((1, 1), "f")})
print(open("/proc/self/statm").read())
"""


@dataclass(frozen=True)
class Soak:
    components: int
    hours: float
    #: Resident memory: of numpy and onnxruntime with one session, and of the monitor in real time.
    bare_mib: float
    real_time_mib: float
    memory_ratio: float
    #: At even intervals of the long run, which feeds it much larger batches.
    long_run_mib: tuple[float, ...]
    #: The part of it that no file backs. The system may drop the rest, which would hide a leak.
    long_run_heap_mib: tuple[float, ...]
    #: Of one core, in real time.
    processor_share: float
    #: From sending a frame to the status message that has it on disk.
    latency_frames: int
    latency_median_ms: float
    latency_999_ms: float


def soak(
    bundle: Path,
    paths: Sequence[Path],
    hours: float,
    real_time_s: float,
    latency_frames: int,
    progress: Callable[[str], None],
) -> Soak:
    """The flights are flown over and over: in real time, a frame at a time, and then flat out."""
    if not Path("/proc/self/statm").exists():
        raise InputError("the soak test reads the monitor's memory from /proc, which needs Linux")
    aircraft = load_model(bundle).aircraft
    signals = aircraft.signals
    flights = [aircraft.read_flight(path, with_loads=False).parameters for path in paths]
    with tempfile.TemporaryDirectory(prefix="rotorlife-") as name:
        state, download = Path(name, "state"), Path(name, "download")
        with MonitorProcess(bundle, state) as monitor:
            sender, stream = Sender(monitor), _endless(flights, signals)
            sender.poll()
            progress(f"{real_time_s:g} s in real time")
            started, used = time.monotonic(), _processor_seconds(monitor.pid)
            for index in range(round(real_time_s * signals.rate_hz)):
                sender.wait_until(started + index / signals.rate_hz)
                sender.send(next(stream))
            share = (_processor_seconds(monitor.pid) - used) / (time.monotonic() - started)
            resident = _mib(Path(f"/proc/{monitor.pid}/statm").read_text(), _RESIDENT)

            progress(f"the latency of {latency_frames} frames")
            latencies = []
            for _ in range(latency_frames):
                frame = b"".join(itertools.islice(stream, signals.frame_length))
                started = time.perf_counter()
                sender.send(frame)
                sender.poll()
                latencies.append(1000 * (time.perf_counter() - started))

            readings, heap, flown = [], [], sender.poll().hours
            for reading in range(1, READINGS + 1):
                while flown < hours * reading / READINGS:
                    owed = (hours * reading / READINGS - flown) * 3600 * signals.rate_hz
                    for _ in range(int(owed) // 256 + 1):
                        sender.send(b"".join(itertools.islice(stream, 256)))
                    flown = sender.poll().hours
                statm = Path(f"/proc/{monitor.pid}/statm").read_text()
                readings.append(_mib(statm, _RESIDENT))
                heap.append(readings[-1] - _mib(statm, _FILE_BACKED))
                progress(f"{flown:.1f} h: {readings[-1]:.1f} MiB, heap {heap[-1]:.1f}")
                write_download(state, download)
                acknowledge(state, download)
                download.unlink()
    bare = _bare_mib()
    median, slowest = np.quantile(latencies, [0.5, 0.999], method="higher").tolist()
    return Soak(
        components=len(aircraft.components),
        hours=flown,
        bare_mib=bare,
        real_time_mib=resident,
        memory_ratio=resident / bare,
        long_run_mib=tuple(readings),
        long_run_heap_mib=tuple(heap),
        processor_share=share,
        latency_frames=latency_frames,
        latency_median_ms=median,
        latency_999_ms=slowest,
    )


def _endless(flights: Sequence[Floats], signals: Signals) -> Iterator[bytes]:
    """Three rounds are encoded once, so that a flight's number differs from the two before it."""
    numbered = enumerate([*flights] * 3)
    return itertools.cycle(
        itertools.chain.from_iterable(flight_messages(n, f, signals.rate_hz) for n, f in numbered)
    )


def _processor_seconds(pid: int) -> float:
    """Of all threads, in nanoseconds: the ticks of /proc/PID/stat are too coarse."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def _mib(statm: str, field: int) -> float:
    return int(statm.split()[field]) * os.sysconf("SC_PAGESIZE") / 2**20


def _bare_mib() -> float:
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, 1]) for name in "xy")
    graph = helper.make_graph([helper.make_node("MatMul", ["x", "x"], ["y"])], "bare", [x], [y])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    done = subprocess.run(
        [sys.executable, "-c", _BARE],
        input=model.SerializeToString(),
        capture_output=True,
        check=True,
    )
    return _mib(done.stdout.decode(), _RESIDENT)
