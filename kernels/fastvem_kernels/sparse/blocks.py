"""Products and scaling for a block matrix."""

import numpy as np

from ..arrays import Floats
from ..jit import kernel, step
from .scatter import BlockMatrix


@step
def _subtract_by_threes(matrix: BlockMatrix, x: Floats, out: Floats) -> None:
    """With the row in registers, and no index tested for wrapping round. A step in time checks its solve with this."""
    for row in range(len(x)):
        u, v, p, total_u, total_v, total_p = x[row, 0], x[row, 1], x[row, 2], 0.0, 0.0, 0.0
        for at in range(np.uint64(matrix.starts[row]), np.uint64(matrix.starts[row + 1])):
            column, block = np.uint64(matrix.columns[at]), matrix.blocks[at]
            for b in range(3):
                theirs, to_u, to_v, to_p = x[column, b], block[0, b], block[1, b], block[2, b]
                total_u, total_v, total_p = total_u + to_u * theirs, total_v + to_v * theirs, total_p + to_p * theirs
                if matrix.symmetric and column != row:
                    out[column, b] -= to_u * u + to_v * v + to_p * p
        out[row, 0] -= total_u
        out[row, 1] -= total_v
        out[row, 2] -= total_p


@kernel
def subtract_product(matrix: BlockMatrix, x: Floats, out: Floats) -> None:
    """out −= matrix · x. x and out (nodes, b)."""
    size = x.shape[1]
    if size == 3:
        _subtract_by_threes(matrix, x, out)
        return
    for row in range(len(x)):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            column = matrix.columns[at]
            for a in range(size):
                total, mirrored = 0.0, x[row, a] if matrix.symmetric and column != row else 0.0
                for b in range(size):
                    total += matrix.blocks[at, a, b] * x[column, b]
                    out[column, b] -= matrix.blocks[at, a, b] * mirrored
                out[row, a] -= total


@kernel
def add_pressure_pivots(matrix: BlockMatrix, diagonal: Floats, out: Floats) -> None:
    """out_i += Σ B_ij² / A_jj: what velocities add to a pressure's pivot. diagonal (nodes, 3), out (nodes,)."""
    for row in range(len(out)):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            column = matrix.columns[at]
            for axis in range(2):
                out[row] += matrix.blocks[at, 2, axis] ** 2 / diagonal[column, axis]
                if matrix.symmetric and column != row:
                    out[column] += matrix.blocks[at, axis, 2] ** 2 / diagonal[row, axis]


@kernel
def scale_both_sides(matrix: BlockMatrix, scale: Floats) -> None:
    """matrix = S · matrix · S, with S the diagonal of scale (nodes, b)."""
    size = scale.shape[1]
    for row in range(len(scale)):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            for a in range(size):
                for b in range(size):
                    matrix.blocks[at, a, b] *= scale[row, a] * scale[matrix.columns[at], b]
