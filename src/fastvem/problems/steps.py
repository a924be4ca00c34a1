"""The steps from a stated problem to its linear system, its factors and its solution."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastvem_kernels.space.workspace import Method

from ..conditions import Stated, boundary_values, constrain
from ..discrete.assembly import Load, assemble, inner_nodes, matrix_blocks
from ..discrete.constraints import BoundaryValues
from ..discrete.nodes import Nodes
from ..discrete.numbering import number
from ..discrete.solution import Solution
from ..discrete.system import System
from ..errors import SolverError
from ..inputs.fields import Field
from ..mesh import Mesh, parts_of
from ..results.flow import Flow
from ..results.report import Report
from ..runtime.memory import require_memory
from ..runtime.mpi_team import team_for
from ..runtime.progress import Progress
from ..runtime.team import Team
from ..solvers import LinearSolver

_BLOCK_BYTES = 76  # nine values and a column
_LEAST_FILL = 2  # factors have at least so many times the blocks of the matrix


@contextmanager
def working(team: Team, show_progress: bool | None = None) -> Iterator[Progress]:
    """The frame round all heavy work: a timer and its bar, and errors that reach the whole team."""
    with team.together(), Progress(show_progress if team.rank == 0 else False) as timer:
        try:
            yield timer
        except MemoryError as error:
            raise SolverError(f"the memory ran out ({error}). Use fewer cells or a lower order.") from error


class Discrete:
    """An assembled problem. `solver` is None if it is only to be looked at."""

    def __init__(
        self,
        mesh: Mesh,
        method: Method,
        stated: list[Stated],
        force: Field | None,
        timer: Progress,
        solver: str | None,
        condense: str = "interior",
        reusable: bool = False,
    ) -> None:
        self.mesh, self.method, self._solver, self._condense = mesh, method, solver, condense
        self.team = team_for(solver)
        self._factors: LinearSolver | None = None
        inner = inner_nodes(method.order, condense)
        with timer.phase("conditions"):
            self.team.check_same(*parts_of(mesh).cells[:3], method, condense)
            blocks = matrix_blocks(mesh.offsets, method.order, inner) / self.team.size
            task = f"order {method.order} on {mesh.n_cells:,} cells"
            require_memory(_BLOCK_BYTES * blocks * (1 + _LEAST_FILL), task, at_least=True)
            nodes = Nodes(parts_of(mesh).topology, method.order)
            constraints = constrain(nodes, stated)
            self.team.check_same(constraints.fixed, constraints.same_as, constraints.sliding, force is None)
            self.values = boundary_values(nodes, stated, constraints)
        with timer.phase("ordering"):
            keeps_our_order = condense == "interior" and solver not in (None, "petsc")
            numbering = number(nodes, constraints.same_as, inner, 3 if keeps_our_order else None, self.team)
            require_memory(_BLOCK_BYTES * (2 * blocks + numbering.factor_blocks), task)
        with timer.phase("assembly"):
            self.assembled = assemble(numbering, method, force, timer, reusable)
            self.system = System(numbering, constraints, self.assembled, pinned=solver is not None)

    def factorise(self, timer: Progress) -> None:
        assert self._solver
        with timer.phase("factorization"):
            mass = self.system.lumped_mass() / self.method.viscosity if self._solver == "petsc" else None
            self._factors = LinearSolver(self.system.matrix, self._solver, self._condense == "interior", mass)

    def solve(self, load: Load, values: BoundaryValues, timer: Progress) -> Flow:
        system, method, factors = self.system, self.method, self._factors
        assert factors
        with timer.phase("solve"):
            rhs, multipliers = system.right_hand_side(load, values)
            unknowns, residual = factors.solve(rhs, wary=method.monomial or not 1e-3 <= method.alpha <= 1e3)
            solution = Solution(
                nodes=system.numbering.nodes,
                method=method,
                values=system.node_values(unknowns, load, values, multipliers),
                force=load.moments,
                pieces=system.cell_pieces,
                closed=system.constraints.closed,
                multipliers=multipliers,
                twin_edges=system.constraints.twin_edges,
            )
        report = Report(factors.name, system.unknowns, residual, timer.seconds, factors.iterations)
        return Flow(self.mesh, solution, report, writes=self.team.rank == 0)

    def close(self) -> None:
        """Free the factors."""
        factors, self._factors = self._factors, None
        if factors:
            factors.close()
