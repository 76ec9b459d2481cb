"""Whose damage a cycle is, if it spans manoeuvres."""

import numpy as np

from kernels import DamageLaw, rainflow
from kernels.arrays import Floats


def in_passing(maxima: Floats, minima: Floats) -> Floats:
    """Both extremes of each stretch, a row each, in the order in which the load is moving."""
    middles = np.pad((maxima + minima) / 2, 1, mode="edge")
    rising = middles[2:] >= middles[:-2]
    return np.column_stack([np.where(rising, minima, maxima), np.where(rising, maxima, minima)])


def shared_damage(
    law: DamageLaw, points: Floats, rest: float | None, usual: float
) -> tuple[Floats, float]:
    """One flight's damage by row of `points`, and what is the rotor stop's.

    A cycle belongs to its two ends, to each by how far it lies from the `usual` load. So a peak
    pays for the cycles that it makes large, and the stop for those that are large without it.
    """
    ends = [] if rest is None else [rest]
    signal = np.concatenate([ends, points.ravel(), ends])
    stop = [len(points)] * len(ends)
    owners = np.concatenate([stop, np.arange(len(points)).repeat(points.shape[1]), stop])
    ranges, means, counts = rainflow(signal).T
    damages, peaks = counts * law.damage(ranges, means), means + [[0.5], [-0.5]] * ranges
    distances = np.abs(peaks - usual)
    shares = distances / np.maximum(distances.sum(axis=0), 1e-300)
    # The counter gives no places, so each end is found again by its value.
    order = np.argsort(signal, kind="stable")
    places = order[np.searchsorted((signal[order][1:] + signal[order][:-1]) / 2, peaks)]
    by_row = np.bincount(
        owners[places].astype(np.intp).ravel(), (shares * damages).ravel(), len(points) + 1
    )
    return by_row[:-1].astype(float), float(by_row[-1])
