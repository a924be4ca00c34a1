"""The steps for a problem with inertia or a law, which is made linear about one flow after another."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.navier_stokes import Linearisation

from ..discrete.assembly import Functional
from ..discrete.constraints import BoundaryValues
from ..discrete.flow_equation import FlowEquation, States
from ..discrete.jumps import with_jumps
from ..discrete.kept import KeptCells
from ..discrete.solution import Solution
from ..inputs.cell_fields import CellField
from ..runtime.progress import Progress
from .statement import Statement
from .steps import Discrete, with_medium


class Linearised(Discrete):
    """Its `method` and `medium` are those of the last such flow."""

    def __init__(self, statement: Statement, timer: Progress, solver: str) -> None:
        super().__init__(statement, timer, solver, is_reused=statement.is_in_time)
        self.states, self.cells = States(self.nodes), KeptCells(self.numbering)
        density, count = statement.materials.density, self.mesh.n_cells
        self.densities = density.of_cells(count) if density else np.zeros(count)
        self._stated_method, self.stated_medium = self.method, self.medium

    def linearise(
        self,
        about: Linearisation,
        timer: Progress,
        force: CellField | None = None,
        moments: Floats | None = None,
        edge_viscosities: Floats | None = None,
        on_edges: Iterable[tuple[Indices, Floats]] = (),
    ) -> None:
        """`assemble`, with a force or its moments, and with any `edge_viscosities` in place of the stated ones."""
        medium = (
            self.stated_medium if edge_viscosities is None else replace(self.stated_medium, on_edges=edge_viscosities)
        )
        equation = FlowEquation(self.nodes, self._stated_method, medium, about, force, moments)
        self.assemble(equation, timer, self.cells, on_edges)
        self.medium = equation.moving_medium(self.team)
        self.method = with_medium(self._stated_method, self.medium)

    def lifted(self, load: Functional, values: BoundaryValues) -> Functional:
        # The driver of kept cells is compiled already. These few are not kept among the others.
        return with_jumps(self.numbering, KeptCells(self.numbering).taking(self.equation), values.pressure_jumps, load)

    def describe_reynolds(self, solution: Solution) -> str:
        speed, width = np.hypot(*solution.values[:, :2].T).max(), np.ptp(self.nodes.topology.cells.points, axis=0).min()
        number = speed * width * np.average(self.densities / solution.medium.viscosities, weights=solution.medium.areas)
        return (
            f"a Reynolds number of about {number:.3g} (by the top speed {speed:.3g} and the mesh's width {width:.3g})"
        )
