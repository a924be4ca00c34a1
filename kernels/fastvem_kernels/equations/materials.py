"""The cell of −div(2ν ε(u)) + σu + ∇p = f, where ν and σ vary, in the plane or round the y axis.

P is Π0, and G is Π0 of the gradient, both with the bubbles. Every integral has the weight w, which is 2πx or 1.
docs/method.md has the forms.
"""

import math
from typing import NamedTuple

from ..arrays import Floats
from ..dense.lanes import Lane, Lanes
from ..dense.products import multiply, multiply_symmetric
from ..dense.rows import add_multiple, dot, put_lane, set_multiple, take_lane
from ..jit import step
from ..space.basis import project
from ..space.frame import AREA
from ..space.weights import Samples, circumferences, take_samples, weighted_mass
from ..space.workspace import Space, lane_zeros, polynomial_count
from .forms import add_bubble_stabilization, divergence, pressure_stabilization
from .local import Local, place
from .stokes import StokesCell, add_loads

DARCY = 10  # The pressure's stabilisation is over ν + DARCY σ |K|.
ADVECTION = 0.1  # of ρ U √|K| goes to the velocity's stabilisation, and all of it to the pressure's
DESCRIBED = 5  # fields: w (f − σU), then the xx, xy and yy of 2ν ε(U)


class Material(NamedTuple):
    viscosity: Samples
    resistance: Samples
    axisymmetric: bool
    laplacian: float  # So much of ν, at most its least, goes with ∇u : ∇v rather than 2 ε(u) : ε(v).


class Weighted(NamedTuple):
    """Scratch. A mass is the matrix (1/|K|) ∫ c q_i q_j of a coefficient c."""

    depth: Lanes  # (P + R,) w
    viscosity: Lanes  # (P,)
    resistance: Lanes  # (P,)
    weights: Lanes  # (P,)
    plain: Lanes  # (n_k, n_k) the mass of w
    viscous: Lanes  # of w ν
    resisting: Lanes  # of w σ
    mass: Lanes  # of any
    product: Lanes  # (2 n_k, n + k)
    block: Lanes  # (n + k, n + k)
    flux: Lanes  # (2 n_k, R)
    rows: Lanes  # (6, n_k)


def empty_weighted(order: int, corners: int, inside: int, ring: int) -> Weighted:
    zeros, n_k = lane_zeros(order, corners), polynomial_count(order)
    size, depth, plain = corners * order + polynomial_count(order - 1), zeros(inside + ring), zeros(n_k, n_k)
    at_points, masses = (zeros(inside) for _ in range(3)), (zeros(n_k, n_k) for _ in range(3))
    rest = zeros(2 * n_k, size), zeros(size, size), zeros(2 * n_k, ring), zeros(6, n_k)
    return Weighted._make((depth, *at_points, plain, *masses, *rest))


@step
def mass_of(coefficient: Lanes, space: Space, work: Weighted, out: Lanes) -> None:
    for p in range(len(coefficient)):
        work.weights[p] = work.depth[p] * coefficient[p]
    weighted_mass(work.weights, space, out)


@step
def weigh(material: Material, space: Space, work: Weighted) -> None:
    """The coefficients, and their masses."""
    if material.axisymmetric:
        circumferences(space, work.depth)
        weighted_mass(work.depth[: len(work.weights)], space, work.plain)
    else:
        work.depth[:] = 1.0
        for i in range(len(work.plain)):
            work.plain[i, i] = 1.0
    take_samples(material.viscosity, space, work.viscosity)
    mass_of(work.viscosity, space, work, work.viscous)
    if len(material.resistance.values):
        take_samples(material.resistance, space, work.resistance)
        mass_of(work.resistance, space, work, work.resisting)


@step
def add_mass(mass: Lanes, space: Space, product: Lanes, out: Lanes) -> None:
    """out += ∫ c Pu Pv, from the mass of c. product (≥ n_k, n + k) is scratch."""
    zero = space.projectors.zero
    multiply(mass, zero, product[: len(zero)], space.basis.frame[AREA], 0.0)
    multiply_symmetric(zero.T, product[: len(zero)], out, 1.0, 1.0)


