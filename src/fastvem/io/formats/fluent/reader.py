"""From Fluent's zones to cells, boundaries and regions."""

from pathlib import Path

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.files import load
from fastvem.io.parsing.elements import LINE, POLYGON, Elements, by_tag, left_out, record_of_elements, stacked_points
from fastvem.io.parsing.indices import IdLookup
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem.io.parsing.tags import physical_groups
from fastvem.io.parsing.text import CUT_SHORT
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Indices, Mask

from .faces import cells_of
from .sections import CELL_TREE, CELLS, FACE_TREE, FACES, NODES
from .zones import Contents, numbers_in, spread

_TYPES = {2: "interior", 3: "wall", 37: "axis"}
_PARENTS = {FACES: (31, FACE_TREE), CELLS: (32, CELL_TREE)}


def _leaves(contents: Contents, index: int) -> tuple[Indices, Indices, Indices]:
    """The places, numbers and zones of the cells or faces, by number, without those that refinement has split."""
    zones, (inactive, tree) = contents.zones[index], _PARENTS[index]
    numbers = numbers_in(zones)
    order = np.argsort(numbers, kind="stable")
    is_leaf, rising = spread(zones, [zone.role != inactive for zone in zones])[order], numbers[order]
    for parents in contents.zones[tree]:
        is_leaf[rising.searchsorted(parents.first) : rising.searchsorted(parents.first + parents.size)] = 0
    places = order[is_leaf > 0]
    return places, numbers[places], spread(zones, [zone.id for zone in zones])[places]


def _is_filling(faces: Ragged, zones: Indices, cell_zones: Indices, interior: Mask) -> Mask:
    """Whether each face is in an interior zone that only holds the faces which nobody chose.

    Names do not tell. Such a zone is the largest within a zone of cells, or it is a net and not a line.
    """
    ids, zone = np.unique(zones, return_inverse=True)
    within = interior & (cell_zones[:, 0] == cell_zones[:, 1])
    pairs, counts = np.unique(cell_zones[within, 0] * len(ids) + zone[within], return_counts=True)
    owners, candidates = np.divmod(pairs[np.argsort(-counts, kind="stable")], len(ids))
    fills = np.zeros(len(ids), bool)
    fills[candidates[np.unique(owners, return_index=True)[1]]] = True
    others = faces.take(rest := np.flatnonzero(interior & ~fills[zone]))
    nodes = np.unique(others.values * len(ids) + zone[rest].repeat(others.sizes)) % len(ids)
    # In a layer, a face has twice the nodes of its line.
    fills |= np.bincount(zone[rest], others.sizes / 2, len(ids)) > np.bincount(nodes, minlength=len(ids))
    return np.asarray(interior & fills[zone])


def _is_doubled(faces: Ragged) -> Mask:
    """Whether another face has the same nodes, as a wall's shadow does."""
    if not len(faces):
        return np.zeros(0, bool)
    keys = np.column_stack([way.reduceat(faces.values, faces.offsets[:-1]) for way in (np.minimum, np.maximum, np.add)])
    _, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return np.asarray(counts[which.ravel()] > 1)


def _cautions(types: dict[int, str], names: dict[int, str], inner_walls: Indices) -> list[str]:
    """What the types of the zones say that a mesh cannot hold."""
    solids = [zone for zone, kind in types.items() if kind == "solid"] if "fluid" in types.values() else []
    axes = [zone for zone, kind in types.items() if kind == "axis"]
    cases = (
        (inner_walls.tolist(), "walls lie inside the mesh: {}. Fluid passes them until you call mesh.slit(name)."),
        (solids, "zones are solid: {}. They are read as regions of fluid. Mesh the fluid alone to leave them out."),
        (axes, "zones are axes of symmetry: {}. Pass axisymmetric=True, with x and y swapped: our axis is x = 0."),
    )
    return [
        "these " + text.format(", ".join(repr(names.get(zone) or str(zone)) for zone in zones))
        for zones, text in cases
        if zones
    ]


def read(path: Path) -> MeshRecord:
    contents = Contents(load(path))
    labels, node_numbers = contents.labels(), numbers_in(contents.zones[NODES])
    names = {zone: name for zone, (_, name) in labels.items()}
    types = {zone.id: _TYPES.get(zone.role, "") for zone in contents.zones[FACES]}
    types |= {zone: kind for zone, (kind, _) in labels.items()}
    points, nodes = stacked_points(contents.points)[np.argsort(node_numbers)], IdLookup(np.sort(node_numbers))
    places, _, face_zones = _leaves(contents, FACES)
    faces = Ragged.join([part for part, _ in contents.faces]).take(places)
    faces = faces.with_values(nodes.find(faces.values))
    sides = joined([part.ravel() for _, part in contents.faces]).reshape(-1, 2)[places]
    places, numbers, cell_zones = _leaves(contents, CELLS)
    interior, wall = (
        np.isin(face_zones, [zone for zone in types if types[zone] == kind]) for kind in ("interior", "wall")
    )
    two_sided = sides.min(axis=1) > 0
    inner_walls = face_zones[wall][two_sided[wall] | _is_doubled(faces.take(np.flatnonzero(wall)))]
    # A surface mesh has only faces, which become its cells.
    cells, kept = Elements.join([]), np.arange(len(faces))
    if listed := sum(map(len, contents.cells)):
        if listed != sum(zone.size for zone in contents.zones[CELLS]):
            raise MeshError(f"only {listed} of its {len(numbers)} cells list their nodes. Export the mesh again.")
        cells = Elements.join(contents.cells).renumbered(nodes.find)
        cells = Elements(cells.nodes.take(places), cells.kinds[places])
    elif len(numbers) and not sides.any():
        raise MeshError(f"it has {len(numbers)} cells, but no faces that bound them. {CUT_SHORT}")
    if sides.any():
        owners = np.full(sides.shape, -1)
        owners[sides != 0] = IdLookup(numbers, "cell").find(sides[sides != 0])
        cells = cells if listed else cells_of(points, faces, owners, numbers)
        around = np.unique(cell_zones, return_inverse=True)[1][owners]
        kept = np.flatnonzero(~_is_filling(faces, face_zones, around, interior & two_sided))
    faces = faces.take(kept)
    borders = Elements(faces, np.where(faces.sizes[:, None] == 2, LINE, POLYGON))
    # Cells and faces share one series of zone numbers.
    tagged = ((1, zone, members) for zone, members in by_tag(np.r_[cell_zones, face_zones[kept]]))
    groups = physical_groups(tagged, {(1, zone): name for zone, name in names.items()})
    record = record_of_elements(points, Elements.join([cells, borders]), groups)
    record.warnings += _cautions(types, names, np.unique(inner_walls))
    present = {zone.id for zone in contents.zones[CELLS] + contents.zones[FACES]}
    if absent := [name for zone, name in names.items() if name and zone not in present]:
        record.warnings.append(left_out("zones", absent, "No cell or face is in them."))
    return record
