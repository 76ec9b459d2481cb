"""The pieces of one PLDM run that any thread, or any worker of a cluster, can compute."""

import functools
import hashlib
import json
import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from groundstation.aircraft.flights import Source
from groundstation.models.error_model import ErrorModel
from groundstation.models.support import FlightSupport, flight_support
from groundstation.models.trained import TrainedModel, load_model
from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.fast import descend_member
from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.importance import sample_block
from groundstation.pldm.quantile import Estimate
from groundstation.pldm.subset import bootstrap_quantile
from groundstation.pldm.target import Target
from kernels.arrays import Floats
from onboard.doubt import Doubt
from onboard.frames import examine_flight
from onboard.shell.console import plain
from onboard.version import VERSION

#: What a piece gives: plain arrays, so that it can be stored.
Arrays: TypeAlias = dict[str, NDArray[Any]]
#: Short usage may take several rounds, so the predictions of this many blocks are kept.
KEPT_BLOCKS = 4


@dataclass(frozen=True)
class Round:
    """One pass over the flights."""

    histories: int
    #: The job's components that are sampled, by their places.
    components: tuple[int, ...]


@dataclass(frozen=True)
class Predicted:
    #: Frame × component × member × quantity.
    members: Floats
    lengths: NDArray[np.intp]
    doubts: list[Doubt]
    supports: list[FlightSupport]
    hours: float


class Job:
    def __init__(
        self,
        model: TrainedModel,
        errors: Mapping[str, ErrorModel],
        seed: int,
        only: Collection[str] | None = None,
    ) -> None:
        """For all the bundle's components, or `only` those named."""
        self.model, self.seed = model, seed
        aircraft, components = model.aircraft, model.bundle.manifest.components
        self._columns = [i for i, c in enumerate(components) if only is None or c.name in only]
        self._names = tuple(components[i].name for i in self._columns)
        reliability = aircraft.failure_probability, aircraft.confidence
        self.targets = [
            Target(aircraft.components[i].strength, *reliability) for i in self._columns
        ]
        self.grids = [
            StrengthGrid(LoadModel(components[i], errors[components[i].name]), target)
            for i, target in zip(self._columns, self.targets, strict=True)
        ]
        self._errors = json.dumps(plain(errors))
        self._bundle = model.bundle.content
        self._kept: dict[int, tuple[list[str], Predicted]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the bundle itself, and needs no file system in common."""
        return _job_on_worker, (self._bundle, self._errors, self.seed, self._names)

    def key(self, *details: object) -> str:
        """Names a piece by all that its result depends on."""
        identity = VERSION, self.model.bundle.id, self._errors, self.seed, self._names, details
        return hashlib.sha256(repr(identity).encode()).hexdigest()

    def predict(self, sources: Sequence[Source], block: int) -> Predicted:
        flights, kept = [source.sha256 for source in sources], self._kept.get(block)
        if not kept or kept[0] != flights:
            kept = flights, self._predict(sources)
        if block < KEPT_BLOCKS:
            self._kept[block] = kept
        return kept[1]

    def _predict(self, sources: Iterable[Source]) -> Predicted:
        bundle, members, doubts, supports, samples = self.model.bundle, [], [], [], 0
        for source in sources:
            flight = source.samples(self.model.aircraft)
            predicted = examine_flight(bundle, flight)
            members.append(predicted.frames.members[:, self._columns])
            doubts.append(predicted.doubt)
            supports.append(flight_support(self.model, predicted))
            samples += len(flight)
        return Predicted(
            np.concatenate(members),
            np.array([*map(len, members)], dtype=np.intp),
            doubts,
            supports,
            samples / bundle.manifest.signals.rate_hz / 3600,
        )

    def stretches(self, component: int, blocks: Sequence[Predicted]) -> list[Stretch]:
        members = np.concatenate([block.members[:, component] for block in blocks])
        model, lengths = self.grids[component].model, np.concatenate([b.lengths for b in blocks])
        return [model.stretch(member, lengths) for member in members.transpose(1, 0, 2)]


def block_piece(job: Job, round_: Round, sources: Sequence[Source], block: int) -> Arrays:
    predicted = job.predict(sources, block)
    arrays = {
        "usage": np.array([predicted.hours, len(predicted.members), predicted.members.shape[2]]),
        "doubt": np.array(
            [[d.gap_seconds, d.outside_seconds, *d.gap_steps] for d in predicted.doubts]
        ),
        "support": np.array(json.dumps(predicted.supports, default=vars).encode()),
    }
    cases = [(job.grids[index], job.stretches(index, [predicted])) for index in round_.components]
    for index, damage in enumerate(sample_block(cases, round_.histories, job.seed, block)):
        arrays |= {f"{name}-{index}": array for name, array in vars(damage).items()}
    return arrays


def descent_piece(
    job: Job, component: int, stretch: Stretch, pilot: Estimate, member: int
) -> Arrays:
    pair = descend_member(
        job.grids[component], stretch, pilot, job.targets[component], job.seed, member
    )
    return {f"{name}-{half}": a for half, part in enumerate(pair) for name, a in vars(part).items()}


def subset_piece(
    job: Job, component: int, stretch: Stretch, mu: float, sigma: float, index: int
) -> Arrays:
    model, probability = job.grids[component].model, job.targets[component].failure_probability
    rng = np.random.Generator(np.random.SFC64([job.seed, 3, index]))
    return {"quantile": np.array(bootstrap_quantile(model, stretch, mu, sigma, probability, rng))}


@functools.lru_cache(maxsize=2)
def _job_on_worker(bundle: bytes, errors: str, seed: int, only: tuple[str, ...]) -> Job:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bundle").write_bytes(bundle)
        models = {
            name: ErrorModel.from_document(entry) for name, entry in json.loads(errors).items()
        }
        return Job(load_model(Path(folder, "bundle")), models, seed, only)
