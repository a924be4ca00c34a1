"""MKL's PARDISO, called directly: pypardiso's own wrapper shares one handle, copies the matrix and has no blocks."""

import ctypes
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.memory import NoRoom, require_memory
from ..runtime.pools import limit_mkl
from . import mkl
from .interface import Extras, Factors, stored_entries

CHECK_MATRIX = False  # The tests turn this on: a malformed matrix would otherwise crash the process.

_SYMMETRIC_INDEFINITE, _UNSYMMETRIC = -2, 11
_ANALYSE, _FACTORISE, _SOLVE, _FREE = 11, 22, 33, -1
_FACTOR_KILOBYTES = 16  # iparm(17), which the analysis predicts
_NO_MEMORY = "there is not enough memory. Use a coarser mesh or a lower order"
_CAUSES = {
    -2: _NO_MEMORY,
    -4: "the matrix is singular. Check the conditions and the mesh",
    -8: "the system is too large for 32-bit indices. Use a coarser mesh or a lower order",
    -9: _NO_MEMORY,
}


def _settings(matrix: BlockMatrix) -> Any:
    """iparm, keyed by the numbers in MKL's manual, which count from 1."""
    settings = {
        1: 1,  # without this, all the others are ignored
        2: 2,  # METIS, where we give no order
        10: 13,  # perturb only pivots below 1e-13
        21: 1,  # Bunch–Kaufman pivoting
        27: CHECK_MATRIX,
        35: 1,  # indices count from 0, and blocks are row-major
    }
    if matrix.quasi_definite:
        block_size = matrix.blocks.shape[1]
        settings |= {5: 1, 37: block_size if block_size > 1 else 0}  # our own order; the block format
    else:
        settings |= {10: 8, 11: 1, 13: 1}  # scaling and matching, as the manual advises for saddle points
    iparm = np.zeros(64, mkl.integer_type())
    iparm[np.array(list(settings)) - 1] = list(settings.values())
    return iparm


class Pardiso(Factors):
    def __init__(self, matrix: BlockMatrix) -> None:
        self._library, reason = mkl.load()
        if self._library is None:
            raise SolverError(
                f"solver 'pardiso' needs MKL, which is missing ({reason}). On x86-64 Linux or Windows, run "
                "`pip install pypardiso`; elsewhere use solver='auto'."
            )
        self._integer = mkl.integer_type()
        if matrix.blocks.size > np.iinfo(self._integer).max:
            raise NoRoom(f"PARDISO cannot take {matrix.blocks.size:,} entries: {_CAUSES[-8]}.")
        self._in_blocks = matrix.quasi_definite
        self._type = _SYMMETRIC_INDEFINITE if matrix.symmetric else _UNSYMMETRIC
        self._hold(matrix)
        self._order = np.arange(len(self._arrays[1]) - 1, dtype=self._integer)
        self._iparm = _settings(matrix)
        self._handle, self._has_room = np.zeros(64, np.int64), False
        try:
            self._call(_ANALYSE)
        except BaseException:
            self.close()
            raise

    def _hold(self, matrix: BlockMatrix) -> None:
        """PARDISO reads these arrays until the last solve."""
        starts, columns, values = matrix[:3]
        if not self._in_blocks:
            entries: Any = stored_entries(matrix)
            starts, columns, values = entries.indptr, entries.indices, entries.data
        self._arrays = values, starts.astype(self._integer), columns.astype(self._integer, copy=False)

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        if self._has_room:  # New factors take the place of the old.
            self._hold(matrix)
        else:
            require_memory(1024.0 * self._iparm[_FACTOR_KILOBYTES], "factorising")
        self._call(_FACTORISE)
        self._has_room = True

    def _call(self, phase: int, rhs: Floats | None = None, solution: Floats | None = None) -> None:
        error, unused = np.zeros(1, self._integer), np.zeros(1)
        vectors = (unused, unused) if rhs is None else (rhs, solution)
        head = self._handle, 1, 1, self._type, phase, len(self._order)
        arguments: list[Any] = [*head, *self._arrays, self._order, 1, self._iparm, 0, *vectors, error]
        arrays = [np.array(a, self._integer) if isinstance(a, int) else a for a in arguments]
        # Indexing gives a function of our own, free of the argument types that pypardiso sets.
        pardiso = self._library["pardiso"]
        with limit_mkl(self._library, mkl.threads()):
            pardiso(*(ctypes.c_void_p(array.ctypes.data) for array in arrays))
        if error[0] and phase != _FREE:
            cause = _CAUSES.get(int(error[0]), "try another solver")
            raise (NoRoom if error[0] in (-2, -8, -9) else SolverError)(
                f"PARDISO stopped with error {error[0]}: {cause}."
            )

    def solve(self, rhs: Floats) -> Floats:
        solution = np.empty(rhs.shape)
        self._call(_SOLVE, np.ascontiguousarray(rhs), solution)
        return solution

    def close(self) -> None:
        if self._handle.any():
            self._call(_FREE)
            self._handle[:] = 0
