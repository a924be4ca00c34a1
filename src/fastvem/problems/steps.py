"""The steps from a stated problem to its linear system, its factors and its solution."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.stokes import Method

from ..conditions import boundary_values, constrain
from ..discrete import round_off
from ..discrete.assembly import Functional, assemble, zero_functional
from ..discrete.constraints import BoundaryValues
from ..discrete.edge_terms import add_edge_blocks, friction, pressure_work, transposed_gradient
from ..discrete.end_work import warn_of_driving_ends
from ..discrete.force_jumps import warn_of_force_jumps
from ..discrete.jumps import with_jumps
from ..discrete.medium import Medium, medium_of, sampled_resistance
from ..discrete.nodes import Nodes
from ..discrete.numbering import number
from ..discrete.pattern import Pattern, inner_nodes, matrix_blocks
from ..discrete.pressure_ends import load_on_ends
from ..discrete.slenderness import is_pinched, slender_share
from ..discrete.solution import Solution
from ..discrete.stokes_equation import Load, StokesEquation, load_of
from ..discrete.system import LinearSystem, System
from ..errors import SolverError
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


def _with_medium(method: Method, medium: Medium) -> Method:
    """Beside σu, which has the degree k, so must the load."""
    if medium.material:
        return method._replace(viscosity=1 / float(medium.mobilities.max()), enhanced=True)
    return method._replace(viscosity=float(medium.viscosities[0]))


class Discrete:
    """An assembled problem. `solver` is None if it is only to be looked at."""

    def __init__(
        self,
        statement: Statement,
        timer: Progress,
        solver: str | None,
        condense: str = "interior",
        reusable: bool = False,
    ) -> None:
        mesh, method, materials, force, _, stated = statement
        self.mesh, self.method, self._quasi_definite = mesh, method, condense == "interior"
        self.team = team_for(solver) if solver else ALONE
        self._factors: LinearSolver | None = None
        self._nudged: Discrete | None = None  # the same problem under other round-off
        inner = inner_nodes(method.order, condense)
        with timer.phase("conditions"):
            self.team.check_same(*parts_of(mesh).cells[:3], method, condense)
            blocks = matrix_blocks(mesh.offsets, method.order, inner) / self.team.size
            task = f"order {method.order} on {mesh.n_cells:,} cells"
            require_memory(_LEAST_BYTES * blocks, task, at_least=True)
            nodes = Nodes(parts_of(mesh).topology, method.order, materials.axisymmetric)
            resistance = sampled_resistance(nodes, materials)
            constraints = constrain(nodes, stated, np.flatnonzero(resistance.means))
            self.team.check_same(
                constraints.fixed, constraints.same_as, constraints.sliding, constraints.friction, force is None
            )
            self.values = boundary_values(nodes, stated, constraints)
            medium, nodes = medium_of(nodes, materials, resistance, constraints)
            self.team.check_same(medium.viscosities, medium.resistances, nodes.axisymmetric)
            method = _with_medium(method, medium)._replace(full_stress=constraints.full_stress)
            ends = constraints.pressure_ends
            self._ends = ends[(medium.on_edges[ends] != medium.laplacian).any(axis=1)]
        with timer.phase("ordering"):
            unknowns = 3 * (nodes.count + inner * mesh.n_cells)
            profile = partial(_profile, nodes, method, medium, reusable or len(self._ends) > 0)
            self._back_end = choose(solver, unknowns, self._quasi_definite, profile=profile) if solver else None
            # The pressure's mass is for MINRES, which the user's options may choose later.
            needs_symmetry = self._back_end and (self._back_end.pressure_mass or not self._back_end.unsymmetric)
            symmetric = not len(self._ends) or bool(needs_symmetry)
            dissected = self._quasi_definite and self._back_end and self._back_end.dissection
            iterates = self._back_end and self._back_end.structure
            threads = thread_count() if iterates else 1
            numbering = number(nodes, constraints.same_as, inner, 3 if dissected else None, self.team, threads)
            if iterates:
                beside = multigrid.BLOCK_BYTES * blocks + multigrid.NODE_BYTES * numbering.count
            else:
                beside = _BLOCK_BYTES * (blocks + numbering.factor_blocks)
            require_memory((_BLOCK_BYTES * blocks + beside) * (2 - symmetric), task)
        with timer.phase("assembly"):
            self._pattern, self._constraints = Pattern(numbering, symmetric), constraints
            equation = StokesEquation(nodes, method, medium, force, reusable=reusable)
            if solver and round_off.is_suspect(method):
                self._nudged = copy(self)
            self.assemble(equation, timer)
            warn_of_force_jumps(nodes, force, self.load.moments)

    def assemble(self, equation: StokesEquation, timer: Progress) -> None:
        """Give the matrix and the load new values. The numbering and the pattern stay."""
        if self._nudged:
            self._nudged.assemble(round_off.nudged(equation), Progress())
        self.method, self.medium = equation.method, equation.medium
        self.assembled = assemble(self._pattern, equation, timer)
        self._add_edge_terms()
        self.load = Load(self.assembled.load, None if equation.moments is None else self.team.sum(equation.moments))
        self.system = System(
            self._pattern.numbering, self._constraints, self.assembled, self._back_end, equation.spreading
        )

    def _add_edge_terms(self) -> None:
        numbering, constraints = self._pattern.numbering, self._constraints
        if len(rough := np.flatnonzero(constraints.friction)):
            blocks = friction(numbering.nodes, rough, self.medium.on_edges[rough] * constraints.friction[rough, None])
            add_edge_blocks(numbering, rough, blocks, self.assembled.matrix)
        if len(curved := constraints.curved_slip):
            add_edge_blocks(numbering, curved, pressure_work(numbering.nodes, curved), self.assembled.matrix)
        if not self._pattern.symmetric:
            add_edge_blocks(numbering, self._ends, -self._end_blocks(), self.assembled.matrix)

    def _end_blocks(self) -> Floats:
        """What the cells' natural condition has of ν ∇uᵀ n, and a Pressure has not."""
        excess = self.medium.on_edges[self._ends] - self.medium.laplacian
        return transposed_gradient(self._pattern.numbering.nodes, self._ends, excess)

    def exported(self) -> LinearSystem:
        load = with_jumps(
            self.system.numbering, self.method, self.medium, self.values.pressure_jumps, self.load.condensed
        )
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

    def _node_values(self, load: Functional, values: BoundaryValues) -> tuple[Floats, Floats, float]:
        """u, v and p at the nodes, each cell's multiplier, and the residual."""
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
            return self._node_values(no_load, no_values._replace(traction=traction))[0][:, :2]

        velocity = self._node_values(load, values)[0][:, :2]
        on_ends = load_on_ends(numbering.nodes, ends, self._end_blocks(), velocity, respond)
        return values._replace(traction=values.traction + on_ends)

    def _solution(self, load: Load, values: BoundaryValues) -> tuple[Solution, float]:
        """The solution, and its residual."""
        system, method = self.system, self.method
        lifted = with_jumps(system.numbering, method, self.medium, values.pressure_jumps, load.condensed)
        node_values, multipliers, residual = self._node_values(lifted, self._with_pressure_ends(lifted, values))
        solution = Solution(
            nodes=system.numbering.nodes,
            method=method,
            medium=self.medium,
            values=node_values,
            force=load.moments,
            pieces=system.cell_pieces,
            closed=system.constraints.closed,
            multipliers=multipliers,
            twin_edges=system.constraints.twin_edges,
            pressure_jumps=values.pressure_jumps,
            edge_kinds=values.kinds,
            edge_samples=values.samples,
            friction=system.constraints.friction,
        )
        return solution, residual

    def solve(self, load: Load, values: BoundaryValues, timer: Progress) -> Flow:
        factors, numbering = self._factors, self.system.numbering
        assert factors
        with timer.phase("solve"):
            solution, residual = self._solution(load, values)
            if nudged := self._nudged:
                is_first = load is self.load
                same = nudged.load if is_first else load_of(numbering, self.method, load.moments, nudged.assembled)
                round_off.check_agreement(solution, nudged._solution(same, values)[0])
            if self.team.rank == 0:
                warn_of_driving_ends(solution, self._ends)
        report = Report(factors.name, self.system.unknowns, residual, timer.seconds, factors.iterations)
        return Flow(self.mesh, solution, report, writes=self.team.rank == 0)

    def close(self) -> None:
        """Free the factors."""
        factors, self._factors = self._factors, None
        if factors:
            factors.close()
        if self._nudged:
            self._nudged.close()
