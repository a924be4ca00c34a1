"""Netgen's .vol, old and current, with the names of its boundaries and materials."""

import re
from pathlib import Path

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices

from ..files import load
from ..parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    QUADRILATERAL,
    TRIANGLE,
    VOLUME,
    WEDGE,
    Elements,
    Kind,
    by_dimension_and_tag,
    kinds_of,
    record_of_elements,
)
from ..parsing.indices import from_base
from ..parsing.layer import Layer
from ..parsing.ragged import joined
from ..parsing.tags import Names, physical_groups
from ..parsing.text import CUT_SHORT, Text, count_in, shown
from ..record import MeshRecord

_SURFACES = {3: TRIANGLE, 4: QUADRILATERAL, 6: Kind(2, 3, 6), 8: Kind(2, 4, 8)}
_VOLUMES = dict.fromkeys((4, 5, 7, 10, 12, 13, 15, 20), VOLUME) | {6: WEDGE, 8: HEXAHEDRON}
_EDGE_BY_EDGE = {6: [0, 1, 2, 5, 3, 4], 8: [0, 1, 2, 3, 4, 7, 5, 6]}
_CODIMENSIONS = {"materials": 0, "bcnames": 1, "cd2names": 2, "cd3names": 3}
_SURFACE_KEYS = ("surfaceelements", "surfaceelementsgi", "surfaceelementsuv")
_SEGMENT_WIDTHS = {"edgesegments": 4, "edgesegmentsgi": 4, "edgesegmentsgi2": 4, "edgesegmentsgi3": 7}
_SOLID_GEOMETRIES = (10, 12)  # CSG and OCC
_CURVED = (
    "its curved elements are not read, so curved edges become straight, unless you call mesh.curved() or pass --curved."
)


def _cells(text: Text, size_column: int, tag_column: int, kinds: dict[int, Kind]) -> tuple[Elements, Indices]:
    rows = text.rows(text.count())
    rows.require(rows.sizes > size_column + 3, "an element")
    sizes = rows.column(size_column)
    sizes[sizes == 0] = 3
    table = kinds_of(sizes, kinds, "Netgen")
    rows.require(rows.sizes > size_column + sizes, "an element and its nodes")
    nodes = rows.lists(size_column + 1, sizes)
    for size, order in _EDGE_BY_EDGE.items() if kinds is _SURFACES else ():
        first = nodes.offsets[:-1][sizes == size, None]
        nodes.values[first + np.arange(size)] = nodes.values[first + order]
    return Elements(nodes, table), rows.column(tag_column)


def _segments(text: Text, key: str, by_edge_number: bool, wrapped: bool) -> tuple[Elements, Indices]:
    count, current = text.count(), key == "edgesegmentsgi3"
    tag_column = 6 if current else 8 if by_edge_number and key == "edgesegmentsgi2" else 0
    if wrapped and key == "edgesegmentsgi2":
        table = text.records(count, [("i8", 9), ("f8", 3)])[0]
        return Elements.alike(table[:, 2:4], LINE), table[:, tag_column]
    rows = text.rows(count)
    rows.require(rows.sizes >= max(_SEGMENT_WIDTHS[key], tag_column + 1), "a segment")
    return Elements.alike(rows.lists(0 if current else 2, np.full(count, 2)), LINE), rows.column(tag_column) + current


def _names(text: Text) -> dict[int, str]:
    """Netgen calls whatever has no name "default"."""
    names = {}
    for _ in range(text.count()):
        number, *name = text.line().split(maxsplit=1) or [""]
        names[count_in(number, text)] = "".join(name)
    return {number: name for number, name in names.items() if name and name.lower() != "default"}


def _record(points: Floats, parts: list[tuple[Elements, Indices]], names: Names) -> MeshRecord:
    elements = Elements.join([part for part, _ in parts]).renumbered(lambda nodes: from_base(nodes, len(points), 1))
    tags, dimensions = joined([part for _, part in parts]), elements.dimensions
    # Every corner, edge and face of the geometry has a number. Only those of cells and their sides stand for names.
    numbered = dimensions > 0
    if (dimensions == 3).any():
        layer = Layer(points, elements.nodes.take(np.flatnonzero(dimensions == 3)).values)
        numbered = ~layer.lies_flat(elements.nodes) & (dimensions > 1)
    tagged = (
        (dimension, tag, members if (dimension, tag) in names else members[numbered[members]])
        for dimension, tag, members in by_dimension_and_tag(tags, dimensions)
    )
    return record_of_elements(points, elements, physical_groups((group for group in tagged if len(group[2])), names))


def read(path: Path) -> MeshRecord:
    text = Text(load(path), b" # ")
    if text.word() != "mesh3d":
        raise text.error("it does not start with mesh3d, so it is no Netgen mesh. Check its format and extension.")
    dimension, geometry, points, skipping = 3, 0, np.empty((0, 3)), False
    names: dict[tuple[int, int], str] = {}
    parts, seen = [], set()
    while (key := text.word()) not in ("endmesh", ""):
        was_skipping, skipping = skipping, False
        if key == "dimension":
            if (dimension := text.count()) not in (2, 3):
                raise text.error(f"its dimension is {dimension}, but fastvem solves in 2D. Mesh a flat surface.")
        elif key == "geomtype":
            geometry = text.count()
        elif key == "points" and key not in seen:
            points = text.rows(text.count()).points()
        elif key in _SURFACE_KEYS:
            parts.append(_cells(text, 4, 1, _SURFACES))
        elif key == "volumeelements":
            parts.append(_cells(text, 1, 0, _VOLUMES))
        elif key in _SEGMENT_WIDTHS:
            parts.append(_segments(text, key, dimension == 3 and geometry in _SOLID_GEOMETRIES, "surf1" in seen))
        elif key == "pointelements":
            table = text.integers(2 * text.count()).reshape(-1, 2)
            parts.append((Elements.alike(table[:, :1], POINT), table[:, 1]))
        elif key in _CODIMENSIONS:
            names |= {(dimension - _CODIMENSIONS[key], number): name for number, name in _names(text).items()}
        elif key in ("edgedescriptors", "identificationnames"):
            # These hold names, which may look like keywords.
            for _ in range(text.count()):
                if not (text.line() if key == "edgedescriptors" else text.word()):
                    break
            skipping = True
        elif re.match(r"points$|\w*(elements|segments)", key) and key != "curvedelements":
            raise text.error(f"the section {shown(key)} is not known, or is there twice. Save the mesh again.")
        elif key[0].isalpha() or was_skipping:
            # Netgen too passes over what it does not know, such as colours and geometry.
            text.at += text.before_keyword()
            skipping = True
        else:
            raise text.error(f"{shown(key)} stands where a keyword should. Check the count above it.")
        seen.add(key)
    # Old files have no end mark.
    if not key and seen & {"facedescriptors", "edgesegmentsgi3"}:
        raise MeshError("it lacks endmesh, so it is cut short. Save the mesh again.")
    if "points" not in seen:
        raise MeshError(f"it has no points. {CUT_SHORT}")
    record = _record(points[:, :dimension], parts, names)
    if "curvedelements" in seen:
        record.warnings.append(_CURVED)
    return record
