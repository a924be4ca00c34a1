"""From triangles to cells: pairs are joined, and cells that reach from wall to wall are cut along the gap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.chains import follow_chains

from ...mesh.fitting.sides import Points
from ...mesh.topology import following_corners
from .triangles import Triangles, after, before

# The widest corner that joining makes. Across a gap, slanted cells are better than two thin triangles.
_WIDEST, _WIDEST_IN_A_GAP = np.radians(125), np.radians(150)
_NEEDLE = 0.02  # radians
_PAIRING_ROUNDS = 4


class Polygons(NamedTuple):
    points: Points
    connectivity: Indices
    offsets: Indices
    triangles: Indices  # one that each polygon overlaps


def _diagonals(triangles: Triangles, is_on_line: Mask, widest: Callable[[Points], Floats]) -> Mask:
    """The half-edges to remove, at most one of each triangle. Those that face the widest angles go first."""
    points, start, twin = triangles
    corners = points[start].reshape(-1, 3)
    angles = np.angle((np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, -1, axis=1) - corners)).ravel()
    ours = np.flatnonzero(twin > np.arange(len(twin)))
    theirs = twin[ours]
    joined = np.array((angles[ours] + angles[after(theirs)], angles[theirs] + angles[after(ours)]))
    crosses_gap = is_on_line[start[ours]] & is_on_line[start[theirs]]
    is_needle = np.min([angles[each] for each in (ours, theirs, after(ours), after(theirs))], axis=0) < _NEEDLE
    fits = joined.max(axis=0) < np.where(is_needle, 3.1, np.where(crosses_gap, _WIDEST_IN_A_GAP, _WIDEST))
    apexes = points[start[before(np.array((ours, theirs)))]]
    fits &= abs(apexes[0] - apexes[1]) <= widest((points[start[ours]] + points[start[theirs]]) / 2)
    facing = angles[before(ours)] + angles[before(theirs)]
    ours = ours[fits][np.argsort(-facing[fits])]

    removed, is_paired = np.zeros(len(twin), bool), np.zeros(len(corners), bool)
    for _ in range(_PAIRING_ROUNDS):
        sides, ranks = np.array((ours, twin[ours])), np.arange(len(ours))
        best = np.full(len(corners), len(ours))
        np.minimum.at(best, sides.ravel() // 3, np.tile(ranks, 2))
        chosen = sides[:, (best[sides // 3] == ranks).all(axis=0)]
        removed[chosen], is_paired[chosen // 3] = True, True
        ours = ours[~is_paired[sides // 3].any(axis=0)]
    return removed


def _cut(polygons: Polygons, is_cut: Mask) -> Polygons:
    """Cut convex polygons from their marked corners: from one to the other, or from three or more to their mean."""
    points, connectivity, offsets, triangles = polygons
    owners, marks = owners_of(offsets), np.flatnonzero(is_cut)
    counts = np.bincount(owners[marks], minlength=len(triangles))
    stars = np.flatnonzero(counts > 2)
    hubs, in_star = np.full(len(counts), -1), marks[counts[owners[marks]] > 2]
    hubs[stars] = len(points) + np.arange(len(stars))
    centres = np.add.reduceat(points[connectivity[in_star]], starts_of(counts[stars])[:-1]) / counts[stars]

    # A part runs from one mark to a copy of the next, and then to the hub if there is one.
    copies, hub_copies = len(connectivity) + np.arange(2 * len(marks)).reshape(2, -1)
    earlier = np.empty_like(marks)
    earlier[following_corners(starts_of(counts[counts > 0]))] = marks
    arrival = np.arange(len(connectivity))
    arrival[marks] = copies
    its_hub = hubs[owners[marks]]
    successor = np.concatenate(
        (arrival[following_corners(offsets)], np.where(its_hub < 0, earlier, hub_copies), earlier)
    )
    firsts = np.sort(np.append(offsets[:-1][counts == 0], marks))
    corners, new_offsets = follow_chains(successor, firsts)
    vertices = np.concatenate((connectivity, connectivity[marks], its_hub))[corners]
    return Polygons(np.append(points, centres), vertices, new_offsets, triangles[owners[firsts]])


def polygons_of(triangles: Triangles, n_on_lines: int, widest: Callable[[Points], Floats]) -> Polygons:
    """The first `n_on_lines` points are the pieces' vertices. `widest` gives the largest diameter at some places."""
    points, start, twin = triangles
    is_on_line, onward = np.arange(len(points)) < n_on_lines, after(np.arange(len(twin)))
    removed = _diagonals(triangles, is_on_line, widest)
    successor = np.where(removed[onward], onward[twin[onward]], onward)
    half_edges, offsets = follow_chains(successor, np.flatnonzero(~removed))

    # An edge from wall to wall gets a vertex in its middle, unless it only cuts off a corner.
    is_ear = (twin[onward] < 0) & (twin[onward[onward]] < 0)
    is_rung = is_on_line[start] & is_on_line[start[onward]] & ~removed & ~is_ear & ~is_ear[twin]
    rungs = np.flatnonzero(is_rung & (twin > np.arange(len(twin))))
    middles = np.full(len(twin), -1)
    middles[rungs] = middles[twin[rungs]] = len(points) + np.arange(len(rungs))
    points = np.append(points, (points[start[rungs]] + points[start[twin[rungs]]]) / 2)
    slots = np.column_stack((start[half_edges], middles[half_edges]))
    connectivity, hosts = slots[slots >= 0], half_edges[offsets[:-1]] // 3
    offsets = starts_of(1 + (slots[:, 1] >= 0))[offsets]

    # Where a gap opens, the cut ends at the farthest corner in the open, if the cell has one.
    owners, is_cut = owners_of(offsets), connectivity >= len(is_on_line)
    counts, lone = np.bincount(owners, is_cut), np.zeros(len(hosts), complex)
    lone[owners[is_cut]] = points[connectivity[is_cut]]
    goals = np.flatnonzero((counts[owners] == 1) & (connectivity >= n_on_lines) & ~is_cut)
    goals = goals[np.argsort(-abs(points[connectivity[goals]] - lone[owners[goals]]))]
    goals = goals[np.unique(owners[goals], return_index=True)[1]]
    is_cut &= counts[owners] > 1
    is_cut |= (connectivity >= len(is_on_line)) & np.isin(owners, owners[goals])
    is_cut[goals] = True
    return _cut(Polygons(points, connectivity, offsets, hosts), is_cut)
