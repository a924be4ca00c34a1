"""The nodes' rows in the linear system, in their order of elimination."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Indices, starts_of
from fastvem_kernels.mesh.boxes import z_order

from ..runtime.team import ALONE, Team
from ..solvers.ordering import dissect
from .nodes import Nodes


@dataclass(frozen=True)
class Numbering:
    """The block rows of the system: first `inner` for each cell, then the nodes in their order of elimination."""

    nodes: Nodes
    rows: Indices  # (nodes.count,) periodic twins share one
    inner: int
    count: int
    team: Team
    factor_blocks: float  # about how many blocks the factors will have, or 0 if that is unknown

    @cached_property
    def own_cells(self) -> Indices:
        """This process's cells. In the order of their rows, they find their part of the matrix in the cache."""
        topology = self.nodes.topology
        ids = self.team.own_cells(topology.cells)
        return ids[np.argsort(self.rows[topology.sites[topology.cells.offsets[ids]]])]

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
        """The rows of this process's cells, and each cell's offset among them."""
        rows, offsets = self.rows[self.nodes.of_corners].ravel(), self.nodes.topology.cells.offsets * self.nodes.order
        counts = np.diff(offsets) + self.inner
        if self.inner:
            rows = np.insert(rows, np.repeat(offsets[1:], self.inner), np.arange(len(counts) * self.inner))
        if len(self.own_cells) < len(counts):
            is_own = np.bincount(self.own_cells, minlength=len(counts)) > 0
            rows, counts = rows[np.repeat(is_own, counts)], counts[is_own]
        return rows, starts_of(counts)


def number(nodes: Nodes, same_as: Indices, inner: int = 0, block_size: int | None = 3, team: Team = ALONE) -> Numbering:
    """Give each node that is its own `same_as` a row.

    With a `block_size`, the order is a nested dissection for factorising such blocks. Without, neighbours stay close.
    Only the sites are ordered. An edge's nodes go just before its earlier end, whose neighbours include all of
    theirs, so they add no fill of their own.
    """
    topology = nodes.topology
    is_own = same_as == np.arange(nodes.count)
    own, merged = np.flatnonzero(is_own), (np.cumsum(is_own) - 1)[same_as[: topology.n_sites]]
    points = topology.cells.points[topology.site_vertices[own[own < topology.n_sites]]]
    if block_size:
        weight = (nodes.order * block_size / 3) ** 3
        sites, tree = dissect(points, merged[topology.sites], topology.cells.offsets, topology.areas, weight)
        factor_blocks = nodes.order**2 * tree.blocks
    else:
        sites, factor_blocks = z_order(points), 0
    ranks = np.empty_like(sites)
    ranks[sites] = np.arange(len(sites))
    own = own[np.argsort(2 * nodes.spread(ranks[merged])[own] + (own < topology.n_sites), kind="stable")]
    first = inner * (len(topology.cells.offsets) - 1)
    rows = np.empty(nodes.count, np.int64)
    rows[own] = first + np.arange(len(own))
    return Numbering(nodes, rows[same_as], inner, first + len(own), team, factor_blocks)
