"""The lines that the cells must follow, as curved edges that meet only at their ends."""

from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask, starts_of
from fastvem_kernels.mesh.plane import dot

from ...mesh.fitting import Fit, fit_chains
from ...mesh.fitting.sides import as_points, as_rows, sides_of
from ...mesh.topology import edge_keys, following_corners
from ..outline import resolution_of
from .loops import Loops, opposite_edges

_NEWTON_STEPS = 6
# A coarse mesh may have an octagon for a circle, but whoever draws one, or a decagon, means it.
_MEANT = np.radians(35)
_FEWEST_SIDES = 12  # of a curve that is no circle


class Drawing(NamedTuple):
    """Walls have the domain on their left, and other edges on both sides. The chords neither cross nor touch."""

    points: Floats
    pairs: Indices  # (e, 2)
    bulges: Floats  # (e, 2, CURVE_DEGREE + 1) as in `Cells`; zero on a straight edge
    rings: Indices  # (e,) each wall's place in the list of names; −1 on other edges
    plain: Floats  # the points before they were moved onto the curves
    twins: Indices  # (2, t) straight edges that face each other across a periodic box

    @property
    def is_curved(self) -> Mask:
        return np.asarray(self.bulges.any(axis=(1, 2)))

    def straightened(self, edges: Indices) -> "Drawing":
        """With these edges as they were given."""
        points, bulges, moved = self.points.copy(), self.bulges.copy(), np.zeros(len(self.points), bool)
        moved[self.pairs[edges]], bulges[edges] = True, 0
        copies = np.array((self.pairs[self.twins[0]], self.pairs[self.twins[1], ::-1]))
        moved[copies[:, moved[copies].any(axis=0)]] = True
        points[moved] = self.plain[moved]
        return self._replace(points=points, bulges=bulges)


def drawing_of(points: Floats, pairs: Indices, bulges: Floats, rings: Indices, plain: Floats | None = None) -> Drawing:
    """The drawing of edges whose curves are decided. Opposite sides of its box with the same vertices are twins."""
    plain, points = points if plain is None else plain, points.copy()
    walls, twins = np.flatnonzero((rings >= 0) & ~bulges.any(axis=(1, 2))), [np.empty((2, 0), np.int64)]
    extent = np.ptp(plain[pairs[:, 0]], axis=0)
    for axis in range(2 if len(walls) else 0):
        low, high = (walls[side] for side in opposite_edges(plain, pairs[walls], axis))
        ours, theirs = pairs[low].ravel(), pairs[high, ::-1].ravel()
        if len(low) == len(high) and (abs(plain[theirs, axis] - plain[ours, axis]) > 0.999 * extent[axis]).all():
            # A grain's small part beyond the side may have too few edges to be known as an arc.
            moves = points[[ours, theirs], 1 - axis] - plain[[ours, theirs], 1 - axis]
            leaders = np.where(abs(moves[0]) >= abs(moves[1]), ours, theirs)
            if (abs(plain[ours, 1 - axis] - plain[theirs, 1 - axis]) <= 1e-6 * extent[1 - axis]).all():
                points[ours, 1 - axis] = points[theirs, 1 - axis] = points[leaders, 1 - axis]
                twins.append(np.array((low, high)))
    return Drawing(points, pairs, bulges, rings, plain, np.hstack(twins))


