"""The nodes' rows in the linear system, in their order of elimination."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, starts_of
from fastvem_kernels.mesh.boxes import z_order
from fastvem_kernels.mesh.components import components
from fastvem_kernels.space.quadrature import lobatto

from ..runtime.team import ALONE, Team
from ..solvers.multigrid.stretches import seams_last, stretch_count
from ..solvers.ordering import dissect
from .nodes import Nodes


@dataclass(frozen=True)
class Numbering:
    """The block rows of the system: first `inner` for each cell, then the nodes in their order of elimination."""

    nodes: Nodes
    all_rows: Indices  # of the nodes, and then of their twins. Those that periodic sides pair share one
    inner: int
    count: int
    team: Team
    factor_blocks: float  # about how many blocks the factors will have, or 0 if that is unknown
    bounds: Indices  # the rows at which each thread's stretch starts, and the seam after them; then `count`

    @property
    def rows(self) -> Indices:
        return self.all_rows[: self.nodes.count]

    @property
    def twin_rows(self) -> Indices:
        return self.all_rows[self.nodes.count :]

    @cached_property
    def own_cells(self) -> Indices:
        """This process's cells. In the order of their rows, they find their part of the matrix in the cache."""
        topology = self.nodes.topology
        ids = self.team.own_cells(topology.cells)
        return ids[np.argsort(self.rows[topology.cell_sites[ids]])]

    def of_inner(self, ids: Indices) -> Indices:
        return ids[:, None] * self.inner + np.arange(self.inner)

    def of_cells(self, ids: Indices, corners: int) -> Indices:
        """The rows of each cell's nodes, and its inner ones. If any has twins, those of the nodes' pressures follow."""
        parts = [self.rows[self.nodes.of_cells(ids, corners)]]
        if self.inner:
            parts.append(self.of_inner(ids))
        if (twins := self.nodes.twins) and twins.cells[ids].any():
            parts.append(self.all_rows[self.nodes.of_cells(ids, corners, sided=True)])
        return np.hstack(parts) if len(parts) > 1 else parts[0]

    def folds(self, rows: Indices) -> bool:
        """Whether periodic sides make two nodes of one of these cells (cells, nodes) the same."""
        is_periodic = self.count < len(self.rows) + self.inner * (len(self.nodes.topology.cells.offsets) - 1)
        return is_periodic and not np.diff(np.sort(rows)).all()

    def on_edges(self, apart: Mask | None) -> tuple[Indices, Floats]:
        """For each row, those of its edge's two ends, and how far along it its node is.

        A site is its own end, and so is each node of the half-edges that are set `apart`.
        """
        nodes, sites = self.nodes, self.rows[: self.nodes.topology.n_sites]
        ends, fractions = np.empty((self.count, 2), np.int64), np.zeros(self.count)
        inner = self.rows[len(sites) :].reshape(-1, nodes.order - 1)
        ends[sites], ends[inner] = sites[:, None], sites[nodes.edge_sites.T][:, None]
        fractions[inner] = lobatto(nodes.order)[0][1:-1]
        if apart is not None:
            own = self.rows[nodes.of_corners[apart]].ravel()
            ends[own], fractions[own] = own[:, None], 0
        if twins := nodes.twins:
            along = self.all_rows[nodes.along(twins.cut)]
            ends[self.twin_rows] = self.twin_rows[:, None]
            is_twin = np.isin(along[:, 1:-1], self.twin_rows)
            edge, place = np.nonzero(is_twin)
            ends[along[:, 1:-1][is_twin]] = along[edge][:, [0, -1]]
            fractions[along[:, 1:-1][is_twin]] = lobatto(nodes.order)[0][1 + place]
        return ends, fractions

    def materials(self) -> tuple[Indices, Floats]:
        """For each row, the set of cells with a continuous pressure that it is in, and (rows, 2) its point."""
        nodes, offsets, points = self.nodes, self.nodes.topology.cells.offsets, np.empty((self.count, 2))
        rows, fractions = self.all_rows[nodes.sided], lobatto(nodes.order)[0][:-1]
        points[rows] = np.moveaxis(nodes.topology.edge_points(np.arange(len(rows)), fractions, nodes.order), 0, -1)
        firsts = np.repeat(rows[offsets[:-1], 0], nodes.order * np.diff(offsets))
        return components(rows.ravel(), firsts, self.count), points

    def flattened(self) -> tuple[Indices, Indices]:
        """The rows of this process's cells, and each cell's offset among them."""
        rows, offsets = self.rows[self.nodes.of_corners].ravel(), self.nodes.topology.cells.offsets * self.nodes.order
        counts = np.diff(offsets) + self.inner
        if self.inner:
            rows = np.insert(rows, np.repeat(offsets[1:], self.inner), np.arange(len(counts) * self.inner))
        if twins := self.nodes.twins:
            places = np.flatnonzero(twins.of_corners >= self.nodes.count)
            cells = np.searchsorted(offsets, places, side="right") - 1
            rows = np.insert(rows, np.cumsum(counts)[cells], self.all_rows[twins.of_corners.ravel()[places]])
            counts += np.bincount(cells, minlength=len(counts))
        if len(self.own_cells) < len(counts):
            is_own = np.bincount(self.own_cells, minlength=len(counts)) > 0
            rows, counts = rows[np.repeat(is_own, counts)], counts[is_own]
        return rows, starts_of(counts)


def number(
    nodes: Nodes, same_as: Indices, inner: int = 0, block_size: int | None = 3, team: Team = ALONE, threads: int = 1
) -> Numbering:
    """Give each node that is its own `same_as` a row.

    With a `block_size`, the order is a nested dissection for factorising such blocks. Without, neighbours stay close,
    in a stretch for each of the `threads`.
    Only the sites are ordered. An edge's nodes go just before its earlier end, whose neighbours include all of
    theirs, so they add no fill of their own. A twin comes right after its node, so that no pressure is ever eliminated
    before the velocities that hold it.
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
    bounds = np.array([0, len(sites), len(sites)])
    if (stretches := stretch_count(len(own), threads)) > 1:
        order, bounds = seams_last(len(sites), stretches, ranks[merged][topology.sites], topology.cells.offsets)
        ranks[sites[order]] = np.arange(len(sites))
    keys = 2 * nodes.spread(ranks[merged])[own] + (own < topology.n_sites)
    order = np.argsort(keys, kind="stable")
    own, bounds = own[order], np.searchsorted(keys[order], 2 * bounds)
    first = inner * (len(topology.cells.offsets) - 1)
    rows = np.empty(nodes.count, np.int64)
    rows[own] = np.arange(len(own))
    rows, count = rows[same_as], len(own)
    if twins := nodes.twins:
        origins = np.empty(twins.groups.max() + 1, np.int64)
        origins[twins.groups] = rows[twins.origins]
        by_origin, count = np.argsort(origins, kind="stable"), count + len(origins)
        twin_rows = origins + 1 + np.argsort(by_origin)
        rows, bounds = (each + np.searchsorted(origins[by_origin], each) for each in (rows, bounds))
        rows = np.concatenate((rows, twin_rows[twins.groups]))
    return Numbering(nodes, first + rows, inner, first + count, team, factor_blocks, first + bounds)
