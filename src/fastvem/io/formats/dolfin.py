"""DOLFIN XML, with the markers inside it or in files beside it."""

import os
from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from operator import methodcaller
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices, Mask

from ..files import beside, blaming, load, plain_name
from ..parsing.elements import Group, by_tag, left_out, merged, polygon_record
from ..parsing.indices import as_indices, from_base
from ..parsing.layer import volume_error
from ..parsing.ragged import Ragged
from ..parsing.tags import may_mark
from ..parsing.text import Text, shown
from ..parsing.xml_tree import child, count_of, parse_xml
from ..record import MeshRecord

# A cell's corners in turn, and the ends of its edges. A quadrilateral is stored row by row.
_SHAPES = {
    "triangle": ([0, 1, 2], [[1, 2], [0, 2], [0, 1]]),
    "quadrilateral": ([0, 1, 3, 2], [[0, 1], [2, 3], [0, 2], [1, 3]]),
}
_FUNCTIONS = ("mesh_function", "meshfunction", "mesh_value_collection")
_COMPANIONS = {1: "_facet_region", 2: "_physical_region"}
# Users choose these names, for markers of any dimension.
_GUESSES = ("_boundaries", "_boundary", "_facets", "_facet_markers", "_markers", "_subdomains", "_domains")
_OLD_ARRAYS = ("boundary_facet_cells", "boundary_facet_numbers", "boundary_indicators")
_OLD_FUNCTIONS = ("material_indicators", "cell_domains", "interior_facet_domains", "exterior_facet_domains")
_UNSET = 2**32 - 1  # DOLFIN fills with the largest integer of 32 or 64 bits


def _column(parent: Element, key: str) -> Floats:
    """One attribute of every child."""
    if (size := count_of(parent, "size", str(len(parent)))) != len(parent):
        raise MeshError(f"<{parent.tag}> has {len(parent)} entries, but its size is {size}. Export it again.")
    words = "\n".join(map(methodcaller("get", key, "(none)"), parent)).replace("true", "1").replace("false", "0")
    text = Text(words.encode(), b"", place=f"{key} of entry {{}} in <{parent.tag}>")
    values = text.floats(size)
    text.expect_end()
    return values


def _indices(parent: Element, key: str, count: int) -> Indices:
    return _below(as_indices(_column(parent, key), f"the values of {key} in <{parent.tag}>"), count, key)


def _below(values: Indices, count: int, what: str) -> Indices:
    if (outside := (values < 0) | (values >= count)).any():
        raise MeshError(f"{what} is {values[outside][0]}, but must be from 0 to {count - 1} in this mesh.")
    return values


def _order(parent: Element) -> Indices:
    """Which child has each index."""
    order = np.full(len(parent), -1)
    order[_indices(parent, "index", len(parent))] = np.arange(len(parent))
    if (order < 0).any():
        raise MeshError(f"<{parent.tag}> has no entry with the index {order.argmin()}, and another twice.")
    return order


def _values(parent: Element) -> Indices:
    values = _column(parent, "value")
    return as_indices(np.where(values >= 2.0**63, _UNSET, values), "markers")


def _innermost(function: Element) -> Element:
    return next(function.iter("mesh_value_collection"), function)


