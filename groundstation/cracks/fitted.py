"""The growth law of a specimen not yet tested, as fitted to others, and its file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from kernels.arrays import Floats
from onboard.ledger.records import MALFORMED
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError

KIND = "growth law"
#: Bands of ΔK, even in the logarithm, in each of which a specimen has its own Paris constant.
BANDS = 20
_POINTS, _RATIOS = 12 * BANDS, 17


@dataclass(frozen=True)
class RatioLaw:
    """At one stress ratio: ln(rate) = offset of the band + `slope` · ln ΔK."""

    ratio: float
    #: The first and the last ΔK of the bands.
    ranges: tuple[float, float]
    slope: float
    #: Of the bands' offsets, and of the specimen's own slope less `slope`, with which the curve
    #: goes on beyond the bands.
    mean: Floats
    covariance: Floats

    def design(self, logs: Floats) -> Floats:
        """What each of those adds to ln(rate) at each ln ΔK."""
        low, high = np.log(self.ranges)
        band = ((logs - low) / (high - low) * BANDS).clip(0, BANDS - 1).astype(np.intp)
        return np.column_stack([np.eye(BANDS)[band], logs - logs.clip(low, high)])


@dataclass(frozen=True)
class FittedLaw:
    #: By rising ratio.
    laws: tuple[RatioLaw, ...]

    dimension = BANDS + 1

    @property
    def ratios(self) -> tuple[float, float]:
        return self.laws[0].ratio, self.laws[-1].ratio

    def known_ranges(self, ratio: float) -> tuple[float, float]:
        """The ΔK that were measured at every fitted ratio that has a say in this one."""
        known = [law.ratio for law in self.laws]
        shares = [np.interp(ratio, known, row) for row in np.eye(len(known))]
        used = [law.ranges for law, share in zip(self.laws, shares, strict=True) if share > 0.1]
        return max(low for low, _ in used), min(high for _, high in used)

    @property
    def ranges(self) -> tuple[float, float]:
        return float(np.exp(self._logs[0])), float(np.exp(self._logs[-1]))

    def draw(self, normals: Floats) -> Floats:
        """Life × ratio × ΔK. A part that is fast at one ratio is so at all."""
        mean, loadings = self._curves
        return mean + np.tensordot(normals, loadings, 1)

    @cached_property
    def _logs(self) -> Floats:
        ends = np.log([law.ranges for law in self.laws])
        low, high = ends.min(), ends.max()
        return low + (high - low) * (np.arange(-2, _POINTS + 2) + 0.5) / _POINTS

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        designs = [(law, law.design(self._logs)) for law in self.laws]
        means = np.array([design @ law.mean + law.slope * self._logs for law, design in designs])
        loadings = np.array(
            [design @ np.linalg.cholesky(law.covariance) for law, design in designs]
        )
        grid = np.linspace(*self.ratios, _RATIOS if len(self.laws) > 1 else 1)
        known = [law.ratio for law in self.laws]
        shares = np.array([np.interp(grid, known, row) for row in np.eye(len(known))]).T
        return shares @ means, np.einsum("rl,lxn->nrx", shares, loadings)


def write_fitted_law(path: Path, law: FittedLaw, provenance: object) -> None:
    write_sealed(path, KIND, plain(law) | {"provenance": plain(provenance)})


def read_fitted_law(path: Path) -> FittedLaw:
    data, size = read_sealed(path, KIND).data, FittedLaw.dimension
    try:
        return FittedLaw(
            tuple(
                RatioLaw(
                    *(law["ratio"], tuple(law["ranges"]), law["slope"]),
                    *(np.reshape(law["mean"], size), np.reshape(law["covariance"], (size, size))),
                )
                for law in data["laws"]
            )
        )
    except MALFORMED as error:
        raise InputError(f"{path}: a corrupt {KIND}: {error}") from None
