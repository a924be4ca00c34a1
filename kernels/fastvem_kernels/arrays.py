"""The array types that kernels take, and runs of items in flat arrays. Each kernel's docstring gives the shapes."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
SmallIndices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]


class Cells(NamedTuple):
    """Counter-clockwise polygons, flattened.

    Cell c has the corners `connectivity[offsets[c] : offsets[c + 1]]`. A cell of N corners is cut into N − 2
    triangles, so its own start at row `offsets[c] − 2c` of `triangles`.
    """

    points: Floats  # (n_points, 2)
    connectivity: Indices  # (n_corners,)
    offsets: Indices  # (n_cells + 1,)
    triangles: SmallIndices  # (n_corners − 2 n_cells, 3), corners counted within their cell


def starts_of(counts: Indices) -> Indices:
    """(len(counts) + 1,): where each of a row of runs starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def owners_of(offsets: Indices) -> Indices:
    """(offsets[-1],): the run that each item is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
