"""Refusing a solution that round-off in the cells' matrices has spoilt, which no residual can show."""

from copy import copy

import numpy as np

from fastvem_kernels.equations.stokes import Method

from ..errors import SolverError
from .solution import BY_X, VALUE, P, Solution
from .stokes_equation import StokesEquation

CHECKED = True  # The paper's studies turn this off, to measure what is lost.

_NUDGE = 1 + 1e-12
_ACCEPTED = 3e-5  # By chance, the two may differ by several times less than the error, which should stay below 1e-4.
_AT_REST = 1e-4  # Velocity gradients below this share of p / ν are judged against that share.


def is_suspect(method: Method) -> bool:
    """At order 1 the two bases are one method."""
    return CHECKED and method.monomial and method.order > 1


def nudged(equation: StokesEquation) -> StokesEquation:
    """With a viscosity so close that the flow is the same, but every entry of the matrices is rounded anew."""
    other = copy(equation)
    other.method = equation.method._replace(viscosity=equation.method.viscosity * _NUDGE)
    other.medium = equation.medium.scaled(_NUDGE)
    other.moments = copy(equation.moments)
    return other


def check_agreement(solution: Solution, other: Solution) -> None:
    """The two differ by round-off alone, so their difference is about the error of either."""
    method = solution.method
    width = np.sqrt(solution.nodes.topology.areas.sum())
    squares = np.zeros((2, 3, 3))  # of the solution and of the difference, for each field and derivative
    for ids, points, fields in solution.samples(method.order + 1):
        difference = other.interior.polynomials.at(ids[:, None], points[:2]) - fields
        squares += (np.stack([fields, difference]) ** 2 * points[2]).sum(axis=(3, 4))
    # Both are rates of shear.
    velocity, velocity_error = np.sqrt(squares[:, :P, BY_X:].sum((1, 2)) + squares[:, :P, VALUE].sum(1) / width**2)
    pressure, pressure_error = np.sqrt(squares[:, P, VALUE]) / method.viscosity
    for error, size in ((velocity_error, velocity + _AT_REST * pressure), (pressure_error, velocity + pressure)):
        if not error <= _ACCEPTED * size:
            raise SolverError(
                f"round-off in the cells' matrices leaves the flow uncertain by {error / size:.1e}, where "
                f"{_ACCEPTED:.0e} is accepted: monomials of order {method.order} are nearly dependent on these cells. "
                "Use the orthonormal basis, or a lower order."
            )
