"""How a mesh's cells join, and the edges on its boundary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.topology import relabel_fans


def following_corners(offsets: Indices) -> Indices:
    """For each corner, the next one round its cell."""
    following = np.arange(1, offsets[-1] + 1)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def preceding_corners(offsets: Indices) -> Indices:
    """For each corner, the one before it in its cell."""
    preceding = np.arange(-1, offsets[-1] - 1)
    preceding[offsets[:-1]] = offsets[1:] - 1
    return preceding


def cells_of_corners(offsets: Indices, corners: Indices) -> Indices:
    """The cell that each of these corners belongs to."""
    return np.searchsorted(offsets, corners, side="right") - 1


def edge_keys(pairs: Indices, n_points: int) -> Indices:
    """One number for each (e, 2) vertex pair, whichever way it runs."""
    return np.minimum(*pairs.T) * n_points + np.maximum(*pairs.T)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class BoundaryEdges:
    """The edges with a cell on one side only, directed so that it is on their left."""

    corners: Indices  # (e,) the half-edges
    cells: Indices  # (e,)
    vertices: Indices  # (e, 2)
    sites: Indices  # (e, 2)
    following: Indices  # (e,) the edge that starts where this one ends
    start: Floats  # (e, 2)
    step: Floats  # (e, 2) from start to end

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def lengths(self) -> Floats:
        return np.hypot(*self.step.T)  # type: ignore[no-any-return]

    @cached_property
    def normals(self) -> Floats:
        """(e, 2): outward, and as long as the edge."""
        return np.column_stack((self.step[:, 1], -self.step[:, 0]))

    @cached_property
    def preceding(self) -> Indices:
        return np.argsort(self.following)

    @cached_property
    def loops(self) -> Indices:
        """(e,): the closed loop that each edge is in."""
        return components(np.arange(len(self)), self.following, len(self))

    @cached_property
    def loop_areas(self) -> Floats:
        """What each loop encloses: positive round a piece, and negative round a hole."""
        origins = np.empty((self.loops.max() + 1, 2))
        origins[self.loops] = self.start
        return np.asarray(
            np.bincount(self.loops, np.sum((self.start - origins[self.loops]) * self.normals, axis=1)) / 2
        )

    @property
    def segments(self) -> Floats:
        """(e, 2, 2): both ends of each edge."""
        return np.stack((self.start, self.start + self.step), axis=1)

    def at(self, edges: Indices, fractions: Floats) -> Floats:
        """(2, edges, fractions): x and y along these edges."""
        return self.start.T[:, edges, None] + self.step.T[:, edges, None] * fractions

    def describe(self, edge: int) -> str:
        (x0, y0), (x1, y1) = self.start[edge], self.start[edge] + self.step[edge]
        return f"the edge from ({x0:.9g}, {y0:.9g}) to ({x1:.9g}, {y1:.9g})"


class Topology:
    """Half-edge h runs from corner h to the next corner of its cell.

    Unknowns live on *sites*. A site is a vertex, except that cells which touch only at a vertex get a site each:
    no fluid passes through a point. The first sites are numbered as the vertices.
    """

    def __init__(self, cells: Cells, twin: Indices, areas: Floats) -> None:
        self.cells, self.twin, self.areas = cells, twin, areas
        corners = np.flatnonzero(twin < 0)
        self.sites, self.site_vertices = self._split_pinches(corners)
        owners = cells_of_corners(cells.offsets, corners)
        ends = np.where(corners + 1 == cells.offsets[owners + 1], cells.offsets[owners], corners + 1)
        sites = np.column_stack((self.sites[corners], self.sites[ends]))
        by_start = np.argsort(sites[:, 0])
        following = by_start[np.searchsorted(sites[:, 0], sites[:, 1], sorter=by_start)]
        vertices = self.site_vertices[sites]
        start, end = cells.points[vertices.T]
        self.boundary = BoundaryEdges(corners, owners, vertices, sites, following, start, end - start)

    def _split_pinches(self, boundary_corners: Indices) -> tuple[Indices, Indices]:
        connectivity, count = self.cells.connectivity, len(self.cells.points)
        extra = np.delete(boundary_corners, np.unique(connectivity[boundary_corners], return_index=True)[1])
        sites = connectivity
        if len(extra):
            sites = connectivity.copy()
            relabel_fans(extra, count + np.arange(len(extra)), preceding_corners(self.cells.offsets), self.twin, sites)
        return sites, np.concatenate((np.arange(count), connectivity[extra]))

    @property
    def n_sites(self) -> int:
        return len(self.site_vertices)

    @cached_property
    def outer_loops(self) -> Mask:
        """For each of the boundary's loops, whether it is the one round its piece, which encloses the most."""
        boundary = self.boundary
        pieces = np.empty(len(boundary.loop_areas), np.int64)
        pieces[boundary.loops] = self.site_pieces[boundary.sites[:, 0]]
        largest = np.zeros(len(pieces))
        np.maximum.at(largest, pieces, boundary.loop_areas)
        return np.asarray(boundary.loop_areas == largest[pieces])

    def segments(self) -> Floats:
        """(edges, 2, 2): both ends of each edge of the mesh."""
        once = np.flatnonzero(self.twin < np.arange(len(self.twin)))
        ends = following_corners(self.cells.offsets)[once]
        return self.cells.points[self.cells.connectivity[np.column_stack((once, ends))]]

    @cached_property
    def site_pieces(self) -> Indices:
        """The connected piece that each site is in."""
        return components(self.sites, self.sites[following_corners(self.cells.offsets)], self.n_sites)
