"""One part's remaining life after its inspections, and when to inspect it next."""

import dataclasses
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special, stats
from threadpoolctl import threadpool_limits

from groundstation.aircraft.provenance import FlightIdentity
from groundstation.cracks.case import Case, Lives, read_case
from groundstation.cracks.detection import Inspection
from groundstation.cracks.growth import many_lives, quantiles, require_scatter
from groundstation.fleet.inspections import part_inspections
from groundstation.fleet.opening import open_database
from groundstation.fleet.register import store_plan
from groundstation.reliability.tempering import Convergence, sample_posterior
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.version import VERSION

PARTICLES, TAIL_SAMPLES, TAIL_ROUNDS = 400, 500, 3
#: Effective samples among the failures before the next inspection, below which it is doubted.
LEAST_EFFECTIVE = 30


@dataclass(frozen=True)
class CrackOutlook(Result):
    inspections: tuple[Inspection, ...]
    #: By the share of the lives that are shorter: since new, and since the last inspection.
    life_cycles: dict[float, float]
    remaining_cycles: dict[float, float]
    remaining_hours: dict[float, float | None]
    #: The surface length at the last inspection, likewise.
    length_mm: dict[float, float]
    #: After the last inspection: when the probability of failure has grown to `risk`.
    risk: float
    next_inspection_cycles: float
    next_inspection_hours: float | None
    paths: Floats
    convergence: Convergence
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        columns = "remaining_cycles", "remaining_hours", "life_cycles", "length_mm"
        rows = [(p, {c: getattr(self, c)[p] for c in columns}) for p in self.remaining_cycles]
        headline = {"cycles to the next inspection": self.next_inspection_cycles}
        return View("share_shorter", rows, columns[:1], "remaining life in cycles", headline)


def update_crack(
    case: str | PathLike[str],
    *,
    fleet: str | PathLike[str] | None = None,
    serial: str | None = None,
    seed: int = 0,
) -> CrackOutlook:
    """Update a part's remaining life from its inspections, and plan the next one.

    Args:
        case: The TOML file with the growth law, the geometry, the crack and the load.
        fleet: A fleet file. The inspections are then its part's, and the result is stored there.
        serial: That part.
        seed: Of the random draws. The same seed gives the same result.

    Returns:
        Quantiles of the remaining life, and the flight hours to the next inspection.

    Examples:
        >>> outlook = update_crack("cracks/lug.toml")
        >>> 0 < outlook.next_inspection_hours < outlook.remaining_hours[0.5]
        True
    """
    read = read_case(Path(case), serial, seed)
    if fleet is None:
        return outlook(read, seed)
    per_hour = read.loading.cycles_per_hour
    if serial is None or per_hour is None:
        raise InputError(f"{case}: fleet records need a part's serial, and a load that has hours")
    if read.inspections:
        raise InputError(f"{case}: has inspections of its own; enter them in the fleet records")
    with open_database(fleet) as database:
        entries = part_inspections(database, database.part(serial)["id"])
        inspections = tuple(
            Inspection(e.hours * per_hour, e.length_mm is not None, e.length_mm) for e in entries
        )
        found = outlook(dataclasses.replace(read, inspections=inspections), seed)
        with database.transaction():
            store_plan(
                database, serial, entries, found.next_inspection_cycles / per_hour, plain(found)
            )
    return found


def outlook(case: Case, seed: int) -> CrackOutlook:
    require_scatter(case)
    if not case.detection.pod_mm and any(i.length_mm is None for i in case.inspections):
        raise InputError(f"{case.path}: an inspection with no length needs pod_50_mm and pod_90_mm")
    if (longest := max([0, *(i.length_mm or 0 for i in case.inspections)])) >= case.final_mm:
        raise InputError(
            f"{case.path}: a crack of {longest:g} mm was measured, and crack.final_mm is "
            f"{case.final_mm:g}: the part has no life left"
        )
    now = max((inspection.cycles for inspection in case.inspections), default=0.0)
    with threadpool_limits(1):
        try:
            posterior = sample_posterior(
                lambda normals: _log_likelihood(case, case.lives(normals), now),
                *(case.dimension, PARTICLES, seed),
            )
        except InputError:
            raise InputError(
                f"{case.path}: by this case, the part broke before it was inspected"
            ) from None
        lives = many_lives(case, posterior.samples)
        _require_reach(case, lives)
        due, effective = _due(case, posterior.samples, lives.cycles, now, seed)
    warnings = [*case.warnings(lives), *posterior.convergence.warnings]
    if effective < LEAST_EFFECTIVE:
        warnings.append(f"the next inspection rests on only {effective:.0f} effective samples")
    if _contradicted(case, lives, posterior.samples):
        warnings.append(
            "the inspections contradict the case: check the units, and widen its scatter"
        )
    remaining = quantiles(lives.cycles - now)
    return CrackOutlook(
        inspections=case.inspections,
        life_cycles=quantiles(lives.cycles),
        remaining_cycles=remaining,
        remaining_hours={share: case.hours(cycles) for share, cycles in remaining.items()},
        length_mm=quantiles(lives.lengths_at(now)),
        risk=case.detection.risk,
        next_inspection_cycles=due - now,
        next_inspection_hours=case.hours(due - now),
        paths=lives.thinned(),
        convergence=posterior.convergence,
        warnings=tuple(warnings),
        files=case.files,
        seed=seed,
    )


