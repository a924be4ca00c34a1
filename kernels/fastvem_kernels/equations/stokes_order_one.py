"""Stokes at order 1 in closed form, for the default load and β = 0: many times faster than the general steps.

Π∇φ_i = Π0φ_i = m_i + g_i · (x − x_K). The bubble has mean 1, and A_b = |K|² tr M⁻¹ with M the cell's inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Cells, Floats, Indices
from ..jit import kernel, step
from ..mesh.triangulation import turn
from ..space.frame import centre_corners, inverse_inertia
from .driver import Blocks
from .stokes import Method, StokesCell


class Scratch(NamedTuple):
    corners: Floats  # (N, 2) from the centroid
    turned: Floats  # (N, 2) for `inverse_inertia`
    gradient: Floats  # (N, 2) g_i
    mean: Floats  # (N,) m_i
    defect: Floats  # (N, N) (I − DΠ∇)ᵀ
    moments: Floats  # (N, 2, 2) ∫ (x − x_K)_b ∂φ_i/∂x_a


def scratch(corners: int) -> Scratch:
    shapes = (corners, 2), (corners, 2), (corners, 2), (corners,), (corners, corners), (corners, 2, 2)
    return Scratch(*(np.zeros(shape) for shape in shapes))


@step
def _project(area: float, work: Scratch) -> None:
    """Fill all of `work` from its corners. The constant of Π∇ is fixed by the boundary mean."""
    corners, gradient, mean, count = work.corners, work.gradient, work.mean, len(work.corners)
    perimeter = centre_x = centre_y = 0.0
    mean[:] = 0.0
    for i in range(count):
        length = math.sqrt((corners[i, 0] - corners[i - 1, 0]) ** 2 + (corners[i, 1] - corners[i - 1, 1]) ** 2)
        mean[i] += length / 2
        mean[i - 1] += length / 2
        perimeter += length
        centre_x += length * (corners[i, 0] + corners[i - 1, 0]) / 2
        centre_y += length * (corners[i, 1] + corners[i - 1, 1]) / 2
    for i in range(count):
        before, after = corners[i - 1], corners[i + 1 - count]
        gradient[i, 0], gradient[i, 1] = (after[1] - before[1]) / (2 * area), (before[0] - after[0]) / (2 * area)
        mean[i] = (mean[i] - gradient[i, 0] * centre_x - gradient[i, 1] * centre_y) / perimeter
        for j in range(count):
            work.defect[i, j] = (i == j) - mean[i] - gradient[i, 0] * corners[j, 0] - gradient[i, 1] * corners[j, 1]
        for b in range(2):
            entering, leaving = (2 * corners[i, b] + before[b]) / 6, (2 * corners[i, b] + after[b]) / 6
            work.moments[i, 0, b] = (corners[i, 1] - before[1]) * entering + (after[1] - corners[i, 1]) * leaving
            work.moments[i, 1, b] = (before[0] - corners[i, 0]) * entering + (corners[i, 0] - after[0]) * leaving
            work.moments[i, b, b] -= area * mean[i]


@step
def _block(i: int, j: int, method: Method, area: float, bubble: float, work: Scratch, out: Floats) -> None:
    """out (3, 3): how (u, v, p) at corner j acts on corner i, once the bubbles, of stiffness ν A_b, are condensed."""
    gradient, moments = work.gradient, work.moments
    consistency = area * (gradient[i, 0] * gradient[j, 0] + gradient[i, 1] * gradient[j, 1])
    stability = 0.0
    for corner in range(len(gradient) if len(gradient) > 3 else 0):  # Π∇ loses nothing on a triangle.
        stability += work.defect[i, corner] * work.defect[j, corner]
    out[0, 0] = out[1, 1] = method.viscosity * (consistency + stability)
    out[0, 1] = out[1, 0] = 0.0
    out[2, 2] = -area * (method.alpha / method.viscosity * stability + consistency / bubble)
    for a in range(2):
        out[2, a] = -area * work.mean[i] * gradient[j, a]
        out[a, 2] = -area * work.mean[j] * gradient[i, a]
        for b in range(2):
            out[2, a] -= gradient[i, b] * moments[j, a, b]
            out[a, 2] -= gradient[j, b] * moments[i, a, b]


@step
def _total_force(cells: Cells, cell: int, weights: Floats, force: Floats) -> tuple[float, float]:
    """∫ f, from force (2, P) at the points of a rule with these weights on each triangle."""
    start, x, y = cells.offsets[cell], 0.0, 0.0
    for t in range(force.shape[1] // len(weights)):
        triangle, corners = cells.triangles[start - 2 * cell + t], cells.connectivity[start:]
        area = turn(cells.points, corners[triangle[0]], corners[triangle[1]], corners[triangle[2]]) / 2
        for p in range(len(weights)):
            x += area * weights[p] * force[0, t * len(weights) + p]
            y += area * weights[p] * force[1, t * len(weights) + p]
    return x, y


@kernel
def linear_blocks(
    cells: Cells, ids: Indices, nodes: Indices, equation: StokesCell, rule: Floats, work: Scratch, out: Blocks
) -> None:
    """What `cell_blocks` gives, for cells whose nodes (cells, N) all differ. The load needs only ∫ f."""
    method, force, moments = equation.method, equation.force, equation.moments
    count, triplets, at = nodes.shape[1], out.triplets, 0
    for c in range(len(ids)):
        start = cells.offsets[ids[c]]
        _, _, area = centre_corners(cells.points, cells.connectivity[start : start + count], work.corners)
        bubble = method.viscosity * area * inverse_inertia(work.corners, area, work.turned)
        out.sound[c] = 0 < bubble < np.inf
        _project(area, work)
        for i in range(count):
            for j in range(i, count):
                low, high = (i, j) if nodes[c, i] <= nodes[c, j] else (j, i)
                triplets.rows[at], triplets.columns[at] = nodes[c, low], nodes[c, high]
                _block(low, high, method, area, bubble, work, triplets.blocks[at])
                at += 1
        x, y = _total_force(cells, ids[c], rule[2], force[c])
        for i in range(count):
            load, integral = out.border[0, c, i], out.border[-1, c, i]
            load[0], load[1] = x * work.mean[i], y * work.mean[i]
            load[2] = -area * (x * work.gradient[i, 0] + y * work.gradient[i, 1]) / bubble
            integral[0], integral[1], integral[2] = 0.0, 0.0, area * work.mean[i]  # Without a force, the same row.
        out.corner[0, c] = out.corner[-1, c] = 0.0
        if force.size:
            moments[ids[c], 0, 0], moments[ids[c], 1, 0] = x, y
