"""The dense work on each front. Matrices are stored by columns, as LAPACK has them, and only below the diagonal.

A front's unknowns are its own velocities, its own pressures, and then its border node by node. The first p of all m
make its panel (m × p), which becomes its columns of L. The rest make its update, which it passes to its parent.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...dense.blas import PLAIN, TRANSPOSED, bind
from ...jit import kernel, step
from ..scatter import BlockMatrix
from .symbolic import Fronts

LOWER, RIGHT = ord("L"), ord("R")
_potrf, _trsm = bind("lapack", "dpotrf"), bind("blas", "dtrsm")
_syrk, _gemm = bind("blas", "dsyrk"), bind("blas", "dgemm")
_STRIP = 32  # columns that `potrf` and `trsm` take at once; `gemm` is much the faster for the rest


class Scratch(NamedTuple):
    of_node: Indices  # (nodes,) the place in the current front
    rows: Indices  # (largest front,) the place of each of a child's unknowns
    info: np.ndarray  # (1,) int64, for LAPACK


@step
def shape(fronts: Fronts, front: int, size: int) -> tuple[int, int, int]:
    """Its own nodes, p and m, for blocks of this size."""
    own = fronts.own_at[front + 1] - fronts.own_at[front]
    return own, size * own, size * (own + fronts.border_at[front + 1] - fronts.border_at[front])


@step
def place(node: int, unknown: int, own: int, size: int) -> int:
    """The row of an unknown of a front's node-th node."""
    if node >= own or size < 3:
        return size * node + unknown
    return 2 * node + unknown if unknown < 2 else 2 * own + node


@step
def _add_matrix(matrix: BlockMatrix, fronts: Fronts, front: int, of_node: Indices, panel: Floats) -> None:
    size = matrix.blocks.shape[1]
    own, _, m = shape(fronts, front, size)
    nodes, border = fronts.own[fronts.own_at[front] :], fronts.border[fronts.border_at[front] :]
    for i in range(m // size):
        of_node[nodes[i] if i < own else border[i - own]] = i
    for i in range(own):
        for at in range(matrix.starts[nodes[i]], matrix.starts[nodes[i] + 1]):
            for a in range(size):
                column = place(i, a, own, size)
                for b in range(size):
                    row = place(of_node[matrix.columns[at]], b, own, size)
                    panel[min(row, column) * m + max(row, column)] = matrix.blocks[at, a, b]


@step
def add_column(source: Floats, rows: Indices, target: Floats, first_row: int) -> None:
    for i in range(len(rows)):
        target[np.uint64(rows[i] - first_row)] += source[i]  # An unsigned index is not tested for wrapping round.


@step
def _add_children(
    fronts: Fronts, front: int, size: int, updates: Floats, rows: Indices, to_panel: bool, out: Floats
) -> None:
    """Add those columns of the children's updates that fall in the front's panel, or else in its own update."""
    own, p, m = shape(fronts, front, size)
    for child in fronts.children[fronts.children_at[front] : fronts.children_at[front + 1]]:
        n = inside = 0
        for node in fronts.in_parent[fronts.border_at[child] : fronts.border_at[child + 1]]:
            for a in range(size):
                rows[n + a] = place(node, a, own, size)
            n, inside = n + size, inside + size * (node < own)
        for j in range(inside) if to_panel else range(inside, n):
            column = updates[fronts.update_at[child] + j * n :]
            if to_panel:
                # Putting velocities before pressures turns some entries over the diagonal.
                for i in range(j, inside):
                    out[min(rows[i], rows[j]) * m + max(rows[i], rows[j])] += column[i]
                add_column(column[inside:], rows[inside:n], out[rows[j] * m :], 0)
            else:
                add_column(column[j:], rows[j:n], out[(rows[j] - p) * (m - p) :], p)


@step
def _update_columns(panel: Floats, m: int, first: int, middle: int, stop: int) -> None:
    """Take L Lᵀ of the columns from `first` to `middle` off those from there to `stop`."""
    done, width, count = panel[first * m :], stop - middle, middle - first
    target = panel[middle * m :]
    _syrk(LOWER, PLAIN, width, count, -1.0, done[middle:], m, 1.0, target[middle:], m)
    if stop < m:
        _gemm(PLAIN, TRANSPOSED, m - stop, width, count, -1.0, done[stop:], m, done[middle:], m, 1.0, target[stop:], m)


@step
def _cholesky(panel: Floats, m: int, first: int, stop: int, info: np.ndarray) -> bool:
    """Factorise these columns. As in a recursion by halves, each finished run of strips updates one as long."""
    for start in range(first, stop, _STRIP):
        end, diagonal = min(start + _STRIP, stop), panel[start * m + start :]
        _potrf(LOWER, end - start, diagonal, m, info)
        if info[0]:
            return False
        if end < m:
            _trsm(RIGHT, LOWER, TRANSPOSED, PLAIN, m - end, end - start, 1.0, diagonal, m, diagonal[end - start :], m)
        if end < stop:
            strips = (end - first) // _STRIP
            run = _STRIP * (strips & -strips)
            _update_columns(panel, m, end - run, end, min(end + run, stop))
    return True


@kernel
def factorise(
    matrix: BlockMatrix, fronts: Fronts, group: Indices, panels: Floats, updates: Floats, work: Scratch
) -> bool:
    """F = L S Lᵀ for these fronts, with S = 1 for velocities and −1 for pressures. False if a pivot failed.

    `panels` comes in as zeros.
    """
    size = matrix.blocks.shape[1]
    for front in group:
        own, p, m = shape(fronts, front, size)
        velocities, panel, update = (
            min(size, 2) * own,
            panels[fronts.panel_at[front] :],
            updates[fronts.update_at[front] :],
        )
        _add_matrix(matrix, fronts, front, work.of_node, panel)
        _add_children(fronts, front, size, updates, work.rows, True, panel)
        if not _cholesky(panel, m, 0, velocities, work.info):
            return False
        if velocities < p:
            _update_columns(panel, m, 0, velocities, p)
            pressures = panel[velocities * m : p * m]
            for i in range(len(pressures)):
                pressures[i] = -pressures[i]
            if not _cholesky(panel, m, velocities, p, work.info):
                return False
        if p < m:
            _syrk(LOWER, PLAIN, m - p, velocities, -1.0, panel[p:], m, 0.0, update, m - p)
            _syrk(LOWER, PLAIN, m - p, p - velocities, 1.0, panel[velocities * m + p :], m, 1.0, update, m - p)
            _add_children(fronts, front, size, updates, work.rows, False, update)
    return True
