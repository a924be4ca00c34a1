"""The problem as the user states it."""

from collections.abc import Mapping
from contextlib import closing
from functools import partial
from typing import Self

import numpy as np

from fastvem_kernels.arrays import Indices
from fastvem_kernels.equations.stokes import Method

from ..conditions import boundary_values, constrain, resolve
from ..conditions.kinds import Boundary
from ..discrete.constraints import BoundaryValues
from ..discrete.force_jumps import warn_of_force_jumps
from ..discrete.stokes_equation import reload
from ..discrete.system import LinearSystem
from ..errors import AccuracyWarning, ProblemError, warn
from ..inputs.cell_fields import CellField
from ..inputs.options import finite_number, one_of, positive_number, whole_number
from ..mesh import Mesh
from ..results.flow import Flow, coarseness_of
from ..runtime.progress import Progress
from ..runtime.team import ALONE, Team
from ..solvers import check_solver, team_for, with_fallback
from .adaptivity import solve_within
from .materials import Property, force_of, materials_of
from .statement import Statement
from .steps import Discrete, working

MOST_ORDER = 10
_CONDENSE = ("interior", "bubbles", "none")


def _warn_if_coarse(flow: Flow, team: Team) -> None:
    if team.rank == 0 and (complaint := coarseness_of(flow)):
        warn(complaint, AccuracyWarning)


class Stokes:
    """The problem −div(2ν ε(u)) + σu + ∇p = f and div u = 0 on a mesh, in any consistent units.

    A field is a constant, or a function `f(x, y)` of NumPy arrays; a vector field gives a pair. `viscosity`,
    `resistance` and `body_force` may each be a field, a dictionary from all the mesh's regions to fields, or an array
    with a row for each cell.

    Args:
        mesh: A `Mesh`.
        order: The degree k of the velocity and the pressure, from 1 to 10.
        viscosity: The dynamic viscosity ν. Where it jumps from cell to cell, the pressure may jump too.
        body_force: The vector field f, a force on each unit of volume.
        boundary: One condition for the whole boundary, or a dictionary from names to conditions. Unlisted edges
            are `NoSlip()`. In a piece of the mesh that has no open end, the pressure has zero mean.
        resistance: σ ≥ 0, which is ν / permeability in a porous medium, or 12 ν / depth² in a shallow channel.
        axisymmetric: Whether the mesh is turned round the y axis. x is then the radius, the axis needs no condition,
            and fluxes and forces are those of the whole revolution.
        pressure_stabilization: The paper's α > 0.
        bubble_stabilization: The paper's β ≥ 0.
        basis: "orthonormal", or "monomial" to compare with the paper.
        load: "standard", or "enhanced" to test the force against polynomials of degree k rather than k − 1.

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
        viscosity: Property = 1.0,
        body_force: Property | None = None,
        boundary: Boundary = None,
        resistance: Property = 0.0,
        axisymmetric: bool = False,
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
        method = Method(
            order=whole_number("order", order, 1, MOST_ORDER),
            viscosity=1.0,  # The materials set it. A NaN would differ between ranks.
            alpha=positive_number("pressure_stabilization", pressure_stabilization, ": at 0 pressures are spurious"),
            beta=finite_number("bubble_stabilization", bubble_stabilization),
            monomial=one_of("basis", basis, ("orthonormal", "monomial")) == "monomial",
            enhanced=one_of("load", load, ("standard", "enhanced")) == "enhanced",
        )
        if method.beta < 0:
            raise ProblemError(f"bubble_stabilization is {bubble_stabilization!r}, but must be 0 or more.")
        materials, force = materials_of(mesh, viscosity, resistance, axisymmetric), force_of(mesh, body_force)
        stated = resolve(mesh, boundary, materials.axisymmetric)
        boundary = dict(boundary) if isinstance(boundary, Mapping) else boundary
        self._statement = Statement(mesh, method, materials, force, boundary, stated)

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
            condense: What is eliminated cell by cell: "interior", "bubbles" or "none". All give the same flow, the
                first soonest.
            progress: Whether to show a bar. None shows one on a terminal, for long work.
            tolerance: Refine the mesh until `Flow.estimate` is below this, such as 1e-3; the flow's `mesh` is then the
                last one. Order 3 or 4 gets there far sooner than order 1. If it cannot be met, the best flow comes
                with an `AccuracyWarning`.

        Returns:
            A `Flow`, whose residual has been checked. Without a tolerance, an `AccuracyWarning` says if the cells are
            too coarse for a gap, a thin wall or a small hole.

        Raises:
            ProblemError: The conditions allow no flow, or more than one.
            SolverError: The system is too large for the memory, or too ill-conditioned.
        """
        one_of("condense", condense, _CONDENSE)
        if progress not in (None, True, False):
            raise ProblemError(f"progress is {progress!r}, but must be True, False or None.")
        check_solver(solver, quasi_definite=condense == "interior")
        if tolerance is not None:
            tolerance = positive_number("tolerance", tolerance, ": it is a relative error, such as 1e-3")
        with working(team := team_for(solver), progress) as timer:
            solve_on = partial(self._solve_on, solver=solver, condense=condense, timer=timer)
            if tolerance is not None:
                return solve_within(tolerance, self.mesh, self._statement.method.order, solve_on, timer, team)
            flow = solve_on(self.mesh, np.arange(self.mesh.n_cells))
        _warn_if_coarse(flow, team)
        return flow

    def _solve_on(self, mesh: Mesh, ancestors: Indices, solver: str, condense: str, timer: Progress) -> Flow:
        statement = self._statement.on(mesh, ancestors)

        def attempt(solver: str) -> Flow:
            with closing(Discrete(statement, timer, solver, condense)) as discrete:
                discrete.factorise(timer)
                return discrete.solve(discrete.load, discrete.values, timer)

        return with_fallback(solver, condense == "interior", attempt)

    def assemble(self, condense: str = "interior") -> LinearSystem:
        """The linear system, for a solver or a study of your own.

        Args:
            condense: As in `solve`.

        Returns:
            A record of `.matrix` (SciPy CSR, without the fixed velocities), `.rhs`, and `.nullspace`, whose columns are
            the constant pressures of the closed pieces. It is unsymmetric only if there is a `Pressure` beside
            a `Traction` or a curved `Slip`, or where the viscosity is not at its least.
        """
        one_of("condense", condense, _CONDENSE)
        with working(ALONE) as timer:
            return Discrete(self._statement, timer, None, condense).exported()

    def factorize(self, solver: str = "auto") -> "Factorization":
        """Factorise once, to solve for many forces or boundary values.

        Args:
            solver: As in `solve`. For many solves a direct solver is the "fastest", as long as it fits.

        Returns:
            A context manager. Its `solve(body_force=None, boundary=None)` gives a `Flow`, and `close()` frees it.

        Example:
            >>> import fastvem as fv
            >>> problem = fv.Stokes(fv.generate.squares(2), order=2, boundary={"left": fv.Periodic("right")})
            >>> with problem.factorize() as factors:
            ...     [round(factors.solve(body_force=(f, 0)).flux("right"), 9) for f in (12, 24)]
            [1.0, 2.0]
        """
        check_solver(solver)

        def attempt(solver: str) -> Factorization:
            discrete = Discrete(self._statement._replace(force=None), timer, solver, reusable=True)
            discrete.factorise(timer)
            return Factorization(discrete, self._statement.force)

        with working(team_for(solver)) as timer:
            return with_fallback(solver, True, attempt)


