"""Linear solvers behind one interface. Whatever the back end, the system is scaled and the residual checked."""

import threading
import weakref
from functools import cache

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.scatter import BlockMatrix
from fastvem_kernels.sparse import pivot_sizes, scale_both_sides, subtract_product

from ..errors import SolverError, warn
from . import mkl
from .interface import Factors
from .multifrontal import Multifrontal
from .pardiso import Pardiso
from .superlu import SuperLU

BACK_ENDS: dict[str, type[Factors]] = {"pardiso": Pardiso, "superlu": SuperLU, "multifrontal": Multifrontal}
NAMES = ("auto", *BACK_ENDS)

ACCEPTED_RESIDUAL, ACCEPTED_CHANGE = 1e-6, 1e-4
_SETTLED = 1e-7  # A correction this small leaves an error of about its square.
_PLAIN_RESIDUAL, _ROUND_OFF = 1e-10, 8 * np.finfo(float).eps
_CROSSOVER = 5000  # unknowns; see docs/performance.md
_MOST_SOLVES = 10


@cache
def _warn_once(message: str) -> None:
    warn(message, RuntimeWarning)


def _choose(name: str, matrix: BlockMatrix, quasi_definite: bool) -> str:
    if name != "auto":
        return name
    library, reason = mkl.load()
    if library is not None:
        return "pardiso"
    _warn_once(
        f"MKL is missing ({reason}), so rather than PARDISO, fastvem uses SuperLU for small systems and its own "
        "multifrontal solver for large ones. Name a solver to silence this."
    )
    unknowns = (len(matrix.starts) - 1) * matrix.blocks.shape[1]
    return "multifrontal" if quasi_definite and unknowns > _CROSSOVER else "superlu"


def _norm(vector: Floats) -> float:
    return float(np.sqrt(np.einsum("ij,ij->", vector, vector)))


class LinearSolver:
    """A factorised matrix. It takes the matrix over and scales it in place."""

    def __init__(self, matrix: BlockMatrix, name: str, quasi_definite: bool) -> None:
        self.name = _choose(name, matrix, quasi_definite)
        sizes = np.empty((len(matrix.starts) - 1, matrix.blocks.shape[1]))
        pivot_sizes(matrix, sizes)
        if not np.isfinite(sizes).all():
            raise SolverError("the matrix has overflowed. State the problem in units that are closer to 1.")
        # Powers of two scale without rounding.
        self._scale = np.ldexp(1.0, -(np.frexp(sizes)[1] // 2))
        scale_both_sides(matrix, self._scale)
        self._matrix, self._factors = matrix, BACK_ENDS[self.name](matrix, quasi_definite)
        self._free, self._lock = weakref.finalize(self, self._factors.close), threading.Lock()

    def solve(self, rhs: Floats, wary: bool = False) -> tuple[Floats, float]:
        """The solution, and ‖b − Ax‖ / ‖b‖ of the scaled system. Both vectors are (nodes, b).

        A back end may return garbage without a word, so this alone decides whether there is a solution. Unless the
        residual is mere round-off, the solution is refined, and the last correction measures its error. Be `wary` of
        a matrix that may be nearly singular, where even that residual can hide a large error.
        """
        rhs = rhs * self._scale
        largest = np.abs(rhs).max()
        if largest == 0:
            return rhs, 0.0
        rhs /= largest
        solution, remainder, size, change = np.zeros_like(rhs), rhs, _norm(rhs), np.inf
        for _ in range(_MOST_SOLVES):
            with self._lock:
                correction = self._factors.solve(remainder)
            solution += correction
            remainder = rhs.copy()
            subtract_product(self._matrix, solution, remainder)
            before, change = change, _norm(correction) / (_norm(solution) or np.nan)
            residual = _norm(remainder) / size
            if residual <= min(_PLAIN_RESIDUAL, _ROUND_OFF * _norm(solution) / size) and not wary:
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
