"""A flow with inertia or a viscosity of its shear rate, made linear, as assembly and recovery take it."""

from dataclasses import replace

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.iterate import Dofs
from fastvem_kernels.equations.materials import MaterialCell
from fastvem_kernels.equations.navier_stokes import FlowCell, Linearisation, empty_moving
from fastvem_kernels.equations.stokes import LAYOUT, Method
from fastvem_kernels.space.workspace import polynomial_count

from ..inputs.cell_fields import CellField
from ..runtime.team import Team
from .medium import Medium
from .nodes import Nodes
from .shapes import Shape
from .stokes_equation import StokesEquation


class States:
    """A flow's `Dofs` as one flat array, in which sums of flows are quick."""

    def __init__(self, nodes: Nodes) -> None:
        self._rows = nodes.count + (len(nodes.twins.origins) if nodes.twins else 0)
        self._cells = len(nodes.topology.areas)
        self.size = 3 * self._rows + self._cells * (2 * nodes.order + 3 * polynomial_count(nodes.order - 2))

    def dofs(self, state: Floats) -> Dofs:
        return Dofs(state[: 3 * self._rows].reshape(-1, 3), state[3 * self._rows :].reshape(self._cells, -1))

    def velocity(self, state: Floats) -> Floats:
        """(nodes and twins, 2)."""
        return state[: 3 * self._rows].reshape(-1, 3)[:, :2]


def size_of(velocity: Floats) -> float:
    """The root mean square, which does not overflow."""
    largest = float(np.abs(velocity).max())
    return largest and largest * float(np.sqrt(np.mean((velocity / largest) ** 2)))


class FlowEquation(StokesEquation):
    def __init__(
        self,
        nodes: Nodes,
        method: Method,
        medium: Medium,
        about: Linearisation,
        force: CellField | None = None,
        moments: Floats | None = None,
    ) -> None:
        super().__init__(nodes, method, medium, force, moments)
        self.about, self.layout, self.loads = about, LAYOUT._replace(symmetric=about.is_explicit), 1
        self.means = np.zeros((len(nodes.topology.areas), 2))  # what assembly finds: ν and ρ U √|K|

    def on_cells(self, ids: Indices, shape: Shape) -> FlowCell:
        base, order = super().on_cells(ids, shape), self.method.order
        assert isinstance(base, MaterialCell)
        nodes = self._nodes.of_cells(ids, shape.corners, sided=True)
        return FlowCell(
            base, self.about, nodes, self.means, empty_moving(order, shape.corners, shape.points(order + 1))
        )

    def moving_medium(self, team: Team) -> Medium:
        """After assembly."""
        is_own = np.bincount(team.own_cells(self._nodes.topology.cells), minlength=len(self.means))
        viscosities, advections = team.sum(self.means * is_own[:, None]).T
        return replace(self.medium, viscosities=viscosities, advections=advections)
