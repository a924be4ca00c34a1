"""The sides whose vertices lie on a circle."""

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

    def followed_by(self, others: "Circles") -> "Circles":
        return Circles._make(map(np.concatenate, zip(self, others, strict=True)))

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


def _is_among(values: Floats, known: Floats, doubts: Floats) -> Mask:
    known = np.sort(known)
    is_near = np.searchsorted(known, values - doubts) < np.searchsorted(known, values + doubts, side="right")
    return np.asarray(is_near & (doubts < _EQUAL * np.abs(values)))


def with_short_arcs(sides: Sides, arcs: Indices, circles: Circles, is_free: Mask) -> tuple[Indices, Circles]:
    """Add arcs of one or two free sides. Their ends must bear them out, or radius or turn be those of a longer arc.

    At its end an arc turns by half its usual angle into a tangent, or by all of it into what a cut leaves of a chord.
    """
    turns, lengths, noise = sides.turns, sides.lengths, 3 * sides.turn_noise
    known, doubts = circles.curvature[np.unique(arcs[arcs >= 0])], noise / lengths
    earlier, later, next_turns = sides.previous(lengths), sides.next(lengths), sides.next(turns, np.pi)

    def ends_well(turn: Floats, doubt: Floats, beyond: Floats) -> Mask:
        is_cut = (np.abs(turn - turns) <= doubt + noise) & (beyond < lengths)
        return np.asarray(is_cut | (np.abs(turn - turns / 2) <= doubt + noise))

    is_pair = is_free & (sides.previous(is_free) > 0) & (np.abs(lengths - earlier) <= 6 * sides.noise)
    is_pair &= (np.abs(turns) < ROUND) & (np.abs(turns) > 100 * noise)
    is_pair &= _is_among(sides.curvatures, known, doubts) | (
        ends_well(sides.previous(turns, np.pi), sides.previous(noise), sides.previous(earlier))
        & ends_well(next_turns, sides.next(noise), later)
    )
    # Between two cuts, little may be left of a disc but a vertex or two that turn as those of the other discs do.
    on_arc = arcs >= 0
    is_usual = _is_among(turns, 2 * half_angles(sides.step[on_arc], circles.curvature[arcs[on_arc]]), noise)
    is_usual &= is_free & (sides.previous(is_free) > 0) & (np.abs(turns) < GENTLE)
    is_short = np.maximum(lengths, earlier) <= lengths[on_arc].max(initial=0)
    is_pair |= is_usual & is_short & (sides.previous(is_usual) + sides.next(is_usual) == 0)
    firsts = np.flatnonzero(sides.next(is_pair) > 0)
    curvatures = np.zeros(len(turns))
    curvatures[firsts] = curvatures[sides.after[firsts]] = sides.curvatures[sides.after[firsts]]

    is_single = is_free & (curvatures == 0) & (np.abs(next_turns - turns) <= noise + sides.next(noise))
    for usual in (turns, 2 * turns):
        implied = 2 * np.sin(usual / 2) / lengths
        is_known = is_single & (np.abs(usual) < GENTLE) & _is_among(implied, known, 2 * doubts)
        curvatures[is_known] = implied[is_known]
    is_whole = is_single & is_usual & (sides.next(is_usual) > 0) & (np.maximum(earlier, later) < lengths)
    curvatures[is_whole] = (2 * np.sin(turns / 2) / lengths)[is_whole]

    leads = np.flatnonzero((curvatures != 0) & ~is_pair)
    tangents = (sides.step / lengths * np.exp(-1j * half_angles(sides.step, curvatures)))[leads]
    arcs = arcs.copy()
    arcs[leads] = len(circles.point) + np.arange(len(leads))
    arcs[is_pair] = arcs[sides.before[is_pair]]
    return arcs, circles.followed_by(Circles(sides.start[leads], tangents, curvatures[leads]))
