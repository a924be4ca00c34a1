"""Elimination on cells' matrices, which are too small for LAPACK's overhead."""

from ..jit import step
from .lanes import Lanes, all_above, where_above
from .products import multiply
from .rows import add_multiple, set_multiple
from .tiles import SIDE


@step
def eliminate(rows: Lanes, unit_rows: Lanes, positive: int) -> bool:
    """Turn the rows [M | R], with M = L D Lᵀ, into [D Lᵀ | L⁻¹R], and write them divided by D to `unit_rows`.

    rows (≥ e, m), unit_rows (e, m). There is no pivoting, and what is left below the diagonal means nothing.
    Returns whether the first `positive` pivots were positive and the others negative, as they are in exact arithmetic.
    """
    sound = True
    for first in range(0, len(unit_rows), SIDE):
        stop = min(first + SIDE, len(unit_rows))
        multiply(rows[:first, first:stop].T, unit_rows[:first, first:], rows[first:stop, first:], -1.0, 1.0)
        for i in range(first, stop):
            pivot = rows[i, i]
            sound &= all_above(pivot if i < positive else -pivot, 0.0)
            set_multiple(1.0 / pivot, rows[i, first:], unit_rows[i, first:])
            for j in range(i + 1, stop):
                add_multiple(-rows[i, j], unit_rows[i, first:], rows[j, first:])
    return sound


@step
def _pivot(matrix: Lanes, i: int, stop: int) -> None:
    """Swap rows from i to `stop` until the first has the largest entry in column i. Each lane swaps for itself."""
    for j in range(i + 1, stop):
        ours, theirs = abs(matrix[i, i]), abs(matrix[j, i])
        for column in range(i, 0 if all_above(ours, theirs) else matrix.shape[1]):
            a, b = matrix[i, column], matrix[j, column]
            matrix[i, column], matrix[j, column] = where_above(theirs, ours, b, a), where_above(theirs, ours, a, b)


@step
def eliminate_unsymmetric(matrix: Lanes, unit_rows: Lanes, alike: int) -> bool:
    """Like `eliminate`, for any matrix (≥ e, m), whose later rows are left holding their Schur complement.

    It pivots among the first `alike` rows, and among the other eliminated ones, whose units may be far from those.
    Returns False if they are singular.
    """
    sound, count = True, len(unit_rows)
    for i in range(count):
        _pivot(matrix, i, min(alike, count) if i < alike else count)
        sound &= all_above(abs(matrix[i, i]), 0.0)
        set_multiple(1.0 / matrix[i, i], matrix[i, i:], unit_rows[i, i:])
        for j in range(i + 1, len(matrix)):
            stop = matrix.shape[1] if j < count else count
            add_multiple(-matrix[j, i], unit_rows[i, i + 1 : stop], matrix[j, i + 1 : stop])
    multiply(matrix[count:, :count], unit_rows[:, count:], matrix[count:, count:], -1.0, 1.0)
    matrix[count:, :count] = 0.0
    return sound


@step
def back_substitute(unit_rows: Lanes, first_column: int, out: Lanes) -> None:
    """out = M⁻¹R for the leading rows of an eliminated system, and the columns of R from `first_column` on.

    unit_rows (e, m) from `eliminate`, out (≤ e, columns).
    """
    for stop in range(len(out), 0, -SIDE):
        first = max(stop - SIDE, 0)
        for i in range(first, stop):
            set_multiple(1.0, unit_rows[i, first_column:], out[i])
        multiply(unit_rows[first:stop, stop : len(out)], out[stop:], out[first:stop], -1.0, 1.0)
        for i in range(stop - 2, first - 1, -1):
            for j in range(i + 1, stop):
                add_multiple(-unit_rows[i, j], out[j], out[i])


@step
def invert(matrix: Lanes, work: Lanes, out: Lanes) -> None:
    """out = matrix⁻¹, with row pivoting. matrix and out (n, n); work (2, n, 2n) is scratch."""
    n, rows = len(matrix), work[0]
    for i in range(n):
        for j in range(n):
            rows[i, j], rows[i, n + j] = matrix[i, j], 1.0 * (i == j)
    eliminate_unsymmetric(rows, work[1], n)
    back_substitute(work[1], n, out)
