"""Displacements by NGSolve: isoparametric quadratic tetrahedra and a sparse Cholesky solver."""

from collections.abc import Sequence

import ngsolve
import numpy as np
from netgen import meshing
from numpy.typing import NDArray

from groundstation.cracks.solver.elements import CrackMesh, edges_of
from groundstation.cracks.solver.problem import MeshError
from onboard.frames import Floats


def lame(poisson: float) -> tuple[float, float]:
    """λ and μ for a Young's modulus of 1, on which K does not depend."""
    return poisson / (1 + poisson) / (1 - 2 * poisson), 0.5 / (1 + poisson)


def displacements(
    mesh: CrackMesh, poisson: float, fixed: NDArray[np.bool_], loads: Sequence[Floats]
) -> list[Floats]:
    """For each set of nodal forces: node × direction, times Young's modulus."""
    corners = int(mesh.tetrahedra[:, :4].max()) + 1
    straight = meshing.Mesh(dim=3)
    straight.AddPoints(np.ascontiguousarray(mesh.nodes[:corners]))
    region = straight.AddRegion("solid", dim=3)
    straight.AddElements(3, region, mesh.tetrahedra[:, [0, 2, 1, 3]].astype(np.int32, order="C"))
    grid = ngsolve.Mesh(straight)
    space = ngsolve.VectorH1(grid, order=2, nodalp2=True)

    # NGSolve numbers the corners and then its own edges, for each direction in turn.
    ends = np.array([[vertex.nr for vertex in edge.vertices] for edge in grid.edges])
    keys, first = np.unique(
        np.sort(mesh.tetrahedra[:, edges_of(4)]) @ [corners, 1], return_index=True
    )
    middles = mesh.tetrahedra[:, 4:].ravel()[first[np.searchsorted(keys, np.sort(ends) @ [corners, 1])]]
    order = np.r_[np.arange(corners), middles]
    if len(order) != len(mesh.nodes):
        raise MeshError("an element spans the crack from front to front")
    shifts = np.zeros_like(mesh.nodes)
    shifts[middles] = mesh.nodes[middles] - mesh.nodes[ends].mean(axis=1)
    curving = ngsolve.GridFunction(space)
    curving.vec.FV().NumPy()[:] = shifts[order].T.ravel()

    (trial, test), (first_lame, shear) = space.TnT(), lame(poisson)
    gradient = ngsolve.Grad(trial)
    stress = shear * (gradient + gradient.trans) + first_lame * ngsolve.Trace(gradient) * ngsolve.Id(3)
    volume = ngsolve.dx(deformation=curving, intrules={ngsolve.TET: ngsolve.IntegrationRule(ngsolve.TET, 4)})
    work = ngsolve.InnerProduct(stress, ngsolve.Grad(test)).Compile()
    stiffness = ngsolve.BilinearForm(work * volume, symmetric=True).Assemble()
    free = ngsolve.BitArray((~fixed[order].T.ravel()).tolist())
    inverse = stiffness.mat.Inverse(free, inverse="sparsecholesky")

    found, forces, solution = [], curving.vec.CreateVector(), curving.vec.CreateVector()
    for load in loads:
        forces.FV().NumPy()[:] = load[order].T.ravel()
        solution.data = inverse * forces
        found.append(solution.FV().NumPy().reshape(3, -1).T[np.argsort(order)])
    return found
