"""Whether a cell with curved edges holds a point."""

import math

import numpy as np

from ..arrays import Cells, Floats, Indices
from ..jit import exact_step, kernel


@exact_step
def horner(coefficients: Floats, s: float) -> tuple[float, float]:
    value = slope = 0.0
    for i in range(len(coefficients) - 1, -1, -1):
        value, slope = value * s + coefficients[i], slope * s + value
    return value, slope


@exact_step
def abreast(curve: Floats, x: float) -> tuple[float, float, float, float]:
    """Where the curve has this x, in the frame where its chord is −1 < x < 1: s, y, and dx/ds and dy/ds."""
    low, high, s, x_slope = -1.0, 1.0, x, 1.0
    for _ in range(60):  # Newton's method, kept within a bracket
        shift, x_slope = horner(curve[0], s)
        miss, x_slope = s + shift - x, 1 + x_slope
        if abs(miss) < 1e-14:
            break
        low, high = (low, s) if miss > 0 else (s, high)
        s = s - miss / x_slope if (s - high) * x_slope < miss < (s - low) * x_slope else (low + high) / 2
    height, y_slope = horner(curve[1], s)
    return s, height, x_slope, y_slope


@exact_step
def _left_of(curve: Floats, x: float, y: float) -> float:
    """The signed distance from the curve's tangent abreast of (x, y)."""
    _, height, x_slope, y_slope = abreast(curve, x)
    return (y - height) * abs(x_slope) / math.sqrt(x_slope**2 + y_slope**2)


@kernel
def curved_depths(mesh: Cells, curves: Floats, cells: Indices, xy: Floats, out: Floats) -> None:
    """As `depths`, but from the curves. Far from them, only the sign is exact. cells and out (p,), xy (p, 2).

    curves (bulges, 2, n): each bulge along its chord and to its left, in half chords, as powers of s = 2t − 1.
    """
    for p in range(len(cells)):
        first, stop = mesh.offsets[cells[p]], mesh.offsets[cells[p] + 1]
        winding, nearest = 0.0, np.inf
        for h in range(first, stop):
            a, b = mesh.connectivity[h], mesh.connectivity[h + 1 if h + 1 < stop else first]
            dx, dy = mesh.points[b, 0] - mesh.points[a, 0], mesh.points[b, 1] - mesh.points[a, 1]
            px, py, square = xy[p, 0] - mesh.points[a, 0], xy[p, 1] - mesh.points[a, 1], dx * dx + dy * dy
            x, y = 2 * (px * dx + py * dy) / square - 1, 2 * (py * dx - px * dy) / square
            angle = math.atan2(2 * y, x * x + y * y - 1)  # that the chord subtends
            distance = math.sqrt((abs(x) - 1) ** 2 + y * y)  # from its nearer end
            if abs(x) < 1:
                left = _left_of(curves[mesh.curve_of[h]], x, y) if mesh.curve_of[h] >= 0 else y
                distance = min(distance, abs(left))
                if left * angle < 0:  # Between chord and curve, the curve passes on the other side.
                    angle -= math.copysign(2 * math.pi, angle)
            winding, nearest = winding + angle, min(nearest, distance * math.sqrt(square) / 2)
        out[p] = nearest if winding > math.pi else -nearest
