"""Where a point is with respect to the sides of its cell, straight or curved. Along a side, s runs from −1 to 1."""

import math
from typing import NamedTuple

from ..arrays import Floats, Indices, SmallIndices
from ..jit import step
from .curved_cells import abreast, horner

WALL, INLET, OUTLET = -1, -2, -3


class Sides(NamedTuple):
    offsets: Indices  # as in `Cells`
    chords: Floats  # (half-edges, 5) the middle, the unit tangent, and half the length
    curve_of: SmallIndices  # (half-edges,) or −1
    curves: Floats  # as `curved_depths` takes them
    across: Indices  # (half-edges,) the one that it faces, or WALL, INLET or OUTLET
    owners: Indices  # (half-edges,)


@step
def place(sides: Sides, side: int, s: float) -> tuple[float, float, float, float]:
    """x and y, and their derivatives by s."""
    along, left, along_slope, left_slope = s, 0.0, 1.0, 0.0
    curve = sides.curve_of[side]
    if curve >= 0:
        shift, shift_slope = horner(sides.curves[curve, 0], s)
        left, left_slope = horner(sides.curves[curve, 1], s)
        along, along_slope = s + shift, 1 + shift_slope
    chord = sides.chords[side]
    dx, dy = chord[2] * chord[4], chord[3] * chord[4]
    x, y = chord[0] + along * dx - left * dy, chord[1] + along * dy + left * dx
    return x, y, along_slope * dx - left_slope * dy, along_slope * dy + left_slope * dx


@step
def _beside_curve(curve: Floats, along: float, left: float) -> tuple[float, float, float, float]:
    """In half chords: the gap, s, and the unit tangent. Beyond its ends, a curve goes straight on."""
    within = min(max(along, -1.0), 1.0)
    s, height, dx, dy = abreast(curve, within)
    length = math.sqrt(dx * dx + dy * dy)
    return ((left - height) * dx - (along - within) * dy) / length, s + along - within, dx / length, dy / length


@step
def beside(sides: Sides, side: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The gap to the side's line, which is positive on the cell's side; s; and the unit normal into the cell."""
    chords = sides.chords
    dx, dy, cos, sin, half = x - chords[side, 0], y - chords[side, 1], chords[side, 2], chords[side, 3], chords[side, 4]
    along, left = (dx * cos + dy * sin) / half, dy * cos - dx * sin
    if sides.curve_of[side] < 0:
        return left, along, -sin, cos
    gap, s, forward, leftward = _beside_curve(sides.curves[sides.curve_of[side]], along, left / half)
    return gap * half, s, -forward * sin - leftward * cos, forward * cos - leftward * sin


@step
def _adjoining(sides: Sides, side: int, s: float) -> int:
    """The side of the same cell at the end that s is nearer to."""
    first, stop = sides.offsets[sides.owners[side]], sides.offsets[sides.owners[side] + 1]
    return int(first + (side - first + (1 if s > 0 else -1)) % (stop - first))


@step
def rounds_corner(sides: Sides, side: int, s: float, dx: float, dy: float) -> bool:
    """Whether the side's end at s is a reflex corner, from which this direction leads into the cell."""
    x, y, along_x, along_y = place(sides, side, math.copysign(1.0, s))
    _, _, normal_x, normal_y = beside(sides, _adjoining(sides, side, s), x, y)
    return s * (along_x * normal_x + along_y * normal_y) > 0 and dx * normal_x + dy * normal_y >= 0


@step
def nearest_side(sides: Sides, cell: int, x: float, y: float) -> tuple[int, float, float]:
    """The side, the s of its nearest point, and the distance, which is negative outside the cell."""
    first, stop = sides.offsets[cell], sides.offsets[cell + 1]
    nearest, at, least, sign = first, 0.0, math.inf, 0.0
    for side in range(first, stop):
        gap, s, _, _ = beside(sides, side, x, y)
        beyond = max(abs(s) - 1, 0.0) * sides.chords[side, 4]
        square = gap * gap + beyond * beyond
        if square < least:
            nearest, at, sign = side, min(max(s, -1.0), 1.0), gap
            least = square
    if abs(at) == 1:  # At a corner, the two sides' normals decide together.
        sign += beside(sides, _adjoining(sides, nearest, at), x, y)[0]
    return nearest, at, math.copysign(math.sqrt(least), sign)
