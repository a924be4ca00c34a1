"""Products and scaling for a block matrix."""

from ..arrays import Floats
from ..jit import kernel
from .scatter import BlockMatrix


@kernel
def subtract_product(matrix: BlockMatrix, x: Floats, out: Floats) -> None:
    """out −= matrix · x. x and out (nodes, b)."""
    size = x.shape[1]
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
