"""The outlines of a domain and of its regions as loops of straight edges, which meet only at their ends."""

from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, owners_of
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around
from fastvem_kernels.mesh.chains import follow_chains
from fastvem_kernels.mesh.plane import cross

from ..outline import Outline, resolution_of, split_at, touches, weld

# In round-offs: places on opposite sides of the box that are this close are copies.
_SAME_PLACE = 100


class Loops(NamedTuple):
    """The walls come first. An edge that two loops share is listed in both."""

    points: Floats
    ends: Indices  # (e, 2), in order round each loop
    loops: Indices  # (e,) rising
    rings: Indices  # (e,) the outline's; −1 on a region


def _crossings(points: Floats, ends: Indices, n_walls: int) -> tuple[Indices, Floats]:
    """(2, c) pairs of edges that cross, and where. The place is on the earlier one, which may be a wall."""
    boxes, found = boxes_around(points[ends[:, 0]], points[ends[:, 1]], 0.0), [np.empty((2, 0), np.int64)]
    for later, earlier in BoxTree(boxes).overlaps(boxes[n_walls:]):
        pairs = np.array((earlier, later + n_walls))[:, earlier < later + n_walls]
        (a, b), (c, d) = points[ends[pairs[0]].T], points[ends[pairs[1]].T]
        sides = np.sign([cross(b - a, c - a), cross(b - a, d - a), cross(d - c, a - c), cross(d - c, b - c)])
        found.append(pairs[:, (sides[0] * sides[1] < 0) & (sides[2] * sides[3] < 0)])
    pairs = np.hstack(found)
    (a, b), (c, d) = points[ends[pairs[0]].T], points[ends[pairs[1]].T]
    return pairs, a + (cross(c - a, d - c) / cross(b - a, d - c))[:, None] * (b - a)


def _joined(points: Floats, ends: Indices, sources: Indices, n_walls: int, n_fixed: int) -> tuple[Indices, Indices]:
    """Weld close points, and put those on an edge into it. The first `n_fixed` are already in the walls."""
    reach = resolution_of(points[:n_fixed])
    ends, sources = weld(points, ends, sources, reach)
    edges, vertices = touches(points, ends, reach)
    is_new = np.isin(vertices, ends) & ((sources[edges] >= n_walls) | (vertices >= n_fixed))
    return split_at(points, ends, sources, edges[is_new], vertices[is_new])


def opposite_edges(points: Floats, walls: Indices, axis: int) -> tuple[Indices, Indices]:
    """The edges on the low and the high side of the bounding box, in order along it. None unless they are copies."""
    across, along = points[walls, axis], np.sort(points[walls, 1 - axis], axis=1)
    reach, sides, limits = resolution_of(points[walls[:, 0]]), [], []
    for level in (across.min(), across.max()):
        edges = np.flatnonzero((abs(across[:, 0] - level) <= reach) & (abs(across[:, 1] - level) <= reach))
        sides.append(edges[np.argsort(along[edges, 0])])
        places, counts = np.unique(along[edges], return_counts=True)
        limits.append(places[counts == 1])
    if len(limits[0]) == len(limits[1]) and (abs(limits[0] - limits[1]) <= _SAME_PLACE * reach).all():
        return sides[0], sides[1]
    return sides[0][:0], sides[1][:0]


def _mirrored(points: Floats, walls: Indices) -> tuple[Indices, Floats]:
    """The vertices that a side of the box has and its copy lacks: the copy's edges, and the places on them."""
    hosts, places, reach = [np.empty(0, np.int64)], [np.empty((0, 2))], _SAME_PLACE * resolution_of(points[walls[:, 0]])
    for axis in range(2):
        sides = opposite_edges(points, walls, axis)
        for ours, theirs in (sides, sides[::-1]) if len(sides[0]) else ():
            wanted = np.unique(points[walls[theirs], 1 - axis])
            low, high = np.sort(points[walls[ours], 1 - axis], axis=1).T
            at = np.maximum(np.searchsorted(low, wanted) - 1, 0)
            is_new = (wanted > low[at] + reach) & (wanted < high[at] - reach)
            hosts.append(ours[at[is_new]])
            places.append(points[walls[hosts[-1], 0]])
            places[-1][:, 1 - axis] = wanted[is_new]
    return np.concatenate(hosts), np.vstack(places)


def loops_of(shapely: Any, outline: Outline, regions: list[Any]) -> Loops:
    """Sides of the box that are shifted copies get the same vertices."""
    segments, offsets = follow_chains(outline.following, np.arange(len(outline.following)))
    points, loops, rings = outline.points, owners_of(offsets), outline.rings[segments]
    ends = np.column_stack((outline.vertices[segments], outline.vertices[outline.following[segments]]))
    n_walls, n_fixed, sources = len(ends), len(points), np.arange(len(ends))

    if regions:
        corners, loop_of = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(regions)), return_index=True)
        starts = np.flatnonzero(np.diff(loop_of) == 0)
        points, ends = np.vstack((points, corners)), np.vstack((ends, n_fixed + starts[:, None] + (0, 1)))
        loops, rings = np.append(loops, len(offsets) + loop_of[starts]), np.append(rings, np.full(len(starts), -1))
        ends, sources = _joined(points, ends, np.arange(len(ends)), n_walls, n_fixed)
        pairs, places = _crossings(points, ends, int(np.searchsorted(sources, n_walls)))
        vertices, points = len(points) + np.arange(len(places)), np.vstack((points, places))
        ends, sources = split_at(points, ends, sources, pairs.ravel(), np.tile(vertices, 2))
        ends, sources = _joined(points, ends, sources, n_walls, n_fixed)

    hosts, places = _mirrored(points, ends[sources < n_walls])
    vertices, points = len(points) + np.arange(len(places)), np.vstack((points, places))
    ends, sources = split_at(points, ends, sources, hosts, vertices)
    if regions and len(hosts):
        ends, sources = _joined(points, ends, sources, n_walls, n_fixed)
    return Loops(points, ends, loops[sources], rings[sources])
