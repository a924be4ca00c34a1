"""Exodus II: blocks of elements, and sets of sides, nodes, edges and elements, in a netCDF file."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastvem.errors import MeshError, import_extra
from fastvem_kernels.arrays import Floats, Indices, Mask, starts_of

from ..files import check_readable, unpacked
from ..isolated import run_isolated
from ..parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    POLYGON,
    WEDGE,
    Elements,
    Group,
    Kind,
    left_out,
    record_of_elements,
)
from ..parsing.indices import as_indices, from_base
from ..parsing.layer import volume_error
from ..parsing.ragged import Ragged, joined
from ..parsing.text import decode, shown
from ..record import MeshRecord

_VARIABLES = r"coord[xyz]?|[a-z]+_(names|prop1)|(connect|ebepecnt|ebconn|elem_ss|side_ss|node_ns|elem_els|edge_es)\d+"
_ANY_LINE = Kind(1, 2, 0)
# Only the first three letters of a type count.
_KINDS = {
    **dict.fromkeys(("SPH", "CIR", "POI", "NOD"), POINT),
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG", "ROD", "LIN"), _ANY_LINE),
    "TRI": Kind(2, 3, 0),
    "QUA": Kind(2, 4, 0),
    "NSI": POLYGON,
    "HEX": HEXAHEDRON,
    "WED": WEDGE,
}
# A shell's first two sides are its faces. By the standard a triangle in space is a shell, but not by all its writers.
_PLAIN, _SHELL, _EITHER = range(3)


class _Set(NamedTuple):
    family: str
    name: str
    members: Indices


def _text(letters: Any) -> str:
    return decode(letters.encode() if isinstance(letters, str) else bytes(letters).partition(b"\0")[0]).strip()


class _File:
    def __init__(self, path: Path) -> None:
        with unpacked(path) as plain:
            with plain.open("rb") as file:
                start = file.read(4)
            if start == b"CDF\5":
                raise MeshError(
                    "it is netCDF with 64-bit data (CDF-5), which is not read. Convert it: `nccopy -k nc4 old.e new.e`."
                )
            if start not in (b"CDF\1", b"CDF\2", b"\x89HDF"):
                raise MeshError("it does not start as netCDF, so it is no Exodus II file. Check its extension.")
            if in_hdf5 := start == b"\x89HDF":
                import_extra("h5py", "mesh", "An Exodus II file in netCDF-4")
            arguments = str(plain), in_hdf5, _VARIABLES, "elem_type"
            answer = run_isolated("netcdf", *arguments, file_size=check_readable(plain), reader="the netCDF reader")
        self.arrays, self.types, self.sizes = answer

    def integers(self, key: str) -> Indices:
        """An empty block or set has no variable."""
        return as_indices(self.arrays.get(key, ()), f"the values of {key}").ravel()

    def points(self) -> Floats:
        axes = self.arrays.get(
            "coord", [self.arrays[key] for key in ("coordx", "coordy", "coordz") if key in self.arrays]
        )
        if len(axes) not in (2, 3):
            raise MeshError(f"it has {len(axes)} axes of coordinates, so it is no Exodus II mesh in 2D or 3D.")
        return np.column_stack(axes).astype(np.float64)

    def names(self, prefix: str, variable: str = "") -> Iterator[tuple[int, str]]:
        """The place of each block or set of a family, from 1, and its name or else its id."""
        ids = dict(enumerate(self.integers(f"{prefix}_prop1").tolist(), 1))
        names = dict(enumerate(map(_text, self.arrays.get(f"{prefix}_names", ())), 1))
        stored = (
            int(found[1]) for key in self.arrays if variable and (found := re.fullmatch(rf"{variable}(\d+)", key))
        )
        for place in sorted({*ids, *stored}):
            yield place, names.get(place) or str(ids.get(place, place))

    def sets(self, family: str, prefix: str, variable: str, count: int) -> Iterator[_Set]:
        for place, name in self.names(prefix, variable):
            members = self.integers(f"{variable}{place}")
            if (outside := (members < 1) | (members > count)).any():
                raise MeshError(f"the {family} {name!r} holds {members[outside][0]}, which is not from 1 to {count}.")
            yield _Set(family, name, members - 1)


def _block(file: _File, key: str, axes: int) -> tuple[Elements, int]:
    """Also how the sides of its elements are numbered."""
    name, values = _text(file.types[key]).upper(), file.integers(key)
    if name.startswith("NSI"):
        sizes = file.integers(key.replace("connect", "ebepecnt"))
        return Elements.alike(Ragged.checked(values, starts_of(sizes)), POLYGON), _PLAIN
    width = file.arrays[key].shape[-1]
    kind = _ANY_LINE if key.startswith("ebconn") else _KINDS.get(name[:3])
    if name.startswith("SHE"):
        kind = _ANY_LINE if width <= 5 - axes else _KINDS["TRI" if width in (3, 6, 7) else "QUA"]
    if name.startswith(("TET", "PYR", "NFA")) or (kind in (HEXAHEDRON, WEDGE) and kind and width != kind.nodes):
        raise volume_error(name)
    if kind is None or width < kind.corners:
        raise MeshError(f"the element type {shown(name)} with {width} nodes is not known. Use TRI, QUAD or NSIDED.")
    numbering = _SHELL if "SHE" in name else _EITHER if name.startswith("TRI") and axes == 3 else _PLAIN
    return Elements.alike(values.reshape(-1, width), kind), numbering if kind.dimension == 2 else _PLAIN


def _ring_sizes(elements: Elements) -> Indices:
    """The corners of a cell, or of a prism's base."""
    corners = np.where(elements.kinds[:, 1] > 0, elements.kinds[:, 1], elements.nodes.sizes)
    return np.where(elements.dimensions == 3, corners // 2, corners)


def _edges(elements: Elements, owners: Indices, sides: Indices) -> Indices:
    ends = (sides[:, None] + np.arange(2)) % _ring_sizes(elements)[owners, None]
    return elements.nodes.values[elements.nodes.offsets[owners, None] + ends]


def _are_shells(elements: Elements, owners: Indices, sides: Indices, warnings: list[str]) -> bool:
    """Whether these sides of triangles count the faces first: they do if that puts the edges on the boundary."""
    if not len(sides) or sides.max() > 2:
        return True
    cells = np.flatnonzero(elements.dimensions == 2)
    sizes = _ring_sizes(elements)[cells]
    scale = np.array([elements.nodes.values.max() + 1, 1])
    every = _edges(elements, cells.repeat(sizes), Ragged.ranges(0 * sizes, sizes).values)
    keys, uses = np.unique(np.sort(every) @ scale, return_counts=True)

    def fits(chosen: Mask, faces: int) -> bool:
        edges = np.sort(_edges(elements, owners[chosen], sides[chosen] - faces)) @ scale
        return bool(chosen.any() and np.isin(edges, keys[uses == 1]).all())

    as_plain, as_shells = fits(sides >= 0, 0), fits(sides == 2, 2)
    if as_plain != as_shells:
        return as_shells
    shells = bool(sides.min() == 2)
    warnings.append(
        "its triangles have three coordinates, and its side sets do not show whether their edges are the sides 1 to 3 "
        f"or 3 to 5. They were taken as {'3 to 5' if shells else '1 to 3'}: check the boundaries, or export it in 2D."
    )
    return shells


def _sides(elements: Elements, owners: Indices, sides: Indices, is_shell: Mask) -> tuple[Elements, Indices]:
    """New elements for these sides, and which element, of the old and then the new, each side is."""
    dimensions, rings, first = (
        elements.dimensions[owners],
        _ring_sizes(elements)[owners],
        elements.nodes.offsets[owners],
    )
    limits = np.where(dimensions < 2, 6, rings + 2 * (is_shell | (dimensions == 3)))
    if (wrong := (sides < 0) | (sides >= limits)).any():
        at = wrong.argmax()
        raise MeshError(
            f"a side set has side {sides[at] + 1} of element {owners[at] + 1}, which has {limits[at]} sides."
        )
    sides = sides - 2 * is_shell
    # Any other side is a face in the plane or part of a line, and stands for its element.
    across = (dimensions >= 2) & (sides >= 0) & (sides < rings)
    edges, faces = np.flatnonzero(across & (dimensions == 2)), np.flatnonzero(across & (dimensions == 3))
    corners = (sides[faces, None] + np.array([0, 1, 1, 0])) % rings[faces, None] + rings[faces, None] * np.array(
        [0, 0, 1, 1]
    )
    lines = Elements.alike(_edges(elements, owners[edges], sides[edges]), LINE)
    walls = Elements.alike(elements.nodes.values[first[faces, None] + corners], POLYGON)
    became = owners.copy()
    became[np.r_[edges, faces]] = len(elements) + np.arange(len(edges) + len(faces))
    return Elements.join([lines, walls]), became


def _side_sets(
    file: _File, elements: Elements, numberings: Indices, warnings: list[str]
) -> tuple[Elements, list[_Set]]:
    sets = list(file.sets("sideset", "ss", "elem_ss", len(numberings)))
    lists = [file.integers(f"side_ss{place}") - 1 for place, _ in file.names("ss", "elem_ss")]
    if [len(sides) for sides in lists] != [len(each.members) for each in sets]:
        raise MeshError("a side set has not as many sides as elements. Export the mesh again.")
    owners, sides = joined([each.members for each in sets]), joined(lists)
    is_shell, is_open = numberings[owners] == _SHELL, numberings[owners] == _EITHER
    is_shell[is_open] = _are_shells(elements, owners[is_open], sides[is_open], warnings)
    added, became = _sides(elements, owners, sides, is_shell)
    spans = pairwise(starts_of(np.array([len(sides) for sides in lists], np.int64)))
    return added, [each._replace(members=became[a:b]) for each, (a, b) in zip(sets, spans, strict=True)]


def _distinct(sets: list[_Set], dimensions: Indices) -> Iterator[Group]:
    """Each family counts its ids alone. So of two boundaries or two regions with one id, the later gets a prefix."""
    families: dict[tuple[str, bool], str] = {}
    top = dimensions.max(initial=0)
    for family, name, members in sets:
        is_region = bool((dimensions[members] == top).any())
        taken = name.isdigit() and families.setdefault((name, is_region), family) != family
        yield f"{family}_{name}" if taken else name, members


def _blocks(file: _File, family: str, prefix: str, variable: str, axes: int) -> list[tuple[_Set, Elements, int]]:
    blocks, count = [], 0
    for place, name in file.names(prefix, variable):
        if np.size(file.arrays.get(f"{variable}{place}", ())):
            elements, numbering = _block(file, f"{variable}{place}", axes)
            blocks.append((_Set(family, name, np.arange(count, count := count + len(elements))), elements, numbering))
    return blocks


def read(path: Path) -> MeshRecord:
    file = _File(path)
    warnings: list[str] = []
    points = file.points()
    blocks = _blocks(file, "block", "eb", "connect", points.shape[1])
    edge_blocks = _blocks(file, "edgeblock", "ed", "ebconn", points.shape[1])
    numberings = joined([np.full(len(part), numbering) for _, part, numbering in blocks])
    if (count := len(numberings)) != file.sizes.get("num_elem", count):
        raise MeshError(f"its blocks have {count} of its {file.sizes['num_elem']} elements. Export the mesh again.")
    if (total := file.sizes.get("num_elems_global") or 0) > count:
        warnings.append(
            f"it is one part of a decomposed mesh, with {count} of {total} elements, so its cuts count as boundary. "
            "Read the mesh that was decomposed instead."
        )
    if faces := [name for prefix in ("fa", "fs") for _, name in file.names(prefix)]:
        warnings.append(left_out("blocks and sets of faces", faces, "Use side sets."))
    elements = Elements.join([part for _, part, _ in blocks + edge_blocks])
    elements = elements.renumbered(lambda nodes: from_base(nodes, len(points), 1))
    sides, sets = _side_sets(file, elements, numberings, warnings)
    sets += [block for block, _, _ in blocks] + list(file.sets("elemset", "els", "elem_els", count))
    edge_sets = [block for block, _, _ in edge_blocks] + list(
        file.sets("edgeset", "es", "edge_es", len(elements) - count)
    )
    sets += [each._replace(members=each.members + count) for each in edge_sets]
    node_sets = list(file.sets("nodeset", "ns", "node_ns", len(points)))
    nodes = np.unique(joined([each.members for each in node_sets]))
    sets += [each._replace(members=nodes.searchsorted(each.members) + len(elements) + len(sides)) for each in node_sets]
    elements = Elements.join([elements, sides, Elements.alike(nodes[:, None], POINT)])
    record = record_of_elements(points, elements, list(_distinct(sets, elements.dimensions)))
    record.warnings += warnings
    return record
