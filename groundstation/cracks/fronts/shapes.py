"""Many fronts at once, as front × node × (x, y, …): their spacing, normals and ends."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Floats

#: A front that a wall cuts in pieces goes on as the longest, if the others together are under this
#: share of it: the islands behind them count as broken. Otherwise it has split.
ISLAND_SHARE = 0.5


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


def on_outline(fronts: Floats, outline: Floats, segments: float = 1) -> Floats:
    """The end segments drawn out or cut back to the polygon's nearest edge (section IV.A.2).

    An end over so many `segments` from an edge is left for the model's own range check to stop.
    """
    inner = fronts[:, [1, -2]]
    heading = fronts[:, [0, -1]] - inner
    reach = crossings(inner, heading, outline)
    misses = np.where(reach > 0, np.abs(reach - 1), np.inf)
    nearest = np.take_along_axis(reach, misses.argmin(axis=2)[..., None], axis=2)
    nearest[misses.min(axis=2) > segments] = 1
    corrected = fronts.copy()
    corrected[:, [0, -1]] = inner + nearest * heading
    return corrected


def cut_to_outline(fronts: Floats, outline: Floats) -> Floats:
    """As `on_outline`; and a front that has broken through a wall loses what lies beyond it."""
    # An end slides fast along a wall that it meets at a sharp angle.
    corrected = on_outline(fronts, outline, fronts.shape[1] / 4)
    within = inside(corrected[:, 1:-1], outline)
    runs = np.diff(within, axis=1, prepend=False, append=False).sum(axis=1) // 2
    broken = ~within.all(axis=1)
    if (plain := broken & (runs == 1) & (within.sum(axis=1) >= 4)).any():
        corrected[plain] = _cut(fronts[plain], corrected[plain], within[plain], outline)
    for row in np.flatnonzero(broken & ~plain):
        if (left := spanning(fronts[row], outline)) is not None:
            corrected[row] = respaced(left[None], fronts.shape[1])[0]
    return corrected


def _cut(fronts: Floats, corrected: Floats, within: NDArray[np.bool_], outline: Floats) -> Floats:
    """As `spanning`, but many at once: of fronts whose inner nodes are `within` in one run."""
    rows, nodes = np.arange(len(fronts))[:, None], fronts.shape[1]
    last = np.column_stack([1 + within.argmax(axis=1), nodes - 2 - within[:, ::-1].argmax(axis=1)])
    whole, outwards = within[:, [0, -1]], np.array([-1, 1])
    lines = fronts.copy()
    lines[:, [0, -1]] = np.where(whole[..., None], corrected[:, [0, -1]], fronts[:, [0, -1]])
    reach = crossings(lines[rows, last], lines[rows, last + outwards] - lines[rows, last], outline)
    shares = np.where(whole, 1, np.where(reach >= 0, reach, 1).min(axis=2).clip(0, 1))
    start, end = (last + shares * outwards).T
    places = np.linspace(start, end, nodes, axis=1)
    before = places.astype(int).clip(0, nodes - 2)
    steps = lines[rows, before + 1] - lines[rows, before]
    return lines[rows, before] + (places - before)[..., None] * steps


def spanning(front: Floats, outline: Floats) -> Floats | None:
    """One front from edge to edge: cut where it leaves the polygon, and drawn out straight where
    it falls short. None if it lies outside, or has split.
    """
    ends, heading = front[[0, -1]], front[[0, -1]] - front[[1, -2]]
    reach = crossings(ends, heading, outline)
    short = inside(ends, outline) & (clearance(ends, outline) > 0)
    gaps = np.where(short, np.where(reach > 0, reach, np.inf).min(axis=1), 0)
    beyond = ends + (np.where(np.isfinite(gaps), gaps, 0)[:, None] + 1e-3) * heading
    pieces = stretches_inside(np.concatenate([beyond[:1], front, beyond[1:]]), outline)
    lengths = [lengths_along(piece)[-1] for piece in pieces]
    if not pieces or sum(lengths) > (1 + ISLAND_SHARE) * max(lengths):
        return None
    longest = pieces[int(np.argmax(lengths))]
    return longest if len(longest) >= 4 else None


def stretches_inside(line: Floats, outline: Floats) -> list[Floats]:
    """The pieces of a line of points that lie in the polygon. The line may be closed."""
    steps = np.diff(line, axis=0)
    reach = crossings(line[:-1], steps, outline)
    segments, edges = np.nonzero((reach >= -1e-9) & (reach <= 1 + 1e-9))
    cuts = np.sort(np.r_[0, segments + reach[segments, edges], len(steps)]).clip(0, len(steps))
    numbers, pieces = np.arange(len(line)), []

    def at(places: Floats) -> Floats:
        return np.column_stack([np.interp(places, numbers, column) for column in line.T])

    for start, end in pairwise(cuts):
        if end - start > 1e-6 and inside(at(np.array([(start + end) / 2])), outline)[0]:
            pieces.append(at(np.r_[start, numbers[(numbers > start) & (numbers < end)], end]))
    if len(pieces) > 1 and np.allclose(pieces[-1][-1], pieces[0][0], rtol=0, atol=1e-12):
        pieces[0] = np.concatenate([pieces.pop()[:-1], pieces[0]])
    return [_without_stubs(piece) for piece in pieces]


def _without_stubs(line: Floats) -> Floats:
    """A point just next to a cut would make a spline through them swing."""
    along = lengths_along(line)
    steps = np.diff(along)
    if len(steps) < 5:
        return line
    kept = (along > 0.3 * steps[:3].max()) & (along < along[-1] - 0.3 * steps[-3:].max())
    kept[[0, -1]] = True
    return line[kept]


def crossings(points: Floats, headings: Floats, outline: Floats) -> Floats:
    """After how many of its headings each point meets each edge, or infinity if it never does."""
    edges, offsets = np.roll(outline, -1, axis=0) - outline, outline - points[..., None, :]
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = _cross(headings[..., None, :], edges)
        reach, place = (_cross(offsets, v) / slant for v in (edges, headings[..., None, :]))
    return np.where(np.abs(place - 0.5) <= 0.5 + 1e-9, reach, np.inf)


def inside(points: Floats, outline: Floats) -> NDArray[np.bool_]:
    """By the number of edges to the right of each point."""
    x, y, odd = points[..., 0], points[..., 1], np.zeros(points.shape[:-1], bool)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        if y0 != y1:
            odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0)))
    return odd


def edge_distances(points: Floats, outline: Floats) -> Floats:
    """From each point to each edge of the polygon."""
    edges, offsets = np.roll(outline, -1, axis=0) - outline, points[:, None] - outline
    shares = (offsets * edges).sum(axis=2) / (edges**2).sum(axis=1).clip(1e-300)
    return np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * edges, axis=2)


def clearance(points: Floats, outline: Floats) -> Floats:
    """How far each point is from the polygon's edges: 0 if it is on one but for rounding."""
    gaps = edge_distances(points, outline).min(axis=1)
    return np.where(gaps > 1e-10 * np.abs(outline).max(), gaps, 0)


def lengths_along(line: Floats) -> Floats:
    return np.r_[0, np.linalg.norm(np.diff(line[:, :2], axis=0), axis=1).cumsum()]


def turning(front: Floats) -> float:
    """Above 0 if the nodes run anticlockwise about the origin."""
    return float(_cross(front[:-1], front[1:]).sum())


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
