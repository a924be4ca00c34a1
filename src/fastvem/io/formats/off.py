"""Geomview's OFF, with faces of any size. Normals, colours and texture coordinates are passed over."""

import re
from pathlib import Path

from ..files import load
from ..parsing.elements import polygon_record
from ..parsing.text import Text, count_in, shown
from ..record import MeshRecord

_COLOUR_SIZES = 4


def read(path: Path) -> MeshRecord:
    text = Text(load(path))
    line = text.line()
    # The keyword is optional, and some writers join the counts to it.
    header = re.fullmatch(r"(?:(?:ST)?C?N?OFF)?([\d\s]*)", line, re.IGNORECASE)
    # NOFF has normals, but nOFF a dimension of its own.
    if not header or "nOFF" in line:
        raise text.error(f"{shown(line)} is not the header of a plain OFF file. Save it as text, in three dimensions.")
    counts = (header[1] or text.line()).split()
    if len(counts) not in (2, 3):
        raise text.error("the counts of vertices, faces and edges should come here.")
    n_points, n_cells = count_in(counts[0], text), count_in(counts[1], text)
    vertices = text.rows(n_points)
    vertices.require(vertices.sizes == vertices.sizes[:1], "a vertex like the first")
    points, faces = vertices.points(), text.rows(n_cells)
    sizes = faces.column(0)
    extra = faces.sizes - 1 - sizes
    faces.require((sizes >= 0) & (extra >= 0) & (extra <= _COLOUR_SIZES), "a count of corners and then as many corners")
    text.expect_end()
    return polygon_record(points, faces.lists(1, sizes))
