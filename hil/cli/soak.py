"""`rotorlife-hil soak`: memory, processor time and latency of the onboard process."""

import argparse
from pathlib import Path

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    number_between,
    progress,
    table,
    whole_number,
)
from onboard.shell.system import require_monitor_system


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "soak",
        run,
        "fly the flights over and over, and measure the monitor's memory, load and latency",
        "rotorlife-hil soak model.bundle flights/*.csv --hours 1000",
    )
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument("flights", type=Path, nargs="+", metavar="FLIGHT", help="recordings")
    parser.add_argument(
        "--hours", type=number_between(0), default=1000.0, help="to fly in all (default 1000)"
    )
    parser.add_argument(
        "--real-time",
        type=number_between(0),
        default=60.0,
        metavar="SECONDS",
        help="at the true rate, for the processor's load (default 60)",
    )
    parser.add_argument(
        "--frames", type=whole_number(1), default=5000, help="to time one by one (default 5000)"
    )


def run(arguments: argparse.Namespace) -> Output:
    require_monitor_system()
    from hil.endurance.soak import soak

    result = soak(
        arguments.bundle,
        arguments.flights,
        arguments.hours,
        arguments.real_time,
        arguments.frames,
        progress,
    )
    heap = result.long_run_heap_mib
    rows = [
        ("components", result.components),
        ("bare numpy and onnxruntime, MiB", result.bare_mib),
        ("monitor in real time, MiB", result.real_time_mib),
        ("  ratio", result.memory_ratio),
        ("share of a core, %", 100 * result.processor_share),
        ("frame latency, median, ms", result.latency_median_ms),
        ("  99.9th percentile, ms", result.latency_999_ms),
        ("hours flown", result.hours),
        ("  most resident, MiB", max(result.long_run_mib)),
        ("  heap after a twentieth of them, MiB", heap[0]),
        ("  after half", heap[len(heap) // 2 - 1]),
        ("  at the end", heap[-1]),
    ]
    return Output(result, table(["quantity", "value"], rows))
