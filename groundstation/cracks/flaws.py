"""Equivalent initial flaw sizes, inferred together with the scatter of growth (Cross 2007, ch. 5).

The standard method grows each crack backwards and blames all scatter on the flaws.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats
from threadpoolctl import threadpool_limits

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.case import Case, read_case
from groundstation.cracks.detection import Inspection
from groundstation.cracks.growth import quantiles
from groundstation.cracks.scatter import FlawModel, findings_in, weibull
from groundstation.recordings.table import read_table
from groundstation.reliability.tempering import Convergence, sample_posterior
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.version import VERSION

PARTICLES, CELLS = 200, 100
#: The crack is grown from this share of the case's `initial_mm`.
SMALLEST = 1e-3
#: Of ln(shape), ln(scale) and ln(deviation) about the standard method's: Cross's 0.8, and wider.
PRIOR_DEVIATIONS = np.array([0.8, 2.0, 0.8])
#: A finding with a lower log likelihood is not explained; far below, it would pull at nothing.
UNEXPLAINED = -60.0
#: The Gaussian of a stored model does not hold further out than this many deviations.
FURTHEST = 4.0


@dataclass(frozen=True)
class FlawSizes:
    shape: float
    scale_mm: float
    #: Of ln(growth rate).
    growth_sigma: float
    #: Of the flaw of a part that has not been seen.
    mean_mm: float
    deviation_mm: float
    quantiles_mm: dict[float, float]


@dataclass(frozen=True)
class FlawInference(Result):
    flaws: FlawSizes
    #: The standard method's figures; in a quick update, those from before it.
    beside: FlawSizes
    model: FlawModel
    #: None for a quick update, which samples nothing.
    convergence: Convergence | None
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        beside = self.beside.quantiles_mm
        rows = [
            (p, {"flaw_mm": a, "beside_mm": beside[p]}) for p, a in self.flaws.quantiles_mm.items()
        ]
        return View("share_smaller", rows, ["flaw_mm", "beside_mm"], "initial flaw size in mm")


@dataclass(frozen=True)
class MasterCurve:
    """The median crack from a tiny flaw. Every other is this one, shifted and stretched in time."""

    cycles: Floats
    log_lengths: Floats
    #: A flaw of the case's shape lasts as long as this curve from so many times its depth.
    length_per_flaw: float

    @classmethod
    def of(cls, case: Case) -> "MasterCurve":
        length = case.initial_length_mm and SMALLEST * case.initial_length_mm
        tiny = dataclasses.replace(
            case, initial_mm=SMALLEST * case.initial_mm, initial_length_mm=length
        )
        path = np.unique(tiny.lives().paths[0], axis=0)
        if not np.isfinite(path).all():
            raise InputError(
                f"{case.path}: small flaws do not grow by this law; drop its threshold"
            )
        curve = cls(path[:, 0], np.log(path[:, 2]), 1.0)
        if (path[:, 1] == path[:, 2]).all():
            return curve
        alike = curve.length(path[-1, 0] - case.lives().cycles)[0]
        return dataclasses.replace(curve, length_per_flaw=float(alike) / case.initial_mm)

    def age(self, lengths_mm: Floats) -> Floats:
        return np.interp(np.log(lengths_mm), self.log_lengths, self.cycles)

    def length(self, cycles: Floats) -> Floats:
        return np.exp(np.interp(cycles, self.cycles, self.log_lengths))


def infer_flaws(
    case: str | PathLike[str],
    findings: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    update: str | PathLike[str] | None = None,
    seed: int = 0,
) -> FlawInference:
    """Infer the initial flaw sizes from the cracks found in a fleet (Cross 2007, chapter 5).

    Args:
        case: The TOML file with the growth law, the geometry, the crack and the load.
        findings: A table with a row for each part: `cycles` or `hours`, and `length_mm`.
        out: A file for the model of the flaws.
        update: Such a file, to which the findings are added.
        seed: Of the random draws. The same seed gives the same result.

    Examples:
        >>> round(infer_flaws("cracks/plate.toml", "cracks/cracks.csv").flaws.mean_mm)
        1
    """
    read = read_case(Path(case), seed=seed)
    path = out and require_unread(destination(out, [case, findings]), read.files)
    inspections, identity = _read_findings(Path(findings), read)
    curve, files, convergence = MasterCurve.of(read), (*read.files, identity), None
    if max(i.length_mm or 0 for i in inspections) > 1.001 * math.exp(curve.log_lengths[-1]):
        raise InputError(f"{findings}: a crack is longer than the case lets it grow")
    warnings, held = read.warnings(read.lives()), findings_in(Path(update)) if update else ()
    if identity.sha256 in held:
        raise InputError(f"{update}: holds the findings of {findings} already")
    if update:
        before = FlawModel.load(Path(update))
        if not (model := quick_update(before, curve, read, inspections)):
            raise InputError(
                f"{findings}: contradicts {update}; fit all the findings together, without --update"
            )
        beside, logs = _sizes(_logs(before, seed)), _logs(model, seed)
    else:
        if sum(i.length_mm is not None for i in inspections) < 5:
            raise InputError(f"{findings}: needs at least five measured cracks")
        standard, logs, convergence = sample_flaws(curve, read, inspections, seed)
        model, beside = FlawModel(logs.mean(axis=0), np.cov(logs.T)), _sizes(standard[None])
        warnings += convergence.warnings
        if not _Evidence(curve, read, inspections).explained_by(model.mean):
            warnings.append("some findings cannot be explained, and count for too little")
    if path:
        model.save(Path(path), {"files": files, "findings": [*held, identity.sha256], "seed": seed})
    return FlawInference(_sizes(logs), beside, model, convergence, tuple(warnings), files, seed)


def sample_flaws(
    curve: MasterCurve, case: Case, inspections: Sequence[Inspection], seed: int
) -> tuple[Floats, Floats, Convergence]:
    """The standard method's logarithms of shape, scale and deviation; and samples of them."""
    cycles, lengths = np.array([(i.cycles, i.length_mm) for i in inspections if i.length_mm]).T
    shape, _, scale = stats.weibull_min.fit(curve.length(curve.age(lengths) - cycles), floc=0)
    grown = curve.age(lengths) - curve.age(weibull(np.zeros(1), shape, scale))
    deviation = np.log(grown.clip(1e-3 * cycles) / cycles).std(ddof=1)  # eq. 67
    standard, evidence = (
        np.log([min(shape, 50), scale / curve.length_per_flaw, max(deviation, 0.01)]),
        _Evidence(curve, case, inspections),
    )
    with threadpool_limits(1):
        posterior = sample_posterior(
            lambda normals: evidence(standard + PRIOR_DEVIATIONS * normals), 3, PARTICLES, seed
        )
    return standard, standard + PRIOR_DEVIATIONS * posterior.samples, posterior.convergence


