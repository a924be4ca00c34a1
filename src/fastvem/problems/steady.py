"""A steady problem's flow, on its own mesh or refined to a tolerance."""

from contextlib import closing
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Indices

from ..discrete.force_jumps import warn_of_force_jumps
from ..errors import AccuracyWarning, ProblemError, warn
from ..inputs.options import one_of, positive_number
from ..mesh import Mesh
from ..results.flow import Flow, coarseness_of, solution_of
from ..runtime.progress import Progress
from ..runtime.team import Team
from ..solvers import check_solver, team_for, with_fallback
from .adaptivity import solve_within
from .guards import working
from .initial import initial_state
from .linearised import Linearised
from .newton import Newton
from .statement import Statement
from .steps import Discrete
from .tangent import Forcing

CONDENSE = ("interior", "bubbles", "none")


def warn_if_coarse(flow: Flow, team: Team) -> None:
    if team.rank == 0 and (complaint := coarseness_of(flow)):
        warn(complaint, AccuracyWarning)


def check_progress(progress: object) -> None:
    if progress not in (None, True, False):
        raise ProblemError(f"progress is {progress!r}, but must be True, False or None.")


def _linear(statement: Statement, solver: str, condense: str, timer: Progress) -> Flow:
    def attempt(solver: str) -> Flow:
        with closing(Discrete(statement, timer, solver, condense)) as discrete:
            discrete.assemble_stokes(statement.force, timer).factorise(timer)
            return discrete.solve(discrete.load, discrete.values, timer)

    # The back ends to fall back on do not pivot.
    return with_fallback(solver, attempt) if condense == "interior" else attempt(solver)


def _nonlinear(statement: Statement, solver: str, initial: Any, timer: Progress) -> Flow:
    if isinstance(initial, Flow) and solution_of(initial).is_at_rest:
        initial = None  # Its shear rate is round-off, which would make a law's viscosity vanish.
    with closing(Linearised(statement, timer, solver)) as discrete:
        newton, label = Newton(statement, discrete, timer), timer.label
        state = newton.solve(Forcing(discrete.values, statement.force), initial_state(initial, 0.0, discrete))
        solution, residuals, timer.label = newton.tangent.solution(state), tuple(newton.residuals) or (0.0,), label
        warn_of_force_jumps(solution.nodes, statement.force, solution.force)
        discrete.check_ends(solution)
        count = newton.tangent.factorizations
        return discrete.flow(solution, residuals[-1], timer, residuals=residuals, factorizations=count)


def solve_steady(
    statement: Statement,
    solver: str,
    condense: str,
    progress: bool | None,
    tolerance: float | None,
    initial: Any = None,
) -> Flow:
    """The arguments are those of `Stokes.solve`."""
    is_linear = statement.materials.is_linear
    one_of("condense", condense, CONDENSE if is_linear else CONDENSE[:1])
    check_progress(progress)
    check_solver(solver, quasi_definite=condense == "interior", symmetric=statement.is_symmetric)
    if tolerance is not None:
        tolerance = positive_number("tolerance", tolerance, ": it is a relative error, such as 1e-3")

    def solve_on(mesh: Mesh, ancestors: Indices) -> Flow:
        nonlocal initial
        if is_linear:
            return _linear(statement.on(mesh, ancestors), solver, condense, timer)
        initial = _nonlinear(statement.on(mesh, ancestors), solver, initial, timer)
        assert isinstance(initial, Flow)
        return initial

    with working(team := team_for(solver), progress) as timer:
        if tolerance is not None:
            return solve_within(tolerance, statement.mesh, statement.method.order, solve_on, timer, team)
        flow = solve_on(statement.mesh, np.arange(statement.mesh.n_cells))
    warn_if_coarse(flow, team)
    return flow
