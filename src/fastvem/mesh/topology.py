"""How a mesh's cells join, and the edges on its boundary."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Cells, Floats, Indices, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.topology import relabel_fans
from fastvem_kernels.space.quadrature import gauss

from .curves import FRACTIONS, bulge_at, heights, is_curved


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


def edge_corners(offsets: Indices, half_edges: Indices) -> Indices:
    """(e, 2): the corners at which these half-edges start and end."""
    cells = cells_of_corners(offsets, half_edges)
    return np.column_stack((half_edges, np.where(half_edges + 1 == offsets[cells + 1], offsets[cells], half_edges + 1)))


def corner_means(cells: Cells) -> Floats:
    """(cells, 2): the mean of each cell's corners."""
    sums = np.add.reduceat(cells.points[cells.connectivity], cells.offsets[:-1])
    return np.asarray(sums / np.diff(cells.offsets)[:, None])


def edge_keys(pairs: Indices, n_points: int) -> Indices:
    """One number for each (e, 2) vertex pair, whichever way it runs."""
    return np.minimum(*pairs.T) * n_points + np.maximum(*pairs.T)  # type: ignore[no-any-return]


def find_half_edges(
    connectivity: Indices, offsets: Indices, groups: Mapping[str, Indices], n_points: int
) -> dict[str, Indices]:
    """For each group of (e, 2) vertex pairs, a half-edge that joins each pair, in either direction, or −1."""
    is_named = np.zeros(n_points, bool)
    for pairs in groups.values():
        is_named[pairs] = True
    near = np.flatnonzero(is_named[connectivity]) if is_named.any() else np.empty(0, np.int64)
    keys = edge_keys(connectivity[edge_corners(offsets, near)], n_points)
    order = np.argsort(keys)
    keys, near = np.append(keys[order], n_points**2), np.append(near[order], -1)
    found = {}
    for name, pairs in groups.items():
        wanted = edge_keys(pairs, n_points)
        at = np.searchsorted(keys, wanted)
        found[name] = np.where(keys[at] == wanted, near[at], -1)
    return found


def describe_edge(start: Floats, end: Floats) -> str:
    return "the edge from ({:.9g}, {:.9g}) to ({:.9g}, {:.9g})".format(*start, *end)


