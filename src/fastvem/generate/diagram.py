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
    """Half-edge h also stands for the Voronoi half-edge that crosses it from right to left, into triangle h // 3."""

    points: Floats
    start: Indices
    twin: Indices


def _triangulate(seeds: Floats, outline: Outline) -> _Triangles:
    count, everything = len(seeds), np.vstack((seeds, outline.points))
    low, high = everything.min(axis=0), everything.max(axis=0)
    points = np.vstack((seeds, (low + high) / 2 + np.hypot(*(high - low)) * _FAR_SEEDS))
    # Sweeps that each halve the spacing keep both the walks and the flips short.
    position = np.arange(1, count + 1)
    order = np.argsort(-(position & -position), kind="stable")
    start, twin = np.empty(6 * count + 3, np.int64), np.full(6 * count + 3, -1)
    start[:3] = count + np.arange(3)
    if not insert_points(points, order, np.empty(count + 3, np.int64), start, twin):
        raise TieError
    return _Triangles(points, start, twin)


def _crossings(triangles: _Triangles, outline: Outline, first_cells: Indices) -> tuple[Indices, Indices, Floats]:
    """In order along the outline: the segments' offsets, the half-edges by which cells are left, and the places."""
    leaving = np.empty(len(triangles.points), np.int64)
    leaving[triangles.start] = np.arange(len(triangles.start))
    origins, steps = outline.origins, outline.steps
    counts, last_cells = np.zeros_like(first_cells), first_cells.copy()
    walk_segments(*triangles, leaving, origins, steps, last_cells, counts, counts[:0], np.empty(0))
    if (last_cells != first_cells[outline.following]).any():
        raise TieError
    offsets = starts_of(counts)
    crossed, fractions = np.empty(offsets[-1], np.int64), np.empty(offsets[-1])
    walk_segments(*triangles, leaving, origins, steps, first_cells.copy(), 0 * counts, crossed, fractions)
    segments = owners_of(offsets)
    return offsets, crossed, origins[segments] + fractions[:, None] * steps[segments]


def _inner_stretches(triangles: _Triangles, crossed: Indices, places: Floats) -> tuple[Indices, Indices, Indices]:
    """The parts of Voronoi half-edges in the domain: half-edge, start and end. Crossings count first, then triangles.

    The domain is on the outline's left, so a half-edge in `crossed` enters it there, and its twin leaves it.
    """
    points, start, twin = triangles
    n_crossings = len(crossed)
    along = cross(points[start[twin[crossed]]] - points[start[crossed]], places - points[start[crossed]])
    edges, along = np.concatenate((crossed, twin[crossed])), np.concatenate((along, -along))
    order = np.lexsort((along, edges))
    edges, along, enters, sites = edges[order], along[order], order < n_crossings, order % max(n_crossings, 1)
    is_last = np.diff(edges, append=-1) != 0
    if (~is_last & ((enters == np.roll(enters, -1)) | (along == np.roll(along, -1)))).any():
        raise TieError

    whole = twin >= 0
    whole[edges] = False
    whole_edges = np.flatnonzero(whole)
    groups = least_connected(whole_edges // 3, twin[whole_edges] // 3, len(start) // 3)
    inside = np.zeros(len(groups), bool)
    inside[groups[edges[is_last & enters] // 3]] = True
    if inside[groups[edges[is_last & ~enters] // 3]].any() or inside[groups[twin.argmin() // 3]]:
        raise TieError
    whole_edges = whole_edges[inside[groups[whole_edges // 3]]]

    opens_inside = np.roll(is_last, 1) & ~enters
    from_vertex = np.concatenate((whole_edges, edges[opens_inside]))
    stops = np.where(is_last, n_crossings + edges // 3, np.roll(sites, -1))
    return (
        np.concatenate((from_vertex, edges[enters])),
        np.concatenate((n_crossings + twin[from_vertex] // 3, sites[enters])),
        np.concatenate((n_crossings + whole_edges // 3, sites[opens_inside], stops[enters])),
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
    triangles = _triangulate(seeds, outline)
    first_cells = np.argsort(tree.indices)[tree.query(outline.origins)[1]]
    offsets, crossed, places = _crossings(triangles, outline, first_cells)
    edges, start, end = _inner_stretches(triangles, crossed, places)

    n_segments = len(first_cells)
    crossings, entered = n_segments + np.arange(len(crossed)), triangles.start[triangles.twin[crossed]]
    return Diagram(
        seeds=seeds,
        sites=np.vstack((outline.origins, places, _circumcentres(triangles))),
        start=np.concatenate((np.insert(crossings, offsets[:-1], np.arange(n_segments)), n_segments + start)),
        end=np.concatenate((np.insert(crossings, offsets[1:], outline.following), n_segments + end)),
        cells=np.concatenate((np.insert(entered, offsets[:-1], first_cells), triangles.start[edges])),
        segments=np.concatenate((owners_of(offsets + np.arange(n_segments + 1)), np.full(len(edges), -1))),
        crossed=np.diff(offsets) > 0,
    )
