"""The rectangle that a generator fills, and the limits on its other arguments."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import MeshError
from ..inputs.options import whole_number

Box: TypeAlias = Sequence[float]

UNIT_SQUARE = (0.0, 1.0, 0.0, 1.0)
MOST_CELLS = 200_000_000
# Making a random cell takes ten times the memory.
MOST_RANDOM_CELLS = 20_000_000


def corners_of(box: Box) -> tuple[Floats, Floats]:
    """The lower left and upper right corners."""
    try:
        low, high = np.array(box, dtype=float).reshape(2, 2).T
        if np.isfinite(high - low).all() and (low < high).all():
            return low, high
    except (TypeError, ValueError):
        pass
    raise MeshError(f"box is {box!r}, but must be (x0, x1, y0, y1) with finite x0 < x1 and y0 < y1.")


def into_box(points: Floats, box: Box) -> Floats:
    """Stretch points of the unit square; those on its sides land exactly on the box's."""
    low, high = corners_of(box)
    return low * (1 - points) + high * points


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise MeshError(f"that would make {cells:,} cells, but the limit is {MOST_CELLS:,}. Ask for fewer.")


def count_and_generator(cells: int, seed: int) -> tuple[int, np.random.Generator]:
    """The two arguments that every random mesh takes."""
    cells = whole_number("cells", cells, 1, MOST_RANDOM_CELLS, error=MeshError)
    return cells, np.random.default_rng(whole_number("seed", seed, 0, error=MeshError))


def grid(nx: int, ny: int) -> tuple[Floats, Indices]:
    """The points and the (nx ny, 4) corners of equal rectangles in the unit square."""
    points = np.stack(np.meshgrid(np.linspace(0, 1, nx + 1), np.linspace(0, 1, ny + 1)), axis=-1).reshape(-1, 2)
    lower_left = (np.arange(ny)[:, None] * (nx + 1) + np.arange(nx)).reshape(-1, 1)
    return points, lower_left + np.array([0, 1, nx + 2, nx + 1])
