"""Nested dissection by straight cuts. It is nearly free, and as good as METIS where the cells are of one size."""

import numpy as np

from ..arrays import Floats, Indices, SmallIndices
from ..jit import exact_step, kernel

_DIRECTIONS = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]])
_BINS, _LEAF = 256, 4
_BEFORE, _AFTER, _SEPARATOR = range(3)


@exact_step
def _best_cut(spans: Floats, part: Indices, counts: Indices) -> tuple[float, float]:
    """The cost and the place of the cut with the fewest vertices on it, for the sizes of its two sides.

    spans (n, 2): each vertex's place along one direction, and its farthest neighbour's. counts (2, bins + 2).
    """
    low, high = np.inf, -np.inf
    for v in part:
        low, high = min(low, spans[v, 0]), max(high, spans[v, 0])
    bins, best, place = min(_BINS, len(part) // 2 + 1), np.inf, high
    if not high > low:
        return best, place
    scale = bins / (high - low)
    for b in range(bins + 1):
        counts[0, b] = counts[1, b] = 0
    for v in part:
        counts[0, int((spans[v, 0] - low) * scale)] += 1
        counts[1, int((min(spans[v, 1], high) - low) * scale)] += 1
    reached = before = 0
    for b in range(bins):
        reached, before = reached + counts[0, b], before + counts[1, b]
        sides = float(before) * (len(part) - reached)
        if sides > 0 and reached - before + 0.5 < best * sides:
            best, place = (reached - before + 0.5) / sides, low + (b + 1) / scale
    return best, place


@kernel
def _dissect(
    starts: Indices, neighbours: SmallIndices, spans: Floats, order: Indices, counts: Indices, scratch: Indices
) -> None:
    """Reorder each part as its two sides, then their separator. spans (directions, n, 2), scratch (4, n + 1)."""
    side, moved, firsts, stops = scratch[0], scratch[1], scratch[2], scratch[3]
    for v in range(len(order)):
        for at in range(starts[v], starts[v + 1]):
            for d in range(len(spans)):
                spans[d, v, 1] = max(spans[d, v, 1], spans[d, neighbours[at], 0])
    stops[0], pending = len(order), 1
    while pending:
        pending -= 1
        first, part = firsts[pending], order[firsts[pending] : stops[pending]]
        best, place, along = np.inf, 0.0, spans[0]
        for d in range(len(spans) if len(part) > _LEAF else 0):
            cost, where = _best_cut(spans[d], part, counts)
            if cost < best:
                best, place, along = cost, where, spans[d]
        if best == np.inf:
            continue
        for v in part:
            side[v] = _BEFORE if along[v, 0] < place else _AFTER
        for v in part:
            for at in range(starts[v], starts[v + 1] if along[v, 0] < place <= along[v, 1] else 0):
                if side[neighbours[at]] == _AFTER:
                    side[v] = _SEPARATOR
        filled = 0
        for which in range(3):
            begin = filled
            for v in part:
                moved[filled] = v
                filled += side[v] == which
            if which != _SEPARATOR and 0 < filled - begin < len(part):
                firsts[pending], stops[pending] = first + begin, first + filled
                pending += 1
        for i in range(len(part)):
            part[i] = moved[i]


def geometric_order(points: Floats, starts: Indices, neighbours: SmallIndices) -> Indices:
    """The vertices of a graph, which has both triangles, in their order of elimination."""
    offsets, order = points - points[0], np.arange(len(points))
    spans = np.repeat(np.einsum("da,va->dv", _DIRECTIONS, offsets, order="C")[:, :, None], 2, axis=2)
    _dissect(
        starts, neighbours, spans, order, np.zeros((2, _BINS + 2), np.int64), np.zeros((4, len(order) + 1), np.int64)
    )
    return order
