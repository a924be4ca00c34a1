"""The Stokes cell: [[ν A, −Bᵀ], [−B, −α C / ν]], with the bubbles counted among the velocities."""

from typing import NamedTuple

from ..arrays import Floats
from ..dense.lanes import Lanes
from ..dense.rows import put_lane, set_multiple, take_lane
from ..jit import step
from ..space.basis import integrate_field
from ..space.frame import AREA
from ..space.workspace import Space
from .forms import (
    Forms,
    add_bubble_stabilization,
    bubble_stiffness,
    divergence,
    load,
    pressure_stabilization,
    stiffness,
    strain,
)
from .local import Layout, Local, place

LAYOUT = Layout(primal=2, dual=1, bubbles=True)


class Method(NamedTuple):
    """The choices that define the discretisation."""

    order: int
    viscosity: float
    alpha: float
    beta: float
    monomial: bool
    enhanced: bool
    full_stress: bool = False  # A is ∫ 2 ε(u) : ε(v) rather than ∫ ∇u : ∇v


class StokesCell(NamedTuple):
    """The constraint is ∫ Π0p. A load is ∫ f · Π0v, with Π0 of degree k − 1, or k if it is enhanced."""

    method: Method
    force: Floats  # (batch, 2, P) to be integrated into `moments`, or (batch, 2, 0)
    moments: Floats  # (all cells, 2, n_k) ∫ f q_i of the one load, or empty if all cells have `shared_loads`
    shared_loads: Floats  # (loads, 2, n_k)
    forms: Forms

    def fill(self, space: Space, local: Local) -> None:
        method, forms, basis, projectors = self.method, self.forms, space.basis, space.projectors
        pressure_stabilization(basis, projectors, forms)
        divergence(projectors, forms.divergence)
        matrix, pressure = local.matrix, local.position[2]
        for axis in range(2):
            velocity, other = local.position[axis], local.position[1 - axis]
            if method.full_stress:
                strain(axis, 1 - axis, basis.frame[AREA], projectors, forms.stiffness)
                place(method.viscosity, forms.stiffness, velocity, other, matrix)
                strain(axis, axis, basis.frame[AREA], projectors, forms.stiffness)
            elif axis == 0:
                stiffness(projectors, forms.stiffness)
                bubble_stiffness(projectors, forms.stiffness)
            if method.full_stress or axis == 0:
                add_bubble_stabilization(method.beta, basis, space.moments, projectors, forms)
            place(method.viscosity, forms.stiffness, velocity, velocity, matrix)
            place(-1.0, forms.divergence[axis], pressure, velocity, matrix)
            place(-1.0, forms.divergence[axis].T, velocity, pressure, matrix)
        place(-method.alpha / method.viscosity, forms.stabilization, pressure, pressure, matrix)
        add_loads(self, space, local)
        for j in range(len(projectors.dofs)):
            matrix[-1, pressure[j]] = matrix[pressure[j], -1] = basis.frame[AREA] * projectors.zero[0, j]

    def describe(self, space: Space, local: Local, unknowns: Lanes, out: Floats) -> None:
        """The force."""
        for lane in range(len(space.cells)):
            for axis in range(2):
                set_multiple(1.0, self.moments[space.cells[lane], axis], out[space.places[lane], axis])


@step
def add_loads(cell: StokesCell, space: Space, local: Local) -> None:
    zero, row = space.projectors.zero, cell.forms.load
    tested = len(zero) if cell.method.enhanced else len(zero) - space.order - 1
    for r in range(1 if len(cell.moments) else len(cell.shared_loads)):
        for axis in range(2):
            if cell.force.size:
                integrate_field(cell.force, axis, space, row)
            for lane in range(len(space.cells)):
                moments = cell.moments[space.cells[lane], axis] if len(cell.moments) else cell.shared_loads[r, axis]
                if cell.force.size:
                    take_lane(row, lane, moments)
                else:
                    put_lane(moments, lane, row)
            load(row[:tested], zero, local.position[axis], local.first_load + r, local.matrix)
