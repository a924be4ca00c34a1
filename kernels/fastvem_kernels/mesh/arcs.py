"""How each curved edge sits in its cell."""

import math

from ..arrays import Floats, Indices
from ..jit import exact_step, kernel
from .halving import CORNER, trace_outline

# From good to bad. A TANGLED arc spoils the polygon of chords, and a CROSSING one the cell itself.
SOUND, STRAINED, TANGLED, CROSSING = range(4)

_MOST_TURN = math.radians(40)
_DEEPEST = 3.0  # a bulge, over the thickness that it leaves. Order 8 is sound at 10, and fails at 30.
_LEAST_SHARE = 0.25  # of a cell's area, in its polygon of chords


@exact_step
def _meets(outline: Floats, p: int, q: int, x: float, y: float, u: float, v: float) -> bool:
    """Whether the segment between two points of the outline crosses that from (x, y) to (u, v)."""
    px, py, qx, qy = outline[0, p], outline[1, p], outline[0, q], outline[1, q]
    if min(px, qx) > max(x, u) or max(px, qx) < min(x, u) or min(py, qy) > max(y, v) or max(py, qy) < min(y, v):
        return False
    parts_pq = ((u - x) * (py - y) > (v - y) * (px - x)) != ((u - x) * (qy - y) > (v - y) * (qx - x))
    return bool(
        parts_pq and ((qx - px) * (y - py) > (qy - py) * (x - px)) != ((qx - px) * (v - py) > (qy - py) * (u - px))
    )


@exact_step
def _turn(outline: Floats, first: int, last: int) -> float:
    """The angle that a curve turns through, either way. Its two ends hide half a piece's turn each."""
    total = 0.0
    for p in range(first + 1, last):
        x, y = outline[0, p] - outline[0, p - 1], outline[1, p] - outline[1, p - 1]
        u, v = outline[0, p + 1] - outline[0, p], outline[1, p + 1] - outline[1, p]
        total += abs(math.atan2(x * v - y * u, x * u + y * v))
    return total * (last - first) / (last - first - 1)


@exact_step
def _inspect_arc(outline: Floats, edges: Indices, corners: Indices, edge: int, crossed: Indices, name: int) -> int:
    """`edges` has each point's edge, and `corners` each edge's first point. The edges that it crosses get its name."""
    count, first, last = len(edges), corners[edge], corners[edge + 1]
    x, y, u, v = outline[0, first], outline[1, first], outline[0, last], outline[1, last]
    middle_x, middle_y = outline[0, (first + last) // 2], outline[1, (first + last) // 2]
    bulge_x, bulge_y = middle_x - (x + u) / 2, middle_y - (y + v) / 2
    is_inward = (u - x) * bulge_y > (v - y) * bulge_x
    verdict = STRAINED if _turn(outline, first, last) > _MOST_TURN else SOUND
    for k in range(last, first + count):
        p = k % count
        beyond_x, beyond_y = middle_x + bulge_x / _DEEPEST, middle_y + bulge_y / _DEEPEST
        if is_inward and _meets(outline, p, p + 1, middle_x, middle_y, beyond_x, beyond_y):
            verdict = max(verdict, STRAINED)
        next_corner = corners[edges[p] + 1]
        is_apart = k > last and (next_corner - first) % count != 0
        if p == corners[edges[p]] and is_apart and _meets(outline, p, next_corner, x, y, u, v):
            verdict = max(verdict, TANGLED)
        for q in range(first + (k + 1 == first + count), last - (k == last)):
            if _meets(outline, p, p + 1, outline[0, q], outline[1, q], outline[0, q + 1], outline[1, q + 1]):
                verdict, crossed[edges[p]] = CROSSING, name
    return verdict


@kernel
def inspect_arcs(
    points: Floats,
    connectivity: Indices,
    offsets: Indices,
    curve_of: Indices,
    samples: Floats,
    cells: Indices,
    outline: Floats,
    places: Indices,
    verdicts: Indices,
    crossed: Indices,
) -> None:
    """Fill in the verdicts (curves,) of these cells' curves. A half-edge that one crosses gets it in `crossed`.

    `curve_of` and samples are as for `find_cuts`. outline (2, room) and places (3, room) are scratch.
    """
    for cell in cells:
        first, stop = offsets[cell], offsets[cell + 1]
        count = trace_outline(points, connectivity[first:stop], curve_of[first:stop], samples, outline, places)
        corners, area, chord_area = places[2], 0.0, 0.0
        corners[stop - first] = count
        for p in range(count - 1, -1, -1):
            area += outline[0, p] * outline[1, p + 1] - outline[1, p] * outline[0, p + 1]
            if places[1, p] == CORNER:
                corners[places[0, p]], q = p, corners[places[0, p] + 1]
                chord_area += outline[0, p] * outline[1, q] - outline[1, p] * outline[0, q]
        least = CROSSING if area <= 0 else TANGLED if chord_area < _LEAST_SHARE * area else SOUND
        for h in range(first, stop):
            if curve_of[h] >= 0:
                verdict = _inspect_arc(outline, places[0, :count], corners, h - first, crossed[first:stop], curve_of[h])
                verdicts[curve_of[h]] = max(verdict, least)