@step
def add_drag(mass: Lanes, stabilization: Lanes, space: Space, product: Lanes, out: Lanes) -> None:
    """`add_mass`, stabilised by C. Without a mass of the bubbles' own, order 1 would stall in Darcy's limit."""
    add_mass(mass, space, product, out)
    for i in range(len(stabilization)):
        add_multiple(mass[0, 0], stabilization[i], out[i, : len(stabilization)])
    for i in range(len(stabilization), len(out)):
        out[i, i] += mass[0, 0] * space.basis.frame[AREA]


@step
def _shared_terms(
    cell: StokesCell, material: Material, viscosity: Lane, advection: Lane, space: Space, work: Weighted
) -> None:
    """What both components have alike, in `forms.stiffness`: the stabilisations and the resistance."""
    forms, defect, depth = cell.forms, space.projectors.defect, work.plain[0, 0]
    out, n = forms.stiffness, len(defect)
    out[:] = 0.0
    add_bubble_stabilization(cell.method.beta, space.basis, space.moments, space.projectors, forms)
    for i in range(n, len(out)):
        set_multiple(depth * viscosity, out[i], out[i])
    weight = material.laplacian + (viscosity - material.laplacian) * (space.order + 1) / 2 + ADVECTION * advection
    multiply_symmetric(defect.T, defect, out[:n, :n], depth * weight, 0.0)
    if len(material.resistance.values):
        add_drag(work.resisting, forms.stabilization, space, work.product, out)


@step
def _viscous_mass(times: float, laplacian: float, work: Weighted) -> None:
    """The mass of w (times ν − laplacian)."""
    for i in range(len(work.mass)):
        set_multiple(times, work.viscous[i], work.mass[i])
        add_multiple(-laplacian, work.plain[i], work.mass[i])


@step
def _add_viscous(shared: Lanes, material: Material, space: Space, work: Weighted, local: Local) -> None:
    """∫ w (ν Gu : Gv + (ν − laplacian) Guᵀ : Gv), the hoop stress, and the `shared` terms."""
    gradient, n_k, block, position = space.projectors.gradient, len(work.mass), work.block, local.position
    scale = 1.0 / space.basis.frame[AREA]
    for axis in range(2):
        along, across = axis * n_k, (1 - axis) * n_k
        _viscous_mass(2.0, material.laplacian, work)
        multiply(work.mass, gradient[along : along + n_k], work.product[along : along + n_k], scale, 0.0)
        multiply(work.viscous, gradient[across : across + n_k], work.product[across : across + n_k], scale, 0.0)
        for i in range(len(block)):
            set_multiple(1.0, shared[i], block[i])
        multiply_symmetric(gradient.T, work.product, block, 1.0, 1.0)
        if axis == 0 and material.axisymmetric:
            for p in range(len(work.weights)):  # w / x² = 4π² / w
                work.weights[p] = 4 * math.pi**2 * (2.0 * work.viscosity[p] - material.laplacian) / work.depth[p]
            weighted_mass(work.weights, space, work.mass)
            add_mass(work.mass, space, work.product, block)
        place(1.0, block, position[axis], position[axis], local.matrix)
    _viscous_mass(1.0, material.laplacian, work)
    multiply(work.mass, gradient[:n_k], work.product[:n_k], scale, 0.0)
    multiply(gradient[n_k:].T, work.product[:n_k], block, 1.0, 0.0)
    place(1.0, block, position[0], position[1], local.matrix)
    place(1.0, block.T, position[1], position[0], local.matrix)


@step
def _revolved_divergence(space: Space, work: Weighted, out: Lanes) -> None:
    """b(v, p) = ∮ w (v · n) Π0p − ∫ w ∇Π0p · Pv, which balances the load of any ∇p of degree k − 1 exactly."""
    basis, zero, trace, moments = space.basis, space.projectors.zero, space.rule.trace, work.product
    n_k, inside = len(zero), len(work.weights)
    for i in range(2 * n_k):
        for r in range(work.flux.shape[1]):
            work.flux[i, r] = basis.flux[i, r] * work.depth[inside + r]
    moments[:] = 0.0
    multiply(work.flux, trace.T, moments[:, : len(trace)], 1.0, 0.0)
    for axis in range(2):
        multiply(basis.derivative[:n_k, axis * n_k : (axis + 1) * n_k], work.plain, work.mass, 1.0, 0.0)
        multiply(work.mass, zero, moments[axis * n_k : (axis + 1) * n_k], -basis.frame[AREA], 1.0)
        multiply(zero[:, : out.shape[1]].T, moments[axis * n_k : (axis + 1) * n_k], out[axis], 1.0, 0.0)


