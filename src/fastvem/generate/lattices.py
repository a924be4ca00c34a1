"""Meshes that repeat one pattern."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, starts_of

from ..errors import MeshError
from ..inputs.options import whole_number
from ..mesh import Mesh
from .box import UNIT_SQUARE, Box, check_size, corners_of, grid, into_box

_DIAMOND_ASPECT = 10


def _grid(n: int, cells_per_square: int) -> tuple[Floats, Indices]:
    n = whole_number("n", n, 1, error=MeshError)
    check_size(n * n * cells_per_square)
    return grid(n, n)


def squares(n: int, *, box: Box = UNIT_SQUARE) -> Mesh:
    """Make n × n equal rectangles.

    Args:
        n: The number of rectangles along each side.
        box: The rectangle to fill, as (x0, x1, y0, y1).

    Returns:
        A `Mesh` of n² cells.

    Raises:
        MeshError: An argument is out of range.

    Example:
        >>> import fastvem as fv
        >>> fv.generate.squares(2, box=(0, 4, 0, 1)).areas.tolist()
        [1.0, 1.0, 1.0, 1.0]
    """
    points, cells = _grid(n, 1)
    return Mesh(into_box(points, box), cells)


def triangles(n: int, *, box: Box = UNIT_SQUARE) -> Mesh:
    """Make n × n rectangles, and split each along its rising diagonal.

    Args:
        n: The number of rectangles along each side.
        box: The rectangle to fill, as (x0, x1, y0, y1).

    Returns:
        A `Mesh` of 2 n² cells.

    Raises:
        MeshError: An argument is out of range.

    Example:
        >>> import fastvem as fv
        >>> fv.generate.triangles(3)
        <Mesh: 18 cells, 16 points; boundaries: untagged>
    """
    points, cells = _grid(n, 2)
    return Mesh(into_box(points, box), cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def diamonds(n: int, *, box: Box = UNIT_SQUARE) -> Mesh:
    """Make n × n rectangles, and cut each into two darts and a rhombus ten times as long as wide.

    Args:
        n: The number of rectangles along each side.
        box: The rectangle to fill, as (x0, x1, y0, y1).

    Returns:
        A `Mesh` of 3 n² cells. The rhombi lie along the rising diagonals.

    Raises:
        MeshError: An argument is out of range.

    Example:
        >>> import fastvem as fv
        >>> fv.generate.diamonds(1).areas.round(12).tolist()
        [0.45, 0.1, 0.45]
    """
    points, cells = _grid(n, 3)
    aside = np.array([[1, -1], [-1, 1]]) / (2 * _DIAMOND_ASPECT * n)
    tips = points[cells].mean(axis=1, keepdims=True) + aside
    corners = np.hstack((cells, len(points) + np.arange(2 * len(cells)).reshape(-1, 2)))
    pattern = [0, 1, 2, 4, 0, 4, 2, 5, 0, 5, 2, 3]
    return Mesh(into_box(np.vstack((points, tips.reshape(-1, 2))), box), corners[:, pattern].reshape(-1, 4))


def hexagons(nx: int, ny: int | None = None, *, box: Box = UNIT_SQUARE) -> Mesh:
    """Make rows of hexagons, cut off at the sides.

    They are the Voronoi cells of the points ((i + 1/4 + (j mod 2)/2)/nx, (j + 1/2)/ny) of the box. Rows so flat that
    those cells would no longer be hexagons get a shallower zigzag instead.

    Args:
        nx: The number of cells in a row.
        ny: The number of rows. By default, so many that the hexagons are nearly regular.
        box: The rectangle to fill, as (x0, x1, y0, y1).

    Returns:
        A `Mesh` of nx × ny cells.

    Raises:
        MeshError: An argument is out of range.

    Example:
        >>> import fastvem as fv
        >>> fv.generate.hexagons(4, 5).n_cells
        20
    """
    low, high = corners_of(box)
    width, height = high - low
    nx = whole_number("nx", nx, 1, error=MeshError)
    if ny is None:
        ny = max(round(nx * height / width * 2 / np.sqrt(3)), 1)
    ny = whole_number("ny", ny, 1, error=MeshError)
    check_size(nx * ny)

    # The line between two rows zigzags through the positions m = 0 ... 2 nx − 1; its ends run on to the sides.
    line, m = np.ogrid[: ny + 1, : 2 * nx]
    amplitude = min((width / nx / (height / ny)) ** 2 / 8, 0.24)
    at_side = (m == 0) | (m == 2 * nx - 1)
    inner = (line > 0) & (line < ny)
    x = np.where(at_side, m > 0, (m + 0.5) / (2 * nx))
    y = (line + inner * amplitude * (1 + at_side) * np.where((line + m) % 2, 1, -1)) / ny
    points = np.stack(np.broadcast_arrays(x, y), axis=-1).reshape(-1, 2)

    row, column, corner = np.ogrid[:ny, :nx, :6]
    on_line = row + corner // 3
    along = np.array([-1, 0, 1, 1, 0, -1])[corner]
    centre = 2 * column + row % 2
    position = centre + along
    beyond = (position < 0) | (position >= 2 * nx)
    flat_tip = (along == 0) & ((on_line == 0) | (on_line == ny)) & (centre > 0) & (centre < 2 * nx - 1)
    kept = ~beyond & ~flat_tip
    used, connectivity = np.unique((on_line * 2 * nx + position)[kept], return_inverse=True)
    return Mesh.from_offsets(into_box(points[used], box), connectivity, starts_of(kept.sum(axis=2).ravel()))
