"""An order of elimination that keeps the factors sparse: by straight cuts, or by METIS where that pays."""

from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, SmallIndices
from fastvem_kernels.sparse.dissection import geometric_order
from fastvem_kernels.sparse.graph import node_graph
from fastvem_kernels.sparse.multifrontal.tree import Tree, elimination_tree

# Measured on the meshes of the benchmarks, for a graph of E entries. METIS takes as long as 4e4 E flops, and its
# order needs at most 33 E^1.5. It saves up to 40% more where cells differ in size.
_METIS_TIME, _METIS_FLOPS, _MOST_SAVED = 4e4, 33, 0.4


class Ordering(NamedTuple):
    vertices: Indices  # in their order of elimination
    tree: Tree


def _metis_order(starts: Indices, neighbours: SmallIndices) -> Indices:
    import pymetis

    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours.astype(np.int64)))[0], np.int64)


def dissect(points: Floats, corners: Indices, offsets: Indices, areas: Floats, weight: float) -> Ordering:
    """Nested dissection of the graph that joins all corners of a cell.

    The factorisation will cost `weight` times that of this graph with three unknowns at each vertex.
    """
    graph = node_graph(corners, offsets, len(points), upper=False)
    vertices = geometric_order(points, *graph)
    best, entries = Ordering(vertices, elimination_tree(*graph, vertices)), len(graph[1])
    flops = best.tree.flops
    saved = max(flops - _METIS_FLOPS * entries**1.5, flops * min(_MOST_SAVED, 2 * float(np.log(areas).std())))
    if entries and weight * saved > _METIS_TIME * entries and find_spec("pymetis"):
        vertices = _metis_order(*graph)
        if (tree := elimination_tree(*graph, vertices)).flops < flops:
            return Ordering(vertices, tree)
    return best
