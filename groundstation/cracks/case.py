"""A case file: law, geometry, crack and load, and the lives that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.cracks.detection import Detection, Inspection, read_detection, read_inspection
from groundstation.cracks.fronts.growing import grow_fronts, stretched
from groundstation.cracks.fronts.predictor import FrontModel, load_front_model
from groundstation.cracks.geometry import PART_THROUGH, THROUGH, Geometry, read_geometry
from groundstation.cracks.laws import Law, read_law
from groundstation.cracks.loading import Loading, read_loading
from groundstation.cracks.scatter import FlawModel, Marginal, read_marginals
from kernels.arrays import Floats
from kernels.ground.cracks import ENDINGS, CrackGrowth
from onboard.shell.settings import Section, read_settings

#: The share by which a crack grows in an adaptive step: of one life, and of many.
STEP, SCATTER_STEP = 0.005, 0.02
#: Cycle by cycle, this many take about a minute.
MOST_CYCLES = 2e9
#: A shorter life is hardly linear-elastic fatigue.
FEWEST_CYCLES = 100
MARKS = 128
#: Flaws may scatter down to this share of the case's size before the geometry is extrapolated.
SMALLEST_SHARE = 1e-3


@dataclass(frozen=True)
class Lives:
    #: Life × mark × (cycles, depth in mm, surface length in mm).
    paths: Floats
    endings: NDArray[np.intp]

    @property
    def cycles(self) -> Floats:
        return self.paths[:, -1, 0]

    def thinned(self) -> Floats:
        """About forty of the paths, with enough of their marks for a plot."""
        return self.paths[:: max(len(self.paths) // 40, 1), np.r_[0:MARKS:4, MARKS - 1]]

    def lengths_at(self, cycles: float) -> Floats:
        """In mm at the surface. After a life's end, the length at that end."""
        rows, last = np.arange(len(self.paths)), self.paths.shape[1] - 1
        after = (self.paths[:, :, 0] <= cycles).sum(axis=1).clip(1, last)
        (t0, _, c0), (t1, _, c1) = self.paths[rows, after - 1].T, self.paths[rows, after].T
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.nan_to_num((cycles - t0) / (t1 - t0)).clip(0, 1)
        return c0 * (c1 / c0) ** share


@dataclass(frozen=True)
class Case:
    path: Path
    law: Law
    body: Geometry | FrontModel
    loading: Loading
    initial_mm: float
    #: At the surface; None if it equals the depth.
    initial_length_mm: float | None
    final_mm: float
    adaptive: bool
    marginals: Mapping[tuple[str, str], Marginal]
    flaws: FlawModel | None
    detection: Detection
    inspections: tuple[Inspection, ...]
    files: tuple[FlightIdentity, ...]

    @property
    def dimension(self) -> int:
        return (
            len(self.marginals) + self.law.dimension + (self.flaws.dimension if self.flaws else 0)
        )

    def lives(self, normals: Floats | None = None) -> Lives:
        """One for each row of standard normals; without any, that of the case's own numbers."""
        drawn: dict[tuple[str, str], Floats] = {}
        many = normals is not None
        normals = np.zeros((1, self.dimension)) if normals is None else normals
        count, ones = len(self.marginals), np.ones(len(normals))
        if many:
            drawn = {key: f(normals[:, i]) for i, (key, f) in enumerate(self.marginals.items())}
        varied = {name: values for (table, name), values in drawn.items() if table == "law"}
        depths = drawn.get(("crack", "initial_mm"), self.initial_mm * ones)
        lengths = drawn.get(("crack", "initial_length_mm"), (self.initial_length_mm or 0) * ones)
        if many and self.flaws:
            depths, factors = self.flaws.draw(normals[:, -self.flaws.dimension :])
            lengths = lengths * depths / self.initial_mm
            varied["c"] = factors * varied.get("c", self.law.values["c"])
        starts = np.column_stack([depths, lengths if self.initial_length_mm else depths]).clip(1e-9)
        laws = self.law.draw(normals[:, count : count + self.law.dimension], varied)
        scales = drawn.get(("load", "factor"), ones)
        marks = np.geomspace(
            min(starts.max(axis=1).min(), 0.999 * self.final_mm), self.final_mm, MARKS
        )
        if isinstance(self.body, FrontModel):
            block = self._average_cycle
            return Lives(*grow_fronts(self.body, laws, block, starts, scales, marks, SCATTER_STEP))
        step = (SCATTER_STEP if many else STEP) * self.adaptive
        growth = self._condensed if many and step and not self.retarded else self._in_order
        most = math.inf if step else MOST_CYCLES
        paths, endings = growth.grow(laws, starts / 1000, scales, marks / 1000, step, most)
        return Lives(paths * [1, 1000, 1000], endings)

    def warnings(self, lives: Lives) -> list[str]:
        depths, lengths = lives.paths[..., 1], lives.paths[..., 2]
        found = list(self.loading.warnings)
        if isinstance(self.body, Geometry):
            found += self.body.warnings(depths, lengths)
            inside = (
                np.minimum(depths, self.body.ends_mm[0]),
                np.minimum(lengths, self.body.ends_mm[1]),
            )
            intensities = np.array([tip(*inside) for tip in self.body.tips])
        else:
            found += self.body.warnings
            ends = np.median(lives.paths[:, [0, -1], 1:], axis=0)
            intensities = self.body.solve(stretched(self.body, ends))[0]
        found += self.law.warnings(self.loading.block, intensities)
        if np.median(lives.cycles) < FEWEST_CYCLES:
            found.append(
                f"the life is under {FEWEST_CYCLES} cycles: check the units of law and load"
            )
        for ending, text in (
            (
                "end of the geometry",
                "the crack reaches the end of its geometry before its final size",
            ),
            (
                "cycle limit",
                "the crack is still growing where the solver stops: its life is longer",
            ),
        ):
            if share := (lives.endings == ENDINGS.index(ending)).mean():
                found.append(text + (f", in {share:.1%} of the lives" if len(depths) > 1 else ""))
        return found

    @property
    def retarded(self) -> bool:
        return "yield_mpa" in self.law.values

    def hours(self, cycles: float) -> float | None:
        return cycles / self.loading.cycles_per_hour if self.loading.cycles_per_hour else None

    @cached_property
    def _average_cycle(self) -> Floats:
        return self.loading.condensed(
            fine=self.law.model == "table" or self.law.values["threshold"] > 0
        )

    @cached_property
    def _in_order(self) -> CrackGrowth:
        return CrackGrowth(*self._table, self.loading.block)

    @cached_property
    def _condensed(self) -> CrackGrowth:
        return CrackGrowth(*self._table, self._average_cycle)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        assert isinstance(self.body, Geometry)
        varies = self.flaws or any(table == "crack" for table, _ in self.marginals)
        start = min(self.initial_mm, self.initial_length_mm or math.inf)
        smallest = np.full(2, start * (SMALLEST_SHARE if varies else 0.99))
        largest = np.minimum(self.body.ends_mm, 1.01 * self.final_mm)
        counts = (4096, 1) if len(self.body.tips) == 1 else (384, 384)
        grids = np.meshgrid(*map(np.geomspace, smallest, largest, counts), indexing="ij")
        return np.log([tip(*grids) for tip in self.body.tips]), smallest / 1000, largest / 1000


