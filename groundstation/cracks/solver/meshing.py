"""Netgen's mesh of a part with a front drawn on its section, and then the crack cut open."""

import faulthandler
from collections.abc import Sequence
from typing import Any

import numpy as np
from netgen import meshing, occ
from numpy.typing import NDArray
from scipy import sparse

from groundstation.cracks.fronts.shapes import lengths_along
from groundstation.cracks.solver.curves import DOMAIN, Curve
from groundstation.cracks.solver.elements import (
    FLANK,
    LIGAMENT,
    MIRROR,
    CrackMesh,
    Indices,
    derivatives,
    edges_of,
)
from groundstation.cracks.solver.problem import MeshError, Part
from groundstation.cracks.solver.solids import side_of
from kernels.arrays import Floats

#: How fast elements grow away from the front, and how many there are in a radius of curvature,
#: at a refinement of 1.
GRADING, ELEMENTS_A_RADIUS = 0.52, 3.25
#: The largest element is this many mean wall thicknesses, for flatter ones are too stiff in
#: bending; but the surface is not parted into more than about so many squares for that.
WALLS, MOST_SQUARES = 3, 800
#: Points of the front's spline in each span, and beyond each end so that it parts the section.
POINTS_A_SPAN, OVERSHOOT = 6, 2
#: In a sound mesh, no edge near the front is over about four times as long as was asked for.
NEEDLE = 6
#: The largest mesh that can be solved is made in a third of this. After it, the process ends.
PATIENCE_S = 90
#: A tetrahedron's faces as triangles, anticlockwise from outside.
_FACES = np.array([[0, 2, 1, 5, 4, 7], [0, 1, 3, 4, 6, 8], [0, 3, 2, 6, 5, 9], [1, 2, 3, 7, 8, 9]])


def pieces_of(shape: Any, part: Part) -> list[Any]:
    """What is meshed of the solid, on each side of the crack's plane."""
    if part.mirror_mm is not None:
        shape = side_of(shape, 0, part.mirror_mm, 1)
    sides = [side_of(shape, 2, 0, sign) for sign in ((1,) if part.halved else (1, -1))]
    return [solid for side in sides for solid in side.solids]


def crack_mesh(
    pieces: Sequence[Any], curve: Curve, outline: Floats, refinement: float
) -> CrackMesh:
    """Netgen's tidying of the surface saves a third of the elements, but now and then it merges
    those at the front into needles. The mesh is then made without.
    """
    for tidied in True, False:
        mesh = _meshed(pieces, curve, outline, refinement, tidied)
        ends = mesh.tetrahedra[:, edges_of(4)]
        parameters, gaps = curve.nearest(mesh.nodes[: mesh.corners])
        sizes = curve.element_sizes(parameters, outline) / refinement
        longest = np.where(gaps < DOMAIN[1] * sizes, NEEDLE * (sizes + GRADING * gaps), np.inf)
        lengths = np.linalg.norm(mesh.nodes[ends[..., 0]] - mesh.nodes[ends[..., 1]], axis=2)
        if (lengths < longest[ends].min(axis=2)).all():
            break
    return mesh


