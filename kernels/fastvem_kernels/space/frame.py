"""A cell's frame: its principal axes of inertia, scaled so that the cell has unit size along both.

A frame is (x_K, y_K, a, b, c, d, |K|), with ξ = a dx + b dy and η = c dx + d dy, measured from the centroid.
Polynomials in ξ and η stay well conditioned on a thin, slanted cell.
"""

import math

from ..arrays import Floats, Indices
from ..jit import exact_step

AREA = 6


@exact_step
def _inertia(corners: Floats) -> tuple[float, float, float]:
    """∫ x², ∫ x y and ∫ y² over the polygon."""
    xx = xy = yy = 0.0
    for i in range(len(corners)):
        x0, y0, x1, y1 = corners[i - 1, 0], corners[i - 1, 1], corners[i, 0], corners[i, 1]
        cross = x0 * y1 - x1 * y0
        xx += cross * (x0 * x0 + x0 * x1 + x1 * x1)
        xy += cross * (x0 * (2 * y0 + y1) + x1 * (y0 + 2 * y1))
        yy += cross * (y0 * y0 + y0 * y1 + y1 * y1)
    return xx / 12, xy / 24, yy / 12


@exact_step
def centre_corners(points: Floats, ids: Indices, corners: Floats) -> tuple[float, float, float]:
    """Write the points `ids`, measured from their polygon's centroid, to corners (N, 2). Returns x_K, y_K, |K|."""
    # Measuring from a corner first keeps the digits of a small cell in map coordinates.
    x0, y0 = points[ids[0], 0], points[ids[0], 1]
    for i in range(len(ids)):
        corners[i, 0], corners[i, 1] = points[ids[i], 0] - x0, points[ids[i], 1] - y0
    twice = x = y = 0.0
    for i in range(2, len(ids)):
        cross = corners[i - 1, 0] * corners[i, 1] - corners[i, 0] * corners[i - 1, 1]
        twice += cross
        x += cross * (corners[i - 1, 0] + corners[i, 0])
        y += cross * (corners[i - 1, 1] + corners[i, 1])
    x, y = x / (3 * twice), y / (3 * twice)
    for i in range(len(ids)):
        corners[i, 0] -= x
        corners[i, 1] -= y
    return x0 + x, y0 + y, twice / 2


@exact_step
def _principal_axes(corners: Floats, area: float, out: Floats) -> tuple[float, float, float, float]:
    """Turn the centred corners (N, 2) into `out`. Returns the turn's cosine and sine, and |K| / ∫ x², |K| / ∫ y².

    The inertia is integrated again after the turn, since a thin cell's lesser one is lost to round-off before it.
    """
    xx, xy, yy = _inertia(corners)
    xy, half = xy / (xx + yy), (xx - yy) / (xx + yy) / 2
    radius = math.sqrt(half * half + xy * xy)
    cos, sin = (radius + half, xy) if half > 0 else (xy, radius - half)
    length = math.sqrt(cos * cos + sin * sin)
    cos, sin = (cos / length, sin / length) if length > 1e-100 else (1.0, 0.0)
    for i in range(len(corners)):
        x, y = corners[i, 0], corners[i, 1]
        out[i, 0], out[i, 1] = cos * x + sin * y, cos * y - sin * x
    xx, _, yy = _inertia(out)
    return cos, sin, abs(area / xx), abs(area / yy)


@exact_step
def inverse_inertia(corners: Floats, area: float, turned: Floats) -> float:
    """|K| tr M⁻¹, with M = ∫ x xᵀ, for centred corners (N, 2). turned (N, 2) is scratch."""
    _, _, along, across = _principal_axes(corners, area, turned)
    return along + across


@exact_step
def principal_frame(points: Floats, ids: Indices, frame: Floats, corners: Floats) -> None:
    """Fill frame (7,), and corners (N, 2) with the corners' ξ and η."""
    frame[0], frame[1], area = centre_corners(points, ids, corners)
    cos, sin, along, across = _principal_axes(corners, area, corners)
    along, across = math.sqrt(along), math.sqrt(across)
    for i in range(len(ids)):
        corners[i, 0] *= along
        corners[i, 1] *= across
    frame[2], frame[3], frame[4], frame[5] = along * cos, along * sin, -across * sin, across * cos
    frame[AREA] = area


@exact_step
def diameter(points: Floats, ids: Indices) -> float:
    """h_K: the largest distance between two corners."""
    largest = 0.0
    for i in range(len(ids)):
        for j in range(i):
            dx, dy = points[ids[i], 0] - points[ids[j], 0], points[ids[i], 1] - points[ids[j], 1]
            largest = max(largest, dx * dx + dy * dy)
    return math.sqrt(largest)
