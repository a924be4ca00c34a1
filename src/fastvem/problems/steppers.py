"""One implicit step in time: ρ rate (u − history) takes the place of ρ ∂u/∂t."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.navier_stokes import Linearisation
from fastvem_kernels.equations.thinning import Laws

from ..conditions.timed import TimedValues
from ..discrete.assembly import Functional, zero_functional
from ..discrete.edge_drag import backflow
from ..discrete.marching import Marching
from ..discrete.solution import Solution
from ..runtime.crew import Crew
from ..runtime.progress import Progress
from ..runtime.threads import thread_count
from .linearised import Linearised
from .newton import Newton
from .statement import Statement
from .tangent import Forcing

_SETTLED = 1e-6  # of the velocity, in each step of a fluid with a law


class Step(NamedTuple):
    time: float  # at its end
    rate: float
    history: Floats
    guess: Floats  # at the end, from the states before
    latest: Floats


class Stepper(Protocol):
    factorizations: int
    residual: float
    speed: float  # what the stabilisations of later factorisations are made for
    is_explicit: bool  # The convection is that of the guess, so the step must be short enough to be stable.

    def advance(self, step: Step) -> Floats:
        """The new state."""

    def solution(self, state: Floats) -> Solution:
        """Of the last step."""


class SemiImplicit:
    """The matrix stays for as long as the rate and the speed do."""

    is_explicit = True

    def __init__(
        self, statement: Statement, discrete: Linearised, values: TimedValues, timer: Progress, crew: Crew
    ) -> None:
        self._discrete, self._values, self._timer, self._crew = discrete, values, timer, crew
        self._states, self._force = discrete.states, statement.force
        self._backflow = backflow(discrete.nodes, discrete.constraints.pressure_ends, discrete.densities)
        self._is_timed = bool(self._force and self._force.is_timed)
        rest, laws = self._states.dofs(np.zeros(self._states.size)), Laws(np.empty((0, 4)), np.empty(0, np.int64))
        self._about = Linearisation(rest, rest, rest, discrete.densities, laws, is_explicit=True)
        self._marching: Marching | None = None
        self._moments: Floats | None = None
        self.factorizations, self.residual, self.speed = 0, 0.0, 0.0

    def _factorise(self, step: Step) -> Marching:
        discrete, numbering = self._discrete, self._discrete.numbering
        self._about = self._about._replace(rate=step.rate, speed=self.speed)
        with self._timer.phase("assembly"):
            discrete.linearise(self._about, self._timer)
            self._drops = discrete.lifted(zero_functional(numbering, 3), self._values.at(step.time))
            if self._marching:
                self._marching.refresh()
            else:
                self._marching = Marching(numbering, discrete.cells, discrete.densities, thread_count())
        discrete.factorise(self._timer)
        self.factorizations += 1
        return self._marching

    def advance(self, step: Step) -> Floats:
        marching, states = self._marching, self._states
        if not marching or (step.rate, self.speed) != (self._about.rate, self._about.speed):
            marching = self._factorise(step)
        with self._timer.phase("load"):
            if self._force and (self._is_timed or self._moments is None):
                self._moments = marching.moments(self._force.at_time(step.time))
            self._known = guess, history = states.dofs(step.guess), states.dofs(step.history)
            load = marching.load(guess, history, step.rate, self._moments, self._crew)
            values = self._values.at(step.time)
            if values.pressure_jumps.any():
                load = Functional(load.vector + self._drops.vector, load.interior + self._drops.interior)
            self._last = self._backflow.as_load(values, guess.nodes[:, :2]) if self._backflow else values
        with self._timer.phase("solve"):
            dofs = states.dofs(state := np.zeros(states.size))
            dofs.nodes[:], self._multipliers, self.residual = self._discrete.node_values(load, self._last)
            marching.fill_interiors(dofs, self._multipliers, self._crew)
        return state

    def solution(self, state: Floats) -> Solution:
        solution = self._discrete.solution(self._states.dofs(state).nodes, self._multipliers, self._moments, self._last)
        guess, history = self._known
        return replace(solution, about=self._about._replace(flow=guess, change=guess, history=history))


class Implicit:
    """For a viscosity of the shear rate: Newton's method in each step."""

    is_explicit, speed = False, 0.0

    def __init__(self, statement: Statement, discrete: Linearised, values: TimedValues, timer: Progress) -> None:
        self._newton, self._values, self._force = Newton(statement, discrete, timer), values, statement.force
        self.factorizations, self.residual, self.solution = 0, 0.0, self._newton.tangent.solution

    def advance(self, step: Step) -> Floats:
        force, newton = self._force and self._force.at_time(step.time), self._newton
        forcing = Forcing(self._values.at(step.time), force, step.rate, step.history)
        state = newton.solve(forcing, step.guess, step.guess - step.latest, _SETTLED)
        self.factorizations, self.residual = newton.tangent.factorizations, (newton.residuals or [0.0])[-1]
        return state
