"""From cell matrices to block COO triplets, and from those into a block-sparse matrix."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, SmallIndices
from ..dense.rows import add_multiple
from ..jit import kernel, step


class Triplets(NamedTuple):
    """Blocks in coordinate form. Repeated positions add up."""

    rows: SmallIndices  # (count,)
    columns: SmallIndices  # (count,)
    blocks: Floats  # (count, b, b)


class BlockMatrix(NamedTuple):
    """A matrix by block rows, with sorted columns. Its pattern is symmetric, whatever its values."""

    starts: Indices  # (nodes + 1,)
    columns: SmallIndices  # (blocks,)
    blocks: Floats  # (blocks, b, b)
    symmetric: bool = True  # only the upper triangle of blocks is held
    quasi_definite: bool = True  # it can be factorised in its own order, without pivoting


def empty_triplets(cells: int, nodes: int, size: int, symmetric: bool = True) -> Triplets:
    """Room for `cells` cells of `nodes` nodes, with `size` unknowns at each."""
    count = cells * nodes * (nodes + 1) // 2 if symmetric else cells * nodes**2
    return Triplets(np.empty(count, np.int32), np.empty(count, np.int32), np.empty((count, size, size)))


@step
def _copy_three(matrix: Floats, lane: int, rows: Indices, columns: Indices, out: Floats) -> None:
    """The usual block, with its loops unrolled and no index tested for wrapping round."""
    for a in range(3):
        for b in range(3):
            out[a, b] = matrix[np.uint64(rows[a]), np.uint64(columns[b]), np.uint64(lane)]


@step
def emit_triplets(
    matrix: Floats, lane: int, slots: Indices, nodes: Indices, cell: int, symmetric: bool, out: Triplets
) -> None:
    """Write the batch's `cell`-th matrix, which is in this lane of matrix (m, m, lanes).

    slots (nodes, b): each node's rows in it, or −1; nodes: global numbers.
    """
    at = cell * len(nodes) * (len(nodes) + 1) // 2 if symmetric else cell * len(nodes) ** 2
    for i in range(len(nodes)):
        for j in range(i if symmetric else 0, len(nodes)):
            low, high = (i, j) if nodes[i] <= nodes[j] or not symmetric else (j, i)
            out.rows[at], out.columns[at] = nodes[low], nodes[high]
            block = out.blocks[at]
            rows, columns = slots[low], slots[high]
            if len(rows) == 3 and min(rows[0], rows[2], columns[0], columns[2]) >= 0:
                _copy_three(matrix, lane, rows, columns, block)
            else:
                for a in range(len(rows)):
                    for b in range(len(rows)):
                        block[a, b] = matrix[rows[a], columns[b], lane] if rows[a] >= 0 and columns[b] >= 0 else 0.0
            # Periodic sides can make two nodes of a cell one; both their couplings then land on the diagonal.
            for a in range(len(block) if symmetric and i != j and nodes[i] == nodes[j] else 0):
                for b in range(a + 1):
                    block[a, b] = block[b, a] = block[a, b] + block[b, a]
            at += 1


@kernel
def _add_blocks(triplets: Triplets, matrix: BlockMatrix, source: Floats, target: Floats) -> None:
    for t in range(len(triplets.rows)):
        at, count = matrix.starts[triplets.rows[t]], matrix.starts[triplets.rows[t] + 1]
        count -= at
        while count > 1:
            half = count // 2
            at += half if matrix.columns[at + half] <= triplets.columns[t] else 0
            count -= half
        add_multiple(1.0, source[t], target[at])


def add_triplets(triplets: Triplets, matrix: BlockMatrix) -> None:
    """Sum the triplets into a matrix whose pattern holds them."""
    size = matrix.blocks.shape[1] ** 2
    _add_blocks(triplets, matrix, triplets.blocks.reshape(-1, size), matrix.blocks.reshape(-1, size))


@kernel
def add_at_nodes(nodes: Indices, values: Floats, out: Floats) -> None:
    """out[nodes] += values, with repeats. nodes (cells, n), values (cells, n, b), out (all nodes, b)."""
    for c in range(nodes.shape[0]):
        for i in range(nodes.shape[1]):
            for a in range(out.shape[1]):
                out[nodes[c, i], a] += values[c, i, a]
