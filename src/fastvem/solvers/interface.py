"""What a back end provides, and the forms of the matrix that back ends share."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.scatter import BlockMatrix

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Factors(Protocol):
    """A factorisation, made from (matrix, quasi_definite). The matrix is scaled, in a good order, and outlives it.

    If `quasi_definite`, it can be factorised in that order without pivoting. A back end need not check its answers.
    """

    iterations: int = 0  # of the last solve

    def solve(self, rhs: Floats) -> Floats:
        """rhs and the result are (nodes, b)."""

    def close(self) -> None:
        """Free the factors."""


def upper_triangle(matrix: BlockMatrix) -> "csr_matrix":
    """Entry by entry, with sorted indices. Zeros stay stored, so the whole diagonal is."""
    from scipy import sparse

    size = (len(matrix.starts) - 1) * matrix.blocks.shape[1]
    blocks = sparse.bsr_matrix((matrix.blocks, matrix.columns, matrix.starts), shape=(size, size))
    return sparse.csr_matrix(sparse.triu(blocks, format="csr"))


def both_triangles(matrix: BlockMatrix) -> "csr_matrix":
    """Entry by entry, exactly symmetric, without stored zeros."""
    upper = upper_triangle(matrix)
    lower = upper.T.copy()
    lower.setdiag(np.zeros(upper.shape[0]))
    return upper + lower
