"""The entities, nodes and elements of Gmsh's formats 4.0 and 4.1."""

from collections.abc import Iterator

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.binary import Source
from fastvem.io.parsing.elements import Elements, kind_of
from fastvem.io.parsing.text import CUT_SHORT
from fastvem_kernels.arrays import Floats, Indices

from .element_types import KINDS


class Format4:
    """Elements come in blocks, one for each geometric entity, and the entities carry the physical tags."""

    def __init__(self, source: Source, is_4_0: bool, size_type: str) -> None:
        self._source, self._is_4_0, self._size = source, is_4_0, size_type
        self.ids: list[Indices] = []
        self.points: list[Floats] = []
        self.blocks: list[Elements] = []
        self._owners: list[tuple[int, int]] = []
        self._physical: dict[tuple[int, int], list[int]] = {}
        self._partitions: dict[tuple[int, int], list[int]] = {}
        self._n_partitions = 0
        self.sections = {
            "entities": self._entities,
            "partitionedentities": self._partitioned_entities,
            "nodes": self._nodes,
            "elements": self._elements,
        }

    def _integers(self, count: int, dtype: str = "i4") -> list[int]:
        return list(self._source.take(dtype, count).tolist())

    def _count(self) -> int:
        return self._integers(1, self._size)[0]

    def _entities(self, partitioned: bool = False) -> None:
        for dimension, count in enumerate(self._integers(4, self._size)):
            for _ in range(count):
                entity, parent_dimension = (dimension, self._integers(1)[0]), dimension
                if partitioned:
                    parent_dimension = self._integers(2)[0]
                    self._partitions[entity] = self._integers(self._count())
                self._source.take("f8", 6 if dimension or self._is_4_0 else 3)
                tags = self._integers(self._count())
                # A curve between two partitions has the tags of the surface that it cuts.
                self._physical[entity] = tags if parent_dimension == dimension else []
                if dimension:
                    self._integers(self._count())

    def _partitioned_entities(self) -> None:
        self._n_partitions = self._count()
        ghosts = self._integers(2 * self._count())[::2]
        self._physical |= {(2, ghost): [] for ghost in ghosts}
        self._entities(partitioned=True)

    def _block_headers(self, what: str) -> Iterator[tuple[int, int, int, int]]:
        """Each block's dimension, entity, type or parametric flag, and size."""
        n_blocks, total = self._integers(2 if self._is_4_0 else 4, self._size)[:2]
        found = 0
        for _ in range(n_blocks):
            first, second, code = self._integers(3)
            dimension, entity = (second, first) if self._is_4_0 else (first, second)
            if not 0 <= dimension <= 3:
                raise self._source.error(f"a block of {what} has the dimension {dimension}. {CUT_SHORT}")
            found += (count := self._count())
            yield dimension, entity, code, count
        if found != total:
            raise self._source.error(f"the header counts {total} {what}, but their blocks hold {found}. {CUT_SHORT}")

    def _nodes(self) -> None:
        for dimension, _, parametric, count in self._block_headers("nodes"):
            coordinates = ("f8", 3 + dimension * bool(parametric))
            if self._is_4_0:
                ids, points = self._source.records(count, [("i4", 1), coordinates])
            else:
                ids, (points,) = self._source.take(self._size, count), self._source.records(count, [coordinates])
            self.ids.append(ids.ravel())
            self.points.append(points[:, :3])

    def _elements(self) -> None:
        for dimension, entity, code, count in self._block_headers("elements"):
            kind = kind_of(code, KINDS, "Gmsh")
            table = self._source.take("i4" if self._is_4_0 else self._size, count * (1 + kind.nodes))
            self.blocks.append(Elements.alike(table.reshape(count, 1 + kind.nodes)[:, 1:], kind))
            self._owners.append((dimension, entity))

    def tagged(self, elements: Elements) -> Iterator[tuple[int, int, Indices]]:
        start, has_groups = 0, any(self._physical.values())
        for (dimension, entity), block in zip(self._owners, self.blocks, strict=True):
            if has_groups and dimension == 1 and (dimension, entity) not in self._physical:
                raise MeshError(f"it has elements on curve {entity}, which $Entities does not list.")
            for tag in self._physical.get((dimension, entity), ()):
                yield dimension, tag, np.arange(start, start + len(block))
            start += len(block)

    def declared_groups(self) -> set[tuple[int, int]]:
        return {(dimension, abs(tag)) for (dimension, _), tags in self._physical.items() for tag in tags if tag}

    def partitions_held(self, elements: Elements) -> str:
        """How many of them, if not all."""
        top = elements.dimensions.max()
        present = {part for owner in self._owners if owner[0] == top for part in self._partitions.get(owner, ())}
        return f"{len(present)} of the mesh's {self._n_partitions}" if len(present) < self._n_partitions else ""
