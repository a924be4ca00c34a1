"""Kratos's .mdpa: elements and conditions, named by its sub-model parts or else by their properties."""

import re
from pathlib import Path

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..files import load
from ..parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    QUADRILATERAL,
    TRIANGLE,
    WEDGE,
    Elements,
    Group,
    Kind,
    by_tag,
    left_out,
    record_of_elements,
    stacked_points,
)
from ..parsing.indices import IdLookup
from ..parsing.layer import volume_error
from ..parsing.ragged import joined
from ..parsing.tags import may_mark
from ..parsing.text import CUT_SHORT, Text, shown
from ..record import MeshRecord

# By the number of nodes.
_EDGES = {1: POINT, 2: LINE, 3: Kind(1, 2, 3)}
_FACES = {1: POINT, 2: LINE, 3: TRIANGLE, 4: QUADRILATERAL, 6: Kind(2, 3, 6), 8: Kind(2, 4, 8), 9: Kind(2, 4, 9)}
_VOLUMES = {1: POINT, 2: LINE, 3: TRIANGLE, 6: WEDGE, 8: HEXAHEDRON}
_LISTS = ("elements", "conditions", "geometries")


def _kind(block: str, name: str, nodes: int) -> Kind:
    """Types have free names, such as VMS2D or WallCondition3D4N."""
    if name.startswith("line") or (block == "conditions" and "2d" in name):
        kinds = _EDGES
    else:
        is_flat = block == "conditions" or "3d" not in name or re.search("shell|membrane|triangle|quadrilateral", name)
        kinds = _FACES if is_flat else _VOLUMES
    if nodes not in kinds:
        raise volume_error(f"{shown(name)} of {nodes} nodes")
    return kinds[nodes]


class _Model:
    def __init__(self, text: Text) -> None:
        self.text, self.count = text, 0
        self.points: list[Floats] = []
        self.blocks: list[Elements] = []
        self.ids: dict[str, list[Indices]] = {block: [] for block in ("nodes", *_LISTS)}
        self.places: dict[str, list[Indices]] = {block: [] for block in _LISTS}
        self.properties: dict[str, list[Indices]] = {"elements": [], "conditions": []}
        self.markers: list[str] = []  # the blocks of data that are named like markers
        self.members: list[tuple[str, str, Indices]] = []  # a part, the kind of block, and ids

    def _table(self, block: str, name: str) -> None:
        lines = self.text.line_starts.searchsorted([self.text.at, self.text.at + self.text.before_keyword()])
        if lines[0] == lines[1]:
            return
        rows = self.text.rows(int(lines[1] - lines[0]))
        self.ids[block].append(rows.column(0))
        if block == "nodes":
            rows.require(rows.sizes == 4, "a node's number and 3 coordinates")
            self.points.append(rows.points(1))
            return
        first = 1 if block == "geometries" else 2
        rows.require((rows.sizes == rows.sizes[0]) & (rows.sizes > first), "an element like the first of its block")
        self.blocks.append(
            Elements.alike(rows.lists(first, rows.sizes - first), _kind(block, name, rows.sizes[0] - first))
        )
        self.places[block].append(self.count + np.arange(len(rows.sizes)))
        self.count += len(rows.sizes)
        if block in self.properties:
            self.properties[block].append(rows.column(1))

    def _skip(self, block: str, name: str) -> None:
        if block.endswith("aldata") and may_mark(name, is_integer=False):
            self.markers.append(name)
        # meshio repeats the block's name behind its end.
        if not self.text.skip_past(rb"\bend\s+%b\b[^\n]*" % re.escape(block.encode())):
            raise self.text.error(f"the block {shown(block)} never ends. {CUT_SHORT}")

    def read_blocks(self) -> None:
        text, open_blocks = self.text, list[tuple[str, str]]()
        while text.left:
            word, block, name, *_ = *(line := text.line()).split(), "", ""
            word, block = word.lower(), block.lower()
            if word == "end" and open_blocks and open_blocks[-1][0] == block:
                open_blocks.pop()
            elif word != "begin":
                raise text.error(f"{shown(line)} stands where a block should begin or end. Check the lines above it.")
            else:
                open_blocks.append((block, name))
                if block in self.ids:
                    self._table(block, name.lower())
                elif (listed := re.sub("^(submodelpart|mesh)", "", block)) in self.ids:
                    part = ".".join(name for _, name in open_blocks[:-1])
                    self.members.append((part, listed, text.integers(text.before_keyword())))
                elif block not in ("submodelpart", "mesh"):
                    self._skip(*open_blocks.pop())
        if open_blocks:
            raise text.error(f"the block {shown(open_blocks[-1][0])} never ends. {CUT_SHORT}")


def read(path: Path) -> MeshRecord:
    model = _Model(Text(re.sub(rb"//[^\r\n]*", b"", load(path))))
    model.read_blocks()
    lookups = {block: IdLookup(joined(ids), block.removesuffix("s")) for block, ids in model.ids.items()}
    places = {block: joined(model.places[block]) for block in _LISTS}
    groups: list[Group] = []
    point_sets = {}
    for part, block, ids in model.members:
        if block == "nodes":
            point_sets[part] = lookups[block].find(ids)
        else:
            groups.append((part, places[block][lookups[block].find(ids)]))
    for block, properties in model.properties.items():
        numbered = [(str(tag), places[block][members]) for tag, members in by_tag(joined(properties))]
        in_parts = any(len(ids) for _, listed, ids in model.members if listed in (block, "nodes"))
        groups += numbered if len(numbered) > 1 and not in_parts else []
    elements = Elements.join(model.blocks).renumbered(lookups["nodes"].find)
    record = record_of_elements(stacked_points(model.points), elements, groups)
    # A part lists the nodes of its elements too.
    named = record.boundaries | record.regions
    record.point_sets |= {part: nodes for part, nodes in point_sets.items() if part not in named}
    if model.markers:
        record.warnings.append(left_out("data", model.markers, "They look like markers. Make each a SubModelPart."))
    return record
