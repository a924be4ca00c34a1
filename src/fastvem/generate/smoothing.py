"""Cubic splines through an image's contours, by least squares, with few knots and with the pixels' area.

A chain runs from corner to corner, or round a ring that has none. A span runs from knot to knot.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.plane import cross, dot

from ..mesh.chains import members_of
from ..mesh.curves import FRACTIONS, bulges_of
from ..mesh.fitting.sides import as_points
from .contours import Contours, following_in

# The powers of the fraction along a span, from its first point and slope and its last point and slope.
_HERMITE = np.array([(1.0, 0, 0, 0), (0, 1, 0, 0), (-3, -2, 3, -1), (2, 1, -2, 1)])
# Weights beside a point's: of a jump in curvature, and of bending, which only settles what the points leave open.
_JUMP, _BENDING = 100.0, 0.07
_KNOTS_OF_A_RING = 8
# A span of so few points can swing out between them, where it gets this much more slack.
_SHORT_SPAN, _BULGE = 4, 0.15
_SHARPEST = np.radians(165)  # the turn at a corner
_MOST_TURN = np.radians(60)  # along an edge of the result


def _basis(fractions: Floats, derivative: int = 0) -> Floats:
    """(m, 4): the weights of a span's points and slopes."""
    powers = np.polynomial.polynomial.polyder(_HERMITE, derivative)
    return np.asarray(np.column_stack([np.polyval(each[::-1], fractions) for each in powers.T]))


def _distances(contours: Contours, following: Indices) -> Floats:
    """From each point to the next, as if the pixels' steps had been smoothed away."""
    steps = contours.points[following] - contours.points
    lengths = np.hypot(*steps.T)
    here = np.arange(len(steps))
    ahead, behind = np.where(contours.is_corner[following], here, following), here.copy()
    behind[ahead[ahead != here]] = here[ahead != here]
    heading = steps / lengths[:, None]
    for _ in range(4):
        heading = (heading + heading.take(ahead, axis=0) + heading.take(behind, axis=0)) / 3
    return np.asarray(np.maximum(dot(steps, heading) / np.maximum(np.hypot(*heading.T), 1e-9), lengths / 2))


def _first_knots(contours: Contours, chains: Indices) -> Mask:
    """A curve of radius R has runs of about √R pixels, and a span must be longer than those."""
    sizes, chain_of = np.diff(chains), owners_of(chains)
    spans = np.maximum(np.round(0.5 * np.sqrt(sizes)), np.where(contours.is_corner[chains[:-1]], 1, _KNOTS_OF_A_RING))
    place = np.arange(len(chain_of)) - chains[chain_of]
    return np.asarray(place * spans[chain_of] % sizes[chain_of] < spans[chain_of])


