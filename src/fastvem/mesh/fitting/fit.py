"""The fitted outline, and the places on it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from fastvem_kernels.arrays import Floats, Indices, Mask

from ..curves import FRACTIONS, bulges_of
from .arcs import along_arcs, find_arcs, half_angles, with_short_arcs
from .cuts import slid, with_cut_sides, with_cuts_on_circles
from .sides import Points, Runs, as_points, as_rows, runs_of, sides_of
from .smooth import find_smooth, interpolate


@dataclass(frozen=True)
class _Shapes:
    """The curve that stands for each side: an arc through its ends, which may be straight, or else a series."""

    start: Points
    step: Points
    halves: Floats  # half of the angle by which the arc turns
    series_of: Indices  # or −1
    series: Points
    lengths: Floats

    def ways(self, sides: Indices, fractions: Floats) -> Points:
        """From the starts of sides to these fractions of their lengths."""
        sides, fractions = np.broadcast_arrays(sides, fractions)
        ways, series = along_arcs(self.step[sides], self.halves[sides], fractions), self.series_of[sides]
        has = series >= 0
        ways[has] = chebyshev.chebval(2 * fractions[has] - 1, self.series[:, series[has]], tensor=False)
        return ways


@dataclass(frozen=True)
class Fit:
    """An outline in *pieces*: each is one line, one circular arc or one smooth curve, and may be a closed loop.

    A place on it is a piece and a distance along that. Any two places of a piece can be the ends of an edge.
    """

    pieces: Indices  # (e,) the piece of each edge that was fitted
    spans: Floats  # (e, 2) the distances of its ends
    start: Floats  # (e, 2) where it now starts; bit for bit as before, unless that is off the curve
    turns: Floats  # (e,) about the angle by which the curve turns along it, to the left
    lengths: Floats  # (pieces,)
    is_curved: Mask  # (pieces,)
    is_closed: Mask  # (pieces,)
    _shapes: _Shapes
    _runs: Runs  # the sides of each piece
    _ahead: Floats  # (sides,) the distance at which each starts

    def _ways(self, pieces: Indices, distances: Floats) -> tuple[Points, Points]:
        """Each place as a vertex and the way from it, which keeps its digits far from the origin."""
        runs, lengths = self._runs, self.lengths[pieces]
        distances = np.where(self.is_closed[pieces], distances % lengths, distances)
        keys = (2 * runs.of + self._ahead / self.lengths[runs.of])[runs.items]
        sides = runs.items[np.searchsorted(keys, 2 * pieces + np.clip(distances / lengths, 0, 1), side="right") - 1]
        fractions = (distances - self._ahead[sides]) / self._shapes.lengths[sides]
        return self._shapes.start[sides], self._shapes.ways(sides, fractions)

    def points(self, pieces: Indices, distances: Floats) -> Floats:
        """(..., 2): the points at these places. Round a closed piece, distances may run on past its length."""
        return as_rows(np.add(*self._ways(pieces, distances)))

    def bulges(self, pieces: Indices, spans: Floats) -> Floats:
        """(m, 2, CURVE_DEGREE + 1), as in `Cells`, for edges between these (m, 2) distances along their pieces."""
        vertices, ways = self._ways(pieces[:, None], spans[:, :1] + np.diff(spans) * FRACTIONS)
        ways = ways + (vertices - vertices[:, :1])
        return bulges_of(np.array((ways.real, ways.imag)))


def fit_chains(start: Floats, end: Floats, following: Indices, corners: Mask | None = None) -> Fit:
    """Fit directed edges, of which there is at least one, and none without length.

    Args:
        start: (e, 2) where each edge starts.
        end: (e, 2) where it ends.
        following: (e,) the edge that goes on from there, or −1. No two edges have the same one.
        corners: (e,) true for the edges whose start must be a corner. Like an open end, it stays in its place.
    """
    after = following if corners is None else np.where(corners[following], -1, following)
    old = as_points(start)
    lengths = np.abs(as_points(end) - old)
    sides, edges = sides_of(old, as_points(end), after)

    arcs, circles = find_arcs(sides)
    is_free = with_cut_sides(sides, arcs, circles, arcs < 0)[0] < 0
    is_smooth, inner = find_smooth(sides, is_free)
    arcs, circles = with_short_arcs(sides, arcs, circles, is_free & ~is_smooth)
    arcs, is_cut = with_cut_sides(sides, arcs, circles, ~is_smooth)
    is_arc, polygon = arcs >= 0, sides
    sides = with_cuts_on_circles(polygon, arcs, circles, np.flatnonzero(is_cut))
    old = slid(old, edges, polygon, sides)
    runs = runs_of(sides.after, inner | (is_arc & (arcs == sides.previous(arcs, -1)) & ~is_cut))

    halves = half_angles(sides.step, np.append(circles.curvature, 0)[arcs])
    side_lengths = sides.lengths / np.sinc(halves / np.pi)
    series, side_lengths[is_smooth] = interpolate(sides, runs, np.flatnonzero(is_smooth))
    series_of = np.where(is_smooth, np.cumsum(is_smooth) - 1, -1)
    shapes = _Shapes(sides.start, sides.step, halves, series_of, series, side_lengths)

    side, is_curved, ahead = edges.of, is_arc | is_smooth, runs.ahead_of(side_lengths)
    on_line = ((old - sides.start[side]) / sides.step[side]).real
    fractions = np.where(is_curved[side], edges.ahead_of(lengths) / edges.sums(lengths)[side], on_line)
    fractions[edges.first] = 0
    stops = fractions[after]
    stops[edges.last] = 1
    new = np.where(is_curved[side], sides.start[side] + shapes.ways(side, fractions), old)
    new[edges.first] = sides.start

    bends, ends = sides.curvatures * inner, inner + sides.next(inner)
    turns = 2 * halves + (bends + sides.next(bends)) / np.maximum(ends, 1) * side_lengths
    return Fit(
        runs.of[side],
        ahead[side, None] + np.column_stack((fractions, stops)) * side_lengths[side, None],
        as_rows(new),
        turns[side] * (stops - fractions),
        runs.sums(side_lengths),
        is_curved[runs.first],
        runs.closed,
        shapes,
        runs,
        ahead,
    )
