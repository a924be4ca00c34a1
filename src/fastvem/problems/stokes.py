"""The problem as the user states it."""

from contextlib import ExitStack
from typing import Self

from fastvem_kernels.space.workspace import Method

from .. import solvers
from ..conditions import boundary_values, constrain, resolve
from ..conditions.kinds import Boundary
from ..discrete.assembly import reload
from ..discrete.constraints import BoundaryValues
from ..discrete.system import LinearSystem
from ..errors import ProblemError
from ..inputs.fields import Field, checked
from ..inputs.options import finite_number, one_of, positive_number, whole_number
from ..mesh import Mesh
from ..results.flow import Flow
from ..runtime.mpi_team import team_for
from ..runtime.team import ALONE
from .steps import Discrete, working

MOST_ORDER = 10
_CONDENSE = ("interior", "bubbles", "none")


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
        one_of("condense", condense, _CONDENSE)
        if progress not in (None, True, False):
            raise ProblemError(f"progress is {progress!r}, but must be True, False or None.")
        if one_of("solver", solver, solvers.NAMES) == "multifrontal" and condense != "interior":
            raise ProblemError(
                f"condense is {condense!r}, but that system needs pivoting, which the multifrontal solver does not do. "
                "Use condense='interior', which gives the same flow, or another solver."
            )
        with ExitStack() as afterwards, working(team_for(solver), progress) as timer:
            discrete = Discrete(self._mesh, self._method, self._stated, self._force, timer, solver, condense)
            afterwards.callback(discrete.close)
            discrete.factorise(timer)
            return discrete.solve(discrete.assembled.load, discrete.values, timer)

    def assemble(self, condense: str = "interior") -> LinearSystem:
        """The linear system, as `.matrix`, `.rhs` and `.nullspace`."""
        one_of("condense", condense, _CONDENSE)
        with working(ALONE) as timer:
            discrete = Discrete(self._mesh, self._method, self._stated, self._force, timer, None, condense)
            return discrete.system.exported(
                discrete.system.right_hand_side(discrete.assembled.load, discrete.values)[0]
            )

    def factorize(self, solver: str = "auto") -> "Factorization":
        """A context manager whose `solve` reuses the matrices and their factors for new data."""
        with working(team_for(one_of("solver", solver, solvers.NAMES))) as timer:
            discrete = Discrete(self._mesh, self._method, self._stated, None, timer, solver, reusable=True)
            discrete.factorise(timer)
        return Factorization(discrete, self._force)


class Factorization:
    """A problem's factorised matrix. Leave its `with` block, or call `close`, to free the memory."""

    def __init__(self, discrete: Discrete, force: Field | None) -> None:
        self._discrete: Discrete | None = discrete
        self._force = force

    def solve(self, body_force: Field | None = None, boundary: Boundary = None) -> Flow:
        """The flow for a new force, new boundary values or both. What is left out stays as the problem states it.

        `boundary` is read as `Stokes` reads it, whole, and must leave every edge open, sliding, periodic or with a
        given velocity as it was.
        """
        if not (discrete := self._discrete):
            raise ProblemError("this factorization is closed. Solve inside its `with` block, or call factorize again.")
        with working(discrete.team) as timer:
            force, values = self._force if body_force is None else _checked_force(body_force), discrete.values
            if boundary is not None:
                with timer.phase("conditions"):
                    values = _new_values(discrete, boundary)
            with timer.phase("load"):
                load = reload(discrete.system.numbering, discrete.method, force, discrete.assembled.responses)
            return discrete.solve(load, values, timer)

    def close(self) -> None:
        if self._discrete:
            self._discrete.close()
        self._discrete = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _new_values(discrete: Discrete, boundary: Boundary) -> BoundaryValues:
    nodes, constraints = discrete.system.numbering.nodes, discrete.system.constraints
    stated = resolve(discrete.mesh, boundary)
    if not constrain(nodes, stated).same_matrix_as(constraints):
        raise ProblemError(
            "boundary changes the kind of condition on some edge, so the factors no longer fit. List every "
            "condition again, since unlisted edges are NoSlip, and change only values; or state a new problem."
        )
    return boundary_values(nodes, stated, constraints)
