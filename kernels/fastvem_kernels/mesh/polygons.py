"""Tests on single polygons: their area, whether they are simple, and whether they hold a point."""

import math

import numpy as np

from ..arrays import Floats, Indices
from ..jit import exact_step, kernel
from .triangulation import turn

SIMPLE, CROSSED, FLAT, TOUCHING = range(4)

_ROUND_OFF = 2 * np.finfo(np.float64).eps


@exact_step
def _beyond(points: Floats, corner: int, a: int, b: int) -> bool:
    """Whether a and b, seen from the corner, lie more than a right angle apart."""
    ax, ay = points[a, 0] - points[corner, 0], points[a, 1] - points[corner, 1]
    return bool(ax * (points[b, 0] - points[corner, 0]) + ay * (points[b, 1] - points[corner, 1]) < 0)


@exact_step
def _spans_meet(x: Floats, a: int, b: int, c: int, d: int) -> bool:
    return bool(min(x[a], x[b]) <= max(x[c], x[d]) and min(x[c], x[d]) <= max(x[a], x[b]))


@exact_step
def _is_convex(points: Floats, corners: Indices, area: float) -> bool:
    """It turns one way at every corner, and goes round once."""
    reversals, count = 0, len(corners)
    for i in range(count):
        a, b, c = corners[i - 1], corners[i], corners[i + 1 - count]
        if turn(points, a, b, c) * area <= 0:
            return False
        reversals += (points[b, 0] > points[a, 0]) != (points[c, 0] > points[b, 0])
    return reversals <= 2


@exact_step
def _compare_edges(points: Floats, ring: Indices) -> int:
    verdict, count = SIMPLE, len(ring)
    for i in range(count):
        a, b = ring[i - 1], ring[i]
        side = 0.0
        for j in range(i + 1, i + count - 1):
            c = ring[j - count]
            before, side = side, turn(points, a, b, c)
            if side == 0 and not _beyond(points, a, b, c) and not _beyond(points, b, a, c):
                verdict = TOUCHING
            d = ring[j - 1 - count]
            crossed = before * side < 0 and turn(points, c, d, a) * turn(points, c, d, b) < 0
            # For two edges on one slanted line those signs are noise; their boxes tell them apart.
            if crossed and _spans_meet(points[:, 0], a, b, c, d) and _spans_meet(points[:, 1], a, b, c, d):
                return CROSSED
    return verdict


@exact_step
def _drop_negligible(points: Floats, corners: Indices, negligible: float, ring: Indices) -> int:
    """Copy the corners to `ring`, less those at the end of an edge so short that its direction is noise."""
    count = 0
    for i in range(len(corners)):
        a, b = corners[i - 1], corners[i]
        if abs(points[b, 0] - points[a, 0]) + abs(points[b, 1] - points[a, 1]) > negligible:
            ring[count] = b
            count += 1
    return count


@kernel
def inspect_cells(
    points: Floats, connectivity: Indices, offsets: Indices, ring: Indices, areas: Floats
) -> tuple[int, int]:
    """Fill in the signed areas. Returns the first cell that is no simple polygon and its fault, or −1 and SIMPLE.

    ring (most corners in a cell,) is scratch.
    """
    for cell in range(len(areas)):
        corners = connectivity[offsets[cell] : offsets[cell + 1]]
        area = width = height = 0.0
        for i in range(len(corners)):
            area += turn(points, corners[0], corners[i - 1], corners[i]) / 2
            width = max(width, abs(points[corners[i], 0] - points[corners[0], 0]))
            height = max(height, abs(points[corners[i], 1] - points[corners[0], 1]))
        areas[cell], size, fault = area, width + height, SIMPLE
        if size > 0 and not _is_convex(points, corners, area):
            count = _drop_negligible(points, corners, min(1e-6 * size, 1e-3 * abs(area) / size), ring)
            fault = _compare_edges(points, ring[:count])
        # What the last digits of the coordinates can add to the area.
        noise = (abs(points[corners[0], 0]) + width) * height + (abs(points[corners[0], 1]) + height) * width
        if fault != CROSSED and abs(area) <= _ROUND_OFF * noise:
            fault = FLAT
        if fault != SIMPLE:
            return cell, fault
    return -1, SIMPLE


@kernel
def depths(points: Floats, connectivity: Indices, offsets: Indices, cells: Indices, xy: Floats, out: Floats) -> None:
    """Each point's distance from the outline of its cell: positive inside. cells and out (p,), xy (p, 2)."""
    for p in range(len(cells)):
        corners = connectivity[offsets[cells[p]] : offsets[cells[p] + 1]]
        inside, nearest = False, np.inf
        bx, by = points[corners[-1], 0] - xy[p, 0], points[corners[-1], 1] - xy[p, 1]
        for i in range(len(corners)):
            ax, ay, bx, by = bx, by, points[corners[i], 0] - xy[p, 0], points[corners[i], 1] - xy[p, 1]
            dx, dy = bx - ax, by - ay
            inside ^= (ay > 0) != (by > 0) and (ax * by > ay * bx) == (dy > 0)
            along = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            nearest = min(nearest, (ax + along * dx) ** 2 + (ay + along * dy) ** 2)
        out[p] = math.sqrt(nearest) if inside else -math.sqrt(nearest)
