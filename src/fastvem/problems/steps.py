"""The steps from a stated problem to its linear system, its factors and its solution."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.stokes import Method

from ..conditions import boundary_values, constrain
from ..discrete import round_off
from ..discrete.assembly import Functional, assemble, zero_functional
from ..discrete.constraints import BoundaryValues
from ..discrete.edge_rule import EdgeRule
from ..discrete.edge_terms import add_edge_blocks, friction, pressure_work, transposed_gradient
from ..discrete.end_work import warn_of_driving_ends
from ..discrete.force_jumps import warn_of_force_jumps
from ..discrete.jumps import with_jumps
from ..discrete.kept import KeptCells
from ..discrete.medium import Medium, medium_of, sample
from ..discrete.nodes import Nodes
from ..discrete.numbering import number
from ..discrete.pattern import Pattern, inner_nodes
from ..discrete.pressure_ends import load_on_ends
from ..discrete.solution import Solution
from ..discrete.stokes_equation import Load, StokesEquation, load_of
from ..discrete.system import LinearSystem, System
from ..inputs.cell_fields import CellField
from ..mesh import parts_of
from ..results.flow import Flow
from ..results.report import Report
from ..runtime.progress import Progress
from ..runtime.team import ALONE
from ..runtime.threads import thread_count
from ..solvers import LinearSolver, choose, team_for
from ..solvers.interface import Extras
from .needs import Room, profile_of
from .statement import Statement


def with_medium(method: Method, medium: Medium) -> Method:
    """Beside σu, which has the degree k, so must the load."""
    if medium.material:
        return method._replace(viscosity=1 / float(medium.mobilities.max()), enhanced=True)
    return method._replace(viscosity=float(medium.viscosities[0]))


class Discrete:
    """A problem on its nodes, ready for `assemble`.

    `solver` is None if it is only to be looked at. It `is_reused` if there will be many right-hand sides.
    """

    def __init__(
        self,
        statement: Statement,
        timer: Progress,
        solver: str | None,
        condense: str = "interior",
        is_reused: bool = False,
    ) -> None:
        self.mesh, self._quasi_definite = statement.mesh, condense == "interior"
        self.team = team_for(solver) if solver else ALONE
        self._factors: LinearSolver | None = None
        self._nudged: Discrete | None = None  # the same problem under other round-off
        inner, symmetric = inner_nodes(statement.method.order, condense), statement.is_symmetric
        with timer.phase("conditions"):
            self.team.check_same(*parts_of(self.mesh).cells[:3], statement.method, condense, statement.force is None)
            room = Room(statement, inner, self.team)
            self.nodes = nodes = self._state(statement)
        with timer.phase("ordering"):
            unknowns = 3 * (nodes.count + inner * self.mesh.n_cells)
            profile = partial(profile_of, nodes, self.method, self.medium, is_reused or len(self._ends) > 0)
            self._back_end = back_end = (
                choose(solver, unknowns, self._quasi_definite, symmetric, profile) if solver else None
            )
            # The pressure's mass is for MINRES, which the user's options may choose later.
            needs_symmetry = back_end and (back_end.pressure_mass or not back_end.unsymmetric)
            symmetric = symmetric and (not len(self._ends) or bool(needs_symmetry))
            fields = 3 if self._quasi_definite and back_end and back_end.dissection else None
            threads = thread_count() if back_end and back_end.structure else 1
            self.numbering = number(nodes, self.constraints.same_as, inner, fields, self.team, threads)
            room.require(back_end, self.numbering, symmetric)
        with timer.phase("assembly"):
            self._pattern = Pattern(self.numbering, symmetric)
        if solver and round_off.is_suspect(self.method):
            self._nudged = copy(self)

    def _state(self, statement: Statement) -> Nodes:
        """The conditions and the materials, at the nodes that it returns."""
        materials, stated = statement.materials, statement.stated
        nodes = Nodes(parts_of(self.mesh).topology, statement.method.order, materials.axisymmetric)
        on_mesh = sample(nodes, materials)
        anchored = np.arange(self.mesh.n_cells) if statement.is_in_time else np.flatnonzero(on_mesh.resistance.means)
        self.constrain = partial(constrain, nodes, anchored=anchored, ranges=on_mesh.ranges)
        self.constraints = constraints = self.constrain(stated)
        self.team.check_same(constraints.fixed, constraints.same_as, constraints.sliding, constraints.friction)
        if not statement.is_in_time:
            self.values = boundary_values(nodes, stated, constraints)
        medium, nodes = medium_of(nodes, materials, on_mesh, constraints)
        densities = materials.density and materials.density.constants
        self.team.check_same(medium.viscosities, medium.resistances, densities, nodes.axisymmetric, materials.laws)
        self.method = with_medium(statement.method, medium)._replace(full_stress=constraints.full_stress)
        self.medium, ends = medium, constraints.pressure_ends
        # The Pressure edges whose cells hold some of ν ∇uᵀ: see discrete/pressure_ends.py.
        self._ends = ends[(medium.on_edges[ends] != medium.laplacian).any(axis=1)]
        return nodes

    def assemble_stokes(self, force: CellField | None, timer: Progress, reusable: bool = False) -> Self:
        with timer.phase("assembly"):
            self.assemble(StokesEquation(self.nodes, self.method, self.medium, force, reusable=reusable), timer)
            warn_of_force_jumps(self.nodes, force, self.load.moments)
        return self

    def assemble(
        self,
        equation: StokesEquation,
        timer: Progress,
        kept: KeptCells | None = None,
        on_edges: Iterable[tuple[Indices, Floats]] = (),
    ) -> None:
        """Give the matrix and the load new values, with more blocks `on_edges`. The numbering and pattern stay."""
        if self._nudged:
            self._nudged.assemble(round_off.nudged(equation), Progress())
        self.equation, self.method, self.medium = equation, equation.method, equation.medium
        self.assembled = assemble(self._pattern, kept.taking(equation) if kept else equation, timer)
        for edges, blocks in (*self._edge_terms(), *on_edges):
            add_edge_blocks(self.numbering, edges, blocks, self.assembled.matrix)
        self.load = Load(self.assembled.load, equation.known_moments(self.team))
        self.system = System(self.numbering, self.constraints, self.assembled, self._back_end, equation.spreading)

    def _edge_terms(self) -> Iterator[tuple[Indices, Floats]]:
        nodes, constraints = self.nodes, self.constraints
        if len(rough := np.flatnonzero(constraints.friction)):
            yield (
                rough,
                friction(EdgeRule(nodes, rough), self.medium.on_edges[rough] * constraints.friction[rough, None]),
            )
        if len(curved := constraints.curved_slip):
            yield curved, pressure_work(nodes, curved)
        if len(self._ends) and not self._pattern.symmetric:
            yield self._ends, -self._end_blocks()

    def _end_blocks(self) -> Floats:
        """What the cells' natural condition has of ν ∇uᵀ n, and a Pressure has not."""
        excess = self.medium.on_edges[self._ends] - self.medium.laplacian
        return transposed_gradient(self.nodes, self._ends, excess)

    def lifted(self, load: Functional, values: BoundaryValues) -> Functional:
        """With what the periodic sides' pressure drops put on the right."""
        return with_jumps(self.numbering, self.equation, values.pressure_jumps, load)

    def exported(self) -> LinearSystem:
        load = self.lifted(self.load.condensed, self.values)
        return self.system.exported(self.system.right_hand_side(load, self.values)[0])

    def factorise(self, timer: Progress) -> None:
        """Factorise the values that were last assembled. The pattern is analysed only the first time."""
        assert self._back_end
        with timer.phase("factorization"):
            mass = self.system.lumped_mass(self.medium.mobilities) if self._back_end.pressure_mass else None
            extras = Extras(mass, self.system.structure() if self._back_end.structure else None)
            matrix = self.system.matrix._replace(quasi_definite=self._quasi_definite)
            if self._factors:
                self._factors.refactorise(matrix, extras)
            else:
                self._factors = LinearSolver(matrix, self._back_end, extras)
        if self._nudged:
            self._nudged.factorise(timer)

    def _plain_solve(self, load: Functional, values: BoundaryValues) -> tuple[Floats, Floats, float]:
        assert self._factors
        rhs, multipliers = self.system.right_hand_side(load, values)
        wary = self.method.monomial or not 1e-3 <= self.method.alpha <= 1e3
        unknowns, residual = self._factors.solve(rhs, wary)
        return self.system.node_values(unknowns, load, values, multipliers), multipliers, residual

    def _with_pressure_ends(self, load: Functional, values: BoundaryValues) -> BoundaryValues:
        """With the `_end_blocks` as a traction, if a symmetric matrix could not take them."""
        if not (len(self._ends) and self._pattern.symmetric):
            return values
        no_load, no_values = zero_functional(self.numbering, 3), BoundaryValues._make(map(np.zeros_like, values))

        def respond(traction: Floats) -> Floats:
            return self._plain_solve(no_load, no_values._replace(traction=traction))[0][:, :2]

        velocity = self._plain_solve(load, values)[0][:, :2]
        on_ends = load_on_ends(self.nodes, self._ends, self._end_blocks(), velocity, respond)
        return values._replace(traction=values.traction + on_ends)

    def node_values(self, lifted: Functional, values: BoundaryValues) -> tuple[Floats, Floats, float]:
        """u, v and p at the nodes, each cell's multiplier, and the residual."""
        return self._plain_solve(lifted, self._with_pressure_ends(lifted, values))

    def solution(
        self, node_values: Floats, multipliers: Floats, moments: Floats | None, values: BoundaryValues
    ) -> Solution:
        return Solution(
            nodes=self.nodes,
            method=self.method,
            medium=self.medium,
            values=node_values,
            force=moments,
            pieces=self.system.cell_pieces,
            closed=self.constraints.closed,
            multipliers=multipliers,
            twin_edges=self.constraints.twin_edges,
            pressure_jumps=values.pressure_jumps,
            edge_kinds=values.kinds,
            edge_samples=values.samples,
            friction=self.constraints.friction,
        )

    def _solved(self, load: Load, values: BoundaryValues) -> tuple[Solution, float]:
        node_values, multipliers, residual = self.node_values(self.lifted(load.condensed, values), values)
        return self.solution(node_values, multipliers, load.moments, values), residual

    def solve(self, load: Load, values: BoundaryValues, timer: Progress) -> Flow:
        with timer.phase("solve"):
            solution, residual = self._solved(load, values)
            if nudged := self._nudged:
                is_first = load is self.load
                same = nudged.load if is_first else load_of(self.numbering, self.method, load.moments, nudged.assembled)
                round_off.check_agreement(solution, nudged._solved(same, values)[0])
            self.check_ends(solution)
        return self.flow(solution, residual, timer)

    def check_ends(self, solution: Solution) -> None:
        if self.team.rank == 0:
            warn_of_driving_ends(solution, self._ends)

    def flow(self, solution: Solution, residual: float, timer: Progress, **history: Any) -> Flow:
        """`history` is more for the `Report`."""
        factors = self._factors
        assert factors
        report = Report(
            factors.name, self.system.unknowns, residual, dict(timer.seconds), factors.iterations, **history
        )
        return Flow(self.mesh, solution, report, writes=self.team.rank == 0)

    def close(self) -> None:
        """Free the factors."""
        factors, self._factors = self._factors, None
        if factors:
            factors.close()
        if self._nudged:
            self._nudged.close()
