"""How well the regimes of labelled flights are recognised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.configuration import read_aircraft
from groundstation.recordings import Flight
from groundstation.regimes.catalogue import Catalogue, read_catalogue
from groundstation.regimes.features import frame_seconds
from groundstation.regimes.recognisers import NO_DATA, UNRECOGNISED, Regimes
from onboard.shell.errors import InputError
from onboard.shell.text import fold
from onboard.signals import Signals

UNRECOGNISED_NAME = "(unrecognised)"


@dataclass(frozen=True)
class Recognition:
    """Shares of the labelled timeframes."""

    frames: int
    accuracy: float
    unrecognised: float
    #: By component: right, unrecognised, or put in a regime that is at least as harsh for it.
    right_or_harsher: dict[str, float]
    #: The frames of each true regime, by what they were taken for.
    confusion: dict[str, dict[str, int]]


def labelled_frames(flight: Flight, labels: Sequence[Sequence[str]], signals: Signals) -> Regimes:
    """The regime at the middle of each frame; `NO_DATA` where the profile has none for it."""
    known = {fold(label): at for at, own in reversed(list(enumerate(labels))) for label in own}
    regimes = [NO_DATA, *(known.get(fold(label), NO_DATA) for _, label in flight.labels)]
    seconds = frame_seconds(len(flight.parameters), signals)
    starts = [start for start, _ in flight.labels]
    return np.take(regimes, np.searchsorted(starts, seconds.cumsum() - seconds / 2, "right"))


def recognition(catalogue: Catalogue, truth: Regimes, found: Regimes) -> Recognition:
    judged = (truth >= 0) & (found != NO_DATA)
    if not judged.any():
        raise InputError("no timeframe has both all parameters and the label of a regime")
    truth, found, names = truth[judged], found[judged], catalogue.names
    counts = np.zeros((len(names), len(names) + 2), int)
    np.add.at(counts, (truth, found), 1)
    rates = {name: np.r_[own.rates, np.inf, 0] for name, own in catalogue.components.items()}
    return Recognition(
        len(truth),
        float(np.mean(found == truth)),
        float(np.mean(found == UNRECOGNISED)),
        {name: float(np.mean(own[found] >= own[truth])) for name, own in rates.items()},
        {
            name: dict(zip([*names, UNRECOGNISED_NAME], row[:-1].tolist(), strict=True))
            for name, row in zip(names, counts, strict=True)
        },
    )


def judge_regimes(
    regimes: str | PathLike[str],
    aircraft: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
) -> Recognition:
    """On labelled recordings that training has not seen, read by the configuration `aircraft`."""
    catalogue, settings = read_catalogue(regimes), read_aircraft(aircraft, design_rates=False)
    catalogue.require_fit(Path(regimes), settings.signals)
    seen, pairs = {flight["sha256"] for flight in catalogue.provenance["flights"]}, []
    for path in flights:
        flight = settings.read_flight(path, False, catalogue.label_column)
        if flight.sha256 in seen:
            raise InputError(f"{path}: is a flight of the survey; judge on others")
        truth = labelled_frames(flight, catalogue.labels, catalogue.signals)
        pairs.append((truth, catalogue.recognise(flight.parameters)[0]))
    return recognition(catalogue, *np.hstack(pairs))