class _Markers:
    """Turns markers into groups of a mesh's vertices, edges and cells."""

    def __init__(self, cells: Indices, local_edges: list[list[int]], n_points: int) -> None:
        # DOLFIN sorts a triangle's vertices before it numbers anything.
        self._cells = np.sort(cells) if cells.shape[1] == 3 else cells
        self._local_edges, self._n_points = local_edges, n_points
        self.groups: tuple[list[Group], ...] = [], [], []  # by dimension
        self.warnings: list[str] = []

    @cached_property
    def _edges(self) -> tuple[Indices, Indices, Indices, Mask]:
        """The edges sorted by their ends, where each is first met, each cell's edges, and which are inside."""
        pairs = np.sort(self._cells[:, self._local_edges].reshape(-1, 2))
        keys = pairs[:, 0] * self._n_points + pairs[:, 1]
        _, first, of_cells, uses = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        return pairs[first], first, of_cells.reshape(self._cells.shape), uses > 1

    def _meant(self, edges: Indices, values: Indices) -> Mask:
        """All but the value that fills the inside."""
        is_inner = self._edges[3][edges]
        tags, counts = np.unique(values[is_inner], return_counts=True)
        filling = tags[counts > max(self._edges[3].sum() / 2, 2)]
        return np.asarray((values != _UNSET) & ~(is_inner & np.isin(values, [0, *filling])))

    def _scatter(self, edges: Indices, values: Indices) -> tuple[int, int]:
        """How many marked edges are inside, and how many loose ends the marked curves have."""
        meant = self._meant(edges, values)
        tags = np.unique(values[meant], return_inverse=True)[1]
        uses = np.unique(tags[:, None] * self._n_points + self._edges[0][edges[meant]], return_counts=True)[1]
        return int(self._edges[3][edges[meant]].sum()), int((uses != 2).sum())

    def _numbered_edges(self, values: Indices) -> Indices:
        """Later versions sort the edges, earlier ones number them as the cells meet them, and no file says which."""
        orders = [np.arange(len(values)), np.argsort(self._edges[1])]
        if np.array_equal(values[orders[1]], values):
            return orders[0]
        scatters = [self._scatter(order, values) for order in orders]
        best = int(sum(scatters[1]) < sum(scatters[0]))
        (inner, ends), (other_inner, other_ends) = scatters[best], scatters[1 - best]
        if not (inner == 0 < other_inner or 2 * (inner + ends) < other_inner + other_ends):
            self.warnings.append(
                "its markers go by edge numbers, which differ between versions of DOLFIN, and they do not show which "
                f"wrote them. The {('later', 'earlier')[best]} numbering was taken: check the boundaries. To be sure, "
                "load the markers in the DOLFIN that made them, and save them with `File(name) << markers`."
            )
        return orders[best]

    def _keep(self, dimension: int, members: Indices, values: Indices) -> None:
        if not values[values != _UNSET].any():
            return
        meant = self._meant(members, values) if dimension == 1 else values != _UNSET
        meant &= (values != 0) | (dimension > 0)
        members = members[meant]
        self.groups[dimension].extend((str(tag), members[at]) for tag, at in by_tag(values[meant]))

    def add_local(self, dimension: int, cells: Indices, entities: Indices, values: Indices) -> None:
        """Markers by a cell and a place in it."""
        if not len(cells) == len(entities) == len(values):
            raise MeshError(f"it has {len(values)} markers for {len(cells)} cells and {len(entities)} of their edges.")
        members = _below(cells, len(self._cells), "a marker's cell")
        if dimension < 2:
            table = self._edges[2] if dimension else self._cells
            members = table[members, _below(entities, table.shape[1], "a marker's local entity")]
        # A cell on either side may give an edge's marker, and the last one counts.
        members, last = np.unique(members[::-1], return_index=True)
        self._keep(dimension, members, values[::-1][last])

    def add(self, function: Element) -> int:
        """Returns the dimension of what it marks."""
        function = _innermost(function)
        if (dimension := count_of(function, "dim")) > 2:
            raise MeshError(f"its markers are of dimension {dimension}, so they belong to another mesh.")
        values = _values(function)
        if function.tag == "mesh_value_collection":
            places = (as_indices(_column(function, key), key) for key in ("cell_index", "local_entity"))
            self.add_local(dimension, next(places), next(places), values)
            return dimension
        count = len(self._edges[0]) if dimension == 1 else len(self._cells) if dimension else self._n_points
        if len(values) != count:
            what = ("vertices", "edges", "cells")[dimension]
            raise MeshError(f"it has {len(values)} markers for {count} {what}, so they belong to another mesh.")
        values = values[_order(function)]
        self._keep(dimension, self._numbered_edges(values) if dimension == 1 else np.arange(count), values)
        return dimension

    def add_file(self, path: Path, taken: Container[int] = ()) -> set[int]:
        """Returns the dimensions of what it marks. None of them may be `taken`."""
        with blaming(path):
            if not (functions := [part for part in parse_xml(load(path), "dolfin") if part.tag in _FUNCTIONS]):
                raise MeshError("it has no <mesh_function> or <mesh_value_collection>, so it is no file of markers.")
            if any(count_of(_innermost(function), "dim") in taken for function in functions):
                raise MeshError("other markers give the names. Choose it with read_mesh(path, boundaries=this).")
            return {self.add(function) for function in functions}

    def add_guessed(self, paths: Iterable[Path]) -> None:
        """Nobody asked for these files, so their faults are only warnings."""
        for path in paths:
            try:
                self.add_file(path, [dimension for dimension, groups in enumerate(self.groups) if groups])
            except MeshError as error:
                self.warnings.append(left_out("files of markers beside it", [path.name], str(error)))

    def add_data(self, data: Element) -> Iterator[str]:
        """The markers of the versions before 1.0. Yields the names of all other entries."""
        arrays = {}
        for entry in data:
            name = entry.get("name", entry.tag).replace(" ", "_")
            content = entry[0] if entry.tag == "data_entry" and len(entry) else entry
            if name in _OLD_ARRAYS:
                arrays[name] = _values(content)[_order(content)]
            elif name in _OLD_FUNCTIONS and "dim" in content.attrib:
                self.add(content)
            else:
                yield name
        if len(arrays) == len(_OLD_ARRAYS):
            self.add_local(1, *(arrays[name] for name in _OLD_ARRAYS))
        else:
            yield from arrays

    def name(self, record: MeshRecord) -> None:
        vertices, edges, cells = ({name: np.unique(at) for name, at in merged(part).items()} for part in self.groups)
        record.boundaries = {name: self._edges[0][members] for name, members in edges.items()}
        record.point_sets = {f"vertices_{name}" if name in edges else name: at for name, at in vertices.items()}
        record.regions = cells
        record.warnings += self.warnings