def read_case(path: Path, serial: str | None = None, seed: int = 0) -> Case:
    section = read_settings(path)
    case = parse_case(section, path, serial, seed)
    section.finish()
    return case


def parse_case(section: Section, path: Path, serial: str | None, seed: int) -> Case:
    folder, shape, crack = path.parent, section.section("geometry"), section.section("crack")
    law, model = (
        read_law(section, folder),
        shape.choice("model", (*THROUGH, *PART_THROUGH, "fronts")),
    )
    body: Geometry | FrontModel
    if model != "fronts":
        body = read_geometry(shape, model, folder)
    elif "retardation" in section:
        raise section.error("retardation", "is not available for whole fronts")
    else:
        body = load_front_model(folder / shape.text("file"))
    ends = body.ends_mm if isinstance(body, Geometry) else (math.inf, math.inf)
    sizes = {"initial_mm": crack.number("initial_mm", at_least=1e-6, below=ends[0])}
    if model not in THROUGH and "initial_length_mm" in crack:
        sizes["initial_length_mm"] = crack.number("initial_length_mm", at_least=1e-6, below=ends[1])
    elif sizes["initial_mm"] >= ends[1]:
        raise crack.error("initial_mm", f"must be below {ends[1]:g}")
    unit = body.load_unit if isinstance(body, Geometry) else "mpa"
    loading = read_loading(section.section("load"), unit, folder, serial, seed)
    scatter, solver = (section.section(key, required=False) for key in ("scatter", "solver"))
    numbers = {name: value for name, value in law.values.items() if 0 < value < math.inf}
    inspections = (
        read_inspection(e, loading.cycles_per_hour) for e in section.array("inspections")
    )
    return Case(
        path=path,
        law=law,
        body=body,
        loading=loading,
        initial_mm=sizes["initial_mm"],
        initial_length_mm=sizes.get("initial_length_mm"),
        final_mm=crack.number("final_mm", above=max(sizes.values()), at_most=1e6),
        adaptive=solver.choice("method", ("adaptive", "cycle-by-cycle"), "adaptive") == "adaptive",
        marginals=read_marginals(
            scatter, {"law": numbers, "crack": sizes, "load": {"factor": 1.0}}
        ),
        flaws=FlawModel.load(folder / scatter.text("flaws")) if "flaws" in scatter else None,
        detection=read_detection(section.section("detection", required=False)),
        inspections=tuple(inspections),
        files=tuple(map(file_identity, _files(section, path))) + loading.records,
    )


def _files(section: Section, path: Path) -> list[Path]:
    named = (("law", "file"), ("geometry", "file"), ("scatter", "flaws"))
    tables = ((section.section(table, required=False), key) for table, key in named)
    return [path, *(path.parent / table.text(key) for table, key in tables if key in table)]
