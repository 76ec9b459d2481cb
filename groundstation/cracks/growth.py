"""The life of one crack, and its distribution over a case's scatter."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special, stats

from groundstation.aircraft.provenance import FlightIdentity
from groundstation.cracks.case import Case, Lives, read_case
from groundstation.results import Result, View
from kernels.arrays import Floats
from kernels.ground.cracks import ENDINGS
from onboard.shell.errors import InputError
from onboard.version import VERSION

SHARES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99)
#: Lives that are grown at once.
BATCH = 2000


@dataclass(frozen=True)
class Growth(Result):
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

    def _view(self) -> View:
        rows = [(cycles, {"depth_mm": a, "length_mm": c}) for cycles, a, c in self.path.tolist()]
        headline = {"cycles": self.cycles, "ending": self.ending}
        return View("cycles", rows, ["length_mm", "depth_mm"], "mm", headline, "linear")


@dataclass(frozen=True)
class LifeDistribution(Result):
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

    def _view(self) -> View:
        rows = [(p, {"cycles": n, "hours": self.hours[p]}) for p, n in self.cycles.items()]
        return View("share_shorter", rows, ["cycles"], "life in cycles", {"samples": self.samples})


def grow_crack(case: str | PathLike[str], *, serial: str | None = None, seed: int = 0) -> Growth:
    """Grow one crack, with the case's own numbers and no scatter.

    Args:
        case: The TOML file with the growth law, the geometry, the crack and the load.
        serial: The part, if the load is a fleet file.
        seed: Of the random draws. The same seed gives the same result.

    Returns:
        The life in cycles and flight hours, and the crack's size in mm along the way.

    Examples:
        >>> growth = grow_crack("cracks/plate.toml")
        >>> round(growth.cycles, -4), round(growth.length_mm)
        (880000.0, 20)
    """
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
    """The scatter of a crack's life, by Latin hypercube sampling (McKay, Beckman, Conover 1979).

    Args:
        case: The TOML file with the growth law, the geometry, the crack and the load.
        samples: How many cracks are grown.
        serial: The part, if the load is a fleet file.
        seed: Of the random draws. The same seed gives the same result.

    Returns:
        Quantiles of the life, in cycles and flight hours.

    Examples:
        >>> lives = life_distribution("cracks/lug.toml", 200).to_frame()
        >>> lives.hours.is_monotonic_increasing
        True
    """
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
