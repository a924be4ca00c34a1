"""The points and cells that a structured VTK grid implies. Its x index runs fastest."""

import math
from collections.abc import Sequence

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.indices import as_indices
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import Ragged
from fastvem_kernels.arrays import Floats, Indices

from .cells import BRICK, QUAD

# Three numbers in a header can ask for any amount of memory.
_MOST_IMPLIED_POINTS = 5_000_000


def _flat_shape(dimensions: Floats) -> list[int]:
    shape: list[int] = as_indices(dimensions, "DIMENSIONS").tolist()
    if min(shape) > 2:
        raise volume_error(f"DIMENSIONS {shape}")
    if min(shape) < 1 or sorted(shape)[1] == 1:
        raise MeshError(f"it has no 2D cells: two of its DIMENSIONS {shape} must exceed 1.")
    return shape


def grid_points(dimensions: Floats, axes: Sequence[Floats] = ()) -> Floats:
    """The product of three axes, which by default count from 0."""
    shape = _flat_shape(dimensions)
    if math.prod(shape) > _MOST_IMPLIED_POINTS:
        raise MeshError(f"DIMENSIONS {shape} imply over {_MOST_IMPLIED_POINTS:,} points. Check them, or save a .vtu.")
    if axes and [len(axis) for axis in axes] != shape:
        raise MeshError(f"its coordinates number {[len(axis) for axis in axes]}, but its DIMENSIONS are {shape}.")
    x, y, z = axes or [np.arange(float(size)) for size in shape]
    grids = np.meshgrid(x, y, z, indexing="ij")
    return np.column_stack([grid.ravel("F") for grid in grids]).astype(np.float64)


def grid_cells(dimensions: Floats, n_points: int) -> tuple[Ragged, Indices]:
    """The cells and their types: quadrilaterals, or hexahedra if there are two layers of points."""
    shape = [size for size in _flat_shape(dimensions) if size > 1]
    if math.prod(shape) != n_points:
        raise MeshError(f"it has {n_points} points, but its DIMENSIONS give {math.prod(shape)}.")
    first = np.arange(n_points).reshape(shape[::-1])[(slice(-1),) * len(shape)].reshape(-1, 1)
    ring = np.array([0, 1, shape[0] + 1, shape[0]])
    corners, code = (ring, QUAD) if len(shape) == 2 else (np.r_[ring, ring + shape[0] * shape[1]], BRICK)
    return Ragged.of_table(first + corners), np.full(len(first), code)