def _mesh_in(root: Element) -> Element:
    if root.find("mesh") is None and any(part.tag in _FUNCTIONS for part in root):
        raise MeshError(
            "it holds DOLFIN's markers, but no mesh. Read the mesh's file, as in `read_mesh(mesh, boundaries=this)`."
        )
    return child(root, "mesh")


def _companion(path: Path, ending: str) -> Path | None:
    other = beside(path.with_name(f"{plain_name(path).stem}{ending}.any"), ".xml")
    return other if os.path.exists(other) else None


def read(path: Path, boundaries: Path | None = None) -> MeshRecord:
    """`boundaries` is a file of markers, which takes the place of the one that dolfin-convert puts beside a mesh."""
    root = parse_xml(load(path), "dolfin")
    mesh = _mesh_in(root)
    if (shape := mesh.get("celltype", "")) in ("tetrahedron", "hexahedron"):
        raise volume_error(shape)
    if shape not in _SHAPES or (dimension := count_of(mesh, "dim")) not in (2, 3):
        raise MeshError(f"its cells are {shown(shape)} with dim={mesh.get('dim')}. Use triangles or quadrilaterals.")
    ring, local_edges = _SHAPES[shape]
    vertices, entries = child(mesh, "vertices"), child(mesh, "cells")
    points = np.column_stack([_column(vertices, axis) for axis in "xyz"[:dimension]])[_order(vertices)]
    if len(entries.findall(shape)) != len(entries):
        raise MeshError(f"its celltype is {shape}, but not all its cells are. Export the mesh again.")
    corners = np.column_stack([_column(entries, f"v{corner}") for corner in range(len(ring))])
    cells = from_base(as_indices(corners, "the cells' corners"), len(points), 0)[_order(entries)]
    record = polygon_record(points, Ragged.of_table(cells[:, ring]))
    markers = _Markers(cells, local_edges, len(points))
    for function in (*root, *mesh.iterfind("domains/*")):
        if function.tag in _FUNCTIONS:
            markers.add(function)
    unused = [name for data in mesh.iterfind("data") for name in markers.add_data(data) if may_mark(name, True)]
    if unused := unused + [part.tag for part in mesh if part.tag not in ("vertices", "cells", "domains", "data")]:
        record.warnings.append(left_out("data", unused, "They are none of DOLFIN's markers."))
    given = markers.add_file(boundaries) if boundaries else set()
    for dimension, ending in _COMPANIONS.items():
        if dimension not in given and (other := _companion(path, ending)):
            markers.add_file(other)
    if not markers.groups[1]:
        markers.add_guessed(filter(None, (_companion(path, ending) for ending in _GUESSES)))
    markers.name(record)
    return record
