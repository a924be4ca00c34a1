"""Where a matrix has blocks. It is made once, however often values are assembled into it."""

import numpy as np

from fastvem_kernels.arrays import Indices
from fastvem_kernels.space.workspace import polynomial_count
from fastvem_kernels.sparse.graph import node_graph
from fastvem_kernels.sparse.scatter import BlockMatrix

from .numbering import Numbering


class Pattern:
    """A block for each pair of rows that share a cell; for a `symmetric` matrix, those of the upper triangle."""

    def __init__(self, numbering: Numbering, symmetric: bool) -> None:
        self.numbering, self.symmetric = numbering, symmetric
        self._starts, self._columns = node_graph(*numbering.flattened(), numbering.count, symmetric, diagonal=True)

    def zeros(self, fields: int) -> BlockMatrix:
        return BlockMatrix(self._starts, self._columns, np.zeros((len(self._columns), fields, fields)), self.symmetric)


def inner_nodes(order: int, condense: str) -> int:
    """How many block rows a cell keeps for itself: its moments, and with "none" its bubbles too."""
    return {"interior": 0, "bubbles": polynomial_count(order - 2), "none": polynomial_count(order - 1)}[condense]


def matrix_blocks(offsets: Indices, order: int, inner: int) -> float:
    """About how many blocks the upper triangle has: each cell's pairs of nodes, less those that its edges share."""
    corners = np.diff(offsets).astype(float)
    return float(np.sum((corners * order + inner) ** 2 / 2 - corners * order * (order + 1) / 4 + corners * order / 4))
