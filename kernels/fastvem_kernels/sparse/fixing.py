"""Fixing unknowns of a block matrix while it keeps its blocks and its symmetry."""

import numpy as np

from ..arrays import Floats, Indices, Mask
from .scatter import BlockMatrix


def blocks_touching(matrix: BlockMatrix, marked: Mask) -> tuple[Indices, Indices, Indices]:
    """The places, rows and columns of the blocks in a marked row or column."""
    at = np.flatnonzero(np.repeat(marked, np.diff(matrix.starts)) | marked[matrix.columns])
    return at, np.searchsorted(matrix.starts, at, side="right") - 1, matrix.columns[at].astype(np.int64)


def change_axes(matrix: BlockMatrix, rows: Indices, axes: Floats) -> None:
    """Measure the unknowns of these block rows along new axes (len(rows), b, b), in place."""
    if len(rows):
        which = np.full(len(matrix.starts) - 1, -1)
        which[rows] = np.arange(len(rows))
        axes = np.concatenate((axes, np.eye(axes.shape[1])[None]))
        at, row, column = blocks_touching(matrix, which >= 0)
        matrix.blocks[at] = axes[which[row]] @ matrix.blocks[at] @ axes[which[column]].swapaxes(1, 2)


def fix(matrix: BlockMatrix, fixed: Mask) -> BlockMatrix:
    """Clear the rows and columns of the `fixed` (nodes, b) unknowns, in place, but for their diagonal.

    A velocity keeps its entry there and a pressure gets −1, so that the matrix stays quasi-definite.
    Returns the blocks that held them, as they were: their product with the fixed values lifts those to the right.
    """
    at, row, column = blocks_touching(matrix, np.asarray(fixed.any(axis=1)))
    lift = BlockMatrix(np.searchsorted(at, matrix.starts), matrix.columns[at], matrix.blocks[at], matrix.symmetric)
    kept_diagonal = (row == column)[:, None, None] & np.eye(fixed.shape[1], dtype=bool)
    matrix.blocks[at] *= (~fixed[row, :, None] & ~fixed[column, None, :]) | kept_diagonal
    matrix.blocks[at[(row == column) & fixed[row, 2:].any(axis=1)], 2:, 2:] = -1
    return lift
