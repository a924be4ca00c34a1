"""A solve of linear cost: GMRES round a cycle of smoothed aggregation on the 3 × 3 blocks. See docs/method.md."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from ...runtime.memory import require_memory
from ...runtime.pools import limit_blas
from ..interface import Extras, Factors, Stall
from .cycle import Cycle
from .krylov import Gmres
from .stretches import Stretches
from .tuning import tunings

BLOCK_BYTES, NODE_BYTES = 50, 900  # beside the matrix: the smoothers, the coarse levels and the Krylov vectors


class Multigrid(Factors):
    def __init__(self, matrix: BlockMatrix, quasi_definite: bool) -> None:
        self._cycle: Cycle | None = None

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        assert extras.structure
        self._matrix, self._scale, self._structure = matrix, extras.scale, extras.structure
        self._stretches = Stretches(self._structure.bounds)
        require_memory(BLOCK_BYTES * len(matrix.columns) + NODE_BYTES * len(self._scale), "factorising")
        self._untried = tunings(self._structure.on_edges is not None, self._structure.slender)
        with Crew(self._stretches.count) as crew, limit_blas(1):
            self._build(crew)

    def _build(self, crew: Crew) -> None:
        self._cycle = None  # The old one makes room.
        self._cycle = Cycle(self._matrix, self._scale, self._structure, self._untried.pop(0), crew)

    def _iterate(self, gmres: Gmres, rhs: Floats, crew: Crew) -> Floats:
        while True:
            assert self._cycle
            try:
                return gmres.solve(rhs, self._cycle.apply, self._structure.tolerance)
            except Stall:
                if not self._untried:
                    raise
            self._build(crew)

    def _share(self, direction: Floats, vector: Floats, chosen: Mask) -> Floats:
        """(nodes, 1): the multiple of a direction that is nearest to the vector on each chosen piece, else 0."""
        pieces = self._structure.pieces
        along, square = (np.bincount(pieces, np.einsum("ij,ij->i", direction, each)) for each in (vector, direction))
        return np.asarray(np.divide(along, square, out=np.zeros(len(chosen)), where=chosen)[pieces, None])

    def solve(self, rhs: Floats) -> Floats:
        closed, constant, levels = self._structure.closed, 1 / self._scale[:, 2:], np.zeros((1, 1))
        with Crew(self._stretches.count) as crew, limit_blas(1):
            gmres, rhs = Gmres(self._matrix, self._scale, self._stretches, crew), rhs.copy()
            if not closed.all():
                # An open piece's pressure may hold a constant that dwarfs the flow, so that is found first.
                load = gmres.multiply(constant * (0, 0, 1), np.empty_like(rhs))
                rhs -= (levels := self._share(load, rhs, ~closed)) * load
            if closed.any():  # Round-off leaves a net flux, which no flow could take up.
                rhs[:, 2:] -= self._share(constant, rhs[:, 2:], closed) * constant
            solution = self._iterate(gmres, rhs, crew)
        solution[:, 2:] += levels * constant
        self.iterations = gmres.iterations
        return solution

    def close(self) -> None:
        self._cycle = None
