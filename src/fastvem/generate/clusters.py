"""Non-convex cells, as random clusters of a finer grid."""

import numpy as np

from ..mesh import Mesh
from .box import UNIT_SQUARE, Box, corners_of, count_and_generator, grid, into_box
from .editable import EditableMesh

_TILES_PER_CELL = 6
# In tiles, along each axis. Below a quarter, the tiles stay convex.
_JITTER = 0.24


def random_polygons(cells: int, seed: int = 0, *, box: Box = UNIT_SQUARE) -> Mesh:
    """Make random polygons of about a dozen corners, with areas within a factor of about 5.

    Nearly all are not convex, and about a fifth are not star-shaped.

    Args:
        cells: The number of cells.
        seed: A whole number from 0. The same seed gives the same mesh.
        box: The rectangle to fill, as (x0, x1, y0, y1).

    Returns:
        A `Mesh` of just so many cells.

    Raises:
        MeshError: An argument is out of range.

    Example:
        >>> import fastvem as fv
        >>> mesh = fv.generate.random_polygons(30, box=(0, 2, 0, 1))
        >>> mesh.n_cells, round(float(mesh.areas.sum()), 12)
        (30, 2.0)
    """
    cells, rng = count_and_generator(cells, seed)
    width, height = np.diff(corners_of(box), axis=0)[0]
    tiles = _TILES_PER_CELL * cells
    ny = round(np.clip(np.sqrt(tiles * height / width), 2, tiles / 2))
    nx = -(-tiles // ny)
    points, corners = grid(nx, ny)
    points += rng.uniform(-_JITTER, _JITTER, points.shape) / (nx, ny) * ((points > 0) & (points < 1))

    # The box's own corners come first, as they must stay.
    order = np.argsort(~((points == 0) | (points == 1)).all(axis=1), kind="stable")
    mesh = EditableMesh(into_box(points[order], box), np.argsort(order)[corners.ravel()], np.arange(nx * ny + 1) * 4, 4)
    # Bonds of very different strengths let clusters wind, where equal ones would keep them compact.
    mesh.merge_down_to(cells, rng.uniform(1, 1.1, nx * ny), rng.lognormal(size=corners.size))
    return mesh.finish()
