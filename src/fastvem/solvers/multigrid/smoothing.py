"""The smoother: a compensated incomplete L D Lᵀ, in single precision."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.multigrid.incomplete import factorise
from fastvem_kernels.sparse.multigrid.smoothing import ascend, descend
from fastvem_kernels.sparse.multigrid.triples import Values
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from ..interface import Stall
from .stretches import Stretches

# Less compensation smooths better, but only all of it is sure to keep the pivots' signs.
_SAFER = [(0.5, 0.5, 0.5), (1, 1, 1), (4, 4, 4)]
_SHIFT = 1e-4  # of a pressure's pivot. Where nothing is dropped, a closed piece's last one would vanish.
_NO_RESIDUAL = np.empty((0, 3))


class Smoother:
    """It holds `x`, and `residual` if the last sweep was asked for it. The matrix's pivots must be of unit size."""

    def __init__(self, matrix: BlockMatrix, stretches: Stretches, compensation: tuple[float, ...], crew: Crew) -> None:
        starts, blocks = matrix.starts, matrix.blocks.reshape(-1, 9)
        factors = np.empty(blocks.shape, np.float32)
        self._stretches, self._arrays = stretches, (starts, matrix.columns, blocks, factors)
        self.x = np.empty((stretches.rows, 3), np.float32)
        self.residual, self._change = np.empty((2, stretches.rows, 3))

        def copy(first: int, stop: int) -> None:
            factors[starts[first] : starts[stop]] = blocks[starts[first] : starts[stop]]
            factors[starts[first:stop], 8] -= np.float32(_SHIFT)

        def eliminate(first: int, stop: int, weights: Floats) -> bool:
            unit = np.empty((3 * np.diff(starts[first : stop + 1]).max(initial=0), 3))
            return factorise(first, stop, starts, matrix.columns, factors, factors.reshape(-1, 3), weights, unit)

        for uu, up, pp in (compensation, *(each for each in _SAFER if sum(each) > sum(compensation))):
            stretches.evenly(crew, copy)
            if all(stretches.rising(crew, eliminate, np.array([[uu, uu, up, uu, uu, up, up, up, pp]], float))):
                return
        raise Stall("its smoother has broken down")

    def sweep(self, crew: Crew, b: Values, from_zero: bool, with_residual: bool) -> None:
        """Bring x closer to the solution of A x = b."""
        shared = (*self._arrays, self.x, self._change, from_zero)
        self._stretches.evenly(crew, lambda first, stop: np.copyto(self._change[first:stop], b[first:stop]))
        self._stretches.rising(crew, ascend, *shared)
        self._stretches.falling(crew, descend, *shared, b, self.residual if with_residual else _NO_RESIDUAL)
