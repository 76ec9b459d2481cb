"""Handbook stress intensity factors under tension: K = β · stress · √(π·a).

Through cracks are from Tada, Paris and Irwin, *The stress analysis of cracks handbook*. The others
are from Newman and Raju 1986, *Stress-intensity factor equations for cracks in three-
dimensional finite bodies*: depth a, surface length c, and the angle φ from 0 at the surface to π/2.
"""

import numpy as np

from kernels.arrays import Floats


def centre(share: Floats) -> Floats:
    """`share` is the whole crack over the whole width."""
    return (1 - 0.025 * share**2 + 0.06 * share**4) / np.sqrt(np.cos(np.pi / 2 * share))


def edge(share: Floats) -> Floats:
    angle = np.pi / 2 * share
    fit = 0.752 + 2.02 * share + 0.37 * (1 - np.sin(angle)) ** 3
    return np.sqrt(np.sinc(share / 2) / np.cos(angle)) * fit / np.cos(angle)


def compact_tension(share: Floats) -> Floats:
    """K · thickness · √width / force (ASTM E647, A1.5)."""
    return (2 + share) / (1 - share) ** 1.5 * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], share)


def surface(a: Floats, c: Floats, phi: Floats | float, thickness: float, width: float) -> Floats:
    """A semi-ellipse in the middle of a plate."""
    finite = 1 / np.sqrt(np.cos(np.pi * c / width * np.sqrt(a / thickness)))
    return _semi_ellipse(a, c, phi, thickness) * finite


def corner(a: Floats, c: Floats, phi: Floats | float, thickness: float, width: float) -> Floats:
    """A quarter ellipse at the plate's edge."""
    shallow, aspect, depth = a <= c, np.minimum(a / c, c / a), a / thickness
    m1 = (1.08 - 0.03 * aspect) * np.where(shallow, 1, np.sqrt(aspect))
    m2 = np.where(shallow, -0.44 + 1.06 / (0.3 + aspect), 0.375 * aspect**2)
    m3 = np.where(shallow, -0.5 + 0.25 * aspect + 14.8 * (1 - aspect) ** 15, -0.25 * aspect**2)
    shorter = np.minimum(a, c) / thickness
    g1 = 1 + (0.08 + 0.4 * shorter**2) * (1 - np.sin(phi)) ** 3
    g2 = 1 + (0.08 + 0.15 * shorter**2) * (1 - np.cos(phi)) ** 3
    finite = np.polyval([27.1, -19.4, 9.4, -0.2, 1], c / width * np.sqrt(depth))
    return (m1 + m2 * depth**2 + m3 * depth**4) * g1 * g2 * finite * _ellipse(a, c, phi)


def corner_at_hole(
    a: Floats,
    c: Floats,
    phi: Floats | float,
    thickness: float,
    width: float,
    radius: float,
    cracks: int,
) -> Floats:
    """One quarter ellipse at an open hole in the middle of a plate, or two opposite ones."""
    shallow, aspect, depth = a <= c, np.minimum(a / c, c / a), a / thickness
    near = 1 / (1 + c / radius * np.cos(0.85 * phi))
    g2 = np.polyval([2.156, -1.578, 1.425, 0.358, 1], near) / (1 + 0.13 * near**2)
    g3 = np.where(shallow, 1 + 0.04 * aspect, 1.13 - 0.09 * aspect)
    g3 = g3 * (1 + 0.1 * (1 - np.cos(phi)) ** 2) * (0.85 + 0.15 * depth**0.25)
    g4 = np.where(shallow, 1 - 0.7 * (1 - depth) * (aspect - 0.2) * (1 - aspect), 1)
    angle = (
        np.pi * (2 * radius + cracks * c) / (2 * width - 4 * c + 2 * cracks * c) * np.sqrt(depth)
    )
    finite = 1 / np.sqrt(np.cos(np.pi * radius / width) * np.cos(angle))
    area = a * c / (thickness * radius)
    single = np.sqrt((4 / np.pi + cracks * area / 2) / (4 / np.pi + area))
    return _semi_ellipse(a, c, phi, thickness) * g2 * g3 * g4 * finite * single


def _semi_ellipse(a: Floats, c: Floats, phi: Floats | float, thickness: float) -> Floats:
    shallow, aspect, depth = a <= c, np.minimum(a / c, c / a), a / thickness
    m1 = np.where(shallow, 1.13 - 0.09 * aspect, np.sqrt(aspect) * (1 + 0.04 * aspect))
    m2 = np.where(shallow, -0.54 + 0.89 / (0.2 + aspect), 0.2 * aspect**4)
    m3 = np.where(shallow, 0.5 - 1 / (0.65 + aspect) + 14 * (1 - aspect) ** 24, -0.11 * aspect**4)
    g = 1 + (0.1 + 0.35 * np.where(shallow, 1, aspect) * depth**2) * (1 - np.sin(phi)) ** 2
    return (m1 + m2 * depth**2 + m3 * depth**4) * g * _ellipse(a, c, phi)


def _ellipse(a: Floats, c: Floats, phi: Floats | float) -> Floats:
    """The angular function, over the root of the shape factor Q."""
    angular = ((a * np.cos(phi)) ** 2 + (c * np.sin(phi)) ** 2) / np.maximum(a, c) ** 2
    return angular**0.25 / np.sqrt(1 + 1.464 * np.minimum(a / c, c / a) ** 1.65)
