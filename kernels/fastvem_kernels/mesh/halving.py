"""The best straight cut through a polygon: the one whose halves have the least polar inertia.

An outline is (5, points + 1): x and y from the cell's first corner, then running sums of the area and its two first
moments. A straight edge gives it two points, its start and its middle, and a curved edge gives more.
"""

import math

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..jit import exact_step, kernel

_LONG = 0.4  # of √area. Shorter edges stay whole, or cells would collect ever shorter ones.
_NEW_VERTEX, _UNEVEN, _GRAZING = 0.03, 2.0, 4.0  # penalties
_EVEN_SHARE = 0.3
_GRAZING_SLOPE = math.tan(math.radians(6))
_MOST_STARTS = 24  # With more points than this, a cut starts at only some of them.
_TIE = 1 - 1e-6  # so that round-off does not choose between equal cuts
_NOISE = 8 * np.finfo(np.float64).eps
_THINNEST = 100  # times the coordinates' noise
PASSED, CORNER, MIDDLE = range(3)  # a point of an outline, at which a cut cannot or can end


@exact_step
def trace_outline(
    points: Floats, corners: Indices, curve_of: Indices, samples: Floats, outline: Floats, places: Indices
) -> int:
    """Fill in x and y, and each point's edge and kind in places (2, points). Returns the count of points."""
    count, x0, y0 = 0, points[corners[0], 0], points[corners[0], 1]
    for edge in range(len(corners)):
        a, b, curve = corners[edge], corners[edge + 1 - len(corners)], curve_of[edge]
        pieces = 2 if curve < 0 else samples.shape[2]
        for i in range(pieces):
            x = points[a, 0] - x0 + (points[b, 0] - points[a, 0]) * i / pieces
            y = points[a, 1] - y0 + (points[b, 1] - points[a, 1]) * i / pieces
            if curve >= 0:
                x, y = x + samples[curve, 0, i], y + samples[curve, 1, i]
            outline[0, count], outline[1, count] = x, y
            places[0, count], places[1, count] = edge, CORNER if i == 0 else MIDDLE if 2 * i == pieces else PASSED
            count += 1
    outline[0, count] = outline[1, count] = 0
    return count


@exact_step
def _sum_moments(outline: Floats, count: int) -> tuple[float, float]:
    """Fill in the running sums. Returns the perimeter, and the polar inertia about the first corner."""
    perimeter = inertia = 0.0
    for i in range(count):
        x, y, u, v = outline[0, i], outline[1, i], outline[0, i + 1], outline[1, i + 1]
        area = (x * v - y * u) / 2
        outline[2, i + 1] = outline[2, i] + area
        outline[3, i + 1], outline[4, i + 1] = outline[3, i] + area * (x + u) / 3, outline[4, i] + area * (y + v) / 3
        inertia += area * (x * x + x * u + u * u + y * y + y * v + v * v) / 6
        perimeter += math.sqrt((u - x) * (u - x) + (v - y) * (v - y))
    return perimeter, inertia


@exact_step
def _cost(outline: Floats, count: int, inertia: float, i: int, j: int) -> float:
    """Of the cut between the points i < j. One that runs outside the cell leaves a half of negative area."""
    x, y, u, v = outline[0, j], outline[1, j], outline[0, i], outline[1, i]
    closing = (x * v - y * u) / 2
    area = outline[2, j] - outline[2, i] + closing
    share = min(area, outline[2, count] - area) / outline[2, count]
    if share < 1e-4:
        return np.inf
    for axis in range(2):
        moment = outline[3 + axis, j] - outline[3 + axis, i] + closing * (outline[axis, i] + outline[axis, j]) / 3
        rest = outline[3 + axis, count] - moment
        inertia -= moment * (moment / area) + rest * (rest / (outline[2, count] - area))
    return inertia * (_UNEVEN if share < _EVEN_SHARE else 1.0)


