"""Which cell holds a point."""

from collections.abc import Iterator

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around, z_order
from fastvem_kernels.mesh.polygons import depths

from ..runtime.parallel import run_parallel

_ON_THE_BOUNDARY = 1e-9  # of the mesh's size: meshes often miss their intended outline by a little
_POINTS_AT_ONCE = 50_000


class Locator:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        corners = [np.take(values, cells.connectivity) for values in cells.points.T]
        boxes = np.column_stack([f.reduceat(c, cells.offsets[:-1]) for f in (np.minimum, np.maximum) for c in corners])
        self._low, self._high = np.array([c.min() for c in corners]), np.array([c.max() for c in corners])
        self._reach = _ON_THE_BOUNDARY * (self._high - self._low).max() + 4 * np.spacing(np.abs(cells.points).max())
        self._tree = BoxTree(boxes)

    def candidates(self, points: Floats) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Batches of one of the points (n, 2), a cell near it, and how deep inside that cell it lies."""
        for which, cells in self._tree.overlaps(boxes_around(points, points, self._reach)):
            depth = np.empty(len(cells))
            depths(*self._cells[:3], cells, np.take(points, which, axis=0), depth)
            yield which, cells, depth

    def cells_at(self, points: Floats) -> Indices:
        """For each of the points (n, 2), the cell that it lies deepest in, or −1 outside the mesh."""
        found = np.full(len(points), -1)
        within = (points >= self._low - self._reach) & (points <= self._high + self._reach)
        near = np.flatnonzero(within[:, 0] & within[:, 1])
        near = near[z_order(np.take(points, near, axis=0))]  # Neighbours in turn find the tree in the cache.

        def search(ids: Indices) -> None:
            deepest = np.full(len(ids), -self._reach)
            for which, cells, depth in self.candidates(np.take(points, ids, axis=0)):
                np.maximum.at(deepest, which, depth)
                best = depth == deepest[which]
                found[ids[which[best]]] = cells[best]

        run_parallel(search, np.array_split(near, len(near) // _POINTS_AT_ONCE + 1), lambda _: None)
        return found
