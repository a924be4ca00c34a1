"""The sides that follow a smooth curve, and a polynomial for each of them."""

import numpy as np
from numpy.polynomial import chebyshev

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask

from ..curves import FRACTIONS
from .sides import GENTLE, ROUND, Points, Runs, Sides, runs_of

_FEWEST_SIDES = 6
_SHARPEST_NOSE = np.radians(75)
_ROUGHEST = 0.9  # how much the turns change, over their size: 0.77 on a wave of 8 points, 1 on a row of trapezoids
_STENCIL = 10
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * FRACTIONS - 1, CURVE_DEGREE))


def _corners(sides: Sides) -> Mask:
    """The vertices that turn sharply, or far more than their neighbours."""
    turns, bends = np.abs(sides.turns), np.abs(sides.curvatures)
    near = np.array((sides.previous(sides.turns, np.pi), sides.next(sides.turns, np.pi))) * np.sign(sides.turns)
    is_nose = (turns < _SHARPEST_NOSE) & ((near > turns / 4) & (near < ROUND)).all(axis=0)
    is_sharp = (turns >= ROUND) & ~is_nose
    bends = np.where(is_sharp, 0, bends)
    is_kink = (bends > 4 * np.maximum(sides.previous(bends), sides.next(bends))) & (turns > 4 * sides.turn_noise)
    return np.asarray(is_sharp | (is_kink & ~is_nose))


def _straights(sides: Sides, corners: Mask) -> Mask:
    """The sides that are far longer than those at one end, and do not bend as these do."""
    lengths, bends, is_straight = sides.lengths, sides.curvatures, sides.is_flat.copy()
    for look, joint, is_corner in (
        (sides.previous, bends, corners),
        (sides.next, sides.next(bends), sides.next(corners) > 0),
    ):
        beyond = look(joint)
        is_long = lengths > 3 * np.maximum(look(lengths), look(look(lengths)))
        is_straight |= is_long & ~is_corner & (np.abs(joint - beyond) > np.abs(beyond) / 2)
    return is_straight


def find_smooth(sides: Sides, is_free: Mask) -> tuple[Mask, Mask]:
    """Which of the free sides follow a smooth curve, and which of their vertices lie inside one."""
    corners = _corners(sides)
    is_free = is_free & ~_straights(sides, corners)
    inner = ~corners & is_free & (sides.previous(is_free) > 0)
    runs = runs_of(sides.after, inner)
    turns, bends = np.abs(sides.turns) * inner, sides.curvatures
    changes = np.abs(sides.next(bends) - bends) * sides.lengths * inner * sides.next(inner)
    turning, vertices = runs.sums(turns), runs.sums(inner)
    is_smooth = (runs.counts >= _FEWEST_SIDES) & (turning < GENTLE * vertices)
    is_smooth &= runs.sums(changes) * vertices < _ROUGHEST * turning * runs.sums(inner * sides.next(inner))
    return is_smooth[runs.of], inner & is_smooth[runs.of]


def _stencils(runs: Runs, which: Indices) -> tuple[Indices, Mask]:
    """(_STENCIL, s): the vertices of its run that are nearest to each side, as steps from its start, nearest first."""
    run = runs.of[which]
    place, count, is_closed = runs.places(which), runs.counts[run], runs.closed[run]
    sizes = np.arange(1, _STENCIL + 1)[:, None]
    lowest = -((sizes - 1) // 2)
    lowest = np.where(is_closed, lowest, np.maximum(np.minimum(lowest, count + 1 - sizes - place), -place))
    steps = np.where(np.diff(lowest, axis=0, prepend=0) < 0, lowest, lowest + sizes - 1)
    return steps, is_closed | (sizes <= count + 1)


def _interpolate(knots: Floats, values: Points, exists: Mask) -> tuple[Points, Floats]:
    """Newton's form at `FRACTIONS`, up to the odd degree whose last terms are least. Also returns their size."""
    differences = values.copy()
    for j in range(1, _STENCIL):
        differences[j:] = (differences[j:] - differences[j - 1]) / (knots[j:] - knots[j - 1])
    differences[~exists] = 0
    terms = differences[1:] * np.cumprod(0.5 - knots[:-1], axis=0)
    # One pair of terms can vanish by chance, as at an inflection, so the next pair counts too.
    pairs = np.where(exists[3::2], np.abs(terms[1::2] + terms[2::2]), np.inf)
    doubts = np.maximum(pairs, np.nan_to_num(np.roll(pairs, -1, axis=0), posinf=0) * (np.arange(4) < 3)[:, None])
    degrees = 3 + 2 * np.argmin(doubts, axis=0)
    curve = np.zeros((len(FRACTIONS), knots.shape[1]), complex)
    for j in reversed(range(_STENCIL)):
        curve = curve * (FRACTIONS[:, None] - knots[j]) + differences[j] * (j <= degrees)
    return curve, doubts.min(axis=0)


def _by_length(curve: Points) -> tuple[Points, Floats]:
    """The series of curves in the fraction of their length, which is what runs on smoothly into the next side."""
    series, goals = _TO_SERIES @ curve, FRACTIONS[:, None]
    speeds = _TO_SERIES @ np.abs(chebyshev.chebval(2 * goals - 1, chebyshev.chebder(series), tensor=False))
    distances = chebyshev.chebint(speeds, lbnd=-1)
    lengths, at = distances.sum(axis=0), 2 * goals - 1
    for _ in range(4):
        miss = chebyshev.chebval(at, distances, tensor=False) - goals * lengths
        at = np.clip(at - miss / chebyshev.chebval(at, speeds, tensor=False), -1, 1)
    return _TO_SERIES @ chebyshev.chebval(at, series, tensor=False), lengths


def interpolate(sides: Sides, runs: Runs, which: Indices) -> tuple[Points, Floats]:
    """Chebyshev series (CURVE_DEGREE + 1, s) for the way from the start of these sides, and their lengths.

    Vertices that a formula or a mesher has placed are smooth in their own number, and others only in their distance
    along the curve. So both are tried.
    """
    steps, exists = _stencils(runs, which)
    run = runs.of[which]
    laps, place = np.divmod(runs.places(which) + steps, runs.counts[run])
    reached = runs.items[runs.offsets[run] + place]
    is_end = (laps != 0) & ~runs.closed[run]
    values = np.where(is_end, sides.end[runs.last[run]], sides.start[reached]) - sides.start[which]

    curve, doubt = _interpolate(steps.astype(float), values, exists)
    lengths = sides.lengths.copy()
    for _ in range(3):  # Each round gives better lengths, and two more orders.
        ahead = runs.ahead_of(lengths)
        knots = (ahead[reached] + laps * runs.sums(lengths)[run] - ahead[which]) / lengths[which]
        knots[1] = 1
        other, other_doubt = _interpolate(knots, values, exists)
        series, lengths[which] = _by_length(np.where(doubt <= other_doubt, curve, other))
    return series, lengths[which]
