"""To and from `meshio.Mesh`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import (
    LINE,
    POINT,
    POLYGON,
    Elements,
    Group,
    Kind,
    by_tag,
    record_of_elements,
    require_cells,
)
from fastvem.io.parsing.indices import as_indices
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.tags import TAG_ARRAYS, names_in, tag_groups
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Indices, starts_of

_KINDS = {
    "vertex": POINT,
    "line": Kind(1, 2, 0),
    "triangle": Kind(2, 3, 0),
    "quad": Kind(2, 4, 0),
    "polygon": POLYGON,
    "VTK_LAGRANGE_CURVE": Kind(1, 2, 0),
    "VTK_LAGRANGE_TRIANGLE": Kind(2, 3, 0),
    "VTK_LAGRANGE_QUADRILATERAL": Kind(2, 4, 0),
}
_TYPES = {3: "triangle", 4: "quad"}


def _kind(block: Any) -> Kind:
    if block.dim == 3:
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


def _set_groups(mesh: Any) -> Iterator[Group]:
    starts = starts_of(np.array([len(block) for block in mesh.cells], np.int64))
    for name, lists in mesh.cell_sets.items():
        if name == "gmsh:bounding_entities":
            continue
        blocks = [block for block, members in enumerate(lists) if members is not None and len(members)]
        if blocks and blocks[-1] >= len(mesh.cells):
            raise MeshError(f"the cell set {name!r} has {len(lists)} lists for {len(mesh.cells)} blocks of cells.")
        members = as_indices(joined([np.ravel(lists[block]) for block in blocks]), f"the members of {name!r}")
        owners = np.repeat(np.array(blocks, np.int64), [np.size(lists[block]) for block in blocks])
        if (outside := (members < 0) | (members >= np.diff(starts)[owners])).any():
            raise MeshError(f"the cell set {name!r} holds {members[outside][0]}, which is out of range for its block.")
        yield str(name), members + starts[owners]


def _flat(lists: list[Any]) -> Indices:
    return joined([np.ravel(values) for values in lists if len(values)])


def _med_groups(mesh: Any) -> Iterator[Group]:
    """MED gives each element a family, and each family a list of names."""
    if "cell_tags" in mesh.cell_data:
        for family, members in by_tag(_flat(mesh.cell_data["cell_tags"])):
            yield from ((name, members) for name in getattr(mesh, "cell_tags", {}).get(family, ()))


def from_meshio(mesh: Any) -> MeshRecord:
    """The 2D cells in the order of their blocks, with the names of cell sets, tag arrays and point sets."""
    import meshio

    if not isinstance(mesh, meshio.Mesh):
        raise MeshError(f"a meshio.Mesh is needed, not a {type(mesh).__name__}. For a file, use read_mesh.")
    points = np.asarray(mesh.points)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "iuf":
        raise MeshError(f"its points are {points.shape} of {points.dtype}, but must be (n, 2) or (n, 3) real numbers.")
    elements = _elements(mesh.cells)
    arrays = {key: _flat(mesh.cell_data[key]) for key in TAG_ARRAYS if key in mesh.cell_data}
    tagged = tag_groups(arrays, elements.dimensions, names_in(mesh.field_data))
    record = record_of_elements(points.astype(np.float64), elements, [*_set_groups(mesh), *tagged, *_med_groups(mesh)])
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
