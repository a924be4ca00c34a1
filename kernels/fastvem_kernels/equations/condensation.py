"""One cell's saddle-point matrix, and the static condensation of its interior."""

import numpy as np

from ..arrays import Floats, Indices
from ..dense.elimination import eliminate
from ..dense.products import multiply
from ..dense.rows import dot
from ..jit import step
from ..space.workspace import Forms, Local, Method


@step
def _place(factor: float, block: Floats, rows: Indices, columns: Indices, matrix: Floats) -> None:
    for i in range(block.shape[0]):
        row = matrix[rows[i]]
        for j in range(block.shape[1]):
            row[np.uint64(columns[j])] = factor * block[i, j]  # An unsigned index is not tested for wrapping round.


@step
def saddle_point(method: Method, forms: Forms, local: Local) -> None:
    """[[ν A, −Bᵀ], [−B, −α C / ν]], with the bubbles counted among the velocities."""
    matrix, pressure = local.matrix, local.position[2]
    matrix[:] = 0.0
    for axis in range(2):
        velocity = local.position[axis]
        _place(method.viscosity, forms.stiffness, velocity, velocity, matrix)
        _place(-1.0, forms.divergence[axis], pressure, velocity, matrix)
        _place(-1.0, forms.divergence[axis].T, velocity, pressure, matrix)
    _place(-method.alpha / method.viscosity, forms.stabilization, pressure, pressure, matrix)


@step
def border(method: Method, area: float, zero: Floats, local: Local) -> None:
    """The last rows and columns: ∫ f · Π0_{k−1} v for each load (Π0_k if enhanced), then ∫ Π0 p.

    zero (n_k, n + k) is Π0. In an orthonormal basis, Π0_{k−1} is its leading rows.
    """
    matrix, position = local.matrix, local.position
    used = len(zero) if method.enhanced else len(zero) - method.order - 1
    for load in range(len(local.loads)):
        row = len(matrix) - 1 - len(local.loads) + load
        for axis in range(2):
            for j in range(zero.shape[1]):
                total = 0.0
                for i in range(used):
                    total += local.loads[load, axis, i] * zero[i, j]
                matrix[row, position[axis, j]] = matrix[position[axis, j], row] = total
    for j in range(zero.shape[1] - method.order):
        matrix[-1, position[2, j]] = matrix[position[2, j], -1] = area * zero[0, j]


@step
def condense(order: int, local: Local) -> bool:
    """Replace the kept part of the matrix by its Schur complement. Returns False if a pivot had the wrong sign.

    The interior velocities go first: before that, the pressure block is singular on the polynomials of degree k − 1.
    """
    matrix, count = local.matrix, len(local.unit_rows)
    sound = eliminate(matrix, local.unit_rows, order * (order + 1))
    multiply(matrix[:count, count:].T, local.unit_rows[:, count:], matrix[count:, count:], -1.0, 1.0)
    return sound


@step
def recover(unit_rows: Floats, unknowns: Floats) -> None:
    """Fill in the condensed unknowns from the kept ones. unknowns (m,) ends with −1 for the load, then λ."""
    for i in range(len(unit_rows) - 1, -1, -1):
        unknowns[i] = -dot(unit_rows[i, i + 1 :], unknowns[i + 1 :])