class _Spline:
    """The least-squares spline with these knots. Its unknowns are each knot's shift, and its slopes in and out."""

    def __init__(self, contours: Contours, distances: Floats, is_knot: Mask) -> None:
        self.knots, self.span_of = np.flatnonzero(is_knot), np.cumsum(is_knot) - 1
        self.sizes = np.diff(self.knots, append=len(is_knot))
        count, is_corner = len(self.knots), contours.is_corner[self.knots]
        self.after = following_in(owners_of(contours.rings)[self.knots])
        lengths, so_far = np.add.reduceat(distances, self.knots), np.cumsum(distances) - distances
        self.fractions = (so_far - so_far[self.knots][self.span_of]) / lengths[self.span_of]

        # A corner has two slopes and no shift.
        first, second = 2 * np.arange(count), 2 * np.arange(count) + 1
        self._unknowns = np.column_stack((first, second, first[self.after], (second - is_corner)[self.after]))
        self._scales = np.column_stack((~is_corner, lengths, ~is_corner[self.after], lengths))
        self.base = np.zeros((count, 4, 2))
        self.base[:, 0], self.base[:, 2] = contours.points[self.knots], contours.points[self.knots[self.after]]

        spans, joined = np.arange(count), np.flatnonzero(~is_corner[self.after])
        start, end = (_basis(np.full(count, at), 2) / lengths[:, None] ** 2 for at in (0.0, 1.0))
        jump_weights = _JUMP * np.minimum(lengths, lengths[self.after])[joined, None] ** 2.5
        leaving = self._rows(joined, jump_weights * end[joined])
        arriving = self._rows(self.after[joined], jump_weights * start[self.after[joined]])
        bending = [self._rows(spans, _BENDING * np.sqrt(lengths[:, None]) * at) for at in (start, end)]
        penalties = [(leaving[0] - arriving[0], leaving[1] - arriving[1]), *bending]
        self._at_points, known = self._rows(self.span_of, _basis(self.fractions))
        matrix = self._at_points.T @ self._at_points + sum(rows.T @ rows for rows, _ in penalties)
        self._factors = splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
        right = self._at_points.T @ (contours.points - known) - sum(rows.T @ given for rows, given in penalties)
        self.spans = self.base + self._solved(right)  # (s, 4, 2)

    def _rows(self, spans: Indices, weights: Floats) -> tuple[sparse.csr_array, Floats]:
        """Sums of these spans' points and slopes: their matrix in the unknowns, and their value if those are 0."""
        entries = (
            (weights * self._scales.take(spans, 0)).ravel(),
            self._unknowns.take(spans, 0).ravel(),
            4 * np.arange(len(spans) + 1),
        )
        return sparse.csr_array(entries, shape=(len(spans), 2 * len(self.knots))), _at(self.base, spans, weights)

    def _solved(self, right: Floats) -> Floats:
        return np.asarray(self._factors.solve(right)[self._unknowns] * self._scales[:, :, None])

    def response(self, moves: Floats) -> Floats:
        """How the spans change if the contours' points move so."""
        return self._solved(self._at_points.T @ moves)

    def tangents(self) -> Floats:
        """Unit vectors beside the contours' points."""
        tangents = _at(self.spans, self.span_of, _basis(self.fractions, 1))
        return np.asarray(tangents / np.maximum(np.hypot(*tangents.T), 1e-9)[:, None])


def _at(spans: Floats, which: Indices, weights: Floats) -> Floats:
    return np.asarray(np.einsum("mk,mkx->mx", weights, spans.take(which, axis=0)))


def _ends_in_cusp(spline: _Spline, contours: Contours, following: Indices) -> Mask:
    """The spans that end at a corner whose two sides cross, or nearly."""
    corners = spline.knots[spline.after]
    points, slopes = as_points(contours.points), as_points(spline.spans)
    arriving = points[corners] - points[spline.knots + spline.sizes - 1]
    leaving = points[following[corners]] - points[corners]
    headings = np.array((slopes[:, 3], arriving, leaving, slopes[spline.after, 1]))
    turns = np.angle(headings[1:] * headings[:-1].conj()).sum(axis=0)
    return np.asarray(contours.is_corner[corners] & (np.abs(turns) > _SHARPEST))


def _spans_to_halve(spline: _Spline, contours: Contours) -> Mask:
    """Those that pass too far from a point, or that close a corner."""
    following = following_in(owners_of(contours.rings))
    misses = _at(spline.spans, spline.span_of, _basis(spline.fractions)) - contours.points
    tangents = spline.tangents()
    # Sliding along the curve does less harm than leaving it.
    astray = cross(tangents, misses) ** 2 + dot(tangents, misses) ** 2 / 4 > contours.slack**2 + 1e-12
    short = np.flatnonzero(spline.sizes[spline.span_of] <= _SHORT_SPAN)
    onward = following[short]
    halfway = (spline.fractions[short] + np.where(spline.fractions[onward] > 0, spline.fractions[onward], 1)) / 2
    middles = (contours.points[short] + contours.points[onward]) / 2
    bulges = _at(spline.spans, spline.span_of[short], _basis(halfway)) - middles
    astray[short] |= np.hypot(*bulges.T) > contours.slack[short] + _BULGE
    is_bad = np.bincount(spline.span_of, astray) > 0
    closes = _ends_in_cusp(spline, contours, following)
    is_bad[closes] = is_bad[spline.after[closes]] = True
    # A span with no point inside is pulled astray by its neighbours.
    is_stuck = is_bad & (spline.sizes == 1)
    is_bad |= is_stuck[spline.after]
    is_bad[spline.after[is_stuck]] = True
    return np.asarray(is_bad & (spline.sizes > 1))


