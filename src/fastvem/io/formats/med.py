"""Salome's MED. Each node and element has a family, and each family a list of groups."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastvem.errors import MeshError, import_extra
from fastvem_kernels.arrays import Floats, Indices

from ..files import check_readable, unpacked
from ..isolated import run_isolated
from ..parsing.elements import (
    HEXAHEDRON,
    LINE,
    POINT,
    POLYGON,
    PRISM,
    QUADRILATERAL,
    TRIANGLE,
    VOLUME,
    WEDGE,
    Elements,
    Group,
    Kind,
    by_tag,
    left_out,
    record_of_elements,
)
from ..parsing.indices import as_indices, from_base
from ..parsing.layer import Layer, volume_error
from ..parsing.ragged import Ragged, joined
from ..parsing.tags import TAG_ARRAYS, tag_groups
from ..parsing.text import decode
from ..record import MeshRecord

_KINDS = {
    "PO1": POINT,
    "SE2": LINE,
    "SE3": Kind(1, 2, 3),
    "SE4": Kind(1, 2, 4),
    "TR3": TRIANGLE,
    "TR6": Kind(2, 3, 6),
    "TR7": Kind(2, 3, 7),
    "QU4": QUADRILATERAL,
    "QU8": Kind(2, 4, 8),
    "QU9": Kind(2, 4, 9),
    "POG": POLYGON,
    "PO2": POLYGON,
    "PE6": WEDGE,
    "HE8": HEXAHEDRON,
    "O12": Kind(3, 12, 12),
    "POE": PRISM,
    **dict.fromkeys(("TE4", "T10", "PY5", "P13", "P15", "P18", "H20", "H27"), VOLUME),
}


def _table(block: dict[str, Any], key: str, widths: tuple[int, ...]) -> Any:
    """MED stores a table column by column."""
    values, count = block[key], int(block["NBR"] or 0)
    for width in widths:
        if len(values) == width * count:
            return values.reshape(width, count).T
    raise MeshError(
        f"its array {key} has {len(values)} numbers, which do not make {count} rows. Export the mesh again."
    )


def _lists(values: Indices, block: dict[str, Any], key: str) -> Ragged:
    return Ragged.checked(values, as_indices(block.get(key, ()), f"the offsets in {key}") - 1)


def _elements(name: str, block: dict[str, Any], points: Floats) -> Elements:
    if (kind := _KINDS.get(name)) is None:
        raise MeshError(f"MED element type {name!r} is not known. Use triangles, quadrilaterals or polygons.")
    if kind == VOLUME:
        raise volume_error(f"MED type {name}")
    if "NOD" not in block:
        raise MeshError(f"its elements {name} are given by their sides. Export the mesh with nodal connectivity.")
    given = _table(block, "NOD", (kind.nodes,)) if kind.nodes else block["NOD"]
    nodes = from_base(as_indices(given, "the elements' nodes"), len(points), 1)
    if kind.nodes:
        return Elements.alike(nodes, kind)
    lists = _lists(nodes, block, "INN")
    if name == "POE":
        sizes = _lists(np.arange(len(lists)), block, "IFN").sizes
        lists = Layer(points, nodes).prisms(lists, np.arange(len(sizes)).repeat(sizes), len(sizes))
    if name != "PO2":
        return Elements.alike(lists, kind)
    # The corners come first, and then the middle of each edge.
    return Elements(lists, np.column_stack(np.broadcast_arrays(2, lists.sizes // 2, lists.sizes // 2 * 2, 1)))


def _families(block: dict[str, Any], count: int) -> Indices:
    families = as_indices(block.get("FAM", np.zeros(count)), "the families")
    if len(families) != count:
        raise MeshError(f"it has {len(families)} family numbers for {count} nodes or elements. Export the mesh again.")
    return families


def _groups(numbers: Indices, families: dict[int, list[bytes]], first: int = 0) -> Iterator[Group]:
    members = dict(by_tag(numbers))
    for number in sorted(families.keys() & members.keys()):
        names = (decode(name.partition(b"\0")[0]).strip() for name in families[number])
        yield from ((name, members[number] + first) for name in names if name)


def _record(mesh: dict[str, Any]) -> MeshRecord:
    if mesh["is_grid"] or "COO" not in mesh["nodes"]:
        raise MeshError("it is a structured MED grid. Convert it with MEDCoupling's `buildUnstructured()`.")
    if {mesh["axes"], mesh["nodes"]["REP"]} & {1, 2}:
        raise MeshError("its coordinates are cylindrical or spherical. Export the mesh with Cartesian ones.")
    points = _table(mesh["nodes"], "COO", (2, 3)).astype(np.float64)
    blocks = {key: block for key, block in mesh["blocks"].items() if len(block.get("NOD", block.get("DES", ())))}
    parts = [_elements(key.partition(".")[2], block, points) for key, block in blocks.items()]
    numbers = joined([_families(block, len(part)) for block, part in zip(blocks.values(), parts, strict=True)])
    elements, node_numbers = Elements.join(parts), _families(mesh["nodes"], len(points))
    # meshio keeps another format's tags as a field.
    fields = {name: field for name, field in mesh["fields"].items() if blocks.keys() <= field.keys()}
    tags = {name: joined([np.ravel(field[key]) for key in blocks]) for name, field in fields.items()}
    nodes = np.flatnonzero(node_numbers)
    groups = [
        *tag_groups(tags, elements.dimensions, {}),
        *_groups(numbers, mesh["families"]),
        *_groups(node_numbers[nodes], mesh["node_families"], len(elements)),
    ]
    record = record_of_elements(points, Elements.join([elements, Elements.alike(nodes[:, None], POINT)]), groups)
    # Salome need not define the family of what is in no group, so only a file that defines none has lost a name.
    if not groups and not mesh["families"] and (unknown := np.unique(numbers[numbers != 0]).tolist()):
        record.warnings.append(left_out("families", map(str, unknown), "The file gives them no groups."))
    if mesh["steps"] > 1:
        record.warnings.append(f"its mesh changes over {mesh['steps']} steps, and the first was read.")
    return record


def _rank(mesh: dict[str, Any]) -> int:
    """Surfaces come first, then what may be one layer of prisms."""
    highest = max((_KINDS.get(key.partition(".")[2], POINT).dimension for key in mesh["blocks"]), default=0)
    return 2 if mesh["is_grid"] else {2: 0, 3: 1}.get(highest, 3)


def read(path: Path) -> MeshRecord:
    import_extra("h5py", "mesh", "A MED file")
    with unpacked(path) as plain:
        meshes = run_isolated("med", str(plain), TAG_ARRAYS, file_size=check_readable(plain), reader="h5py")
    if not meshes:
        raise MeshError("it is an HDF5 file without a MED mesh. Check its extension, or export the mesh itself.")
    name = min(meshes, key=lambda name: _rank(meshes[name]))
    record = _record(meshes.pop(name))
    if meshes:
        record.warnings.append(left_out("meshes", meshes, f"Only {name!r} was read: export another alone to use it."))
    return record