def _meshed(
    pieces: Sequence[Any], curve: Curve, outline: Floats, refinement: float, tidied: bool
) -> CrackMesh:
    # Netgen holds Python's lock while it loops for ever, and only this timer works without it.
    faulthandler.dump_traceback_later(PATIENCE_S, exit=True)
    try:
        mesh = _generated(pieces, curve, outline, refinement, tidied)
    except Exception as error:  # Netgen's and OpenCascade's errors share no base
        raise MeshError(f"Netgen failed: {error}") from None
    finally:
        faulthandler.cancel_dump_traceback_later()
    nodes, solid, surface = np.array(mesh.Coordinates()), mesh.Elements3D(), mesh.Elements2D()
    if not len(solid):
        raise MeshError("Netgen made no volume mesh")
    tetrahedra = solid.NumPy()["nodes"][:, :10].astype(np.intp) - 1
    inverted = np.linalg.det(nodes[tetrahedra[:, 1:4]] - nodes[tetrahedra[:, :1]]) < 0
    tetrahedra[inverted] = tetrahedra[inverted][:, [0, 2, 1, 3, 5, 4, 6, 7, 9, 8]]
    # Netgen lists a triangle's middles opposite its corners.
    drawn = surface.NumPy()["nodes"][:, [0, 1, 2, 5, 4, 3]].astype(np.intp) - 1
    names = [face.bcname for face in mesh.FaceDescriptors()]
    labels = np.array([int(n) if n.isdigit() else MIRROR for n in names])[
        surface.NumPy()["index"] - 1
    ]
    level = np.abs(nodes[drawn, 2]).max(axis=1) < 1e-8 * np.ptp(nodes, axis=0).max()
    front, cracked = _front_and_crack(nodes, drawn[level], curve, outline, refinement)
    labels[level] = np.where(cracked, FLANK, LIGAMENT)
    nodes = _shaped(nodes, tetrahedra, front)
    flank = np.setdiff1d(drawn[labels == FLANK], front)
    return _opened(nodes, tetrahedra, drawn, labels, front, flank)


def _generated(
    pieces: Sequence[Any], curve: Curve, outline: Floats, refinement: float, tidied: bool
) -> Any:
    points = curve.at(np.linspace(0, 1, POINTS_A_SPAN * curve.spans + 1))
    if curve.closed:
        points = points[:-1]
    else:
        # Along a parabola: a jump in curvature would show in K.
        for _ in range(2 * OVERSHOOT):
            points = np.vstack([points, [1, -3, 3] @ points[-3:]])[::-1]
    line = occ.SplineInterpolation([occ.Pnt(x, y, 0) for x, y in points], periodic=curve.closed)
    shape = occ.Compound(list(occ.Glue([*pieces, line]).solids))
    area, volume = (sum(own.mass for own in kind) for kind in (shape.faces, shape.solids))
    largest = max(WALLS * 2 * volume / area, (area / MOST_SQUARES) ** 0.5)
    settings = meshing.MeshingParameters(
        maxh=largest / refinement,
        grading=min(GRADING / refinement**0.5, 0.9),
        curvaturesafety=ELEMENTS_A_RADIUS * refinement,
        segmentsperedge=0.3,
        closeedgefac=None,
        optsteps2d=2 * tidied,
        optsteps3d=1,
        parallel_meshing=False,  # its threads would spin, and each core has a front of its own
        nthreads=1,
    )
    steps = np.linspace(0, 1, 2001)
    sizes = curve.element_sizes(steps, outline) / refinement
    counts = np.r_[0, (np.diff(lengths_along(curve.at(steps))) / sizes[1:]).cumsum()]
    marks = np.linspace(0, counts[-1], int(3 * counts[-1]))
    places = np.interp(marks, counts, steps)
    for (x, y), size in zip(curve.at(places), np.interp(marks, counts, sizes), strict=True):
        settings.RestrictH(x, y, 0, size)
    mesh = occ.OCCGeometry(shape).GenerateMesh(settings)
    mesh.SecondOrder()
    return mesh


