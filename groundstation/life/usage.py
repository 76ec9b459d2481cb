"""The time that service flying spends in each regime."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.aircraft.flights import Source, read_usage
from groundstation.aircraft.provenance import is_fleet_file
from groundstation.fleet.opening import open_database
from groundstation.fleet.samples import load_samples
from groundstation.life.profile import Profile
from groundstation.regimes.features import frame_seconds
from groundstation.regimes.judging import UNRECOGNISED_NAME
from groundstation.regimes.recognisers import Classifier, Rules
from kernels.arrays import Floats
from onboard.shell.errors import InputError

NO_RULE, NO_DATA = "(no rule)", "(no data)"


@dataclass(frozen=True)
class Usage:
    hours: float
    #: By regime, and for the time that is not recognised or that lacks a parameter.
    shares: dict[str, float]
    #: "classifier" or "rules".
    method: str = "rules"


def actual_usage(
    profile: Profile, paths: list[Path], classifier: Classifier | Rules | None = None
) -> dict[str, Usage]:
    """One for each aircraft of a fleet file, and one for all recordings and downloads."""
    if not (classifier or profile.has_rules):
        raise InputError(f"{profile.path}: no regime has a rule `when` to recognise it by")
    usages, signals, recogniser = {}, profile.aircraft.signals, classifier or profile.rules
    for path in filter(is_fleet_file, paths):
        with open_database(path) as database:
            theirs = database.model().aircraft.signals
            if (theirs.parameters, theirs.rate_hz) != (signals.parameters, signals.rate_hz):
                raise InputError(f"{path}: has other signals than the aircraft of {profile.path}")
            for identity, name in database.rows("SELECT id, name FROM aircraft ORDER BY name"):
                rows = database.rows("SELECT * FROM flights WHERE aircraft = ?", identity)
                if rows:
                    flights = (load_samples(database, row) for row in rows)
                    usages[name] = _usage(profile, recogniser, flights)
    if files := [path for path in paths if not is_fleet_file(path)]:
        usages["flown"] = _usage(profile, recogniser, _samples(profile, read_usage(signals, files)))
    return usages


def _samples(profile: Profile, sources: Iterable[Source]) -> Iterator[Floats]:
    return (source.samples(profile.aircraft) for source in sources)


def _usage(profile: Profile, recogniser: Classifier | Rules, flights: Iterable[Floats]) -> Usage:
    signals, names = profile.aircraft.signals, [regime.name for regime in profile.regimes]
    by_rules = isinstance(recogniser, Rules)
    names += [NO_RULE if by_rules else UNRECOGNISED_NAME, NO_DATA]
    seconds = np.zeros(len(names))
    for samples in flights:
        found = recogniser.recognise(samples, signals)
        np.add.at(seconds, found, frame_seconds(len(samples), signals))
    shares = dict(zip(names, (seconds / (seconds.sum() or 1)).tolist(), strict=True))
    shares.setdefault(NO_RULE, 0.0)
    return Usage(seconds.sum() / 3600, shares, "rules" if by_rules else "classifier")
