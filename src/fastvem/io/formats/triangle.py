"""Triangle's .node and .ele pair, with the edge markers of an .edge or .poly file beside them."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices

from ..files import beside, blaming, load
from ..parsing.elements import LINE, Elements, Group, Kind, by_tag, left_out, numbered_groups, record_of_elements
from ..parsing.indices import IdLookup, is_whole
from ..parsing.layer import volume_error
from ..parsing.text import Rows, Text, count_in
from ..record import MeshRecord
from .vertex_markers import with_markers_reported

_REMEDY = "Keep the .poly or .edge file that Triangle writes beside the .node file."


def _header(text: Text, *defaults: int) -> list[int]:
    """A count, and the further numbers on its line, which may be left out."""
    numbers = [count_in(word, text) for word in text.line().split()]
    if not 0 < len(numbers) <= 1 + len(defaults):
        raise text.error(f"a header of up to {1 + len(defaults)} counts should come here. The file may be cut short.")
    return numbers + list(defaults[len(numbers) - 1 :])


def _table(text: Text, count: int, width: int, what: str) -> Rows:
    rows = text.rows(count)
    rows.require(rows.sizes == width, f"the {width} that the header gives {what}")
    return rows


def _nodes(text: Text) -> tuple[Floats, IdLookup, Floats]:
    count, dimension, attributes, markers = _header(text, 2, 0, 0)
    if dimension not in (2, 3):
        raise text.error(f"the dimension is {dimension}, but must be 2.")
    rows = _table(text, count, 1 + dimension + attributes + markers, "a vertex")
    text.expect_end()
    return (
        rows.floats(1, dimension),
        IdLookup(rows.column(0)),
        rows.floats(dimension + attributes + markers, 1).ravel() * (markers > 0),
    )


def _triangles(text: Text, warnings: list[str]) -> tuple[Elements, list[Group]]:
    count, size, attributes = _header(text, 3, 0)
    if size in (4, 10):
        raise volume_error("TetGen tetrahedra")
    if size not in (3, 6):
        raise text.error(f"a triangle has 3 or 6 nodes, not {size}.")
    rows = _table(text, count, 1 + size + attributes, "a triangle")
    text.expect_end()
    nodes = rows.lists(1, np.full(count, size)).values.reshape(count, size)
    # The fourth node lies opposite the first corner.
    elements = Elements.alike(nodes[:, [0, 1, 2, 5, 3, 4][:size]], Kind(2, 3, size))
    # The regional attribute is the last.
    regional = attributes and is_whole(rows.floats(size + attributes, 1)).all()
    if attributes and not regional:
        warnings.append("the triangles' last attribute names no regions, since it is not a whole number everywhere.")
    return elements, numbered_groups(rows.column(size + attributes), elements.dimensions) if regional else []


def _edges(text: Text, is_poly: bool, warnings: list[str]) -> tuple[Elements, Indices]:
    # A .poly with vertices of its own is Triangle's input, whose segments the mesh has split.
    if is_poly and (own := _header(text, 2, 0, 0)[0]):
        with suppress(MeshError):
            text.rows(own)
            count, markers = _header(text, 0)
            if len(lost := np.unique(_table(text, count, 4, "a segment").column(3))) > 1:
                why = f"The .poly file is Triangle's input, with vertices of its own. {_REMEDY}"
                warnings.append(left_out("segment markers", map(str, lost[lost != 0]), why))
        count, markers = 0, 0
    else:
        count, markers = _header(text, 0)
    rows = _table(text, count, 3 + markers, "an edge")
    if not is_poly:
        text.expect_end()
    return Elements.alike(rows.lists(1, np.full(count, 2)), LINE), rows.column(3) if markers else np.zeros(count, int)


def read(path: Path) -> MeshRecord:
    warnings: list[str] = []
    with blaming(file := beside(path, ".node"), unless=path):
        points, lookup, vertex_markers = _nodes(Text(load(file)))
    with blaming(file := beside(path, ".ele"), unless=path):
        elements, groups = _triangles(Text(load(file)), warnings)
        elements = elements.renumbered(lookup.find)
    for suffix in (".edge", ".poly"):
        if (file := beside(path, suffix)).exists():
            with blaming(file):
                edges, markers = _edges(Text(load(file)), suffix == ".poly", warnings)
                groups += [(str(marker), len(elements) + members) for marker, members in by_tag(markers) if marker]
                elements = Elements.join([elements, edges.renumbered(lookup.find)])
            if markers.any():
                break
    record = record_of_elements(points, elements, groups)
    record.warnings += warnings
    return with_markers_reported(record, vertex_markers.astype(np.int64), _REMEDY)
