"""Voronoi meshes: from random seeds to just so many simple cells."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fastvem_kernels.arrays import Floats, Indices, owners_of
from fastvem_kernels.mesh.chains import follow_chains
from fastvem_kernels.mesh.plane import cross

from ..errors import MeshError
from ..inputs.options import whole_number
from ..mesh import Mesh
from ..mesh.cells import MOST_CORNERS
from .box import UNIT_SQUARE, Box, count_and_generator
from .diagram import Diagram, TieError, clipped_diagram
from .editable import EditableMesh
from .outline import THIN_REMEDY, Outline, of_box, of_polygon, resolution_of

_MOST_LLOYD_STEPS = 10_000
# In cell widths: how far seeds are moved to break a tie, at each try, and the shortest edge that is kept.
_NUDGES = (1e-8, 1e-6, 1e-4, 1e-2)
_SHORTEST_EDGE = 1e-5
# Cells must be this many times wider than round-off.
_LEAST_WIDTH = 100
_MOST_ROUNDS = 100


class _Seeds:
    """The seeds and their diagram."""

    def __init__(self, outline: Outline, rng: np.random.Generator, count: int) -> None:
        self._outline, self._rng = outline, rng
        self._width, self._resolution = np.sqrt(outline.area / count), resolution_of(outline.points)
        if self._width < _LEAST_WIDTH * self._resolution:
            raise MeshError(
                f"cells would be {self._width:.3g} wide, which is too near round-off at coordinates of "
                f"{np.abs(outline.points).max():.3g}. Ask for fewer, or move the domain nearer the origin."
            )
        self._place(outline.sample(rng, count))

    def _nudged(self, points: Floats, distance: float) -> Floats:
        return points + max(distance * self._width, self._resolution) * self._rng.uniform(-1, 1, points.shape)

    def _place(self, points: Floats) -> None:
        for distance in _NUDGES:
            try:
                self.diagram = clipped_diagram(points, self._outline)
                return
            except TieError:
                points = self._nudged(points, distance)
        raise MeshError(f"the domain has a gap or a wall as thin as round-off, {self._resolution:.3g}. {THIN_REMEDY}")

    def relax(self) -> None:
        """One Lloyd step. A seed whose cell has left the domain is drawn anew."""
        diagram, count = self.diagram, len(self.diagram.seeds)
        origins = diagram.seeds.take(diagram.cells, axis=0)
        start, end = (diagram.sites.take(ends, axis=0) - origins for ends in (diagram.start, diagram.end))
        weights = cross(start, end)
        totals = np.bincount(diagram.cells, weights, count)
        moments = np.column_stack([np.bincount(diagram.cells, weights * axis, count) for axis in (start + end).T])
        lost = totals <= self._width * self._resolution
        centroids = diagram.seeds + moments / (3 * np.where(lost, 1, totals)[:, None])
        centroids[lost] = self._outline.sample(self._rng, int(lost.sum()))
        # In a symmetric domain the steps converge on ties, such as a Voronoi edge along a wall.
        self._place(self._nudged(centroids, _NUDGES[0]))

    def add(self, count: int) -> None:
        self._place(np.vstack((self.diagram.seeds, self._outline.sample(self._rng, count))))

    def cut_across(self, edges: Indices) -> None:
        """Add a pair of seeds for each of these half-edges, so close that their bisector must cross it."""
        start, end = self.diagram.sites[self.diagram.start[edges]], self.diagram.sites[self.diagram.end[edges]]
        places = start + self._rng.uniform(0.4, 0.6, (len(edges), 1)) * (end - start)
        to_seed, to_next_pair = KDTree(self.diagram.seeds).query(places)[0], KDTree(places).query(places, 2)[0][:, 1]
        room = np.minimum(to_seed / 2, to_next_pair / 3)
        aside = (end - start) * (room / np.hypot(*(end - start).T))[:, None]
        self._place(np.vstack((self.diagram.seeds, places - aside, places + aside)))


def _loops(diagram: Diagram) -> tuple[Indices, Indices]:
    """The half-edges in order round each part of each cell, seed by seed, and the offsets of the loops."""
    by_start, by_end = (np.argsort(diagram.cells * len(diagram.sites) + ends) for ends in (diagram.start, diagram.end))
    successor = np.empty_like(by_start)
    successor[by_end] = by_start
    return follow_chains(successor, by_start)


def _on_enclosed_holes(diagram: Diagram, outline: Outline) -> Indices:
    """The longest half-edge of each hole that lies within one cell."""
    enclosed = ~np.isin(outline.holes, np.append(outline.holes[diagram.crossed], -1))
    edges = np.flatnonzero(enclosed[diagram.segments] & (diagram.segments >= 0))
    edges = edges[np.argsort(-np.hypot(*outline.steps[diagram.segments[edges]].T), kind="stable")]
    return edges[np.unique(outline.holes[diagram.segments[edges]], return_index=True)[1]]


def _on_crowded_loops(diagram: Diagram, edges: Indices, offsets: Indices) -> Indices:
    """The middle one of the outline's half-edges in each loop with too many corners."""
    owners = owners_of(offsets)
    crowded = (np.diff(offsets) > MOST_CORNERS)[owners] & (diagram.segments[edges] >= 0)
    _, firsts, counts = np.unique(owners[crowded], return_index=True, return_counts=True)
    return np.take(edges[crowded], firsts + counts // 2)


def _simple_loops(seeds: _Seeds, outline: Outline, cells: int) -> tuple[Indices, Indices]:
    """Add seeds until the loops are valid cells, and at least `cells`."""
    for _ in range(_MOST_ROUNDS):
        if len(to_cut := _on_enclosed_holes(seeds.diagram, outline)):
            seeds.cut_across(to_cut)
            continue
        edges, offsets = _loops(seeds.diagram)
        if len(to_cut := _on_crowded_loops(seeds.diagram, edges, offsets)):
            seeds.cut_across(to_cut)
        elif len(offsets) <= cells:
            seeds.add(cells + 1 - len(offsets))
        else:
            return edges, offsets
    raise MeshError(f"the domain has too much detail for {cells:,} cells. Ask for more, or use shapely.simplify.")


def _tidy(diagram: Diagram, edges: Indices, offsets: Indices, outline: Outline, cells: int) -> Mesh:
    """Merge spare loops into their neighbours, and remove negligible edges."""
    n_fixed, n_segments, owners = len(outline.points), len(outline.vertices), owners_of(offsets)
    vertices = np.concatenate((outline.vertices, n_fixed + np.arange(len(diagram.sites) - n_segments)))
    points = np.vstack((outline.points, diagram.sites[n_segments:]))
    mesh = EditableMesh(points, vertices[diagram.start[edges]], offsets, n_fixed)

    start = diagram.sites.take(diagram.start[edges], axis=0)
    step = diagram.sites.take(diagram.end[edges], axis=0) - start
    lengths, resolution = np.hypot(*step.T), resolution_of(outline.points)
    areas = np.bincount(owners, cross(start - start[offsets[:-1]][owners], step)) / 2
    areas = np.maximum(areas, resolution**2)
    mesh.merge_down_to(cells, areas, lengths)

    widths = 4 * areas / np.maximum(np.bincount(owners, lengths), resolution)
    limits = np.maximum(_SHORTEST_EDGE * widths, resolution)[owners]
    short = np.flatnonzero(lengths <= limits)
    short = short[np.argsort(lengths[short], kind="stable")]
    mesh.collapse(short, limits[short], resolution)
    return mesh.finish(outline.names, outline.rings[diagram.segments[edges]])


def voronoi(cells: int, domain: Any = None, lloyd: int = 0, seed: int = 0, *, box: Box | None = None) -> Mesh:
    """Make the Voronoi cells of random points, in the unit square, a box or any polygon.

    Cells that the outline cuts apart, that hold a hole, or that have over 500 corners are split, and the smallest
    cells are then merged with neighbours until `cells` are left. More are left if no two can be merged into a simple
    polygon: each piece of the domain needs a cell, and each hole must border on two.

    Args:
        cells: The number of cells.
        domain: A shapely Polygon or MultiPolygon to fill. Each of its vertices is a vertex of the mesh.
        lloyd: The number of Lloyd steps, which even out the cells. 10 is usually enough.
        seed: A whole number from 0. The same seed gives the same mesh.
        box: The rectangle to fill, as (x0, x1, y0, y1), in place of a `domain`.

    Returns:
        A `Mesh`. The outer rings, or the box, are named "exterior". The holes are "hole0", "hole1", ... in the order
        of `interiors`, piece after piece.

    Raises:
        MeshError: An argument is out of range, or the domain is invalid or has a part as thin as round-off.

    Example:
        >>> import fastvem as fv
        >>> import shapely
        >>> mesh = fv.generate.voronoi(50, shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2), lloyd=10)
        >>> mesh.n_cells, list(mesh.boundaries), round(float(mesh.areas.sum()), 12)
        (50, ['exterior', 'hole0'], 8.0)
    """
    cells, rng = count_and_generator(cells, seed)
    lloyd = whole_number("lloyd", lloyd, 0, _MOST_LLOYD_STEPS, error=MeshError)
    if domain is not None and box is not None:
        raise MeshError(f"box is {box!r}, but a domain is given too. Give one, or intersect them with shapely.")
    outline = of_box(UNIT_SQUARE if box is None else box) if domain is None else of_polygon(domain)
    seeds = _Seeds(outline, rng, cells)
    for _ in range(lloyd):
        seeds.relax()
    edges, offsets = _simple_loops(seeds, outline, cells)
    return _tidy(seeds.diagram, edges, offsets, outline, cells)
