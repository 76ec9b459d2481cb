"""One front from geometry to K. This is what runs in the solver's own process."""

import time
from pathlib import Path
from typing import Any

import ngsolve
import numpy as np

from groundstation.cracks.fronts.shapes import stretches_inside
from groundstation.cracks.solver import loads
from groundstation.cracks.solver.curves import SAMPLES, Curve
from groundstation.cracks.solver.elasticity import displacements
from groundstation.cracks.solver.elements import CrackMesh
from groundstation.cracks.solver.integrals import Field, opening_intensities, shear_intensities
from groundstation.cracks.solver.meshing import crack_mesh, pieces_of
from groundstation.cracks.solver.problem import Faces, Intensities, MeshError, Part
from groundstation.cracks.solver.solids import faces_of, placed, section_of
from groundstation.cracks.solver.vtk import write_solid
from onboard.frames import Floats

__all__ = ["faces_of", "section_of", "solve_front"]

#: The mesh that the error is judged by has elements this many times as large.
COARSER = 1.5
#: A mesh that fails often succeeds with slightly other sizes.
RETRIES = (1.0, 1.13, 1.3)
STATIONS_A_SPAN = 4

ngsolve.SetNumThreads(1)


def solve_front(
    part: Part,
    outline: Floats,
    front: Floats,
    refinement: float = 1.0,
    estimate: bool = True,
    vtk: Path | None = None,
) -> Intensities:
    """`front` is anticlockwise, and either closed or with both ends on the `outline`."""
    started = time.process_time()
    shape, numbers = placed(part)
    pieces, curve = pieces_of(shape, part), _modelled(front, part.mirror_mm)
    stations = np.linspace(0, 1, STATIONS_A_SPAN * curve.spans + 1)

    def solved(refinement: float) -> tuple[CrackMesh, Floats, Floats]:
        for factor in RETRIES:
            try:
                return _solved(pieces, part, numbers, curve, outline, refinement * factor, stations)
            except MeshError as error:
                failure = error
        raise failure

    mesh, moved, k = solved(refinement)
    error = np.abs(k - solved(refinement / COARSER)[2]) if estimate else np.full_like(k, np.nan)
    shear = shear_intensities(mesh, curve, part.poisson, moved, stations)
    if vtk:
        write_solid(vtk, mesh, part, moved, np.interp(curve.nearest(mesh.nodes)[0], stations, k))
    rows = _whole(np.column_stack([curve.at(stations), k, shear, error]), curve, part.mirror_mm)
    k, shear, error = rows[:, 2:].T
    return Intensities(rows[:, :2], k, shear, error, moved.size, time.process_time() - started)


def _solved(
    pieces: list[Any],
    part: Part,
    numbers: dict[Faces, list[int]],
    curve: Curve,
    outline: Floats,
    refinement: float,
    stations: Floats,
) -> tuple[CrackMesh, Floats, Floats]:
    mesh = crack_mesh(pieces, part, curve, outline, refinement)
    forces = loads.applied(mesh, part, numbers), loads.pressure(mesh)
    nodal = [loads.at_nodes(mesh, own) for own in forces]
    moved = displacements(mesh, part.poisson, loads.held(mesh, part, numbers, nodal[0]), nodal)
    fields = Field(moved[0], forces[0]), Field(moved[1], forces[1])
    sizes = curve.element_sizes(np.linspace(0, 1, SAMPLES), outline) / refinement
    return mesh, moved[0], opening_intensities(mesh, curve, sizes, part.poisson, fields, stations)


def _modelled(front: Floats, mirror_mm: float | None) -> Curve:
    """The part of the front on this side of the plane of symmetry."""
    if mirror_mm is not None and front[:, 0].min() < mirror_mm:
        reach = 2 * np.abs(front).max()
        side = np.array([[mirror_mm, -reach], [reach, -reach], [reach, reach], [mirror_mm, reach]])
        (front,) = stretches_inside(front, side)
    return Curve.through(front, mirror_mm)


def _whole(rows: Floats, curve: Curve, mirror_mm: float | None) -> Floats:
    """With the mirror image, where that belongs to the same front."""
    if mirror_mm is None or not curve.mirrored[1]:
        return rows
    image = rows[-2::-1].copy()
    image[:, 0] = 2 * mirror_mm - image[:, 0]
    return np.concatenate([rows, image])
