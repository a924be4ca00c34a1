"""FreeFem's .msh: three counts, then vertices, triangles and boundary edges, each with a label."""

import numpy as np

from fastvem.errors import MeshError

from ..parsing.elements import LINE, TRIANGLE, Elements, numbered_groups, record_of_elements
from ..parsing.indices import from_base
from ..parsing.layer import volume_error
from ..parsing.text import Text
from ..record import MeshRecord
from .vertex_markers import with_markers_reported


def parse(data: bytes) -> MeshRecord:
    text = Text(data)
    if text.before_keyword() < 3:
        raise MeshError("it starts neither with Gmsh's $MeshFormat nor with FreeFem's three counts. Check its format.")
    n_points, n_cells, n_edges = text.count(), text.count(), text.count()
    if n_cells and text.left == 4 * n_points + 5 * n_cells + 4 * n_edges:
        raise volume_error("FreeFem tetrahedra")
    points, markers = text.records(n_points, [("f8", 2), ("i4", 1)])
    triangles, regions = text.records(n_cells, [("i4", 3), ("i4", 1)])
    edges, labels = text.records(n_edges, [("i4", 2), ("i4", 1)])
    text.expect_end()
    elements = Elements.join([Elements.alike(triangles, TRIANGLE), Elements.alike(edges, LINE)])
    elements = elements.renumbered(lambda nodes: from_base(nodes, n_points, 1))
    groups = numbered_groups(np.r_[regions, labels].ravel(), elements.dimensions)
    return with_markers_reported(record_of_elements(points, elements, groups), markers.ravel())
