"""Batches of cells of one shape: as many corners, and as many curved edges."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.space.curves import lens_quadrature, lens_rule, lens_size
from fastvem_kernels.space.quadrature import cell_quadrature, triangle_rule

from ..runtime.parallel import batches


class Shape(NamedTuple):
    corners: int
    curved: int = 0  # At order 1, no edge is.

    def points(self, count: int) -> int:
        """How many `quadrature_points` has in a cell."""
        return (self.corners - 2) * count**2 + self.curved * lens_size(count)


def shaped_batches(
    cells: Cells, order: int, values_per_cell: Callable[[Shape], int], ids: Indices | None = None
) -> Iterator[tuple[Shape, Indices]]:
    """All cells or `ids`, in batches of a few megabytes."""
    groups = [(0, ids)]
    if order > 1 and len(cells.curve_of):
        chosen = np.arange(len(cells.offsets) - 1) if ids is None else ids
        counts = np.add.reduceat(cells.curve_of >= 0, cells.offsets[:-1], dtype=np.int64)[chosen]
        groups = [(curved, chosen[counts == curved]) for curved in np.unique(counts).tolist()]
    for curved, group in groups:

        def values(corners: int, curved: int = curved) -> int:
            return values_per_cell(Shape(corners, curved))

        for corners, batch in batches(cells.offsets, values, group):
            yield Shape(corners, curved), batch


def quadrature_points(cells: Cells, ids: Indices, shape: Shape, order: int, count: int) -> Floats:
    """(3, len(ids), points): x, y and weight, exact to degree 2 count − 1. The kernels' count is order + 1.

    Where a wall curves into a cell, some lie between it and its chord, and some of those have negative weights.
    """
    points = np.empty((3, len(ids), Shape(shape.corners).points(count)))
    cell_quadrature(cells, ids, triangle_rule(count), points)
    if not shape.curved:
        return points
    lenses = np.empty((len(ids), 3, shape.curved * lens_size(count)))
    lens_quadrature(cells, ids, lens_rule(order, count), np.eye(2).ravel(), lenses)
    return np.concatenate((points, lenses.swapaxes(0, 1)), axis=2)
