"""Curved edges. At order k, an edge is the curve of degree k through its own Lobatto nodes on the true wall.

With the true wall instead, linear functions would leave the space, and fluid at rest under gravity would move.
A cell is its polygon of chords plus a lens for each curved edge, chord(t) + s bulge(t), whose area may be negative.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import CURVE_DEGREE, Cells, Floats, Indices
from ..dense.rows import dot
from ..jit import kernel, step
from .quadrature import gauss, lagrange, lobatto


@cache
def _to_nodes(degree: int) -> Floats:
    """(degree + 1, CURVE_DEGREE + 1): from a stored bulge to its values at the Lobatto nodes of this degree."""
    weights = lagrange(lobatto(CURVE_DEGREE)[0], lobatto(degree)[0]).T
    weights[[0, -1]] = 0
    return weights


def bulge_weights(degree: int, fractions: Floats, derivative: int = 0) -> Floats:
    """(*fractions.shape, CURVE_DEGREE + 1): from a stored bulge to its interpolant of this degree, or a derivative."""
    return np.moveaxis(lagrange(lobatto(degree)[0], fractions, derivative), 0, -1) @ _to_nodes(degree)


class LensRule(NamedTuple):
    along: Floats  # (2, m) t and its weights
    across: Floats  # (2, l) s and its weights
    bulge: Floats  # (2, m, CURVE_DEGREE + 1) gives the bulge at each t, and its derivative


@cache
def lens_rule(order: int, count: int) -> LensRule:
    """Exact to degree 2 count − 1, like `triangle_rule`, on a parabolic lens. Higher bends are far slighter."""
    along = np.array(gauss(2 * count + 1))
    return LensRule(along, np.array(gauss(count + 1)), np.array([bulge_weights(order, along[0], d) for d in (0, 1)]))


def lens_size(count: int) -> int:
    """The points of a `lens_rule`."""
    return (2 * count + 1) * (count + 1)


@step
def place_lens(start: Floats, end: Floats, axes: Floats, bulge: Floats, rule: LensRule, out: Floats, at: int) -> int:
    """Write one lens's points and weights to out (3, ...), from the column `at`. Returns the next column.

    start, end and the result are in the coordinates that the matrix axes (4,) turns x and y into.
    """
    chord_x, chord_y = end[0] - start[0], end[1] - start[1]
    for i in range(rule.along.shape[1]):
        x, y = dot(bulge[0], rule.bulge[0, i]), dot(bulge[1], rule.bulge[0, i])
        x, y = axes[0] * x + axes[1] * y, axes[2] * x + axes[3] * y
        slope_x, slope_y = dot(bulge[0], rule.bulge[1, i]), dot(bulge[1], rule.bulge[1, i])
        slope_x, slope_y = axes[0] * slope_x + axes[1] * slope_y, axes[2] * slope_x + axes[3] * slope_y
        for j in range(rule.across.shape[1]):
            t, s = rule.along[0, i], rule.across[0, j]
            out[0, at], out[1, at] = start[0] + (t * chord_x + s * x), start[1] + (t * chord_y + s * y)
            jacobian = x * (chord_y + s * slope_y) - y * (chord_x + s * slope_x)
            out[2, at] = rule.along[1, i] * rule.across[1, j] * jacobian
            at += 1
    return at


@kernel
def lens_quadrature(cells: Cells, ids: Indices, rule: LensRule, identity: Floats, out: Floats) -> None:
    """x, y and weight in the lenses of cells that all have as many. identity (4,), out (cells, 3, points)."""
    for c in range(len(ids)):
        first, stop, at = cells.offsets[ids[c]], cells.offsets[ids[c] + 1], 0
        for h in range(first, stop):
            if cells.curve_of[h] >= 0:
                start, end = cells.connectivity[h], cells.connectivity[h + 1 if h + 1 < stop else first]
                bulge = cells.bulges[cells.curve_of[h]]
                at = place_lens(cells.points[start], cells.points[end], identity, bulge, rule, out[c], at)
