"""The regime file: how to recognise each regime, and what the survey measured in it."""

import dataclasses
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.regimes.features import frame_seconds
from groundstation.regimes.recognisers import UNRECOGNISED, Classifier, Regimes, Rules
from groundstation.regimes.sharing import in_passing, shared_damage
from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.baseline import curve_id
from onboard.ledger.records import MALFORMED
from onboard.manifest import Component
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.signals import Signals

KIND = "regime file"
#: A stretch of fewer frames is a flicker of the recogniser, and makes no cycle of its own.
SHORTEST = 2


@dataclass(frozen=True)
class RegimeLoads:
    """Of one component, by regime."""

    #: The `curve_id` of its working curve.
    curve: str
    #: The damage an hour of the cycles inside a manoeuvre; and that without its largest, which the
    #: sequence of manoeuvres holds.
    rates: tuple[float, ...]
    lesser_rates: tuple[float, ...]
    #: A manoeuvre's mean extremes.
    maxima: tuple[float, ...]
    minima: tuple[float, ...]
    #: The design profile's damage an hour; the last is that of its rotor stops.
    design: tuple[float, ...]
    #: The lowest and highest of the survey flights' measured over regime-based damage.
    scatter: tuple[float, float] = (1.0, 1.0)

    def damage(
        self, law: DamageLaw, rest: float | None, regimes: Regimes, seconds: Floats
    ) -> float:
        """Of one flight, by its regimes alone (Dekker 2018, section 4.1.1). Gaps are left out."""
        rates = np.array([*self.lesser_rates, max(self.rates), 0.0])
        firsts = np.flatnonzero(np.diff(regimes, prepend=UNRECOGNISED - 1))
        flown = regimes[firsts][np.diff(firsts, append=len(regimes)) >= SHORTEST]
        flown = flown[flown >= 0]
        flown = flown[np.diff(flown, prepend=-1) != 0]
        between = 0.0
        if len(flown):
            points = in_passing(np.take(self.maxima, flown), np.take(self.minima, flown))
            by_row, stop = shared_damage(law, points, rest, 0.0)
            between = by_row.sum() + stop
        return float(rates[regimes] @ seconds / 3600 + between)


@dataclass(frozen=True)
class Catalogue:
    signals: Signals
    names: tuple[str, ...]
    #: What the survey calls each regime, and in which column.
    labels: tuple[tuple[str, ...], ...]
    label_column: str
    #: Of the design profile's time.
    shares: tuple[float, ...]
    recogniser: Classifier | Rules
    components: dict[str, RegimeLoads]
    provenance: dict[str, Any]
    #: The regime that the rotor's stops belong to, if the profile has one for them.
    stop_regime: int | None = None

    def recognise(self, samples: Floats) -> tuple[Regimes, Floats]:
        """Each frame's regime, and its seconds."""
        regimes = self.recogniser.recognise(samples, self.signals)
        return regimes, frame_seconds(len(samples), self.signals)

    def loads_for(self, component: Component) -> RegimeLoads | None:
        """None if the file is not for its working curve."""
        loads = self.components.get(component.name)
        return loads if loads and loads.curve == curve_id(component) else None

    def require_fit(self, path: Path, theirs: Signals) -> None:
        if (theirs.parameters, theirs.rate_hz, theirs.frame_length) != (
            self.signals.parameters,
            self.signals.rate_hz,
            self.signals.frame_length,
        ):
            raise InputError(f"{path}: was made for other signals than these")


def write_catalogue(path: Path, catalogue: Catalogue) -> None:
    rest = dataclasses.replace(catalogue, recogniser=Rules(()))
    write_sealed(path, KIND, plain(rest) | {"recogniser": catalogue.recogniser.document()})


def read_catalogue(path: str | PathLike[str]) -> Catalogue:
    return catalogue_of(dict(read_sealed(Path(path), KIND).data), str(path))


def catalogue_of(document: dict[str, Any], source: str) -> Catalogue:
    def frozen(entry: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(v) if isinstance(v, list) else v for key, v in entry.items()}

    try:
        signals, recogniser = Signals(**frozen(document["signals"])), document["recogniser"]
        return Catalogue(
            signals,
            tuple(document["names"]),
            tuple(map(tuple, document["labels"])),
            document["label_column"],
            tuple(document["shares"]),
            Rules.from_document(recogniser)
            if "rules" in recogniser
            else Classifier.from_document(recogniser, signals),
            {name: RegimeLoads(**frozen(entry)) for name, entry in document["components"].items()},
            document["provenance"],
            document["stop_regime"],
        )
    except MALFORMED as error:
        raise InputError(f"{source}: corrupt {KIND}: {error!r}") from None
