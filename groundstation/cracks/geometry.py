"""A cracked body: its stress intensity per unit load, and where that solution holds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from groundstation.cracks import intensities
from groundstation.recordings.table import read_table
from kernels.arrays import Floats
from onboard.shell.settings import Section

THROUGH = ("infinite-plate", "centre-crack", "edge-crack", "compact-tension", "table")
PART_THROUGH = ("surface-crack", "corner-crack", "corner-crack-at-hole")
#: The solutions rise without bound as the ligament vanishes, so growth ends at this share of it.
LIGAMENT = 0.99

#: A quantity of depth and length in mm, and the least and the most for which a solution holds.
Validity = tuple[Callable[[Floats, Floats], Floats], float, float]


@dataclass(frozen=True)
class Geometry:
    #: For each tip: K in MPa √m per unit load, from depth and length in mm.
    tips: tuple[Callable[[Floats, Floats], Floats], ...]
    #: The depth and the length at which no material is left.
    ends_mm: tuple[float, float] = (math.inf, math.inf)
    ranges: Mapping[str, Validity] = field(default_factory=dict)
    #: As it ends the keys of the load.
    load_unit: str = "mpa"

    def warnings(self, depths_mm: Floats, lengths_mm: Floats) -> list[str]:
        found = []
        for name, (quantity, least, most) in self.ranges.items():
            values = quantity(depths_mm, lengths_mm)
            if values.min() < least * (1 - 1e-3) or values.max() > most * (1 + 1e-3):
                found.append(
                    f"the geometry is used outside its range: {name} goes from {values.min():.3g} "
                    f"to {values.max():.3g}, and the solution holds from {least:g} to {most:g}"
                )
        return found


def read_geometry(section: Section, model: str, folder: Path) -> Geometry:
    if model == "infinite-plate":
        return Geometry((_of_beta(lambda a, c: np.ones_like(a)),))
    if model == "table":
        return _table(folder / section.text("file"))
    width = section.number("width_mm", above=0)
    if model == "centre-crack":
        beta = _of_beta(lambda a, c: intensities.centre(2 * a / width))
        share: Validity = (lambda a, c: 2 * a / width, 0, 0.95)
        return Geometry((beta,), (LIGAMENT * width / 2,) * 2, {"2a/W": share})
    ends = (LIGAMENT * width,) * 2
    if model == "edge-crack":
        beta = _of_beta(lambda a, c: intensities.edge(a / width))
        return Geometry((beta,), ends, {"a/W": (lambda a, c: a / width, 0, 0.95)})
    thickness = section.number("thickness_mm", above=0)
    if model == "compact-tension":
        per_kn = 1 / (thickness * math.sqrt(width / 1000))
        tips = (lambda a, c: per_kn * intensities.compact_tension(a / width),)
        return Geometry(tips, ends, {"a/W": (lambda a, c: a / width, 0.2, 0.95)}, "kn")
    return _part_through(section, model, thickness, width)


def _part_through(section: Section, model: str, thickness: float, width: float) -> Geometry:
    ranges: dict[str, Validity] = {"a/c": (lambda a, c: a / c, 0.2, 2)}
    ranges["a/t"] = (lambda a, c: a / thickness, 0, 0.8)
    beta: Callable[..., Floats]
    if model == "surface-crack":
        beta, room = intensities.surface, width / 2
        ranges |= {"a/c": (lambda a, c: a / c, 0, 2), "2c/W": (lambda a, c: c / room, 0, 0.5)}
    elif model == "corner-crack":
        beta, room = intensities.corner, width
        ranges["c/W"] = (lambda a, c: c / width, 0, 0.5)
    else:
        radius = section.number("hole_diameter_mm", above=0, below=width) / 2
        cracks = section.integer("cracks", 1, at_least=1, at_most=2)
        beta = partial(intensities.corner_at_hole, radius=radius, cracks=cracks)
        room = width / 2 - radius
        ranges["r/t"] = (lambda a, c: np.full_like(a, radius / thickness), 0.5, 2)
        ranges["2(r + c)/W"] = (lambda a, c: 2 * (radius + c) / width, 0, 0.5)
    tips = (partial(beta, phi=phi, thickness=thickness, width=width) for phi in (np.pi / 2, 0))
    return Geometry(tuple(map(_of_beta, tips)), (LIGAMENT * thickness, LIGAMENT * room), ranges)


def _of_beta(beta: Callable[[Floats, Floats], Floats]) -> Callable[[Floats, Floats], Floats]:
    return lambda a, c: beta(a, c) * np.sqrt(np.pi * a / 1000)


def _table(path: Path) -> Geometry:
    table = read_table(path, ["a_mm", "beta"])
    sizes, betas = table.numbers("a_mm", "mm"), table.numbers("beta")
    for name, bad in (
        ("a_mm", ~(np.diff(sizes, prepend=-1e-300) > 0) | np.isinf(sizes)),
        ("beta", ~(betas > 0) | np.isinf(betas)),
    ):
        if bad.any():
            raise table.error(int(bad.argmax()), name, "needs rising sizes, and a beta above 0")
    beta = _of_beta(lambda a, c: np.interp(a, sizes, betas))
    return Geometry((beta,), ranges={"a in mm": (lambda a, c: a, sizes[0], sizes[-1])})
