"""The warnings of a steady solve, for a run. Each costs many steps, so only a few of its flows are judged."""

import numpy as np

from ..discrete.force_jumps import warn_of_force_jumps
from ..errors import AccuracyWarning, warn
from ..mesh import parts_of
from ..results.flow import Flow, coarseness_of, solution_of
from ..results.resolution import coarseness_for_inertia
from .statement import Statement
from .steps import Discrete

_LOOKS = 8  # in a run, at least
_FASTER = 1.2  # A flow whose top speed has grown so much is judged too, since that may be a spike.


class RunChecks:
    def __init__(self, statement: Statement, discrete: Discrete, start: float, end: float) -> None:
        self._force, self._discrete, self._between = statement.force, discrete, (end - start) / _LOOKS
        self._next, self._top = start + self._between, np.inf  # An abrupt start has thin layers, which soon grow.
        self._last: Flow | None = None
        self._has_warned = discrete.team.rank > 0

    def look_at(self, flow: Flow) -> None:
        solution, time = solution_of(flow), flow.time or 0.0
        if not self._last and self._force:
            warn_of_force_jumps(solution.nodes, self._force.at_time(time), solution.force)
        self._last, top = flow, float(np.abs(flow.velocity).max())
        if not self._has_warned and (time >= self._next or top > _FASTER * self._top):
            self._next, self._top = time + self._between, top
            self._warn(coarseness_for_inertia(parts_of(flow.mesh), solution), time)

    def finish(self) -> None:
        if self._last and not self._has_warned:
            self._discrete.check_ends(solution_of(self._last))
            self._warn(coarseness_of(self._last), self._last.time or 0.0)

    def _warn(self, complaint: str | None, time: float) -> None:
        if complaint:
            self._has_warned = True
            warn(f"at t = {time:.6g} and {complaint}" if complaint.startswith("at ") else complaint, AccuracyWarning)
