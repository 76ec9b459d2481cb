"""PLDM for every component of a bundle, over recordings and downloads."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.models.calibration import calibrated_errors
from groundstation.models.provenance import FlightIdentity, Provenance
from groundstation.models.support import FlightSupport, Support
from groundstation.models.trained import load_model
from groundstation.pldm import fast
from groundstation.pldm.histories import Stretch
from groundstation.pldm.importance import BlockDamage, JoinedHistories
from groundstation.pldm.job import Job, Predicted, block_piece, descent_piece, subset_piece
from groundstation.pldm.quantile import Estimate, WeightedHistories, estimate
from groundstation.pldm.subset import confidence_quantile
from groundstation.pldm.usage import Source, in_blocks, missing_flights, read_usage
from groundstation.pldm.workers import Piece, Workers, open_workers
from onboard.doubt import Doubt
from onboard.errors import InputError

METHODS = ("fast", "subset")
#: A Markov chain over whole histories keeps all their normal numbers: 0.4 GB a core at this many
#: frames, 55 hours.
MOST_CHAIN_FRAMES = 200_000


@dataclass(frozen=True)
class ComponentDamage:
    #: With `confidence`, the true damage exceeds this with at most `failure_probability`.
    damage: float
    failure_probability: float
    #: What the strength's method gives, which may be less than was asked for.
    confidence: float
    confidence_asked: float
    #: What the fatigue tests and their method do not support.
    cautions: tuple[str, ...]
    #: One standard error of `damage`.
    monte_carlo_error: float
    #: Of the orders of magnitude of the reliability. They add up to 1; NaN without damage.
    share_from_strength: float
    share_from_loads: float
    #: "importance", "splitting" or "subset"; "none" if no frame could be predicted.
    method: str
    #: The parts of `damage` that are charged as on board.
    damage_gaps: float
    damage_outside_envelope: float
    #: What the design usage would have done in the same time.
    damage_design: float
    warnings: tuple[str, ...]
    #: Of `damage`: what rests on loads or flying that the survey never or hardly reached.
    unsupported_share: float


@dataclass(frozen=True)
class Reprocessing:
    components: dict[str, ComponentDamage]
    hours: float
    seed: int
    #: The settings that the figures depend on, beside the bundle and the seed.
    settings: dict[str, object]
    provenance: Provenance
    #: Pieces of work that came from the cache.
    reused: int
    #: Exceedances, and flights that were joined in the air.
    warnings: tuple[str, ...] = ()


def pldm(
    bundle: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
    *,
    seed: int = 0,
    method: str = "fast",
    bootstraps: int = 100,
    calibration: str | PathLike[str] | None = None,
    cache: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Reprocessing:
    """The substantiated damage of these recordings and downloads, joined in order.

    `bootstraps` is for the method "subset". `cache` is a folder for finished pieces of work.
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    model, paths = load_model(bundle), [Path(path) for path in flights]
    errors, calibration_id = calibrated_errors(model, calibration)
    with open_workers(scheduler, Path(cache) if cache else None, progress) as workers:
        result = reprocess(
            Job(model, errors, seed),
            lambda: read_usage(model.aircraft.signals, paths),
            workers,
            bootstraps if method == "subset" else None,
        )
    missing = tuple(f"{words}, and are charged as a gap" for words, *_ in missing_flights(paths))
    components = {
        name: dataclasses.replace(part, warnings=part.warnings + missing)
        for name, part in result.components.items()
    }
    settings = result.settings | {"calibration": calibration_id}
    return dataclasses.replace(result, components=components, settings=settings)


def reprocess(
    job: Job, usage: Callable[[], Iterable[Source]], workers: Workers, bootstraps: int | None = None
) -> Reprocessing:
    """`usage` gives the flights, and is called again if they must be held in memory after all.

    With `bootstraps`, the method is plain Subset Simulation.
    """
    run, reused = _Run(job, usage, workers, Support(job.model.bundle.manifest)), workers.reused
    joined = run.stream()
    doubt = run.doubt + run.support.drift
    components, cautions = {}, {c.name: c.cautions for c in job.model.aircraft.components}
    for index, grid in enumerate(job.grids):
        component, target = grid.model.component, job.targets[index]
        found, method, warnings = Estimate(0.0, 0.0, math.nan), "none", []
        if run.frames and bootstraps:
            found, method = run.subset(index, bootstraps), "subset"
        elif run.frames:
            found, method = estimate(joined[index].sample(), grid, target), "importance"
            if (reason := fast.distrust(found, grid)) and run.frames <= MOST_CHAIN_FRAMES:
                workers.progress(f"{component.name}: {reason}; splitting")
                found, method = run.split(index, found), "splitting"
            elif reason:
                found = fast.widened(found, grid)
                warnings.append(
                    f"{reason}, and the usage is too long for splitting: the figure includes two "
                    "standard errors and one cycle across the feasible loads"
                )
        gaps, outside = doubt.gap_damage(component), doubt.outside_damage(component)
        damage = found.damage + gaps + outside
        share = run.support.share(component.name, damage, gaps, outside)
        warnings += run.support.warnings(component.name, share)
        if damage >= 1:
            warnings.append("the damage has reached 1: the part's substantiated life is used up")
        components[component.name] = ComponentDamage(
            damage=damage,
            failure_probability=target.failure_probability,
            confidence=target.confidence_given,
            confidence_asked=target.confidence,
            cautions=cautions[component.name],
            monte_carlo_error=found.monte_carlo_error * found.damage,
            share_from_strength=found.strength_share,
            share_from_loads=1 - found.strength_share,
            method=method,
            damage_gaps=gaps,
            damage_outside_envelope=outside,
            damage_design=run.hours * component.design_damage_per_hour,
            warnings=tuple(warnings),
            unsupported_share=share,
        )
    return Reprocessing(
        components,
        run.hours,
        job.seed,
        {"method": "subset" if bootstraps else "fast", "bootstraps": bootstraps},
        Provenance(job.model.bundle.id, tuple(run.flights)),
        workers.reused - reused,
        tuple(run.support.notices),
    )


