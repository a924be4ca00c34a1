"""The linear problem that one step of Newton's method solves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.navier_stokes import Linearisation
from fastvem_kernels.equations.thinning import Laws

from ..discrete.constraints import BoundaryValues
from ..discrete.edge_drag import backflow, law_friction
from ..discrete.edge_terms import friction
from ..discrete.flow_equation import size_of
from ..discrete.solution import Solution
from ..inputs.cell_fields import CellField
from ..runtime.progress import Progress
from .linearised import Linearised


class Forcing(NamedTuple):
    """What drives the flow, at one instant."""

    values: BoundaryValues
    force: CellField | None
    rate: float = 0.0  # these two as in `Linearisation`
    history: Floats | None = None


class Tangent:
    """Give it a forcing to `drive` it, and then `make` and `solve` it in turn."""

    def __init__(self, discrete: Linearised, timer: Progress) -> None:
        self._discrete, self._timer, self.factorizations = discrete, timer, 0

    def drive(self, forcing: Forcing) -> None:
        self.forcing, self._force = forcing, forcing.force  # The force stays until its moments are known.
        self._moments: Floats | None = None

    def make(self, state: Floats, change: Floats, densities: Floats, laws: Laws) -> float:
        """Assemble about this state, which the last step changed by so much. Returns its residual."""
        discrete, states, forcing = self._discrete, self._discrete.states, self.forcing
        velocity, history = states.velocity(state), state if forcing.history is None else forcing.history
        about = Linearisation(
            states.dofs(state), states.dofs(change), states.dofs(history), densities, laws, forcing.rate
        )
        values, viscosities, on_edges = forcing.values, discrete.stated_medium.on_edges.copy(), []
        if inflow := backflow(discrete.nodes, discrete.constraints.pressure_ends, densities):
            values, blocks = inflow.linearised(values, velocity, 1)
            on_edges.append((inflow.edges, blocks + friction(inflow, inflow.coefficients(velocity))))
        if walls := law_friction(discrete.nodes, discrete.constraints.friction, laws):
            settled = max(1 - 100 * (size_of(states.velocity(change)) / (size_of(velocity) or 1)) ** 2, 0)
            values, blocks = walls.linearised(values, velocity, settled)
            on_edges.append((walls.edges, blocks))
            viscosities[walls.edges] = walls.coefficients(velocity) / discrete.constraints.friction[walls.edges, None]
        with self._timer.phase("assembly"):
            discrete.linearise(about, self._timer, self._force, self._moments, viscosities, on_edges)
            self._force, self._moments = None, discrete.load.moments
            self._load = discrete.lifted(discrete.load.condensed, values)
        self._about, self._values, self._inflow = about, values, inflow
        return discrete.system.residual(about.flow.nodes, self._load, values)

    def solve(self) -> Floats:
        """The next state."""
        discrete = self._discrete
        discrete.factorise(self._timer)
        self.factorizations += 1
        with self._timer.phase("solve"):
            dofs = discrete.states.dofs(state := np.zeros(discrete.states.size))
            dofs.nodes[:], self._multipliers, _ = discrete.node_values(self._load, self._values)
            discrete.cells.interiors(dofs.nodes, self._multipliers, dofs.inner)
        return state

    def solution(self, state: Floats) -> Solution:
        values, nodes = self.forcing.values, self._discrete.states.dofs(state).nodes
        if self._inflow:
            values = self._inflow.as_load(values, nodes[:, :2])
        return replace(self._discrete.solution(nodes, self._multipliers, self._moments, values), about=self._about)
