"""The rectangle that a generator fills, and the limit on its cells."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from fastvem_kernels.arrays import Floats

from ..errors import MeshError

Box: TypeAlias = Sequence[float]

UNIT_SQUARE = (0.0, 1.0, 0.0, 1.0)
MOST_CELLS = 200_000_000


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
