"""The Voronoi diagram of some seeds, cut off at an outline.

Each crossing of the outline and a Voronoi edge is computed once, and what lies inside follows from the order of the
crossings. So the cells conform without any tolerance.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.components import least_connected
from fastvem_kernels.mesh.delaunay import insert_points
from fastvem_kernels.mesh.plane import cross, dot
from fastvem_kernels.mesh.voronoi import walk_segments

from .outline import Outline

# Three more seeds, in diameters from the centre. They close every cell, and their own cells miss the domain.
_FAR_SEEDS = np.array([(-4.0, -3.0), (4.0, -3.0), (0.0, 5.0)])


class TieError(Exception):
    """Round-off cannot tell how the cells meet. Slightly different seeds will do."""


class Diagram(NamedTuple):
    """Half-edges between *sites*: the starts of the outline's segments, then the crossings, then Voronoi vertices."""

    seeds: Floats  # (m, 2)
    sites: Floats  # (n, 2)
    start: Indices  # (h,)
    end: Indices  # (h,)
    cells: Indices  # (h,) the seed whose cell is on the left
    segments: Indices  # (h,) the segment of the outline that it is a part of, or −1
    crossed: Mask  # (s,) whether a Voronoi edge crosses each segment


class _Triangles(NamedTuple):
    """The Delaunay triangles. Their circumcentres are the Voronoi vertices, and are numbered as they are.

    Half-edge h, of triangle h // 3, also stands for the Voronoi half-edge that crosses it from right to left.
    That one has the cell of the seed `start[h]` on its left.
    """

    points: Floats  # the seeds, then the far seeds
    start: Indices  # (h,)
    twin: Indices  # (h,) −1 between the far seeds

    def tails(self, edges: Indices) -> Indices:
        """The Voronoi vertices at which these half-edges begin."""
        return self.twin[edges] // 3

    def heads(self, edges: Indices) -> Indices:
        """The Voronoi vertices at which they end."""
        return edges // 3


class _Crossings(NamedTuple):
    """Where the outline passes from one cell to the next, in order along it."""

    offsets: Indices  # (s + 1,) where each segment's crossings start
    edges: Indices  # (c,) the Voronoi half-edge of the cell that is left behind
    places: Floats  # (c, 2)


class _Passes(NamedTuple):
    """Each crossing twice, once for each Voronoi half-edge through it. Sorted by half-edge, and then along it."""

    edges: Indices
    crossings: Indices
    enters: Mask  # whether the half-edge enters the domain here, or leaves it
    is_last: Mask  # on its half-edge


class _HalfEdges(NamedTuple):
    """Some of a `Diagram`'s half-edges."""

    start: Indices
    end: Indices
    cells: Indices
    segments: Indices


def delaunay(seeds: Floats, everything: Floats) -> _Triangles:
    """The far seeds enclose `everything`. It is quick if neighbouring seeds are close in memory."""
    count = len(seeds)
    low, high = everything.min(axis=0), everything.max(axis=0)
    points = np.vstack((seeds, (low + high) / 2 + np.hypot(*(high - low)) * _FAR_SEEDS))
    # Sweeps that each halve the spacing keep both the walks and the flips short.
    position = np.arange(1, count + 1)
    spacing = position & -position  # the largest power of two that divides it
    order = np.argsort(-spacing, kind="stable")
    # The far seeds make the first triangle, and each seed adds two.
    n_half_edges = 3 * (1 + 2 * count)
    start, twin = np.empty(n_half_edges, np.int64), np.full(n_half_edges, -1)
    start[:3] = count + np.arange(3)
    if not insert_points(points, order, np.empty(len(points), np.int64), start, twin):
        raise TieError
    return _Triangles(points, start, twin)


def _crossings(triangles: _Triangles, outline: Outline, first_cells: Indices) -> _Crossings:
    """Walk each segment from the cell that it starts in: once to count its crossings, and again to list them."""
    leaving = np.empty(len(triangles.points), np.int64)
    leaving[triangles.start] = np.arange(len(triangles.start))
    origins, steps = outline.origins, outline.steps

    def walk(edges: Indices, fractions: Floats) -> tuple[Indices, Indices]:
        counts, cells = np.zeros_like(first_cells), first_cells.copy()
        walk_segments(*triangles, leaving, origins, steps, cells, counts, edges, fractions)
        return counts, cells

    counts, last_cells = walk(np.empty(0, np.int64), np.empty(0))
    if (last_cells != first_cells[outline.following]).any():
        raise TieError
    offsets = starts_of(counts)
    edges, fractions = np.empty(offsets[-1], np.int64), np.empty(offsets[-1])
    walk(edges, fractions)
    segments = owners_of(offsets)
    return _Crossings(offsets, edges, origins[segments] + fractions[:, None] * steps[segments])


def _passes(triangles: _Triangles, crossings: _Crossings) -> _Passes:
    """The domain is on the outline's left, so a crossing's own half-edge enters it there, and the twin leaves it."""
    entering, leaving = crossings.edges, triangles.twin[crossings.edges]
    left_seed, right_seed = triangles.points[triangles.start[entering]], triangles.points[triangles.start[leaving]]
    along_entering = cross(right_seed - left_seed, crossings.places - left_seed)
    edges, along = np.concatenate((entering, leaving)), np.concatenate((along_entering, -along_entering))
    order = np.lexsort((along, edges))
    edges, along, enters = edges[order], along[order], order < len(entering)
    is_last = np.diff(edges, append=-1) != 0
    # A half-edge must enter and leave in turn, and at different places.
    same_as_next = (enters == np.roll(enters, -1)) | (along == np.roll(along, -1))
    if (same_as_next & ~is_last).any():
        raise TieError
    return _Passes(edges, np.where(enters, order, order - len(entering)), enters, is_last)


