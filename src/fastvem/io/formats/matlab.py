"""MATLAB files of PolyMesher, mVEM and Sutton's code: a matrix of points, and a cell array or matrix of cells."""

from pathlib import Path
from typing import Any

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import starts_of

from ..files import check_readable, unpacked
from ..isolated import run_isolated
from ..parsing.binary import widened
from ..parsing.elements import left_out, polygon_record
from ..parsing.indices import as_indices, from_base
from ..parsing.ragged import Ragged
from ..record import MeshRecord
from .vertex_markers import outline

_PAIRS = (("node", "elem"), ("Node", "Element"), ("vertices", "elements"))


def _padded_rows(matrix: Any, name: str, n_points: int) -> Ragged:
    """Rows of a matrix, the shorter of which end in NaN or 0."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
        raise MeshError(f"`{name}` must be a cell array, or a matrix with a row for each cell.")
    corners = as_indices(np.where(np.isnan(matrix), 0, matrix), f"the corners in `{name}`")
    used = corners != 0
    # If the last point is no corner, the zeros may be corners themselves.
    if (used[:, 1:] > used[:, :-1]).any() or ((matrix == 0).any() and corners.max() == n_points - 1):
        raise MeshError(f"`{name}` has 0 or NaN as a corner, but MATLAB counts from 1. If it is 0-based, add 1.")
    return Ragged(corners[used], starts_of(used.sum(axis=1)))


def read(path: Path) -> MeshRecord:
    names = [name for pair in _PAIRS for name in pair]
    with unpacked(path) as plain:
        with plain.open("rb") as file:
            if file.read(12).startswith((b"MATLAB 7.3", b"# Created by", b"\x89HDF")):
                raise MeshError("it is in MATLAB's format 7.3 or Octave's own. Save it again with the option -v7.")
        size = check_readable(plain)
        variables, groups = run_isolated("matlab", str(plain), names, file_size=size, reader="SciPy's MATLAB reader")
    found = [pair for pair in _PAIRS if set(pair) <= set(variables)]
    if len(found) != 1:
        pairs = ", ".join("/".join(pair) for pair in _PAIRS)
        has = ", ".join(variables) or "none of them"
        raise MeshError(f"it must hold exactly one of the pairs of variables {pairs}, but has {has}.")
    points_name, cells_name = found[0]
    points, cells = variables[points_name], variables[cells_name]
    if isinstance(points, tuple) or points.dtype.kind not in "iuf" or points.shape[1:] not in ((2,), (3,)):
        raise MeshError(
            f"`{points_name}` must be a real matrix with a row of x and y for each point. Is it transposed?"
        )
    if isinstance(cells, tuple):
        cells = Ragged(as_indices(cells[0], f"the corners in `{cells_name}`"), starts_of(cells[1]))
    else:
        cells = _padded_rows(cells, cells_name, len(points))
    corners = from_base(cells.values, len(points), 1)
    record = polygon_record(widened(points).astype(np.float64), cells.with_values(corners))
    # A list of the whole boundary, as in Sutton's files, tells no edges apart.
    whole = outline(record) + 1 if groups else corners
    if lost := [name for name, values in groups.items() if not np.isin(whole, values).all()]:
        why = "They may mark boundaries or regions, but the file does not say how."
        record.warnings.append(left_out("variables", lost, why))
    return record