def quick_update(
    model: FlawModel, curve: MasterCurve, case: Case, inspections: Sequence[Inspection]
) -> FlawModel | None:
    """The posterior's mode, and its curvature there (Cross 2007, section 5.5). None if the
    findings lie too far from the model for that.
    """
    evidence, lower = _Evidence(curve, case, inspections), np.linalg.cholesky(model.covariance)

    def cost(normals: Floats) -> Floats:
        return (normals**2).sum(axis=1) / 2 - evidence(model.mean + normals @ lower.T)

    mode = optimize.minimize(
        lambda x: cost(x[None])[0], np.zeros(3), method="Nelder-Mead", tol=1e-5
    ).x
    if np.linalg.norm(mode) > FURTHEST or not evidence.explained_by(model.mean + lower @ mode):
        return None
    steps, step = np.eye(3), 0.05
    corners = [
        a * b * cost(mode + step * (a * steps[:, None] + b * steps).reshape(9, 3))
        for a in (1, -1)
        for b in (1, -1)
    ]
    values, vectors = np.linalg.eigh(np.sum(corners, axis=0).reshape(3, 3) / (2 * step) ** 2)
    root = lower @ vectors / np.sqrt(values.clip(0.25))
    return FlawModel(model.mean + lower @ mode, root @ root.T)


