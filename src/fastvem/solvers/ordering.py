"""An order of elimination that keeps the factors sparse."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.graph import node_graph


def dissection_ranks(points: Floats, corners: Indices, offsets: Indices, order: int) -> Indices:
    """Each vertex's place in a nested dissection of the graph that joins all corners of a cell."""
    import pymetis

    starts, neighbours = node_graph(corners, offsets, len(points), upper=False)
    if not len(neighbours):
        return np.arange(len(points))
    _, ranks = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours.astype(np.int64)))
    return np.array(ranks, dtype=np.int64)
