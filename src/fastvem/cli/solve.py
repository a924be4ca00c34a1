"""`fastvem solve`, from the flags to what is to be printed."""

from argparse import Namespace
from collections import deque

from ..io.series import is_series
from ..mesh import parts_of
from ..problems.navier_stokes import NavierStokes
from ..problems.stokes import Stokes
from ..results.flow import Flow
from ..results.series import write_series
from ..runtime.team import Team
from .outputs import check_outputs, write_outputs
from .setup import check_run, names_in, on_mesh, prepared, stated_conditions, stated_materials, stated_order
from .source import load
from .summary import summary_of


def _last_flow(problem: NavierStokes, options: Namespace, team: Team) -> Flow:
    flows = problem.evolve(options.end, options.step, options.every, solver=options.solver)
    if not (options.output and is_series(options.output)):
        return deque(flows, maxlen=1)[0]
    with team.together():  # Rank 0 alone may fail to write.
        return write_series(options.output, flows)


def solve(options: Namespace, team: Team) -> str:
    with team.together():
        check_run(options)
        conditions = stated_conditions(options)
        if team.rank == 0:
            check_outputs(options)
        mesh, image = load(options)
        mesh = prepared(mesh, options)
        order = stated_order(mesh, options, bool(image))
        physics = {"order": order, "axisymmetric": options.axisymmetric, **stated_materials(mesh, options)}
        for name in options.wall_shear:
            parts_of(mesh).edges(names_in(mesh, name))  # A wrong name is refused before the solve.
        problem = (NavierStokes if options.density else Stokes)(mesh, boundary=on_mesh(mesh, conditions), **physics)
    if isinstance(problem, NavierStokes) and options.end is not None:
        flow = _last_flow(problem, options, team)
    else:
        flow = problem.solve(solver=options.solver, tolerance=options.tolerance)
    with team.together():
        if team.rank:
            return ""
        write_outputs(flow, options)
        return summary_of(flow, options, conditions, image)
