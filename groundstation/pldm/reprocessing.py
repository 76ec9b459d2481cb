"""PLDM for every component of a bundle, over recordings and downloads."""

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.flights import Source, StoredSamples, missing_flights, read_usage
from groundstation.aircraft.provenance import FlightIdentity, Provenance
from groundstation.models.calibration import calibrated_errors
from groundstation.models.support import bundle_warnings
from groundstation.models.trained import load_model
from groundstation.pldm import fast
from groundstation.pldm.blocks import in_blocks
from groundstation.pldm.histories import Stretch
from groundstation.pldm.job import Job, Predicted, Round, block_piece, descent_piece, subset_piece
from groundstation.pldm.joining import Bookmark, Joined
from groundstation.pldm.quantile import Estimate, WeightedHistories, estimate
from groundstation.pldm.subset import confidence_quantile
from groundstation.pldm.workers import Piece, Workers, open_workers
from groundstation.recordings.memory import Recordings, recordings
from groundstation.results import Result, View
from onboard.bundle import Bundle
from onboard.doubt import Doubt
from onboard.shell.errors import InputError

METHODS = ("fast", "subset")
#: A Markov chain over whole histories keeps all their normal numbers: 0.4 GB a core at this many
#: frames, 55 hours.
MOST_CHAIN_FRAMES = 200_000


@dataclass(frozen=True)
class ComponentDamage:
    #: With `confidence`, the true damage exceeds this with at most `failure_probability`. The fast
    #: method has added the precision that it sampled to.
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
class Reprocessing(Result):
    components: dict[str, ComponentDamage]
    hours: float
    seed: int
    #: The settings that the figures depend on, beside the bundle and the seed.
    settings: dict[str, object]
    provenance: Provenance
    #: Pieces of work that came from the cache.
    reused: int
    #: Exceedances, flights that were joined in the air, and a bundle that is out of date.
    warnings: tuple[str, ...] = ()

    def _view(self) -> View:
        shown = ["damage", "damage_design"]
        return View("component", self.components.items(), shown, "damage", {"hours": self.hours})


