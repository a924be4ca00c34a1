"""The cells' polynomials at points: those that a user asks for, and those of a picture or a file."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastvem_kernels.arrays import Cells, Floats, Indices, owners_of

from ..discrete.recovery import Polynomials
from ..errors import ProblemError
from ..inputs.fields import is_evaluating
from ..mesh.locate import Locator

Pick = Callable[[Floats], Floats]  # from what `Polynomials.at` gives to (..., points)

_POINTS_AT_ONCE = 100_000


def sample(polynomials: Polynomials, pick: Pick, cells: Indices, points: Floats) -> Floats:
    parts = (slice(start, start + _POINTS_AT_ONCE) for start in range(0, len(cells) or 1, _POINTS_AT_ONCE))
    return np.concatenate([pick(polynomials.at(cells[part], points[part].T)) for part in parts], axis=-1)


def probe(locator: Locator, polynomials: Polynomials, pick: Pick, x: ArrayLike, y: ArrayLike) -> Any:
    """(..., *shape of x and y), or a number; NaN outside the mesh."""
    try:
        points = np.stack(np.broadcast_arrays(x, y), axis=-1).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise ProblemError(
            f"x is {reprlib.repr(x)} and y is {reprlib.repr(y)}, but they must be real numbers, or arrays whose "
            "shapes broadcast."
        ) from None
    shape, points = points.shape[:-1], points.reshape(-1, 2)
    # A problem that takes this flow as a field integrates over its cells' chords, which pass through the solid.
    cells = locator.cells_at(points, with_chords=is_evaluating.get())
    values = sample(polynomials, pick, np.maximum(cells, 0), points)
    values[..., cells < 0] = np.nan
    return values.reshape(values.shape[:-1] + shape)[()]


def at_vertices(cells: Cells, polynomials: Polynomials, pick: Pick) -> Floats:
    """(points,): a scalar, averaged over the cells at each vertex."""
    owners = owners_of(cells.offsets)
    values = sample(polynomials, pick, owners, cells.points[cells.connectivity])
    return np.asarray(np.bincount(cells.connectivity, values) / np.bincount(cells.connectivity))
