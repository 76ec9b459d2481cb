"""One front from geometry to K. This is what runs in the solver's own process."""

import time
from pathlib import Path

import ngsolve
import numpy as np

from groundstation.cracks.fronts.shapes import stretches_inside
from groundstation.cracks.solver import loads
from groundstation.cracks.solver.curves import SAMPLES, Curve
from groundstation.cracks.solver.elasticity import Elasticity
from groundstation.cracks.solver.integrals import opening_intensities, shear_intensities
from groundstation.cracks.solver.meshing import crack_mesh, pieces_of
from groundstation.cracks.solver.problem import Intensities, Part
from groundstation.cracks.solver.solids import faces_of, placed, section_of
from groundstation.cracks.solver.vtk import write_solid
from kernels.arrays import Floats

__all__ = ["faces_of", "section_of", "solve_front"]

STATIONS_A_SPAN = 4

ngsolve.SetNumThreads(1)


def solve_front(
    part: Part,
    outline: Floats,
    front: Floats,
    refinement: float = 1.0,
    vtk: Path | None = None,
) -> Intensities:
    """`front` is anticlockwise, and either closed or with both ends on the `outline`."""
    started = time.process_time()
    shape, numbers = placed(part)
    pieces, curve = pieces_of(shape, part), _modelled(front, part.mirror_mm)
    stations = np.linspace(0, 1, STATIONS_A_SPAN * curve.spans + 1)

    mesh = crack_mesh(pieces, curve, outline, refinement)
    forces = loads.applied(mesh, part, numbers), loads.pressure(mesh)
    body = Elasticity(mesh, part.poisson)
    solutions = body.solve(loads.held(mesh, part, numbers, forces[0]), forces)
    sizes = curve.element_sizes(np.linspace(0, 1, SAMPLES), outline) / refinement
    moved = map(body.at_nodes, solutions[0])
    modes = np.array([shear_intensities(mesh, curve, part.poisson, own, stations) for own in moved])
    k, rough = opening_intensities(body, curve, sizes, forces, solutions, modes, stations)
    solution, error, shear = solutions[0, 0], np.abs(k - rough), np.hypot(*modes[0])
    if vtk:
        write_solid(vtk, body, part, solution, np.interp(curve.nearest(mesh.nodes)[0], stations, k))
    rows = _whole(np.column_stack([curve.at(stations), k, shear, error]), curve, part.mirror_mm)
    k, shear, error = rows[:, 2:].T
    return Intensities(rows[:, :2], k, shear, error, body.unknowns, time.process_time() - started)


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
