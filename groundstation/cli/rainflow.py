"""`rotorlife rainflow`: the cycles of one column."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, number_between, progress, table
from onboard.shell.errors import InputError
from onboard.shell.text import legible


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "rainflow",
        run,
        "count the cycles of one column as ASTM E1049 does, with the residue as half cycles",
        "rotorlife rainflow flight.csv --column mast_moment_nm --gate 100",
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--column", required=True, metavar="NAME", help="the load to count")
    parser.add_argument(
        "--aircraft", type=Path, metavar="FILE", help="for the column's aliases, scale and unit"
    )
    parser.add_argument("--unit", default="", help="to convert to (default: the file's)")
    parser.add_argument(
        "--gate", type=float, default=0.0, metavar="RANGE", help="leave out smaller cycles"
    )
    parser.add_argument(
        "--bin-width",
        type=number_between(0),
        metavar="WIDTH",
        help="sum the cycles in bins; ranges are rounded up, means to the nearest",
    )


def run(arguments: argparse.Namespace) -> Output:
    import numpy as np

    from groundstation.recordings.column import read_channel
    from kernels import CycleList, CycleMatrix, RainflowCounter

    reading = None
    if arguments.aircraft:
        from groundstation.aircraft.configuration import read_aircraft

        reading = read_aircraft(arguments.aircraft, design_rates=False).reading
    column = read_channel(arguments.file, [arguments.column], reading, arguments.unit)
    signal, unit = column.values, legible(column.unit)
    finite = signal[np.isfinite(signal)]
    sink: CycleList | CycleMatrix = CycleList()
    try:
        if arguments.bin_width and len(finite):
            sink = CycleMatrix(finite.min(), finite.max(), arguments.bin_width)
        counter = RainflowCounter(sink, gate=arguments.gate)
    except ValueError as error:
        raise InputError(f"{arguments.file}, column {arguments.column!r}: {error}") from None
    counter.feed(signal)
    counter.finish()
    cycles = sink.cycles
    if counter.skipped:
        progress(
            f"warning: {arguments.file}: {counter.skipped} samples are missing or not finite; "
            "counted across the gap, which may hide a peak"
        )
    document = {
        "cycles": cycles,
        "samples": len(signal),
        "gap_samples": counter.skipped,
        "unit": unit,
    }
    if arguments.json:
        return Output(document, "")
    summary = f"{cycles[:, 2].sum():.10g} cycles in {len(signal)} samples"
    summary += f"; loads in {unit}" if unit else ""
    return Output(document, f"{table(['range', 'mean', 'count'], cycles.tolist())}\n\n{summary}")
