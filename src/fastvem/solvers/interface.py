"""What a back end needs and provides, and the forms of the matrix that back ends share."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..runtime.team import ALONE, Team

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Factors(Protocol):
    """Made from (matrix, quasi_definite), which it analyses once and is then told to factorise.

    If `quasi_definite`, the matrix can be factorised in its own order without pivoting. Answers need no check.
    """

    iterations: int = 0  # of the last solve

    def factorise(self, matrix: BlockMatrix, pressure_mass: Floats | None) -> None:
        """Take these values of the analysed pattern in place of any before. They are scaled, and stay alive."""

    def solve(self, rhs: Floats) -> Floats:
        """rhs and the result are (nodes, b)."""

    def close(self) -> None:
        """Free the factors."""


@dataclass(frozen=True)
class BackEnd:
    """A solver, and what it needs. The rest of fastvem asks this, and never its name."""

    name: str
    analyse: Callable[[BlockMatrix, bool], Factors]
    dissection: bool = True  # It eliminates in our order. Otherwise neighbours should stay close.
    even_velocities: bool = False  # All velocities must be scaled alike, so that constant ones stay constant.
    pivots: bool = True  # It takes systems that are not quasi-definite.
    unsymmetric: bool = True  # It takes matrices that are not symmetric.
    pressure_mass: bool = False  # It needs the lumped mass matrix over the viscosity.
    team: Callable[[], Team] = lambda: ALONE  # the processes that share a solve


def stored_entries(matrix: BlockMatrix) -> "csr_array":
    """Entry by entry, with sorted indices; if symmetric, the upper triangle. Zeros stay, so the whole diagonal does."""
    from scipy import sparse

    size = (len(matrix.starts) - 1) * matrix.blocks.shape[1]
    # Sparse arrays keep the wider of the index types that they are given, and SuperLU takes only 32 bits.
    starts = matrix.starts.astype(sparse.get_index_dtype(maxval=max(2 * matrix.blocks.size, size)))
    blocks = sparse.bsr_array((matrix.blocks, matrix.columns, starts), shape=(size, size))
    return sparse.csr_array(sparse.triu(blocks, format="csr") if matrix.symmetric else blocks)


def both_triangles(matrix: BlockMatrix) -> "csr_array":
    """Entry by entry, without stored zeros. A symmetric matrix is exactly so."""
    stored = stored_entries(matrix)
    if not matrix.symmetric:
        stored.eliminate_zeros()
        return stored
    lower = stored.T.copy()
    lower.setdiag(np.zeros(stored.shape[0]))
    return stored + lower


def as_csr_matrix(array: "csr_array") -> Any:
    """The class that users are promised, whose `*` is a product, for as long as SciPy has it."""
    from scipy import sparse

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # The choice is ours, so the user could not heed it.
        old = getattr(sparse, "csr_matrix", None)
        return old((array.data, array.indices, array.indptr), shape=array.shape) if old else array
