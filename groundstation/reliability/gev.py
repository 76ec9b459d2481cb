"""The generalised extreme value distribution by L-moments (Hosking, Wallis and Wood 1985).

Shapes have scipy's sign: above 0 the upper tail is bounded.
"""

import math

import numpy as np
from scipy import special

from kernels.arrays import Floats


def l_moments(ordered: Floats) -> Floats:
    """The first three, of at least three values that rise along the first axis."""
    size, rank = len(ordered), np.arange(len(ordered))
    first = rank / (size - 1)
    b0, b1, b2 = np.array([np.ones(size), first, first * (rank - 1) / (size - 2)]) @ ordered / size
    return np.array([b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0])


def gev_shape(l_skewness: Floats, heaviest: float) -> Floats:
    c = 2 / (3 + l_skewness) - math.log(2) / math.log(3)
    shape = np.maximum(7.8590 * c + 2.9554 * c * c, -heaviest)
    return np.where(np.abs(shape) < 1e-9, 1e-9, shape)


def gev_location_and_scale(mean: Floats, l_scale: Floats, shape: Floats) -> tuple[Floats, Floats]:
    gamma = special.gamma(1 + shape)
    scale = l_scale * shape / (gamma * (1 - 2**-shape))
    return mean + scale * (gamma - 1) / shape, scale
