"""Which items a set of links connects.

`scipy.sparse.csgraph` must first sort the links into a matrix. With that it takes 3 times as long on a mesh of 500,000
triangles, and 17 times on 40 links. Each Lloyd step calls this, so `voronoi` would be 10% to 40% slower.
"""

import numpy as np

from ..arrays import Indices
from ..jit import kernel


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
