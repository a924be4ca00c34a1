"""From a file's elements of every dimension, and its groups of them, to a `MeshRecord`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices

from ..record import Curves, MeshRecord
from .indices import from_base
from .layer import Layer, volume_error
from .ragged import Ragged, joined

Group: TypeAlias = tuple[str, Indices]

_LISTED = 20
CORNERS_ONLY = (
    "its cells are of second or higher order. Only their corners are used, so curved edges become straight, unless you "
    "call mesh.curved() or pass --curved."
)


class Kind(NamedTuple):
    """A type of element, whose corners come first among its nodes. A size of 0 stands for any number."""

    dimension: int
    corners: int
    nodes: int
    on_edge: int = -1  # the nodes inside each edge, which follow the corners; −1 if their total tells


POINT, LINE, TRIANGLE, QUADRILATERAL = Kind(0, 1, 1), Kind(1, 2, 2), Kind(2, 3, 3), Kind(2, 4, 4)
POLYGON = Kind(2, 0, 0)
# A prism is two rings of corners, and one layer of them is read. Any other volume is refused.
WEDGE, HEXAHEDRON, PRISM, VOLUME = Kind(3, 6, 6), Kind(3, 8, 8), Kind(3, 6, 0), Kind(3, 0, 0)


def kind_of(code: int, kinds: Mapping[int, Kind], family: str) -> Kind:
    if code not in kinds:
        raise MeshError(f"{family} element type {code} is not known. Use triangles, quadrilaterals or polygons.")
    if kinds[code] == VOLUME:
        raise volume_error(f"{family} type {code}")
    return kinds[code]


def kinds_of(codes: Indices, kinds: Mapping[int, Kind], family: str) -> Indices:
    """(elements, 4): the `Kind` of each type code."""
    present = np.unique(codes)
    table = np.array([kind_of(int(code), kinds, family) for code in present], np.int64).reshape(-1, 4)
    return table[present.searchsorted(codes)]


@dataclass(frozen=True)
class Elements:
    nodes: Ragged
    kinds: Indices  # (elements, 4), each row a Kind

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def dimensions(self) -> Indices:
        return self.kinds[:, 0]

    @staticmethod
    def alike(nodes: Ragged | Indices, kind: Kind) -> "Elements":
        nodes = nodes if isinstance(nodes, Ragged) else Ragged.of_table(nodes)
        return Elements(nodes, np.broadcast_to(np.array(kind, np.int64), (len(nodes), 4)))

    @staticmethod
    def join(parts: Sequence["Elements"]) -> "Elements":
        kinds = joined([part.kinds.ravel() for part in parts]).reshape(-1, 4)
        return Elements(Ragged.join([part.nodes for part in parts]), kinds)

    def renumbered(self, places: Callable[[Indices], Indices]) -> "Elements":
        return Elements(self.nodes.with_values(places(self.nodes.values)), self.kinds)


def by_tag(tags: Indices) -> Iterator[tuple[int, Indices]]:
    """Each tag, and where it stands."""
    order = np.argsort(tags, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(tags[order])) + 1) if len(tags) else ():
        yield int(tags[members[0]]), members


def by_dimension_and_tag(tags: Indices, dimensions: Indices) -> Iterator[tuple[int, int, Indices]]:
    for dimension in range(4):
        elements = np.flatnonzero(dimensions == dimension)
        for tag, members in by_tag(tags[elements]):
            yield dimension, tag, elements[members]


def numbered_groups(tags: Indices, dimensions: Indices) -> list[Group]:
    """A group for each tag. Where all lines, or all cells, have the tag 0, they have none."""
    tagged = {dimension: tags[dimensions == dimension].any() for dimension in range(4)}
    groups = by_dimension_and_tag(tags, dimensions)
    return [(str(tag), members) for dimension, tag, members in groups if tagged[dimension]]


def merged(groups: Iterable[Group]) -> dict[str, Indices]:
    parts: dict[str, list[Indices]] = {}
    for name, members in groups:
        parts.setdefault(name, []).append(members)
    return {name: np.concatenate(members) for name, members in parts.items()}


def _edge_nodes(nodes: Ragged, cells: Indices, corners: Indices, on_edge: Indices) -> Iterator[Indices]:
    """For each order, a row of nodes for each edge of the cells."""
    sizes = nodes.sizes[cells]
    complete = np.where(corners == 3, (np.sqrt(8 * sizes + 1) - 5) / 2, np.sqrt(sizes) - 2)
    is_quadratic = (sizes == 2 * corners) | (sizes == 2 * corners + 1)
    on_edge = np.select([on_edge >= 0, is_quadratic, (corners <= 4) & (complete % 1 == 0)], [on_edge, 1, complete])
    for count, members in by_tag(on_edge.astype(np.int64) * (sizes > corners)):
        if count > 0:
            edges = Ragged.ranges(np.zeros_like(members), corners[members]).values
            first, sides = (np.repeat(values[members], corners[members]) for values in (nodes.offsets[cells], corners))
            inner = (sides + edges * count)[:, None] + np.arange(count)
            yield nodes.values[first[:, None] + np.column_stack((edges, inner, (edges + 1) % sides))]


def _flattened(points: Floats, elements: Elements) -> tuple[Elements, Indices]:
    """One layer of prisms as polygons, with lines for the faces across it. Also what each element became, or −1."""
    nodes = elements.nodes.with_values(from_base(elements.nodes.values, len(points), 0))
    corners, lines, faces, prisms = (np.flatnonzero(elements.dimensions == dimension) for dimension in range(4))
    layer = Layer(points, nodes.take(prisms).values)
    bases, became = layer.bases(nodes.take(prisms)), np.full(len(elements), -1)
    became[prisms] = np.arange(len(prisms))
    if len(caps := faces[layer.lies_flat(nodes.take(faces)) & (nodes.sizes[faces] > 0)]):
        became[caps] = layer.under(nodes.take(caps), bases)
    low = layer.low_corners(nodes)
    sides = np.setdiff1d(np.r_[lines, faces], caps)
    sides, corners = sides[low.sizes[sides] == 2], corners[low.sizes[corners] == 1]
    became[np.r_[sides, corners]] = len(prisms) + np.arange(len(sides) + len(corners))
    parts = (bases, POLYGON), (low.take(sides), LINE), (low.take(corners), POINT)
    return Elements.join([Elements.alike(*part) for part in parts]), became


def record_of_elements(points: Floats, elements: Elements, groups: Iterable[Group] = ()) -> MeshRecord:
    """The 2D elements become cells. A group's points become a point set, its lines a boundary, its cells a region."""
    nodes, sizes, (dimensions, corners, expected, on_edge) = elements.nodes, elements.nodes.sizes, elements.kinds.T
    if (wrong := np.where(expected > 0, sizes != expected, sizes < corners)).any():
        at = np.argmax(wrong)
        raise MeshError(f"element {at} has {sizes[at]} nodes, but its type has {expected[at] or corners[at]}.")
    if (dimensions == 3).any():
        flat, became = _flattened(points, elements)
        return record_of_elements(points, flat, [(name, became[old][became[old] >= 0]) for name, old in groups])
    is_cell = dimensions == 2
    counts = np.where(corners > 0, corners, sizes)[is_cell]
    cells = Ragged.cut(nodes.values, nodes.offsets[:-1][is_cell], counts)
    record = MeshRecord(np.ascontiguousarray(points), cells.values, cells.offsets)
    if (counts < sizes[is_cell]).any():
        record.warnings.append(CORNERS_ONLY)
        record.edge_nodes = list(_edge_nodes(nodes, np.flatnonzero(is_cell), counts, on_edge[is_cell]))
    cell_of = np.cumsum(is_cell) - 1
    for name, members in merged(groups).items():
        members = members if (members[1:] > members[:-1]).all() else np.unique(members)
        if len(lines := members[dimensions[members] == 1]):
            record.boundaries[name] = nodes.values[nodes.offsets[lines, None] + np.arange(2)]
        if len(region := members[is_cell[members]]):
            record.regions[name] = cell_of[region]
        if len(vertices := members[dimensions[members] == 0]):
            record.point_sets[name] = nodes.values[nodes.offsets[vertices]]
        if not len(members):
            record.point_sets[name] = members
    return record


