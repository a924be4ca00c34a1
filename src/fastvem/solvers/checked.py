"""What every back end gets: a scaled matrix, and a check of its answers."""

import threading
import weakref

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.blocks import add_pressure_pivots, scale_both_sides, subtract_product
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.mpi_team import team_for
from ..runtime.team import Team
from .choice import BACK_ENDS, choose
from .interface import Factors

ACCEPTED_RESIDUAL, ACCEPTED_CHANGE = 1e-6, 1e-4
_SETTLED = 1e-7  # A correction this small leaves an error of about its square.
# A solution is left unrefined at a residual that round-off explains, or at this one if an iteration gave it.
_PLAIN_RESIDUAL, _ROUND_OFF, _ITERATED_RESIDUAL = 1e-10, 8 * np.finfo(float).eps, 1e-8
_MOST_SOLVES = 10


def _norm(vector: Floats) -> float:
    return float(np.sqrt(np.einsum("ij,ij->", vector, vector)))


def _pivot_sizes(matrix: BlockMatrix, team: Team) -> Floats:
    """(nodes, b): A_ii for a velocity, and |C_ii| + Σ B_ij² / A_jj for a pressure, since C may be 0."""
    sizes, present = np.zeros((len(matrix.starts) - 1, matrix.blocks.shape[1])), np.diff(matrix.starts) > 0
    sizes[present] = np.abs(np.diagonal(matrix.blocks, axis1=1, axis2=2)[matrix.starts[:-1][present]])
    team.sum(sizes)
    if sizes.shape[1] == 3:
        add_pressure_pivots(matrix, sizes, added := np.zeros(len(sizes)))
        sizes[:, 2] += team.sum(added)
    if not np.isfinite(sizes).all():
        raise SolverError("the matrix has overflowed. State the problem in units that are closer to 1.")
    return sizes


class LinearSolver:
    """A factorised matrix. It takes the matrix over and scales it in place.

    PETSc also needs `pressure_mass` (nodes,): the lumped mass matrix over the viscosity.
    """

    _factors: Factors

    def __init__(
        self, matrix: BlockMatrix, name: str, quasi_definite: bool, pressure_mass: Floats | None = None
    ) -> None:
        self.name, self._team, self._lock = choose(name, matrix, quasi_definite), team_for(name), threading.Lock()
        self.iterations = 0
        sizes = _pivot_sizes(matrix, self._team)
        if name == "petsc":  # Multigrid expects constant velocities to stay constant.
            sizes[:, :2] = np.median(sizes[:, :2])
        # Powers of two scale without rounding.
        self._matrix, self._scale = matrix, np.ldexp(1.0, -(np.frexp(sizes)[1] // 2))
        scale_both_sides(matrix, self._scale)
        if name == "petsc":
            from .petsc import Petsc

            assert pressure_mass is not None
            self._factors = Petsc(matrix, pressure_mass * self._scale[:, 2] ** 2)
            self._free = self._factors.close  # All ranks must free together, so the garbage collector may not.
        else:
            self._factors = BACK_ENDS[self.name](matrix, quasi_definite)
            self._free = weakref.finalize(self, self._factors.close)

    def _remainder(self, rhs: Floats, solution: Floats) -> Floats:
        product = np.zeros_like(rhs)
        subtract_product(self._matrix, solution, product)
        return np.add(rhs, self._team.sum(product), out=product)

    def solve(self, rhs: Floats, wary: bool = False) -> tuple[Floats, float]:
        """The solution, and ‖b − Ax‖ / ‖b‖ of the scaled system. Both vectors are (nodes, b).

        A back end may return garbage without a word, so this alone decides whether there is a solution. Unless the
        residual is mere round-off, the solution is refined, and the last correction measures its error. Be `wary` of
        a matrix that may be nearly singular, where even that residual can hide a large error.
        """
        rhs, self.iterations = rhs * self._scale, 0
        largest = np.abs(rhs).max()
        if largest == 0:
            return rhs, 0.0
        rhs /= largest
        solution, remainder, size, change = np.zeros_like(rhs), rhs, _norm(rhs), np.inf
        for _ in range(_MOST_SOLVES):
            with self._lock:
                correction = self._factors.solve(remainder)
            self.iterations += self._factors.iterations
            solution += correction
            remainder = self._remainder(rhs, solution)
            before, change = change, _norm(correction) / (_norm(solution) or np.nan)
            residual = _norm(remainder) / size
            enough = (
                _ITERATED_RESIDUAL if self.iterations else min(_PLAIN_RESIDUAL, _ROUND_OFF * _norm(solution) / size)
            )
            if residual <= enough and not wary:
                return solution * largest * self._scale, residual
            if not _SETTLED < change < before / 2:
                break
        if not (residual <= ACCEPTED_RESIDUAL and change <= ACCEPTED_CHANGE):
            raise SolverError(
                f"{self.name} left a relative residual of {residual:.1e} and an uncertainty of {change:.1e}, where "
                f"{ACCEPTED_RESIDUAL:.0e} and {ACCEPTED_CHANGE:.0e} are accepted: the system is singular or too "
                "ill-conditioned. Check the conditions, and try the default basis and stabilizations, a lower order, "
                "or less slender cells and channels."
            )
        return solution * largest * self._scale, residual

    def close(self) -> None:
        with self._lock:
            self._free()
