"""Manoeuvres recognised on simulated aircraft that training has not seen, and the damage by each.

    python -m benchmarks.recognition [--aircraft 6] [--first 211]

The true shares are those of the full-rate loads and the simulator's own labels, counted by the
`rainflow` package and shared by the same rule.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import rainflow
from scipy import stats

from benchmarks import subject
from groundstation.cli.regimes import recognition_words
from groundstation.fleet import Fleet
from groundstation.life import train_regimes
from groundstation.models.trained import load_model
from groundstation.recordings import Flight
from groundstation.regimes.catalogue import Catalogue, read_catalogue
from groundstation.regimes.judging import judge_regimes
from hil.helicopter import Airframe, simulate
from onboard.manifest import Component
from onboard.shell.console import table


def true_shares(flights: list[Flight], component: Component, catalogue: Catalogue) -> Counter[str]:
    pairs = zip(catalogue.names, catalogue.labels, strict=True)
    regimes, found = {label: name for name, own in pairs for label in own}, Counter[str]()
    for flight in flights:
        load, (starts, labels) = flight.loads[component.load], zip(*flight.labels, strict=True)
        rest = [component.rest_load or 0.0]
        values, times = np.r_[rest, load.values, rest], np.pad(load.time_s, 1, mode="edge")
        cycles = np.array(list(rainflow.extract_cycles(values.tolist())))
        ends = cycles[:, 3:].astype(np.intp)
        away = np.abs(values[ends] - np.median(values))
        damages = cycles[:, 2] * component.law.damage(cycles[:, 0], cycles[:, 1])
        owners = (np.searchsorted(starts, times[ends], "right") - 1).clip(0)
        weights = damages[:, None] * away / away.sum(axis=1, keepdims=True).clip(1e-300)
        for label, damage in zip(
            labels, np.bincount(owners.ravel(), weights.ravel()), strict=False
        ):
            found[regimes[label]] += damage
    return found


def main(folder: Path, seeds: range, flights: int) -> None:
    survey, model = subject.flights("survey"), load_model(subject.bundle())
    regimes = train_regimes(survey[0].with_name("profile.toml"), survey, folder / "regimes").file
    catalogue, fleet = read_catalogue(regimes), Fleet.create(folder / "fleet.db", subject.BUNDLE)
    fleet.set_regimes(regimes)
    flown, rows = [], []
    for seed in seeds:
        mission, name = ("gentle", "harsh")[seed % 2], str(seed)
        paths = simulate(folder / name, mission, flights, seed, Airframe.drawn(seed))
        flown += paths
        fleet.add_aircraft(name)
        for component in model.bundle.manifest.components:
            fleet.add_part(f"{component.name}-{seed}", component.name)
            fleet.install(f"{component.name}-{seed}", name)
        fleet.ingest(paths, name)
        measured = [model.aircraft.read_flight(p, True, catalogue.label_column) for p in paths]
        for component in model.bundle.manifest.components:
            truth = true_shares(measured, component, catalogue)
            ours = {s.name: s.damage for s in fleet.usage(f"{component.name}-{seed}").shares}
            pair = np.array([[own[n] for n in catalogue.names] for own in (truth, ours)])
            first = [catalogue.names[at] for at in pair.argmax(axis=1)]
            moved = np.abs(np.subtract(*pair / pair.sum(axis=1, keepdims=True))).sum() / 2
            rows.append((name, component.name, *first, stats.spearmanr(*pair)[0], moved))
    print(recognition_words(judge_regimes(regimes, survey[0].with_name("aircraft.toml"), flown)))
    header = ["aircraft", "component", "costliest", "found", "rank correlation", "share misplaced"]
    print(f"\n{table(header, rows, words=4)}")
    print("medians:", np.median([row[-2:] for row in rows], axis=0).round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aircraft", type=int, default=6)
    parser.add_argument("--first", type=int, default=211, help="the first aircraft's seed")
    parser.add_argument("--flights", type=int, default=4, help="of each")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), range(given.first, given.first + given.aircraft), given.flights)
