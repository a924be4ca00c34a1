"""The nodes that carry unknowns."""

from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import lobatto

from ..mesh.topology import Topology, following_corners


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

    def edge_points(self, edges: Indices, fractions: Floats) -> Floats:
        """(2, edges, m): x and y along boundary edges, as this order curves them. fractions is (m,) or (edges, m)."""
        return self.topology.edge_points(self.topology.boundary.corners[edges], fractions, self.order)

    def edge_normals(self, edges: Indices, fractions: Floats) -> Floats:
        """(2, edges, m): the outward normals there, times ds/dt."""
        return self.topology.edge_normals(self.topology.boundary.corners[edges], fractions, self.order)

    @cached_property
    def flux_weights(self) -> Floats:
        """(e, k + 1, 2): ∫ φ n along each boundary edge, for the shape function of each of its nodes."""
        fractions, weights = lobatto(self.order)
        return np.moveaxis(self.edge_normals(np.arange(len(self.of_boundary)), fractions) * weights, 0, -1)
