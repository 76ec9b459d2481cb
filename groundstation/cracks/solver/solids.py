"""The solids in OpenCascade: their faces, and their section in the crack's plane.

A built-in solid has its width along x, its thickness along y from 0, and its length along z. Its
middle, or that of its hole, is at x = z = 0.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from netgen import occ

from groundstation.cracks.fronts.shapes import clearance, inside, turning
from groundstation.cracks.solver.problem import CrossSection, Face, Faces, Part, Solid
from kernels.arrays import Floats
from onboard.shell.errors import InputError, suggestion

#: Points on a curved edge: at least, and for each radian that it turns. A section's outline then
#: keeps within 1e-4 radii of the solid.
EDGE_POINTS, POINTS_A_RADIAN = 16, 40
#: A point names a face if it is within this share of the solid's size from it.
NEAR_SHARE = 0.01


def _box(x: tuple[float, float], y: tuple[float, float], z: tuple[float, float]) -> Any:
    return occ.Box(*(occ.Pnt(*corner) for corner in zip(x, y, z, strict=True)))


def _revolved(profile: list[tuple[float, float]]) -> Any:
    """About y. The seam lies along z, where it keeps clear of a crack across the load."""
    points = [occ.Pnt(0, y, -radius) for radius, y in profile]
    edges = [occ.Segment(a, b) for a, b in zip(points, [*points[1:], points[0]], strict=True)]
    return occ.Face(occ.Wire(edges)).Revolve(occ.Axis((0, 0, 0), occ.Y), 360)


def _disc(diameter: float, low: float, high: float) -> Any:
    return _revolved([(0, low), (diameter / 2, low), (diameter / 2, high), (0, high)])


def _built(model: str, sizes: Mapping[str, float]) -> Any:
    thickness, width, length = (sizes[f"{key}_mm"] for key in ("thickness", "width", "length"))
    across, along = (-width / 2, width / 2), (-length / 2, length / 2)
    if model == "plate":
        return _box(across, (0, thickness), along)
    hole = sizes["hole_diameter_mm"]
    if model == "plate-with-hole":
        body = _box(across, (0, thickness), along)
    elif model == "lug":
        head = _disc(width, 0, thickness) * _box((-width, width), (0, thickness), (0, width))
        body = _box(across, (0, thickness), (-length, 0)) + head
    else:
        back, rim = sizes["rim_thickness_mm"], hole / 2 + sizes["rim_width_mm"]
        web, foot = back - thickness, rim + sizes["taper_mm"]
        body = _box(across, (web, back), along)
        body += _revolved([(0, 0), (rim, 0), (foot, web), (0, web)])
        inner, top = width / 2 - sizes["flange_thickness_mm"], back - sizes["flange_height_mm"]
        for side in (-width / 2, -inner), (inner, width / 2):
            body += _box(side, (top, back), along)
        thickness = back
    return (body - _disc(hole, -thickness, 2 * thickness)).UnifySameDomain()


def shape_of(solid: Solid, source: str) -> Any:
    if solid.model != "step":
        return _built(solid.model, solid.sizes).solids[0]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "solid.step")).write_bytes(solid.step)
        try:
            solids = occ.OCCGeometry(str(path)).shape.solids
        except Exception as error:  # OpenCascade's errors share no base
            raise InputError(f"{source}: the STEP file cannot be read: {error}") from None
    if len(solids) != 1:
        raise InputError(f"{source}: the STEP file must hold one solid, and has {len(solids)}")
    return solids[0]


def faces_of(solid: Solid, source: str) -> list[Face]:
    found = []
    for number, face in enumerate(shape_of(solid, source).faces, 1):
        edges = tuple(map(_line, face.edges))
        points = np.concatenate(edges)
        centre = _xyz(face.center)
        spread = np.linalg.svd(points - centre, compute_uv=False)
        middle, extent = (tuple((v.round(4) + 0).tolist()) for v in (centre, np.ptp(points, 0)))
        flat = bool(spread[2] < 1e-6 * spread[0])
        found.append(Face(number, face.name or "", flat, face.mass, middle, extent, edges))
    return found


def placed(part: Part) -> tuple[Any, dict[Faces, list[int]]]:
    """The solid in the crack's frame, its faces named by number; and those that the part names."""
    shape = shape_of(part.solid, part.source)
    named: list[Faces] = [*(e.faces for e in part.loads), *(e.faces for e in part.supports)]
    chosen = {faces: _numbers(shape, faces) for faces in named}
    for number, face in enumerate(shape.faces, 1):
        face.name = str(number)
    frame = occ.Axes(occ.Pnt(*part.origin_mm), n=occ.Dir(*part.axes[2]), h=occ.Dir(*part.axes[0]))
    moved = occ.gp_Trsf.Transformation(frame)(shape)
    for number, face in enumerate(moved.faces, 1):
        face.name = str(number)
    return moved, chosen


