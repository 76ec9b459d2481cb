"""Quadratic simplices: their shape functions, and a mesh of them with a crack."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_jacobi

from kernels.arrays import Floats

Indices: TypeAlias = NDArray[np.intp]
#: Labels of triangles that lie on no face of the solid. Those of its faces are their numbers.
FLANK, LIGAMENT, MIRROR = -1, -2, -3


def edges_of(corners: int) -> Indices:
    """An element's nodes are its corners, and then the middles of these pairs of them."""
    return np.array(list(combinations(range(corners), 2)))


@dataclass(frozen=True)
class CrackMesh:
    #: Rows of x, y and z in mm. Those of the corners come first.
    nodes: Floats
    tetrahedra: Indices
    #: The whole surface, anticlockwise from outside.
    triangles: Indices
    labels: Indices
    #: The edges along the front.
    front: Indices
    #: Rows of a node on the upper flank and its twin on the lower; none in a half model.
    twins: Indices

    @property
    def corners(self) -> int:
        return int(self.tetrahedra[:, :4].max()) + 1

    @property
    def halved(self) -> bool:
        return not len(self.twins)


@cache
def rule_points(dimension: int) -> tuple[Floats, Floats]:
    """Stroud's conical rule of degree 5 for a simplex: weights, and local coordinates."""
    lines = [roots_jacobi(3, dimension - 1 - axis, 0) for axis in range(dimension)]
    cube = np.array(list(product(*((places + 1) / 2 for places, _ in lines))))
    scaled = (weights / 2 ** (dimension - axis) for axis, (_, weights) in enumerate(lines))
    left = np.cumprod(np.column_stack([np.ones(len(cube)), 1 - cube[:, :-1]]), axis=1)
    return np.prod(list(product(*scaled)), axis=1), cube * left


@cache
def rule(dimension: int) -> tuple[Floats, Floats, Floats]:
    """The rule's weights; and at its points, the nodes' shape functions and their derivatives."""
    weights, points = rule_points(dimension)
    shares = np.column_stack([1 - points.sum(axis=1), points])
    slopes, (a, b) = np.vstack([-np.ones(dimension), np.eye(dimension)]), edges_of(dimension + 1).T
    values = np.column_stack([shares * (2 * shares - 1), 4 * shares[:, a] * shares[:, b]])
    corners = (4 * shares - 1)[..., None] * slopes
    middles = 4 * (shares[:, a, None] * slopes[b] + shares[:, b, None] * slopes[a])
    return weights, values, np.concatenate([corners, middles], axis=1)


def derivatives(values: Floats, dimension: int) -> Floats:
    """From element × node × component to element × point × component × local direction."""
    return values.transpose(0, 2, 1)[:, None] @ rule(dimension)[2]


def areas(nodes: Floats, triangles: Indices) -> Floats:
    """The outward area vector that each point of each triangle's rule stands for."""
    tangents = derivatives(nodes[triangles], 2)
    return np.cross(tangents[..., 0], tangents[..., 1]) * rule(2)[0][:, None]


def gathered(elements: Indices, values: Floats, count: int) -> Floats:
    """The sums at `count` nodes of values that are given as element × node × anything."""
    sums = np.zeros((count, *values.shape[2:]))
    np.add.at(sums, elements, values)
    return sums
