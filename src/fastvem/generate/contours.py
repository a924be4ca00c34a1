"""The outline of an image's fluid, in pixels: where it has corners, and how far smoothing may move the rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import import_extra

# The middle of a pixel's edge is up to half a pixel from the curve that was drawn.
_MOST_SLACK = 0.7
# Two walls that are d apart may each move by _SHARE (d − _KEPT), so they cannot meet.
_SHARE, _KEPT = 0.4, 0.5
_SHORTEST_FLAT = 4
# The tip of a wedge turns by this much between two legs of so many edges, which then go on nearly straight.
_LEG, _LEAST_TURN = 5, np.radians(80)


class Contours(NamedTuple):
    """Rings that neither cross nor touch, with the fluid on their left. Any with a corner starts at one."""

    rings: Indices  # (r + 1,) offsets of the rings in `points`
    points: Floats  # (n, 2) corners, and the middles of pixels' edges between them
    is_corner: Mask  # (n,) it must stay. Two in a row are joined by a straight wall
    slack: Floats  # (n,) how far from each point the smooth outline may pass
    cut_off: Floats  # (n,) the area that the pixels have beyond the segment from each point to the next


def following_in(ring_of: Indices) -> Indices:
    """The next item round each ring, from the items' sorted ring numbers."""
    following = np.arange(1, len(ring_of) + 1)
    following[np.diff(ring_of, append=-1) != 0] = np.flatnonzero(np.diff(ring_of, prepend=-1))
    return following


def _trace(padded: Mask) -> tuple[Floats, Indices, Indices]:
    """The middles of the edges between fluid and solid pixels, and the offsets of rings and pieces."""
    contourpy = import_extra("contourpy", "mesh", "generate.from_image")
    generator = contourpy.contour_generator(z=padded, name="serial", fill_type="ChunkCombinedOffsetOffset")
    # Above a half, pixels that share only a corner are apart. Points are then a quarter from a fluid pixel's centre.
    (points,), (rings,), (pieces,) = generator.filled(0.75, 2)
    centres = np.round(points)
    middles = centres + np.round(4 * (points - centres)) / 2 - 0.5
    return np.delete(middles, rings[1:] - 1, axis=0), rings - np.arange(len(rings)), pieces.astype(np.int64)


def _steps(middles: Floats, padded: Mask) -> Floats:
    """Each edge as a unit vector with the fluid on its left."""
    column, row = np.floor(middles + 0.75).astype(np.int64).T  # the pixel on its left, or below it
    is_upright, sign = middles[:, 0] % 1 == 0, np.where(padded[row, column], 1.0, -1.0)
    return np.column_stack((np.where(is_upright, 0, -sign), np.where(is_upright, sign, 0)))


def _clearance(middles: Floats, rings: Indices) -> Floats:
    """The distance from each edge to the nearest one across a throat or a wall, where that limits its slack."""
    ring_of = owners_of(rings)
    tree = KDTree(middles, balanced_tree=False, compact_nodes=False)
    i, j = tree.query_pairs(_KEPT + _MOST_SLACK / _SHARE, output_type="ndarray").T
    distance = np.hypot(*(middles[i] - middles[j]).T)
    along = np.minimum(j - i, np.diff(rings)[ring_of[i]] - (j - i))
    across = (ring_of[i] != ring_of[j]) | (along > 1.5 * distance + 2)
    clearance = np.full(len(middles), np.inf)
    for ends in (i, j):
        np.minimum.at(clearance, ends[across], distance[across])
    return clearance


def _corners_and_flats(steps: Floats, rings: Indices, on_box: Mask, is_pinch: Mask) -> tuple[Mask, Mask]:
    """For each edge, whether it starts at a true corner, and whether it is part of a straight wall.

    Edges in line make a run. Where a smooth curve is drawn in pixels, one of any two runs that meet is very short, and
    no run is over five times as long as the next parallel one.
    """
    ring_of = owners_of(rings)
    following = following_in(ring_of)
    firsts = np.sort(following[cross(steps, steps[following]) != 0])
    after = following_in(ring_of[firsts])
    before = np.argsort(after)
    length = (firsts[after] - firsts) % np.diff(rings)[ring_of[firsts]]

    # These describe the turn at the start of each run.
    turn = cross(steps[firsts[before]], steps[firsts])
    shorter, longer = np.sort((length, length[before]), axis=0)
    is_tip = (turn == turn[after]) & (np.minimum(length[before], length[after]) >= 3)
    is_square = ((shorter >= 2) & (shorter + longer >= 6)) | is_tip | is_tip[before]
    is_sharp = (is_square & ~is_pinch[firsts]) | on_box[firsts] | on_box[firsts[before]]

    def margin(turns: Indices, parallel: Indices) -> Indices:
        """How many of a run's edges are left to the curve at this end."""
        return np.where(is_sharp[turns], 0, np.where(is_square[turns], 2, 3 * length[parallel] + 3))

    head, tail = margin(np.arange(len(firsts)), before[before]), margin(after, after[after])
    flat = length - head - tail
    flat[(flat < _SHORTEST_FLAT) & (head + tail > 0)] = 0
    run_of = np.repeat(np.arange(len(firsts)), flat)
    ring = ring_of[firsts[run_of]]
    place = (firsts + head - (np.cumsum(flat) - flat))[run_of] + np.arange(len(run_of)) - rings[ring]
    is_corner, is_flat = np.zeros((2, len(steps)), bool)
    is_flat[rings[ring] + place % np.diff(rings)[ring]] = True
    is_corner[firsts[is_sharp]] = True
    is_corner[following[is_flat != is_flat[following]]] = True
    return is_corner, is_flat


