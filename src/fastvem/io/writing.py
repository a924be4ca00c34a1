"""Choosing a writer by extension, and refusing one that would lose something."""

import reprlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from fastvem_kernels.arrays import Floats

from ..errors import MeshError, MeshWarning, warn
from ..inputs.options import check_path
from .atomic import check_writable, replacing
from .formats.obj import write_obj
from .formats.ply import write_ply
from .formats.vtk.legacy_writer import write_vtk
from .formats.vtk.xml_writer import write_vtu
from .record import MeshRecord

_WITH_DATA = {".vtu": write_vtu, ".vtk": write_vtk}
_CELLS_ONLY = {".obj": write_obj, ".ply": write_ply}


def _extension(path: str | PathLike[str], with_data: bool) -> str:
    check_path(path)
    name, extension = Path(path).name, Path(path).suffix.lower()
    if extension in _WITH_DATA or (extension in _CELLS_ONLY and not with_data):
        return extension
    if with_data:
        raise MeshError(f"{name!r} cannot be written: only .vtu and .vtk keep both polygons and fields. Use .vtu.")
    raise MeshError(
        f"{name!r} cannot be written: only .vtu, .vtk, .obj and .ply keep polygons, and other formats would drop "
        "cells. Use .vtu, which keeps the names too."
    )


def check_output(path: str | PathLike[str], with_data: bool) -> None:
    """Raise what `write` would for this extension or an unwritable path, and change nothing."""
    _extension(path, with_data)
    check_writable(path)


def warn_of_lost_curves(record: MeshRecord, target: str) -> None:
    if count := len(record.curves.pairs):
        warn(
            f"{target} will have straight chords for the {count:,} curved edges. Write .vtu to keep them.", MeshWarning
        )


def write(
    path: str | PathLike[str],
    record: MeshRecord,
    point_data: Mapping[str, Floats] | None = None,
    cell_data: Mapping[str, Floats] | None = None,
) -> None:
    """Write the format that the extension names. The data map names to (n,) or (n, 2) values, or one for a cell."""
    point_data, n_points = point_data or {}, len(record.points)
    extension = _extension(path, bool(point_data))
    for name, values in point_data.items():
        if not name or not name.isprintable():
            raise MeshError(f"{name!r} cannot name a field in a file. Use printable characters.")
        if values.shape not in ((n_points,), (n_points, 2), (n_points, 3)):
            raise MeshError(f"the field {name!r} has the shape {values.shape}, but the mesh has {n_points} points.")
    names = [*(name for name in record.boundaries if name != "untagged"), *record.regions]
    if names and extension != ".vtu":
        warn(f"{Path(path).name} will not keep the names {reprlib.repr(names)}. Write .vtu to keep them.", MeshWarning)
    if extension != ".vtu":
        warn_of_lost_curves(record, Path(path).name)
    with replacing(path) as file:
        if extension in _WITH_DATA:
            _WITH_DATA[extension](file, record, point_data, cell_data or {})
        else:
            _CELLS_ONLY[extension](file, record)
