"""The stream function's cell: ∫ ∇ψ · ∇φ = ∫ (u ∂φ/∂y − v ∂φ/∂x), in the scalar space."""

from typing import NamedTuple

from ..arrays import Floats
from ..dense.rows import dot
from ..space.basis import expand_monomials
from ..space.workspace import Space
from .forms import stiffness
from .local import Layout, Local, place

LAYOUT = Layout(primal=1)


class StreamCell(NamedTuple):
    """The unknown is what must be added to the `given` node values."""

    velocity: Floats  # (all cells, ≥ 2, n_k) Π0u, in monomials
    given: Floats  # (batch, N k), or (batch, 0) for zeros
    stiffness: Floats  # (n, n) scratch
    expansion: Floats  # (n_k, n_k) scratch

    def fill(self, c: int, cell: int, space: Space, local: Local) -> None:
        position, gradient, n_k = local.position[0], space.projectors.gradient, len(self.expansion)
        stiffness(space.projectors, self.stiffness)
        place(1.0, self.stiffness, position, position, local.matrix)
        load = local.matrix[:, local.first_load]
        for i in range(len(position)):
            load[position[i]] = -dot(self.given[c], self.stiffness[i])
        expand_monomials(space.order, space.basis.points, space.basis, space.moments.monomials, self.expansion)
        for q in range(n_k):
            u, v = dot(self.velocity[cell, 0], self.expansion[:, q]), dot(self.velocity[cell, 1], self.expansion[:, q])
            for i in range(len(position)):
                load[position[i]] += u * gradient[n_k + q, i] - v * gradient[q, i]
