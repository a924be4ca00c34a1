"""A pressure that jumps across periodic sides, although twin nodes share one unknown."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.stokes import LAYOUT

from ..mesh.topology import cells_of_corners
from .assembly import Functional, batch_blocks, matrix_batches
from .equation import Batch, Equation
from .numbering import Numbering


def with_jumps(numbering: Numbering, equation: Equation, jumps: Floats, load: Functional) -> Functional:
    """The load, less what the cells make of the pressures `jumps` (nodes,), which are known and so go to the right."""
    if not jumps.any():
        return load
    nodes, cells = numbering.nodes, numbering.nodes.topology.cells
    touched = np.unique(cells_of_corners(cells.offsets, np.flatnonzero(jumps[nodes.of_corners].any(axis=1))))
    load = Functional(load.vector.copy(), load.interior.copy())
    for shape, ids in matrix_batches(numbering, touched):
        rows = numbering.of_cells(ids, shape.corners)
        known = jumps[nodes.of_cells(ids, shape.corners)]
        known = np.hstack((known, np.zeros((len(ids), numbering.inner)), known))[:, : rows.shape[1]]
        # With a row of its own for each node of each cell, twins stay apart.
        apart = np.arange(rows.size).reshape(rows.shape)
        batch = Batch(shape, ids, equation.on_cells(ids, shape))
        blocks = batch_blocks(numbering, equation, batch, apart, upper=False)
        product = np.zeros((rows.size, LAYOUT.fields))
        tests, trials, values = blocks.triplets
        np.add.at(product, tests, values[:, :, 2] * known.ravel()[trials, None])
        np.subtract.at(load.vector, rows.ravel(), product)
        load.interior[ids] -= np.sum(blocks.border[-1, :, :, 2] * known, axis=1)
    return load
