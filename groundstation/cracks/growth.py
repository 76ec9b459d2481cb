"""The life of one crack, and its distribution over a case's scatter."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special, stats

from groundstation.aircraft.provenance import FlightIdentity
from groundstation.cracks.case import Case, Lives, read_case
from kernels.arrays import Floats
from kernels.ground.cracks import ENDINGS
from onboard.shell.errors import InputError
from onboard.version import VERSION

SHARES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99)
#: Lives that are grown at once.
BATCH = 2000


@dataclass(frozen=True)
class Growth:
    #: Infinite if the crack stops growing.
    cycles: float
    #: Passes through the load's block.
    blocks: float
    hours: float | None
    ending: str
    depth_mm: float
    length_mm: float
    #: Rows of cycles, depth and surface length.
    path: Floats
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    software: str = VERSION


@dataclass(frozen=True)
class LifeDistribution:
    samples: int
    #: By the share of the lives that are shorter.
    cycles: dict[float, float]
    hours: dict[float, float | None]
    endings: dict[str, int]
    #: A few of the lives, as `Growth.path`.
    paths: Floats
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION


def grow_crack(case: str | PathLike[str], *, serial: str | None = None, seed: int = 0) -> Growth:
    """With the case's own numbers. `serial` names the part, if the load is a fleet file."""
    read = read_case(Path(case), serial, seed)
    lives = read.lives()
    cycles, depth, length = lives.paths[0, -1].tolist()
    return Growth(
        cycles=cycles,
        blocks=cycles / read.loading.cycles,
        hours=read.hours(cycles),
        ending=ENDINGS[lives.endings[0]],
        depth_mm=depth,
        length_mm=length,
        path=np.unique(lives.paths[0], axis=0),
        warnings=tuple(read.warnings(lives)),
        files=read.files,
    )


def life_distribution(
    case: str | PathLike[str], samples: int = 2000, *, serial: str | None = None, seed: int = 0
) -> LifeDistribution:
    """By Latin hypercube sampling (McKay, Beckman and Conover 1979)."""
    read = read_case(Path(case), serial, seed)
    require_scatter(read)
    if not 20 <= samples <= 200_000:
        raise InputError(f"samples must be from 20 to 200,000, not {samples}")
    design = stats.qmc.LatinHypercube(read.dimension, rng=seed).random(samples)
    lives = many_lives(read, special.ndtri(design))
    cycles = quantiles(lives.cycles)
    return LifeDistribution(
        samples=samples,
        cycles=cycles,
        hours={share: read.hours(value) for share, value in cycles.items()},
        endings=dict(Counter(ENDINGS[ending] for ending in lives.endings)),
        paths=lives.thinned(),
        warnings=tuple(read.warnings(lives)),
        files=read.files,
        seed=seed,
    )


def require_scatter(case: Case) -> None:
    if not case.dimension:
        raise InputError(f"{case.path}: nothing scatters; give [scatter], or a fitted law")


def many_lives(case: Case, normals: Floats) -> Lives:
    parts = [case.lives(normals[at : at + BATCH]) for at in range(0, len(normals), BATCH)]
    return Lives(
        *(np.concatenate(a) for a in zip(*((p.paths, p.endings) for p in parts), strict=True))
    )


def quantiles(values: Floats) -> dict[float, float]:
    """Of those `SHARES` that have at least two values beyond them."""
    shares = [share for share in SHARES if min(share, 1 - share) * len(values) >= 2]
    return dict(zip(shares, np.quantile(values, shares, method="lower").tolist(), strict=True))
