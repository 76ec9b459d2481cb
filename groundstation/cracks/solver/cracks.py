"""A case's crack: an ellipse, a straight line or any smooth curve, cut to the section."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from groundstation.cracks.fronts.shapes import (
    clearance,
    crossings,
    inside,
    lengths_along,
    spanning,
    stretches_inside,
    turning,
)
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.settings import Section

SHAPES = ("surface", "corner", "through", "embedded")
POINTS = 720
#: An ellipse flatter than this needs more elements than fit in memory.
FLATTEST = 50
#: Below this share of the section's size, a crack is lost in the geometry's tolerances.
SMALLEST_SHARE = 2e-5


@dataclass(frozen=True)
class Crack:
    shape: str
    #: The file and the key that gives its size, for messages.
    place: str
    #: The ellipse's half axes; a straight front has no depth.
    length_mm: float = 0.0
    depth_mm: float = 0.0
    #: Rows of x and y on a front of another shape.
    points: Floats | None = None
    #: A through crack with a front on each side of the origin.
    centred_through: bool = False

    @property
    def symmetric(self) -> bool:
        return self.shape in ("surface", "embedded") and self.points is None

    def front(self, outline: Floats) -> Floats:
        """Anticlockwise; closed if it is embedded, and otherwise from edge to edge."""
        line = self._line(outline)
        if np.ptp(line, axis=0).max() < SMALLEST_SHARE * np.ptp(outline, axis=0).max():
            raise InputError(
                f"{self.place}: the crack is too small to mesh in a solid of this size"
            )
        if self.shape == "embedded":
            if not (inside(line, outline) & (clearance(line, outline) > 0)).all():
                raise InputError(f"{self.place}: the crack reaches the surface{_extent(outline)}")
            return line
        if self.points is not None:
            front = spanning(line, outline)
            if front is None or lengths_along(front)[-1] > 1.2 * lengths_along(line)[-1]:
                raise InputError(
                    f"{self.place}: the front must run from edge to edge{_extent(outline)}"
                )
            return front
        pieces = stretches_inside(line, outline)
        if len(pieces) != 1 or len(pieces[0]) < 4:
            cause = "splits in two or more fronts" if len(pieces) > 1 else "does not fit"
            raise InputError(f"{self.place}: the crack {cause}{_extent(outline)}")
        (front,) = pieces
        if np.allclose(front[0], front[-1], rtol=0, atol=1e-9 * self.length_mm):
            raise InputError(f"{self.place}: the crack reaches no surface; call it embedded")
        if self.shape == "surface" and np.ptp(front[:, 0]) < 1.2 * self.length_mm:
            raise InputError(f"{self.place}: the crack does not fit{_extent(outline)}")
        # A front beyond the side of the section would leave a ligament only at a far corner.
        if front[:, 0].max() < 0.99 * self.length_mm and _at_side(front, outline):
            raise InputError(f"{self.place}: the crack does not fit{_extent(outline)}")
        return front

    def _line(self, outline: Floats) -> Floats:
        if self.points is not None:
            along = lengths_along(self.points)
            ends = "periodic" if self.shape == "embedded" else "not-a-knot"
            return CubicSpline(along, self.points, bc_type=ends)(np.linspace(0, along[-1], POINTS))
        if self.shape == "through":
            start, heading = np.array([self.length_mm, 0]), np.array([0, 1.0])
            reach = crossings(start, heading, outline)
            reach = reach[np.isfinite(reach)] if np.isfinite(reach).any() else outline[:, 1]
            return start + np.linspace(reach.min(), reach.max(), POINTS)[:, None] * heading
        angles = np.linspace(-np.pi / 2, 3 * np.pi / 2, POINTS + 1)
        line = np.column_stack([self.length_mm * np.cos(angles), self.depth_mm * np.sin(angles)])
        line[-1] = line[0]
        return line


def read_crack(section: Section) -> Crack:
    shape = section.choice("shape", SHAPES)

    def place(key: str) -> str:
        return str(section.error(key, "")).removesuffix(": ")

    if "x_mm" in section or "y_mm" in section:
        return Crack(shape, place("x_mm"), points=_points(section, shape))
    centred = shape == "through" and "half_length_mm" in section
    key = "half_length_mm" if centred or shape in ("surface", "embedded") else "length_mm"
    length = section.number(key, above=0)
    if shape == "through":
        return Crack(shape, place(key), length, centred_through=centred)
    depth_key = "half_depth_mm" if shape == "embedded" else "depth_mm"
    depth = section.number(depth_key, above=0)
    if not 1 / FLATTEST <= depth / length <= FLATTEST:
        raise section.error(depth_key, f"must be within {FLATTEST} times of {key}")
    return Crack(shape, place(f"{depth_key} and {key}"), length, depth)


def _points(section: Section, shape: str) -> Floats:
    x, y = section.numbers("x_mm"), section.numbers("y_mm")
    if len(x) != len(y) or len(x) < 3:
        raise section.error("y_mm", "needs as many values as x_mm, at least three")
    points = np.column_stack([x, y])
    if shape == "embedded" and (points[0] != points[-1]).any():
        points = np.concatenate([points, points[:1]])
    steps = np.diff(points, axis=0)
    if not steps.any(axis=1).all():
        raise section.error("x_mm", "has the same point twice in a row")
    reach = crossings(points[:-1], steps, points)[:, :-1]
    if ((reach > 1e-6) & (reach < 1 - 1e-6) & ~np.eye(len(steps), dtype=bool)).any():
        raise section.error("x_mm", "the front crosses itself; list its points in their order")
    return points if turning(points) > 0 else points[::-1]


def _at_side(front: Floats, outline: Floats) -> bool:
    return bool(np.isclose(front[:, 0].max(), outline[:, 0].max()))


def _extent(outline: Floats) -> str:
    (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
    return f"; the section spans x from {left:g} to {right:g} mm, and y from {low:g} to {high:g} mm"
