"""A case's growth law: a formula, a table over the stress ratio, or one fitted to specimens."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.cracks.fitted import FittedLaw, read_fitted_law
from groundstation.recordings.table import read_table
from groundstation.recordings.units import conversion
from groundstation.spectra.sequence_files import read_rows
from kernels.arrays import Floats
from kernels.ground.cracks import PARAMETERS, GrowthLaws
from onboard.shell.errors import InputError
from onboard.shell.settings import Section

#: Beside `c` and `m`: each formula's own keys, with their defaults where they have one.
FORMULAS: dict[str, dict[str, float | None]] = {
    "paris": {},
    "walker": {"gamma": None},
    "forman": {},
    "nasgro": {
        "p": None,
        "q": None,
        "alpha": 2.0,
        "flow_ratio": 0.3,
        "c_th": 0.0,
        "c_th_negative": 0.1,
    },
    "frost-dugdale": {"kmax_exponent": 0.0},
}
_LIMITS = {
    "gamma": (0, 2),
    "alpha": (1, 3),
    "flow_ratio": (0, 0.99),
    "c_th": (-9, 9),
    "c_th_negative": (-9, 9),
}
#: Tables are resampled on so many stress ratios and ΔK.
GRID = (33, 1024)
#: The ln(rate) that stands for none.
NO_GROWTH = -100.0
#: A table that begins above this rate has not reached its threshold, which ASTM E647 puts at 1e-10.
THRESHOLD_RATE = 1e-9


@dataclass(frozen=True)
class RateTable:
    #: ln(rate) on even grids of the stress ratio and of ln ΔK.
    curves: Floats
    ratios: tuple[float, float]
    ranges: tuple[float, float]

    dimension = 0

    def draw(self, normals: Floats) -> Floats:
        return self.curves[None]

    def known_ranges(self, ratio: float) -> tuple[float, float]:
        return 0.0, self.ranges[1]

    def cut_off(self, ratios: Floats, ranges: Floats) -> Floats:
        """1 for each ΔK that gets no growth only because the table begins well above threshold."""
        first = (self.curves > NO_GROWTH).argmax(axis=1)
        onsets = np.geomspace(*self.ranges, self.curves.shape[1])[first]
        early = self.curves[np.arange(len(first)), first] > math.log(THRESHOLD_RATE)
        rows = np.linspace(*self.ratios, len(first))
        return (ranges < np.interp(ratios, rows, onsets * early)).astype(float)


@dataclass(frozen=True)
class Law:
    model: str
    #: Those of `PARAMETERS` that are not 0, by the name in the case file.
    values: Mapping[str, float]
    curves: RateTable | FittedLaw | None

    @property
    def dimension(self) -> int:
        """The standard normals that one life of a fitted law takes."""
        return self.curves.dimension if self.curves else 0

    def draw(self, normals: Floats, varied: Mapping[str, Floats]) -> GrowthLaws:
        rows = np.zeros((len(normals), len(PARAMETERS)))
        for name in (*self.values, *varied):
            rows[:, PARAMETERS.index(name)] = varied[name] if name in varied else self.values[name]
        if not self.curves:
            return GrowthLaws(self.model, rows)
        grids = self.curves.ratios, self.curves.ranges
        return GrowthLaws("curves", rows, self.curves.draw(normals), *grids)

    def warnings(self, block: Floats, intensities: Floats) -> list[str]:
        """`intensities` are those per unit load along the crack's way."""
        if not self.curves:
            return []
        least, most = self.curves.ratios
        maxima, minima, counts = block[block[:, 0] > 0].T
        ratios = minima / maxima
        ranges, found = maxima * (1 - np.maximum(ratios, min(least, 0))), []
        outside = (ratios > most + 0.05) | (np.maximum(ratios, min(least, 0)) < least - 0.05)
        # By the cube of the range, so that a crowd of tiny cycles does not count.
        if (counts * ranges**3) @ outside > 0.05 * (counts @ ranges**3):
            found.append(f"the law has no data beyond R = {least:g} to {most:g}, but the load has")
        low, high = self.curves.known_ranges(ratios[ranges.argmax()])
        reached = ranges.max(initial=0) * np.array([intensities.min(), intensities.max()])
        if isinstance(self.curves, RateTable):
            lost = self.curves.cut_off(ratios, ranges * intensities.min())
            if (counts * ranges**3) @ lost > 0.05 * (counts @ ranges**3):
                found.append(
                    "the rate table ends far above a threshold, and cycles below it get no growth: "
                    "the life is too long; extend the table to lower rates"
                )
        if reached[0] < 0.97 * low or reached[1] > 1.03 * high:
            found.append(
                f"the law is extrapolated: its data reach from ΔK = {low:.3g} to {high:.3g}, and "
                f"the largest cycle from {reached[0]:.3g} to {reached[1]:.3g}"
            )
        return found


