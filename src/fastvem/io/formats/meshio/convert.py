"""To and from `meshio.Mesh`."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    POLYGON,
    PRISM,
    WEDGE,
    Elements,
    Group,
    Kind,
    by_tag,
    merged,
    record_of_elements,
    require_cells,
)
from fastvem.io.parsing.indices import as_indices
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.tags import marker_groups, may_mark, names_in
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import starts_of

_KINDS = {
    "vertex": POINT,
    "line": Kind(1, 2, 0),
    "triangle": Kind(2, 3, 0),
    "quad": Kind(2, 4, 0),
    "polygon": POLYGON,
    "wedge": WEDGE,
    "hexahedron": HEXAHEDRON,
    "penta_prism": PRISM,
    "hexa_prism": PRISM,
    "VTK_LAGRANGE_CURVE": Kind(1, 2, 0),
    "VTK_LAGRANGE_TRIANGLE": Kind(2, 3, 0),
    "VTK_LAGRANGE_QUADRILATERAL": Kind(2, 4, 0),
}
Set: TypeAlias = tuple[str, int, NDArray[Any]]  # a name, a block, and its members there
_TYPES = {3: "triangle", 4: "quad"}


def _kind(block: Any) -> Kind:
    if block.dim == 3 and block.type not in _KINDS:
        raise volume_error(block.type)
    kind = _KINDS.get(block.type.rstrip("0123456789"))
    if kind is None or np.ndim(block.data) != 2:
        raise MeshError(f"a block of the type {block.type!r} and the shape {np.shape(block.data)} cannot be used.")
    return kind._replace(nodes=kind.corners) if block.type in ("line", "triangle", "quad") else kind


def _elements(blocks: list[Any]) -> Elements:
    blocks = [block for block in blocks if len(block)]
    kinds = np.array([_kind(block) for block in blocks], np.int64).reshape(-1, 4)
    counts, sizes = np.array([block.data.shape for block in blocks], np.int64).reshape(-1, 2).T
    nodes = as_indices(joined([block.data.ravel() for block in blocks]), "the cells' corners")
    return Elements(Ragged(nodes, starts_of(np.repeat(sizes, counts))), np.repeat(kinds, counts, axis=0))


def _as_pygmsh_counts(mesh: Any, sets: list[Set]) -> list[Set]:
    """pygmsh's sets hold Gmsh's unsigned element numbers, which run on from block to block.

    Gmsh numbers the elements of physical groups first, so they lead their blocks, in the same order.
    """
    arrays = [members for _, _, members in sets] + [block.data for block in mesh.cells]
    if not sets or any(array.dtype != np.uint64 for array in arrays):
        return sets
    blocks = {block for _, block, _ in sets}
    numbers = {block: np.unique(np.concatenate([m for _, own, m in sets if own == block])) for block in blocks}
    if np.array_equal(every := np.sort(np.concatenate(list(numbers.values()))), np.arange(len(every))):
        return [(name, block, numbers[block].searchsorted(members)) for name, block, members in sets]
    if len(blocks) > 1 and "" in mesh.cell_sets:
        raise MeshError("pygmsh keeps only one physical group without a label, and misplaces the rest. Label each.")
    return sets


def _set_groups(mesh: Any) -> Iterator[Group]:
    starts, sets = starts_of(np.array([len(block) for block in mesh.cells], np.int64)), list[Set]()
    for name, lists in mesh.cell_sets.items():
        if name != "gmsh:bounding_entities":
            yield str(name), np.empty(0, np.int64)
            sets += [(str(name), block, np.ravel(m)) for block, m in enumerate(lists) if m is not None and len(m)]
    for name, block, listed in _as_pygmsh_counts(mesh, sets):
        if block >= len(mesh.cells):
            raise MeshError(f"the cell set {name!r} has more lists than the {len(mesh.cells)} blocks of cells.")
        members = as_indices(listed, f"the members of {name!r}")
        if (outside := (members < 0) | (members >= len(mesh.cells[block]))).any():
            raise MeshError(f"the cell set {name!r} holds {members[outside][0]}, which is out of range for its block.")
        yield name, members + starts[block]


def _flat(lists: list[Any]) -> NDArray[Any]:
    return np.concatenate([np.ravel(values) for values in lists if len(values)] or [np.empty(0, np.int64)])


def _may_mark(mesh: Any, key: str) -> bool:
    """MED's families are no markers, if their names came along."""
    return may_mark(str(key), is_integer=True) and not (key in ("cell_tags", "point_tags") and hasattr(mesh, key))


