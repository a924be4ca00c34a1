"""A viscosity ν∞ + Δν (1 + λ² γ̇²)^m of the shear rate, and its part in Newton's method.

For m < 0 the method overshoots wherever the rate must fall far. So at each point the derivative counts only as far as
the last step has left the strain there unchanged; elsewhere the step is Picard's. Near the end that is all of it.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Indices
from ..dense.lanes import Lanes, by_lane
from ..dense.products import multiply
from ..dense.rows import dot
from ..jit import step
from ..space.frame import AREA
from ..space.weights import mean_of, signed_root
from ..space.workspace import Space, lane_zeros, polynomial_count
from .iterate import U_X, U_Y, V_X, V_Y, Known, U, add_derivative
from .local import Local
from .materials import Weighted, mass_of


class Laws(NamedTuple):
    table: Floats  # (laws, 4) ν∞, Δν, λ² and m
    of_cells: Indices  # (all cells,) a row of it, or −1


class Thinning(NamedTuple):
    """Scratch. The last of P + 1 points stands for the cell's mean, which the stabilisations take."""

    strains: Lanes  # (4, P) 2ε as xx, xy and yy, and the hoop's over x
    squares: Lanes  # (2, P + 1) γ̇², and the same of its last change
    viscosities: Lanes  # (2, P + 1) ν and as much of 2 dν/dγ̇² as counts
    shapes: Lanes  # (3, n + k, P) Gφ and Pφ
    works: Lanes  # (3, n + k, P) 2ε(w) : ε(φ) for both components, and scratch


def empty_thinning(order: int, corners: int, inside: int) -> Thinning:
    zeros, size = lane_zeros(order, corners), corners * order + polynomial_count(order - 1)
    return Thinning(
        zeros(4, inside), zeros(2, inside + 1), zeros(2, inside + 1), zeros(3, size, inside), zeros(3, size, inside)
    )


@step
def strains_of(fields: Lanes, axisymmetric: bool, depth: Lanes, strains: Lanes, squares: Lanes) -> None:
    """strains (4, P) and squares (≥ P,) of a flow's fields."""
    for p in range(fields.shape[1]):
        per_radius = 2 * math.pi * axisymmetric / depth[p]
        xx, xy, yy = 2.0 * fields[U_X, p], fields[U_Y, p] + fields[V_X, p], 2.0 * fields[V_Y, p]
        hoop = 2.0 * fields[U, p] * per_radius
        strains[0, p], strains[1, p], strains[2, p], strains[3, p] = xx, xy, yy, hoop * per_radius
        squares[p] = (xx * xx + yy * yy + hoop * hoop) / 2.0 + xy * xy


@step
def _follow_law(law: Floats, squares: Floats, out: Floats) -> None:
    """squares and out (2, P + 1), of one lane."""
    for p in range(squares.shape[1]):
        base = 1 + law[2] * max(squares[0, p], 0.0)
        varying = law[1] * base ** law[3]
        settled = max(1 - law[2] * squares[1, p] / base, 0.0) if law[3] < 0 else 1.0
        out[0, p], out[1, p] = law[0] + varying, settled * 2 * law[3] * law[2] * varying / base


@step
def thin(
    laws: Laws, axisymmetric: bool, flow: Known, change: Known, space: Space, work: Weighted, out: Thinning
) -> None:
    """After `weigh`, put the viscosity of this flow in the place of the sampled one."""
    inside = len(work.viscosity)
    strains_of(change.fields, axisymmetric, work.depth, out.strains, out.squares[1])
    strains_of(flow.fields, axisymmetric, work.depth, out.strains, out.squares[0])
    for row in range(2):
        out.squares[row, inside] = mean_of(out.squares[row, :inside], work.depth, space) / work.plain[0, 0]
    for p in range(inside + 1):
        out.viscosities[0, p] = work.viscosity[p] if p < inside else work.viscous[0, 0] / work.plain[0, 0]
    out.viscosities[1] = 0.0
    for lane in range(len(space.cells)):
        if laws.of_cells[space.cells[lane]] >= 0:
            law = laws.table[laws.of_cells[space.cells[lane]]]
            _follow_law(law, by_lane(out.squares)[:, :, lane], by_lane(out.viscosities)[:, :, lane])
    for p in range(inside):
        work.viscosity[p] = out.viscosities[0, p]
    mass_of(work.viscosity, space, work, work.viscous)


@step
def add_thinning(flow: Known, space: Space, work: Weighted, thinning: Thinning, local: Local, of_mean: Lanes) -> None:
    """Add ∫ w δν 2ε(w) : ε(v). of_mean (2, n + k) gets the derivative of the cell's mean viscosity."""
    n_k, inside, area = len(work.mass), len(work.viscosity), space.basis.frame[AREA]
    shapes, works, strains, values = (
        thinning.shapes,
        thinning.works,
        thinning.strains,
        space.basis.values[:n_k, :inside],
    )
    for axis in range(2):
        multiply(space.projectors.gradient[axis * n_k : (axis + 1) * n_k].T, values, shapes[axis], 1.0 / area, 0.0)
    multiply(space.projectors.zero.T, values, shapes[2], 1.0, 0.0)
    for j in range(works.shape[1]):  # Like the basis, these carry the roots of the weights.
        for p in range(inside):
            works[0, j, p] = (
                strains[0, p] * shapes[0, j, p] + strains[1, p] * shapes[1, j, p] + strains[3, p] * shapes[2, j, p]
            )
            works[1, j, p] = strains[1, p] * shapes[0, j, p] + strains[2, p] * shapes[1, j, p]
    for p in range(inside):
        work.weights[p] = signed_root(p, space) * work.depth[p] * thinning.viscosities[1, inside] / work.plain[0, 0]
    for axis in range(2):
        for j in range(works.shape[1]):
            of_mean[axis, j] = dot(work.weights, works[axis, j])
    for p in range(inside):
        work.weights[p] = work.depth[p] * thinning.viscosities[1, p]
    for p in range(len(space.basis.flips)):
        work.weights[inside - len(space.basis.flips) + p] *= 1.0 + space.basis.flips[p]
    for test in range(2):
        for j in range(works.shape[1]):
            for p in range(inside):
                works[2, j, p] = work.weights[p] * works[test, j, p]
        for trial in range(2):
            multiply(works[2], works[trial].T, work.block, area, 0.0)
            add_derivative(work.block, test, trial, flow.dofs, local)
