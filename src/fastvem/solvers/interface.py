"""What a back end needs and provides, and the forms of the matrix that back ends share."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.team import ALONE, Team
from .scaling import by_powers_of_two

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Stall(SolverError):
    """An iteration has not converged, where a direct solver may well succeed."""

    def __str__(self) -> str:
        return (
            f"multigrid has not converged: {self.args[0]}. Very slender cells, very narrow throats or unusual "
            "stabilizations do that. Use solver='fastest', which then turns to a direct solver, or 'auto'."
        )


class Sliding(NamedTuple):
    """The rows whose velocities are along a wall's normal and its tangent."""

    rows: Indices
    axes: Floats  # (rows, 3, 3)

    def turn(self, vector: NDArray[Any], back: bool = False) -> NDArray[Any]:
        """From x and y to those, in place."""
        if len(self.rows):
            vector[self.rows] = np.einsum("sba,sb->sa" if back else "sab,sb->sa", self.axes, vector[self.rows])
        return vector


class Structure(NamedTuple):
    """What the rows of a Stokes matrix stand for."""

    laplacian: NDArray[np.float32]  # (blocks,) a multiple of the velocity's, before any unknown was fixed
    bounds: Indices  # of the rows' stretches, which threads can take at once, and of the seam that follows them
    on_edges: tuple[Indices, Floats] | None  # above order 1: each row's edge's ends, and how far along it it is
    slender: float  # the share of slender cells
    is_pinched: bool  # Some cells at a wall are so small that there may be a throat.
    fixed: Mask  # (rows, 3)
    sliding: Sliding
    pieces: Indices  # (rows,)
    closed: Mask  # (pieces,) its constant pressure is left in the null space
    tolerance: float  # an error of each field that is well below the discretisation's
    materials: tuple[Indices, Floats] | None  # where the pressure jumps: each row's connected material, and its point


class Extras(NamedTuple):
    """What a back end gets beside the matrix, as far as it asks for it."""

    pressure_mass: Floats | None = None  # (rows,) the lumped mass matrix over the viscosity
    structure: Structure | None = None
    scale: Floats = np.empty((0, 3))  # (rows, b) the matrix has been multiplied by this on both sides


NO_EXTRAS = Extras()


class Factors(Protocol):
    """Made from a matrix, which it analyses once and is then told to factorise. Its answers are checked for it."""

    iterations: int = 0  # of the last solve

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        """Take these values of the analysed pattern in place of any before. They are scaled, and stay alive."""

    def solve(self, rhs: Floats) -> Floats:
        """rhs and the result are (nodes, b)."""

    def close(self) -> None:
        """Free the factors."""


@dataclass(frozen=True)
class BackEnd:
    """A solver, and what it needs. The rest of fastvem asks this, and never its name."""

    name: str
    analyse: Callable[[BlockMatrix], Factors]
    dissection: bool = True  # It eliminates in our order. Otherwise neighbours should stay close.
    scaling: Callable[[Floats], Floats] = by_powers_of_two
    pivots: bool = True  # It takes systems that are not quasi-definite.
    unsymmetric: bool = True  # It takes matrices that are not symmetric.
    pressure_mass: bool = False  # It needs the lumped mass matrix over the viscosity.
    structure: bool = False  # It needs the `Structure`, and no pressure pinned.
    own_bytes: Callable[[float, int], float] | None = None  # for so many blocks and rows, if it keeps no factors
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
