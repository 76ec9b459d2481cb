"""A front as a smooth curve, with a parameter that runs slowly where the curve bends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from groundstation.cracks.fronts.shapes import crossings, lengths_along
from kernels.arrays import Floats

SAMPLES = 2001
#: K is a cubic spline with this many spans for each quarter turn of the front, and as many on a
#: straight one. Raju and Newman have eight wedges of elements there.
SPANS = 8
#: Beyond so many quarter turns the spans grow no finer.
MOST_TURNS = 8
#: Elements in a span, and across the crack behind the front, at a refinement of 1.
ELEMENTS_A_SPAN, ELEMENTS_ACROSS = 3.25, 8
#: However thin the crack or its ligament, elements are at most this many times finer for it.
MOST_SHRINKING = 8
#: J's virtual advance is whole up to the first distance from the front, and nothing from the
#: second, in elements. The error of the elements at the front is then left out.
DOMAIN = (1.0, 4.0)


@dataclass(frozen=True)
class Curve:
    """Samples, evenly spaced in a parameter from 0 to 1. The crack lies to their left."""

    points: Floats
    spans: int
    closed: bool
    #: Whether each end lies on a plane of symmetry, and not on a free surface.
    mirrored: tuple[bool, bool]

    @classmethod
    def through(cls, points: Floats, mirror_mm: float | None = None) -> "Curve":
        """The parameter follows the cube root of the curvature, as an ellipse's angle does."""
        along = lengths_along(points)
        closed = bool(np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * along[-1]))
        points = np.concatenate([points[:-1], points[:1]]) if closed else points
        spline = CubicSpline(along, points, bc_type="periodic" if closed else "not-a-knot")
        steps = np.linspace(0, along[-1], SAMPLES)
        first, second = (spline(steps, order) @ [1, 1j] for order in (1, 2))
        bends = np.abs((second / first).imag) * along[-1]
        density = gaussian_filter1d(
            np.hypot(bends, 1) ** (1 / 3), SAMPLES / 200, mode="wrap" if closed else "reflect"
        )
        parameter = np.r_[0, (density[1:] + density[:-1]).cumsum()]
        even = np.interp(np.linspace(0, parameter[-1], SAMPLES), parameter, steps)
        turns = min(max(round(bends.mean() / (np.pi / 2) - 0.2), 1), MOST_TURNS)
        start, end = (
            mirror_mm is not None and bool(abs(x - mirror_mm) < 1e-6 * along[-1])
            for x in points[[0, -1], 0]
        )
        return cls(spline(even), SPANS * turns, closed, (start, end))

    @cached_property
    def _speeds(self) -> Floats:
        return np.gradient(self.points, 1 / (SAMPLES - 1), axis=0, edge_order=2)

    def at(self, parameters: Floats) -> Floats:
        return _sampled(self.points, parameters)

    def normals(self, parameters: Floats) -> Floats:
        """Unit vectors into the ligament."""
        x, y = _sampled(self._speeds, parameters).T
        return np.column_stack([y, -x]) / np.hypot(x, y)[:, None]

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """For points in space, the parameter of the nearest place, and how far that is."""
        index = KDTree(self.points).query(points[:, :2])[1]
        speeds = self._speeds[index]
        ahead = ((points[:, :2] - self.points[index]) * speeds).sum(axis=1) / (speeds**2).sum(1)
        parameters = (index / (SAMPLES - 1) + ahead).clip(0, 1)
        gaps = np.linalg.norm(points[:, :2] - self.at(parameters), axis=1)
        return parameters, np.hypot(gaps, points[:, 2])

    def element_sizes(self, parameters: Floats, outline: Floats) -> Floats:
        """In mm. They are smaller where the crack is shallow or its ligament thin."""
        steps = np.linspace(0, 1, 8 * self.spans + 1)
        points, normals = self.at(steps), self.normals(steps)
        usual = np.linalg.norm(_sampled(self._speeds, steps), axis=1) / self.spans / ELEMENTS_A_SPAN
        reach = crossings(points, normals, outline)
        ahead, behind = (np.where(r > 0, r, np.inf).min(axis=1) for r in (reach, -reach))
        # Any oblique front comes close to the surface that it ends on, and that is no thin wall.
        ends = np.linalg.norm(points[:, None] - points[[0, -1]], axis=2)
        free = [not (self.closed or mirrored) for mirrored in self.mirrored]
        corner = np.where(free, ends, np.inf).min(axis=1)
        room = np.minimum(ahead / 2, behind / ELEMENTS_ACROSS)
        room = np.where(corner < 4 * usual, np.inf, room)
        sizes = np.minimum(usual, np.maximum(room, usual / MOST_SHRINKING))
        # Netgen grades its sizes, so these must not jump either.
        gaps = np.abs(lengths_along(points)[:, None] - lengths_along(points))
        return np.interp(parameters, steps, (sizes + 0.2 * gaps).min(axis=1))

    def held_at_surfaces(self, parameters: Floats) -> Floats:
        """Where K is read. It has no value at a free surface, for the strain there does not go
        with 1/√r (Benthem 1977). So an end's last half span takes the K of that span's middle.
        """
        start, end = (0 if self.closed or own else 0.5 / self.spans for own in self.mirrored)
        return parameters.clip(start, 1 - end)

    def basis(self, parameters: Floats) -> Floats:
        """Cubic B-splines: periodic, level at a plane of symmetry, and straight at a surface."""
        count = self.spans
        knots = np.arange(-3, count + 4) / count
        splines = BSpline.design_matrix(parameters.clip(0, 1), knots, 3).toarray()
        if self.closed:
            return splines @ np.eye(count)[np.arange(count + 3) % count]
        own = np.eye(count + 1)
        before = own[1] if self.mirrored[0] else 2 * own[0] - own[1]
        after = own[-2] if self.mirrored[1] else 2 * own[-1] - own[-2]
        return splines @ np.vstack([before, own, after])


def _sampled(values: Floats, parameters: Floats) -> Floats:
    steps = np.linspace(0, 1, SAMPLES)
    return np.column_stack([np.interp(parameters, steps, column) for column in values.T])
