"""From a level to the next: one scalar prolongator P for u, v and p, and the matrix Pᵀ A P."""

from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, SmallIndices
from fastvem_kernels.sparse.graph import node_graph
from fastvem_kernels.sparse.multigrid.coarsening import aggregate, smooth_aggregates
from fastvem_kernels.sparse.multigrid.galerkin import Rows, coarse_blocks, coarse_pairs, stabilise
from fastvem_kernels.sparse.multigrid.triples import Values
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from .stretches import Stretches, seams_last, stretch_count
from .tuning import Tuning

_DAMPING = 0.8


class Grid(NamedTuple):
    """A level's matrix, and what is known of its nodes."""

    matrix: BlockMatrix
    laplacian: Values  # (blocks,) the velocity's, without boundary conditions
    stretches: Stretches
    pieces: Indices  # (nodes,)


class Prolongator(NamedTuple):
    rows: Rows
    roots: Indices | SmallIndices  # for each coarse node, a fine one


def _sparse(rows: Rows, columns: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array(rows[::-1], shape=(len(rows.starts) - 1, columns))


def _rows(array: Any) -> Rows:
    return Rows(array.indptr.astype(np.int32, copy=False), array.indices.astype(np.int32, copy=False), array.data)


def by_aggregation(grid: Grid, tuning: Tuning) -> Prolongator:
    matrix, count = grid.matrix, len(grid.pieces)
    weights = -grid.laplacian
    weights[matrix.starts[:-1]] = 0
    upper = _sparse(Rows(matrix.starts.astype(np.int32), matrix.columns, weights), count)
    graph = _rows(upper + upper.T)
    strongest, (aggregates, roots) = np.empty(count, np.float32), np.full((2, count), -1, np.int32)
    roots = roots[: aggregate(*graph, tuning.strong, strongest, aggregates, roots)]
    room = len(graph.columns) + count + 1
    out = Rows(np.zeros(count + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float32))
    smooth_aggregates(*graph, np.float32(tuning.least) * strongest, aggregates, _DAMPING, *out)
    return Prolongator(Rows(out.starts, out.columns[: out.starts[-1]], out.weights[: out.starts[-1]]), roots)


def along_edges(ends: Indices, fractions: Floats) -> Prolongator:
    """From the vertices, linearly to each node that lies such a fraction of the way between two of them."""
    is_vertex = fractions == 0
    used = np.column_stack((np.ones_like(is_vertex), ~is_vertex))
    starts = np.append(0, np.cumsum(2 - is_vertex)).astype(np.int32)
    columns = (np.cumsum(is_vertex, dtype=np.int32) - 1)[ends[used]]
    weights = np.column_stack((1 - fractions, fractions))[used].astype(np.float32)
    return Prolongator(Rows(starts, columns, weights), np.flatnonzero(is_vertex))


def _pairs(first: int, stop: int, matrix: BlockMatrix, up: Rows, down: Rows) -> list[Indices]:
    seen, found = np.full(len(down.starts) - 1, -1, np.int32), []
    while first < stop:
        out = np.empty((len(seen) + 24 * (stop - first), 2), np.int64)
        first, count = coarse_pairs(first, stop, matrix.starts, matrix.columns, up, down, seen, out)
        found.append(out[:count])
    return found


def coarsen(
    grid: Grid, units: Floats, prolongator: Prolongator, stabilization: float, crew: Crew
) -> tuple[Grid, Rows, Rows]:
    """The coarse grid, P and Pᵀ. The fine matrix counts as multiplied by units (nodes, 2) on both sides."""
    matrix, (up, roots), count = grid.matrix, prolongator, len(prolongator.roots)
    down = _sparse(up, count).T.tocsr()
    found = grid.stretches.evenly(crew, _pairs, matrix, up, _rows(down), rows=count)
    pairs = np.concatenate([part.ravel() for parts in found for part in parts])
    offsets = np.arange(0, len(pairs) + 1, 2)

    order, bounds = seams_last(count, stretch_count(count, grid.stretches.count), pairs, offsets)
    ranks = np.empty(count, np.int32)
    ranks[order] = np.arange(count)
    up, down = up._replace(columns=ranks[up.columns]), _rows(down[order])
    starts, columns = node_graph(ranks[pairs].astype(np.int64), offsets, count, upper=True, diagonal=True)
    blocks, laplacian = np.zeros((len(columns), 9)), np.zeros(len(columns), np.float32)
    fine, longest = (*matrix[:2], matrix.blocks.reshape(-1, 9), grid.laplacian), np.bincount(pairs[::2]).max()

    def add(first: int, stop: int) -> None:
        scratch = np.full(count, -1, np.int32), np.empty(longest, np.int32), np.zeros((longest + 1, 12))
        coarse_blocks(first, stop, fine, units, up, down, (starts, columns, blocks, laplacian), *scratch)

    (stretches := Stretches(bounds)).rising(crew, add)
    stabilise(starts, columns, blocks, float(stabilization))
    coarse = BlockMatrix(starts, columns, blocks.reshape(-1, 3, 3))
    return Grid(coarse, laplacian, stretches, grid.pieces[roots[order]]), up, down
