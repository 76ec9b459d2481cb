"""The stress intensities along one crack's front, and the faces of a STEP file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.fronts.shapes import inside, lengths_along
from groundstation.cracks.solver.case import SolverCase, read_solver_case, read_step
from groundstation.cracks.solver.problem import CrossSection, Face, Intensities, MeshError
from groundstation.cracks.solver.process import call, solve_front
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.version import VERSION

#: With K_II at this share of K_I, a crack turns by 20° (Erdogan and Sih 1963).
LARGEST_MIXITY = 0.2
#: An error of K of this size spoils a life by a sixth or more.
LARGEST_MESH_ERROR = 0.05


@dataclass(frozen=True)
class FrontNode:
    x_mm: float
    y_mm: float
    #: All in MPa √m: mode I, its estimated error, and modes II and III together.
    k: float
    k_error: float
    k_shear: float


@dataclass(frozen=True)
class CrackSolution(Result):
    front: tuple[FrontNode, ...]
    #: The largest `k_error`, as a share of the largest K.
    mesh_error: float
    #: `k_shear` over `k`, as root mean squares.
    mode_mixity: float
    unknowns: int
    cpu_seconds: float
    section: CrossSection
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    software: str = VERSION

    def _view(self) -> View:
        along = lengths_along(np.array([(node.x_mm, node.y_mm) for node in self.front]))
        headline = {"largest k": max(n.k for n in self.front), "mesh error": self.mesh_error}
        rows = list(zip(along.tolist(), self.front, strict=True))
        return View("along_mm", rows, ["k"], "K in MPa √m", headline, "linear")


def solve_crack(
    case: str | PathLike[str], *, vtk: str | PathLike[str] | None = None
) -> CrackSolution:
    """Solve for the stress intensities along one crack's front, by finite elements.

    Args:
        case: The TOML file with the solid, the crack and the load.
        vtk: A file for the mesh with its displacements and stresses, which ParaView opens.

    Returns:
        The nodes of the front in mm, each with K in MPa √m and its estimated error.

    Examples:
        >>> front = solve_crack("cracks/surface.toml").to_frame()
        >>> print(front.k.max().round(1), front.y_mm.max().round(1))
        7.7 2.0
    """
    read = read_solver_case(Path(case))
    out = None if vtk is None else require_unread(destination(vtk, [case]), read.files).absolute()
    section = section_of(read)
    front = first_front(read, section)
    try:
        found = solve_front(read.part, section.outline, front, read.refinement, out)
    except MeshError as error:
        raise InputError(
            f"{read.crack.place}: this crack cannot be solved: {error}; try another "
            "[mesh] refinement"
        ) from None
    rows = np.column_stack([found.points.round(9) + 0, found.k, found.error, found.shear])
    return CrackSolution(
        front=tuple(FrontNode(*row) for row in rows.tolist()),
        mesh_error=found.mesh_error,
        mode_mixity=found.mixity,
        unknowns=found.unknowns,
        cpu_seconds=found.cpu_seconds,
        section=section,
        warnings=tuple(doubts(section, [found])),
        files=read.files,
    )


def list_faces(step: str | PathLike[str]) -> list[Face]:
    try:
        return call("faces_of", read_step(Path(step)), str(step))
    except MeshError as error:
        raise InputError(f"{step}: the solid cannot be read: {error}") from None


def section_of(case: SolverCase) -> CrossSection:
    try:
        return call("section_of", case.part)
    except MeshError as error:
        raise InputError(
            f"{case.part.source}: [solid]: cannot be cut in the crack's plane: {error}"
        ) from None


def first_front(case: SolverCase, section: CrossSection) -> Floats:
    front = case.crack.front(section.outline)
    if reaches_hollow(front, section):
        raise InputError(
            f"{case.crack.place}: the crack reaches a hollow of the section, and its front must "
            "end on the outside"
        )
    return front


def reaches_hollow(front: Floats, section: CrossSection) -> bool:
    return any(inside(front, hollow).any() for hollow in section.hollows)


def doubts(section: CrossSection, fronts: Sequence[Intensities]) -> Iterator[str]:
    def among(flags: list[bool]) -> str:
        return f" on {sum(flags)} of {len(flags)} fronts" * (len(flags) > 1)

    if section.one_sided:
        yield "the solid ends at the crack's plane, so it is taken as half of a symmetric part"
    if any(flags := [front.mixity > LARGEST_MIXITY for front in fronts]):
        yield (
            f"the plane is far from mode I{among(flags)}: shear reaches "
            f"{max(front.mixity for front in fronts):.0%} of the opening, so the crack would turn"
        )
    if any(flags := [front.mesh_error > LARGEST_MESH_ERROR for front in fronts]):
        yield (
            f"the mesh error may reach {max(front.mesh_error for front in fronts):.0%}"
            f"{among(flags)}: raise [mesh] refinement"
        )
    if any(flags := [bool(front.k.min() < 0) for front in fronts]):
        yield f"the load closes the crack where K is below 0{among(flags)}; contact is left out"