def _log_likelihood(case: Case, lives: Lives, now: float) -> Floats:
    """The part was whole when it was last inspected."""
    total = np.where(lives.cycles >= now, 0, -np.inf)
    for inspection in case.inspections:
        total += case.detection.log_likelihood(inspection, lives.lengths_at(inspection.cycles))
    return total


def _require_reach(case: Case, lives: Lives) -> None:
    """A plan for a shorter crack than the last one measured would be too late."""
    measured = [(i.cycles, i.length_mm) for i in case.inspections if i.length_mm]
    for cycles, length in sorted(measured)[-1:]:
        reached = float(np.median(lives.lengths_at(cycles)))
        if length - reached > 3 * case.detection.error_mm:
            raise InputError(
                f"{case.path}: a crack of {length:g} mm was measured, but this case explains only "
                f"{reached:.3g} mm; let crack.initial_mm and law.c scatter more, or raise error_mm"
            )


def _contradicted(case: Case, lives: Lives, samples: Floats) -> bool:
    misses = [
        np.median(lives.lengths_at(i.cycles)) - i.length_mm for i in case.inspections if i.length_mm
    ]
    far = stats.chi2.sf((samples.mean(axis=0) ** 2).sum(), case.dimension) < 1e-5
    return bool(far or np.abs(misses).max(initial=0) > 5 * case.detection.error_mm)


def _due(case: Case, samples: Floats, cycles: Floats, now: float, seed: int) -> tuple[float, float]:
    """The life that the risk falls short of, and the effective samples below it.

    The posterior's own samples do not reach a small risk. These come from its Gaussian fit, moved
    in steps towards short lives, and then from fits to the failures found so far. All are weighed
    by the exact posterior.
    """
    rng, risk = np.random.default_rng([seed, 99]), case.detection.risk
    scores = special.ndtri(stats.rankdata(cycles) / (len(cycles) + 1))
    centre, covariance = samples.mean(axis=0), np.atleast_2d(np.cov(samples.T))
    towards = (samples - centre).T @ scores / len(scores)
    towards /= np.sqrt(towards @ np.linalg.solve(covariance, towards)) or 1
    shifts = np.linspace(0, special.ndtri(risk) - 1, 6)
    new = [stats.multivariate_t(centre + s * towards, 1.1 * covariance, df=12) for s in shifts]
    parts, drawn, ends, posteriors = [], [], [], []
    for _ in range(TAIL_ROUNDS):
        for part in new:
            parts.append(part)
            drawn.append(part.rvs(TAIL_SAMPLES, rng).reshape(-1, case.dimension))
            lives = case.lives(drawn[-1].clip(-9, 9))
            ends.append(lives.cycles)
            posteriors.append(_log_likelihood(case, lives, now) - (drawn[-1] ** 2).sum(axis=1) / 2)
        order = np.argsort(np.concatenate(ends))
        normals = np.concatenate(drawn)[order]
        mixture = special.logsumexp([part.logpdf(normals) for part in parts], axis=0)
        weights = special.softmax(np.concatenate(posteriors)[order] - mixture)
        at = int(np.searchsorted(weights.cumsum(), risk))
        below = weights[: at + 1] / weights[: at + 1].sum()
        middle, effective = below @ normals[: at + 1], float(1 / (below @ below))
        offsets, trust = normals[: at + 1] - middle, effective / (effective + case.dimension)
        spread = trust * (offsets.T * below) @ offsets + (1.1 - trust) * covariance
        new = [stats.multivariate_t(middle, spread, df=12)] * 3
    return float(np.concatenate(ends)[order[at]]), effective