class _Evidence:
    """The log likelihood of the findings. Each part's flaw and growth factor are integrated out."""

    def __init__(self, curve: MasterCurve, case: Case, inspections: Sequence[Inspection]) -> None:
        sized = np.array([(i.cycles, i.length_mm) for i in inspections if i.length_mm]).reshape(
            -1, 2
        )
        # For each crack: cells of its flaw's size, and the ln(factor) that each would have needed.
        self._flaws = np.linspace(curve.log_lengths[0], np.log(0.999 * sized[:, 1]), CELLS + 1).T
        grown = curve.age(sized[:, 1:]) - curve.age(np.exp(self._flaws))
        self._factors = np.log(grown.clip(1e-9) / sized[:, :1])
        self._widths = np.minimum(np.diff(np.exp(self._factors)), -1e-300)
        self._others = [i for i in inspections if i.length_mm is None]
        self._curve, self._detection = curve, case.detection
        nodes, weights = special.roots_hermitenorm(24)
        self._nodes, self._weights = nodes, weights / weights.sum()

    def __call__(self, logs: Floats) -> Floats:
        step = max(2**16 // max(self._flaws.size, 1), 1)
        batches = (self._each(logs[at : at + step]) for at in range(0, len(logs), step))
        return np.concatenate([batch.sum(axis=1) for batch in batches])

    def explained_by(self, logs: Floats) -> bool:
        return bool(self._each(logs[None]).min() > UNEXPLAINED)

    def _each(self, logs: Floats) -> Floats:
        """A column for each finding."""
        shape, scale, deviation = np.exp(logs).T[..., None, None]
        scale = scale * self._curve.length_per_flaw
        # Cut off before the tails reach subnormal numbers, which are slow.
        larger = np.exp(-np.exp((shape * (self._flaws - np.log(scale))).clip(-60, 5.5)))
        larger[..., 0] = 1
        # The density of the factor itself, over each cell: the time of an inspection is fixed.
        density = np.diff(special.ndtr((self._factors / deviation).clip(-20, 20)))
        density /= self._widths
        columns = [(-np.diff(larger) * density).sum(axis=2)]
        if self._others:
            ages = self._curve.age(weibull(self._nodes[:, None], shape, scale).clip(1e-300))
            factors = np.exp(deviation * self._nodes)
        for inspection in self._others:  # eq. 77 and 81
            lengths = self._curve.length(ages + factors * inspection.cycles)
            chances = np.exp(self._detection.log_likelihood(inspection, lengths))
            columns.append(chances @ self._weights @ self._weights)
        return np.log(np.column_stack(columns) + 1e-300)


def _logs(model: FlawModel, seed: int) -> Floats:
    return np.random.default_rng(seed).multivariate_normal(model.mean, model.covariance, 2000)


def _sizes(logs: Floats) -> FlawSizes:
    """Parameters are medians. The flaws are those of all the rows together."""
    shape, scale, _ = np.exp(np.resize(logs, (20_000, 3))).T
    flaws = weibull(special.ndtri(stats.qmc.Halton(1, rng=0).random(20_000)[:, 0]), shape, scale)
    medians = np.exp(np.median(logs, axis=0)).tolist()
    return FlawSizes(
        medians[0],
        medians[1],
        medians[2],
        float(flaws.mean()),
        float(flaws.std()),
        quantiles(flaws),
    )


def _read_findings(path: Path, case: Case) -> tuple[list[Inspection], FlightIdentity]:
    """An empty length means that nothing was found, unless a column `found` says yes."""
    table, per_hour = read_table(path, ["length_mm"]), case.loading.cycles_per_hour
    time = "hours" if per_hour and "hours" in table else "cycles"
    lengths = table.numbers("length_mm", "mm")
    if time == "hours":
        times = table.numbers(time, "h")
    else:
        times = table.numbers(time) * table.cycles_unit(time, "give plain cycles")
    found = table.answers("found") if "found" in table else lengths > 0
    for name, bad, cause in (
        (time, ~(times > 0) | np.isinf(times), "needs a number above 0"),
        (
            "length_mm",
            lengths <= SMALLEST * case.initial_mm,
            "is too small; leave it empty if nothing was found",
        ),
        (
            "length_mm",
            np.isnan(lengths) & (not case.detection.pod_mm),
            "is empty, and the case has no pod_50_mm",
        ),
    ):
        if bad.any():
            raise table.error(int(bad.argmax()), name, cause)
    cycles = times * (per_hour if per_hour and time == "hours" else 1)
    rows = zip(cycles.tolist(), found, lengths.tolist(), strict=True)
    inspections = [Inspection(n, bool(seen or a > 0), a if a > 0 else None) for n, seen, a in rows]
    return inspections, FlightIdentity(path.name, table.sha256)
