"""The problem as the user states it."""

from typing import Self

from ..conditions import boundary_values, resolve
from ..conditions.kinds import Boundary
from ..discrete.constraints import BoundaryValues
from ..discrete.force_jumps import warn_of_force_jumps
from ..discrete.stokes_equation import reload
from ..discrete.system import LinearSystem
from ..errors import ProblemError
from ..inputs.cell_fields import CellField
from ..inputs.options import one_of
from ..mesh import Mesh
from ..results.flow import Flow
from ..runtime.team import ALONE
from ..solvers import check_solver, team_for, with_fallback
from .guards import working
from .materials import Property, Viscosity, force_of
from .statement import method_of, state
from .steady import CONDENSE, solve_steady, warn_if_coarse
from .steps import Discrete


class Stokes:
    """The problem −div(2ν ε(u)) + σu + ∇p = f and div u = 0 on a mesh, in any consistent units.

    A field is a constant, or a function `f(x, y)` of NumPy arrays; a vector field gives a pair. `viscosity`,
    `resistance` and `body_force` may each be a field, a dictionary from all the mesh's regions to fields, or an array
    with a row for each cell.

    Args:
        mesh: A `Mesh`.
        order: The degree k of the velocity and the pressure, from 1 to 10.
        viscosity: The dynamic viscosity ν, which may also be a `PowerLaw` or a `Carreau`.
            Where it jumps from cell to cell, the pressure may jump too.
        body_force: The vector field f, a force on each unit of volume.
        boundary: One condition for the whole boundary, or a dictionary from names to conditions. Unlisted edges
            are `NoSlip()`. In a piece of the mesh that has no open end, the pressure has zero mean.
        resistance: σ ≥ 0, which is ν / permeability in a porous medium, or 12 ν / depth² in a shallow channel.
        axisymmetric: Whether the mesh is turned round the y axis. x is then the radius, the axis needs no condition,
            and fluxes and forces are those of the whole revolution.
        pressure_stabilization: The paper's α > 0.
        bubble_stabilization: The paper's β ≥ 0.
        basis: "orthonormal", or "monomial" to compare with the paper.
        load: "standard", or "enhanced" to test the force against polynomials of degree k rather than k − 1. It is
            always "enhanced" with a varying viscosity, a resistance or an axis.

    Raises:
        ProblemError: An option or a condition cannot be used.

    Example:
        A pressure drop of 12 drives a flux of 1 through the unit square.

        >>> import fastvem as fv
        >>> ends = {"left": fv.Pressure(12), "right": fv.Pressure(0)}
        >>> flow = fv.Stokes(fv.generate.hexagons(4), order=2, boundary=ends).solve()
        >>> round(flow.flux("right"), 9)
        1.0
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        order: int = 1,
        viscosity: Viscosity = 1.0,
        body_force: Property | None = None,
        boundary: Boundary = None,
        resistance: Property = 0.0,
        axisymmetric: bool = False,
        pressure_stabilization: float = 1.0,
        bubble_stabilization: float = 0.0,
        basis: str = "orthonormal",
        load: str = "standard",
    ) -> None:
        method = method_of(order, pressure_stabilization, bubble_stabilization, basis, load)
        self._statement = state(mesh, method, viscosity, body_force, boundary, resistance, axisymmetric)

    @property
    def mesh(self) -> Mesh:
        """The `Mesh` that the problem is stated on."""
        return self._statement.mesh

    def solve(
        self,
        solver: str = "auto",
        condense: str = "interior",
        progress: bool | None = None,
        *,
        tolerance: float | None = None,
    ) -> Flow:
        """Solve the problem.

        Args:
            solver: "auto" is PARDISO where MKL exists, and elsewhere SuperLU or the multifrontal solver; if the factors
                would not fit in memory, it turns to multigrid with a warning. "fastest" is the one that is predicted
                to be quickest, and a direct one if multigrid stalls. "pardiso", "superlu", "multifrontal",
                "multigrid" and "petsc" (under MPI) ask for one by name, and never fall back.
            condense: What is eliminated cell by cell: "interior" (the bubbles and all interior moments), "bubbles"
                (the paper's condensed system) or "none" (its full system). All give the same flow, the first soonest.
                A `PowerLaw` or a `Carreau` takes only the first.
            progress: Whether to show a bar. None shows one on a terminal, after two seconds.
            tolerance: Refine the mesh until `Flow.estimate` is below this, such as 1e-3; the flow's `mesh` is then the
                last one. Order 3 or 4 gets there far sooner than order 1. If it cannot be met, the best flow comes
                with an `AccuracyWarning`.

        Returns:
            A `Flow`, whose residual has been checked. Without a tolerance, an `AccuracyWarning` says if the cells are
            too coarse for a gap, a thin wall or a small hole.

        Raises:
            ProblemError: The conditions allow no flow, or more than one.
            SolverError: The system is too large for the memory, or too ill-conditioned, or the iteration for a
                `PowerLaw` or a `Carreau` does not converge.
        """
        return solve_steady(self._statement, solver, condense, progress, tolerance)

    def _require_linear(self, what: str) -> None:
        if laws := self._statement.materials.laws:
            raise ProblemError(f"{what} needs a linear problem, but the viscosity is {laws[0]}. Use solve.")

    def assemble(self, condense: str = "interior") -> LinearSystem:
        """The linear system, for a solver or a study of your own.

        Args:
            condense: As in `solve`.

        Returns:
            A record of `.matrix` (SciPy CSR, unscaled, without the fixed velocities, in no promised order), `.rhs`, and
            `.nullspace`, whose columns are the constant pressures of the closed pieces. It is unsymmetric only if there
            is a `Pressure` beside a `Traction` or a curved `Slip`, or where the viscosity is not at its least.

        Raises:
            ProblemError: The viscosity is a `PowerLaw` or a `Carreau`, or the conditions allow no single flow.
        """
        one_of("condense", condense, CONDENSE)
        self._require_linear("assemble")
        with working(ALONE) as timer:
            discrete = Discrete(self._statement, timer, None, condense)
            return discrete.assemble_stokes(self._statement.force, timer).exported()

    def factorize(self, solver: str = "auto") -> "Factorization":
        """Factorise once, to solve for many forces or boundary values.

        Args:
            solver: As in `solve`. For many solves a direct solver is the "fastest", as long as it fits.

        Returns:
            A context manager. Its `solve(body_force=None, boundary=None)` gives a `Flow`, and `close()` frees it.

        Raises:
            ProblemError: The viscosity is a `PowerLaw` or a `Carreau`, or the conditions allow no single flow.

        Example:
            >>> import fastvem as fv
            >>> problem = fv.Stokes(fv.generate.squares(2), order=2, boundary={"left": fv.Periodic("right")})
            >>> with problem.factorize() as factors:
            ...     [round(factors.solve(body_force=(f, 0)).flux("right"), 9) for f in (12, 24)]
            [1.0, 2.0]
        """
        check_solver(solver)
        self._require_linear("factorize")

        def attempt(solver: str) -> Factorization:
            discrete = Discrete(self._statement, timer, solver, is_reused=True)
            discrete.assemble_stokes(None, timer, reusable=True).factorise(timer)
            return Factorization(discrete, self._statement.force)

        with working(team_for(solver)) as timer:
            return with_fallback(solver, attempt)


class Factorization:
    """A problem's factorised matrix. Leave its `with` block, or call `close`, to free the memory."""

    def __init__(self, discrete: Discrete, force: CellField | None) -> None:
        self._discrete: Discrete | None = discrete
        self._force, self._is_first = force, True

    def solve(self, body_force: Property | None = None, boundary: Boundary = None) -> Flow:
        """The flow for a new force, new boundary values or both. What is left out stays as the problem states it.

        It repeats neither the matrices nor the factorisation. A new `boundary` replaces the old one whole, so list the
        inlet again. Given velocities may take each other's place, `NoSlip` among them. No other kind of condition may
        change, nor a slip length.
        """
        if not (discrete := self._discrete):
            raise ProblemError("this factorization is closed. Solve inside its `with` block, or call factorize again.")
        with working(discrete.team) as timer:
            force, values = self._force if body_force is None else force_of(discrete.mesh, body_force), discrete.values
            if boundary is not None:
                with timer.phase("conditions"):
                    values = _new_values(discrete, boundary)
            with timer.phase("load"):
                load = reload(discrete.numbering, discrete.method, force, discrete.assembled)
                warn_of_force_jumps(discrete.nodes, force, load.moments)
            flow = discrete.solve(load, values, timer)
        if self._is_first:
            self._is_first = False
            warn_if_coarse(flow, discrete.team)
        return flow

    def close(self) -> None:
        """Free the matrices and their factors."""
        if self._discrete:
            self._discrete.close()
        self._discrete = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _new_values(discrete: Discrete, boundary: Boundary) -> BoundaryValues:
    nodes, constraints = discrete.nodes, discrete.constraints
    stated = resolve(discrete.mesh, boundary, nodes.axisymmetric)
    if not discrete.constrain(stated).same_matrix_as(constraints):
        raise ProblemError(
            "boundary changes the kind of condition on some edge, so the factors no longer fit. List every "
            "condition again, since unlisted edges are NoSlip, and change only values, not slip lengths; "
            "or state a new problem."
        )
    return boundary_values(nodes, stated, constraints)
