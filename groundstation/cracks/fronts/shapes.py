"""Many fronts at once, as front × node × (x, y, …): their spacing, normals and ends."""

import numpy as np

from kernels.arrays import Floats


def respaced(fronts: Floats, nodes: int) -> Floats:
    """With `nodes` evenly along each, by local cubics. Columns after x and y are carried along."""
    count, given = fronts.shape[:2]
    along = np.zeros((count, given))
    along[:, 1:] = np.hypot(*np.diff(fronts[..., :2], axis=1).transpose(2, 0, 1)).cumsum(axis=1)
    along /= along[:, -1:]
    wanted, rows = np.linspace(0, 1, nodes), np.arange(count)[:, None]
    # One search serves all fronts, each shifted clear of the one before.
    after = np.searchsorted((along + 2 * rows).ravel(), (wanted + 2 * rows).ravel())
    first = (after.reshape(count, nodes) - given * rows - 2).clip(0, given - 4) + given * rows
    knots = [along.take(first + k) for k in range(4)]
    offsets, flat = [wanted - knot for knot in knots], fronts.reshape(count * given, -1)
    result = np.zeros((count, nodes, fronts.shape[2]))
    for k in range(4):
        a, b, c = (j for j in range(4) if j != k)
        weight = offsets[a] * offsets[b] * offsets[c]
        weight /= (knots[k] - knots[a]) * (knots[k] - knots[b]) * (knots[k] - knots[c])
        result += weight[..., None] * flat.take(first + k, axis=0)
    return result


def normals(fronts: Floats) -> Floats:
    """Unit vectors to the right of the nodes' order: outwards, if they run anticlockwise."""
    x, y = np.gradient(fronts, axis=1, edge_order=2).transpose(2, 0, 1)
    return np.stack([y, -x], axis=2) / np.hypot(x, y)[..., None]


def on_outline(fronts: Floats, outline: Floats) -> Floats:
    """The end segments drawn out or cut back to the polygon's nearest edge (section IV.A.2)."""
    inner = fronts[:, [1, -2], None]
    heading, edges = fronts[:, [0, -1], None] - inner, np.roll(outline, -1, axis=0) - outline
    with np.errstate(divide="ignore", invalid="ignore"):
        reach, place = (
            _cross(outline - inner, v) / _cross(heading, edges) for v in (edges, heading)
        )
    misses = np.where((np.abs(place - 0.5) <= 0.5 + 1e-9) & (reach > 0), np.abs(reach - 1), np.inf)
    nearest = np.take_along_axis(reach, misses.argmin(axis=2)[..., None], axis=2)
    # A front that is nowhere near an edge is left for the model's own range check to stop.
    nearest[misses.min(axis=2) > 1] = 1
    corrected = fronts.copy()
    corrected[:, [0, -1]] = inner[:, :, 0] + nearest * heading[:, :, 0]
    return corrected


def turning(front: Floats) -> float:
    """Above 0 if the nodes run anticlockwise about the origin."""
    return float(_cross(front[:-1], front[1:]).sum())


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
