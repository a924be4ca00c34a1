"""The few modes of each inclusion that no coarse level holds. They are solved for directly, in double precision.

A stiff inclusion moves and turns almost freely, and a soft one's mean pressure is held only by its stiff rim.
"""

from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..interface import Stall, Structure, both_triangles

_SHIFT = 1e-13  # Modes may depend on each other, and a closed piece's pressure floats.


def _modes(matrix: Any, scale: Floats, structure: Structure) -> Any:
    """Columns for each material's two shifts, its turn, its constant pressure, and the push of that on its rim."""
    from scipy import sparse

    assert structure.materials
    (owners, points), count = structure.materials, len(scale)
    x, y = (points - points[np.unique(owners, return_index=True)[1]][owners]).T
    values = np.zeros((4, count, 3))
    values[0, :, 0] = values[1, :, 1] = values[3, :, 2] = 1
    values[2, :, 0], values[2, :, 1] = -y, x
    for mode in values:
        structure.sliding.turn(mode)
    values *= ~structure.fixed / scale
    places, shape = (np.arange(3 * count), np.repeat(owners, 3)), (3 * count, owners.max() + 1)
    modes = [sparse.csr_array((each.ravel(), places), shape) for each in values]
    pushes = sparse.diags_array(np.tile((1.0, 1, 0), count)) @ (matrix @ modes[3])
    modes = sparse.hstack((*modes, pushes), format="csr")
    modes.eliminate_zeros()
    sizes = np.sqrt(np.bincount(modes.indices, modes.data**2, modes.shape[1]))
    return modes, sizes


class Deflation:
    def __init__(self, matrix: BlockMatrix, scale: Floats, structure: Structure) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        whole = both_triangles(matrix)
        modes, sizes = _modes(whole, scale, structure)
        kinds = np.repeat(np.arange(5), len(sizes) // 5)
        is_real = sizes > np.where(kinds == 4, 1e-12 * np.tile(sizes[kinds == 3], 5), 0)
        self._modes = modes[:, is_real] @ sparse.diags_array(1 / sizes[is_real])
        self._loads, self._tests = whole @ self._modes, self._modes.T.tocsr()
        shifts = sparse.diags_array(np.where(kinds[is_real] == 3, -_SHIFT, _SHIFT))
        try:
            self._factors = splu(sparse.csc_array(self._tests @ self._loads + shifts))
        except RuntimeError as error:
            raise Stall("the inclusions' own modes are singular") from error

    def remove(self, residual: Floats, x: Floats | None = None) -> None:
        """Take off the residual what the modes can, and add those to x."""
        weights = self._factors.solve(self._tests @ residual.ravel())
        residual -= (self._loads @ weights).reshape(-1, 3)
        if x is not None:
            x += (self._modes @ weights).reshape(-1, 3)