def _knots(contours: Contours, distances: Floats, is_knot: Mask) -> Mask:
    """Add knots until the spline is near enough to every point. Each round leaves out the rings that are done."""
    left = np.arange(len(is_knot))
    while len(left):
        spline = _Spline(contours, distances[left], is_knot[left])
        halved = (spline.knots + spline.sizes // 2)[_spans_to_halve(spline, contours)]
        is_knot[left[halved]] = True
        ring_of = owners_of(contours.rings)
        rings = np.unique(ring_of[halved])
        kept = np.flatnonzero(np.isin(ring_of, rings))
        offsets = starts_of(np.diff(contours.rings)[rings])
        contours, left = Contours._make((offsets, *(each.take(kept, axis=0) for each in contours[1:]))), left[kept]
    return is_knot


def _swept(first: Floats, second: Floats) -> Floats:
    """½ ∫ first × second′ along each span."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    form = _basis((nodes + 1) / 2).T * weights @ _basis((nodes + 1) / 2, 1) / 4
    return np.asarray(cross(first.reshape(-1, 2), (form @ second).reshape(-1, 2)).reshape(-1, 4).sum(axis=1))


def _with_area(spline: _Spline, contours: Contours, chains: Indices, following: Indices) -> Floats:
    """The spans, with each chain moved along its normal until it bounds the same area as its pixels."""
    chain_of_point = owners_of(chains)
    chain_of, origins = chain_of_point[spline.knots], contours.points[chains[:-1]]
    start, end = (contours.points[at] - origins[chain_of_point] for at in (slice(None), following))
    wanted = np.bincount(chain_of_point, cross(start, end) / 2 + contours.cut_off)
    spans = spline.spans.copy()
    spans[:, ::2] -= origins[chain_of, None]
    move = spline.response(spline.tangents() @ [(0, -1), (1, 0)])
    # The area is a quadratic in the distance moved. A straight wall does not move.
    lacking = wanted - np.bincount(chain_of, _swept(spans, spans))
    linear = np.bincount(chain_of, _swept(spans, move) + _swept(move, spans))
    square = np.bincount(chain_of, _swept(move, move))
    distance = 2 * lacking / np.maximum(linear + np.sqrt(np.maximum(linear**2 + 4 * square * lacking, 0)), 1e-3)
    return np.asarray(spline.spans + distance[chain_of, None, None] * move)


def smoothed(contours: Contours) -> tuple[Floats, Floats, Indices]:
    """The smooth outline's edges: their starts, their bulges as in `Cells`, and the offsets of the rings."""
    following = following_in(owners_of(contours.rings))
    chains = np.union1d(contours.rings, np.flatnonzero(contours.is_corner))
    distances = _distances(contours, following)
    spline = _Spline(contours, distances, _knots(contours, distances, _first_knots(contours, chains)))
    spans = _with_area(spline, contours, chains, following)

    headings = as_points(_basis(np.linspace(0, 1, 5), 1) @ spans)
    turns = 4 * np.abs(np.angle(headings[:, 1:] * headings[:, :-1].conj())).max(axis=1)
    is_straight = contours.is_corner[spline.knots] & contours.is_corner[following[spline.knots]]
    counts = np.where(is_straight, 1, turns // _MOST_TURN + 1).astype(np.int64)
    span_of, places = members_of(counts)
    fractions = (places[:, None] + FRACTIONS) / counts[span_of, None]
    points = _basis(fractions.ravel()).reshape(*fractions.shape, 4) @ spans[span_of]
    bulges = bulges_of(points.transpose(2, 0, 1))
    bulges[is_straight[span_of]] = 0
    return points[:, 0], bulges, starts_of(counts)[np.searchsorted(spline.knots, contours.rings)]
