"""Flexible GMRES, which stops when the estimated error of each field is small."""

from collections.abc import Callable

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.multigrid.smoothing import product
from fastvem_kernels.sparse.multigrid.triples import Values
from fastvem_kernels.sparse.multigrid.vectors import add_combination, field_sizes, overlaps, store
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from ..interface import Stall
from .deflation import Deflation
from .stretches import Stretches

_LONGEST = 30  # vectors in a basis. Memory is touched only as they come.
_SINGLE = 1e-6  # A basis in single precision can shrink the residual so far.
_RESIDUAL = 1e-8  # of the right-hand side
# Residuals, of the solution: one that must be reached, one at which a stall is round-off, and one that ends all work.
_BACKWARD, _FLOOR, _ROUND_OFF = 1e-11, 1e-13, 1e-15
_MOST_ITERATIONS = 400


class Gmres:
    def __init__(self, matrix: BlockMatrix, stretches: Stretches, crew: Crew, deflation: Deflation | None) -> None:
        self._deflation = deflation
        self._matrix = (*matrix[:2], matrix.blocks.reshape(-1, 9))
        self._stretches, self._crew, self.iterations = stretches, crew, 0
        self._stalled_at = np.inf  # a residual that hides a slow mode, so the next preconditioner must get past it

    def multiply(self, x: Floats, out: Floats) -> Floats:
        self._stretches.falling(self._crew, product, *self._matrix, x, out)
        return out

    def _deflate(self, residual: Floats, x: Floats | None = None) -> None:
        if self._deflation:
            self._deflation.remove(residual, x)

    def _overlaps(self, basis: Values, x: Floats) -> Floats:
        def share(first: int, stop: int) -> Floats:
            overlaps(first, stop, basis, x.ravel(), out := np.zeros(len(basis) + 1))
            return out

        return np.asarray(sum(self._stretches.evenly(self._crew, share)))

    def _add(self, weights: Floats, basis: Values, x: Floats) -> float:
        """x += weights · basis. Returns its norm."""
        return float(np.sqrt(sum(self._stretches.evenly(self._crew, add_combination, weights, basis, x.ravel()))))

    def _sizes(self, scale: Floats, x: Values) -> Floats:
        """The velocity's and the pressure's norms, and their largest values."""
        shares = np.array(self._stretches.evenly(self._crew, field_sizes, scale, x))
        return np.sqrt((*shares[:, :2].sum(axis=0), *shares[:, 2:].max(axis=0)))

    def _store(self, x: Values, factor: float, out: Values) -> None:
        self._stretches.evenly(self._crew, store, float(factor), x.ravel(), out)

    def solve(
        self, b: Floats, precondition: Callable[[Crew, Values], tuple[Values, Floats]], scale: Floats, tolerance: float
    ) -> Floats:
        """The error is estimated as the preconditioner's answer to the residual, over the least Ritz value.

        That value is how much of the error the preconditioner sees where it is weakest. The fields are scale · x.
        """
        basis, answers = np.empty((_LONGEST + 1, b.size), np.float32), np.empty((_LONGEST, b.size), np.float32)
        x, w, nothing = np.zeros(b.shape), b.copy(), np.empty(0)
        size = self._add(nothing, basis, w)
        self._deflate(w, x)
        residual = self._add(nothing, basis, w)
        length, sizes, weakest, limit = 0.0, None, 1.0, self.iterations + _MOST_ITERATIONS
        while residual > _ROUND_OFF * length:
            self._store(w, 1 / residual, basis[0])
            hessenberg, target = np.zeros((_LONGEST + 1, _LONGEST)), residual * np.eye(_LONGEST + 1)[0]
            for j in range(_LONGEST):
                answer, w = precondition(self._crew, basis[j].reshape(-1, 3))  # A answer = basis[j] − w
                self._deflate(w)
                self._store(answer, 1, answers[j])
                column = self._overlaps(basis[: j + 1], w)[:-1]
                hessenberg[: j + 2, j] = *-column, -self._add(-column, basis, w)
                hessenberg[j, j] += 1
                if not np.isfinite(hessenberg[:, j]).all():
                    raise Stall("it has overflowed")
                weights = np.linalg.lstsq(hessenberg[: j + 2, : j + 1], target[: j + 2])[0]
                left = float(np.linalg.norm(target[: j + 2] - hessenberg[: j + 2, : j + 1] @ weights))
                self.iterations += 1
                weakest = min(weakest, np.abs(np.linalg.eigvals(hessenberg[: j + 1, : j + 1])).min())
                done = (
                    sizes is not None
                    and left <= min(_RESIDUAL * size, _BACKWARD * length, 0.1 * self._stalled_at)
                    and (left * self._sizes(scale, answer) <= tolerance * weakest * sizes).all()
                )
                if done or not hessenberg[j + 1, j] or left <= max(_SINGLE * residual, _ROUND_OFF * length / 2):
                    break
                self._store(w, -1 / hessenberg[j + 1, j], basis[j + 1])
            length = self._add(weights, answers, x)
            if self._deflation or not done:
                self._deflate(np.subtract(b, self.multiply(x, w), out=w), x)
            if done:
                break
            sizes, before = self._sizes(scale, x), residual
            residual = self._add(nothing, basis, w)
            if residual > 0.3 * before or self.iterations > limit:
                # Round-off parts the true residual from the basis's. If they agree, a slow mode is still unsolved.
                # If they do not, it may also have raised one that had reached the floor.
                reached, floor = (min(residual, before), _FLOOR) if left < 0.3 * residual else (residual, 0.1 * _FLOOR)
                if reached <= floor * length:
                    break
                self._stalled_at = min(self._stalled_at, residual)
                raise Stall(f"it has stalled at a relative residual of {residual / size:.0e}")
        return x