def _wholly_inside(triangles: _Triangles, passes: _Passes) -> Indices:
    """The Voronoi half-edges that lie in the domain from end to end.

    Uncrossed edges link the Voronoi vertices into groups, each all inside or all outside. A crossed half-edge that
    ends in a group tells which, by its last pass.
    """
    is_uncrossed = triangles.twin >= 0
    is_uncrossed[passes.edges] = False
    uncrossed = np.flatnonzero(is_uncrossed)
    groups = least_connected(triangles.heads(uncrossed), triangles.tails(uncrossed), len(triangles.start) // 3)
    ending_inside = passes.edges[passes.is_last & passes.enters]
    between_far_seeds = triangles.twin.argmin()
    ending_outside = np.append(passes.edges[passes.is_last & ~passes.enters], between_far_seeds)
    group_is_inside = np.zeros(len(groups), bool)
    group_is_inside[groups[triangles.heads(ending_inside)]] = True
    if group_is_inside[groups[triangles.heads(ending_outside)]].any():
        raise TieError
    return uncrossed[group_is_inside[groups[triangles.heads(uncrossed)]]]


def _inner_half_edges(triangles: _Triangles, crossings: _Crossings) -> _HalfEdges:
    """The stretches of Voronoi half-edges that lie in the domain. They are of three kinds."""
    first_crossing = len(crossings.offsets) - 1  # as a site
    first_vertex = first_crossing + len(crossings.edges)
    passes = _passes(triangles, crossings)
    pass_sites = first_crossing + passes.crossings

    # From one Voronoi vertex to the next.
    whole = _wholly_inside(triangles, passes)
    whole_starts, whole_ends = first_vertex + triangles.tails(whole), first_vertex + triangles.heads(whole)

    # From a Voronoi vertex to where the half-edge first leaves.
    is_first = np.roll(passes.is_last, 1)
    first_exits = is_first & ~passes.enters
    leaving = passes.edges[first_exits]
    leaving_starts, leaving_ends = first_vertex + triangles.tails(leaving), pass_sites[first_exits]

    # From where it enters to its next pass, or else to its Voronoi vertex.
    next_sites = np.where(passes.is_last, first_vertex + triangles.heads(passes.edges), np.roll(pass_sites, -1))
    entering = passes.edges[passes.enters]
    entering_starts, entering_ends = pass_sites[passes.enters], next_sites[passes.enters]

    edges = np.concatenate((whole, leaving, entering))
    return _HalfEdges(
        start=np.concatenate((whole_starts, leaving_starts, entering_starts)),
        end=np.concatenate((whole_ends, leaving_ends, entering_ends)),
        cells=triangles.start[edges],
        segments=np.full(len(edges), -1),
    )


def _outer_half_edges(
    triangles: _Triangles, crossings: _Crossings, outline: Outline, first_cells: Indices
) -> _HalfEdges:
    """The outline, cut at the crossings. A segment with k of them has k + 1 parts."""
    segments = np.arange(len(first_cells))  # also the sites at which they start
    crossing_sites = len(segments) + np.arange(len(crossings.edges))
    cells_entered = triangles.start[triangles.twin[crossings.edges]]
    before_crossings, after_crossings = crossings.offsets[:-1], crossings.offsets[1:]
    return _HalfEdges(
        start=np.insert(crossing_sites, before_crossings, segments),
        end=np.insert(crossing_sites, after_crossings, outline.following),
        cells=np.insert(cells_entered, before_crossings, first_cells),
        segments=np.repeat(segments, np.diff(crossings.offsets) + 1),
    )


def _circumcentres(triangles: _Triangles) -> Floats:
    a, b, c = triangles.points[triangles.start.reshape(-1, 3).T]
    b, c = b - a, c - a
    normal = dot(b, b)[:, None] * c - dot(c, c)[:, None] * b
    # A flat triangle's centre is far outside the domain, and is never used.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(a + normal[:, ::-1] * (0.5, -0.5) / cross(b, c)[:, None])


def clipped_diagram(seeds: Floats, outline: Outline) -> Diagram:
    """The diagram renumbers the seeds so that neighbours are close in memory."""
    tree = KDTree(seeds, balanced_tree=False, compact_nodes=False)
    seeds = seeds.take(tree.indices, axis=0)
    triangles = delaunay(seeds, np.vstack((seeds, outline.points)))
    new_numbers, nearest_seeds = np.argsort(tree.indices), tree.query(outline.origins)[1]
    first_cells = new_numbers[nearest_seeds]  # the cell that each segment starts in
    crossings = _crossings(triangles, outline, first_cells)
    outer = _outer_half_edges(triangles, crossings, outline, first_cells)
    inner = _inner_half_edges(triangles, crossings)
    return Diagram(
        seeds=seeds,
        sites=np.vstack((outline.origins, crossings.places, _circumcentres(triangles))),
        start=np.concatenate((outer.start, inner.start)),
        end=np.concatenate((outer.end, inner.end)),
        cells=np.concatenate((outer.cells, inner.cells)),
        segments=np.concatenate((outer.segments, inner.segments)),
        crossed=np.diff(crossings.offsets) > 0,
    )
