"""The problem with inertia, as the user states it."""

from collections.abc import Iterator

from ..conditions.kinds import Boundary
from ..errors import ProblemError
from ..inputs.fields import Field
from ..inputs.options import finite_number, positive_number
from ..mesh import Mesh
from ..results.flow import Flow
from ..solvers import check_solver
from .evolution import evolve
from .initial import checked_initial
from .materials import Property, Viscosity
from .run import Schedule
from .statement import method_of, state
from .steady import check_progress, solve_steady

_MOST_STEPS = 1e9


class NavierStokes:
    """The problem ρ (∂u/∂t + u · ∇u) − div(2ν ε(u)) + σu + ∇p = f and div u = 0, in any consistent units.

    Args:
        mesh: A `Mesh`.
        density: ρ > 0: a number, one for each region, or an array with a row for each cell.
        order: As in `Stokes`, like all the others. Use 2 or more.
        viscosity: The dynamic viscosity ν, not ν / ρ.
        body_force: A force on each unit of volume, so gravity is ρ g.
        boundary: The conditions.
        resistance: σ.
        axisymmetric: Whether x is the radius. There is no swirl.
        pressure_stabilization: The paper's α.
        bubble_stabilization: The paper's β.
        basis: Only "orthonormal".
        load: The force is always tested as "enhanced".

    Raises:
        ProblemError: An option or a condition cannot be used.

    Example:
        Fluid is blown through a sliding wall and sucked through the other, so u = (e^(2y) − 1) / (e² − 1).

        >>> import fastvem as fv
        >>> sides = {"left": fv.Periodic("right"), "bottom": fv.Velocity((0, 1)), "top": fv.Velocity((1, 1))}
        >>> flow = fv.NavierStokes(fv.generate.squares(4), order=4, density=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.5, 0.5)[0]), 4)
        0.2689
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        density: Property,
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
        self._statement = state(mesh, method, viscosity, body_force, boundary, resistance, axisymmetric, (density,))

    @property
    def mesh(self) -> Mesh:
        """The `Mesh` that the problem is stated on."""
        return self._statement.mesh

    def solve(
        self,
        initial: Flow | Field | str | None = None,
        solver: str = "auto",
        progress: bool | None = None,
        *,
        tolerance: float | None = None,
    ) -> Flow:
        """The steady flow, by Newton's method. It may be unstable, which only `evolve` can show.

        Args:
            initial: A `Flow` on any mesh, or a velocity field, to start from. By default it is the Stokes flow. A
                solver's name may stand here too, as in `Stokes.solve`.
            solver: As in `Stokes.solve`, except for "multigrid".
            progress: Whether to show a bar. None shows one on a terminal, for long work.
            tolerance: Refine the mesh until `Flow.estimate` is below this.

        Returns:
            A `Flow`, whose `report.residuals` has one value for each iterate.

        Raises:
            ProblemError: The conditions allow no flow, or depend on time.
            SolverError: The method does not converge, or the system is too large.
        """
        if isinstance(initial, str):
            return self.solve(None, initial, progress, tolerance=tolerance)
        return solve_steady(self._statement, solver, "interior", progress, tolerance, checked_initial(initial))

    def evolve(
        self,
        end: float,
        step: float | None = None,
        every: float | None = None,
        initial: Flow | Field | None = None,
        *,
        solver: str = "auto",
        progress: bool | None = None,
    ) -> Iterator[Flow]:
        """Follow the flow in time, to second order.

        The conditions' fields and the body force may be functions f(x, y, t), and an `Inflow`'s peak or flux f(t).

        Args:
            end: The time to stop at.
            step: The step. It is shortened as far as it must be to meet `every` or `end`. By default a stable and
                accurate one is chosen, and adjusted on the way.
            every: Give the flow at each multiple of this. By default, give it at each step.
            initial: A `Flow` on any mesh, or a velocity field. By default the fluid is at rest. The clock starts at
                the flow's `time` if it has one, and else at 0.
            solver: As in `Stokes.solve`.
            progress: Whether to show a bar. None shows one on a terminal, for long work.

        Returns:
            An iterator of `Flow`s, each with its `time`. It works only as they are asked for, and keeps none,
            except that it holds them back and works ahead while the run may be going unstable.

        Raises:
            ProblemError: An argument or a condition cannot be used.
            SolverError: From the iterator, if the run goes unstable.

        Example:
            A force of 1 speeds up fluid of density 2 that nothing holds back.

            >>> import fastvem as fv
            >>> sides = {"left": fv.Periodic("right"), ("top", "bottom"): fv.Slip()}
            >>> problem = fv.NavierStokes(fv.generate.squares(2), density=2, body_force=(1, 0), boundary=sides)
            >>> [(flow.time, round(flow.flux("right"), 9)) for flow in problem.evolve(1, every=0.5)]
            [(0.5, 0.25), (1.0, 0.5)]
        """
        initial = checked_initial(initial)
        start = (initial.time if isinstance(initial, Flow) else None) or 0.0
        if (end := finite_number("end", end)) <= start:
            hint = " To start the clock again, pass initial=flow.velocity_at." if start else ""
            raise ProblemError(f"end is {end:g}, but must be later than the start, t = {start:g}.{hint}")
        step, every = (
            None if v is None else positive_number(name, v) for name, v in (("step", step), ("every", every))
        )
        schedule = Schedule(start, end, step, every)
        if (shortest := min(step or end, every or end)) * _MOST_STEPS < end - start:
            raise ProblemError(
                f"steps of {shortest:g} up to t = {end:g} would be over {_MOST_STEPS:.0e}. Check the units."
            )
        if next(schedule.stops(), None) is None:
            raise ProblemError(
                f"every is {every:g}, which has no multiple from t = {start:g} to {end:g}. Make it shorter."
            )
        check_progress(progress)
        statement = self._statement._replace(is_in_time=True)
        check_solver(solver, symmetric=statement.is_symmetric)
        return evolve(statement, schedule, initial, solver, progress)
