"""Ear clipping, which keeps quadrature points inside cells that are not star-shaped."""

import numpy as np

from ..arrays import Floats, Indices, SmallIndices
from ..jit import exact_step, kernel


@exact_step
def turn(points: Floats, a: int, b: int, c: int) -> float:
    """Twice the signed area of the triangle a, b, c."""
    bx, by = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
    return float(bx * cy - by * cx)


@exact_step
def _is_ear(points: Floats, corners: Indices, ring: Indices, at: int) -> bool:
    count = len(ring)
    a, b, c = corners[ring[at - 1]], corners[ring[at]], corners[ring[(at + 1) % count]]
    area = turn(points, a, b, c)
    if area <= 0:
        return False
    # A corner that round-off has put just beyond the new edge must block it too.
    slack = -1e-12 * area
    for other in range(at + 2, at + count - 1):
        p = corners[ring[other % count]]
        if turn(points, c, a, p) >= slack and turn(points, a, b, p) >= 0 and turn(points, b, c, p) >= 0:
            return False
    return True


@exact_step
def _next_ear(points: Floats, corners: Indices, ring: Indices, start: int) -> int:
    count = len(ring)
    for at in range(start, start + count):
        if _is_ear(points, corners, ring, at % count):
            return at % count
    # Only round-off leaves a simple polygon without an ear; the flattest corner then costs the least area.
    flattest, least = 0, np.inf
    for at in range(count):
        area = abs(turn(points, corners[ring[at - 1]], corners[ring[at]], corners[ring[(at + 1) % count]]))
        if area < least:
            flattest, least = at, area
    return flattest


@exact_step
def _clip_ears(points: Floats, corners: Indices, ring: Indices, out: SmallIndices) -> None:
    # Starting from the leftmost corner makes the triangles independent of the numbering.
    count, first = len(corners), 0
    for i in range(1, count):
        dx = points[corners[i], 0] - points[corners[first], 0]
        if dx < 0 or (dx == 0 and points[corners[i], 1] < points[corners[first], 1]):
            first = i
    for i in range(count):
        ring[i] = first + i if first + i < count else first + i - count
    at = 1
    for t in range(count - 3):
        left = count - t
        at = _next_ear(points, corners, ring[:left], at)
        out[t, 0], out[t, 1], out[t, 2] = ring[(at + left - 1) % left], ring[at], ring[(at + 1) % left]
        for i in range(at, left - 1):
            ring[i] = ring[i + 1]
    out[-1, 0], out[-1, 1], out[-1, 2] = ring[0], ring[1], ring[2]


@kernel
def triangulate(points: Floats, connectivity: Indices, offsets: Indices, ring: Indices, out: SmallIndices) -> None:
    """Fill `Cells.triangles`. ring (most corners in a cell,) is scratch."""
    for c in range(len(offsets) - 1):
        start, stop = offsets[c], offsets[c + 1]
        _clip_ears(points, connectivity[start:stop], ring, out[start - 2 * c : stop - 2 * c - 2])
