"""A run in time: the backward differences of second order, with a step that is given or that adjusts itself."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats

from ..conditions.timed import TimedValues
from ..discrete.flow_equation import States
from ..errors import AccuracyWarning, SolverError, warn
from ..results.flow import Flow, coarseness_of
from ..runtime.crew import Crew
from ..runtime.parallel import thread_count
from ..runtime.progress import Progress
from ..solvers import team_for
from .newton import densities_of, describe_reynolds, size_of
from .pace import Stability
from .statement import Statement
from .steppers import Implicit, SemiImplicit, Step, Stepper
from .steps import Discrete, guarded

# The third difference of the velocity, over its largest size so far. At the aim, a period takes 170 steps.
_AIM, _REFUSED = 5e-5, 4e-4
_FIRST, _FIRST_OF_FRAME, _SHORTEST = 2**-12, 2**-5, 2**-3  # of the run, of `every`, and of the first step
_SAFETY, _WORTHWHILE, _CALM = 0.9, 1.3, 8  # of the stable step; a gain that pays for a factorisation; steps before one
_WILD = 0.1  # of the top speed: what explicit convection may get wrong in one step beyond the stable one
_COARSE = 20  # a cell's Reynolds number from which the stabilisations must know the speed
_SLACK = 1e-9  # of a step


class Schedule(NamedTuple):
    start: float
    end: float
    step: float | None
    every: float | None

    def stops(self) -> Iterator[float]:
        """The times that a step must end at."""
        if not self.every:
            return iter([self.end])
        first, last = math.floor(self.start / self.every + _SLACK) + 1, math.floor(self.end / self.every + _SLACK)
        return (min(count * self.every, self.end) for count in range(first, last + 1))


class _Run:
    def __init__(
        self, statement: Statement, discrete: Discrete, schedule: Schedule, state: Floats, timer: Progress, crew: Crew
    ) -> None:
        nodes = discrete.numbering.nodes
        self._discrete, self._schedule, self._timer, self._states = discrete, schedule, timer, States(nodes)
        self._densities, values = densities_of(statement), TimedValues(nodes, statement.stated, discrete.constraints)
        self._stepper: Stepper = (
            Implicit(statement, discrete, values, timer)
            if statement.materials.laws
            else SemiImplicit(statement, discrete, values, timer, crew)
        )
        self._stability = Stability(nodes, discrete.medium, self._densities)
        self._past = deque([(schedule.start, state)], maxlen=5)
        self.time, self.steps, self._step = schedule.start, 0, 0.0
        instants = schedule.start + (schedule.end - schedule.start) * (np.arange(1, 14) * 0.618034 % 1)
        given = [self._states.velocity(state), *(values.at(float(time)).velocity for time in instants)]
        self._top = self._stepper.speed = max(float(np.hypot(*each.T).max()) for each in given)
        self._size, self._errors = size_of(given[0]), deque[float](maxlen=_CALM)
        self._wanted = schedule.step or self._first_step(given)
        self._shortest, self._longest, self._is_doubted = _SHORTEST * self._wanted, 0.0, False

    def _first_step(self, given: list[Floats]) -> float:
        """Short, since a start is mostly abrupt, and steps soon grow where they can."""
        start, end, _, every = self._schedule
        fastest = max(self._stability.rates(each).max() for each in given) * self._stepper.is_explicit
        return float(1 / max(1 / (_FIRST * (end - start)), 1 / (_FIRST_OF_FRAME * (every or np.inf)), 2 * fastest))

    def _state_at(self, time: float) -> Floats:
        """By the parabola through the three nearest, of the past."""
        nearest = sorted(self._past, key=lambda each: abs(each[0] - time))[:3]
        if abs(nearest[0][0] - time) <= 1e-6 * self._step:
            return nearest[0][1]
        times = [each for each, _ in nearest]
        return np.asarray(
            sum(math.prod((time - t) / (own - t) for t in times if t != own) * state for own, state in nearest)
        )

    def _begin(self) -> None:
        """Two of Euler's steps have the same matrix. The line through them gives a start and a state before it.

        Unlike the given one, that start obeys the conditions and the mass equation, or the pressure would err as 1/Δt.
        """
        (time, given), short = self._past[0], 2 * self._step / 3
        first = self._stepper.advance(Step(time + short, 1.5 / self._step, given, given, given))
        second = self._stepper.advance(Step(time + 2 * short, 1.5 / self._step, first, first, first))
        self._past = deque([(time - self._step, 3.5 * first - 2.5 * second), (time, 2 * first - second)], maxlen=5)

    def _try(self, time: float) -> tuple[Floats, Floats]:
        """The state at the end of a step, and what it differs by from the guess."""
        latest, before = self._past[-1][1], self._state_at(self.time - self._step)
        guess = 2 * latest - before
        state = self._stepper.advance(Step(time, 1.5 / self._step, (latest + guess / 2) / 1.5, guess, latest))
        return state, self._states.velocity(state) - self._states.velocity(guess)

    def _unstable(self, state: Floats, cause: str, remedy: str) -> SolverError:
        where = describe_reynolds(self._stepper.solution(state), self._densities)
        return SolverError(f"the run has gone unstable at t = {self.time:.6g}, at {where}: {cause}. {remedy}.")

    def _check_stable(self, state: Floats, surprise: Floats) -> None:
        """For a given step."""
        rates = self._stability.rates(self._states.velocity(state))
        if self._step * rates.max() <= 1 or not self._stepper.is_explicit:
            return
        errors = np.hypot(*surprise[: len(rates)].T) * np.minimum(self._step * rates, 1) * (self._step * rates > 1)
        if not errors.max() <= _WILD * self._top:
            stable = 1 / self._stability.rates(self._states.velocity(self._past[-1][1])).max()
            cause = f"the step {self._step:.3g} is too long for the fluid's speed"
            raise self._unstable(
                self._past[-1][1], cause, f"Use about {min(stable, self._step / 2):.2g} or less, or leave the step out"
            )

    def _is_kept(self, state: Floats, surprise: Floats) -> bool:
        """Without a given step: judge this one, and choose the next."""
        velocity, error = self._states.velocity(state), 0.0
        if self.steps > 1:
            latest, before, first = (
                self._states.velocity(self._state_at(self.time - i * self._step)) for i in range(3)
            )
            noise = self._stepper.solution(state).velocity_noise if not self._size else 0.0
            error = size_of(surprise - (latest - 2 * before + first)) / (
                max(self._size, size_of(velocity), 1e9 * noise) or 1
            )
        stable = 1 / (self._stability.rates(velocity).max() * self._stepper.is_explicit or np.finfo(float).tiny)
        self._errors.append(error)
        accurate = max(self._step * (_AIM / (max(self._errors) or 1e-30)) ** (1 / 3), self._shortest)
        best = min(_SAFETY * stable, accurate, 2 * self._step)
        if not stable > 1e-4 * self._longest:
            cause = "its speed grows without bound, however short the step"
            raise self._unstable(
                self._past[-1][1], cause, "Use a finer mesh, and put open ends where no eddies cross them"
            )
        is_bad = self._step > stable or (error > _REFUSED and best < self._step / _WORTHWHILE)
        if is_bad or (len(self._errors) == _CALM and best > _WORTHWHILE * self._wanted):
            self._wanted = min(best, _SAFETY * self._step) if is_bad else best
            self._longest = max(self._longest, self._step)
            self._errors.clear()
        return not (is_bad and (self._step > 1.5 * stable or error > _REFUSED))

    def _fit(self, stop: float) -> int:
        """Choose the step. Returns how many reach the stop."""
        left, (_, _, given, every) = stop - self.time, self._schedule
        count = max(math.ceil(left / self._wanted - 1e-6), 1)
        step = self._wanted if given and not every and count > 1 else left / count
        if abs(step - self._step) > 1e-6 * step / count:
            self._step = step
            if not given or (self._top > 2 * self._stepper.speed and self.steps):
                self._stepper.speed = self._top
        return count

    def advance(self, stop: float) -> None:
        """One step towards the stop."""
        given = self._past[0]
        while True:
            time = stop if self._fit(stop) == 1 else self.time + self._step
            if not self.steps:
                self._past = deque([given], maxlen=5)
                self._begin()
            state, surprise = self._try(time)
            if self._schedule.step:
                self._check_stable(state, surprise)
            if self._schedule.step or self._is_kept(state, surprise):
                break
        velocity = self._states.velocity(state)
        self._size, self._top = max(self._size, size_of(velocity)), max(self._top, float(np.abs(velocity).max()))
        if self._top > 2 * self._stepper.speed and self._stability.cell_reynolds(self._top) > _COARSE:
            self._stepper.speed = 1.5 * self._top
        self._past.append((time, state))
        self.time, self.steps = time, self.steps + 1
        start, end, _, _ = self._schedule
        self._timer.label, self._timer.overall = f"t = {time:.6g}: ", (time - start) / (end - start)

    def flow(self) -> Flow:
        stepper = self._stepper
        history = {"time": self.time, "step": self._step, "steps": self.steps, "factorizations": stepper.factorizations}
        return self._discrete.flow(stepper.solution(self._past[-1][1]), stepper.residual, self._timer, **history)


def evolve(
    statement: Statement, schedule: Schedule, initial: Callable[[Discrete], Floats], solver: str, progress: bool | None
) -> Iterator[Flow]:
    team, flow = team_for(solver), None
    with Progress(progress if team.rank == 0 else False) as timer, Crew(thread_count()) as crew:
        with guarded(team):
            discrete = Discrete(statement, timer, solver, is_reused=True, symmetric=not statement.materials.laws)
        with closing(discrete):
            with guarded(team):
                run = _Run(statement, discrete, schedule, initial(discrete), timer, crew)
            for stop in schedule.stops():
                while run.time < stop:
                    with guarded(team):
                        run.advance(stop)
                    if run.time == stop or not schedule.every:
                        yield (flow := run.flow())
    if flow and team.rank == 0 and (complaint := coarseness_of(flow)):
        warn(complaint, AccuracyWarning)