@dataclass(frozen=True)
class BoundaryEdges:
    """The edges with a cell on one side only, directed so that it is on their left. Its geometry is their chords'."""

    corners: Indices  # (e,) the half-edges
    cells: Indices  # (e,)
    vertices: Indices  # (e, 2)
    sites: Indices  # (e, 2)
    following: Indices  # (e,) the edge that starts where this one ends
    start: Floats  # (e, 2)
    step: Floats  # (e, 2) from start to end
    bends: Floats  # (e,) the height of its curve over its length; 0 if it is straight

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
    def turns(self) -> Floats:
        """(e,): the angle from each edge to the next, which is positive at a convex corner."""
        steps = self.step[:, 0] + 1j * self.step[:, 1]
        return np.angle(steps[self.following] / steps)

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

    def links(self, edges: Indices) -> tuple[Indices, Indices]:
        """The pairs of these sorted edges that follow each other, as places among them."""
        before = np.flatnonzero(np.isin(self.following[edges], edges))
        return before, np.searchsorted(edges, self.following[edges[before]])

    def describe(self, edge: int) -> str:
        return describe_edge(self.start[edge], self.start[edge] + self.step[edge])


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
        sites = self.sites[edge_corners(cells.offsets, corners)]
        by_start = np.argsort(sites[:, 0])
        following = by_start[np.searchsorted(sites[:, 0], sites[:, 1], sorter=by_start)]
        vertices = self.site_vertices[sites]
        start, end = cells.points[vertices.T]
        bends = heights(cells, corners) / np.hypot(*(end - start).T)
        self.boundary = BoundaryEdges(corners, owners, vertices, sites, following, start, end - start, bends)

    def _split_pinches(self, boundary_corners: Indices) -> tuple[Indices, Indices]:
        connectivity, count = self.cells.connectivity, len(self.cells.points)
        extra = np.delete(boundary_corners, np.unique(connectivity[boundary_corners], return_index=True)[1])
        sites = connectivity
        if len(extra):
            sites = connectivity.copy()
            relabel_fans(extra, count + np.arange(len(extra)), preceding_corners(self.cells.offsets), self.twin, sites)
        return sites, np.concatenate((np.arange(count), connectivity[extra]))

    def parted(self, cut: Indices) -> "Topology":
        """With these half-edges, which list both faces, on the boundary. Each side of the cut has its own sites."""
        twin = self.twin.copy()
        twin[cut] = -1
        return Topology(self.cells, twin, self.areas)

    @property
    def n_sites(self) -> int:
        return len(self.site_vertices)

    @property
    def cell_sites(self) -> Indices:
        """(cells,): one site of each."""
        return self.sites[self.cells.offsets[:-1]]

    @cached_property
    def outer_loops(self) -> Mask:
        """For each of the boundary's loops, whether it is the one round its piece, which encloses the most."""
        boundary = self.boundary
        pieces = np.empty(len(boundary.loop_areas), np.int64)
        pieces[boundary.loops] = self.site_pieces[boundary.sites[:, 0]]
        largest = np.zeros(len(pieces))
        np.maximum.at(largest, pieces, boundary.loop_areas)
        return np.asarray(boundary.loop_areas == largest[pieces])

    def vertices_of(self, half_edges: Indices) -> Indices:
        """(e, 2): where each of these half-edges starts and ends."""
        return self.cells.connectivity[edge_corners(self.cells.offsets, half_edges)]

    def edge_points(self, half_edges: Indices, fractions: Floats, degree: int = CURVE_DEGREE) -> Floats:
        """(2, e, m): x and y along half-edges, or their interpolants of a `degree`. fractions is (m,) or (e, m)."""
        start, end = self.cells.points.T[:, self.vertices_of(half_edges).T, None].swapaxes(0, 1)
        return np.asarray(start + ((end - start) * fractions + bulge_at(self.cells, half_edges, fractions, degree)))

    def edge_normals(self, half_edges: Indices, fractions: Floats, degree: int = CURVE_DEGREE) -> Floats:
        """(2, e, m): the normals there, out of each half-edge's cell, times ds/dt."""
        start, end = self.cells.points.T[:, self.vertices_of(half_edges).T, None].swapaxes(0, 1)
        x, y = end - start + bulge_at(self.cells, half_edges, fractions, degree, derivative=1)
        return np.array((y, -x))

    def edge_boxes(self, half_edges: Indices) -> Floats:
        """(e, 4): x0, y0, x1 and y1 of a box that holds each half-edge, curved or not."""
        points = self.edge_points(half_edges, FRACTIONS)
        margin = heights(self.cells, half_edges) / 10
        return np.vstack((points.min(axis=2) - margin, points.max(axis=2) + margin)).T

    def project(self, half_edges: Indices, points: Floats) -> tuple[Floats, Floats]:
        """For points (2, e, m) near half-edges: the nearest fractions, and the distances, negative on the left."""
        fractions = np.full(points.shape[1:], 0.5)
        for _ in range(5 if is_curved(self.cells, half_edges).any() else 1):
            x, y = points - self.edge_points(half_edges, fractions)
            normal_x, normal_y = self.edge_normals(half_edges, fractions)
            fractions = np.clip(fractions + (y * normal_x - x * normal_y) / (normal_x**2 + normal_y**2), 0, 1)
        x, y = points - self.edge_points(half_edges, fractions)
        return fractions, np.copysign(np.hypot(x, y), x * normal_x + y * normal_y)

    def edge_lengths(self, half_edges: Indices) -> Floats:
        """Along the curves."""
        fractions, weights = gauss(CURVE_DEGREE)
        return np.asarray(np.hypot(*self.edge_normals(half_edges, fractions)) @ weights)

    @cached_property
    def site_pieces(self) -> Indices:
        """The connected piece that each site is in."""
        return components(self.sites, self.sites[following_corners(self.cells.offsets)], self.n_sites)