def _med_groups(families: Any, names: Mapping[int, list[str]]) -> Iterator[Group]:
    """MED gives each element or point a family, and each family a list of names."""
    for family, members in by_tag(np.ravel(families)) if names else ():
        yield from ((name, members) for name in names.get(family, ()))


def from_meshio(mesh: Any) -> MeshRecord:
    """The 2D cells in the order of their blocks, with the names of cell sets, tag arrays and point sets."""
    import meshio

    if not isinstance(mesh, meshio.Mesh):
        raise MeshError(f"a meshio.Mesh is needed, not a {type(mesh).__name__}. For a file, use read_mesh.")
    points = np.asarray(mesh.points)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "iuf":
        raise MeshError(f"its points are {points.shape} of {points.dtype}, but must be (n, 2) or (n, 3) real numbers.")
    elements = _elements(mesh.cells)
    cell_arrays = {str(key): _flat(lists) for key, lists in mesh.cell_data.items() if _may_mark(mesh, key)}
    point_arrays = {str(key): values for key, values in mesh.point_data.items() if _may_mark(mesh, key)}
    tagged, warnings = marker_groups(cell_arrays, point_arrays, elements.dimensions, names_in(mesh.field_data))
    families = _med_groups(_flat(mesh.cell_data.get("cell_tags", [])), getattr(mesh, "cell_tags", {}))
    record = record_of_elements(points.astype(np.float64), elements, [*_set_groups(mesh), *tagged, *families])
    record.warnings += warnings
    record.point_sets |= merged(_med_groups(mesh.point_data.get("point_tags", []), getattr(mesh, "point_tags", {})))
    for name, members in mesh.point_sets.items():
        record.point_sets[str(name)] = as_indices(members, f"the members of {name!r}").ravel()
    return require_cells(record, "If it comes from Gmsh, the surface needs a physical group.")


def to_meshio(record: MeshRecord) -> Any:
    """A block for each run of cells with as many corners, which keeps their order, and then one of named lines."""
    import meshio

    sizes, connectivity = np.diff(record.offsets), record.connectivity.copy()
    runs = np.r_[np.flatnonzero(np.diff(sizes, prepend=-1)), len(sizes)]
    spans = zip(sizes[runs[:-1]].tolist(), pairwise(record.offsets[runs].tolist()), strict=True)
    blocks = [(_TYPES.get(size, "polygon"), connectivity[a:b].reshape(-1, size)) for size, (a, b) in spans]
    n_runs, none = len(blocks), np.empty(0, np.int64)
    if record.boundaries:
        blocks.append(("line", np.concatenate(list(record.boundaries.values())).reshape(-1, LINE.nodes)))
    sets = {name: [none] * len(blocks) for name in (*record.boundaries, *record.regions)}
    n_lines = 0
    for name, edges in record.boundaries.items():
        sets[name][n_runs] = n_lines + np.arange(len(edges))
        n_lines += len(edges)
    for name, cells in record.regions.items():
        for run, members in by_tag(runs.searchsorted(cells, "right") - 1):
            sets[name][run] = cells[members] - runs[run]
    point_sets = {name: members.copy() for name, members in record.point_sets.items()}
    return meshio.Mesh(record.points.copy(), blocks, cell_sets=sets, point_sets=point_sets)
