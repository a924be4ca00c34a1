"""VTK's XML files of unstructured grids and polygonal data, with all their pieces."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.files import blaming, load
from fastvem.io.parsing.elements import join_pieces, stacked_points
from fastvem.io.parsing.indices import as_indices, from_base
from fastvem.io.parsing.ragged import Ragged
from fastvem.io.parsing.tags import may_mark
from fastvem.io.parsing.xml_tree import child, count_of
from fastvem.io.record import MeshRecord

from . import stored_names
from .cells import CELL_ARRAYS, POLYDATA_TYPES, polydata_cells, text_left_out, vtk_record
from .polyhedra import POLYHEDRON, Faces, as_prisms, faces_in
from .xml_arrays import VtkFile, number_kind

_POLYDATA_LISTS = dict(zip(("Verts", "Lines", "Polys", "Strips"), POLYDATA_TYPES, strict=True))
_DATASETS = ("UnstructuredGrid", "PolyData")


def _named(section: Element, name: str) -> Element:
    arrays = [array for array in section if array.get("Name", "").lower() == name]
    if len(arrays) != 1:
        raise MeshError(f"<{section.tag}> should hold one array named {name!r}, but has {len(arrays)}.")
    return arrays[0]


def _cells(file: VtkFile, piece: Element, tag: str) -> Ragged:
    count = count_of(piece, f"NumberOf{tag}", "0")
    if not count:
        arrays = piece.findall(f"{tag}/DataArray[@Name='offsets']")
        if any(len(file.values(array)) for array in arrays):
            raise MeshError(f"NumberOf{tag} is 0 or missing, but <{tag}> is not empty.")
        return Ragged.join([])
    section = child(piece, tag)
    ends = as_indices(file.values(_named(section, "offsets"), count), "offsets")
    return Ragged.checked(as_indices(file.values(_named(section, "connectivity")), "connectivity"), np.r_[0, ends])


def _faces(file: VtkFile, section: Element) -> Faces:
    def lists(values: str, ends: str) -> Ragged:
        """Other cells than polyhedra have the end −1, or an empty list."""
        numbers, offsets = (as_indices(file.values(_named(section, name)), name) for name in (values, ends))
        return Ragged.checked(numbers, np.unique(np.r_[0, offsets[offsets > 0]]))

    if section.find("*[@Name='face_connectivity']") is None:
        return faces_in(lists("faces", "faceoffsets"))
    faces, owned = lists("face_connectivity", "face_offsets"), lists("polyhedron_to_faces", "polyhedron_offsets")
    return faces.take(from_base(owned.values, len(faces), 0)), np.repeat(np.arange(len(owned)), owned.sizes)


def _arrays(file: VtkFile, piece: Element, section: str, is_ours: bool) -> dict[str, Any]:
    """Those that may matter to the mesh."""
    return {
        name: file.values(array)
        for array in piece.iterfind(f"{section}/DataArray")
        if ((name := array.get("Name", "")) in CELL_ARRAYS and section == "CellData")
        or (not is_ours and number_kind(array) and may_mark(name, number_kind(array) != "f"))
    }


def _piece(file: VtkFile, piece: Element, dataset: str, is_ours: bool) -> MeshRecord:
    points = stacked_points([])
    if n_points := count_of(piece, "NumberOfPoints"):
        array = child(piece, "Points/DataArray")
        if (width := count_of(array, "NumberOfComponents", "3")) not in (2, 3):
            raise MeshError(f"its points have {width} components, but need 3.")
        points = file.values(array, n_points * width).reshape(-1, width).astype(np.float64)
    if dataset == "PolyData":
        cells, types = polydata_cells({code: _cells(file, piece, tag) for tag, code in _POLYDATA_LISTS.items()})
    else:
        cells = _cells(file, piece, "Cells")
        types = as_indices(file.values(_named(child(piece, "Cells"), "types")) if len(cells) else [], "types")
        if len(types) == len(cells) and len(polyhedra := np.flatnonzero(types == POLYHEDRON)):
            cells = as_prisms(points, cells, polyhedra, _faces(file, child(piece, "Cells")))
    record = vtk_record(points, cells, types, *(_arrays(file, piece, at, is_ours) for at in ("CellData", "PointData")))
    record.warnings += text_left_out([array.get("Name", "") for array in piece.iterfind("CellData/*[@type='String']")])
    return record


def _dataset(file: VtkFile) -> MeshRecord:
    dataset = file.root.get("type", "")
    if dataset not in _DATASETS:
        raise MeshError(f"it holds a VTK {dataset!r}. Save it as an unstructured grid, in a .vtu file.")
    grid = child(file.root, dataset)
    if unknown := [inner.tag for inner in grid if inner.tag not in ("Piece", "FieldData")]:
        raise MeshError(f"<{unknown[0]}> does not belong in <{dataset}>.")
    fields = {array.get("Name", ""): array for array in grid.iterfind("FieldData/*")}
    stored = {name: file.values(fields[name]) for name in stored_names.ARRAYS if name in fields}
    if stored:
        stored_names.check_version(stored)
    record = join_pieces([_piece(file, piece, dataset, bool(stored)) for piece in grid.iterfind("Piece")])
    if stored:
        stored_names.restore_names(record, stored)
    return record


def read(path: Path) -> MeshRecord:
    file = VtkFile(load(path))
    if file.root.get("type") not in [f"P{dataset}" for dataset in _DATASETS]:
        return _dataset(file)
    pieces = []
    for piece in file.root.iterfind("*/Piece"):
        with blaming(source := path.parent / piece.get("Source", "")):
            pieces.append(_dataset(VtkFile(load(source))))
    return join_pieces(pieces)
