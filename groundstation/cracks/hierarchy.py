"""Growth laws from several specimens' crack paths, by stress ratio (Cross 2007, chapter 6).

Each specimen has a Paris line of its own, drawn from the population's. Cross's residuals are
independent, which makes a life look better known than it is. Here a specimen wanders about its
line, and all share a smooth departure from it. The lines are integrated out in closed form, which
leaves seven variances and correlations to sample.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import integrate, interpolate
from threadpoolctl import threadpool_limits

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.fitted import BANDS, FittedLaw, RatioLaw, write_fitted_law
from groundstation.cracks.geometry import Geometry
from groundstation.cracks.specimens import Specimen, read_specimens
from groundstation.reliability.tempering import Convergence, sample_posterior
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.version import VERSION

PARTICLES = 200
#: Lognormal priors, each a factor e wide. In ln(rate): the deviation of a specimen's line at the
#: middle and from there to an end; of its wandering, and that one's reach in half spans; of noise
#: in a band; and of the shared departure.
_MEDIANS = np.array([0.15, 0.1, 0.1, 0.4, 0.05, 0.1])
_PLACES = (np.arange(BANDS) + 0.5) / BANDS * 2 - 1
_LINE = np.column_stack([np.ones(BANDS), _PLACES])
_GAPS = np.abs(_PLACES[:, None] - _PLACES)
_SHARED_INVERSE = np.linalg.inv(np.exp(-_GAPS))
#: From the population's line and shared departure to the bands.
_DESIGN = np.hstack([_LINE, np.eye(BANDS)])


@dataclass(frozen=True)
class RatioFit:
    ratio: float
    specimens: int
    #: The population's Paris line, in m a cycle and MPa √m.
    c: float
    m: float
    #: Between specimens: of log10(rate) in the middle of the data, and of m.
    sigma10: float
    sigma_m: float
    convergence: Convergence
    #: ΔK and rate of each specimen in each band.
    points: Floats


@dataclass(frozen=True)
class LawFit(Result):
    ratios: tuple[RatioFit, ...]
    law: FittedLaw
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        return View("ratio", [(fit.ratio, fit) for fit in self.ratios], ["m"], "Paris's exponent")


def fit_growth_law(
    study: str | PathLike[str], out: str | PathLike[str] | None = None, *, seed: int = 0
) -> LawFit:
    """Fit a growth law with its scatter to measured crack paths (Cross 2007, chapter 6).

    Args:
        study: The TOML file that names the paths and their loads in MPa.
        out: A file for the law of a new specimen, which a case takes as `model = "fitted"`.
        seed: Of the random draws. The same seed gives the same result.

    Returns:
        Paris's C and m at each stress ratio, for m per cycle and K in MPa √m.

    Examples:
        >>> round(fit_growth_law("cracks/paths.toml").ratios[0].m)
        3
    """
    read = read_specimens(Path(study))
    path = out and require_unread(destination(out, [study]), read.files)
    by_ratio = defaultdict(list)
    for specimen in read.specimens:
        by_ratio[round(specimen.ratio, 2)].append(specimen)
    fits, laws = zip(
        *(fit_ratio(read.geometry, by_ratio[ratio], seed) for ratio in sorted(by_ratio)),
        strict=True,
    )
    lengths = np.concatenate([specimen.lengths_mm for specimen in read.specimens])
    warnings = read.geometry.warnings(lengths, lengths)
    for fit in fits:
        texts = (
            *fit.convergence.warnings,
            *("its scatter is mostly the prior's",) * (fit.specimens < 5),
        )
        warnings += [f"R = {fit.ratio:g}: {text}" for text in texts]
    if path:
        write_fitted_law(Path(path), FittedLaw(laws), {"files": read.files, "seed": seed})
    return LawFit(fits, FittedLaw(laws), tuple(warnings), read.files, seed)


def fit_ratio(
    geometry: Geometry, specimens: Sequence[Specimen], seed: int
) -> tuple[RatioFit, RatioLaw]:
    ends = [_log_ranges(geometry, s, s.lengths_mm) for s in specimens]
    low, high = min(logs.min() for logs in ends), max(logs.max() for logs in ends)
    if high - low < 0.01:
        raise InputError("the specimens' ΔK must vary by more than 1 %")
    middle, half, slope = (low + high) / 2, (high - low) / 2, 3.0
    for _ in range(2):
        offsets = np.array([_offsets(geometry, s, low, high, slope) for s in specimens])
        seen = ~np.isnan(offsets)
        if seen.any(axis=0).sum() < 2:
            raise InputError("the specimens' paths are too short to show a slope")
        used, (tilt, level) = (
            slope,
            np.polyfit(np.broadcast_to(_PLACES, seen.shape)[seen], offsets[seen], 1),
        )
        slope += tilt / half
    model = _Model(offsets - level)
    with threadpool_limits(1):
        posterior = sample_posterior(lambda normals: model.solve(normals)[0], 7, PARTICLES, seed)
    _, means, precisions, lines, own = model.solve(posterior.samples)
    # A new specimen's bands and slope: the population's, and its own departure.
    out = np.vstack([_DESIGN, np.eye(1, BANDS + 2, 1) / half])
    covariance = out @ (np.linalg.inv(precisions).mean(axis=0) + np.cov(means.T)) @ out.T
    line, loading = lines.mean(axis=0), out[:, :2]
    covariance += loading @ line @ loading.T
    covariance[:BANDS, :BANDS] += own.mean(axis=0)
    mean = out @ means.mean(axis=0) + np.r_[np.full(BANDS, level), 0]
    m, logs = used + mean[-1], middle + half * _PLACES
    fit = RatioFit(
        ratio=round(specimens[0].ratio, 2),
        specimens=len(specimens),
        c=float(np.exp((mean[:-1] + (used - m) * logs).mean())),
        m=float(m),
        sigma10=float(np.sqrt(line[0, 0]) / np.log(10)),
        sigma_m=float(np.sqrt(line[1, 1]) / half),
        convergence=posterior.convergence,
        points=np.exp(np.stack(np.broadcast_arrays(logs, offsets + used * logs), axis=2)[seen]),
    )
    return fit, RatioLaw(
        fit.ratio, (float(np.exp(low)), float(np.exp(high))), used, mean, covariance
    )


def _log_ranges(geometry: Geometry, specimen: Specimen, lengths_mm: Floats) -> Floats:
    return np.log(specimen.load_range * geometry.tips[0](lengths_mm, lengths_mm))


def _offsets(
    geometry: Geometry, specimen: Specimen, low: float, high: float, slope: float
) -> Floats:
    """For each band, the ln C that gives the cycles spent in it; NaN if under half was crossed."""
    lengths = np.geomspace(specimen.lengths_mm[0], specimen.lengths_mm[-1], 40 * BANDS + 1)
    logs = _log_ranges(geometry, specimen, lengths)
    effort = integrate.cumulative_trapezoid(np.exp(-slope * logs), lengths / 1000, initial=0)
    # Cycles are nearly straight in this integral, so that few readings interpolate well.
    at_readings = np.interp(specimen.lengths_mm, lengths, effort)
    cycles = interpolate.make_interp_spline(at_readings, specimen.cycles, k=1)(effort)
    places = ((logs[1:] + logs[:-1]) / 2 - low) / (high - low) * BANDS
    band = places.astype(np.intp).clip(0, BANDS - 1)
    crossed, done, spent = (
        np.bincount(band, np.abs(np.diff(values)), BANDS) for values in (logs, effort, cycles)
    )
    enough = crossed > 0.5 * (high - low) / BANDS
    return np.log(np.divide(done, spent, out=np.full(BANDS, np.nan), where=enough))


class _Model:
    def __init__(self, offsets: Floats) -> None:
        seen = ~np.isnan(offsets)
        # Specimens that crossed the same bands share one factorisation.
        self._groups = [
            (np.flatnonzero(pattern), offsets[(seen == pattern).all(axis=1)][:, pattern])
            for pattern in np.unique(seen[seen.any(axis=1)], axis=0)
        ]

    def solve(self, normals: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The log likelihood; the mean and precision of the population's line and departure; and
        the covariances of a specimen's line, and of what it does beside that.
        """
        level, tilt, wander, reach, noise, shared = (
            _MEDIANS * np.exp(normals[:, :6].clip(-6, 6))
        ).T
        across = np.tanh(0.7 * normals[:, 6]) * level * tilt
        lines = np.array([[level**2, across], [across, tilt**2]]).transpose(2, 0, 1)
        own = wander[:, None, None] ** 2 * np.exp(-_GAPS / reach[:, None, None])
        own += noise[:, None, None] ** 2 * np.eye(BANDS)
        whole = own + _LINE @ lines @ _LINE.T
        weights, pulls = np.zeros_like(whole), np.zeros((len(normals), BANDS))
        total = -BANDS * np.log(shared)
        for bands, rows in self._groups:
            covariance = whole[:, bands[:, None], bands]
            inverse = np.linalg.inv(covariance)
            weights[:, bands[:, None], bands] += len(rows) * inverse
            pulls[:, bands] += inverse @ rows.sum(axis=0)
            total -= len(rows) * np.linalg.slogdet(covariance)[1] / 2
            total -= np.tensordot(inverse, rows.T @ rows) / 2
        precisions = _DESIGN.T @ weights @ _DESIGN
        precisions[:, :2, :2] += np.eye(2) / 3**2
        precisions[:, 2:, 2:] += _SHARED_INVERSE / shared[:, None, None] ** 2
        means = np.linalg.solve(precisions, (pulls @ _DESIGN)[..., None])[..., 0]
        total += ((means * (pulls @ _DESIGN)).sum(axis=1) - np.linalg.slogdet(precisions)[1]) / 2
        return total, means, precisions, lines, own