def read_law(case: Section, folder: Path) -> Law:
    section = case.section("law")
    model = section.choice("model", [*FORMULAS, "table", "fitted"])
    values = {
        "threshold": section.number("threshold", 0.0, at_least=0),
        "toughness": section.number("toughness", math.inf, above=0),
    }
    if model in ("forman", "nasgro"):
        section.number("toughness")
    curves: RateTable | FittedLaw | None = None
    if model in FORMULAS:
        values |= {"c": section.number("c", above=0), "m": section.number("m", above=0, below=30)}
        for key, default in FORMULAS[model].items():
            least, most = _LIMITS.get(key, (0, 30))
            given = section.number(key, default, at_least=least, at_most=most)
            values[key] = section.number(key) if given is None else given
        if model == "nasgro":
            values["intrinsic_mm"] = section.number("intrinsic_mm", 0.0, at_least=0)
    else:
        path = folder / section.text("file")
        curves = read_rate_table(path) if model == "table" else read_fitted_law(path)
        values["c"] = section.number("c", 1.0, above=0)
    if "retardation" in case:
        values |= _retardation(case.section("retardation"))
    return Law(model, values, curves)


def _retardation(section: Section) -> dict[str, float]:
    values = {
        "yield_mpa": section.number("yield_mpa", above=0),
        "zone_factor": section.number("zone_factor", 2.0, at_least=1, at_most=6),
    }
    if section.choice("model", ("willenborg", "wheeler")) == "wheeler":
        return values | {"exponent": section.number("exponent", above=0)}
    return values | {"shut_off_ratio": section.number("shut_off_ratio", above=1)}


def read_rate_table(path: Path) -> RateTable:
    """Between ratios ΔK is interpolated at equal rate. Below the lowest rate there is no growth."""
    points = _dadn_points(path) if path.suffix.lower() == ".dadn" else _listed_points(path)
    ratios, curves = np.unique(points[:, 0]), []
    if not (np.isfinite(points).all() and (points[:, 1:] > 0).all() and ratios[-1] < 1):
        raise InputError(f"{path}: needs ratios below 1, and ΔK and rates above 0")
    rates = np.unique(np.log(points[:, 2]))
    for ratio in ratios:
        own = points[points[:, 0] == ratio]
        x, y = np.log(own[np.argsort(own[:, 1]), 1:]).T
        if len(x) < 2 or min(np.diff(x).min(), np.diff(y).min()) <= 0:
            raise InputError(f"{path}: at R = {ratio:g}, the rate must rise with two or more ΔK")
        # Rates below a ratio's lowest lie on its threshold.
        curves.append(_extended(rates, y, x) + 1e-9 * (rates - y[0]).clip(max=0))
    logs = np.log(points[:, 1])
    grid, rows = np.linspace(logs.min() - 0.01, logs.max(), GRID[1]), []
    for ratio in np.linspace(ratios[0], ratios[-1], GRID[0] if len(ratios) > 1 else 1):
        x = np.array([np.interp(ratio, ratios, column) for column in np.transpose(curves)])
        rows.append(
            np.where(grid < x[0] - (grid[1] - grid[0]), NO_GROWTH, _extended(grid, x, rates))
        )
    return RateTable(np.array(rows), (ratios[0], ratios[-1]), (np.exp(grid[0]), np.exp(grid[-1])))


def _extended(at: Floats, x: Floats, y: Floats) -> Floats:
    return np.interp(at, x, y) + (at - x[-1]).clip(0) * (y[-1] - y[-2]) / (x[-1] - x[-2])


def _listed_points(path: Path) -> Floats:
    units = {"ratio": "", "delta_k": "MPa√m", "rate": "m/cycle"}
    table = read_table(path, list(units))
    # A rate is often headed by its length alone.
    units["rate"] = "m" if conversion(table.unit("rate"), "m") else units["rate"]
    return np.column_stack([table.numbers(name, unit) for name, unit in units.items()])


def _dadn_points(path: Path) -> Floats:
    """easigrow's layout: a line of ratios, then lines of a rate and its ΔK at each ratio."""
    rows = read_rows(path)
    if len(rows) < 3 or any(len(row) != len(rows[0]) + 1 for row in rows[1:]):
        raise InputError(f"{path}: needs a line of ratios, then lines of a rate and a ΔK for each")
    return np.array(
        [(r, k, rate) for rate, *ranges in rows[1:] for r, k in zip(rows[0], ranges, strict=True)]
    )
