"""From the arrays and lists that users pass to a `MeshRecord` of our own, with every index in range."""

import reprlib
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, starts_of

from ..errors import MeshError
from ..io.parsing.indices import as_indices, check_offsets, out_of_range
from ..io.record import MeshRecord
from .names import as_name


def _numbers(what: str, values: Any) -> Any:
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = np.array(array.tolist())
    except (TypeError, ValueError, OverflowError):
        array = np.array(None)
    if array.dtype.kind == "b":
        raise MeshError(
            f"{what} holds True and False, but must hold numbers. np.flatnonzero turns a mask into indices."
        )
    if array.dtype.kind not in "iuf":
        raise MeshError(f"{what} must be a regular array of real numbers, not {reprlib.repr(values)}.")
    return array


def _integers(what: str, values: Any) -> Indices:
    return as_indices(_numbers(what, values), f"the indices in {what}")


def _points(values: Any) -> Floats:
    points = _numbers("points", values)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        hint = " Transpose them." if points.ndim == 2 and len(points) in (2, 3) else ""
        raise MeshError(f"points has the shape {points.shape}, but must be (n, 2), or (n, 3) in a plane.{hint}")
    return np.array(points, dtype=np.float64, order="C")


def flatten(cells: Any) -> tuple[Any, Any]:
    """Connectivity and offsets from an (m, N) array or a ragged list."""
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return np.asarray(cells).ravel(), np.arange(len(cells) + 1) * cells.shape[1]
    try:
        cells = list(cells)
        return list(chain.from_iterable(cells)), starts_of(np.fromiter(map(len, cells), np.int64))
    except TypeError:
        raise MeshError(
            f"cells must be an (m, N) array or a list of lists of corners, not {reprlib.repr(cells)}. "
            "For flattened cells, use Mesh.from_offsets."
        ) from None


def _groups(what: str, groups: Any, width: int) -> dict[str, Indices]:
    if groups is None:
        return {}
    if not isinstance(groups, Mapping):
        raise MeshError(f"{what} must be a dictionary from names to indices, not {reprlib.repr(groups)}.")
    checked: dict[str, Indices] = {}
    for key, members in groups.items():
        name, array = as_name(key, MeshError), _integers(f"{what}[{key!r}]", members)
        shape = (-1, 2) if width == 2 else (-1,)
        if array.size and array.shape[1:] != shape[1:]:
            expected = "(e, 2): a pair of vertices for each edge" if width == 2 else "(c,): a list of cells"
            raise MeshError(f"{what}[{key!r}] has the shape {array.shape}, but must be {expected}.")
        array = array.reshape(shape)
        checked[name] = np.concatenate((checked[name], array)) if name in checked else array
    return checked


def record_of_arrays(points: Any, connectivity: Any, offsets: Any, boundaries: Any, regions: Any) -> MeshRecord:
    """Copies, so that the user's arrays and the mesh never change each other."""
    return MeshRecord(
        _points(points),
        _integers("cells", connectivity),
        _integers("offsets", offsets),
        _groups("boundaries", boundaries, 2),
        _groups("regions", regions, 1),
    )


def check_indices(mesh: MeshRecord) -> None:
    """Refuse whatever would let a kernel read out of bounds."""
    connectivity, offsets, n_points = mesh.connectivity, mesh.offsets, len(mesh.points)
    if connectivity.ndim != 1 or offsets.ndim != 1:
        raise MeshError(
            f"connectivity and offsets have the shapes {connectivity.shape} and {offsets.shape}, but must be flat: "
            "each corner is one index."
        )
    if len(offsets) < 2 and not len(connectivity):
        raise MeshError("the mesh has no 2D cells. It needs at least one polygon.")
    check_offsets(offsets, len(connectivity))
    if len(connectivity) and not 0 <= connectivity.min() <= connectivity.max() < n_points:
        corner = np.flatnonzero((connectivity < 0) | (connectivity >= n_points))[0]
        raise MeshError(
            f"cell {np.searchsorted(offsets, corner, side='right') - 1} has the corner {connectivity[corner]}, "
            f"which is {out_of_range(connectivity, n_points, 0)}"
        )
    for what, groups, limit, items in (
        ("boundary", mesh.boundaries, n_points, "points"),
        ("point set", mesh.point_sets, n_points, "points"),
        ("region", mesh.regions, len(offsets) - 1, "cells"),
    ):
        for name, members in groups.items():
            if (outside := (members < 0) | (members >= limit)).any():
                raise MeshError(
                    f"{what} {name!r} holds the index {members[outside][0]}, "
                    f"which is out of range for {limit} {items} counted from 0."
                )