def pldm(
    bundle: Bundle | str | PathLike[str],
    flights: Recordings,
    *,
    seed: int = 0,
    method: str = "fast",
    bootstraps: int = 100,
    precision: float = fast.PRECISION,
    calibration: str | PathLike[str] | None = None,
    cache: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Reprocessing:
    """The damage that the true damage exceeds with at most the bundle's failure probability.

    This is Probabilistic Load & Damage Modelling (Dekker 2018, chapter 4).

    Args:
        bundle: The path of a bundle, or one from `load_bundle`.
        flights: Recordings and downloads, joined in order.
            Files or DataFrames: one, a list, or a dict by name.
        seed: Of the random draws. The same seed gives the same result.
        method: "fast", or "subset" for the thesis's plain Subset Simulation.
        bootstraps: The number of strength distributions, for the method "subset".
        precision: The standard error to sample to, as a share of the damage. It is added.
        calibration: A file from `calibrate`, for this aircraft.
        cache: A folder for finished pieces of work, from which a run resumes.
        scheduler: The address of a Dask scheduler; by default this computer's cores do the work.
        progress: Is called with a line of text at each step.

    Returns:
        Each component's damage, as a share of its life: at 1 the part retires.

    Examples:
        >>> result = pldm("model.bundle", ["service/flight-8.csv", "service/flight-9.csv"])
        >>> link = result.components["link"]
        >>> round(result.hours, 2), link.damage < link.damage_design
        (0.1, True)
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if not 0 < precision <= fast.LARGEST_ERROR:
        raise InputError(
            f"the precision is a share of the damage, above 0 and up to {fast.LARGEST_ERROR}, "
            f"not {precision:g}"
        )
    model, paths = load_model(bundle), recordings(flights)
    errors, calibration_id = calibrated_errors(model, calibration)
    with open_workers(scheduler, Path(cache) if cache else None, progress) as workers:
        result = reprocess(
            Job(model, errors, seed),
            lambda: read_usage(model.aircraft.signals, paths),
            workers,
            bootstraps if method == "subset" else None,
            precision,
        )
    missing = tuple(f"{words}, and are charged as a gap" for words, *_ in missing_flights(paths))
    components = {
        name: dataclasses.replace(part, warnings=part.warnings + missing)
        for name, part in result.components.items()
    }
    settings = result.settings | {"calibration": calibration_id}
    warnings = result.warnings + bundle_warnings(model.bundle.manifest)
    return dataclasses.replace(result, components=components, settings=settings, warnings=warnings)


def reprocess(
    job: Job,
    usage: Callable[[], Iterable[Source]],
    workers: Workers,
    bootstraps: int | None = None,
    precision: float = fast.PRECISION,
) -> Reprocessing:
    """`usage` gives the flights, and is called again for each further round of sampling.

    If it gives a sequence, the run can look ahead, and resumes from the cache's joined state.
    With `bootstraps`, the method is plain Subset Simulation.
    """
    run, reused = _Run(job, usage, workers), workers.reused
    joined, verdicts = run.sample(precision, bool(bootstraps))
    doubt = joined.doubt + Doubt(stops=run.lost_flights) + joined.support.drift
    components, cautions = {}, {c.name: c.cautions for c in job.model.aircraft.components}
    for index, grid in enumerate(job.grids):
        component, target = grid.model.component, job.targets[index]
        found, method, warnings = Estimate(0.0, 0.0, math.nan), "none", []
        if joined.frames and bootstraps:
            found, method = run.subset(index, bootstraps, joined.frames), "subset"
        elif joined.frames:
            found, reason, method = verdicts[index].found, verdicts[index].distrust, "importance"
            if reason and joined.frames <= MOST_CHAIN_FRAMES:
                workers.progress(
                    f"{component.name}: little flying so far, so sampling takes longer"
                )
                found, method = run.split(index, found), "splitting"
            elif reason:
                found = fast.widened(found, grid)
                warnings.append(
                    f"{reason}, and the usage is too long for splitting: the figure includes two "
                    "standard errors and one cycle across the feasible loads"
                )
            found = fast.on_the_safe_side(found, precision)
        gaps, outside = doubt.gap_damage(component), doubt.outside_damage(component)
        damage = found.damage + gaps + outside
        share = joined.support.share(component.name, damage, gaps, outside)
        warnings += joined.support.warnings(component.name, share)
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
            damage_design=joined.hours * component.design_damage_per_hour,
            warnings=tuple(warnings),
            unsupported_share=share,
        )
    return Reprocessing(
        components,
        joined.hours,
        job.seed,
        {
            "method": "subset" if bootstraps else "fast",
            "bootstraps": bootstraps,
            "precision": precision,
        },
        Provenance(job.model.bundle.id, tuple(run.flights)),
        workers.reused - reused,
        tuple(joined.support.notices),
    )


@dataclass
class _Run:
    job: Job
    usage: Callable[[], Iterable[Source]]
    workers: Workers
    flights: list[FlightIdentity] = field(default_factory=list)
    lost_flights: int = 0
    _predicted: list[Predicted] = field(default_factory=list)

    def sample(self, precision: float, once: bool) -> tuple[Joined, dict[int, fast.Verdict]]:
        """Each component goes on to the round that it needs, whatever the others need."""
        job, verdicts = self.job, dict[int, fast.Verdict]()
        for histories in fast.ROUNDS:
            due = [index for index, verdict in verdicts.items() if verdict.next_round == histories]
            if verdicts and not due:
                continue
            round_ = Round(histories, tuple(due or range(len(job.grids))))
            joined = self._stream(round_)
            if once or not joined.frames:
                break
            can_split = joined.frames <= MOST_CHAIN_FRAMES
            for index, sampled in zip(round_.components, joined.histories, strict=True):
                grid, target = job.grids[index], job.targets[index]
                verdicts[index] = fast.judge(
                    sampled.sample(), histories, grid, target, precision, can_split
                )
        return joined, verdicts

    def _stream(self, round_: Round) -> Joined:
        """One pass over the flights, in bounded memory."""
        sources, self.flights, self.lost_flights = self.usage(), [], 0
        ahead = list(in_blocks(sources)) if isinstance(sources, Sequence) else []
        bookmark = Bookmark(self.job, round_, self.workers, ahead)
        joined, names = bookmark.resume(), deque[list[str]]()
        pieces = self._pieces(round_, ahead or in_blocks(sources), joined.blocks, names)
        for arrays in self.workers.run(pieces):
            joined.add(arrays, names.popleft())
            bookmark.offer(joined)
            again = " again, more finely" * (round_.histories > fast.ROUNDS[0])
            self.workers.progress(f"{joined.hours:.1f} h of flying done{again}")
        return joined

    def split(self, index: int, pilot: Estimate) -> Estimate:
        job, stretches = self.job, self._stretches(index)
        pieces = (
            (
                self._key("descent", index, member, pilot.log_strength),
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

    def subset(self, index: int, bootstraps: int, frames: int) -> Estimate:
        """Each bootstrap pairs a strength distribution with one member of the ensemble."""
        if frames > MOST_CHAIN_FRAMES:
            raise InputError(
                f"{frames} timeframes are more than plain Subset Simulation can hold "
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

    def _pieces(
        self, round_: Round, blocks: Iterable[list[Source]], done: int, names: deque[list[str]]
    ) -> Iterator[Piece]:
        """For the blocks after the first `done`. `names` gets those of each one's flights."""
        for number, block in enumerate(blocks):
            self.lost_flights += sum(source.lost_flights for source in block)
            self.flights += [FlightIdentity(source.name, source.sha256) for source in block]
            if number >= done:
                names.append([source.name for source in block])
                key = self.job.key("block", round_, number, [source.sha256 for source in block])
                yield key, block_piece, functools.partial(self._arguments, round_, block, number)

    def _arguments(
        self, round_: Round, block: list[Source], number: int
    ) -> tuple[Job, Round, list[Source], int]:
        """What a worker could not read is read here."""
        readable = [
            dataclasses.replace(source, content=source.samples(self.job.model.aircraft))
            if self.workers.remote or isinstance(source.content, StoredSamples)
            else source
            for source in block
        ]
        return self.job, round_, readable, number

    def _stretches(self, index: int) -> Sequence[Stretch]:
        self._predicted = self._predicted or [
            self.job.predict(block, number) for number, block in enumerate(in_blocks(self.usage()))
        ]
        return self.job.stretches(index, self._predicted)

    def _key(self, *details: object) -> str:
        return self.job.key(*details, [flight.sha256 for flight in self.flights])
