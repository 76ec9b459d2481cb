"""The figures of docs/validation.md for the whole chain, on flights that training has not seen.

python benchmarks/accuracy.py kite          # needs ROTORLIFE_DATA
python benchmarks/accuracy.py helicopter
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from groundstation.models import evaluate
from groundstation.pldm import pldm
from groundstation.training import train
from hil import replay
from hil.helicopter import simulate
from onboard.shell.console import table

HEADER = [
    *("seed", "flights", "component", "measured", "R² max", "R² min"),
    *("DLDM/measured", "onboard/measured", "PLDM/measured", "replay/onboard − 1"),
]


def measure(bundle: Path, name: str, flights: list[Path], seed: int) -> list[list[object]]:
    evaluated = evaluate(bundle, flights).components
    replayed = replay(bundle, flights, bundle.with_name(f"state-{name}-{seed}")).components
    reprocessed = pldm(bundle, flights, seed=seed).components
    return [
        [
            *(seed, name, component, f"{part.damage_measured:.5e}", part.r2_max, part.r2_min),
            part.damage_dldm / part.damage_measured,
            part.damage_onboard / part.damage_measured,
            reprocessed[component].damage / part.damage_measured,
            replayed[component].damage / part.damage_onboard - 1,
        ]
        for component, part in evaluated.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["kite", "helicopter"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="copy the first seed's bundle here")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.case == "kite":
            records = sorted(Path(os.environ["ROTORLIFE_DATA"], "kite").glob("*.csv"))
            survey, tests = records[:48], {"49-60": records[48:]}
        else:
            survey = simulate(folder / "survey", "survey", 16, seed=100)
            tests = {m: simulate(folder / m, m, 6, seed=101) for m in ("gentle", "harsh")}
        for seed in range(arguments.seeds):
            train(survey[0].with_name("aircraft.toml"), survey, folder / "bundle", seed=seed)
            if arguments.keep and not seed:
                shutil.copy(folder / "bundle", arguments.keep)
            for label, flights in tests.items():
                rows += measure(folder / "bundle", label, flights, seed)
    print(table(HEADER, rows))


if __name__ == "__main__":
    main()
