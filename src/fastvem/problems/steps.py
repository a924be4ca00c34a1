"""The steps from a stated problem to its linear system, its factors and its solution."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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
from ..discrete.edge_terms import add_edge_blocks, friction, pressure_work, transposed_gradient
from ..discrete.end_work import warn_of_driving_ends
from ..discrete.force_jumps import warn_of_force_jumps
from ..discrete.jumps import with_jumps
from ..discrete.kept import KeptCells, kept_bytes
from ..discrete.medium import Medium, medium_of, sample
from ..discrete.nodes import Nodes
from ..discrete.numbering import number
from ..discrete.pattern import Pattern, inner_nodes, matrix_blocks
from ..discrete.pressure_ends import load_on_ends
from ..discrete.slenderness import is_pinched, slender_share
from ..discrete.solution import Solution
from ..discrete.stokes_equation import Load, StokesEquation, load_of
from ..discrete.system import LinearSystem, System
from ..errors import SolverError
from ..inputs.cell_fields import CellField
from ..mesh import parts_of
from ..results.flow import Flow
from ..results.report import Report
from ..runtime.memory import require_memory
from ..runtime.parallel import thread_count
from ..runtime.progress import Progress
from ..runtime.team import ALONE, Team
from ..solvers import LinearSolver, choose, multigrid, team_for
from ..solvers.costs import Profile
from ..solvers.interface import Extras
from .statement import Statement

_BLOCK_BYTES = 76  # nine values and a column
_LEAST_BYTES = 130  # for each block of the matrix, with any solver


@contextmanager
def guarded(team: Team) -> Iterator[None]:
    """Errors inside reach the whole team."""
    with team.together():
        try:
            yield
        except MemoryError as error:
            raise SolverError(f"the memory ran out ({error}). Use fewer cells or a lower order.") from error


@contextmanager
def working(team: Team, show_progress: bool | None = None) -> Iterator[Progress]:
    """The frame round all heavy work: `guarded`, with a timer and its bar."""
    with guarded(team), Progress(show_progress if team.rank == 0 else False) as timer:
        yield timer


def _profile(nodes: Nodes, method: Method, medium: Medium, is_reused: bool) -> Profile:
    topology, order = nodes.topology, nodes.order
    return Profile(
        nodes=nodes.count,
        boundary_nodes=order * len(topology.boundary),
        holes=len(topology.boundary.loop_areas) - 1,
        cell_nodes=nodes.of_corners.size / len(topology.areas),
        order=order,
        slender=slender_share(topology),
        is_pinched=is_pinched(topology),
        is_usual=not method.monomial and 0.1 <= method.alpha <= 10,
        is_reused=is_reused,
        jump=float(medium.viscosities.max() / medium.viscosities.min()) if nodes.twins else 1.0,
    )


def with_medium(method: Method, medium: Medium) -> Method:
    """Beside σu, which has the degree k, so must the load."""
    if medium.material:
        return method._replace(viscosity=1 / float(medium.mobilities.max()), enhanced=True)
    return method._replace(viscosity=float(medium.viscosities[0]))


class Discrete:
    """A problem on its nodes, ready for `assemble`. `solver` is None if it is only to be looked at.

    It `is_reused` for many right-hand sides, and its cells' matrices may not be `symmetric`.
    """

    def __init__(
        self,
        statement: Statement,
        timer: Progress,
        solver: str | None,
        condense: str = "interior",
        is_reused: bool = False,
        symmetric: bool = True,
    ) -> None:
        self.mesh, self._quasi_definite = statement.mesh, condense == "interior"
        self.team = team_for(solver) if solver else ALONE
        self._factors: LinearSolver | None = None
        self._nudged: Discrete | None = None  # the same problem under other round-off
        order, mesh = statement.method.order, statement.mesh
        inner, task = inner_nodes(order, condense), f"order {order} on {mesh.n_cells:,} cells"
        with timer.phase("conditions"):
            self.team.check_same(*parts_of(mesh).cells[:3], statement.method, condense, statement.force is None)
            blocks = matrix_blocks(mesh.offsets, order, inner) / self.team.size
            require_memory(_LEAST_BYTES * blocks, task, at_least=True)
            nodes = self._state(statement)
        with timer.phase("ordering"):
            unknowns = 3 * (nodes.count + inner * mesh.n_cells)
            profile = partial(_profile, nodes, self.method, self.medium, is_reused or len(self._ends) > 0)
            self._back_end = choose(solver, unknowns, self._quasi_definite, symmetric, profile) if solver else None
            # The pressure's mass is for MINRES, which the user's options may choose later.
            needs_symmetry = self._back_end and (self._back_end.pressure_mass or not self._back_end.unsymmetric)
            symmetric = symmetric and (not len(self._ends) or bool(needs_symmetry))
            dissected = self._quasi_definite and self._back_end and self._back_end.dissection
            iterates = self._back_end and self._back_end.structure
            threads = thread_count() if iterates else 1
            self.numbering = number(
                nodes, self.constraints.same_as, inner, 3 if dissected else None, self.team, threads
            )
            if iterates:
                beside = multigrid.BLOCK_BYTES * blocks + multigrid.NODE_BYTES * self.numbering.count
            else:
                beside = _BLOCK_BYTES * (blocks + self.numbering.factor_blocks)
            if not statement.materials.is_linear:
                beside += kept_bytes(mesh.offsets, order) / self.team.size
            require_memory((_BLOCK_BYTES * blocks + beside) * (2 - symmetric), task)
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
        self._ends = ends[(medium.on_edges[ends] != medium.laplacian).any(axis=1)]
        return nodes

    def assemble_stokes(self, force: CellField | None, timer: Progress, reusable: bool = False) -> Self:
        with timer.phase("assembly"):
            self.assemble(
                StokesEquation(self.numbering.nodes, self.method, self.medium, force, reusable=reusable), timer
            )
            warn_of_force_jumps(self.numbering.nodes, force, self.load.moments)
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
        self._is_kept = kept is not None
        self.assembled = assemble(self._pattern, kept.taking(equation) if kept else equation, timer)
        for edges, blocks in (*self._edge_terms(), *on_edges):
            add_edge_blocks(self.numbering, edges, blocks, self.assembled.matrix)
        self.load = Load(self.assembled.load, equation.known_moments(self.team))
        self.system = System(self.numbering, self.constraints, self.assembled, self._back_end, equation.spreading)

    def _edge_terms(self) -> Iterator[tuple[Indices, Floats]]:
        nodes, constraints = self.numbering.nodes, self.constraints
        if len(rough := np.flatnonzero(constraints.friction)):
            yield rough, friction(nodes, rough, self.medium.on_edges[rough] * constraints.friction[rough, None])
        if len(curved := constraints.curved_slip):
            yield curved, pressure_work(nodes, curved)
        if len(self._ends) and not self._pattern.symmetric:
            yield self._ends, -self._end_blocks()

    def _end_blocks(self) -> Floats:
        """What the cells' natural condition has of ν ∇uᵀ n, and a Pressure has not."""
        excess = self.medium.on_edges[self._ends] - self.medium.laplacian
        return transposed_gradient(self.numbering.nodes, self._ends, excess)

    def lifted(self, load: Functional, values: BoundaryValues) -> Functional:
        """With what the periodic sides' pressure drops put on the right."""
        # The driver of kept cells is compiled already. These few are not kept among the others.
        equation = KeptCells(self.numbering).taking(self.equation) if self._is_kept else self.equation
        return with_jumps(self.numbering, equation, values.pressure_jumps, load)

    def exported(self) -> LinearSystem:
        load = self.lifted(self.load.condensed, self.values)
        return self.system.exported(self.system.right_hand_side(load, self.values)[0])

    def factorise(self, timer: Progress) -> None:
        """Factorise the values that were last assembled. The pattern is analysed only the first time."""
        assert self._back_end
        with timer.phase("factorization"):
            mass = self.system.lumped_mass(self.medium.mobilities) if self._back_end.pressure_mass else None
            extras = Extras(mass, self.system.structure() if self._back_end.structure else None)
            if self._factors:
                self._factors.refactorise(self.system.matrix, extras)
            else:
                self._factors = LinearSolver(self.system.matrix, self._back_end, self._quasi_definite, extras)
        if self._nudged:
            self._nudged.factorise(timer)

    def _plain_solve(self, load: Functional, values: BoundaryValues) -> tuple[Floats, Floats, float]:
        assert self._factors
        rhs, multipliers = self.system.right_hand_side(load, values)
        wary = self.method.monomial or not 1e-3 <= self.method.alpha <= 1e3
        unknowns, residual = self._factors.solve(rhs, wary)
        return self.system.node_values(unknowns, load, values, multipliers), multipliers, residual

    def _with_pressure_ends(self, load: Functional, values: BoundaryValues) -> BoundaryValues:
        numbering, ends = self.system.numbering, self._ends
        if not (len(ends) and self._pattern.symmetric):
            return values
        no_load, no_values = zero_functional(numbering, 3), BoundaryValues._make(map(np.zeros_like, values))

        def respond(traction: Floats) -> Floats:
            return self._plain_solve(no_load, no_values._replace(traction=traction))[0][:, :2]

        velocity = self._plain_solve(load, values)[0][:, :2]
        on_ends = load_on_ends(numbering.nodes, ends, self._end_blocks(), velocity, respond)
        return values._replace(traction=values.traction + on_ends)

    def node_values(self, lifted: Functional, values: BoundaryValues) -> tuple[Floats, Floats, float]:
        """u, v and p at the nodes, each cell's multiplier, and the residual."""
        return self._plain_solve(lifted, self._with_pressure_ends(lifted, values))

    def solution(
        self, node_values: Floats, multipliers: Floats, moments: Floats | None, values: BoundaryValues
    ) -> Solution:
        return Solution(
            nodes=self.numbering.nodes,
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