def _wedges(starts: Floats, steps: Floats, rings: Indices, is_free: Mask) -> Indices:
    """The edges that start at the tip of a wedge of fluid in any direction, as where two grains meet."""
    ring_of, sizes = owners_of(rings), np.diff(rings)

    def moved(edges: Indices, by: int | Indices) -> Indices:
        first = rings[ring_of[edges]]
        return np.asarray(first + (edges + by - first) % sizes[ring_of[edges]])

    here = np.arange(len(starts))
    ahead, behind = moved(here, _LEG), moved(here, -_LEG)
    legs = starts.take(ahead, axis=0) - starts
    turns = np.arctan2(cross(legs.take(behind, axis=0), legs), dot(legs.take(behind, axis=0), legs))
    bends = np.abs(turns)
    found = np.flatnonzero((turns > _LEAST_TURN) & (turns > 2 * np.maximum(bends[ahead], bends[behind])))
    found = found[cross(steps[moved(found, -1)], steps[found]) > 0]
    near = moved(found[:, None], np.arange(-_LEG, _LEG + 1))
    is_peak = (bends[near] - 1e-12 * near).argmax(axis=1) == _LEG
    return np.asarray(found[is_peak & is_free[near].all(axis=1)])


def contours_of(fluid: Mask, is_ledge: Callable[[Floats], Mask]) -> tuple[Contours, Indices]:
    """With the offsets of the fluid's pieces among the rings. A piece's first ring is its outer one.

    `is_ledge` takes the middles of edges on the box. A corner is put wherever it changes.
    """
    padded = np.pad(fluid[::-1], 1)
    middles, rings, pieces = _trace(padded)
    steps, ring_of = _steps(middles, padded), owners_of(rings)
    starts = middles - steps / 2
    to_box = np.minimum(middles, fluid.shape[::-1] - middles).min(axis=1)
    x, y = starts.astype(np.int64).T
    # Where pixels touch at a corner, the rings must keep away from it.
    is_pinch = (padded[y, x] == padded[y + 1, x + 1]) & (padded[y + 1, x] == padded[y, x + 1])
    is_corner, is_flat = _corners_and_flats(steps, rings, to_box == 0, is_pinch)
    is_corner[_wedges(starts, steps, rings, ~(is_corner | is_flat | is_pinch))] = True
    slack = np.minimum(_SHARE * (_clearance(middles, rings) - _KEPT), np.minimum(0.8 * to_box, _MOST_SLACK))
    following = following_in(ring_of)
    on_box = np.flatnonzero(to_box == 0)
    is_corner[following[on_box]] |= is_ledge(middles[on_box]) != is_ledge(middles[following[on_box]])
    cut_off = np.where(is_corner[following], 0, cross(steps, steps[following]) / 8)

    # Each edge gives its start if that is a corner, and then its middle unless it is flat.
    kept = np.flatnonzero(np.column_stack((is_corner, ~is_flat)))
    edges, is_middle = kept // 2, kept % 2 == 1
    ring_of = ring_of[edges]
    rings = np.searchsorted(ring_of, np.arange(len(rings)))
    corners_so_far = np.cumsum(~is_middle)
    is_early = corners_so_far == (corners_so_far - ~is_middle)[rings[:-1]][ring_of]
    order = np.argsort(2 * ring_of + is_early, kind="stable")
    edges, is_middle = edges[order], is_middle[order]
    points = np.where(is_middle[:, None], middles[edges], starts[edges])
    return Contours(rings, points, ~is_middle, slack[edges], cut_off[edges] * is_middle), pieces
