"""A tracer inside one cell. Its path is a Taylor series in time, which also tells where it meets a side."""

import math
from typing import NamedTuple

from ..arrays import Floats
from ..jit import never_inline, step
from ..mesh.sides import Sides, beside, rounds_corner

TERMS = 14
X, Y, MONOMIALS = 0, 1, 2  # rows of a series; the monomials are 1, ξ, η, ξ², ξη, ...
_FARTHEST = 4.0  # in a cell's frame, in which it is about 3.5 wide
_SHORTEST = 1e-6  # of a span: a step is not halved below this
TOO_LONG = -2  # in place of a side: the step must be halved


class Velocity(NamedTuple):
    """Lengths are in units of the mesh's size."""

    frames: Floats  # (cells, 7)
    polynomials: Floats  # (cells, 2, n_degree)
    degree: int
    noise: float  # a speed that stands for rest
    tolerance: float  # of one step, and for being on a side


@step
def velocity_in(field: Velocity, cell: int, x: float, y: float) -> tuple[float, float]:
    never_inline()
    frame, polynomials = field.frames[cell], field.polynomials[cell]
    dx, dy = x - frame[0], y - frame[1]
    xi, eta, u, v = frame[2] * dx + frame[3] * dy, frame[4] * dx + frame[5] * dy, 0.0, 0.0
    for j in range(field.degree, -1, -1):
        u_row = v_row = 0.0
        for total in range(field.degree, j - 1, -1):
            at = total * (total + 1) // 2 + j
            u_row, v_row = u_row * xi + polynomials[0, at], v_row * xi + polynomials[1, at]
        u, v = u * eta + u_row, v * eta + v_row
    return u, v


@step
def _velocity_term(field: Velocity, cell: int, series: Floats, n: int) -> tuple[float, float]:
    """Term n of u and v along the path, from the terms of ξ and η up to n. It adds that of each monomial."""
    polynomials, xi, eta = field.polynomials, MONOMIALS + 1, MONOMIALS + 2
    u = polynomials[cell, 0, 1] * series[xi, n] + polynomials[cell, 0, 2] * series[eta, n]
    v = polynomials[cell, 1, 1] * series[xi, n] + polynomials[cell, 1, 2] * series[eta, n]
    at = 3
    for total in range(2, field.degree + 1):
        for j in range(total + 1):
            lower, factor = (MONOMIALS + at - total, xi) if j < total else (MONOMIALS + at - total - 1, eta)
            term = 0.0
            for i in range(n + 1):
                term += series[lower, i] * series[factor, n - i]
            series[MONOMIALS + at, n] = term
            u, v, at = u + polynomials[cell, 0, at] * term, v + polynomials[cell, 1, at] * term, at + 1
    return u, v


@step
def expand(field: Velocity, cell: int, x: float, y: float, longest: float, series: Floats) -> tuple[float, float, int]:
    """Fill the series of the path from (x, y), in powers of time / span.

    Returns the span, the share of it for which they hold, and their number of terms. At rest, the span is 0.
    """
    frame, xi, eta = field.frames[cell], MONOMIALS + 1, MONOMIALS + 2
    series[X, 0], series[Y, 0], dx, dy = x, y, x - frame[0], y - frame[1]
    span, last, before = longest, 1.0, 1.0
    for n in range(TERMS - 1):
        series[xi, n], series[eta, n] = frame[2] * dx + frame[3] * dy, frame[4] * dx + frame[5] * dy
        u, v = _velocity_term(field, cell, series, n)
        if n == 0:
            u, v = u + field.polynomials[cell, 0, 0], v + field.polynomials[cell, 1, 0]
            if abs(u) + abs(v) <= field.noise:
                return 0.0, 0.0, 1
            span = min(span, _FARTHEST / (abs(frame[2] * u + frame[3] * v) + abs(frame[4] * u + frame[5] * v)))
        dx, dy = u * span / (n + 1), v * span / (n + 1)
        series[X, n + 1], series[Y, n + 1], last, before = dx, dy, abs(dx) + abs(dy), last
        # Earlier terms may vanish by chance.
        if n > field.degree and last + before < field.tolerance:
            return span, 1.0, n + 2
    share = min((field.tolerance / last) ** (1 / (TERMS - 1)), (field.tolerance / before) ** (1 / (TERMS - 2)))
    return span, min(share, 1.0), TERMS


@step
def on_path(series: Floats, terms: int, t: float) -> tuple[float, float, float, float]:
    """x and y, and their derivatives by t."""
    x = y = dx = dy = 0.0
    for n in range(terms - 1, -1, -1):
        dx, dy = dx * t + x, dy * t + y
        x, y = x * t + series[X, n], y * t + series[Y, n]
    return x, y, dx, dy


