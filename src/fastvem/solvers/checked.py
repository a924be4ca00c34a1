"""What every back end gets: a scaled matrix, and a check of its answers."""

import threading
import weakref

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.blocks import scale_both_sides, subtract_product
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.team import ALONE
from .choice import check_solver
from .interface import NO_EXTRAS, BackEnd, Extras
from .scaling import pivot_sizes

ACCEPTED_RESIDUAL, ACCEPTED_CHANGE = 1e-6, 1e-4
_SETTLED = 1e-7  # A correction this small leaves an error of about its square.
# A solution is left unrefined at a residual that round-off explains, or at this one if an iteration gave it.
_PLAIN_RESIDUAL, _ROUND_OFF, _ITERATED_RESIDUAL = 1e-10, 8 * np.finfo(float).eps, 1e-8
_MOST_SOLVES = 10


def _norm(vector: Floats) -> float:
    return float(np.sqrt(np.einsum("ij,ij->", vector, vector)))


class LinearSolver:
    """A factorised matrix. It takes the matrix over and scales it in place."""

    def __init__(self, matrix: BlockMatrix, back_end: BackEnd, extras: Extras = NO_EXTRAS) -> None:
        check_solver(back_end.name, symmetric=matrix.symmetric)
        self._back_end, self._team, self._lock = back_end, back_end.team(), threading.Lock()
        self.name, self.iterations = back_end.name, 0
        extras = self._adopt(matrix, extras)
        self._factors = back_end.analyse(matrix)
        # The members of a team must free together, so the garbage collector may not.
        self._free = weakref.finalize(self, self._factors.close) if self._team is ALONE else self._factors.close
        try:
            self._factors.factorise(matrix, extras)
        except BaseException:
            if self._team is ALONE:
                self.close()
            raise

    def refactorise(self, matrix: BlockMatrix, extras: Extras = NO_EXTRAS) -> None:
        """Take new values of the same pattern. The back end's analysis is not repeated."""
        assert matrix.columns is self._matrix.columns
        with self._lock:
            self._factors.factorise(matrix, self._adopt(matrix, extras))

    def _adopt(self, matrix: BlockMatrix, extras: Extras) -> Extras:
        """Scale the matrix and keep it. Returns the extras with that scale."""
        self._matrix, self._scale = matrix, self._back_end.scaling(pivot_sizes(matrix, self._team))
        scale_both_sides(matrix, self._scale)
        return extras._replace(scale=self._scale)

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
        solution, remainder, size, change = np.zeros(rhs.shape), rhs, _norm(rhs), np.inf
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
                "less slender cells and channels, or viscosities that differ by under 1e8."
            )
        return solution * largest * self._scale, residual

    def close(self) -> None:
        with self._lock:
            self._free()
