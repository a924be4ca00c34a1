"""Meshes of the fluid in an image."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of

from ..errors import MeshError, ProblemError
from ..inputs.fields import Field
from ..inputs.options import positive_number
from ..mesh import Mesh, generated, parts_of
from ..mesh.fitting.sides import as_points
from ..mesh.image_names import GRAINS, LEDGES
from ..mesh.plane import LARGEST_LENGTH, SMALLEST_LENGTH
from ..mesh.topology import following_corners
from .contours import contours_of
from .grading.bound import Bound
from .grading.drawing import Drawing
from .grading.steps import mesh_of
from .pixels import Ledges, fluid_pixels
from .smoothing import smoothed

_SIDES = ("left", "bottom", "right", "top")
_MOST_NAMED_HOLES = 100
# An edge's label: its side, or that plus _LEDGE, or _WALL plus its hole's number from 1. The last has all other holes.
_LEDGE, _WALL = 4, 8
_LABELS = [str(label) for label in range(_WALL + _MOST_NAMED_HOLES + 2)]


def _checked_pixel(pixel: float, count: int) -> float:
    try:
        width = positive_number("pixel", pixel)
    except ProblemError as error:
        raise MeshError(f"{error} It is the width of a square pixel.") from None
    if not 1e3 * SMALLEST_LENGTH < width < LARGEST_LENGTH / count:
        raise MeshError(f"pixel is {pixel!r}, which is too near the limits of floating point. Use other units.")
    return width


def _twins(ends: Floats, labels: Indices) -> Indices:
    """(2, t): the edges on opposite sides that have the same ends, given where each starts and ends (e, 2, 2)."""
    twins = []
    for axis in range(2):
        ours, theirs = np.flatnonzero(labels == axis), np.flatnonzero(labels == axis + 2)
        keys = as_points(np.sort(ends[:, :, 1 - axis]))
        _, first, second = np.intersect1d(keys[ours], keys[theirs], return_indices=True)
        twins.append((ours[first], theirs[second]))
    return np.hstack(twins)


def _drawing(fluid: Mask, pixel: float) -> Drawing:
    ledges = Ledges(fluid)
    contours, pieces = contours_of(fluid, ledges)
    points, bulges, rings = smoothed(contours)
    pairs = np.column_stack((np.arange(len(points)), following_corners(rings)))

    is_hole = np.ones(len(rings) - 1, bool)
    is_hole[pieces[:-1]] = False
    holes = np.minimum(np.cumsum(is_hole), _MOST_NAMED_HOLES + 1)
    labels = _WALL + (holes * is_hole)[owners_of(rings)]
    ends = points[pairs]
    is_on_side = np.concatenate((ends == 0, ends == fluid.shape[::-1]), axis=2).all(axis=1)
    edges, sides = np.nonzero(is_on_side & (bulges == 0).all(axis=(1, 2)).reshape(-1, 1))
    labels[edges] = sides + _LEDGE * ledges(ends[edges].mean(axis=1))
    return Drawing(pixel * points, pairs, pixel * bulges, labels, pixel * points, _twins(ends, labels))


def _named(mesh: Mesh) -> Mesh:
    """With the names that users see in place of the labels."""
    record = parts_of(mesh).record()
    edges = [record.boundaries.get(label, np.empty((0, 2), np.int64)) for label in _LABELS]
    names = {side: [edges[i], edges[i + _LEDGE]] for i, side in enumerate(_SIDES)}
    names |= {GRAINS: edges[_WALL:], LEDGES: edges[_LEDGE:_WALL], "exterior": edges[: _WALL + 1]}
    if not len(edges[-1]):
        names |= {f"hole{i}": [each] for i, each in enumerate(edges[_WALL + 1 :])}
    return generated(replace(record, boundaries={name: np.vstack(parts) for name, parts in names.items()}))


def from_image(fluid: ArrayLike, pixel: float = 1.0, size: Field | None = None) -> Mesh:
    """Make curved, graded cells in the fluid of an image, inside a smooth outline of its pixels.

    Fluid pixels connect through their edges, not their corners. The mesh has the same pieces and throats, and each
    piece has its pixels' area, to 1e-6. Solve on it at order 2 or more, since order 1 takes curves as chords.

    Args:
        fluid: A 2D array that is true in the fluid, or 0 in the solid and one value such as 255 in the fluid. Row 0 is
            the top, and the lower left corner is (0, 0).
        pixel: The width of a pixel.
        size: The largest diameter of a cell, in the same units: a number, or a function of the arrays x and y.

    Returns:
        A `Mesh`. "left", "right", "bottom" and "top" are where the fluid reaches the image's sides, and "grains" are
        all walls. If the image is periodic, `Periodic` takes its sides as they are.

    Raises:
        MeshError: The array is not such an image, has no fluid, or has over 50 million pixels or too much noise.

    Example:
        >>> import fastvem as fv
        >>> import numpy as np
        >>> y, x = np.mgrid[:40, :60]
        >>> fluid = np.hypot(x - 30, y - 20) > 12
        >>> mesh = fv.generate.from_image(fluid, pixel=0.5)
        >>> round(float(mesh.areas.sum()), 3), float(fluid.sum() * 0.5**2)
        (489.75, 489.75)
    """
    bound, mask = Bound(size), fluid_pixels(fluid)
    pixel = _checked_pixel(pixel, max(mask.shape))
    return _named(mesh_of(_drawing(mask, pixel), _LABELS, bound))
