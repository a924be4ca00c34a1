"""The fronts of a matrix whose pattern alone is symmetric. Rows are exchanged only among a front's own.

A front is [[A, B], [C, D]], by columns, with its unknowns node by node. Its panel (m × p) becomes the L U of A above C.
Beside it stands A⁻¹B (p × (m − p)), and its update is D − C A⁻¹B.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...dense.blas import PLAIN, bind
from ...jit import kernel, step
from ..scatter import BlockMatrix
from .numeric import Scratch, add_column, shape
from .symbolic import Fronts

_getrf, _getrs = bind("lapack", "dgetrf"), bind("lapack", "dgetrs")
_gemm, _gemv = bind("blas", "dgemm"), bind("blas", "dgemv")


class Halves(NamedTuple):
    """The factors. The first two come in as zeros, and both are laid out by `panel_at`."""

    panels: Floats
    beside: Floats
    exchanges: Indices  # (unknowns,) LAPACK's own integers, whatever their size
    mirrors: Indices  # (blocks,) where each block's transpose stands in the matrix


@step
def _add_matrix(matrix: BlockMatrix, fronts: Fronts, front: int, of_node: Indices, out: Halves) -> None:
    size = matrix.blocks.shape[1]
    own, p, m = shape(fronts, front, size)
    nodes, border = fronts.own[fronts.own_at[front] :], fronts.border[fronts.border_at[front] :]
    panel, beside = out.panels[fronts.panel_at[front] :], out.beside[fronts.panel_at[front] :]
    for i in range(m // size):
        of_node[nodes[i] if i < own else border[i - own]] = i
    for i in range(own):
        for at in range(matrix.starts[nodes[i]], matrix.starts[nodes[i] + 1]):
            for a in range(size if matrix.columns[at] >= nodes[i] else 0):
                for b in range(size):
                    ours, theirs = size * i + a, size * of_node[matrix.columns[at]] + b
                    panel[ours * m + theirs] = matrix.blocks[out.mirrors[at], b, a]
                    if theirs < p:
                        panel[theirs * m + ours] = matrix.blocks[at, a, b]
                    else:
                        beside[(theirs - p) * p + ours] = matrix.blocks[at, a, b]


@step
def _add_children(
    fronts: Fronts, front: int, size: int, updates: Floats, rows: Indices, to_update: bool, out: Halves
) -> None:
    """Add what falls in the front's own update, or else all the rest."""
    own, p, m = shape(fronts, front, size)
    panel, beside = out.panels[fronts.panel_at[front] :], out.beside[fronts.panel_at[front] :]
    for child in fronts.children[fronts.children_at[front] : fronts.children_at[front + 1]]:
        n = inside = 0
        for node in fronts.in_parent[fronts.border_at[child] : fronts.border_at[child + 1]]:
            for a in range(size):
                rows[n + a] = size * node + a
            n, inside = n + size, inside + size * (node < own)
        for j in range(inside * to_update, n):
            column = updates[fronts.update_at[child] + j * n :]
            if to_update:
                target = updates[fronts.update_at[front] + (rows[j] - p) * (m - p) :]
                add_column(column[inside:], rows[inside:n], target, p)
            elif j < inside:
                add_column(column, rows[:n], panel[rows[j] * m :], 0)
            else:
                add_column(column, rows[:inside], beside[(rows[j] - p) * p :], 0)


@kernel
def factorise(matrix: BlockMatrix, fronts: Fronts, group: Indices, out: Halves, updates: Floats, work: Scratch) -> bool:
    """Returns False if a front is singular."""
    size = matrix.blocks.shape[1]
    for front in group:
        _, p, m = shape(fronts, front, size)
        panel, beside = out.panels[fronts.panel_at[front] :], out.beside[fronts.panel_at[front] :]
        exchanges, update = out.exchanges[size * fronts.own_at[front] :], updates[fronts.update_at[front] :]
        _add_matrix(matrix, fronts, front, work.of_node, out)
        _add_children(fronts, front, size, updates, work.rows, False, out)
        _getrf(p, p, panel, m, exchanges, work.info)
        if work.info[0]:
            return False
        if p < m:
            _getrs(PLAIN, p, m - p, panel, m, exchanges, beside, p, work.info)
            _gemm(PLAIN, PLAIN, m - p, m - p, p, -1.0, panel[p:], m, beside, p, 0.0, update, m - p)
            _add_children(fronts, front, size, updates, work.rows, True, out)
    return True


@kernel
def forward(fronts: Fronts, group: Indices, factors: Halves, x: Floats, passed: Floats, local: Floats) -> None:
    """x = A⁻¹x on these fronts' nodes, and the rest goes to the parents, as in the symmetric solve."""
    size = x.shape[1]
    for front in group:
        (own, p, m), nodes = shape(fronts, front, size), fronts.own[fronts.own_at[front] :]
        for i in range(m // size):
            for a in range(size):
                local[size * i + a] = x[nodes[i], a] if i < own else 0.0
        for child in fronts.children[fronts.children_at[front] : fronts.children_at[front + 1]]:
            for at in range(fronts.border_at[child], fronts.border_at[child + 1]):
                for a in range(size):
                    local[size * fronts.in_parent[at] + a] += passed[at, a]
        panel = factors.panels[fronts.panel_at[front] :]
        _getrs(PLAIN, p, 1, panel, m, factors.exchanges[size * fronts.own_at[front] :], local, p, 0)
        _gemv(PLAIN, m - p, p, -1.0, panel[p:], m, local, 1, 1.0, local[p:], 1)
        for i in range(m // size):
            for a in range(size):
                if i < own:
                    x[nodes[i], a] = local[size * i + a]
                else:
                    passed[fronts.border_at[front] + i - own, a] = local[size * i + a]


@kernel
def backward(fronts: Fronts, group: Indices, factors: Halves, x: Floats, local: Floats) -> None:
    """x −= A⁻¹B x on these fronts' nodes, last front first."""
    size = x.shape[1]
    for index in range(len(group) - 1, -1, -1):
        front = group[index]
        own, p, m = shape(fronts, front, size)
        nodes, border = fronts.own[fronts.own_at[front] :], fronts.border[fronts.border_at[front] :]
        for i in range(m // size):
            for a in range(size):
                local[size * i + a] = x[nodes[i] if i < own else border[i - own], a]
        _gemv(PLAIN, p, m - p, -1.0, factors.beside[fronts.panel_at[front] :], p, local[p:], 1, 1.0, local, 1)
        for i in range(own):
            for a in range(size):
                x[nodes[i], a] = local[size * i + a]


def empty_halves(matrix: BlockMatrix, fronts: Fronts) -> Halves:
    panels, beside = np.zeros((2, fronts.panel_at[-1]))
    exchanges = np.empty(len(fronts.own) * matrix.blocks.shape[1], np.int64)
    return Halves(panels, beside, exchanges, np.argsort(matrix.columns, kind="stable"))
