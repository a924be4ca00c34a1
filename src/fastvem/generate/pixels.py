"""A user's array as an image of fluid and solid, and where its sides continue into each other."""

import reprlib
from os import PathLike
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ..errors import MeshError
from ..io.images import check_pixels

MOST_EDGES = 2_000_000  # between fluid and solid pixels
MOST_SPECKS = 50_000  # single pixels, and pairs that touch only at a corner


def _array_of(fluid: Any) -> Any:
    if isinstance(fluid, str | PathLike):
        raise MeshError(
            f"fluid is the path {str(fluid)!r}, but must be an array. Read the file with "
            '`np.array(PIL.Image.open(path).convert("L")) > 127` if the fluid is white.'
        )
    if np.ma.is_masked(fluid):
        raise MeshError("fluid has masked pixels. Make them solid with `fluid.filled(0)`.")
    try:
        array = np.asarray(fluid)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise MeshError(f"fluid is {reprlib.repr(fluid)}, but must be a 2D array of True and False.")
    if array.ndim != 2 or not array.size:
        remedy = "Give it at least one row and one column."
        if array.ndim == 3:
            is_colour = array.shape[2] <= 4
            remedy = "Of colours, take one: `image[:, :, 0] > 127`." if is_colour else "Take one slice: `volume[k]`."
        raise MeshError(f"fluid has the shape {array.shape}, but must be (rows, columns). {remedy}")
    check_pixels(*array.shape[::-1])
    return array


def _check_detail(fluid: Mask) -> None:
    across, down = fluid[:, 1:] != fluid[:, :-1], fluid[1:] != fluid[:-1]
    if (edges := np.count_nonzero(across) + np.count_nonzero(down)) > MOST_EDGES:
        raise MeshError(
            f"the image's walls are {edges:,} pixels long, but the limit is {MOST_EDGES:,}. "
            "Crop it, or remove its noise with scipy.ndimage.median_filter."
        )
    specks = np.count_nonzero(across[1:-1, 1:] & across[1:-1, :-1] & down[1:, 1:-1] & down[:-1, 1:-1])
    specks += np.count_nonzero(across[1:] & across[:-1] & down[:, 1:])
    if specks > MOST_SPECKS:
        raise MeshError(
            f"the image has {specks:,} single pixels and places where two touch at a corner, but the limit is "
            f"{MOST_SPECKS:,}. Crop it, or remove its noise with scipy.ndimage.median_filter."
        )


def fluid_pixels(fluid: Any) -> Mask:
    """True or False, from those, or from 0 and one positive value."""
    array = _array_of(fluid)
    mask, top = array != 0, array.max()
    if not np.isfinite(top):
        raise MeshError("fluid has NaN or infinite pixels. Make them solid with `np.where(np.isfinite(a), a, 0)`.")
    if top < 0 or (mask & (array != top)).any():
        raise MeshError(
            f"fluid has the values {reprlib.repr(np.unique(array).tolist())}, but must be 0 in the solid and one "
            "positive value in the fluid. Use a threshold, as in `image > 127`, or a label, as in `image == 1`."
        )
    if not top:
        raise MeshError("fluid is false in every pixel, so there is nothing to mesh. It must be true in the fluid.")
    _check_detail(mask)
    return np.asarray(mask)


def _looks_periodic(lines: Mask) -> bool:
    """Whether the last line goes on into the first about as well as every line does into its neighbour."""
    changes = np.count_nonzero(lines[1:] != lines[:-1], axis=1)
    return bool(np.count_nonzero(lines[0] != lines[-1]) <= 2 * changes.max(initial=0))


class Ledges:
    """The fluid pixels on the sides of a periodic image whose neighbours, on the opposite side, are solid."""

    def __init__(self, fluid: Mask) -> None:
        self._size = np.array(fluid.shape[::-1])
        self._differ = [(lines[0] != lines[-1]) & _looks_periodic(lines) for lines in (fluid[::-1].T, fluid[::-1])]

    def __call__(self, points: Floats) -> Mask:
        """For points on the box that are not its corners, in pixels."""
        is_upright = np.argmin(np.minimum(points, self._size - points), axis=1) == 0
        column, row = np.clip(points, 0, self._size - 1).astype(np.int64).T
        return np.asarray(np.where(is_upright, self._differ[0][row], self._differ[1][column]))
