"""The stream function's cell: ∫ ∇ψ · ∇φ = ∫ (u ∂φ/∂y − v ∂φ/∂x), in the scalar space."""

from typing import NamedTuple

from ..arrays import Floats
from ..dense.lanes import Lanes
from ..dense.rows import dot, put_lane
from ..space.basis import expand_monomials
from ..space.workspace import Space
from .forms import stiffness
from .local import Layout, Local, place

LAYOUT = Layout(primal=1)


class StreamCell(NamedTuple):
    """The unknown is what must be added to the `given` node values."""

    velocity: Floats  # (all cells, ≥ 2, n_k) Π0u, in monomials
    given: Floats  # (batch, N k), or (batch, 0) for zeros
    stiffness: Lanes  # (n, n) scratch
    expansion: Lanes  # (n_k, n_k) scratch
    gathered: Lanes  # (3, n + n_k) scratch

    def fill(self, space: Space, local: Local) -> None:
        position, gradient, n_k = local.position[0], space.projectors.gradient, len(self.expansion)
        given, u, v = self.gathered[0, : self.given.shape[1]], self.gathered[1, :n_k], self.gathered[2, :n_k]
        for lane in range(len(space.cells)):
            put_lane(self.given[space.places[lane]], lane, given)
            put_lane(self.velocity[space.cells[lane], 0], lane, u)
            put_lane(self.velocity[space.cells[lane], 1], lane, v)
        stiffness(space.projectors, self.stiffness)
        place(1.0, self.stiffness, position, position, local.matrix)
        load = local.matrix[:, local.first_load]
        for i in range(len(position)):
            load[position[i]] = -dot(given, self.stiffness[i])
        expand_monomials(space.order, space.basis.points, space.basis, space.moments.monomials, self.expansion)
        for q in range(n_k):
            u_q, v_q = dot(u, self.expansion[:, q]), dot(v, self.expansion[:, q])
            for i in range(len(position)):
                load[position[i]] += u_q * gradient[n_k + q, i] - v_q * gradient[q, i]
