"""The cell of a flow with inertia or with a viscosity of its own shear rate, made linear about a known flow w.

It adds ρ rate (u − history) + ρ (Pu · G) u to the equation of `materials.py`. docs/method.md has the forms.
"""

from typing import NamedTuple

from ..arrays import Floats, Indices
from ..dense.lanes import Lane, Lanes, by_lane, square_root, where_above
from ..dense.products import multiply
from ..dense.rows import add_multiple, dot, put_lane, set_multiple
from ..jit import step
from ..space.frame import AREA
from ..space.weights import weighted_mass
from ..space.workspace import Space, lane_zeros, polynomial_count
from .iterate import U_X, U_Y, Dofs, Known, U, V, add_derivative, empty_known, evaluate, gather, of_cells
from .local import Local, place
from .materials import ADVECTION, MaterialCell, Weighted, add_drag, add_mass, add_terms, mass_of, weigh, write_moments
from .thinning import Laws, Thinning, add_thinning, empty_thinning, strains_of, thin


class Linearisation(NamedTuple):
    flow: Dofs  # w
    change: Dofs  # by the step that led to it; only laws need it
    history: Dofs  # only a `rate` needs it
    densities: Floats  # (all cells,)
    laws: Laws
    rate: float = 0.0  # of a step in time, such as 3 / (2 Δt)
    is_explicit: bool = False  # The convection is that of w alone, so the matrix is symmetric and does not depend on w.
    speed: float = 0.0  # in the stabilisations then. Otherwise it is each cell's own root mean square.


class Moving(NamedTuple):
    """Scratch."""

    flow: Known
    other: Known
    thinning: Thinning
    slopes: Lanes  # (3, 2, n + k) the derivatives of the cell's mean ν and of its ρ U √|K|, and scratch
    columns: Lanes  # (2, n + k)


def empty_moving(order: int, corners: int, inside: int) -> Moving:
    zeros, size = lane_zeros(order, corners), corners * order + polynomial_count(order - 1)
    flow, other = (empty_known(order, corners, inside) for _ in range(2))
    return Moving(flow, other, empty_thinning(order, corners, inside), zeros(3, 2, size), zeros(2, size))


@step
def _advection(density: Lane, space: Space, work: Weighted, flow: Known, slopes: Lanes) -> Lane:
    """ρ U √|K|, with U the root mean square of Pw. slopes (2, n + k) gets its derivative."""
    moments, scale = work.rows[:2], density * square_root(space.basis.frame[AREA])
    multiply(flow.coefficients[:2], work.plain, moments, 1.0 / work.plain[0, 0], 0.0)
    speed = square_root(abs(dot(moments[U], flow.coefficients[U]) + dot(moments[V], flow.coefficients[V])))
    multiply(moments, space.projectors.zero, slopes, scale / where_above(speed, 0.0, speed, 1.0), 0.0)
    return scale * speed


@step
def _add_outer(column: Lanes, test: int, slopes: Lanes, dofs: Lanes, block: Lanes, local: Local) -> None:
    for trial in range(2):
        for i in range(len(column)):
            set_multiple(column[i], slopes[trial], block[i])
        add_derivative(block[: len(column)], test, trial, dofs, local)


@step
def _add_weights_change(base: MaterialCell, stiffness: Lane, space: Space, moving: Moving, local: Local) -> None:
    """The stabilisations' weights depend on the flow. Without their derivatives the convergence would be linear."""
    defect, dofs, slopes, depth = space.projectors.defect, moving.flow.dofs, moving.slopes, base.work.plain[0, 0]
    lost, column = moving.columns[0, : len(defect)], moving.columns[1, : len(defect)]
    for axis in range(2):
        set_multiple(depth * (space.order + 1) / 2, slopes[0, axis], slopes[2, axis])
        add_multiple(depth * ADVECTION, slopes[1, axis], slopes[2, axis])
    for axis in range(2):
        for i in range(len(defect)):
            lost[i] = dot(defect[i], dofs[axis])
        for i in range(len(defect)):
            column[i] = dot(lost, defect[:, i])
        _add_outer(column, axis, slopes[2], dofs, base.work.block, local)
    for axis in range(2):
        set_multiple(1.0, slopes[0, axis], slopes[2, axis])
        add_multiple(1.0, slopes[1, axis], slopes[2, axis])
    for i in range(len(defect)):
        column[i] = (
            base.stokes.method.alpha * depth / stiffness * dot(base.stokes.forms.stabilization[i], dofs[2]) / stiffness
        )
    _add_outer(column, 2, slopes[2], dofs, base.work.block, local)


