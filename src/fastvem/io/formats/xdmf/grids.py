"""XDMF 2 and 3: every grid, and of a time series the first. Grids that share points are DOLFINx's mesh tags."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.files import load
from fastvem.io.parsing.elements import (
    LINE,
    POINT,
    POLYGON,
    QUADRILATERAL,
    TRIANGLE,
    VOLUME,
    Elements,
    Kind,
    by_tag,
    join_pieces,
    kind_of,
    kinds_of,
    record_of_elements,
)
from fastvem.io.parsing.indices import as_indices, from_base, is_whole
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import Ragged
from fastvem.io.parsing.tags import TAG_ARRAYS, tag_groups
from fastvem.io.parsing.text import CUT_SHORT, shown
from fastvem.io.parsing.xml_tree import child, count_of, parse_xml
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats, Indices

from .items import follow, read_items

_KINDS = {1: POINT, 2: LINE, 3: POLYGON, 4: TRIANGLE, 5: QUADRILATERAL, 34: Kind(1, 2, 3), 35: Kind(2, 4, 9)}
_KINDS |= {36: Kind(2, 3, 6), 37: Kind(2, 4, 8), **dict.fromkeys((6, 7, 8, 9, 16, *range(38, 42), 48, 49, 50), VOLUME)}
_CODES = {"polyvertex": 1, "polyline": 2, "polygon": 3, "triangle": 4, "quadrilateral": 5, "edge_3": 34}
_CODES |= {"quadrilateral_9": 35, "quad_9": 35, "triangle_6": 36, "tri_6": 36, "quadrilateral_8": 37, "quad_8": 37}
_LAST_COUNTED = 3  # In a mixed topology, the types up to this one are followed by their number of nodes.
Values = Mapping[Element, NDArray[Any]]


class _Grid(NamedTuple):
    geometry: Element
    topology: Element
    tags: dict[str, Element]  # the data items of its tag arrays
    holds_tags: bool  # its elements are a tagged part of another grid's


def _uniform_grids(parent: Element) -> Iterator[Element]:
    if any(inner.tag not in ("Grid", "Information", "Time", "DataItem", "Geometry", "Topology") for inner in parent):
        raise MeshError(f"<{parent.tag}> includes other files or has unknown parts. Read the mesh's own file.")
    grids = parent.findall("Grid")
    for grid in grids[:1] if parent.get("CollectionType", "").lower() == "temporal" else grids:
        yield from [grid] if grid.find("Grid") is None else _uniform_grids(grid)


def _part(root: Element, grid: Element, tag: str) -> Element:
    """A grid's geometry or topology, which it may take from another."""
    if (own := grid.find(tag)) is not None:
        reference = own.get("Reference", "")
        return follow(root, own.text or "" if reference.upper() == "XML" else reference)[0] if reference else own
    for include in (inner for inner in grid if inner.tag.endswith("XInclude}include") and not inner.get("href")):
        pointer = include.get("xpointer", "").removeprefix("xpointer(").removesuffix(")")
        for other in follow(root, re.sub(r"/\*\[self::.*\]$", "/*", pointer)):
            if other.tag == tag:
                return other
    raise MeshError(f"the grid {grid.get('Name', '')!r} has no <{tag}>.")


def _grids(root: Element) -> list[_Grid]:
    grids: dict[Element, _Grid] = {}
    geometries = set()
    for grid in _uniform_grids(child(root, "Domain")):
        geometry, topology = _part(root, grid, "Geometry"), _part(root, grid, "Topology")
        arrays = {a.get("Name", ""): a for a in grid.iterfind("Attribute") if a.get("Center", "").lower() == "cell"}
        holds_tags = geometry in geometries and len(arrays) == 1
        tags = {name: child(array, "DataItem") for name, array in arrays.items() if holds_tags or name in TAG_ARRAYS}
        grids.setdefault(topology, _Grid(geometry, topology, tags, holds_tags))
        geometries.add(geometry)
    return list(grids.values())


