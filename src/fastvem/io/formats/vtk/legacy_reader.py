"""Legacy VTK files up to version 5.1: unstructured grids, polygonal data and structured grids."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.files import load
from fastvem.io.parsing.binary import Binary, Source
from fastvem.io.parsing.indices import as_indices, is_whole
from fastvem.io.parsing.ragged import Ragged
from fastvem.io.parsing.text import CUT_SHORT, Text, count_in, shown
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats

from .cells import CELL_ARRAYS, GHOSTS, POLYDATA_TYPES, polydata_cells, text_left_out, vtk_record
from .legacy_writer import OWN_HEADER
from .polyhedra import POLYHEDRON, as_prisms, faces_in
from .structured import grid_cells, grid_points

_TYPES = {
    **{f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
    **{name: f"i{size}" for name, size in (("char", 1), ("signed_char", 1), ("short", 2), ("int", 4), ("long", 8))},
    **{f"unsigned_{name}": f"u{size}" for name, size in (("char", 1), ("short", 2), ("int", 4), ("long", 8))},
    "vtkidtype": "i4",
    "float": "f4",
    "double": "f8",
}
_POLYDATA_LISTS = dict(zip(("vertices", "lines", "polygons", "triangle_strips"), POLYDATA_TYPES, strict=True))
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6, "global_ids": 1, "pedigree_ids": 1}
_AXES = ("x_coordinates", "y_coordinates", "z_coordinates")
_HEADER = re.compile(rb"(?i)[\r\n][ \t]*(ASCII|BINARY)\b(?:\s|[#%!/][^\r\n]*[\r\n])+DATASET\s+(\w+)")
_HIDDEN_POINT = 2
# An array's name may look like a comment: VTK writes ω as %CF%89, and leaves # as it is.
_TYPE = f"(?i:{'|'.join(_TYPES)}|bit|string)\\b".encode()
_HASH_IN_NAME = re.compile(rb"#(?=\S{0,256} (?:[0-9]+ [0-9]+ )?%b(?: [0-9]+)?[ \t]*[\r\n])(?:(?<=\S#)|(?=\S))" % _TYPE)
_SIGN_FIRST = re.compile(rb"[%%!/](?<!\S.)(?=\S{1,256}[ \t]+[0-9]+[ \t]+[0-9]+[ \t]+%b)" % _TYPE)
_SHIELD = "\x7f"


def _shielded(text: bytes) -> bytes:
    return _SIGN_FIRST.sub(_SHIELD.encode() + rb"\g<0>", _HASH_IN_NAME.sub(b"%23", text))


class _Sections:
    """Walks the whole file, so that one which is cut short shows, and keeps what a mesh needs."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.geometry: dict[str, NDArray[Any]] = {}
        self.lists: dict[str, Ragged] = {}
        self.arrays: dict[str, dict[str, NDArray[Any]]] = {"dataset": {}, "point_data": {}, "cell_data": {}}
        self.cell_texts: list[str] = []
        self._owner, self._tuples, self._components = "dataset", 0, 0
        while words := self._header():
            self._read(words)

    def _header(self) -> list[str]:
        while (line := self._source.line()).lower() == "metadata":
            self._skip_metadata()
        return line.split()

    def _skip_metadata(self) -> None:
        source = self._source
        if source.next_is("component_names"):
            source.line()
            source.skip_lines(self._components)
        if source.next_is("information"):
            for _ in range(self._count(source.line().split()[-1])):
                source.skip_past(rb"\bDATA[^\n]*\n?")

    def _count(self, word: str) -> int:
        return count_in(word, self._source)

    def _values(self, type_name: str, tuples: int, components: int = 1) -> NDArray[Any]:
        source, type_name, count = self._source, type_name.lower(), tuples * components
        self._components = components
        if type_name in _TYPES:
            return source.take(_TYPES[type_name] if isinstance(source, Binary) else "f8", count)
        if type_name == "bit":
            source.take("u1", (count + 7) // 8 if isinstance(source, Binary) else count)
        elif type_name not in ("string", "utf8_string"):
            raise source.error(f"the data type {shown(type_name)} is not known.")
        elif isinstance(source, Text):
            source.skip_lines(count)
        else:
            for _ in range(count):
                # The two highest bits tell how many bytes hold the string's length.
                first = source.data[source.advance(1)]
                rest = source.data[source.advance((7, 3, 1, 0)[first >> 6]) : source.at]
                source.advance(int.from_bytes(bytes([first & 63]) + rest, "big"))
        return np.empty(0)

    def _array(self, name: str, type_name: str, tuples: int, components: int) -> None:
        name, values = unquote(name.removeprefix(_SHIELD)), self._values(type_name, tuples, components)
        if "string" in type_name.lower() and self._owner == "cell_data":
            self.cell_texts.append(name)
        if components == 1 or name in CELL_ARRAYS:
            is_integer = _TYPES.get(type_name.lower(), "f")[0] != "f" and is_whole(values).all()
            self.arrays[self._owner][name] = values.astype(np.int64) if is_integer else values

    def _keep(self, key: str, values: NDArray[Any]) -> None:
        if key in self.geometry:
            raise self._source.error(f"{key.upper()} comes twice. A file holds one mesh.")
        self.geometry[key] = values

    def _cells(self, first: int, second: int) -> Ragged:
        source = self._source
        if not source.next_is("offsets"):
            return Ragged.of_counted(source.take("i4", second), first, source.error)
        arrays = []
        for keyword, count in ("offsets", first), ("connectivity", second):
            words = self._header()
            if len(words) != 2 or words[0].lower() != keyword:
                raise source.error(f"{keyword.upper()} and a type should come here. {CUT_SHORT}")
            arrays.append(as_indices(self._values(words[1], count), keyword))
        return Ragged.checked(arrays[1], arrays[0] if first else np.zeros(1, np.int64))

    def _field(self, count: int) -> None:
        for _ in range(count):
            match self._header():
                case ["NULL_ARRAY"]:
                    pass
                case [name, components, tuples, type_name]:
                    self._array(name, type_name, self._count(tuples), self._count(components))
                case _:
                    raise self._source.error(f"a field's name, sizes and type should come here. {CUT_SHORT}")

    def _read(self, words: list[str]) -> None:
        source = self._source
        match [words[0].lower(), *words[1:]]:
            case ["points", count, type_name]:
                self._keep("points", self._values(type_name, self._count(count), 3))
            case [key, first, second] if (key == "cells" or key in _POLYDATA_LISTS) and key not in self.lists:
                self.lists[key] = self._cells(self._count(first), self._count(second))
            case ["cell_types", count]:
                self._keep("cell_types", source.take("i4", self._count(count)))
            case ["dimensions" | "origin" | "spacing" | "aspect_ratio" as key, *numbers] if len(numbers) == 3:
                values = Text(" ".join(numbers).encode(), place=key.upper()).floats(3)
                self._keep("spacing" if key == "aspect_ratio" else key, values)
            case [key, count, type_name] if key in _AXES:
                self._keep(key, self._values(type_name, self._count(count)))
            case ["point_data" | "cell_data" as key, count]:
                self._owner, self._tuples = key, self._count(count)
            case ["field", _, count]:
                self._field(self._count(count))
            case ["scalars", name, type_name, *components] if len(components) < 2:
                if source.next_is("lookup_table"):
                    source.line()
                width = self._count(components[0]) if components else 1
                self._array(name, type_name, self._tuples, width)
            case [key, _, type_name] if key in _COMPONENTS:
                self._values(type_name, self._tuples, _COMPONENTS[key])
            case ["texture_coordinates", _, width, type_name]:
                self._values(type_name, self._tuples, self._count(width))
            case ["color_scalars", _, width]:
                self._values("unsigned_char", self._tuples, self._count(width))
            case ["lookup_table", _, count]:
                self._values("unsigned_char", self._count(count), 4)
            case _:
                raise source.error(f"{shown(' '.join(words))} does not start a section here. {CUT_SHORT}")

    def required(self, key: str) -> NDArray[Any]:
        if key not in self.geometry:
            raise MeshError(f"it has no {key.upper()} section. The file may be cut short.")
        return self.geometry[key]

    def points(self, dataset: str) -> Floats:
        if dataset == "rectilinear_grid":
            return grid_points(self.required("dimensions"), [self.required(axis) for axis in _AXES])
        if dataset == "structured_points":
            shape, origin, spacing = (self.required(key) for key in ("dimensions", "origin", "spacing"))
            return np.asarray(origin + spacing * grid_points(shape))
        return self.required("points").reshape(-1, 3).astype(np.float64)


def read(path: Path) -> MeshRecord:
    data = load(path)
    if data.lstrip().startswith(b"<"):
        raise MeshError("it is XML, not a legacy VTK file. Give it the extension .vtu or .vtp.")
    if not (header := _HEADER.search(data)):
        raise MeshError("it has no header of ASCII or BINARY and DATASET, so it is cut short or is no VTK file.")
    source: Source
    if header[1].lower() == b"binary":
        source = Binary(data, ">", header.end())
    else:
        source = Text(_shielded(data[header.end() :]), first_line=len(data[: header.end()].splitlines()))
    dataset, sections = header[2].decode().lower(), _Sections(source)
    points, arrays, point_arrays = sections.points(dataset), sections.arrays["cell_data"], sections.arrays["point_data"]
    if dataset == "unstructured_grid" and set(sections.lists) <= {"cells"}:
        cells, types = sections.lists.get("cells", Ragged.join([])), sections.required("cell_types")
        if len(types) == len(cells) and len(polyhedra := np.flatnonzero(types == POLYHEDRON)):
            cells = as_prisms(points, cells, polyhedra, faces_in(cells.take(polyhedra)))
    elif dataset == "polydata" and "cells" not in sections.lists:
        cells, types = polydata_cells({_POLYDATA_LISTS[key]: cells for key, cells in sections.lists.items()})
    elif dataset in ("structured_points", "structured_grid", "rectilinear_grid") and not sections.lists:
        cells, types = grid_cells(sections.required("dimensions"), len(points))
        if len(flags := as_indices(point_arrays.get(GHOSTS, []), GHOSTS)) == len(points):
            # A hidden point hides its cells, which become empty ones.
            kept = ~(flags & _HIDDEN_POINT)[cells.values].reshape(len(cells), -1).any(axis=1)
            cells, types = Ragged.cut(cells.values, cells.offsets[:-1], cells.sizes * kept), types * kept
    else:
        raise MeshError(f"its sections do not make a DATASET {dataset.upper()}. Save it as an unstructured grid.")
    if data.startswith(OWN_HEADER):
        arrays, point_arrays = {name: values for name, values in arrays.items() if name in CELL_ARRAYS}, {}
    record = vtk_record(points, cells, types, arrays, point_arrays)
    record.warnings += text_left_out(sections.cell_texts)
    return record
