"""What varies from part to part in a case, as functions of standard normals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from kernels.arrays import Floats
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError, suggestion
from onboard.shell.settings import Section
from onboard.shell.text import fold

KIND = "flaw size model"
Marginal = Callable[[Floats], Floats]


def weibull(normals: Floats, shape: Floats | float, scale: Floats | float) -> Floats:
    return scale * (-special.log_ndtr(-normals)) ** (1 / shape)


@dataclass(frozen=True)
class FlawModel:
    """Weibull initial flaws, and a lognormal factor on growth (Cross 2007, eq. 75).

    Normal over the logarithms of the Weibull shape, its scale in mm, and the factor's deviation.
    """

    mean: Floats
    covariance: Floats

    dimension = 5

    def draw(self, normals: Floats) -> tuple[Floats, Floats]:
        """Flaws in mm, and factors."""
        logs = self.mean + normals[:, :3] @ np.linalg.cholesky(self.covariance).T
        shape, scale, deviation = np.exp(logs).T
        return weibull(normals[:, 3], shape, scale), np.exp(deviation * normals[:, 4])

    def save(self, path: Path, provenance: object) -> None:
        values = {"mean": self.mean, "covariance": self.covariance.ravel()}
        write_sealed(path, KIND, plain(values | {"provenance": provenance}))

    @classmethod
    def load(cls, path: Path) -> "FlawModel":
        section = read_sealed(path, KIND)
        mean, covariance = (np.array(section.numbers(key)) for key in ("mean", "covariance"))
        if (len(mean), len(covariance)) != (3, 9):
            raise InputError(f"{path}: a corrupt {KIND}")
        return cls(mean, covariance.reshape(3, 3))


def findings_in(path: Path) -> tuple[str, ...]:
    """The checksums of the findings that a stored flaw model holds."""
    return read_sealed(path, KIND).section("provenance", required=False).texts("findings", ())


def read_marginals(
    section: Section, values: Mapping[str, Mapping[str, float]]
) -> dict[tuple[str, str], Marginal]:
    """`values` holds, by table and key, the case's numbers that may scatter."""
    marginals = {}
    for table, numbers in values.items():
        entries = section.section(table, required=False)
        for key, entry in entries.sections().items():
            if fold(key) not in numbers:
                raise entries.error(key, f"is no number of this case{suggestion(key, numbers)}")
            marginals[table, fold(key)] = _marginal(entry, numbers[fold(key)])
    return marginals


def _marginal(entry: Section, value: float) -> Marginal:
    if "low" in entry:
        low = entry.number("low", above=0)
        high = entry.number("high", above=low)
        return lambda normals: low + (high - low) * special.ndtr(normals)
    if "weibull_shape" in entry:
        shape = entry.number("weibull_shape", at_least=0.2)
        return lambda normals: weibull(normals, shape, value)
    if "sigma" in entry:
        sigma = entry.number("sigma", above=0, at_most=value / 2)
        return lambda normals: np.maximum(value + sigma * normals, value / 1000)
    log_sigma = entry.number("log_sigma", above=0, at_most=5)
    return lambda normals: value * np.exp(log_sigma * normals)
