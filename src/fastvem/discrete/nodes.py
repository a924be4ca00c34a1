"""The nodes that carry unknowns."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..mesh.topology import Topology, corner_means, edge_corners, following_corners


class Twins(NamedTuple):
    """Further nodes, which have a pressure of their own and their origin's velocity. They are numbered last."""

    of_corners: Indices  # as in `Nodes`, with each cell's own side of a cut
    origins: Indices  # (twins,)
    groups: Indices  # (twins,) their unknowns, which periodic sides make some share
    cells: Mask  # (cells,) those that have any
    cut: Indices  # the half-edges across which the pressure may jump


class Nodes:
    """The mesh's sites, then the k − 1 inner Gauss–Lobatto nodes of each edge."""

    def __init__(self, topology: Topology, order: int, axisymmetric: bool = False) -> None:
        self.topology, self.order, self.axisymmetric = topology, order, axisymmetric
        self.twins: Twins | None = None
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

    def with_twins(self, twins: Twins | None) -> "Nodes":
        other = copy(self)
        other.twins = twins
        return other

    @property
    def sided(self) -> Indices:
        """`of_corners`, with the twins where a cell has those."""
        return self.twins.of_corners if self.twins else self.of_corners

    def of_cells(self, ids: Indices, corners: int, sided: bool = False) -> Indices:
        """(len(ids), corners · k), for cells that all have this many corners."""
        at = self.topology.cells.offsets[ids, None] + np.arange(corners)
        return np.asarray(np.take(self.sided if sided else self.of_corners, at, axis=0)).reshape(len(ids), -1)

    def along(self, half_edges: Indices) -> Indices:
        """(e, k + 1): the `sided` nodes of these half-edges, from end to end."""
        ends = edge_corners(self.topology.cells.offsets, half_edges)[:, 1]
        return np.column_stack((self.sided[half_edges], self.sided[ends, 0]))

    def spread(self, of_sites: Indices) -> Indices:
        """A value for each node from one for each site; an edge's nodes take the lesser of its ends'."""
        return np.concatenate((of_sites, np.repeat(of_sites[self.edge_sites].min(axis=0), self.order - 1)))

    def edge_points(self, edges: Indices, fractions: Floats) -> Floats:
        """(2, edges, m): x and y along boundary edges, as this order curves them. fractions is (m,) or (edges, m)."""
        return self.topology.edge_points(self.topology.boundary.corners[edges], fractions, self.order)

    def edge_normals(self, edges: Indices, fractions: Floats) -> Floats:
        """(2, edges, m): the outward normals there, times ds/dt."""
        return self.topology.edge_normals(self.topology.boundary.corners[edges], fractions, self.order)

    def depths(self, x: Floats) -> Floats:
        """The weight of every integral: the way round the axis, or in the plane 1."""
        return 2 * np.pi * np.maximum(x, 0) if self.axisymmetric else np.ones_like(x)

    @cached_property
    def volumes(self) -> Floats:
        """(cells,): about the area times the depth."""
        if not self.axisymmetric:
            return self.topology.areas
        return self.topology.areas * self.depths(corner_means(self.topology.cells)[:, 0])

    def edge_depths(self, edges: Indices, fractions: Floats) -> Floats:
        return self.depths(self.edge_points(edges, fractions)[0])

    @cached_property
    def line_weights(self) -> Floats:
        """(e, k + 1, 2): ∫ φ n along each boundary edge, for the shape function of each of its nodes."""
        fractions, weights = lobatto(self.order)
        return np.moveaxis(self.edge_normals(np.arange(len(self.of_boundary)), fractions) * weights, 0, -1)

    @cached_property
    def flux_weights(self) -> Floats:
        """The same with the depth."""
        if not self.axisymmetric:
            return self.line_weights
        edges, (points, weights) = np.arange(len(self.of_boundary)), gauss(2 * self.order)
        areas = self.edge_normals(edges, points) * self.edge_depths(edges, points) * weights
        return np.moveaxis(areas @ lagrange(lobatto(self.order)[0], points).T, 0, -1)
