"""A solve of linear cost: GMRES round a cycle of smoothed aggregation on the 3 × 3 blocks. See docs/method.md."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from ...runtime.memory import require_memory
from ...runtime.pools import limit_blas
from ..interface import Extras, Factors, Stall
from .cycle import Cycle
from .deflation import Deflation
from .krylov import Gmres
from .stretches import Stretches
from .tuning import tunings

_LEAST_LEFT = 1e-6  # of a piece's load. What its constant pressure leaves may be mere round-off.
_FAINT = 1e-6  # of the scaled pressure: a velocity that must be confirmed
_NOISE = 1e-6  # of the larger scaled field: the least that the other counts as
_CONFIRMED, _MOST_CORRECTIONS = 1e-7, 3


def multigrid_bytes(blocks: float, rows: int) -> float:
    """Beside the matrix: the smoothers, the coarse levels and the Krylov vectors."""
    return 50 * blocks + 900 * rows


class Multigrid(Factors):
    def __init__(self, matrix: BlockMatrix) -> None:
        self._cycle: Cycle | None = None

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        assert extras.structure
        self._matrix, self._scale, self._structure = matrix, extras.scale, extras.structure
        self._stretches = Stretches(self._structure.bounds)
        require_memory(multigrid_bytes(len(matrix.columns), len(self._scale)), "factorising")
        self._cycle, self._tunings = None, tunings(self._structure.on_edges is not None, self._structure.slender)
        self._deflation = Deflation(matrix, self._scale, self._structure) if self._structure.materials else None
        with Crew(self._stretches.count) as crew, limit_blas(1):
            self._build(crew)

    def _build(self, crew: Crew) -> Cycle:
        """With the first tuning that does not break down. The last is never dropped, so a later solve can try it."""
        while self._cycle is None:
            try:
                self._cycle = Cycle(self._matrix, self._scale, self._structure, self._tunings[0], crew)
            except Stall:
                if not self._drop_tuning():
                    raise
        return self._cycle

    def _drop_tuning(self) -> bool:
        """Returns whether there is another."""
        if has_another := len(self._tunings) > 1:
            self._cycle, self._tunings = None, self._tunings[1:]
        return has_another

    def _iterate(self, gmres: Gmres, rhs: Floats, scale: Floats, crew: Crew) -> Floats:
        while True:
            try:
                return gmres.solve(rhs, self._build(crew).apply, scale, self._structure.tolerance)
            except Stall:
                if not self._drop_tuning():
                    raise

    def _share(self, direction: Floats, vector: Floats, chosen: Mask) -> Floats:
        """(nodes, 1): the multiple of a direction that is nearest to the vector on each chosen piece, else 0."""
        pieces = self._structure.pieces
        along, square = (np.bincount(pieces, np.einsum("ij,ij->i", direction, each)) for each in (vector, direction))
        return np.asarray(np.divide(along, square, out=np.zeros(len(chosen)), where=chosen)[pieces, None])

    def _strengths(self, rhs: Floats, whole: Floats) -> Floats:
        """(nodes, 1): the load on each one's piece, over the strongest. `whole` is what `rhs` is left of."""
        pieces = self._structure.pieces
        left, before = (np.bincount(pieces, np.einsum("ij,ij->i", each, each)) for each in (rhs, whole))
        sizes = np.sqrt(np.maximum(left, _LEAST_LEFT**2 * before) / np.bincount(pieces))
        return np.asarray(np.divide(sizes, sizes.max(), out=np.ones_like(sizes), where=sizes > 0)[pieces, None])

    def _solve(self, gmres: Gmres, whole: Floats, crew: Crew) -> Floats:
        closed, constant, levels = self._structure.closed, 1 / self._scale[:, 2:], np.zeros((1, 1))
        rhs = whole.copy()
        if not closed.all():
            # An open piece's pressure may hold a constant that dwarfs the flow, so that is found first.
            load = gmres.multiply(constant * (0, 0, 1), np.empty_like(rhs))
            rhs -= (levels := self._share(load, rhs, ~closed)) * load
        if closed.any():  # Round-off leaves a net flux, which no flow could take up.
            rhs[:, 2:] -= self._share(constant, rhs[:, 2:], closed) * constant
        if len(closed) == 1:
            solution = self._iterate(gmres, rhs, self._scale, crew)
        else:  # The iteration would overlook a weak piece beside a strong one, so all get loads of one size.
            strengths = self._strengths(rhs, whole)
            solution = strengths * self._iterate(gmres, rhs / strengths, self._scale * strengths, crew)
        solution[:, 2:] += levels * constant
        return solution

    def _confirm(self, gmres: Gmres, rhs: Floats, solution: Floats, crew: Crew) -> None:
        """Correct the solution until that no longer changes it. A throat hides errors from the residual."""
        for _ in range(_MOST_CORRECTIONS):
            solution += (change := self._solve(gmres, rhs - gmres.multiply(solution, np.empty_like(rhs)), crew))
            sizes = np.abs(solution).max(axis=0)
            # Either field may be mere round-off of the other, as in fluid at rest.
            floors = _NOISE * sizes.max() * np.median(self._scale, axis=0)
            (u, v, p), (du, dv, dp) = (np.abs(each * self._scale).max(axis=0) for each in (solution, change))
            if (doubt := max(max(du, dv) / max(u, v, floors[0]), dp / max(p, floors[2]))) <= _CONFIRMED:
                return
        raise Stall(f"a very narrow place leaves the flow uncertain by {doubt:.0e}")

    def solve(self, rhs: Floats) -> Floats:
        with Crew(self._stretches.count) as crew, limit_blas(1):
            gmres = Gmres(self._matrix, self._stretches, crew, self._deflation)
            solution = self._solve(gmres, rhs, crew)
            u, v, p = np.einsum("ij,ij->j", solution, solution)
            if (self._structure.is_pinched and u + v + p) or u + v < _FAINT**2 * p:
                self._confirm(gmres, rhs, solution, crew)
        self.iterations = gmres.iterations
        return solution

    def close(self) -> None:
        self._cycle = None
