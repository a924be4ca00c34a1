"""Triangles between the pieces of the lines, and more vertices wherever they are too large."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.boxes import z_order
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.constrained import FREE, SEGMENT, flip_changed, insert_centres, recover_segments

from ...mesh.fitting.sides import Points, as_rows
from ...mesh.topology import edge_keys
from ..diagram import TieError, delaunay
from .bound import Bound
from .chains import Pieces

# The largest radius of the circle round a triangle, in sizes.
RADIUS = 0.9
_GROWTH = 0.4  # of the size, with the distance from the lines
_SEARCHED = 0.03  # of the largest size: smaller triangles ask the user's bound only at their centres


class Blocked(Exception):
    """Some pieces cross or touch others."""

    def __init__(self, pieces: Pieces, faulty: Mask) -> None:
        self.pieces, self.faulty = pieces, faulty


def after(half_edges: Indices) -> Indices:
    return np.where(half_edges % 3 == 2, half_edges - 2, half_edges + 1)


def before(half_edges: Indices) -> Indices:
    return np.where(half_edges % 3 == 0, half_edges + 2, half_edges - 1)


class Triangles(NamedTuple):
    """Half-edges 3t, 3t + 1 and 3t + 2 run round triangle t. The first points are the pieces' vertices."""

    points: Points
    start: Indices
    twin: Indices  # −1 along a piece

    def rim(self, pieces: Pieces) -> tuple[Indices, Indices, Mask]:
        """The half-edges along pieces, the piece of each, and whether they run the same way."""
        rim = np.flatnonzero(self.twin < 0)
        rim = rim[self.start[rim] < len(pieces.points)]
        first, second, count = self.start[rim], self.start[after(rim)], len(pieces.points)
        keys, wanted = edge_keys(pieces.pairs, count), edge_keys(np.column_stack((first, second)), count)
        order, in_turn, which = np.argsort(keys), np.argsort(wanted), np.empty_like(rim)
        which[in_turn] = order[np.searchsorted(keys[order], wanted[in_turn])]
        return rim, which, pieces.pairs[which, 0] == first

    def faces(self) -> Indices:
        """For each triangle, a label of the area that the pieces enclose."""
        inner = np.flatnonzero(self.twin > np.arange(len(self.twin)))
        return components(inner // 3, self.twin[inner] // 3, len(self.twin) // 3)


def _changed(start: Indices, former: Indices) -> Mask:
    """The triangles that are new, or have other corners than before."""
    changed = np.arange(len(start) // 3) >= len(former) // 3
    changed[np.flatnonzero(start[: len(former)] != former) // 3] = True
    return changed


def _constrained(pieces: Pieces) -> Triangles:
    """Triangles on both sides of all pieces, out to three far points."""
    count = len(pieces.points)
    order = z_order(as_rows(pieces.points))
    try:
        plane, start, twin = delaunay(as_rows(pieces.points[order]), as_rows(pieces.points))
    except TieError:
        _, same, copies = np.unique(pieces.points, return_inverse=True, return_counts=True)
        raise Blocked(pieces, (copies[same] > 1)[pieces.pairs].any(axis=1)) from None
    start = np.append(order, count + np.arange(3))[start]
    plane[order] = plane[:count].copy()
    leaving, tags, blocked = np.empty(len(plane), np.int64), np.full(len(start), FREE), np.zeros(len(plane), bool)
    leaving[start] = np.arange(len(start))
    former = start.copy()
    recover_segments(plane, start, twin, leaving, pieces.pairs, tags, np.empty_like(tags), blocked)
    if blocked.any():
        raise Blocked(pieces, blocked[pieces.pairs].all(axis=1) | _alone(blocked, pieces.pairs))
    twin[tags == SEGMENT] = -1
    flip_changed(plane, start, twin, _changed(start, former))
    return Triangles(plane.view(np.complex128)[:, 0], start, twin)


def _alone(blocked: Mask, pairs: Indices) -> Mask:
    """The pairs at a blocked vertex that has no blocked neighbour: it lies on another piece."""
    alone = blocked.copy()
    alone[pairs[blocked[pairs].all(axis=1)]] = False
    return np.asarray(alone[pairs].any(axis=1))


def triangulate(pieces: Pieces) -> Triangles:
    """The constrained Delaunay triangles of the domain."""
    everywhere = _constrained(pieces)
    rim, which, is_forward = everywhere.rim(pieces)
    faces = everywhere.faces()
    is_fluid = is_forward | (pieces.chains.rings[pieces.owners[which]] < 0)
    is_inside = np.zeros(faces.max() + 1, bool)
    is_inside[faces[rim[is_fluid] // 3]] = True
    # A small body between an arc and its chord is on the wrong side of the chord.
    if (astray := is_inside[faces[rim // 3]] & ~is_fluid).any():
        near = np.zeros(len(everywhere.points), bool)
        near[pieces.pairs[which[astray]]] = True
        wrong = which[near[everywhere.start[before(rim)]]]
        raise Blocked(pieces, np.isin(np.arange(len(pieces.pairs)), wrong))
    kept = np.repeat(is_inside[faces], 3)
    renumbered = np.append(np.cumsum(kept) - 1, -1)
    return Triangles(pieces.points, everywhere.start[kept], renumbered[everywhere.twin[kept]])


def _circles(corners: Points, is_rim: Mask) -> tuple[Points, Floats]:
    """The centres and radii of the least circles round triangles (t, 3). One centred on the rim gets radius 0."""
    sides = np.roll(corners, -1, axis=1) - corners
    squares, rows = sides.real**2 + sides.imag**2, np.arange(len(corners))
    longest, b, c = squares.argmax(axis=1), sides[:, 0], -sides[:, 2]
    is_obtuse, areas = squares[rows, longest] > 0.499 * (squares @ np.ones(3)), (b.conj() * c).imag
    middles = (corners[rows, longest] - corners[:, 0]) + sides[rows, longest] / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        offsets = np.where(is_obtuse, middles, 0.5j * (squares[:, 2] * b - squares[:, 0] * c) / areas)
    radii = np.where(is_obtuse, np.sqrt(squares[rows, longest]) / 2 * ~is_rim[rows, longest], abs(offsets))
    # Off the edge, and into the triangle. A very flat one has no room.
    return corners[:, 0] + offsets + 0.01 * ((b + c) / 3 - offsets), radii * (areas > 1e-6 * radii**2)


def filled(triangles: Triangles, sizes: Floats, largest: float, bound: Bound) -> Triangles:
    """Insert the centres of circles that are too large for the `sizes` at their vertices, which grow with distance."""
    points, start, twin = triangles
    fresh = np.arange(len(start) // 3)
    while True:
        corners = start.reshape(-1, 3)[fresh]
        centres, radii = _circles(points[corners], twin.reshape(-1, 3)[fresh] < 0)
        bound.check(points[corners])
        wanted = np.minimum(sizes[corners].min(axis=1) + _GROWTH * radii, largest)
        wanted = np.minimum(wanted, bound.at(centres) / (2 * RADIUS))
        is_too_large = radii > RADIUS * wanted
        wide = np.flatnonzero(~is_too_large & (radii > _SEARCHED * largest))
        is_too_large[wide] = bound.hides_a_spot(points[corners[wide]], 2 * radii[wide])
        chosen = np.flatnonzero(is_too_large)
        if not len(chosen):
            return Triangles(points, start, twin)
        # The largest go first. Within an octave their order stays, which keeps neighbours close in memory.
        chosen = chosen[np.argsort(-np.frexp((radii[chosen] / radii.max()) ** 4)[1], kind="stable")]
        former, count, taken = start, len(points), np.empty(len(chosen), bool)
        points = np.append(points, centres[chosen])
        start, twin = (np.append(each, np.zeros(6 * len(chosen), np.int64)) for each in (start, twin))
        stack = np.empty(len(points) + 3, np.int64)
        insert_centres(as_rows(points), fresh[chosen], corners[chosen], stack, start, twin, taken)
        kept, used = np.append(np.ones(count, bool), taken), len(former) + 6 * taken.sum()
        points, start, twin = points[kept], (np.cumsum(kept) - 1)[start[:used]], twin[:used]
        sizes = np.append(sizes, wanted[chosen[taken]])
        fresh = np.flatnonzero(_changed(start, former))
