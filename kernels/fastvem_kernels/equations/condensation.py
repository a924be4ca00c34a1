"""The static condensation of a cell's interior, and its undoing, for any equation."""

from ..dense.elimination import eliminate, eliminate_unsymmetric
from ..dense.lanes import Lanes
from ..dense.products import multiply_symmetric
from ..dense.rows import dot
from ..jit import step
from .local import Local


@step
def eliminate_interior(local: Local) -> bool:
    """Fill `unit_rows`. The kept rows still give the residual of all unknowns. Returns False if round-off prevails."""
    if not local.symmetric:
        return eliminate_unsymmetric(local.matrix, local.unit_rows, local.positive)
    return eliminate(local.matrix, local.unit_rows, local.positive)


@step
def complete_schur_complement(local: Local) -> None:
    """After `eliminate_interior`, in the kept part of the matrix."""
    matrix, count = local.matrix, len(local.unit_rows)
    if local.symmetric:
        multiply_symmetric(matrix[:count, count:].T, local.unit_rows[:, count:], matrix[count:, count:], -1.0, 1.0)


@step
def recover(unit_rows: Lanes, unknowns: Lanes) -> None:
    """Fill in the condensed unknowns from the kept ones. unknowns (m,) ends with −1 for each load, then λ."""
    for i in range(len(unit_rows) - 1, -1, -1):
        unknowns[i] = -dot(unit_rows[i, i + 1 :], unknowns[i + 1 :])
