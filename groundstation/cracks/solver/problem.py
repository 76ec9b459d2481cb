"""What is to be solved, in plain values that can be sent to another process or machine."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from kernels.arrays import Floats

Vector: TypeAlias = tuple[float, float, float]


class MeshError(RuntimeError):
    """This front could not be meshed or solved. Another in the same part may be."""


@dataclass(frozen=True)
class Solid:
    model: str
    #: The dimensions of a built-in solid, by their keys.
    sizes: Mapping[str, float]
    #: The text of a STEP file.
    step: bytes = b""


@dataclass(frozen=True)
class Faces:
    """Some faces of the solid: by their numbers, their names, or a point on one."""

    #: The file and the table that chose them, for messages.
    place: str = field(repr=False)
    numbers: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    at_mm: Vector | None = None


@dataclass(frozen=True)
class Load:
    faces: Faces
    tension_mpa: float = 0.0
    #: Points to the fibre that is pulled, and is as long as the stress there.
    bending_mpa: Vector = (0, 0, 0)
    #: Spread evenly.
    force_kn: Vector = (0, 0, 0)
    #: Pressed into a bore, with the cosine of the angle from its direction.
    pin_kn: Vector = (0, 0, 0)


@dataclass(frozen=True)
class Support:
    faces: Faces
    #: Whether the faces may slide in their plane.
    sliding: bool = False


@dataclass(frozen=True)
class Part:
    """A loaded solid and the plane of its crack.

    In the crack's frame x runs along the surface, y into the depth, and the plane is z = 0. Its
    `repr` holds all that a solution depends on, and nothing else.
    """

    #: The case's file, for messages.
    source: str = field(repr=False)
    solid: Solid
    origin_mm: Vector
    #: The crack's x, y and z in the solid's own coordinates.
    axes: tuple[Vector, Vector, Vector]
    loads: tuple[Load, ...]
    supports: tuple[Support, ...] = ()
    poisson: float = 0.3
    young_mpa: float = 70_000.0
    #: Whether solid and loads are symmetric about the crack's plane.
    halved: bool = False
    #: The x of a plane about which solid, loads and cracks are symmetric.
    mirror_mm: float | None = None

    def turned(self, vector: Vector) -> Floats:
        """A direction of the solid in the crack's frame."""
        return np.array(self.axes) @ vector


@dataclass(frozen=True)
class Face:
    number: int
    #: As the STEP file has it, if it does.
    name: str
    flat: bool
    area_mm2: float
    centre_mm: tuple[float, ...]
    #: The sides of the box around it.
    extent_mm: tuple[float, ...]
    #: As lines of points.
    edges: tuple[Floats, ...] = field(repr=False)


@dataclass(frozen=True)
class CrossSection:
    #: Corners, anticlockwise, of the piece of the section in which the crack begins.
    outline: Floats
    #: Whether the solid ends at the plane, which is then one of symmetry.
    one_sided: bool
    #: The whole solid's edges in the crack's frame, as lines of points.
    edges: tuple[Floats, ...]
    #: The outlines of the holes in that piece, as of a tube.
    hollows: tuple[Floats, ...]


@dataclass(frozen=True)
class Intensities:
    """At stations along one front, anticlockwise: the crack lies to the left."""

    #: Rows of x and y in mm.
    points: Floats
    #: In MPa √m, and below 0 where the load closes the crack.
    k: Floats
    #: √(K_II² + K_III²), roughly.
    shear: Floats
    #: How far `k`, from cubic elements, is from that of quadratic ones.
    error: Floats
    unknowns: int
    cpu_seconds: float

    @property
    def mesh_error(self) -> float:
        """The largest error, as a share of the largest K."""
        return float(self.error.max() / np.abs(self.k).max())

    @property
    def mixity(self) -> float:
        """Shear over opening, as root mean squares along the front."""
        return float(np.linalg.norm(self.shear) / np.linalg.norm(self.k))
