"""The nodes that carry unknowns, and their numbers in the linear system."""

from dataclasses import dataclass

import numpy as np

from fastvem_kernels.arrays import Indices

from .mesh.topology import Topology, following_corners
from .solvers.ordering import dissect


class Nodes:
    """The mesh's sites, then the k − 1 inner Gauss–Lobatto nodes of each edge."""

    def __init__(self, topology: Topology, order: int) -> None:
        self.topology, self.order = topology, order
        sites, twin = topology.sites, topology.twin
        self.of_corners = sites[:, None]  # (corners, k): each corner's node, then those of the edge that follows it
        self.edge_sites = np.empty((2, 0), np.int64)  # the ends of the edges that have nodes
        if order > 1:
            leads = twin < np.arange(len(twin))
            edge = np.cumsum(leads) - 1
            first = topology.n_sites + np.where(leads, edge, edge[twin]) * (order - 1)
            along = np.arange(order - 1)
            self.of_corners = np.column_stack((sites, first[:, None] + np.where(leads[:, None], along, along[::-1])))
            self.edge_sites = np.array((sites[leads], sites[following_corners(topology.cells.offsets)[leads]]))
        self.count = topology.n_sites + self.edge_sites.shape[1] * (order - 1)
        boundary = topology.boundary
        self.of_boundary = np.column_stack((self.of_corners[boundary.corners], boundary.sites[:, 1]))  # (e, k + 1)

    def of_cells(self, ids: Indices, corners: int) -> Indices:
        """(len(ids), corners · k), for cells that all have this many corners."""
        at = self.topology.cells.offsets[ids, None] + np.arange(corners)
        return np.asarray(np.take(self.of_corners, at, axis=0)).reshape(len(ids), -1)

    def spread(self, of_sites: Indices) -> Indices:
        """A value for each node from one for each site; an edge's nodes take the lesser of its ends'."""
        return np.concatenate((of_sites, np.repeat(of_sites[self.edge_sites].min(axis=0), self.order - 1)))


@dataclass(frozen=True)
class Numbering:
    """The block rows of the system: first `inner` for each cell, then the nodes in their order of elimination."""

    nodes: Nodes
    rows: Indices  # (nodes.count,) periodic twins share one
    inner: int
    count: int

    def of_inner(self, ids: Indices) -> Indices:
        return ids[:, None] * self.inner + np.arange(self.inner)

    def of_cells(self, ids: Indices, corners: int) -> Indices:
        rows = self.rows[self.nodes.of_cells(ids, corners)]
        return np.hstack((rows, self.of_inner(ids))) if self.inner else rows

    def folds(self, rows: Indices) -> bool:
        """Whether periodic sides make two nodes of one of these cells (cells, nodes) the same."""
        is_periodic = self.count < len(self.rows) + self.inner * (len(self.nodes.topology.cells.offsets) - 1)
        return is_periodic and not np.diff(np.sort(rows)).all()

    def flattened(self) -> tuple[Indices, Indices]:
        """The rows of all cells, and each cell's offset among them."""
        rows, offsets = self.rows[self.nodes.of_corners].ravel(), self.nodes.topology.cells.offsets * self.nodes.order
        if self.inner:
            rows = np.insert(rows, np.repeat(offsets[1:], self.inner), np.arange((len(offsets) - 1) * self.inner))
        return rows, offsets + self.inner * np.arange(len(offsets))


def number(nodes: Nodes, same_as: Indices, inner: int = 0, block_size: int | None = 3) -> Numbering:
    """Give each node that is its own `same_as` a row, in nested-dissection order unless `block_size` is None.

    Only the sites are dissected. An edge's nodes go just before its earlier end, whose neighbours include all of
    theirs, so they add no fill of their own.
    """
    topology = nodes.topology
    is_own = same_as == np.arange(nodes.count)
    own = np.flatnonzero(is_own)
    if block_size:
        own_sites = own[own < topology.n_sites]
        merged = (np.cumsum(is_own) - 1)[same_as[: topology.n_sites]]
        points = topology.cells.points[topology.site_vertices[own_sites]]
        weight = (nodes.order * block_size / 3) ** 3
        ordering = dissect(points, merged[topology.sites], topology.cells.offsets, topology.areas, weight)
        ranks = np.empty_like(own_sites)
        ranks[ordering.vertices] = np.arange(len(ranks))
        own = own[np.argsort(2 * nodes.spread(ranks[merged])[own] + (own < topology.n_sites), kind="stable")]
    first = inner * (len(topology.cells.offsets) - 1)
    rows = np.empty(nodes.count, np.int64)
    rows[own] = first + np.arange(len(own))
    return Numbering(nodes, rows[same_as], inner, first + len(own))