def _front_and_crack(
    nodes: Floats, triangles: Indices, curve: Curve, outline: Floats, refinement: float
) -> tuple[Indices, NDArray[np.bool_]]:
    """Of the triangles in the plane: the edges on the front, and which triangles lie behind it."""
    sides = triangles[:, [[0, 1, 3], [0, 2, 4], [1, 2, 5]]]
    parameters, gaps = curve.nearest(nodes[sides.ravel()])
    near = gaps < 0.03 * curve.element_sizes(parameters, outline) / refinement
    # Where the front grazes a surface, that surface's edges are near it too, but have one triangle.
    shared = np.bincount(sides[..., 2].ravel())[sides[..., 2]] == 2
    along = near.reshape(sides.shape).all(axis=2) & shared
    front = sides[along][np.unique(sides[along][:, 2], return_index=True)[1]]
    length = np.linalg.norm(nodes[front[:, :2]] - nodes[front[:, 2:]], axis=2).sum()
    if abs(length / lengths_along(curve.points)[-1] - 1) > 0.02:
        raise MeshError("the mesh does not follow the whole front")
    rows = np.nonzero(~along)[0]
    links = sparse.csr_array((np.ones(len(rows)), (rows, sides[~along][:, 2])))
    regions = sparse.csgraph.connected_components(links @ links.T)[1]
    touching, middles = np.nonzero(along)[0], nodes[sides[along][:, 2]]
    outwards = (nodes[triangles[touching, :3]].mean(axis=1) - middles)[:, :2]
    behind = (outwards * curve.normals(curve.nearest(middles)[0])).sum(axis=1) < 0
    crack, ligament = (np.bincount(regions[touching[s]]).argmax() for s in (behind, ~behind))
    if crack == ligament:
        raise MeshError("the front does not part the section")
    return front, regions == crack


def _shaped(nodes: Floats, tetrahedra: Indices, front: Indices) -> Floats:
    """Middles next to the front go to the quarter points, which gives the strain its 1/√r
    (Barsoum 1976). Edges are straightened where their curve turns an element inside out.
    """
    ends, middles = tetrahedra[:, edges_of(4)], tetrahedra[:, 4:]
    tips = np.isin(ends, front)
    shares = 0.5 + (tips[..., 0] * 1.0 - tips[..., 1])[..., None] / 4
    straight = nodes.copy()
    straight[middles] = shares * nodes[ends[..., 0]] + (1 - shares) * nodes[ends[..., 1]]
    shaped, radial = nodes.copy(), middles[tips[..., 0] != tips[..., 1]]
    shaped[radial] = straight[radial]
    for _ in range(12):
        curved = tetrahedra[(np.abs(shaped - straight).max(axis=1) > 1e-9)[tetrahedra].any(axis=1)]
        own, plain = (np.linalg.det(derivatives(n[curved], 3)) for n in (shaped, straight))
        if not len(bad := curved[(own < 0.1 * plain).any(axis=1)]):
            return shaped
        shaped[bad] = (shaped[bad] + straight[bad]) / 2
    raise MeshError("the mesh has elements that are inside out")


def _opened(
    nodes: Floats,
    tetrahedra: Indices,
    drawn: Indices,
    labels: Indices,
    front: Indices,
    flank: Indices,
) -> CrackMesh:
    """Elements below the plane get nodes of their own on the crack, if there are any above it."""
    below = nodes[tetrahedra[:, :4], 2].mean(axis=1) < 0
    flank = flank if below.any() and not below.all() else flank[:0]
    original, lower = np.r_[np.arange(len(nodes)), flank], np.arange(len(nodes))
    lower[flank] = len(nodes) + np.arange(len(flank))
    tetrahedra = np.where(below[:, None], lower[tetrahedra], tetrahedra)
    faces = tetrahedra[:, _FACES].reshape(-1, 6)
    _, first, counts = np.unique(_keys(faces), return_index=True, return_counts=True)
    triangles = faces[first[counts == 1]]
    known = dict(zip(_keys(drawn).tolist(), labels.tolist(), strict=True))
    found = [known.get(key) for key in _keys(original[triangles]).tolist()]
    if None in found:
        raise MeshError("the volume mesh has a gap")
    order = np.r_[np.unique(tetrahedra[:, :4]), np.unique(tetrahedra[:, 4:])]
    number = np.zeros(len(original), np.intp)
    number[order] = np.arange(len(order))
    twins = number[np.column_stack([flank, lower[flank]])]
    return CrackMesh(
        nodes[original[order]],
        number[tetrahedra],
        number[triangles],
        np.array(found),
        number[front],
        twins,
    )


def _keys(triangles: Indices) -> Indices:
    """Two of a triangle's middles tell it from every other."""
    middles = np.sort(triangles[:, 3:], axis=1)
    return middles[:, 0] * 2**31 + middles[:, 1]
