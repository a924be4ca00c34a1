"""Which cell holds a point."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import polynomial

from fastvem_kernels.arrays import CURVE_DEGREE, Cells, Floats, Indices
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around, z_order
from fastvem_kernels.mesh.curved_cells import curved_depths
from fastvem_kernels.mesh.polygons import depths

from ..runtime.parallel import run_parallel
from .curves import FRACTIONS, heights
from .topology import cells_of_corners, edge_corners

_ON_THE_BOUNDARY = 1e-9  # of the mesh's size: meshes often miss their intended outline by a little
_POINTS_AT_ONCE = 50_000


def in_chord_frames(cells: Cells, half_edges: Indices) -> Floats:
    """The bulges as `curved_depths` takes them, from all curved half-edges."""
    start, end = cells.points[cells.connectivity[edge_corners(cells.offsets, half_edges).T]] @ (1, 1j)
    turned = (1, 1j) @ cells.bulges[cells.curve_of[half_edges]] / ((end - start) / 2)[:, None]
    powers = np.linalg.solve(polynomial.polyvander(2 * FRACTIONS - 1, CURVE_DEGREE), turned.T).T
    curves = np.zeros_like(cells.bulges)
    curves[cells.curve_of[half_edges]] = np.stack((powers.real, powers.imag), axis=1)
    return curves


class Locator:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        corners = [np.take(values, cells.connectivity) for values in cells.points.T]
        boxes = np.column_stack([f.reduceat(c, cells.offsets[:-1]) for f in (np.minimum, np.maximum) for c in corners])
        self._bulges = np.zeros(len(boxes))  # how far each cell's curves may be from their chords
        if len(curved := np.flatnonzero(cells.curve_of >= 0)):
            self._curves = in_chord_frames(cells, curved)
            np.maximum.at(self._bulges, cells_of_corners(cells.offsets, curved), 1.5 * heights(cells, curved))
            boxes += np.outer(self._bulges, (-1, -1, 1, 1))
        self._low, self._high = np.array([c.min() for c in boxes.T[:2]]), np.array([c.max() for c in boxes.T[2:]])
        self._reach = _ON_THE_BOUNDARY * (self._high - self._low).max() + 4 * np.spacing(np.abs(cells.points).max())
        self._tree = BoxTree(boxes)

    def candidates(self, points: Floats) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Batches of one of the points (n, 2), a cell near it, and how deep inside that cell's chords it lies."""
        for which, cells in self._tree.overlaps(boxes_around(points, points, self._reach)):
            depth = np.empty(len(cells))
            depths(*self._cells[:3], cells, np.take(points, which, axis=0), depth)
            yield which, cells, depth

    def _follow_curves(self, points: Floats, cells: Indices, depth: Floats) -> None:
        """Turn depths inside chords into those inside curves, where that can change their sign."""
        if len(close := np.flatnonzero(np.abs(depth) < self._bulges[cells] + self._reach * (self._bulges[cells] > 0))):
            truth = np.empty(len(close))
            curved_depths(self._cells, self._curves, cells[close], points[close], truth)
            depth[close] = truth

    def cells_at(self, points: Floats, with_chords: bool = False) -> Indices:
        """For each of the points (n, 2), the cell that it lies deepest in, or −1 outside the mesh.

        `with_chords`, the solid between a wall and its chord counts too, and so does as much beyond the wall.
        """
        found, is_curved = np.full(len(points), -1), len(self._cells.curve_of) > 0
        within = (points >= self._low - self._reach) & (points <= self._high + self._reach)
        near = np.flatnonzero(within[:, 0] & within[:, 1])
        near = near[z_order(np.take(points, near, axis=0))]  # Neighbours in turn find the tree in the cache.

        def search(ids: Indices) -> None:
            deepest = np.full(len(ids), -np.inf if is_curved else -self._reach)
            for which, cells, depth in self.candidates(np.take(points, ids, axis=0)):
                if is_curved:
                    slack = self._reach + with_chords * self._bulges[cells]
                    self._follow_curves(np.take(points, ids[which], axis=0), cells, depth)
                    kept = depth >= -slack
                    which, cells, depth = which[kept], cells[kept], depth[kept]
                np.maximum.at(deepest, which, depth)
                best = depth == deepest[which]
                found[ids[which[best]]] = cells[best]

        run_parallel(search, np.array_split(near, len(near) // _POINTS_AT_ONCE + 1), lambda _: None)
        return found
