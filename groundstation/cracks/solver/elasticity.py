"""Displacements by NGSolve: cubic tetrahedra of quadratic shape, and a sparse Cholesky solver.

The shape functions are hierarchical, so the same matrix gives the quadratic solution too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ngsolve
import numpy as np
from netgen import meshing
from numpy.typing import NDArray

from groundstation.cracks.solver.elements import (
    CrackMesh,
    Indices,
    edges_of,
    gathered,
    rule_points,
)
from groundstation.cracks.solver.problem import MeshError
from kernels.arrays import Floats

#: The factor of a larger matrix would take over about 4 GB.
MOST_UNKNOWNS = 450_000
#: Of a cubic tetrahedron's shape functions, those of its corners and the first on each edge.
_QUADRATIC = [0, 1, 2, 3, 4, 6, 8, 10, 12, 14]


@dataclass(frozen=True)
class Shapes:
    """The shape functions of all tetrahedra, or of all triangles, at the points of their rule."""

    #: Element × function: the row of a solution that is its weight.
    rows: Indices
    #: The functions depend on the order of an element's corner numbers, which is its kind.
    kinds: Indices
    #: Kind × point × function, and then × local direction.
    values: Floats
    slopes: Floats

    @classmethod
    def of(cls, space: Any, corners: Indices) -> "Shapes":
        dimension = corners.shape[1] - 1
        where = ngsolve.VOL if dimension == 3 else ngsolve.BND
        elements = [ngsolve.ElementId(where, number) for number in range(len(corners))]
        _, first, kinds = np.unique(
            corners.argsort(axis=1), axis=0, return_index=True, return_inverse=True
        )
        examples, points = [space.GetFE(elements[i]) for i in first], rule_points(dimension)[1]
        return cls(
            np.array([space.GetDofNrs(element) for element in elements]),
            kinds.ravel(),
            np.array([[own.CalcShape(*p).NumPy() for p in points] for own in examples]),
            np.array([[own.CalcDShape(*p).NumPy() for p in points] for own in examples]),
        )

    def derivatives(self, solution: Floats, chosen: NDArray[np.bool_] | slice) -> Floats:
        """Element × point × component × local direction."""
        return solution[self.rows[chosen]].mT[:, None] @ self.slopes[self.kinds[chosen]]


class Elasticity:
    """A mesh's stiffness for a Young's modulus of 1, on which K does not depend.

    A solution has a row of x, y and z for each shape function. Those of the corners come first.
    """

    def __init__(self, mesh: CrackMesh, poisson: float) -> None:
        self.mesh, self.poisson = mesh, poisson
        straight = meshing.Mesh(dim=3)
        straight.AddPoints(np.ascontiguousarray(mesh.nodes[: mesh.corners]))
        for dimension, elements in (3, mesh.tetrahedra), (2, mesh.triangles):
            # NGSolve has its local origin at an element's last corner.
            corners = np.roll(elements[:, : dimension + 1], -1, axis=1).astype(np.int32, order="C")
            straight.AddElements(dimension, straight.AddRegion("all", dim=dimension), corners)
        grid = ngsolve.Mesh(straight)
        self._space = ngsolve.H1(grid, order=3, dim=3)
        self.unknowns: int = 3 * self._space.ndof
        if self.unknowns > MOST_UNKNOWNS:
            raise MeshError(f"the mesh has {self.unknowns:,} unknowns, and {MOST_UNKNOWNS:,} fit")
        self.volume = Shapes.of(self._space, mesh.tetrahedra[:, :4])
        self.surface = Shapes.of(self._space, mesh.triangles[:, :3])
        self._ends = np.array([[vertex.nr for vertex in edge.vertices] for edge in grid.edges])
        self._middles = _middles(mesh, self._ends)
        self._bubble = ngsolve.fem.H1FE(ngsolve.SEGM, 2).CalcShape(0.5)[2]
        curving = ngsolve.GridFunction(ngsolve.H1(grid, order=2, dim=3))
        shifts = mesh.nodes[self._middles] - mesh.nodes[self._ends].mean(axis=1)
        curving.vec.FV().NumPy()[3 * mesh.corners :] = shifts.ravel() / self._bubble
        grid.SetDeformation(curving)

    def solve(self, fixed: NDArray[np.bool_], loads: Sequence[Floats]) -> Floats:
        """Order (cubic, quadratic) × load × a solution.

        `fixed` is node × direction, and a load has a force for each point of each triangle.
        """
        count, corners, surface = self.unknowns // 3, self.mesh.corners, self.surface
        held = gathered(
            surface.rows,
            np.repeat(fixed[self.mesh.triangles].min(axis=1, keepdims=True), 10, axis=1),
            count,
        )
        held[:corners] = fixed[:corners]
        matrix = self._stiffness(held == 0)
        quadratic = np.isin(np.arange(count), self.volume.rows[:, _QUADRATIC])
        forces, solution = matrix.CreateColVector(), matrix.CreateColVector()
        found = np.empty((2, len(loads), count, 3))
        for order, used in zip(found, (np.ones(count, bool), quadratic), strict=True):
            inverse = matrix.Inverse(ngsolve.BitArray(used.tolist()), inverse="sparsecholesky")
            for own, load in zip(order, loads, strict=True):
                shared = gathered(surface.rows, surface.values[surface.kinds].mT @ load, count)
                forces.FV().NumPy()[:] = (shared * (held == 0)).ravel()
                solution.data = inverse * forces
                own[:] = solution.FV().NumPy().reshape(-1, 3)
        return found

    def at_nodes(self, solution: Floats) -> Floats:
        """An edge's cubic function is 0 at its middle."""
        corners, moved = self.mesh.corners, np.empty_like(self.mesh.nodes)
        bubbles = solution[corners : corners + 2 * len(self._ends) : 2]
        moved[:corners] = solution[:corners]
        moved[self._middles] = solution[self._ends].mean(axis=1) + self._bubble * bubbles
        return moved

    def stresses(self, gradients: Floats) -> Floats:
        swelling = np.trace(gradients, axis1=-2, axis2=-1)[..., None, None] * np.eye(3)
        strains, ratio = (gradients + gradients.mT) / 2, self.poisson
        return (strains + ratio / (1 - 2 * ratio) * swelling) / (1 + ratio)

    def _stiffness(self, free: NDArray[np.bool_]) -> Any:
        """A row's three directions are one block, so NGSolve cannot hold one of them alone."""
        (trial, test), ratio = self._space.TnT(), self.poisson
        strain = ngsolve.Sym(ngsolve.Grad(trial))
        swelling = ratio / (1 - 2 * ratio) * ngsolve.Trace(strain) * ngsolve.Id(3)
        work = ngsolve.InnerProduct((strain + swelling) / (1 + ratio), ngsolve.Grad(test))
        form = ngsolve.BilinearForm(work.Compile() * ngsolve.dx, symmetric=True)
        matrix = form.Assemble().mat
        blocks = matrix.AsVector().FV().NumPy().reshape(-1, 3, 3)
        columns, starts = (np.array(indices, np.intp) for indices in matrix.CSR()[1:])
        rows = np.repeat(np.arange(len(free)), np.diff(starts))
        blocks *= free[rows, :, None] & free[columns, None]
        blocks[rows == columns] += ~free[:, None] * np.eye(3)
        return matrix


def _middles(mesh: CrackMesh, ends: Indices) -> Indices:
    """The node between each pair of corners."""
    own = np.sort(mesh.tetrahedra[:, edges_of(4)]) @ [mesh.corners, 1]
    keys, first = np.unique(own, return_index=True)
    if mesh.corners + len(keys) != len(mesh.nodes):
        raise MeshError("an element spans the crack from front to front")
    places = first[np.searchsorted(keys, np.sort(ends) @ [mesh.corners, 1])]
    return mesh.tetrahedra[:, 4:].ravel()[places]