@exact_step
def _obstruction(outline: Floats, kinds: Indices, noise: float, i: int, j: int) -> float:
    """The penalty of a cut: ∞ if it meets the outline, and `_GRAZING` if it nearly does."""
    dx, dy = outline[0, j] - outline[0, i], outline[1, j] - outline[1, i]
    square, count = dx * dx + dy * dy, len(kinds)
    penalty, least_margin, side, along = 1.0, noise * math.sqrt(square), 0.0, 0.0
    for k in range(i + 1, i + count):
        p = k if k < count else k - count
        x, y = outline[0, p] - outline[0, i], outline[1, p] - outline[1, i]
        side_before, along_before, side, along = side, along, dx * y - dy * x, dx * x + dy * y
        if p == j:
            side = 0.0
            continue
        margin = least_margin
        if kinds[p] == PASSED:  # A curve strays from its samples' polygon, by less than their second difference.
            bend_x = outline[0, p - 1] - 2 * outline[0, p] + outline[0, p + 1]
            margin += abs(dx * (outline[1, p - 1] - 2 * outline[1, p] + outline[1, p + 1]) - dy * bend_x)
        if abs(side) <= margin and 0 <= along <= square:
            return np.inf
        if abs(side) < _GRAZING_SLOPE * min(along, square - along):
            penalty = _GRAZING
        crosses_line = min(side, side_before) < 0 < max(side, side_before)
        if crosses_line and 0 <= along + (along_before - along) * (side / (side - side_before)) <= square:
            return np.inf
    return penalty


@exact_step
def _best_cut(outline: Floats, places: Indices, prices: Floats, inertia: float, noise: float) -> tuple[int, int]:
    """The two points, or −1. prices (points,) has what it costs to end at each: ∞ where no cut can."""
    count, least, first, second = len(prices), np.inf, -1, -1
    edges, seen = places[0, count - 1] + 1, 0
    stride = 1 + edges // _MOST_STARTS
    for start in range(count):
        if prices[start] == np.inf:
            continue
        seen += 1
        if seen % stride and (first >= 0 or seen < stride):
            continue
        for end in range(start + 1 if stride == 1 else 0, count):
            i, j = min(start, end), max(start, end)
            # Both halves need three corners.
            apart = 2 * (places[0, j] - places[0, i]) + places[1, j] - places[1, i]
            if prices[end] == np.inf or min(apart, 2 * edges - apart) < 3 - (places[1, i] + places[1, j] == 2 * MIDDLE):
                continue
            cost = _cost(outline, count, inertia, i, j) * (1 + prices[i] + prices[j])
            if 0 < cost < _TIE * least:  # A cut that crosses the outline can have any cost.
                cost *= _obstruction(outline, places[1, :count], noise, i, j)
                if cost < _TIE * least:
                    least, first, second = cost, i, j
    return first, second


@kernel
def find_cuts(
    points: Floats,
    connectivity: Indices,
    offsets: Indices,
    twin: Indices,
    curve_of: Indices,
    samples: Floats,
    least_area: float,
    cells: Indices,
    outline: Floats,
    places: Indices,
    prices: Floats,
    is_split: Mask,
    ends: Indices,
) -> None:
    """Fill ends (cells, 2) with 2h for the corner h and 2h + 1 for the middle of the half-edge h, in rising order.

    The rows of cells that are too small to cut stay as they are. `is_split` (half-edges,) gains those whose middle is
    used, and their twins. samples (curves, 2, an even number) has the bulges at equal steps from 0, for the half-edges
    with `curve_of` ≥ 0. outline (5, room), zero at first, places (2, room) and prices (room,) are scratch.
    """
    for c in range(len(cells)):
        first, stop = offsets[cells[c]], offsets[cells[c] + 1]
        corners = connectivity[first:stop]
        count = trace_outline(points, corners, curve_of[first:stop], samples, outline, places)
        perimeter, inertia = _sum_moments(outline, count)
        area = outline[2, count]
        noise = _NOISE * (abs(points[corners[0], 0]) + abs(points[corners[0], 1]) + perimeter)
        if area < max(least_area, _THINNEST * noise * perimeter):
            continue
        for p in range(count):
            edge = places[0, p]
            prices[p] = 0.0 if places[1, p] == CORNER else np.inf
            if places[1, p] == MIDDLE:
                a, b = corners[edge], corners[edge + 1 - len(corners)]
                dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
                if is_split[first + edge]:
                    prices[p] = 0.0
                elif dx * dx + dy * dy > _LONG * _LONG * area:
                    prices[p] = _NEW_VERTEX
        cut = _best_cut(outline, places, prices[:count], inertia, noise)
        for side in range(2 if cut[0] >= 0 else 0):
            h, is_middle = first + places[0, cut[side]], places[1, cut[side]] == MIDDLE
            ends[c, side] = 2 * h + is_middle
            if is_middle:
                is_split[h] = is_split[twin[h] if twin[h] >= 0 else h] = True
