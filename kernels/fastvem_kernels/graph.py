"""The graph in which two nodes are neighbours if they share a cell."""

import numpy as np

from .arrays import Indices, SmallIndices
from .jit import kernel


@kernel
def _list_cells(nodes: Indices, offsets: Indices, ends: Indices, out: SmallIndices) -> None:
    """Sort the cells by node. `ends` comes in as each node's start and leaves as its end."""
    for cell in range(len(offsets) - 1):
        for i in range(offsets[cell], offsets[cell + 1]):
            out[ends[nodes[i]]] = cell
            ends[nodes[i]] += 1


@kernel
def _visit_neighbours(
    nodes: Indices,
    offsets: Indices,
    cell_ends: Indices,
    cells: SmallIndices,
    upper: bool,
    seen: SmallIndices,
    cursor: Indices,
    out: SmallIndices,
) -> None:
    """Append each node to its neighbours' rows, which so come out sorted. With an empty `out`, only count."""
    for node in range(len(cursor)):
        for at in range(cell_ends[node - 1] if node else 0, cell_ends[node]):
            for i in range(offsets[cells[at]], offsets[cells[at] + 1]):
                row = nodes[i]
                if (row <= node if upper else row != node) and seen[row] != node:
                    seen[row] = node
                    if len(out):
                        out[cursor[row]] = node
                    cursor[row] += 1


def starts_of(counts: Indices) -> Indices:
    """(len(counts) + 1,): where each of a row of runs starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def node_graph(nodes: Indices, offsets: Indices, count: int, upper: bool) -> tuple[Indices, SmallIndices]:
    """Row starts and sorted neighbours: the upper triangle with its diagonal, or both triangles without it.

    Cell c has the nodes `nodes[offsets[c] : offsets[c + 1]]`, all below `count`.
    """
    cell_ends = starts_of(np.bincount(nodes, minlength=count))[:-1]
    cells = np.empty(len(nodes), np.int32)
    _list_cells(nodes, offsets, cell_ends, cells)
    degrees = np.zeros(count, np.int64)
    _visit_neighbours(nodes, offsets, cell_ends, cells, upper, np.full(count, -1, np.int32), degrees, cells[:0])
    starts = starts_of(degrees)
    neighbours = np.empty(starts[-1], np.int32)
    cursor = starts[:-1].copy()
    _visit_neighbours(nodes, offsets, cell_ends, cells, upper, np.full(count, -1, np.int32), cursor, neighbours)
    return starts, neighbours


@kernel
def _join(first: Indices, second: Indices, parent: Indices) -> None:
    for i in range(len(first)):
        a, b = first[i], second[i]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        parent[max(a, b)] = min(a, b)
    for i in range(len(parent)):
        parent[i] = parent[parent[i]]


def least_connected(first: Indices, second: Indices, count: int) -> Indices:
    """(count,): for each item, the least one that the links first[i]–second[i] connect it to."""
    parent = np.arange(count)
    _join(np.ascontiguousarray(first), np.ascontiguousarray(second), parent)
    return parent


def components(first: Indices, second: Indices, count: int) -> Indices:
    """(count,): the groups that the links make, numbered from 0 in the order of their least items."""
    least = least_connected(first, second, count)
    return np.take(np.cumsum(least == np.arange(count)) - 1, least)
