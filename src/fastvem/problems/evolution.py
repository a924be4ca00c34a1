"""The flows of a run, which are handed out only once they can be trusted."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from ..results.flow import Flow
from ..runtime.crew import Crew
from ..runtime.progress import Progress
from ..runtime.team import Team
from ..runtime.threads import thread_count
from ..solvers import team_for
from .guards import guarded
from .initial import initial_state
from .linearised import Linearised
from .run import Run, Schedule
from .run_checks import RunChecks
from .statement import Statement

_MOST_HELD = 5e8  # bytes of flows that are held back
_MOST_BEYOND = 1000  # steps after the end


def _trusted_flows(run: Run, schedule: Schedule, team: Team, most_held: float) -> Iterator[Flow]:
    held = deque[Flow]()
    for stop in schedule.stops():
        while run.time < stop:
            with guarded(team):
                run.advance(stop)
            if run.time == stop or not schedule.every:
                held.append(run.flow())
            while held and (not run.is_in_doubt or len(held) > most_held):
                yield held.popleft()
    for _ in range(_MOST_BEYOND):
        if run.is_in_doubt:
            with guarded(team):
                run.advance()
    yield from held


def evolve(
    statement: Statement, schedule: Schedule, initial: Any, solver: str, progress: bool | None
) -> Iterator[Flow]:
    team = team_for(solver)
    with Progress(progress if team.rank == 0 else False) as timer, Crew(thread_count()) as crew:
        with guarded(team):
            discrete = Linearised(statement, timer, solver)
        with closing(discrete):
            with guarded(team):
                state = initial_state(initial, schedule.start, discrete)
                run = Run(statement, discrete, schedule, state, timer, crew)
            checks = RunChecks(statement, discrete, schedule.start, schedule.end)
            for flow in _trusted_flows(run, schedule, team, max(_MOST_HELD / (4 * state.nbytes), 16)):
                checks.look_at(flow)
                yield flow
            checks.finish()