def _points(geometry: Element, values: Values) -> Floats:
    layout = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    arrays = [values[item].astype(np.float64) for item in geometry.iterfind("DataItem")]
    if layout in ("XY", "XYZ") and len(arrays) == 1:
        stated = geometry.findall("DataItem")[0].get("Dimensions", "").split()[1:]
        if len(arrays[0]) % len(layout) == 0 and stated[-1:] in ([], [str(len(layout))]):
            return arrays[0].reshape(-1, len(layout))
    if layout in ("X_Y", "X_Y_Z") and [len(axis) for axis in arrays] == [len(arrays[0])] * len(layout.split("_")):
        return np.column_stack(arrays)
    raise MeshError(f"its <Geometry> of the type {shown(layout)} does not list points as XY, XYZ, X_Y or X_Y_Z.")


def _mixed(numbers: Indices) -> Elements:
    words, heads, sizes, at = numbers.data, [], [], 0
    # Each element's place depends on the one before.
    while at + 1 < len(words):
        counted = words[at] <= _LAST_COUNTED
        size = words[at + 1] if counted else kind_of(words[at], _KINDS, "XDMF").nodes
        if size < 0:
            break
        heads.append(at)
        sizes.append(size)
        at += 1 + counted + size
    if at != len(words):
        raise MeshError(f"its mixed <Topology> ends inside an element. {CUT_SHORT}")
    first = np.array(heads, np.int64)
    nodes = Ragged.cut(numbers, first + 1 + (numbers[first] <= _LAST_COUNTED), np.array(sizes, np.int64))
    return Elements(nodes, kinds_of(numbers[first], _KINDS, "XDMF"))


def _elements(topology: Element, values: Values, n_points: int) -> Elements:
    name = topology.get("TopologyType", topology.get("Type", "")).lower()
    if name.startswith(("tet", "hex", "wedge", "pyramid", "polyhedron", "3d")):
        raise volume_error(name)
    if (name != "mixed" and name not in _CODES) or "Order" in topology.attrib:
        raise MeshError(f"the <Topology> {shown(name)} is not supported. Use triangles, quadrilaterals or polygons.")
    item = child(topology, "DataItem")
    numbers = as_indices(values[item], "the cells' corners")
    if name == "mixed":
        elements = _mixed(numbers)
    else:
        kind, shape = _KINDS[_CODES[name]], item.get("Dimensions", "").split()
        width = count_of(topology, "NodesPerElement", shape[1] if len(shape) == 2 else str(kind.nodes))
        if not width or len(numbers) % width:
            raise MeshError(f"{len(numbers)} corners do not make cells of {width}. Check NodesPerElement.")
        elements = Elements.alike(numbers.reshape(-1, width), kind)
    if count_of(topology, "NumberOfElements", str(len(elements))) != len(elements):
        raise MeshError(f"its <Topology> holds {len(elements)} elements, not its NumberOfElements. {CUT_SHORT}")
    return elements.renumbered(lambda nodes: from_base(nodes, n_points, count_of(topology, "BaseOffset", "0")))


def _piece(grids: list[_Grid], values: Values) -> MeshRecord:
    """A tagged cell comes again in its grid of tags; `Mesh` keeps one, with the names of both."""
    points, blocks, groups, start = _points(grids[0].geometry, values), [], [], 0
    for grid in grids:
        blocks.append(elements := _elements(grid.topology, values, len(points)))
        arrays = {name: values[item] for name, item in grid.tags.items()}
        found = tag_groups(arrays, elements.dimensions, {})
        if grid.holds_tags and not found and is_whole(tags := next(iter(arrays.values()))).all():
            if len(tags) != len(elements):
                raise MeshError(f"a grid has {len(tags)} tags for {len(elements)} elements.")
            found = [(str(tag), members) for tag, members in by_tag(tags)]
        groups += [(name, start + members) for name, members in found]
        start += len(elements)
    return record_of_elements(points, Elements.join(blocks), groups)


def read(path: Path) -> MeshRecord:
    root = parse_xml(load(path), "Xdmf")
    pieces: dict[Element, list[_Grid]] = {}
    items = []
    for grid in _grids(root):
        pieces.setdefault(grid.geometry, []).append(grid)
        items += [*grid.geometry.iterfind("DataItem"), *grid.topology.iterfind("DataItem"), *grid.tags.values()]
    values = read_items(root, items, path.parent)
    return join_pieces([_piece(grids, values) for grids in pieces.values()])