@step
def _add_convection(density: Lane, is_explicit: bool, flow: Known, space: Space, work: Weighted, local: Local) -> None:
    """∫ w ρ (Pw · G) u · Pv, and its derivative by w."""
    n_k, block, position = len(work.mass), work.block, local.position
    for axis in range(2):
        mass_of(flow.fields[axis], space, work, work.mass)
        multiply(
            work.mass, space.projectors.gradient[axis * n_k : (axis + 1) * n_k], work.product[:n_k], density, 1.0 * axis
        )
    multiply(space.projectors.zero.T, work.product[:n_k], block, 1.0, 0.0)
    for axis in range(2):
        for i in range(len(block) if is_explicit else 0):
            local.matrix[position[axis, i], local.first_load] -= dot(block[i], flow.dofs[axis])
        if not is_explicit:
            place(1.0, block, position[axis], position[axis], local.matrix)
    for test in range(0 if is_explicit else 2):
        for trial in range(2):
            mass_of(flow.fields[U_X + 2 * trial + test], space, work, work.mass)
            for i in range(n_k):
                set_multiple(density, work.mass[i], work.mass[i])
            block[:] = 0.0
            add_mass(work.mass, space, work.product, block)
            add_derivative(block, test, trial, flow.dofs, local)


@step
def _add_acceleration(weight: Lane, history: Known, base: MaterialCell, space: Space, local: Local) -> None:
    """As a resistance of this weight against the history. It stays out of the pressure's C, or p would err as 1/Δt."""
    work = base.work
    for i in range(len(work.mass)):
        set_multiple(weight, work.plain[i], work.mass[i])
    work.block[:] = 0.0
    add_drag(work.mass, base.stokes.forms.stabilization, space, work.product, work.block)
    for axis in range(2):
        add_derivative(work.block, axis, axis, history.dofs, local)


class FlowCell(NamedTuple):
    base: MaterialCell
    about: Linearisation
    nodes: Indices  # (batch, N k) the cells' rows in the `Dofs`
    means: Floats  # (all cells, 2) gets ν and ρ U √|K|
    moving: Moving

    def fill(self, space: Space, local: Local) -> None:
        about, moving, work, material = self.about, self.moving, self.base.work, self.base.material
        weigh(material, space, work)
        gather(about.flow, self.nodes, space, local, moving.flow)
        density, viscosity = of_cells(about.densities, space, moving.columns[0]), work.viscous[0, 0] / work.plain[0, 0]
        if len(about.laws.table):
            gather(about.change, self.nodes, space, local, moving.other)
            thin(about.laws, material.axisymmetric, moving.flow, moving.other, space, work, moving.thinning)
            viscosity = moving.thinning.viscosities[0, -1]
        advection = _advection(density, space, work, moving.flow, moving.slopes[1])
        if about.is_explicit:
            advection = density * about.speed * square_root(space.basis.frame[AREA])
        moving.columns[0, 0], moving.columns[0, 1] = viscosity, advection
        for lane in range(len(space.cells)):
            for i in range(2):
                self.means[space.cells[lane], i] = by_lane(moving.columns)[0, i, lane]

        stiffness = add_terms(self.base, viscosity, advection, space, local)
        if len(about.laws.table):
            add_thinning(moving.flow, space, work, moving.thinning, local, moving.slopes[0])
        if not about.is_explicit:
            _add_weights_change(self.base, stiffness, space, moving, local)
        _add_convection(density, about.is_explicit, moving.flow, space, work, local)
        if about.rate:
            gather(about.history, self.nodes, space, local, moving.other)
            _add_acceleration(density * about.rate, moving.other, self.base, space, local)

    def describe(self, space: Space, local: Local, unknowns: Lanes, out: Floats) -> None:
        """As the `base` does, with the inertia taken off the force."""
        about, moving, work = self.about, self.moving, self.base.work
        fields, row = moving.flow.fields, work.rows[5]
        self.base.describe(space, local, unknowns, out)
        density = of_cells(about.densities, space, moving.columns[0])
        for axis in range(2):
            for j in range(moving.other.dofs.shape[1]):
                moving.other.dofs[axis, j] -= unknowns[local.position[axis, j]]
        evaluate(space, moving.other)
        for axis in range(2):
            for p in range(len(work.weights)):
                convection = fields[U, p] * fields[U_X + axis, p] + fields[V, p] * fields[U_Y + axis, p]
                work.weights[p] = density * work.depth[p] * (about.rate * moving.other.fields[axis, p] - convection)
            for lane in range(len(space.places)):
                put_lane(out[space.places[lane], axis], lane, row)
            _write_field(space, work, row, out[:, axis])
        if len(about.laws.table):  # In a stiff plug, only the strain that the law was given makes a true stress.
            strains, squares = moving.thinning.strains, moving.thinning.squares[0]
            strains_of(fields, self.base.material.axisymmetric, work.depth, strains, squares)
            for field in range(3):
                for p in range(len(work.weights)):
                    work.weights[p] = work.viscosity[p] * strains[field, p]
                row[:] = 0.0
                _write_field(space, work, row, out[:, 2 + field])


@step
def _write_field(space: Space, work: Weighted, row: Lanes, out: Floats) -> None:
    """out = row + the moments of `work.weights`."""
    weighted_mass(work.weights, space, work.mass)
    one = work.rows[0]
    one[:] = 0.0
    one[0] = 1.0
    write_moments(work.mass, one, space, row, out)
