"""Cells that are assembled again and again, without being built anew."""

import math
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.dense.lanes import Lanes
from fastvem_kernels.equations.driver import Blocks, CellEquation
from fastvem_kernels.equations.kept import Kept, kept_blocks, kept_interiors
from fastvem_kernels.equations.local import Local
from fastvem_kernels.space.workspace import Space, lane_zeros, lasting_shapes, polynomial_count

from ..runtime.parallel import run_parallel
from .equation import Batch, Equation
from .numbering import Numbering
from .shapes import Shape


def kept_bytes(offsets: Indices, order: int) -> float:
    """About what cells with these offsets keep."""
    counts, condensed = np.bincount(np.diff(offsets)), 2 * order + 3 * polynomial_count(order - 2)
    return 8.0 * sum(
        counts[corners]
        * (
            sum(map(math.prod, lasting_shapes(order, corners, 0).values()))
            + condensed * (condensed + 3 * corners * order)
        )
        for corners in np.flatnonzero(counts).tolist()
    )


class KeptBatch(NamedTuple):
    shape: Shape
    ids: Indices
    nodes: Indices  # (cells, N k), with their twins
    space: Space
    local: Local
    kept: Kept
    unknowns: Lanes  # scratch


class KeptCells(Equation):
    """It stands for one equation after another. Each has one load, and orthonormal moments."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering, self._batches = numbering, dict[tuple[int, int], KeptBatch]()

    def taking(self, equation: Equation) -> "KeptCells":
        self._equation, self.layout, self.spreading = equation, equation.layout, equation.spreading
        return self

    @property
    def batches(self) -> list[KeptBatch]:
        return [self._batches[key] for key in sorted(self._batches)]

    def on_cells(self, ids: Indices, shape: Shape) -> CellEquation:
        return self._equation.on_cells(ids, shape)

    def _new(self, batch: Batch, rows: Indices) -> KeptBatch:
        (shape, ids, _), nodes = batch, self._numbering.nodes
        (space, local), zeros = self.scratch(self._numbering, shape, rows), lane_zeros(nodes.order, shape.corners)
        groups = -(-len(ids) // len(space.cells))
        kept = Kept(zeros(groups, len(space.lasting)), zeros(groups, *local.unit_rows.shape), np.zeros(groups, bool))
        return KeptBatch(
            shape, ids, nodes.of_cells(ids, shape.corners, sided=True), space, local, kept, zeros(len(local.matrix))
        )

    def condense(self, numbering: Numbering, batch: Batch, rows: Indices, out: Blocks) -> None:
        if (key := (int(batch.ids[0]), len(batch.ids))) not in self._batches:
            self._batches[key] = self._new(batch, rows)
        _, ids, _, space, local, kept, _ = self._batches[key]
        local = local._replace(symmetric=self.layout.symmetric)
        kept_blocks(numbering.nodes.topology.cells, ids, rows, batch.equation, space, local, kept, out)

    def interiors(self, values: Floats, multipliers: Floats, out: Floats) -> None:
        """out (cells, condensed), which is zero, from the node values that solve the last system."""

        def recover(batch: KeptBatch) -> None:
            kept_interiors(batch.kept.rows, batch.ids, batch.nodes, values, multipliers, batch.unknowns, out)

        run_parallel(recover, self.batches, lambda _: None)
        self._numbering.team.sum(out)
