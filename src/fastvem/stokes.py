"""The problem as the user states it, and the steps from there to a `Flow`."""

from typing import Self

from fastvem_kernels.workspace import Method

from . import solvers
from .assembly import Assembled, Load, assemble, inner_nodes, reload
from .boundary import Boundary
from .conditions import BoundaryValues, Constraints, boundary_values, constrain, resolve
from .dofs import Nodes, number
from .errors import ProblemError
from .fields import Field, checked
from .flow import Flow
from .mesh import Mesh
from .options import finite_number, one_of, positive_number, whole_number
from .progress import Progress
from .report import Report
from .solution import Solution
from .solvers import LinearSolver
from .system import LinearSystem, System

MOST_ORDER = 10


def _checked_force(force: Field | None) -> Field | None:
    return None if force is None else checked("body_force", force, 2)


class Stokes:
    """−ν Δu + ∇p = f and div u = 0 on a mesh, where ν is the dynamic `viscosity` and f the `body_force`.

    `boundary` is one condition for the whole boundary, or a dictionary from names to conditions; unlisted edges are
    `NoSlip()`. Without a `Pressure` condition, the pressure has zero mean in each connected piece.

    `order` runs from 1 to 10. The two stabilizations are the paper's α and β. `basis` may be `"monomial"`, and `load`
    may be `"enhanced"`, which tests the force against polynomials of degree k rather than k − 1.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        order: int = 1,
        viscosity: float = 1.0,
        body_force: Field | None = None,
        boundary: Boundary = None,
        pressure_stabilization: float = 1.0,
        bubble_stabilization: float = 0.0,
        basis: str = "orthonormal",
        load: str = "standard",
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise ProblemError(
                f"mesh is a {type(mesh).__name__}, but must be a fastvem.Mesh. "
                "Make one with read_mesh, Mesh, Mesh.from_meshio or fastvem.generate."
            )
        self._mesh = mesh
        self._method = Method(
            order=whole_number("order", order, 1, MOST_ORDER),
            viscosity=positive_number("viscosity", viscosity),
            alpha=positive_number("pressure_stabilization", pressure_stabilization, ": at 0 pressures are spurious"),
            beta=finite_number("bubble_stabilization", bubble_stabilization),
            monomial=one_of("basis", basis, ("orthonormal", "monomial")) == "monomial",
            enhanced=one_of("load", load, ("standard", "enhanced")) == "enhanced",
        )
        if self._method.beta < 0:
            raise ProblemError(f"bubble_stabilization is {bubble_stabilization!r}, but must be 0 or more.")
        self._force = _checked_force(body_force)
        self._stated = resolve(mesh, boundary)

    @property
    def mesh(self) -> Mesh:
        return self._mesh

    def solve(self, solver: str = "auto", condense: str = "interior", progress: bool | None = None) -> Flow:
        """Solve the problem.

        `solver="auto"` is PARDISO where MKL exists; a solver asked for by name never falls back. `condense` is
        `"interior"`, `"bubbles"` or `"none"`; all give the same flow, the first soonest. `progress=None` shows a bar
        on a terminal for long work.
        """
        if one_of("solver", solver, solvers.NAMES) == "multifrontal" and condense in ("bubbles", "none"):
            raise ProblemError(
                f"condense is {condense!r}, but that system needs pivoting, which the multifrontal solver does not do. "
                "Use condense='interior', which gives the same flow, or another solver."
            )
        with Progress(progress) as timer:
            system, assembled, values = self._discretise(condense, timer, self._force)
            with timer.phase("factorization"):
                factors = LinearSolver(system.matrix, solver, quasi_definite=condense == "interior")
            try:
                return self._flow(system, factors, assembled.load, values, timer)
            finally:
                factors.close()

    def assemble(self, condense: str = "interior") -> LinearSystem:
        """The linear system, as `.matrix`, `.rhs` and `.nullspace`."""
        with Progress() as timer:
            system, assembled, values = self._discretise(condense, timer, self._force, to_solve=False)
            return system.exported(system.right_hand_side(assembled.load, values)[0])

    def factorize(self, solver: str = "auto") -> "Factorization":
        """A context manager whose `solve` reuses the matrices and their factors for new data."""
        return Factorization(self, one_of("solver", solver, solvers.NAMES))

    def _discretise(
        self, condense: str, timer: Progress, force: Field | None, to_solve: bool = True, reusable: bool = False
    ) -> tuple[System, Assembled, BoundaryValues]:
        inner = inner_nodes(self._method.order, one_of("condense", condense, ("interior", "bubbles", "none")))
        with timer.phase("conditions"):
            nodes = Nodes(self._mesh._topology, self._method.order)
            constraints = constrain(nodes, self._stated)
            values = boundary_values(nodes, self._stated, constraints)
        with timer.phase("ordering"):
            numbering = number(nodes, constraints.same_as, inner, 3 if to_solve and condense == "interior" else None)
        with timer.phase("assembly"):
            assembled = assemble(numbering, self._method, force, timer, reusable)
            return System(numbering, constraints, assembled, pinned=to_solve), assembled, values

    def _flow(self, system: System, factors: LinearSolver, load: Load, values: BoundaryValues, timer: Progress) -> Flow:
        with timer.phase("solve"):
            rhs, multipliers = system.right_hand_side(load, values)
            wary = self._method.monomial or not 1e-3 <= self._method.alpha <= 1e3
            unknowns, residual = factors.solve(rhs, wary)
            solution = Solution(
                nodes=system.numbering.nodes,
                method=self._method,
                values=system.node_values(unknowns, load, values, multipliers),
                force=load.moments,
                pieces=system.cell_pieces,
                closed=system.constraints.closed,
                multipliers=multipliers,
            )
        return Flow(self._mesh, solution, Report(factors.name, system.unknowns, residual, timer.seconds))


class Factorization:
    """A problem's factorised matrix. Leave its `with` block, or call `close`, to free the memory."""

    def __init__(self, problem: Stokes, solver: str) -> None:
        self._problem = problem
        with Progress() as timer:
            system, assembled, values = problem._discretise("interior", timer, None, reusable=True)
            with timer.phase("factorization"):
                factors = LinearSolver(system.matrix, solver, quasi_definite=True)
        self._state = [(system, factors, assembled.responses, values)]

    def solve(self, body_force: Field | None = None, boundary: Boundary = None) -> Flow:
        """The flow for a new force, new boundary values or both. What is left out stays as the problem states it.

        `boundary` is read as `Stokes` reads it, whole, and must put the same kind of condition on every edge.
        """
        if not self._state:
            raise ProblemError("this factorization is closed. Solve inside its `with` block, or call factorize again.")
        problem, (system, factors, responses, values) = self._problem, self._state[0]
        force = problem._force if body_force is None else _checked_force(body_force)
        with Progress() as timer:
            if boundary is not None:
                with timer.phase("conditions"):
                    values = self._new_values(system.numbering.nodes, system.constraints, boundary)
            with timer.phase("load"):
                load = reload(system.numbering, problem._method, force, responses)
            return problem._flow(system, factors, load, values, timer)

    def _new_values(self, nodes: Nodes, constraints: Constraints, boundary: Boundary) -> BoundaryValues:
        stated = resolve(self._problem.mesh, boundary)
        if not constrain(nodes, stated).same_matrix_as(constraints):
            raise ProblemError(
                "boundary changes the kind of condition on some edge, so the factors no longer fit. List every "
                "condition again, since unlisted edges are NoSlip, and change only values; or state a new problem."
            )
        return boundary_values(nodes, stated, constraints)

    def close(self) -> None:
        while self._state:
            self._state.pop()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