def size_of(shape: Any) -> float:
    low, high = map(_xyz, shape.bounding_box)
    return float(np.linalg.norm(high - low))


def side_of(shape: Any, axis: int, at: float, sign: int) -> Any:
    """What lies above `at` on an axis, or for a negative `sign` below it."""
    reach = 2 * (size_of(shape) + float(np.abs(_xyz(shape.center)).max()))
    spans = [(-reach, reach)] * 3
    spans[axis] = (at, reach) if sign > 0 else (-reach, at)
    return shape * _box(*spans)


def section_of(part: Part) -> CrossSection:
    shape = placed(part)[0]
    size, sides = size_of(shape), [side_of(shape, 2, 0, sign) for sign in (1, -1)]
    sides = [side for side in sides if len(side.solids)] or [shape]
    pieces = [
        sorted(map(_loop, face.wires), key=lambda loop: -abs(_area(loop)))
        for face in sides[0].faces
        if max(np.abs(_line(edge)[:, 2]).max() for edge in face.edges) < 1e-7 * size
    ]
    origin, loops = np.zeros((1, 2)), [piece[0] for piece in pieces]
    gaps = [0.0 if inside(origin, loop)[0] else clearance(origin, loop)[0] for loop in loops]
    if min(gaps, default=np.inf) > NEAR_SHARE * size:
        raise InputError(f"{part.source}: [crack] origin_mm: is not on or in the solid")
    outline, *hollows = pieces[int(np.argmin(gaps))]
    outline = outline if _area(outline) > 0 else outline[::-1]
    edges = tuple(map(_line, set(shape.edges)))
    return CrossSection(outline.round(9) + 0, len(sides) == 1, edges, tuple(hollows))


def _numbers(shape: Any, chosen: Faces) -> list[int]:
    faces, found = list(shape.faces), list(chosen.numbers)
    if max(found, default=0) > len(faces):
        raise InputError(f"{chosen.place} faces: the solid has only {len(faces)}")
    names = [face.name or "" for face in faces]
    for name in chosen.names:
        if name not in names:
            known = suggestion(name, filter(None, names)) or "; the file names none"
            raise InputError(f"{chosen.place} names: no face is called {name!r}{known}")
        found += [number for number, own in enumerate(names, 1) if own == name]
    if chosen.at_mm:
        point = occ.Vertex(occ.Pnt(*chosen.at_mm))
        gaps = np.array([face.Distance(point) for face in faces])
        if gaps.min() > NEAR_SHARE * size_of(shape):
            raise InputError(f"{chosen.place} at_mm: is {gaps.min():.3g} mm from the nearest face")
        nearest = np.flatnonzero(gaps < gaps.min() + 1e-7 * size_of(shape)) + 1
        if len(nearest) > 1:
            raise InputError(
                f"{chosen.place} at_mm: is as near to face {nearest[0]} as to face {nearest[1]}"
            )
        found.append(int(nearest[0]))
    return found


def _xyz(point: Any) -> Floats:
    return np.array([point.x, point.y, point.z])


def _line(edge: Any) -> Floats:
    """Points along an edge: its two ends, if it is straight."""
    if edge.mass < 1e-9:  # as at the pole of a sphere
        return np.array([_xyz(edge.vertices[0].p)] * 2)

    def sampled(count: int) -> Floats:
        start, end = edge.parameter_interval
        return np.array([_xyz(edge.Value(step)) for step in np.linspace(start, end, count + 1)])

    points = sampled(EDGE_POINTS)
    if np.linalg.norm(points[-1] - points[0]) > edge.mass * (1 - 1e-9):
        return points[[0, -1]]
    headings = np.diff(points, axis=0)
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    turn = np.linalg.norm(np.diff(headings, axis=0), axis=1).sum()
    return sampled(max(EDGE_POINTS, round(POINTS_A_RADIAN * turn)))


def _loop(wire: Any) -> Floats:
    """Its edges come in any order and direction. Corners in a straight line are left out."""
    lines = [_line(edge)[:, :2] for edge in wire.edges]
    loop = lines.pop()
    while lines:
        gaps = np.linalg.norm(np.array([line[[0, -1]] for line in lines]) - loop[-1], axis=2)
        nearest, end = divmod(int(gaps.argmin()), 2)
        loop = np.concatenate([loop, lines.pop(nearest)[:: -1 if end else 1][1:]])
    steps = np.diff(loop, axis=0) @ [1, 1j]
    return loop[:-1][np.abs(np.angle(steps / np.roll(steps, 1))) > 1e-7]


def _area(loop: Floats) -> float:
    return turning(np.concatenate([loop, loop[:1]])) / 2
