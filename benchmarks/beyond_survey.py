"""Bundles on flying that is later or harder than their survey, and with drifting sensors.

python benchmarks/beyond_survey.py kite         # needs ROTORLIFE_DATA
python benchmarks/beyond_survey.py helicopter

Exits 1 if a figure is below the true damage.
"""

import argparse
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from groundstation.models import evaluate
from groundstation.pldm import pldm
from groundstation.training import train
from hil.helicopter import Airframe, simulate
from hil.rig.drift import Finding, drift_limits
from hil.rig.reference import Reference
from onboard import Monitor
from onboard.shell.console import progress, table

HEADER = ["survey", "tried on", "component", "onboard", "PLDM", "unsupported", "warned", "alarms"]
#: Twice the drifts that put a bundle without a cross-check below the measured damage.
KITE_DRIFTS = {
    "airspeed_apparent_windspeed": -1.47,
    "airspeed_angle_of_attack": -5.0,
    "kite_0_pitch": 28.0,
    "kite_actual_depower": -0.55,
    "ground_tether_reelout_speed": -0.25,
}


def figures(bundle: Path, flights: list[Path], seed: int) -> Iterator[tuple]:
    evaluated, reprocessed = evaluate(bundle, flights), pldm(bundle, flights, seed=seed).components
    for name, part in evaluated.components.items():
        ground = reprocessed[name]
        yield (
            name,
            part.damage_onboard / part.damage_measured,
            ground.damage / part.damage_measured,
            ground.unsupported_share,
            any("survey" in text for text in ground.warnings),
            any("DRIFT" in text for text in ground.warnings),
        )


def drifted(reference: Reference, sensor: str, offset: float) -> list[object]:
    monitor = Monitor(reference.bundle)
    for flight in reference.flights:
        monitor.feed(
            flight.parameters + [offset * (p == sensor) for p in reference.signals.parameters]
        )
        monitor.end_flight()
    ratio = min(monitor.damage[name].total / true for name, true in reference.measured.items())
    return [sensor, ", ".join(monitor.drifted) or "nothing", offset, ratio]


def kite(folder: Path, seed: int, cases: dict) -> None:
    records = sorted(Path(os.environ["ROTORLIFE_DATA"], "kite").glob("*.csv"))
    for size in (12, 18, 30, 48):
        progress(f"seed {seed}: kite 1-{size}")
        train(records[0].with_name("aircraft.toml"), records[:size], folder / "b", seed=seed)
        for start in sorted({*range(size, 49, 12), 48}):
            for name, *row in figures(folder / "b", records[start : start + 12], seed):
                cases.setdefault((f"1-{size}", f"{start + 1}-{start + 12}", name), []).append(row)
    reference = Reference(folder / "b", records[48:])
    rows = [drifted(reference, *drift) for drift in KITE_DRIFTS.items()]
    print(table(["drifted", "named", "by", "onboard/measured"], rows, words=2), "\n", flush=True)


def helicopter(folder: Path, seed: int, cases: dict) -> None:
    def flown(name: str, *settings: object) -> list[Path]:
        return sorted((folder / name).glob("*.csv")) or simulate(folder / name, *settings)

    gentle, harsh = flown("gentle", "gentle", 8, 100), flown("harsh", "harsh", 4, 101)
    settings = gentle[0].with_name("aircraft.toml")
    settings.write_text(re.sub(r"(damage_per_hour) = .*", r"\1 = 1.6e-4", settings.read_text()))
    train(settings, gentle, folder / "b", seed=seed)
    for name, *row in figures(folder / "b", harsh, seed):
        cases.setdefault(("8 gentle", "4 harsh", name), []).append(row)
    survey = flown("survey", "survey", 16, 0)
    train(survey[0].with_name("aircraft.toml"), survey, folder / "b", seed=seed)
    alarms = 0
    for number in range(121, 131):
        flights = flown(
            str(number), ("gentle", "harsh")[number % 2], 4, number, Airframe.drawn(number)
        )
        alarms += any("DRIFT" in text for text in evaluate(folder / "b", flights).warnings)
    limits = drift_limits(Reference(folder / "b", harsh))
    breaks = [limit for limit in limits if limit.finding.startswith("breaks")]
    print(f"seed {seed}: {alarms} false alarms on ten aircraft;", end=" ")
    print(f"{sum(limit.finding == Finding.BREAKS_UNSEEN for limit in breaks)} breaks unseen")
    rows = [(limit.parameter, limit.component, limit.finding, limit.size) for limit in breaks]
    print(table(["parameter", "component", "finding", "size"], rows, words=3), "\n", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["kite", "helicopter"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments, cases = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as name:
        for seed in range(arguments.seeds):
            {"kite": kite, "helicopter": helicopter}[arguments.case](Path(name), seed, cases)
    rows = []
    for case, runs in cases.items():
        *ratios, warned, alarms = zip(*runs, strict=True)
        rows.append(
            [*case, *(f"{min(r):.2f}-{max(r):.2f}" for r in ratios), sum(warned), sum(alarms)]
        )
    print(table(HEADER, rows, words=3))
    runs = [run for case in cases.values() for run in case]
    print(f"Onboard at or above PLDM in {sum(run[0] >= run[1] for run in runs)} of {len(runs)}.")
    return int(any(min(run[:2]) < 1 for run in runs))


if __name__ == "__main__":
    sys.exit(main())
