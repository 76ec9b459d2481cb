"""K along a front, from the domain form of the J-integral (Shih, Moran and Nakamura 1986).

J gives only K², so the load's field is paired with that of a pressure inside the crack, which
opens it everywhere. Their mixed integral is K·K_pressure / E', which has K's sign (Yau, Wang and
Corten 1980). The pressure shears only a slanted crack, and a little: that share is taken out.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.cracks.solver.curves import DOMAIN, Curve
from groundstation.cracks.solver.elasticity import Elasticity
from groundstation.cracks.solver.elements import (
    CrackMesh,
    areas,
    derivatives,
    edges_of,
    gathered,
    rule,
)
from groundstation.cracks.solver.problem import MeshError
from kernels.arrays import Floats

#: Surfaces whose normals differ by less than about 20° are one to a node that slides on both.
CREASE = 0.03
ROOT_MM_IN_ROOT_M = 1000**-0.5


def opening_intensities(
    body: Elasticity,
    curve: Curve,
    sizes: Floats,
    forces: Sequence[Floats],
    solutions: Floats,
    shear: Floats,
    stations: Floats,
) -> Floats:
    """K in MPa √m, as order × station. `forces` and each order's `solutions` are those of the load
    and then of the pressure, and so is `shear`. The elements' `sizes` are at evenly spaced places
    on the curve.
    """
    mesh = body.mesh
    parameters, gaps = curve.nearest(mesh.nodes)
    distances = gaps / np.interp(parameters, np.linspace(0, 1, len(sizes)), sizes)
    weights = np.interp(distances, DOMAIN, (1, 0))
    normals = np.column_stack([curve.normals(parameters), np.zeros(len(parameters))])
    advances = _along_surfaces(mesh, weights[:, None] * normals)
    basis = curve.basis(parameters)

    # Galerkin's method: each spline of the basis is one virtual advance.
    line_weights, values, _ = rule(1)
    tangents = derivatives(mesh.nodes[mesh.front], 1)[..., 0]
    lengths = np.linalg.norm(tangents, axis=2) * line_weights
    swept = values @ (basis * (advances * normals).sum(axis=1)[:, None])[mesh.front]
    gram = np.einsum("ep,epi,epj->ij", lengths, swept, values @ basis[mesh.front], optimize=True)
    driving = _driving_forces(body, forces, solutions, weights > 0)
    released = (driving * advances).sum(axis=3) @ basis
    rates = released @ np.linalg.inv(gram).T @ curve.basis(curve.held_at_surfaces(stations)).T
    mixed, own = rates.swapaxes(0, 1) * (2 if mesh.halved else 1) / (1 - body.poisson**2)
    load, pressed = shear / ROOT_MM_IN_ROOT_M / np.sqrt([[1.0], [1 - body.poisson]])
    mixed, own = mixed - (load * pressed).sum(axis=0), own - (pressed**2).sum(axis=0)
    if not (own > 0).all():
        raise MeshError("the mesh is too coarse for the energy along the front")
    return ROOT_MM_IN_ROOT_M * mixed / np.sqrt(own)


def shear_intensities(
    mesh: CrackMesh, curve: Curve, poisson: float, displacements: Floats, stations: Floats
) -> Floats:
    """K_II and K_III at the stations, from how far the flanks slide next to the front."""
    if mesh.halved:
        return np.zeros((2, len(stations)))
    ends = mesh.tetrahedra[:, edges_of(4)].reshape(-1, 2)
    upper, lower = mesh.twins[np.isin(mesh.twins[:, 0], ends[np.isin(ends, mesh.front).any(1)])].T
    parameters, gaps = curve.nearest(mesh.nodes[upper])
    slips = (displacements[upper] - displacements[lower])[:, :2] @ [1, 1j]
    slips /= curve.normals(parameters) @ [1, 1j]
    found = np.array([slips.real, (1 - poisson) * slips.imag]) * np.sqrt(2 * np.pi / gaps)
    order = np.argsort(parameters)
    scale = ROOT_MM_IN_ROOT_M / 8 / (1 - poisson**2)
    return scale * np.array([np.interp(stations, parameters[order], own[order]) for own in found])


def _along_surfaces(mesh: CrackMesh, advances: Floats) -> Floats:
    """Without what would move a surface of the solid, and not only the front."""
    near = advances[mesh.triangles].any(axis=(1, 2))
    triangles = mesh.triangles[near]
    normals = areas(mesh.nodes, triangles).sum(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    products = np.repeat((normals[:, :, None] * normals[:, None])[:, None], 6, axis=1)
    nodes = np.unique(triangles)
    spreads, directions = np.linalg.eigh(gathered(triangles, products, len(advances))[nodes])
    across = directions * (spreads > CREASE * spreads[:, 2:])[:, None]
    sliding = advances.copy()
    sliding[nodes] -= (across @ across.mT @ advances[nodes, :, None])[..., 0]
    return sliding


def _driving_forces(
    body: Elasticity, forces: Sequence[Floats], solutions: Floats, moving: NDArray[np.bool_]
) -> Floats:
    """The energy released as each node moves through the material: for the two fields together,
    and for the second alone. It is Eshelby's tensor inside, less the work of the surface loads.
    """
    mesh, (weights, _, slopes) = body.mesh, rule(3)
    within, upon = (moving[elements].max(axis=1) for elements in (mesh.tetrahedra, mesh.triangles))
    tetrahedra, triangles = mesh.tetrahedra[within], mesh.triangles[upon]
    jacobians, tangents = (
        derivatives(mesh.nodes[tetrahedra], 3),
        derivatives(mesh.nodes[triangles], 2),
    )
    inverses, duals = np.linalg.inv(jacobians), np.linalg.solve(tangents.mT @ tangents, tangents.mT)
    shapes = slopes @ inverses * (np.linalg.det(jacobians) * weights)[..., None, None]
    found = np.zeros((len(solutions), 2, *mesh.nodes.shape))
    for order, fields in zip(found, solutions, strict=True):
        gradients = [body.volume.derivatives(field, within) @ inverses for field in fields]
        along = [body.surface.derivatives(field, upon) @ duals for field in fields]
        stresses = [body.stresses(gradient) for gradient in gradients]
        for row, share, i, j in (0, 0.5, 0, 1), (0, 0.5, 1, 0), (1, 1, 1, 1):
            energy = (stresses[i] * gradients[j]).sum(axis=(2, 3))[..., None, None] / 2
            inner = (shapes @ (stresses[i] @ gradients[j] - energy * np.eye(3))).sum(axis=1)
            outer = rule(2)[1].T @ (forces[i][upon][:, :, None] @ along[j])[:, :, 0]
            order[row] += share * gathered(tetrahedra, inner, len(moving))
            order[row] -= share * gathered(triangles, outer, len(moving))
    return found
