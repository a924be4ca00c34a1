"""Products and scaling for a symmetric block matrix stored as its upper triangle."""

from .arrays import Floats
from .jit import kernel
from .scatter import BlockMatrix


@kernel
def subtract_product(matrix: BlockMatrix, x: Floats, out: Floats) -> None:
    """out −= matrix · x. x and out (nodes, b)."""
    size = x.shape[1]
    for row in range(len(x)):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            column = matrix.columns[at]
            for a in range(size):
                total, mirrored = 0.0, x[row, a] if column != row else 0.0
                for b in range(size):
                    total += matrix.blocks[at, a, b] * x[column, b]
                    out[column, b] -= matrix.blocks[at, a, b] * mirrored
                out[row, a] -= total


@kernel
def pivot_sizes(matrix: BlockMatrix, out: Floats) -> None:
    """The size that each unknown's pivot will have: A_ii for a velocity, |C_ii| + Σ B_ij² / A_jj for a pressure.

    out (nodes, b); a pressure is the third unknown of a node. C alone will not do: it is 0 on triangles at k = 1.
    """
    size = out.shape[1]
    for row in range(len(out)):
        for a in range(size):
            out[row, a] = abs(matrix.blocks[matrix.starts[row], a, a])
    for row in range(len(out) if size == 3 else 0):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            column = matrix.columns[at]
            for axis in range(2):
                out[row, 2] += matrix.blocks[at, 2, axis] ** 2 / out[column, axis]
                if column != row:
                    out[column, 2] += matrix.blocks[at, axis, 2] ** 2 / out[row, axis]


@kernel
def scale_both_sides(matrix: BlockMatrix, scale: Floats) -> None:
    """matrix = S · matrix · S, with S the diagonal of scale (nodes, b)."""
    size = scale.shape[1]
    for row in range(len(scale)):
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            for a in range(size):
                for b in range(size):
                    matrix.blocks[at, a, b] *= scale[row, a] * scale[matrix.columns[at], b]
