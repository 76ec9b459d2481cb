"""Tractions on a mesh's surface, and what holds it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from groundstation.cracks.solver.elements import (
    FLANK,
    LIGAMENT,
    MIRROR,
    CrackMesh,
    areas,
    gathered,
    rule,
)
from groundstation.cracks.solver.problem import Faces, Part
from kernels.arrays import Floats
from onboard.shell.errors import InputError

#: Loads that nothing holds must balance to this share of their sum. A mesh alone misses by less.
IMBALANCE = 0.005


def applied(mesh: CrackMesh, part: Part, numbers: Mapping[Faces, list[int]]) -> Floats:
    """The force in N at each point of each triangle's rule."""
    vectors = areas(mesh.nodes, mesh.triangles)
    forces, newtons = np.zeros_like(vectors), 1000 if part.mirror_mm is None else 500
    for load in part.loads:
        if not (own := np.isin(mesh.labels, numbers[load.faces])).any():
            continue  # it lies in the half that symmetry stands for
        area, points = vectors[own], rule(2)[1] @ mesh.nodes[mesh.triangles[own]]
        sizes = np.linalg.norm(area, axis=2, keepdims=True)
        force = load.tension_mpa * area + newtons * part.turned(load.force_kn) * sizes / sizes.sum()
        if (bending := part.turned(load.bending_mpa)).any():
            centre = (points * sizes).sum(axis=(0, 1)) / sizes.sum()
            fibre = ((mesh.nodes[mesh.triangles[own]] - centre) @ bending).max()
            if fibre < 1e-6 * np.sqrt(sizes.sum()) * linalg.norm(bending):
                raise InputError(f"{load.faces.place} towards: must lie along the faces")
            force += ((points - centre) @ bending)[..., None] / fibre * linalg.norm(bending) * area
        if (pin := newtons * part.turned(load.pin_kn)).any():
            pressed = area * np.minimum(area @ pin, 0)[..., None] / sizes
            if (carried := pressed.sum(axis=(0, 1)) @ pin) < 1e-3 * sizes.sum() * (pin @ pin):
                raise InputError(f"{load.faces.place} pin_kn: does not press on these faces")
            force += pressed * (pin @ pin) / carried
        forces[own] += force
    return forces


def pressure(mesh: CrackMesh) -> Floats:
    """As `applied`, for 1 MPa inside the crack."""
    return -areas(mesh.nodes, mesh.triangles) * (mesh.labels == FLANK)[:, None, None]


def held(
    mesh: CrackMesh, part: Part, numbers: Mapping[Faces, list[int]], forces: Floats
) -> NDArray[np.bool_]:
    """Node × direction. As few more are held as stop the rigid motions that are left."""
    loads = gathered(mesh.triangles, rule(2)[1].T @ forces, len(mesh.nodes))
    fixed = np.zeros(mesh.nodes.shape, bool)
    fixed[mesh.triangles[mesh.labels == LIGAMENT], 2] = True
    fixed[mesh.triangles[mesh.labels == MIRROR], 0] = True
    for support in part.supports:
        nodes = np.unique(mesh.triangles[np.isin(mesh.labels, numbers[support.faces])])
        extent = np.ptp(mesh.nodes[nodes], axis=0) if len(nodes) else np.zeros(3)
        across = extent <= 1e-6 * extent.max() if support.sliding else np.ones(3, bool)
        if not across.any():
            raise InputError(
                f"{support.faces.place} sliding: needs faces in one plane, square to an axis of "
                "the crack"
            )
        fixed[nodes] |= across
    if not loads[~fixed].any():
        raise InputError(f"{part.source}: [load]: nothing is loaded but what is held")
    arms = (mesh.nodes - mesh.nodes.mean(axis=0)) / np.ptp(mesh.nodes, axis=0).max()
    motions = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)]
    rigid = np.stack(motions + [np.cross(axis, arms) for axis in np.eye(3)], axis=2)
    free = rigid @ linalg.null_space(rigid[fixed].T @ rigid[fixed], 1e-12)
    if free.shape[2]:
        if np.abs(np.tensordot(loads, free, 2)).max() > IMBALANCE * np.abs(loads).sum():
            raise InputError(
                f"{part.source}: [load]: the loads do not balance, and no [[held]] face takes them"
            )
        pivots = linalg.qr(
            free[: mesh.corners].reshape(-1, free.shape[2]).T, mode="r", pivoting=True
        )[1]
        fixed.flat[pivots[: free.shape[2]]] = True
    return fixed
