"""All that the generators need of a load history, in a form to which new flights simply add."""

import math
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.fleet.forecast import UsageRate
from groundstation.models.error_model import LIMIT_MARGIN
from groundstation.recordings.units import SAME, conversion
from groundstation.spectra.arma import (
    LAGS,
    TOO_SHORT,
    ArmaFamily,
    LagProducts,
    UpdatingPeriod,
    fit_family,
)
from groundstation.spectra.density import Density, fit_density, with_envelope
from groundstation.spectra.generators import markov_walk, reconstruct
from groundstation.spectra.history import (
    DamageRule,
    LoadHistory,
    as_samples,
    close_cycles,
    count_cycles,
    turning_points,
)
from groundstation.spectra.levels import LevelCounts, exponent_for
from groundstation.spectra.sequence_files import MOST_LOADS
from kernels.arrays import Floats
from onboard.ledger.records import MALFORMED
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError, suggestion
from onboard.version import VERSION

METHODS = ("rainflow", "markov", "arma", "kde")
KIND = "spectrum model"
#: At most, and over half as many. A chain on finer levels would only replay its history.
RAINFLOW_LEVELS, DENSITY_LEVELS, MARKOV_LEVELS = 512, 256, 128
#: Jeffreys's "decisive", as a log10 Bayes factor.
DECISIVE = -2.0


@dataclass(frozen=True)
class Seen:
    """One record that the model holds."""

    name: str
    sha256: str
    samples: int
    hours: float | None
    #: By the default `DamageRule`.
    pseudo_damage: float


