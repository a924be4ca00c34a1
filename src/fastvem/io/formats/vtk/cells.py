"""VTK's cell types, which its XML and legacy files share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    POLYGON,
    PRISM,
    QUADRILATERAL,
    TRIANGLE,
    VOLUME,
    WEDGE,
    Elements,
    Kind,
    in_three_dimensions,
    kinds_of,
    left_out,
    record_of_elements,
)
from fastvem.io.parsing.indices import as_indices
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.tags import GMSH_IN_VTK, TAG_ARRAYS, marker_groups
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats, Indices

from .polyhedra import POLYHEDRON

_POLY_VERTEX, _POLY_LINE, _TRIANGLE, _STRIP, _POLYGON, _PIXEL, QUAD = 2, 4, 5, 6, 7, 8, 9
_VOXEL, BRICK, _QUADRATIC_POLYGON = 11, 12, 36
KINDS = {
    0: Kind(0, 0, 0),
    1: POINT,
    _POLY_VERTEX: Kind(0, 0, 0),
    3: LINE,
    _POLY_LINE: LINE,
    _TRIANGLE: TRIANGLE,
    _STRIP: TRIANGLE,
    _POLYGON: POLYGON,
    _PIXEL: QUADRILATERAL,
    QUAD: QUADRILATERAL,
    _VOXEL: HEXAHEDRON,
    BRICK: HEXAHEDRON,
    13: WEDGE,
    15: Kind(3, 10, 10),
    16: Kind(3, 12, 12),
    POLYHEDRON: PRISM,
    21: Kind(1, 2, 3),
    22: Kind(2, 3, 6),
    23: Kind(2, 4, 8),
    28: Kind(2, 4, 9),
    30: Kind(2, 4, 6),
    34: Kind(2, 3, 7),
    35: Kind(1, 2, 4),
    _QUADRATIC_POLYGON: POLYGON,
    # Lagrange and Bézier cells. The latter's nodes do not lie on their edges.
    **dict.fromkeys((68, 75), Kind(1, 2, 0)),
    69: Kind(2, 3, 0),
    76: Kind(2, 3, 0, 0),
    70: Kind(2, 4, 0),
    77: Kind(2, 4, 0, 0),
    **dict.fromkeys((10, 14, *range(24, 28), 29, 31, 32, 33, 37, 41), VOLUME),
    **dict.fromkeys((*range(71, 75), *range(78, 82)), VOLUME),
}
# Polygonal data numbers its vertices, lines, polygons and strips in this order.
POLYDATA_TYPES = (_POLY_VERTEX, _POLY_LINE, _POLYGON, _STRIP)
GHOSTS, _GHOST_LEVELS, _DUPLICATE_OR_HIDDEN = "vtkGhostType", "vtkGhostLevels", 1 | 32
CELL_ARRAYS = (*TAG_ARRAYS, GHOSTS, _GHOST_LEVELS)


def _split(cells: Ragged, types: Indices, shown: NDArray[np.bool_]) -> tuple[Ragged, Indices]:
    """Strips as triangles, polylines as lines, pixels and voxels in rings; and the cell that each comes from."""
    sizes = cells.sizes
    window = np.select([types == _STRIP, types == _POLY_LINE], [np.minimum(sizes, 3), np.minimum(sizes, 2)], sizes)
    counts = (sizes - window + 1) * shown
    parents = np.repeat(np.arange(len(cells)), counts)
    parts = Ragged.cut(cells.values, Ragged.ranges(cells.offsets[:-1], counts).values, window[parents])
    pixels, voxels = (parts.offsets[:-1][((types == t) & (sizes == n))[parents]] for t, n in ((_PIXEL, 4), (_VOXEL, 8)))
    third = np.r_[pixels, voxels, voxels + 4] + 2
    parts.values[third], parts.values[third + 1] = parts.values[third + 1], parts.values[third]
    # A strip turns a corner by repeating a point, which makes no triangle.
    strips = np.flatnonzero(((types == _STRIP) & (sizes > 3))[parents])
    a, b, c = parts.values[parts.offsets[strips] + np.arange(3)[:, None]]
    if len(empty := strips[(a == b) | (b == c) | (a == c)]):
        kept = np.delete(np.arange(len(parts)), empty)
        return Ragged.cut(parts.values, parts.offsets[kept], parts.sizes[kept]), parents[kept]
    return parts, parents


def vtk_record(
    points: Floats, cells: Ragged, types: Indices, arrays: Mapping[str, Any], point_arrays: Mapping[str, Any]
) -> MeshRecord:
    """`arrays` holds the cell arrays: at least those of `CELL_ARRAYS`, and those that may be markers."""
    arrays = {name: values for name, values in arrays.items() if name in CELL_ARRAYS or np.size(values) == len(cells)}
    for what, values in {"cell types": types, **arrays}.items():
        if np.size(values) != len(cells):
            raise MeshError(f"it has {len(cells)} cells, but {np.size(values)} values in {what}.")
    if (blank := (types == 0) & (cells.sizes > 0)).any():
        raise MeshError(f"cell {np.argmax(blank)} has points, but the type of an empty cell. Check its cell types.")
    ghosts, levels = (as_indices(arrays.pop(key, np.zeros_like(types)), key).ravel() for key in (GHOSTS, _GHOST_LEVELS))
    cells, parents = _split(cells, types, (ghosts & _DUPLICATE_OR_HIDDEN == 0) & (levels == 0))
    elements = Elements(cells, kinds_of(types[parents], KINDS, "VTK"))
    quadratic = types[parents] == _QUADRATIC_POLYGON
    elements.kinds[quadratic, 1] = cells.sizes[quadratic] // 2
    arrays = {name: np.ravel(values)[parents] for name, values in arrays.items()}
    groups, warnings = marker_groups(arrays, point_arrays, elements.dimensions, {})
    record = record_of_elements(points, elements, groups)
    record.warnings += warnings
    if GMSH_IN_VTK in arrays and record.boundaries.keys() >= {"1", "-1"}:
        record.warnings.append(
            'Gmsh tags both the edges of no group and the reversed ones of group 1 as "-1", so the boundary "1" may '
            "be incomplete. Read the .msh file instead."
        )
    return record


def text_left_out(names: list[str]) -> list[str]:
    """The warning, if any, for cell arrays of strings."""
    why = "They hold text, and only numbers mark cells. Save the groups as an integer array named 'marker'."
    return [left_out("cell arrays", names, why)] if names else []


def polydata_cells(lists: Mapping[int, Ragged]) -> tuple[Ragged, Indices]:
    """The cells and their types, from the list of each of `POLYDATA_TYPES` that a file has."""
    codes = [code for code in POLYDATA_TYPES if code in lists]
    return Ragged.join([lists[code] for code in codes]), joined([np.full(len(lists[code]), code) for code in codes])


def types_to_write(mesh: MeshRecord) -> NDArray[np.uint8]:
    """A quadrilateral is written as a polygon, since VTK's own must be convex."""
    return np.where(np.diff(mesh.offsets) == 3, _TRIANGLE, _POLYGON).astype(np.uint8)


def padded(values: Floats) -> Floats:
    """Scalars as they are, vectors with the three components that ParaView needs."""
    values = np.asarray(values, np.float64)
    return in_three_dimensions(values) if values.ndim == 2 else values
