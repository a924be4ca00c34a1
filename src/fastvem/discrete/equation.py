"""What assembly and recovery ask of an equation."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.driver import Blocks, CellEquation, cell_blocks
from fastvem_kernels.equations.local import Layout, Local, empty_local, with_pressures_apart
from fastvem_kernels.space.workspace import Space, empty_space

from .numbering import Numbering
from .shapes import Shape


class Batch(NamedTuple):
    """Cells of one shape, and an equation's data on them."""

    shape: Shape
    ids: Indices
    equation: CellEquation


class Equation(ABC):
    """An equation on the whole mesh. With several `loads`, assembly keeps them apart, to be combined later."""

    layout: Layout
    monomial: bool = False
    loads: int = 1
    described: int = 0  # how many further fields its cells `describe`
    spreading: Floats | None = None  # (cells,) each one's weight in the constraint's multiplier, if they differ

    @abstractmethod
    def on_cells(self, ids: Indices, shape: Shape) -> CellEquation:
        """What the kernels need for these cells. It runs on the calling thread, so it may call users' functions."""

    def scratch(self, numbering: Numbering, shape: Shape, rows: Indices) -> tuple[Space, Local]:
        """For cells with these rows (cells, kept nodes)."""
        order = numbering.nodes.order
        local = empty_local(self.layout, order, shape.corners, numbering.inner, self.loads)
        if rows.shape[1] > len(local.slots):
            local = with_pressures_apart(local, rows.shape[1] - len(local.slots))
        return empty_space(order, shape.corners, self.monomial, shape.curved), local

    def condense(self, numbering: Numbering, batch: Batch, rows: Indices, out: Blocks) -> None:
        """Fill `out`, on a worker thread."""
        space, local = self.scratch(numbering, batch.shape, rows)
        cell_blocks(numbering.nodes.topology.cells, batch.ids, rows, batch.equation, space, local, out)
