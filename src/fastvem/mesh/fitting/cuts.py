"""Arcs that a wall or another arc has cut, at a point on a chord rather than on the circle."""

from dataclasses import replace

import numpy as np

from fastvem_kernels.arrays import Indices, Mask

from .arcs import Circles, half_angles
from .sides import Points, Runs, Sides

_CUSHION = 3  # vertices within so many times a corner's move go some of the way with it


def with_cut_sides(sides: Sides, arcs: Indices, circles: Circles, is_free: Mask) -> tuple[Indices, Mask]:
    """Add to the arcs the free sides that a cut has left of a chord. Also returns the vertices of the cuts."""
    arcs, whole, is_cut = arcs.copy(), arcs, np.zeros(len(arcs), bool)
    usual = 2 * half_angles(sides.step, np.append(circles.curvature, 0)[whole])
    for ahead in (sides.after, sides.before):
        last = np.flatnonzero((whole >= 0) & (ahead >= 0) & (is_free & (whole < 0))[ahead])
        rest = ahead[last]
        joint = rest if ahead is sides.after else last
        is_rest = np.abs(sides.turns[joint] - usual[last]) <= 3 * sides.turn_noise[joint]
        is_rest &= sides.lengths[rest] < sides.lengths[last] + 3 * sides.noise
        rest = rest[is_rest]
        arcs[rest] = whole[last[is_rest]]
        cuts = sides.after[rest] if ahead is sides.after else rest[sides.before[rest] >= 0]
        is_cut[cuts[cuts >= 0]] = True
    return arcs, is_cut


def with_cuts_on_circles(sides: Sides, arcs: Indices, circles: Circles, cuts: Indices) -> Sides:
    """Move each vertex of a cut to where the circles or lines on its two sides meet, if that is near."""
    both = circles.followed_by(Circles(sides.start, sides.step / sides.lengths, np.zeros(len(arcs))))
    own = np.where(arcs >= 0, arcs, len(circles.point) + np.arange(len(arcs)))
    one, other = both.take(own[sides.before[cuts]]), both.take(own[cuts])
    reach = sides.lengths * np.where(arcs >= 0, 0.9, 1 / _CUSHION)
    old = new = sides.start[cuts]
    with np.errstate(all="ignore"):  # Newton's method fails where they only graze.
        for _ in range(8):
            m, n = one.normals(new), other.normals(new)
            new = new + 1j * (one.distances(new) * n - other.distances(new) * m) / (m.conj() * n).imag
        is_met = np.abs(one.distances(new)) + np.abs(other.distances(new)) <= sides.noise
        is_met &= np.abs(new - old) < np.minimum(reach, reach[sides.before])[cuts]
    start, end = sides.start.copy(), sides.end.copy()
    start[cuts[is_met]] = end[sides.before[cuts[is_met]]] = new[is_met]
    return replace(sides, start=start, end=end)


def slid(points: Points, edges: Runs, old: Sides, new: Sides) -> Points:
    """The vertices that divide straight sides, out of the way of the sides' ends."""
    points = points.copy()
    for before, after in ((old.start, new.start), (old.end, new.end)):
        moves, distances = (after - before)[edges.of], np.abs(points - before[edges.of])
        near = distances < _CUSHION * np.abs(moves)
        points[near] += moves[near] * (1 - distances[near] / (_CUSHION * np.abs(moves[near])))
    return points
