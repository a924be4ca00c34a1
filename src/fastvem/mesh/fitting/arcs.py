"""The sides whose vertices lie on a circle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask

from .sides import GENTLE, ROUND, Points, Runs, Sides, runs_of

_EQUAL = 1e-3  # lengths, relative to each other


class Circles(NamedTuple):
    """Circles in a form that holds for lines too, and loses no digits on a shallow arc."""

    point: Points
    tangent: Points  # there, of length 1
    curvature: Floats

    @staticmethod
    def through(a: Points, b: Points, c: Points) -> "Circles":
        tangent = (b - a) * (c - a) * (c - b).conj()
        curvature = 2 * np.sin(np.angle((c - b) * (b - a).conj())) / np.abs(c - a)
        return Circles(a, tangent / np.abs(tangent), curvature)

    def take(self, which: Indices) -> "Circles":
        return Circles(self.point[which], self.tangent[which], self.curvature[which])

    def distances(self, points: Points) -> Floats:
        """To the right of the circles, for points near them."""
        offset = points - self.point
        return np.asarray(self.curvature / 2 * np.abs(offset) ** 2 - (offset / self.tangent).imag)

    def normals(self, points: Points) -> Points:
        """The gradients of `distances`."""
        return np.asarray(self.curvature * (points - self.point) - 1j * self.tangent)


def half_angles(chords: Points, curvatures: Floats) -> Floats:
    return np.asarray(np.arcsin(np.clip(np.abs(chords) * curvatures / 2, -1, 1)))


def along_arcs(chords: Points, halves: Floats, fractions: Floats) -> Points:
    """From their starts to points at these fractions of arcs, which turn by twice `halves`."""
    stretch = np.sinc(fractions * halves / np.pi) / np.sinc(halves / np.pi)
    return np.asarray(chords * fractions * stretch * np.exp(1j * halves * (fractions - 1)))


def _spread_vertices(sides: Sides, runs: Runs) -> Points:
    """(3, runs): three of each run's vertices, far apart even if it nearly closes."""
    counts, first, last = runs.counts, sides.start[runs.first], sides.end[runs.last]
    is_open = np.abs(last - first) > runs.sums(sides.lengths) / 4
    middle = np.where(is_open, counts // 2, counts // 3)
    second, third = (sides.start[runs.items[runs.offsets[:-1] + place]] for place in (middle, 2 * counts // 3))
    return np.array((first, second, np.where(is_open, last, third)))


def find_arcs(sides: Sides) -> tuple[Indices, Circles]:
    """Each side's arc or −1, and the arcs' circles."""
    turns, curvatures, lengths, is_flat = np.abs(sides.turns), sides.curvatures, sides.lengths, sides.is_flat
    doubt = 2 * sides.turn_noise / sides.spans
    is_slight = (turns < ROUND) & (turns > sides.turn_noise) & ~is_flat & ~is_flat[sides.before]
    jumps = np.abs(sides.next(curvatures) - curvatures) / (sides.next(doubt) + doubt)  # along each side
    is_level = is_slight & (sides.next(is_slight) > 0) & (jumps <= 1)
    # Any three sides that are symmetric lie on a circle, as does a straight wall with the arcs at its ends.
    is_equal = np.abs(lengths - sides.previous(lengths)) <= _EQUAL * lengths + 3 * sides.noise
    is_borne_out = (sides.previous(is_level) + sides.next(is_level) > 0) | (is_equal & (sides.next(is_equal) > 0))
    is_level &= is_borne_out
    inner = is_level | (sides.previous(is_level) > 0)
    runs = runs_of(sides.after, inner)

    counts, first, last = runs.counts, runs.first, runs.last
    is_gentle = runs.sums(turns * inner) < GENTLE * runs.sums(inner)
    is_regular = runs.sums(inner & ~is_equal) == 0
    # Within the noise, any short part of a smooth curve is an arc. A true one ends abruptly.
    is_break = (jumps > 8) | is_flat | (turns >= ROUND) | (sides.next(turns, np.pi) >= ROUND)
    starts, stops = (is_break | (look(is_break) > 0) for look in (sides.previous, sides.next))
    is_distinct = runs.closed | (starts[first] & stops[last])
    is_arc = (counts >= 3) & (is_gentle | (is_regular & (counts >= 4))) & is_distinct
    circles = Circles.through(*_spread_vertices(sides, runs)[:, is_arc])
    arcs = np.where(is_arc, np.cumsum(is_arc) - 1, -1)[runs.of]
    on = np.flatnonzero(arcs >= 0)
    astray = np.abs(circles.take(arcs[on]).distances(np.array((sides.start[on], sides.end[on])))).max(axis=0)
    arcs[np.isin(arcs, arcs[on[astray > 16 * sides.noise]])] = -1
    return arcs, circles


def with_cut_sides(sides: Sides, arcs: Indices) -> tuple[Indices, Mask]:
    """Add to the arcs the sides that are what a cut has left of a chord. Also returns the vertices of the cuts."""
    arcs, whole, is_cut = arcs.copy(), arcs, np.zeros(len(arcs), bool)
    for ahead, behind, is_forward in ((sides.after, sides.before, True), (sides.before, sides.after, False)):
        last = np.flatnonzero((whole >= 0) & (ahead >= 0) & (whole[ahead] < 0))
        rest = ahead[last]
        joint, usual = (rest, last) if is_forward else (last, behind[last])
        is_rest = np.abs(sides.turns[joint] - sides.turns[usual]) <= sides.turn_noise[joint] + sides.turn_noise[usual]
        is_rest &= sides.lengths[rest] < sides.lengths[last] + 3 * sides.noise
        rest = rest[is_rest]
        arcs[rest] = whole[last[is_rest]]
        cuts = sides.after[rest] if is_forward else rest[sides.before[rest] >= 0]
        is_cut[cuts[cuts >= 0]] = True
    return arcs, is_cut


def with_cuts_on_circles(sides: Sides, arcs: Indices, circles: Circles, cuts: Indices, reach: Floats) -> Sides:
    """Move each vertex of a cut to where the circles or lines on its two sides meet, if that is within its reach."""
    lines = Circles(sides.start, sides.step / sides.lengths, np.zeros(len(arcs)))
    both = Circles(*(np.concatenate(pair) for pair in zip(circles, lines, strict=True)))  # type: ignore[arg-type]
    one, other = (
        both.take(np.where(arcs[s] >= 0, arcs[s], len(circles.point) + s)) for s in (sides.before[cuts], cuts)
    )
    old = new = sides.start[cuts]
    with np.errstate(all="ignore"):  # Newton's method fails where they only graze.
        for _ in range(8):
            m, n = one.normals(new), other.normals(new)
            new = new + 1j * (one.distances(new) * n - other.distances(new) * m) / (m.conj() * n).imag
        is_met = np.abs(one.distances(new)) + np.abs(other.distances(new)) <= sides.noise
        is_met &= np.abs(new - old) < reach
    start, end = sides.start.copy(), sides.end.copy()
    start[cuts[is_met]] = end[sides.before[cuts[is_met]]] = new[is_met]
    return replace(sides, start=start, end=end)