@dataclass(frozen=True)
class Agreement:
    """Of new records with a model."""

    #: Their pseudo-damage rate over the model's.
    damage_ratio: float | None
    #: For one ARMA process behind both, against two (Ling et al., eq. 25); None if too short.
    log10_bayes_factor: float | None
    updating_periods: list[UpdatingPeriod]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SpectrumModel:
    """What a load history's cycles are like, from which more of it can be generated.

    It is made by `fit` or `load`. Updating it in steps gives the model of fitting at once.

    Examples:
        >>> from groundstation.spectra import read_history
        >>> history = read_history(["test/flight-6.csv"], "link_force", rate_hz=50)
        >>> len(SpectrumModel.fit(history).generate("rainflow", 20_000))
        20000
    """

    records: tuple[Seen, ...]
    closed: LevelCounts
    residue: Floats
    transitions: LevelCounts
    #: The last two turning points. The last may yet move on, so its transition is not counted.
    open_end: Floats
    lags: LagProducts
    #: Of the loads; empty if nothing stated it.
    unit: str = ""

    def __repr__(self) -> str:
        return f"<SpectrumModel: {len(self.records)} records, {self.samples} loads>"

    @classmethod
    def fit(cls, history: LoadHistory) -> "SpectrumModel":
        """The model of a history, in its unit."""
        nothing, lags = np.empty(0), LagProducts.starting_at(float(history.records[0].values[0]))
        empty = LevelCounts.of(np.empty((0, 3)), exponent_for(0, 0, 1))
        model = cls((), empty, nothing, empty, nothing, lags).updated(history)
        if len(model.residue) < 2:
            raise InputError(f"{history.records[0].name}: the load does not vary")
        return model

    def require_unit(self, unit: str, place: object) -> None:
        """Its levels are fixed, so a model cannot be converted."""
        if unit and self.unit and conversion(self.unit, unit) != SAME:
            raise InputError(f"{place}: the model is in {self.unit!r}, and not in {unit!r}")

    def updated(self, history: LoadHistory) -> "SpectrumModel":
        """A new model that has also seen `history`, which follows the earlier records."""
        self.require_unit(history.unit, history.records[0].name)
        values, damages = history.values, DamageRule().by_record(history, self.residue)
        cycles, residue = close_cycles(self.residue, values)
        points = turning_points(np.r_[self.open_end, values])
        moves = np.column_stack([points[:-2], points[1:-1], np.ones(len(points[2:]))])
        fine, coarse = (
            exponent_for(residue.min(), residue.max(), n) for n in (RAINFLOW_LEVELS, MARKOV_LEVELS)
        )
        seen = (
            Seen(record.name, record.sha256, len(record.values), record.hours, damage)
            for record, damage in zip(history.records, damages, strict=True)
        )
        return SpectrumModel(
            (*self.records, *seen),
            self.closed + LevelCounts.of(cycles, fine),
            residue,
            self.transitions + LevelCounts.of(moves, coarse),
            points[-2:],
            self.lags.extended(values),
            self.unit or history.unit,
        )

    def agreement(self, history: LoadHistory) -> Agreement:
        """Whether new records still fit. It changes nothing."""
        after, warnings, factor, periods = self.updated(history), [], None, []
        hours = after.hours is not None
        flown = [((r.hours if hours else r.samples) or 0, r.pseudo_damage) for r in after.records]
        old, new = flown[: len(self.records)], flown[len(self.records) :]
        rates = [sum(d for _, d in part) / sum(t for t, _ in part) for part in (old, new)]
        if (usage := UsageRate.of(old)) and (drift := usage.drift(new)):
            warnings.append(
                f"the new records no longer fit the model: they do {drift:.2g} times its damage"
            )
        own = after.lags.since(self.lags)
        if own.enough and self.lags.enough and np.ptp(history.values):
            apart = self.arma.log_evidence + fit_family(own).log_evidence
            factor = (after.arma.log_evidence - apart) / math.log(10)
            periods = self.arma.updating_periods(history.values)
            if factor < DECISIVE:
                warnings.append(
                    f"the new records no longer fit the ARMA model: log10 Bayes factor {factor:.0f}"
                )
        return Agreement(
            rates[1] / rates[0] if rates[0] else None, factor, periods, tuple(warnings)
        )

    def generate(
        self,
        method: str,
        samples: int | None = None,
        *,
        seed: int = 0,
        limits: tuple[float, float] | None = None,
        adaptive: bool = True,
        bandwidth: float | None = None,
    ) -> Floats:
        """A new load history, in the model's unit.

        Args:
            method: "rainflow", "markov", "arma" or "kde". All but "arma" give turning points,
                which are joined by half cosines.
            samples: Its length; by default that of the model's history.
            seed: Of the random draws. The same seed gives the same result.
            limits: For "kde": the lowest and the highest load that can occur.
            adaptive: For "kde": widen the kernels where cycles are rare.
            bandwidth: For "kde": the kernels' width, in place of the estimated one.
        """
        if method not in METHODS:
            raise InputError(f"no method {method!r}{suggestion(method, METHODS)}")
        samples, rng = self.samples if samples is None else samples, np.random.default_rng(seed)
        if not 2 <= samples <= MOST_LOADS:
            raise InputError(
                f"a generated history has 2 to {MOST_LOADS:,} samples, not {samples:,}"
            )
        if method == "arma":
            if not self.lags.enough:
                raise InputError(f"{self.records[0].name}: {TOO_SHORT}")
            return self.arma.generate(samples, rng)
        times = samples / self.samples
        count = max(round(times * (2 * self.closed.counts.sum() + len(self.residue))), 2)
        if method == "markov":
            last = LevelCounts.of(np.array([[*self.open_end, 1]]), self.transitions.exponent)
            points = markov_walk(self.transitions + last, count, rng)
        elif method == "rainflow":
            passes = [reconstruct(self.closed, self.residue, rng) for _ in range(math.ceil(times))]
            points = np.concatenate(passes)[:count]
        else:
            drawn = self.density(limits, adaptive, bandwidth).draw(max(times, 2 / count), rng)
            if not len(drawn.counts):
                raise InputError(f"{samples} samples are too few to hold a cycle")
            points = reconstruct(*with_envelope(drawn), rng)
        return as_samples(points[:samples], samples)

    def density(
        self, limits: tuple[float, float] | None, adaptive: bool, bandwidth: float | None
    ) -> Density:
        """Of the repeating history. The default limits lie a tenth of the seen range beyond it."""
        low, high = float(self.residue.min()), float(self.residue.max())
        room = LIMIT_MARGIN * (high - low)
        if limits and not limits[0] <= low < high <= limits[1]:
            raise InputError(f"the limits must hold the measured loads, {low:g} to {high:g}")
        matrix = self.repeating.coarsened(exponent_for(low, high, DENSITY_LEVELS))
        return fit_density(matrix, limits or (low - room, high + room), adaptive, bandwidth)

    @property
    def repeating(self) -> LevelCounts:
        cycles = count_cycles(self.residue, "repeating")
        return self.closed + LevelCounts.of(cycles, self.closed.exponent)

    @cached_property
    def arma(self) -> ArmaFamily:
        return fit_family(self.lags)

    @property
    def samples(self) -> int:
        return sum(record.samples for record in self.records)

    @property
    def hours(self) -> float | None:
        known = [record.hours for record in self.records if record.hours is not None]
        return sum(known) if len(known) == len(self.records) else None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as a file, with a format version and a checksum."""
        write_sealed(Path(path), KIND, plain(self) | {"software": VERSION})

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "SpectrumModel":
        """Read a file that `save` wrote."""
        data = read_sealed(Path(path), KIND).data
        try:
            closed, transitions = (
                LevelCounts(
                    int(data[key]["exponent"]),
                    np.array(data[key]["cells"], np.int64).reshape(-1, 3),
                    np.array(data[key]["counts"], float),
                )
                for key in ("closed", "transitions")
            )
            products, tail = (np.array(data["lags"][key], float) for key in ("products", "tail"))
            lags = LagProducts(data["lags"]["offset"], products.reshape(LAGS + 2, LAGS + 2), tail)
            residue, open_end = (np.array(data[key], float) for key in ("residue", "open_end"))
            records = tuple(Seen(**record) for record in data["records"])
        except MALFORMED as error:
            raise InputError(f"{path}: a corrupt {KIND}: {error}") from None
        return cls(records, closed, residue, transitions, open_end, lags, str(data.get("unit", "")))


def is_model_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return KIND.encode() in file.read(128).replace(b"\0", b"")
