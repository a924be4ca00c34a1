"""The nodes and elements of Gmsh's format 2."""

from collections.abc import Callable, Iterator

import numpy as np

from fastvem.io.parsing.binary import Binary, Source
from fastvem.io.parsing.elements import Elements, by_dimension_and_tag, kind_of, kinds_of
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.text import CUT_SHORT, Text, count_in
from fastvem_kernels.arrays import Floats, Indices

from .element_types import KINDS


def _tags(value_at: Callable[[Indices], Indices], first: Indices, counts: Indices) -> Indices:
    """Each element's physical tag and partition, which are its first and fourth tags, or 0."""
    return np.column_stack([value_at(first + at * (counts > at)) * (counts > at) for at in (0, 3)])


def _text_elements(text: Text, count: int) -> tuple[Elements, Indices]:
    rows = text.rows(count)
    expected = "an element: its number, its type, a count of tags, the tags and the nodes"
    rows.require(rows.sizes > 3, expected)
    kinds, n_tags = kinds_of(rows.column(1), KINDS, "Gmsh"), rows.column(2)
    rows.require((n_tags >= 0) & (rows.sizes == 3 + n_tags + kinds[:, 2]), expected)
    return Elements(rows.lists(3 + n_tags, kinds[:, 2]), kinds), _tags(rows.integers_at, rows.starts + 3, n_tags)


def _binary_elements(source: Binary, count: int) -> tuple[Elements, Indices]:
    words = np.frombuffer(source.data, source.order + "i4", source.left // 4, source.at).astype(np.int32)
    numbers, heads, at, found = words.data, [], 0, 0
    sizes: dict[int, int] = {}
    # Each block's place depends on the one before, and Gmsh may write a block for each element.
    while found < count and at + 3 <= len(numbers):
        code, members, n_tags = numbers[at], numbers[at + 1], numbers[at + 2]
        if members < 0 or n_tags < 0:
            break
        if code not in sizes:
            sizes[code] = 1 + kind_of(code, KINDS, "Gmsh").nodes
        heads.append(at)
        at, found = at + 3 + members * (sizes[code] + n_tags), found + members
    if found != count:
        raise source.error(f"{count} elements should follow, but their blocks hold {found}. {CUT_SHORT}")
    source.advance(4 * at)
    values, first = words[:at].astype(np.int64), np.array(heads, np.int64)
    counts = values[first + 1]
    block = np.repeat(first, counts)
    kinds, tag_counts = kinds_of(values[block], KINDS, "Gmsh"), values[block + 2]
    tags_at = block + 4 + Ragged.ranges(np.zeros_like(first), counts).values * (1 + tag_counts + kinds[:, 2])
    nodes = Ragged.cut(values, tags_at + tag_counts, kinds[:, 2])
    return Elements(nodes, kinds), _tags(values.take, tags_at, tag_counts)


class Format2:
    """An element carries one physical tag, and is repeated for each further one."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.ids: list[Indices] = []
        self.points: list[Floats] = []
        self.blocks: list[Elements] = []
        self._tags: list[Indices] = []
        self._partitions: list[Indices] = []
        self.sections = {"nodes": self._nodes, "parametricnodes": self._parametric_nodes, "elements": self._elements}

    def _count(self) -> int:
        return count_in(self._source.line(), self._source)

    def _nodes(self) -> None:
        ids, points = self._source.records(self._count(), [("i4", 1), ("f8", 3)])
        self.ids.append(ids.ravel())
        self.points.append(points)

    def _parametric_nodes(self) -> None:
        if not isinstance(self._source, Text):
            raise self._source.error("it has parametric nodes. Set Mesh.SaveParametric = 0, or save it as version 4.1.")
        rows = self._source.rows(self._count())
        rows.require(rows.sizes >= 6, "a parametric node")
        self.ids.append(rows.column(0))
        self.points.append(rows.floats(1, 3))

    def _elements(self) -> None:
        source, count = self._source, self._count()
        block, tags = _text_elements(source, count) if isinstance(source, Text) else _binary_elements(source, count)
        self.blocks.append(block)
        self._tags.append(tags[:, 0])
        self._partitions.append(tags[:, 1])

    def tagged(self, elements: Elements) -> Iterator[tuple[int, int, Indices]]:
        return by_dimension_and_tag(joined(self._tags), elements.dimensions)

    def declared_groups(self) -> set[tuple[int, int]]:
        return set()

    def partitions_held(self, elements: Elements) -> str:
        """How many of them, if not all. The file does not give their number, but one alone is no partitioning."""
        present = np.unique(joined(self._partitions)[elements.dimensions == elements.dimensions.max()])
        return f"{len(present)} of the mesh's" if present[0] > 0 and len(present) < max(present[-1], 2) else ""