@step
def write_moments(mass: Lanes, coefficients: Lanes, space: Space, row: Lanes, out: Floats) -> None:
    """out (batch, n_k) = row + ∫ c f q_i, from the mass of c and the coefficients of f."""
    for i in range(len(row)):
        row[i] += space.basis.frame[AREA] * dot(mass[i], coefficients)
    for lane in range(len(space.places)):
        take_lane(row, lane, out[space.places[lane]])


class MaterialCell(NamedTuple):
    """The constraint is ∫ w Π0p. The force that `stokes` holds has been multiplied by w."""

    stokes: StokesCell
    material: Material
    work: Weighted

    def fill(self, space: Space, local: Local) -> None:
        weigh(self.material, space, self.work)
        add_terms(self, self.work.viscous[0, 0] / self.work.plain[0, 0], 0.0 * self.work.plain[0, 0], space, local)

    def describe(self, space: Space, local: Local, unknowns: Lanes, out: Floats) -> None:
        """The `DESCRIBED` fields. The stress is projected as a whole, since it is smoother than ν or ε."""
        work, derivative, n_k = self.work, space.basis.derivative, len(self.work.mass)
        velocity, stress, row = work.rows[:2], work.rows[2:5], work.rows[5]
        for axis in range(2):
            project(space.projectors.zero, local.position[axis, : len(space.projectors.dofs)], unknowns, velocity[axis])
            row[:] = 0.0
            for lane in range(len(space.cells) if len(self.stokes.moments) else 0):
                put_lane(self.stokes.moments[space.cells[lane], axis], lane, row)
            set_multiple(-1.0, velocity[axis], stress[0])
            write_moments(work.resisting, stress[0], space, row, out[:, axis])
        for j in range(n_k):
            by_x, by_y = derivative[:, j], derivative[:, n_k + j]
            stress[0, j], stress[2, j] = 2.0 * dot(velocity[0], by_x), 2.0 * dot(velocity[1], by_y)
            stress[1, j] = dot(velocity[0], by_y) + dot(velocity[1], by_x)
        weighted_mass(work.viscosity, space, work.mass)
        for field in range(3):
            row[:] = 0.0
            write_moments(work.mass, stress[field], space, row, out[:, 2 + field])


@step
def add_terms(cell: MaterialCell, viscosity: Lane, advection: Lane, space: Space, local: Local) -> Lane:
    """All of `fill` after `weigh`, for the cell's mean ν and ρ U √|K|. Returns what the pressure's C is divided by."""
    forms, work, projectors, area = cell.stokes.forms, cell.work, space.projectors, space.basis.frame[AREA]
    matrix, pressure, depth = local.matrix, local.position[2], work.plain[0, 0]
    pressure_stabilization(space.basis, projectors, forms)
    _shared_terms(cell.stokes, cell.material, viscosity, advection, space, work)
    _add_viscous(forms.stiffness, cell.material, space, work, local)
    if cell.material.axisymmetric:
        _revolved_divergence(space, work, forms.divergence)
    else:
        divergence(projectors, forms.divergence)
    for axis in range(2):
        place(-1.0, forms.divergence[axis], pressure, local.position[axis], matrix)
        place(-1.0, forms.divergence[axis].T, local.position[axis], pressure, matrix)
    stiffness = viscosity + advection + DARCY * area * work.resisting[0, 0] / depth
    place(-cell.stokes.method.alpha * depth / stiffness, forms.stabilization, pressure, pressure, matrix)
    add_loads(cell.stokes, space, local)
    for j in range(len(projectors.dofs)):
        matrix[-1, pressure[j]] = matrix[pressure[j], -1] = area * dot(work.plain[0], projectors.zero[:, j])
    return stiffness