@step
def _approach(sides: Sides, side: int, series: Floats, terms: int, t: float) -> tuple[float, float, float]:
    """The gap to the side, its derivative by t, and s."""
    never_inline()
    x, y, dx, dy = on_path(series, terms, t)
    gap, s, normal_x, normal_y = beside(sides, side, x, y)
    return gap, normal_x * dx + normal_y * dy, s


@step
def _turning(sides: Sides, side: int, series: Floats, terms: int, end: float, first: float, last: float) -> float:
    """When the gap's derivative, which goes from `first` to `last`, is zero."""
    start = t = 0.0
    for _ in range(4):
        t = start + (end - start) * first / (first - last)
        slope = _approach(sides, side, series, terms, t)[1]
        if slope * first > 0:
            start, first = t, slope
        else:
            end, last = t, slope
    return t


@step
def _meeting(
    sides: Sides, side: int, series: Floats, terms: int, start: float, end: float, t: float, tolerance: float
) -> tuple[float, float]:
    """t and s where the gap closes, by Newton's method within a bracket."""
    s = 0.0
    for _ in range(60):
        gap, slope, s = _approach(sides, side, series, terms, t)
        if abs(gap) < tolerance:
            break
        start, end = (t, end) if gap > 0 else (start, t)
        t = t - gap / slope if start < t - gap / slope < end else (start + end) / 2
    return t, s


@step
def _grazes(high: float, low: float, first: float, last: float, tolerance: float) -> bool:
    """Whether a gap is small, and changes unevenly. It goes from `high` to `low`, with these slopes, in a unit step."""
    reach, unevenness = abs(first) + abs(last) + abs(low - high), abs(first - low + high) + abs(last - low + high)
    return (abs(high) < 2 * reach) & (reach > tolerance) & (4 * unevenness > min(abs(first), abs(last)))


@step
def _may_turn_twice(
    high: float, low: float, first: float, last: float, middle: float, slope: float, tolerance: float
) -> bool:
    """Whether such a gap, with this value and slope half way, is far from a parabola, as beside a slip wall."""
    at_ends = abs(first + last - 2 * (low - high))
    half_way = 16 * abs(middle - (high + low) / 2 - (first - last) / 8) + 4 * abs(slope - low + high)
    return at_ends + half_way > max(abs(first - last), min(abs(first), abs(last))) + 10 * tolerance


@step
def first_meeting(
    sides: Sides, cell: int, series: Floats, terms: int, end: float, spared: int, tolerance: float
) -> tuple[int, float, float]:
    """The side by which the path leaves the cell before t = `end`, or −1; and t and s there.

    The side `spared` does not count at t = 0. Each gap must turn at most once, or the side is `TOO_LONG`.
    """
    found, at, steepest = -1, 0.0, math.inf
    x, y, dx, dy = on_path(series, terms, end)
    for side in range(sides.offsets[cell], sides.offsets[cell + 1]):
        high, s, normal_x, normal_y = beside(sides, side, series[X, 0], series[Y, 0])
        first = normal_x * series[X, 1] + normal_y * series[Y, 1]
        low, _, normal_x, normal_y = beside(sides, side, x, y)
        last, start, stop = normal_x * dx + normal_y * dy, 0.0, end
        if _grazes(high, low, first * end, last * end, tolerance) and end > _SHORTEST:
            middle, slope, _ = _approach(sides, side, series, terms, end / 2)
            if _may_turn_twice(high, low, first * end, last * end, middle, slope * end, tolerance):
                return TOO_LONG, end, 0.0
        if first < 0 < last and high + first * end < 0:
            stop = _turning(sides, side, series, terms, end, first, last)
            low = _approach(sides, side, series, terms, stop)[0]
        elif last < 0 < first and low < -tolerance:
            start = _turning(sides, side, series, terms, end, first, last)
            high, _, s = _approach(sides, side, series, terms, start)
        if low >= -tolerance or high < -4 * tolerance:
            continue
        t = start
        if high > tolerance:
            guess = start + (stop - start) * high / (high - low)
            t, s = _meeting(sides, side, series, terms, start, stop, guess, tolerance / 100)
        beyond = (abs(s) - 1) * sides.chords[side, 4] / (4 * tolerance)
        if beyond > 1 or (beyond > -1 and t == 0 and rounds_corner(sides, side, s, series[X, 1], series[Y, 1])):
            continue
        if t > 0 and steepest == math.inf:
            found, at, end = side, s, t
            x, y, dx, dy = on_path(series, terms, end)
        elif t == 0 and first < steepest and side != spared:  # At a corner, it leaves by the side that it heads for.
            found, at, steepest = side, s, first
    return found, end if steepest == math.inf else 0.0, min(max(at, -1.0), 1.0)
