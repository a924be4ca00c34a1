"""Medit's .mesh, as text. The references of edges and cells become names."""

import re
from pathlib import Path

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices

from ..files import load
from ..parsing.elements import (
    HEXAHEDRON,
    LINE,
    QUADRILATERAL,
    TRIANGLE,
    WEDGE,
    Elements,
    Kind,
    left_out,
    numbered_groups,
    record_of_elements,
)
from ..parsing.indices import from_base
from ..parsing.layer import volume_error
from ..parsing.ragged import joined
from ..parsing.text import Text, shown
from ..record import MeshRecord
from .vertex_markers import with_markers_reported

_KINDS = {
    "edges": LINE,
    "triangles": TRIANGLE,
    "quadrilaterals": QUADRILATERAL,
    "quadrangles": QUADRILATERAL,
    "prisms": WEDGE,
    "pentahedra": WEDGE,
    "hexahedra": HEXAHEDRON,
    **{f"edgesp{order}": Kind(1, 2, order + 1) for order in (2, 3, 4)},
    **{f"trianglesp{order}": Kind(2, 3, (order + 1) * (order + 2) // 2) for order in (2, 3, 4)},
    **{f"quadrilateralsq{order}": Kind(2, 4, (order + 1) ** 2) for order in (2, 3, 4)},
}
_HIGHER_ORDER = {LINE: (3,), TRIANGLE: (6,), QUADRILATERAL: (8, 9, 16, 25), WEDGE: (15, 18), HEXAHEDRON: (20, 27)}
_VOLUMES = re.compile(r"(tetrahedr|hexahedr|pentahedr|polyhedr|prism|pyramid)\w*")
# Sections that hold no cells. An unknown one might, so it is refused.
_PASSED_OVER = re.compile(
    r"meshversionformatted|corners|ridges|time|iterations|boundingbox|hvertices|angleofcornerbound"
    r"|(required|normal|tangent|subdomain|solat|parallel|vertexon|verticeson|edgeon|edgeson)\w*"
)
_PAIRINGS = re.compile(r"(cracked|equivalen|periodic)\w*")
_STRINGS = ("identifier", "geometry", "meshsupportofvertices", "identityofmeshsupport")


def _with_order(text: Text, kind: Kind, count: int) -> Kind:
    """Gmsh writes higher-order elements, one to a line, under the keywords of linear ones."""
    nodes = text.left_on_line - 1
    if nodes in _HIGHER_ORDER.get(kind, ()) and text.before_keyword() == count * (nodes + 1):
        if kind.dimension == 3:
            raise volume_error("of second order")
        return kind._replace(nodes=nodes)
    return kind


def _layer(points: Floats, elements: Elements, tags: Indices) -> MeshRecord:
    """Each dimension counts its references by itself, so those of edges, faces and volumes must be kept apart."""
    dimensions = elements.dimensions
    groups = numbered_groups(tags, dimensions)
    ridges = [name for name, members in groups if dimensions[members[0]] == 1 and (dimensions == 2).any()]
    kept = [(name, members) for name, members in groups if dimensions[members[0]] > 1 or not ridges]
    record = record_of_elements(points, elements, [("v" * int(dimensions[m[0]] == 3) + name, m) for name, m in kept])
    record.regions = {name.removeprefix("v"): cells for name, cells in record.regions.items()}
    if ridges:
        record.warnings.append(left_out("references of edges", ridges, "The faces name the sides of a layer."))
    return record


def read(path: Path) -> MeshRecord:
    text = Text(load(path))
    if text.peek() == "mfem":
        raise MeshError("it is in MFEM's format, not Medit's. Save it from MFEM as VTK.")
    dimension, points, blocks, tags, pairings = 0, None, [], [], []
    while (section := text.word()) not in ("", "end"):
        if section == "dimension":
            dimension = text.count()
        elif section == "vertices" and points is None:
            if dimension not in (2, 3):
                raise text.error("`Dimension 2` or `Dimension 3` must come before the vertices.")
            points, markers = text.records(text.count(), [("f8", dimension), ("i4", 1)])
        elif kind := _KINDS.get(section):
            count = text.count()
            kind = _with_order(text, kind, count)
            nodes, references = text.records(count, [("i4", kind.nodes), ("i4", 1)])
            blocks.append(Elements.alike(nodes, kind))
            tags.append(references.ravel())
        elif _VOLUMES.fullmatch(section):
            if text.count():
                raise volume_error(section)
        elif section in _STRINGS:
            text.line()
        elif _PAIRINGS.fullmatch(section):
            pairings += [section] * (len(text.floats(text.before_keyword())) > 1)
        elif _PASSED_OVER.fullmatch(section):
            text.floats(text.before_keyword())
        else:
            raise text.error(f"{shown(section)} is not a section that is read here. Check it, and the count above.")
    if points is None:
        raise MeshError("it has no Vertices section. The file may be cut short.")
    n_points = len(points)
    elements = Elements.join(blocks).renumbered(lambda nodes: from_base(nodes, n_points, 1))
    if (elements.dimensions == 3).any():
        record = _layer(points, elements, joined(tags))
    else:
        record = record_of_elements(points, elements, numbered_groups(joined(tags), elements.dimensions))
    if pairings:
        record.warnings.append(left_out("sections", pairings, "Their edges are neither cut open nor tied together."))
    return with_markers_reported(record, markers.ravel())
