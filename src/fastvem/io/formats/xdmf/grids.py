"""XDMF 2 and 3: every grid, and of a time series the first. Grids that share points are DOLFINx's mesh tags."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.facets import add_boundaries
from fastvem.io.files import load
from fastvem.io.parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    POLYGON,
    QUADRILATERAL,
    TRIANGLE,
    VOLUME,
    WEDGE,
    Elements,
    Group,
    Kind,
    by_dimension_and_tag,
    join_pieces,
    kind_of,
    kinds_of,
    left_out,
    merged,
    record_of_elements,
)
from fastvem.io.parsing.indices import as_indices, from_base, is_whole
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import Ragged
from fastvem.io.parsing.tags import TAG_ARRAYS, group_name, marker_groups, may_mark
from fastvem.io.parsing.text import CUT_SHORT, shown
from fastvem.io.parsing.xml_tree import child, count_of, parse_xml
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats, Indices

from .items import follow, is_integer, read_items

_KINDS = {1: POINT, 2: LINE, 3: POLYGON, 4: TRIANGLE, 5: QUADRILATERAL, 34: Kind(1, 2, 3), 35: Kind(2, 4, 9)}
_KINDS |= {36: Kind(2, 3, 6), 37: Kind(2, 4, 8), 8: WEDGE, 9: HEXAHEDRON}
_KINDS |= dict.fromkeys((6, 7, 16, *range(38, 42), 48, 49, 50), VOLUME)
_CODES = {"polyvertex": 1, "polyline": 2, "polygon": 3, "triangle": 4, "quadrilateral": 5, "edge_3": 34}
_CODES |= {"quadrilateral_9": 35, "quad_9": 35, "triangle_6": 36, "tri_6": 36, "quadrilateral_8": 37, "quad_8": 37}
_CODES |= {"wedge": 8, "hexahedron": 9}
_LAST_COUNTED = 3  # In a mixed topology, the types up to this one are followed by their number of nodes.
Values = Mapping[Element, NDArray[Any]]


class NoPointsError(MeshError):
    """DOLFINx's mesh tags, written without their mesh."""


class _Grid(NamedTuple):
    geometry: Element
    topology: Element
    tags: dict[str, Element]  # the data items of the cell arrays that may be markers
    point_tags: dict[str, Element]
    sets: list[Element]
    holds_tags: bool  # its only cell array is the markers, whatever its name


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


def _type(element: Element) -> str:
    """Of a <Topology> or a <Set>."""
    return element.get(f"{element.tag}Type", element.get("Type", "")).lower()


def _arrays(grid: Element, centre: str) -> dict[str, Element]:
    attributes = [a for a in grid.iterfind("Attribute") if a.get("Center", "node").lower() == centre]
    return {a.get("Name", ""): item for a in attributes if (item := a.find("DataItem")) is not None}


def _markers(arrays: dict[str, Element]) -> dict[str, Element]:
    return {name: item for name, item in arrays.items() if may_mark(name, is_integer(item))}


def _grids(root: Element, lent: Element | None) -> list[_Grid]:
    grids: dict[Element, _Grid] = {}
    geometries = set()
    for grid in _uniform_grids(child(root, "Domain")):
        geometry, topology = _part(root, grid, "Geometry") if lent is None else lent, _part(root, grid, "Topology")
        arrays = _arrays(grid, "cell")
        is_part = geometry in geometries or _type(topology) in ("polyline", "edge_3")
        # "f" is DOLFIN's name for a MeshFunction.
        holds_tags = len(arrays) == 1 and (is_part or ("f" in arrays and is_integer(arrays["f"])))
        tags, point_tags = arrays if holds_tags else _markers(arrays), _markers(_arrays(grid, "node"))
        grids.setdefault(topology, _Grid(geometry, topology, tags, point_tags, grid.findall("Set"), holds_tags))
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
    name = _type(topology)
    if name not in _CODES and name.startswith(("tet", "hex", "wedge", "pyramid", "polyhedron", "3d")):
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


def _is_simple(group: Element) -> bool:
    return _type(group) in ("node", "cell") and len(group.findall("DataItem")) == 1


def _tag_groups(grid: _Grid, values: Values, dimensions: Indices) -> tuple[list[Group], list[str]]:
    arrays, point_arrays = (
        {name: values[item] for name, item in items.items()} for items in (grid.tags, grid.point_tags)
    )
    if not grid.holds_tags or arrays.keys() & TAG_ARRAYS or not is_whole(tags := next(iter(arrays.values()))).all():
        return marker_groups(arrays, point_arrays, dimensions, {})
    if len(tags) != len(dimensions):
        raise MeshError(f"a grid has {len(tags)} tags for {len(dimensions)} elements.")
    tagged = by_dimension_and_tag(tags.astype(np.int64), dimensions)
    return [(group_name(dimension, tag), members) for dimension, tag, members in tagged], []


def _piece(grids: list[_Grid], values: Values, points: Floats) -> MeshRecord:
    """A tagged cell comes again in its grid of tags; `Mesh` keeps one, with the names of both."""
    blocks, groups, point_sets, warnings, start = [], [], [], [], 0
    for grid in grids:
        blocks.append(elements := _elements(grid.topology, values, len(points)))
        found, said = _tag_groups(grid, values, elements.dimensions)
        for group in filter(_is_simple, grid.sets):
            name = group.get("Name", "0")
            members = as_indices(values[child(group, "DataItem")], f"the members of {name!r}")
            if _type(group) == "node":
                point_sets.append((name, members))
            else:
                found.append((name, from_base(members, len(elements), 0)))
        if others := [group.get("Name", "") for group in grid.sets if not _is_simple(group)]:
            said.append(left_out("sets", others, "Only sets of nodes or cells are read. Write the edges as a grid."))
        groups += [(name, start + members) for name, members in found]
        warnings += said
        start += len(elements)
    record = record_of_elements(points, Elements.join(blocks), groups)
    record.point_sets |= merged(point_sets)
    record.warnings += warnings
    return record


def read(path: Path, points: Floats | None = None) -> MeshRecord:
    """`points` are those of the mesh, for a file that has none."""
    root = parse_xml(load(path), "Xdmf")
    files = {include.get("href") for include in root.iterfind(".//{*}include")}
    if points is None and root.find(".//Geometry") is None and files == {None}:
        raise NoPointsError("it has tags, but no points. Read the mesh's file, with read_mesh(that, boundaries=this).")
    by_geometry: dict[Element, list[_Grid]] = {}
    items = []
    for grid in _grids(root, None if points is None else Element("Geometry")):
        by_geometry.setdefault(grid.geometry, []).append(grid)
        holders = grid.geometry, grid.topology, *filter(_is_simple, grid.sets)
        items += [item for holder in holders for item in holder.iterfind("DataItem")]
        items += [*grid.tags.values(), *grid.point_tags.values()]
    values = read_items(root, items, path.parent)
    pieces = [
        _piece(grids, values, _points(geometry, values) if points is None else points)
        for geometry, grids in by_geometry.items()
    ]
    if not (with_cells := [piece for piece in pieces if len(piece.connectivity)]):
        return join_pieces(pieces)
    record = join_pieces(with_cells)
    for piece in pieces:
        if piece.boundaries and not len(piece.connectivity):
            add_boundaries(record, piece)
    return record
