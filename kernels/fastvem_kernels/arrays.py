"""The array types that kernels take, and runs of items in flat arrays. Each kernel's docstring gives the shapes."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
SmallIndices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]

CURVE_DEGREE = 12  # A quarter circle is then exact to round-off.


class Cells(NamedTuple):
    """Counter-clockwise polygons, flattened.

    Cell c has the corners `connectivity[offsets[c] : offsets[c + 1]]`. A cell of N corners is cut into N − 2
    triangles, so its own start at row `offsets[c] − 2c` of `triangles`.

    A curved edge is its chord plus a bulge: a polynomial in the fraction t along the chord, which is zero at both ends.
    The triangles, like all that looks only at the corners, know just the chords.
    """

    points: Floats  # (n_points, 2)
    connectivity: Indices  # (n_corners,)
    offsets: Indices  # (n_cells + 1,)
    triangles: SmallIndices  # (n_corners − 2 n_cells, 3), corners counted within their cell
    curve_of: SmallIndices = np.empty(0, np.int32)  # (n_corners,) each half-edge's bulge or −1; empty if none has one
    bulges: Floats = np.empty((0, 2, CURVE_DEGREE + 1))  # x and y at the Lobatto nodes of that degree


def starts_of(counts: Indices) -> Indices:
    """(len(counts) + 1,): where each of a row of runs starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def owners_of(offsets: Indices) -> Indices:
    """(offsets[-1],): the run that each item is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def runs(starts: Indices, counts: Indices) -> Indices:
    """The numbers from each start on, so many of each."""
    offsets = starts_of(counts)
    numbers = np.repeat(starts - offsets[:-1], counts)
    numbers += np.arange(len(numbers))
    return numbers