def _meet(fit: Fit, edges: Indices, pairs: Indices, plain: Floats, at_odds: Mask) -> tuple[Floats, Floats]:
    """Where the curves meet at each vertex that they would move to different places, and the spans that end there.

    Where they only graze, the vertex stays as it was given.
    """
    rows, sides = np.nonzero(at_odds[pairs])
    vertices, owners = np.unique(pairs[rows, sides], return_inverse=True)
    pieces, spans = fit.pieces[edges[rows]], fit.spans[edges]
    distances, lengths = spans[rows, sides], np.diff(spans[rows])[:, 0]
    inward, origins, moves = (1 - 2 * sides) * lengths, as_points(plain[vertices]), np.zeros(len(vertices), complex)

    def total(values: Any) -> Any:
        return np.bincount(owners, values.real) + 1j * np.bincount(owners, values.imag)

    for _ in range(_NEWTON_STEPS):
        here, near = (as_points(fit.points(pieces, distances + share * inward)) for share in (0, 0.01))
        tangents = np.exp(1j * np.angle((near - here) / inward))
        here -= origins[owners]
        # The least-squares point of the tangents. A miss m, taken across a tangent t, is (m − t² m̄) / 2.
        misses, counts, squares = here - moves[owners], np.bincount(owners) + 1e-6, total(tangents**2)
        pull = total(misses - tangents**2 * misses.conj())
        moves += (counts * pull + squares * pull.conj()) / (counts**2 - abs(squares) ** 2)
        slides = distances - spans[rows, sides] + ((moves[owners] - here) / tangents).real
        distances = spans[rows, sides] + np.clip(slides / inward, -3, 0.9) * inward
    apart = np.abs(as_points(fit.points(pieces, distances)) - origins[owners] - moves[owners])
    is_met = np.bincount(owners, apart > 1e-6 * lengths + resolution_of(plain[vertices])) == 0
    spans[rows, sides] = np.where(is_met[owners], distances, spans[rows, sides])
    return as_rows(origins + moves * is_met), spans


def _as_meant(start: Floats, end: Floats, following: Indices) -> Fit:
    """A fit that leaves polygons of few sides alone, unless they are clearly arcs. Rounding would move them far."""
    fit, (sides, edges) = fit_chains(start, end, following), sides_of(as_points(start), as_points(end), following)
    pieces, turns = fit.pieces[edges.first], sides.turns
    is_regular = np.maximum(abs(sides.previous(turns) - turns), abs(sides.next(turns) - turns)) < 0.01
    is_inner = fit.is_curved[pieces] & (pieces == sides.previous(pieces))

    bends, a_bend = edges.sums(fit.turns) / edges.sums(np.diff(fit.spans)[:, 0]), np.zeros(len(fit.lengths))
    a_bend[pieces] = bends
    is_no_arc = np.bincount(pieces, abs(bends - a_bend[pieces]) > 1e-4 * abs(bends)) > 0
    is_sketch = is_no_arc & (np.bincount(pieces) < _FEWEST_SIDES)

    corners = np.zeros(len(start), bool)
    corners[edges.first] = is_inner & (is_sketch[pieces] | (is_regular & (abs(turns) > _MEANT)))
    return fit_chains(start, end, following, corners) if corners.any() else fit


def fitted(shapely: Any, domain: Any, loops: Loops) -> Drawing:
    """Fit each loop as a whole, and keep what lies in the domain, once."""
    plain, ends, rings = loops.points, loops.ends, loops.rings
    counts = np.bincount(loops.loops)
    following = following_corners(starts_of(counts[counts > 0]))
    fit = _as_meant(plain[ends[:, 0]], plain[ends[:, 1]], following)

    edges = np.flatnonzero(rings >= 0)
    if len(edges) < len(ends):
        firsts = np.unique(edge_keys(ends, len(plain)), return_index=True)[1]
        inner = np.sort(firsts[rings[firsts] < 0])
        edges = np.append(edges, inner[shapely.contains_xy(domain, plain[ends[inner]].mean(axis=1))])
    used = np.zeros(len(plain), bool)
    used[ends[edges]] = True
    plain, pairs, spans = plain[used], (np.cumsum(used) - 1)[ends[edges]], fit.spans[edges]

    wanted, points = fit.start[np.column_stack((edges, following[edges])).ravel()], plain.copy()
    points[pairs.ravel()] = wanted
    misses, at_odds = wanted - points[pairs.ravel()], np.zeros(len(points), bool)
    at_odds[pairs.ravel()[dot(misses, misses) > resolution_of(plain) ** 2]] = True
    if at_odds.any():
        points[at_odds], spans = _meet(fit, edges, pairs, plain, at_odds)
    bulges, is_curved = np.zeros((len(edges), 2, CURVE_DEGREE + 1)), fit.is_curved[fit.pieces[edges]]
    bulges[is_curved] = fit.bulges(fit.pieces[edges[is_curved]], spans[is_curved])
    return drawing_of(points, pairs, bulges, rings[edges], plain)
