"""What assembly and recovery ask of an equation."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.equations.driver import Blocks, CellEquation, cell_blocks
from fastvem_kernels.equations.local import Layout, empty_local
from fastvem_kernels.space.quadrature import cell_quadrature
from fastvem_kernels.space.workspace import empty_space

from .numbering import Numbering


class Batch(NamedTuple):
    """Cells with the same number of corners, and an equation's data on them."""

    corners: int
    ids: Indices
    equation: CellEquation


class Equation(ABC):
    """An equation on the whole mesh. With several `loads`, assembly keeps them apart, to be combined later."""

    layout: Layout
    monomial: bool = False
    loads: int = 1

    @abstractmethod
    def on_cells(self, ids: Indices, corners: int) -> CellEquation:
        """What the kernels need for these cells. It runs on the calling thread, so it may call users' functions."""

    def condense(self, numbering: Numbering, batch: Batch, rows: Indices, out: Blocks) -> None:
        """Fill `out`, on a worker thread. Only a closed form has reason to replace this."""
        order = numbering.nodes.order
        space = empty_space(order, batch.corners, self.monomial)
        local = empty_local(self.layout, order, batch.corners, numbering.inner, self.loads)
        cell_blocks(numbering.nodes.topology.cells, batch.ids, rows, batch.equation, space, local, out)


def quadrature_points(cells: Cells, ids: Indices, corners: int, rule: Floats) -> Floats:
    """(3, len(ids), points): x, y and weight."""
    points = np.empty((3, len(ids), (corners - 2) * rule.shape[1]))
    cell_quadrature(cells, ids, rule, points)
    return points
