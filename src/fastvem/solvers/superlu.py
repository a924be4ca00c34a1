"""SciPy's SuperLU, which exists everywhere."""

from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.multifrontal.symbolic import matrix_tree
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.memory import require_memory
from .interface import Extras, Factors, both_triangles

# SuperLU sizes its work arrays in 32-bit integers, which overflow beyond these.
_MOST_ENTRIES, _MOST_UNKNOWNS = 71_580_000, 11_900_000


class SuperLU(Factors):
    def __init__(self, matrix: BlockMatrix) -> None:
        nodes, size = len(matrix.starts) - 1, matrix.blocks.shape[1]
        entries = (2 * len(matrix.columns) - nodes if matrix.symmetric else len(matrix.columns)) * size**2
        if entries > _MOST_ENTRIES or nodes * size > _MOST_UNKNOWNS:
            raise SolverError(
                f"the system has {nodes * size:,} unknowns and {entries:,} entries, but SuperLU takes at most "
                f"{_MOST_UNKNOWNS:,} and {_MOST_ENTRIES:,}. Use another solver, a coarser mesh or a lower order."
            )
        # L and U take 12 bytes an entry, and the copies of the matrix 40. Where it pivots, their size is unknown.
        factors = matrix_tree(matrix)[0].blocks * size**2 if matrix.quasi_definite else entries
        self._bytes = 24 * factors + 40 * entries

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        from scipy.sparse.linalg import splu

        self._factors: Any = None  # The old ones make room.
        require_memory(self._bytes, "factorising")
        rows = both_triangles(matrix)
        columns = rows.T if matrix.symmetric else rows.tocsc()
        try:
            if matrix.quasi_definite:
                self._factors = splu(columns, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
            else:
                self._factors = splu(columns)
        except (RuntimeError, MemoryError) as error:
            raise SolverError(
                f"SuperLU could not factorise the system: {str(error).strip() or 'out of memory'}. "
                "Check the conditions and the mesh, or use another solver."
            ) from error

    def solve(self, rhs: Floats) -> Floats:
        return np.asarray(self._factors.solve(rhs.ravel()), np.float64).reshape(rhs.shape)

    def close(self) -> None:
        self._factors = None