@dataclass
class _Run:
    job: Job
    usage: Callable[[], Iterable[Source]]
    workers: Workers
    support: Support
    flights: list[FlightIdentity] = field(default_factory=list)
    hours: float = 0.0
    frames: int = 0
    doubt: Doubt = field(default_factory=Doubt)
    _predicted: Predicted | None = None

    def stream(self) -> list[JoinedHistories]:
        """One pass over the flights, in bounded memory."""
        joined: list[JoinedHistories] = []
        # The list grows as the blocks are drawn, always ahead of their results.
        names = (flight.name for flight in self.flights)
        for arrays in self.workers.run(self._blocks()):
            hours, frames, members = arrays["usage"].tolist()
            self.hours, self.frames = self.hours + hours, self.frames + int(frames)
            for (gap_s, outside_s, *steps), support in zip(
                arrays["doubt"].tolist(), json.loads(arrays["support"].item()), strict=True
            ):
                self.doubt += (doubt := Doubt(gap_s, outside_s, tuple(map(int, steps))))
                self.support.add(next(names), FlightSupport.from_document(support), doubt)
            joined = joined or [
                JoinedHistories(g, int(members), self.job.seed) for g in self.job.grids
            ]
            for index, histories in enumerate(joined):
                keys = (entry.name for entry in dataclasses.fields(BlockDamage))
                histories.add(BlockDamage(*(arrays[f"{key}-{index}"] for key in keys)))
            self.workers.progress(f"{self.hours:.1f} h sampled")
        return joined

    def split(self, index: int, pilot: Estimate) -> Estimate:
        job, stretches = self.job, self._stretches(index)
        pieces = (
            (
                self._key("descent", index, member),
                descent_piece,
                (job, index, stretch, pilot, member),
            )
            for member, stretch in enumerate(stretches)
        )
        sample = [
            [
                WeightedHistories(arrays[f"curves-{half}"], arrays[f"weights-{half}"])
                for half in (0, 1)
            ]
            for arrays in self.workers.run(pieces)
        ]
        return estimate(sample, job.grids[index], job.targets[index])

    def subset(self, index: int, bootstraps: int) -> Estimate:
        """Each bootstrap pairs a strength distribution with one member of the ensemble."""
        if self.frames > MOST_CHAIN_FRAMES:
            raise InputError(
                f"{self.frames} timeframes are more than plain Subset Simulation can hold "
                f"({MOST_CHAIN_FRAMES}); use the fast method"
            )
        job, stretches, target = self.job, self._stretches(index), self.job.targets[index]
        pieces = (
            (
                self._key("subset", index, bootstraps, n),
                subset_piece,
                (job, index, stretches[n % len(stretches)], mu, sigma, n),
            )
            for n, (mu, sigma) in enumerate(
                zip(*target.bootstrap(bootstraps, job.seed), strict=True)
            )
        )
        quantiles = []
        for arrays in self.workers.run(pieces):
            quantiles.append(arrays["quantile"])
            if len(quantiles) % 10 == 0:
                self.workers.progress(f"{len(quantiles)} of {bootstraps} bootstraps")
        return confidence_quantile(np.array(quantiles), target, job.seed)

    def _blocks(self) -> Iterator[Piece]:
        for number, block in enumerate(in_blocks(self.usage())):
            self.doubt += Doubt(stops=sum(source.lost_flights for source in block))
            self.flights += [FlightIdentity(source.name, source.sha256) for source in block]
            key = self.job.key("block", number, [source.sha256 for source in block])
            if self.workers.remote:
                block = [
                    dataclasses.replace(s, content=s.samples(self.job.model.aircraft))
                    for s in block
                ]
            yield key, block_piece, (self.job, block, number)

    def _stretches(self, index: int) -> Sequence[Stretch]:
        self._predicted = self._predicted or self.job.predict(self.usage())
        return self.job.stretches(index, self._predicted)

    def _key(self, *details: object) -> str:
        return self.job.key(*details, [flight.sha256 for flight in self.flights])
