"""The zones of a Fluent file as it lists them, checked against its own totals."""

import re
from typing import NamedTuple

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import HEXAHEDRON, QUADRILATERAL, TRIANGLE, VOLUME, WEDGE, Elements, kind_of
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.text import CUT_SHORT
from fastvem_kernels.arrays import Floats, Indices

from .faces import faces_in
from .sections import CELL_TREE, CELLS, DIMENSION, FACE_TREE, FACES, INTERSECTIONS, NAMES, NODES, Section, sections

_KINDS = {1: TRIANGLE, 2: VOLUME, 3: QUADRILATERAL, 4: HEXAHEDRON, 5: VOLUME, 6: WEDGE}
_WORDS = {NODES: "nodes", CELLS: "cells", FACES: "faces"}


class Zone(NamedTuple):
    id: int
    first: int
    size: int
    role: int  # the code of a face's boundary condition, or whether a cell is active


def numbers_in(zones: list[Zone]) -> Indices:
    return joined([zone.first + np.arange(zone.size) for zone in zones])


def spread(zones: list[Zone], values: list[int] | list[bool]) -> Indices:
    """Each zone's value for each of its members."""
    return np.repeat(np.array(values, np.int64), [zone.size for zone in zones])


class Contents:
    def __init__(self, data: bytes) -> None:
        self.zones: dict[int, list[Zone]] = {index: [] for index in (NODES, CELLS, FACES, CELL_TREE, FACE_TREE)}
        self.points: list[Floats] = []
        self.cells: list[Elements] = []  # of the zones that list their nodes, as meshio's do
        self.faces: list[tuple[Ragged, Indices]] = []
        self._labels: list[tuple[str, ...]] = []
        self._totals: dict[int, int] = {}
        self._dimension = 0
        for section in sections(data):
            self._add(section)
        for index, word in _WORDS.items():
            found = sum(zone.size for zone in self.zones[index])
            # Some programs declare the cells and give them no zone.
            if index == CELLS and not found and self.faces and self._totals.get(CELLS):
                self.zones[CELLS].append(Zone(0, 1, found := self._totals[CELLS], 1))
            if found < self._totals.get(index, 0):
                raise MeshError(f"it declares {self._totals[index]} {word}, but its zones hold {found}. {CUT_SHORT}")
            if found > len(data):
                raise MeshError(f"its zones claim {found} {word}, more than it has bytes. {CUT_SHORT}")

    def _add(self, section: Section) -> None:
        if section.index == DIMENSION:
            self._dimension = section.fields(1)[0]
        elif section.index in NAMES:
            if len(section.header) < 2 or not re.fullmatch(r"(?i)[0-9a-f]{1,15}", section.header[0]):
                raise section.error("a zone's number, type and name should stand here. Check them.")
            self._labels.append(section.header)
        elif section.index == INTERSECTIONS:
            raise section.error("it has a non-conformal mesh interface. Use a mesh whose zones share their faces.")
        elif section.index in (CELL_TREE, FACE_TREE):
            first, last, *_ = section.fields(2)
            self.zones[section.index].append(Zone(0, first, last - first + 1, 0))
        elif section.index in _WORDS:
            zone, first, last, role, shape = section.fields(3)
            if not zone and section.body == slice(0):
                self._totals[section.index] = last - first + 1 if first else last
            elif last >= first and (last or section.body != slice(0)):
                self._add_zone(section, Zone(zone, first, last - first + 1, role), shape)

    def _add_zone(self, section: Section, zone: Zone, shape: int) -> None:
        if section.index != CELLS and section.body == slice(0):
            return
        self.zones[section.index].append(zone)
        if section.index == FACES:
            self.faces.append(faces_in(section, zone.size, shape))
        elif section.index == NODES:
            values, width = section.floats(), shape or self._dimension
            if width not in (2, 3) or len(values) != zone.size * width:
                raise section.error(f"{len(values)} numbers are not {zone.size} nodes in {width}D. {CUT_SHORT}")
            self.points.append(values.reshape(-1, width))
        elif shape in _KINDS:
            kind = kind_of(shape, _KINDS, "Fluent")
            if len(nodes := section.integers()) == zone.size * kind.nodes:
                self.cells.append(Elements.alike(nodes.reshape(zone.size, -1), kind))
            elif len(nodes) not in (0, zone.size):
                raise section.error(f"{len(nodes)} numbers are not the nodes of {zone.size} cells. {CUT_SHORT}")

    def labels(self) -> dict[int, tuple[str, str]]:
        """The type and the name of each zone that has them. Their numbers are decimal, unless only hexadecimal fits."""
        ids, words = {zone.id for zone in self.zones[CELLS] + self.zones[FACES]}, [label[0] for label in self._labels]
        fits = all(int(word, 16) in ids for word in words)
        base = 10 if all(word.isdigit() and (int(word) in ids or not fits) for word in words) else 16
        return {int(word, base): (kind.lower(), "".join(rest[:1]).strip('"')) for word, kind, *rest in self._labels}