class Factorization:
    """A problem's factorised matrix. Leave its `with` block, or call `close`, to free the memory."""

    def __init__(self, discrete: Discrete, force: CellField | None) -> None:
        self._discrete: Discrete | None = discrete
        self._force, self._is_first = force, True

    def solve(self, body_force: Property | None = None, boundary: Boundary = None) -> Flow:
        """The flow for a new force, new boundary values or both. What is left out stays as the problem states it.

        `boundary` is read as `Stokes` reads it, whole, and must leave every edge open, sliding, periodic or with a
        given velocity as it was.
        """
        if not (discrete := self._discrete):
            raise ProblemError("this factorization is closed. Solve inside its `with` block, or call factorize again.")
        with working(discrete.team) as timer:
            force, values = self._force if body_force is None else force_of(discrete.mesh, body_force), discrete.values
            if boundary is not None:
                with timer.phase("conditions"):
                    values = _new_values(discrete, boundary)
            with timer.phase("load"):
                load = reload(discrete.system.numbering, discrete.method, force, discrete.assembled)
                warn_of_force_jumps(discrete.system.numbering.nodes, force, load.moments)
            flow = discrete.solve(load, values, timer)
        if self._is_first:
            self._is_first = False
            _warn_if_coarse(flow, discrete.team)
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
    nodes, constraints = discrete.system.numbering.nodes, discrete.system.constraints
    stated = resolve(discrete.mesh, boundary, nodes.axisymmetric)
    if not constrain(nodes, stated, np.flatnonzero(discrete.medium.resistances)).same_matrix_as(constraints):
        raise ProblemError(
            "boundary changes the kind of condition on some edge, so the factors no longer fit. List every "
            "condition again, since unlisted edges are NoSlip, and change only values, not slip lengths; "
            "or state a new problem."
        )
    return boundary_values(nodes, stated, constraints)