def polygon_record(points: Floats, cells: Ragged) -> MeshRecord:
    return MeshRecord(np.ascontiguousarray(points), cells.values, cells.offsets)


def in_three_dimensions(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def stacked_points(parts: Sequence[Floats]) -> Floats:
    flat = all(part.shape[1] == 2 for part in parts)
    return np.concatenate([part if flat else in_three_dimensions(part) for part in parts] or [np.empty((0, 2))])


def join_pieces(pieces: Sequence[MeshRecord]) -> MeshRecord:
    """Pieces that each number their own points, as one mesh."""
    if len(pieces) == 1:
        return pieces[0]
    cells, boundaries, regions, point_sets, edge_nodes, curves = [], [], [], [], [], [Curves()]
    n_points = n_cells = 0
    for piece in pieces:
        # Once shifted, an index out of range could pass for a point of the next piece.
        cells.append(Ragged(from_base(piece.connectivity, len(piece.points), 0) + n_points, piece.offsets))
        boundaries += [(name, from_base(e, len(piece.points), 0) + n_points) for name, e in piece.boundaries.items()]
        regions += [(name, members + n_cells) for name, members in piece.regions.items()]
        point_sets += [(name, from_base(p, len(piece.points), 0) + n_points) for name, p in piece.point_sets.items()]
        edge_nodes += [from_base(table, len(piece.points), 0) + n_points for table in piece.edge_nodes]
        curves.append(Curves(piece.curves.pairs + n_points, piece.curves.bulges))
        n_points, n_cells = n_points + len(piece.points), n_cells + len(cells[-1])
    record = polygon_record(stacked_points([piece.points for piece in pieces]), Ragged.join(cells))
    record.boundaries, record.regions, record.edge_nodes = merged(boundaries), merged(regions), edge_nodes
    record.point_sets = merged(point_sets)
    record.curves = Curves(*map(np.concatenate, zip(*curves, strict=True)))
    record.warnings = list(dict.fromkeys(warning for piece in pieces for warning in piece.warnings))
    return record


def require_cells(record: MeshRecord, remedy: str = "It needs at least one polygon.") -> MeshRecord:
    if len(record.offsets) < 2:
        raise MeshError(f"it has no 2D cells. {remedy}")
    return record


def left_out(what: str, names: Iterable[str], why: str) -> str:
    """The warning for groups that give no names."""
    listed = [repr(name) for name in dict.fromkeys(names)]
    more = f" and {len(listed) - _LISTED} more" if len(listed) > _LISTED else ""
    return f"these {what} were left out: {', '.join(listed[:_LISTED])}{more}. {why}"


def edge_keys(record: MeshRecord) -> Indices:
    """For each side of each cell: its lower point, times the number of points, plus its higher one."""
    corners, following = record.connectivity, np.arange(1, len(record.connectivity) + 1)
    filled = np.diff(record.offsets) > 0
    following[record.offsets[1:][filled] - 1] = record.offsets[:-1][filled]
    ends = corners[following]
    return np.asarray(np.minimum(corners, ends) * len(record.points) + np.maximum(corners, ends))
