"""Elimination on one cell's matrices, which are too small for LAPACK's overhead."""

from ..arrays import Floats
from ..jit import step
from .products import multiply
from .rows import add_multiple, set_multiple
from .tiles import ROWS


@step
def eliminate(rows: Floats, unit_rows: Floats, positive: int) -> bool:
    """Turn the rows [M | R], with M = L D Lᵀ, into [D Lᵀ | L⁻¹R], and write them divided by D to `unit_rows`.

    rows (≥ e, m), unit_rows (e, m). There is no pivoting, and what is left below the diagonal means nothing.
    Returns whether the first `positive` pivots were
    positive and the others negative, as they are in exact arithmetic.
    """
    sound = True
    for first in range(0, len(unit_rows), ROWS):
        stop = min(first + ROWS, len(unit_rows))
        multiply(rows[:first, first:stop].T, unit_rows[:first, first:], rows[first:stop, first:], -1.0, 1.0)
        for i in range(first, stop):
            pivot = rows[i, i]
            if not (pivot > 0 if i < positive else pivot < 0):
                sound = False
            set_multiple(1.0 / pivot, rows[i, first:], unit_rows[i, first:])
            for j in range(i + 1, stop):
                add_multiple(-rows[i, j], unit_rows[i, first:], rows[j, first:])
    return sound


@step
def eliminate_unsymmetric(matrix: Floats, unit_rows: Floats) -> bool:
    """Like `eliminate`, for any matrix (m, m), whose later rows are left holding their Schur complement.

    It pivots among the eliminated rows. Returns False if they are singular.
    """
    sound = True
    for i in range(len(unit_rows)):
        best = i
        for j in range(i + 1, len(unit_rows)):
            if abs(matrix[j, i]) > abs(matrix[best, i]):
                best = j
        for column in range(i, len(matrix)):
            matrix[i, column], matrix[best, column] = matrix[best, column], matrix[i, column]
        if not abs(matrix[i, i]) > 0:
            sound = False
        set_multiple(1.0 / matrix[i, i], matrix[i, i:], unit_rows[i, i:])
        for j in range(i + 1, len(matrix)):
            add_multiple(-matrix[j, i], unit_rows[i, i:], matrix[j, i:])
    return sound


@step
def back_substitute(unit_rows: Floats, first_column: int, out: Floats) -> None:
    """out = M⁻¹R for the leading rows of an eliminated system, and the columns of R from `first_column` on.

    unit_rows (e, m) from `eliminate`, out (≤ e, columns).
    """
    for i in range(len(out) - 1, -1, -1):
        set_multiple(1.0, unit_rows[i, first_column:], out[i])
        for j in range(i + 1, len(out)):
            add_multiple(-unit_rows[i, j], out[j], out[i])


@step
def invert(matrix: Floats, work: Floats, out: Floats) -> None:
    """out = matrix⁻¹, by Gauss–Jordan with row pivoting. matrix and out (n, n); work (n, ≥ n) is scratch."""
    n = len(matrix)
    out[:] = 0.0
    for i in range(n):
        set_multiple(1.0, matrix[i], work[i, :n])
        out[i, i] = 1.0
    for i in range(n):
        best = i
        for j in range(i + 1, n):
            if abs(work[j, i]) > abs(work[best, i]):
                best = j
        for column in range(n):
            work[i, column], work[best, column] = work[best, column], work[i, column]
            out[i, column], out[best, column] = out[best, column], out[i, column]
        set_multiple(1.0 / work[i, i], out[i], out[i])
        set_multiple(1.0 / work[i, i], work[i], work[i, :n])
        for j in range(n):
            if j != i:
                add_multiple(-work[j, i], out[i], out[j])
                add_multiple(-work[j, i], work[i], work[j, :n])
