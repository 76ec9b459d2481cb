"""The reliability test over a simulated fleet, and on the kite: the tables of docs/validation.md.

python benchmarks/reliability.py fleet
python benchmarks/reliability.py kite       # needs ROTORLIFE_DATA
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from groundstation.pldm import substantiate
from groundstation.pldm.substantiation import SCATTER_FACTORS, ScatterCase
from groundstation.training import train
from hil.helicopter import Airframe, simulate
from onboard.shell.console import table


def summary(cases: list[ScatterCase]) -> list[object]:
    row: list[object] = []
    for method in ("dldm", "onboard", "pldm"):
        confidence = np.array([getattr(case, method).confidence for case in cases])
        price = np.nanmedian([getattr(case, method).price for case in cases])
        row += [f"{confidence.mean():.1%}", f"{confidence.min():.1%}", f"{price:.2f}"]
    return row


def report(cases: list[tuple[str, str, ScatterCase]]) -> None:
    """Each case comes with its mission and its component."""
    header = [
        f"{m} {what}" for m in ("DLDM", "onboard", "PLDM") for what in ("mean", "lowest", "price")
    ]
    rows = [
        [x, *summary([c for *_, c in cases if c.scatter == x])]
        for x in dict.fromkeys(c.scatter for *_, c in cases)
    ]
    print(table(["scatter", *header], rows))
    full = [(mission, name, case) for mission, name, case in cases if case.scatter == 1]
    above = sum(case.onboard.damage >= case.pldm.damage for *_, case in full)
    print(
        f"\nAt full scatter the onboard figure is at or above PLDM's in {above} of {len(full)}.\n"
    )
    rows = []
    for group in sorted({(mission, name) for mission, name, _ in full}):
        own = [case for mission, name, case in full if (mission, name) == group]
        prices = [case.onboard.price for case in own]
        pldm = sum(case.pldm.damage for case in own)
        gains = sum(c.onboard.damage for c in own) / pldm, sum(c.damage_design for c in own) / pldm
        rows.append([*group, min(prices), max(prices), *gains])
    header = ["usage", "component", "onboard/true from", "to", "life over onboard", "over design"]
    print(table(header, rows, words=2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["fleet", "kite"])
    parser.add_argument("--aircraft", type=int, default=10)
    # Aircraft 101 to 120 were looked at while the models were designed, so they are no fair test.
    parser.add_argument("--first", type=int, default=121, help="the first aircraft's seed")
    parser.add_argument("--bundle", type=Path, help="use this one instead of training")
    parser.add_argument("--scatter", type=float, nargs="+", default=SCATTER_FACTORS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, bundle = Path(name), arguments.bundle or Path(name, "bundle")
        if arguments.case == "kite":
            records = sorted(Path(os.environ["ROTORLIFE_DATA"], "kite").glob("*.csv"))
            survey, fleet = records[:48], [("49-60", records[48:])]
        else:
            survey = [] if arguments.bundle else simulate(folder / "survey", "survey", 16)
            fleet = []
            for seed in range(arguments.first, arguments.first + arguments.aircraft):
                mission = ("gentle", "harsh")[seed % 2]
                flights = simulate(folder / str(seed), mission, 4, seed, Airframe.drawn(seed))
                fleet.append((mission, flights))
        if not arguments.bundle:
            train(survey[0].with_name("aircraft.toml"), survey, bundle)
        results = Parallel(n_jobs=-1)(
            delayed(substantiate)(bundle, flights, scatter=arguments.scatter)
            for _, flights in fleet
        )
    report(
        [
            (mission, component, case)
            for (mission, _), result in zip(fleet, results, strict=True)
            for component, cases in result.components.items()
            for case in cases
        ]
    )


if __name__ == "__main__":
    main()
