"""The graph in which two nodes are neighbours if they share a cell."""

import numpy as np

from ..arrays import Indices, SmallIndices, starts_of
from ..jit import kernel


@kernel
def _list_rows(items: Indices, starts: Indices, cursor: Indices, out: SmallIndices) -> None:
    for row in range(len(starts) - 1):
        for i in range(starts[row], starts[row + 1]):
            out[cursor[items[i]]] = row
            cursor[items[i]] += 1


@kernel
def _visit_neighbours(
    nodes: Indices,
    offsets: Indices,
    cell_starts: Indices,
    cells: SmallIndices,
    upper: bool,
    diagonal: bool,
    seen: SmallIndices,
    cursor: Indices,
    out: SmallIndices,
) -> None:
    """Append each node to its neighbours' rows, which so come out sorted. With an empty `out`, only count."""
    for node in range(len(cursor)):
        for at in range(cell_starts[node], cell_starts[node + 1]):
            for i in range(offsets[cells[at]], offsets[cells[at] + 1]):
                row = nodes[i]
                if (diagonal if row == node else row < node or not upper) and seen[row] != node:
                    seen[row] = node
                    if len(out):
                        out[cursor[row]] = node
                    cursor[row] += 1


def transposed(starts: Indices, items: Indices, count: int) -> tuple[Indices, SmallIndices]:
    """For each item below `count`, the sorted rows that list it: their starts, and the rows."""
    bounds, rows = starts_of(np.bincount(items, minlength=count)), np.empty(len(items), np.int32)
    _list_rows(items, starts, bounds[:-1].copy(), rows)
    return bounds, rows


def node_graph(
    nodes: Indices, offsets: Indices, count: int, upper: bool, diagonal: bool = False
) -> tuple[Indices, SmallIndices]:
    """Row starts and sorted neighbours: the `upper` triangle or both, with the `diagonal` or without.

    Cell c has the nodes `nodes[offsets[c] : offsets[c + 1]]`, all below `count`.
    """
    cell_starts, cells = transposed(offsets, nodes, count)
    degrees = np.zeros(count, np.int64)
    _visit_neighbours(
        nodes, offsets, cell_starts, cells, upper, diagonal, np.full(count, -1, np.int32), degrees, cells[:0]
    )
    starts = starts_of(degrees)
    neighbours = np.empty(starts[-1], np.int32)
    cursor = starts[:-1].copy()
    _visit_neighbours(
        nodes, offsets, cell_starts, cells, upper, diagonal, np.full(count, -1, np.int32), cursor, neighbours
    )
    return starts, neighbours
