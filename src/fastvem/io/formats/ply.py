"""Stanford PLY, as text or binary. A label of faces or edges gives names."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices

from ..files import load
from ..parsing.binary import Binary, widened
from ..parsing.elements import (
    LINE,
    POLYGON,
    Elements,
    in_three_dimensions,
    left_out,
    numbered_groups,
    record_of_elements,
)
from ..parsing.indices import as_indices, from_base, is_whole
from ..parsing.ragged import Ragged
from ..parsing.text import CUT_SHORT, Text, count_in, shown
from ..record import MeshRecord

Columns: TypeAlias = dict[str, Any]  # an array for a scalar property, a Ragged for a list

_OLD_TYPES = "char uchar short ushort int uint float double"
_NEW_TYPES = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_TYPES = {
    name: code for names in (_OLD_TYPES, _NEW_TYPES) for name, code in zip(names.split(), "bBhHiIfdqQ", strict=False)
}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = ("vertex_indices", "vertex_index")
_ENDS = ("vertex1", "vertex2")
_LABEL = re.compile(r"(label|tag|marker|ref|group|region|zone|part|patch|boundary|material)_?(id|index)?")
# Whole numbers that are no groups.
_PLAIN = re.compile(r"(\w+_)?(red|green|blue|alpha)|[rgbaxyz]|n[xyz]|flags|intensity|vertex[12]")


class _Property(NamedTuple):
    name: str
    dtype: str
    length_dtype: str = ""  # of a list


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


def _header(text: Text) -> tuple[str, list[_Element]]:
    if text.line().lower() != "ply":
        raise text.error("a PLY file starts with `ply`. Check the file's format and its extension.")
    order, elements = None, list[_Element]()
    while line := text.line():
        match line.lower().split():
            case ["format", encoding, _] if encoding in _ORDERS:
                order = _ORDERS[encoding]
            case ["element", name, count] if all(name != element.name for element in elements):
                elements.append(_Element(name, count_in(count, text)))
            case ["property", "list", length, item, name] if elements and length in _TYPES and item in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[item], _TYPES[length]))
            case ["property", item, name] if elements and item in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[item]))
            case ["comment" | "obj_info", *_]:
                pass
            case _:
                raise text.error(f"{shown(line)} does not belong in a PLY header.")
    if order is None:
        raise MeshError("its header has no `format` line.")
    return order, [element for element in elements if element.count]


def _text_columns(text: Text, element: _Element) -> Columns:
    rows = text.rows(element.count)
    expected = f"the properties that the header gives a {element.name}"
    columns: Columns = {}
    at = np.zeros(element.count, np.int64)
    for name, _, length_dtype in element.properties:
        rows.require(at < rows.sizes, expected)
        if length_dtype:
            sizes = rows.integers_at(rows.starts + at)
            rows.require((sizes >= 0) & (at + sizes < rows.sizes), expected)
            if name in _CORNERS:
                columns[name] = rows.lists(at + 1, sizes)
            at += sizes
        else:
            columns[name] = rows.values[rows.starts + at]
        at += 1
    rows.require(at == rows.sizes, expected)
    return columns


def _record_starts(source: Binary, element: _Element) -> Indices:
    lists, gap = [], 0
    for _, dtype, length_dtype in element.properties:
        size = np.dtype(dtype).itemsize
        if length_dtype:
            length = struct.Struct(source.order + length_dtype.upper())
            lists.append((gap, length.unpack_from, length.size, size))
        gap = 0 if length_dtype else gap + size
    if not lists:
        return source.advance(element.count * gap) + gap * np.arange(element.count)
    starts, at, data = [], source.at, source.data
    try:
        # Each record's place depends on the one before.
        for _ in range(element.count):
            starts.append(at)
            for before, unpack, length_size, size in lists:
                at += before + length_size + unpack(data, at + before)[0] * size
            at += gap
    except (struct.error, OverflowError):
        raise source.error(f"it ends before {element.name} {len(starts)} of {element.count}. {CUT_SHORT}") from None
    source.advance(at - source.at)
    return np.array(starts, np.int64)


def _binary_columns(source: Binary, element: _Element) -> Columns:
    def gather(dtype: str, positions: Indices) -> NDArray[Any]:
        kind = np.dtype(source.order + dtype)
        at_every_byte = np.ndarray(len(source.data) - kind.itemsize + 1, kind, source.data, strides=(1,))
        return widened(at_every_byte[positions])

    columns: Columns = {}
    at = _record_starts(source, element)
    for name, dtype, length_dtype in element.properties:
        size = np.dtype(dtype).itemsize
        if length_dtype:
            sizes = gather(length_dtype.upper(), at)
            at += np.dtype(length_dtype).itemsize
            if name in _CORNERS:
                items = Ragged.ranges(np.zeros_like(at), sizes)
                corners = gather(dtype, np.repeat(at, sizes) + size * items.values)
                columns[name] = items.with_values(as_indices(corners, "the faces' corners"))
            at += size * sizes
        else:
            columns[name] = gather(dtype, at)
            at += size
    return columns


def _record(cells: Ragged, tables: dict[str, Columns], elements: list[_Element]) -> MeshRecord:
    points = np.column_stack([tables["vertex"][axis] for axis in "xyz" if axis in tables["vertex"]])
    blocks, edges = {"face": Elements.alike(cells, POLYGON)}, tables.get("edge", {})
    if all(end in edges for end in _ENDS):
        ends = as_indices(np.column_stack([edges[end] for end in _ENDS]), "the edges' ends")
        blocks["edge"] = Elements.alike(from_base(ends, len(points), 0), LINE)
    tags, lost = {}, []
    for element in elements:
        if element.name not in (*blocks, "vertex", "material", "camera"):
            lost.append(element.name)
            continue
        for name, dtype, is_list in element.properties if element.name in (*blocks, "vertex") else ():
            values, is_label = tables[element.name].get(name), _LABEL.fullmatch(name)
            if is_list or not isinstance(values, np.ndarray):
                continue
            if is_label and element.name in blocks and element.name not in tags and is_whole(values).all():
                tags[element.name] = values.astype(np.int64)
            elif (is_label or (dtype not in "fd" and not _PLAIN.fullmatch(name))) and np.ptp(values):
                lost.append(f"{element.name} {name}")
    both = Elements.join(list(blocks.values()))
    labels = np.concatenate([tags.get(name, np.zeros(len(block), np.int64)) for name, block in blocks.items()])
    record = record_of_elements(points, both, numbered_groups(labels, both.dimensions) if tags else ())
    if lost:
        why = "Names come from one whole-number property of faces and one of edges, called `label`, say."
        record.warnings.append(left_out("elements and properties", lost, why))
    return record


def read(path: Path) -> MeshRecord:
    data = load(path)
    end = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*", data)
    if not end:
        raise MeshError("it has no `end_header` line, so it is cut short or is no PLY file.")
    order, elements = _header(Text(data[: end.start()]))
    for element in elements:
        if element.name == "tristrips":
            raise MeshError("it stores triangle strips. Export the mesh with plain faces.")
        if not element.properties or any(p.length_dtype in ("f", "d") for p in element.properties):
            raise MeshError(f"its header gives the element {element.name!r} no usable properties.")
    if order:
        source = Binary(data, order, end.end())
        source.advance(2 if data.startswith(b"\r\n", source.at) and b"\r\n" in data[: source.at] else 1)
        tables = {element.name: _binary_columns(source, element) for element in elements}
        if source.line():
            raise MeshError("data follows the last element. Check the counts in its header.")
    else:
        text = Text(data)
        text.skip_past(rb"\n[ \t]*end_header")
        tables = {element.name: _text_columns(text, element) for element in elements}
        text.expect_end()
    vertices, faces = tables.get("vertex", {}), tables.get("face", {})
    cells = next((faces[name] for name in _CORNERS if isinstance(faces.get(name), Ragged)), None)
    if "x" not in vertices or "y" not in vertices:
        raise MeshError("it has no `vertex` elements with the properties x and y.")
    if cells is None:
        raise MeshError("it has no 2D cells. It needs `face` elements with a list of vertex_indices.")
    return _record(cells, tables, elements)


def write_ply(file: BinaryIO, mesh: MeshRecord) -> None:
    sizes = np.diff(mesh.offsets)
    # Some programs know only one-byte lengths.
    name, dtype = ("uint8", "u1") if sizes.max(initial=0) < 256 else ("uint32", "<u4")
    file.write(
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(mesh.points)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {len(sizes)}\nproperty list {name} int32 vertex_indices\nend_header\n".encode()
    )
    file.write(in_three_dimensions(mesh.points).astype("<f8").tobytes())
    places = np.repeat(4 * mesh.offsets[:-1], np.dtype(dtype).itemsize)
    corners, lengths = mesh.connectivity.astype("<i4").view(np.uint8), sizes.astype(dtype).view(np.uint8)
    file.write(np.insert(corners, places, lengths).tobytes())
