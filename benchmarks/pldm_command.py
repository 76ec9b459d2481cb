"""The whole `rotorlife pldm` command on downloads, beside that of another checkout.

    python benchmarks/pldm_command.py CHECKOUT [--hours 5 50 100]

CHECKOUT is an earlier release with its kernels built. It trains the bundle and writes the
downloads, and both read those. Sampling is the processor time inside `sample_block`.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from onboard.shell.console import table

WRITE = """
import itertools, sys, tempfile
from pathlib import Path
from benchmarks import subject
from groundstation.models.trained import load_model
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger

model, hours = load_model(subject.bundle()), 0.0
flights = [model.aircraft.read_flight(p, False).parameters for p in subject.flights("service")]
with tempfile.TemporaryDirectory() as state:
    with open_ledger(Path(state), model.bundle) as ledger:
        for samples in itertools.cycle(flights):
            if hours >= float(sys.argv[1]):
                break
            ledger.add(samples.tobytes())
            ledger.end_flight()
            ledger.commit()
            hours += len(samples) / model.aircraft.signals.rate_hz / 3600
    write_download(state, sys.argv[2])
"""
TIME = """
import json, sys, time
from groundstation.cli import main
from groundstation.pldm import job

spent, sample_block = [], job.sample_block

def timed(*arguments):
    started = time.thread_time()
    result = sample_block(*arguments)
    spent.append(time.thread_time() - started)
    return result

job.sample_block = timed
main(["pldm", *sys.argv[1:], "--no-cache", "--json"])
print("\\n" + json.dumps([time.process_time(), sum(spent)]))
"""


def run(checkout: Path, program: str, *arguments: object) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(
        command, cwd=checkout, env=environment, check=True, capture_output=True, text=True
    ).stdout


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--hours", type=float, nargs="+", default=[5, 50, 100])
    given, rows = parser.parse_args(), []
    theirs, ours = given.checkout.resolve(), Path(__file__).parents[1].resolve()
    bundle = theirs / "build/bench/model.bundle"
    for hours in given.hours:
        if not (download := bundle.with_name(f"{hours:g}.download")).exists():
            run(theirs, WRITE, hours, download)
        seconds, damages = [], []
        for checkout in theirs, ours:
            document, _, times = run(checkout, TIME, bundle, download).rstrip().rpartition("\n")
            seconds.append(json.loads(times))
            damages.append([part["damage"] for part in json.loads(document)["components"].values()])
        (whole, sampling), (our_whole, our_sampling) = seconds
        ratios = " ".join(f"{new / old:.3f}" for old, new in zip(*damages, strict=True))
        rows.append(
            (hours, our_whole, whole / our_whole, our_sampling, sampling / our_sampling, ratios)
        )
    header = [
        "hours",
        "processor s",
        "times as fast",
        "sampling s",
        "times as fast",
        "damage ratios",
    ]
    print(table(header, rows))
