"""The static condensation of a cell's interior, and its undoing, for any equation."""

from ..arrays import Floats
from ..dense.elimination import eliminate, eliminate_unsymmetric
from ..dense.products import multiply
from ..dense.rows import dot
from ..jit import step
from .local import Local


@step
def condense(local: Local) -> bool:
    """Replace the kept part of the matrix by its Schur complement. Returns False if round-off has ruined it."""
    matrix, count = local.matrix, len(local.unit_rows)
    if not local.symmetric:
        return eliminate_unsymmetric(matrix, local.unit_rows)
    sound = eliminate(matrix, local.unit_rows, local.positive)
    multiply(matrix[:count, count:].T, local.unit_rows[:, count:], matrix[count:, count:], -1.0, 1.0)
    return sound


@step
def recover(unit_rows: Floats, unknowns: Floats) -> None:
    """Fill in the condensed unknowns from the kept ones. unknowns (m,) ends with −1 for each load, then λ."""
    for i in range(len(unit_rows) - 1, -1, -1):
        unknowns[i] = -dot(unit_rows[i, i + 1 :], unknowns[i + 1 :])
