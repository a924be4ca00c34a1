"""A run in time: the backward differences of second order, with a step that is given or that adjusts itself."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats

from ..conditions.intake import LimitedValues
from ..discrete.flow_equation import size_of
from ..errors import SolverError
from ..results.flow import Flow
from ..runtime.crew import Crew
from ..runtime.progress import Progress
from .linearised import Linearised
from .pace import Pace, Stability
from .past import Past, step_from
from .statement import Statement
from .steppers import Implicit, SemiImplicit, Step, Stepper
from .watch import Ripples, Spikes

_FIRST, _FIRST_OF_FRAME = 2**-12, 2**-5  # of the run, and of `every`
_LONGEST_DRIVEN = 2**-8  # of the run. Nothing in a calm flow foretells a pulse in its conditions.
_ABOVE_NOISE, _SELDOM = 1e5, 64  # Slower fluid is at rest; and the steps between looks at its noise.
_NEAR = 0.5  # of the stable step as estimated: a shorter one needs no watching
_COARSE = 20  # a cell's Reynolds number from which the stabilisations must know the speed
_ABSURD = 1e3  # a gain of speed in one step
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


class Run:
    """It takes steps, chooses their length, and raises if they go unstable."""

    def __init__(
        self, statement: Statement, discrete: Linearised, schedule: Schedule, state: Floats, timer: Progress, crew: Crew
    ) -> None:
        self._discrete, self._schedule, self._timer, self._states = discrete, schedule, timer, discrete.states
        self._values = values = LimitedValues(
            discrete.nodes, statement.stated, discrete.constraints, discrete.densities
        )
        self._stepper: Stepper = (
            Implicit(statement, discrete, values, timer)
            if statement.materials.laws
            else SemiImplicit(statement, discrete, values, timer, crew)
        )
        self._stability = Stability(discrete.nodes, discrete.medium, discrete.densities, discrete.constraints.fixed)
        self._initial, self._past = state, Past()
        self.time, self.steps, self._step = schedule.start, 0, 0.0
        instants = schedule.start + (schedule.end - schedule.start) * (np.arange(1, 14) * 0.618034 % 1)
        velocities = [self._states.velocity(state), *(values.at(float(time)).velocity for time in instants)]
        given = np.max([self._speeds(each) for each in velocities], axis=0)
        self._top = float(given.max())
        self._stepper.speed = self._stability.damping_speed(self._top)
        self._size, self._noise = max(map(size_of, velocities)), 0.0  # the largest so far
        is_driven = values.is_timed or (statement.force and statement.force.is_timed)
        longest = (schedule.end - schedule.start) * (_LONGEST_DRIVEN if is_driven else 1)
        self._pace = Pace(schedule.step or self._first_step(given), longest)
        self._ripples, self._spikes = Ripples(self._stepper, self._states), Spikes(self._stability, self._top)
        self._sound = given  # the speeds before any doubt

    @property
    def is_in_doubt(self) -> bool:
        return self._ripples.is_in_doubt or self._spikes.is_in_doubt

    def _speeds(self, velocity: Floats) -> Floats:
        u, v = velocity[: len(self._stability.widths)].T
        return np.asarray(np.sqrt(u * u + v * v))

    def _stable_step(self, speeds: Floats) -> float:
        return 1 / (float(self._stability.rates(speeds).max()) * self._stepper.is_explicit or 1e-300)

    def _first_step(self, speeds: Floats) -> float:
        """Short, since a start is mostly abrupt, and steps soon grow where they can."""
        start, end, _, every = self._schedule
        return min(_FIRST * (end - start), _FIRST_OF_FRAME * (every or np.inf), self._stable_step(speeds) / 2)

    def _begin(self) -> None:
        """Two of Euler's steps have the same matrix. The line through them gives a start and a state before it.

        Unlike the given one, that start obeys the conditions and the mass equation, or the pressure would err as 1/Δt.
        """
        time, given, short = self.time, self._initial, 2 * self._step / 3
        first = self._stepper.advance(Step(time + short, 1.5 / self._step, given, given, given))
        second = self._stepper.advance(Step(time + 2 * short, 1.5 / self._step, first, first, first))
        self._past = Past((time - self._step, 3.5 * first - 2.5 * second), (time, 2 * first - second))

    def _fit(self, stop: float) -> int:
        """Choose the step. Returns how many reach the stop."""
        left, every = stop - self.time, self._schedule.every
        # A step that also divides `every` spares a second factorisation after the stop.
        span = every if every and len(self._past.states) == self._past.states.maxlen else left
        step = span / max(math.ceil(span / self._pace.wanted - 1e-6), 1)
        if abs(step - self._step) * max(left / step, 1) > 1e-6 * step:
            self._step = step
            if not self._schedule.step:
                self._stepper.speed = self._stability.damping_speed(self._top)
        count = max(math.ceil(left / self._step - 1e-5), 1)
        if (lag := count - left / self._step) > 1e-5:
            self.time = stop - count * self._step
            self._past = Past(*((self.time - i * step, self._past.back(lag + i, step)) for i in (2, 1, 0)))
        return count

    def _try(self, time: float) -> tuple[Floats, Floats]:
        """The state at the end of a step, and its third difference. At first, the second stands for that."""
        if not self.steps:
            self._begin()
        latest, before = self._past.back(0, self._step), self._past.back(1, self._step)
        time = min(time, self._schedule.end)  # Beyond it the conditions stay, since they may not be defined.
        step = step_from(latest, before, self._step, time)
        self._values.about = self._states.dofs(step.guess).nodes, self._discrete.medium
        self._ripples.lead(latest, before, self._step, time)
        state = self._stepper.advance(step)
        if not self.steps:
            return state, state - step.guess
        return state, state - 3 * (latest - before) - self._past.back(2, self._step)

    def _is_kept(self, state: Floats, third: Floats, speeds: Floats) -> bool:
        """Without a given step."""
        if self.steps % _SELDOM == 0 or self._size < self._noise:
            self._noise = _ABOVE_NOISE * self._stepper.solution(state).velocity_noise
        size = max(self._size, size_of(self._states.velocity(state)), self._noise)
        error = size_of(self._states.velocity(third)) / size if size and self.steps > 1 else 0.0
        return self._pace.keeps(self._step, self._stable_step(speeds), error)

    def _unstable(self, is_spike: bool) -> SolverError:
        solution, stable = self._stepper.solution(self._past.states[-1][1]), self._stable_step(self._sound)
        sound = replace(solution, values=np.outer(self._sound, (1, 0, 0)))
        start = f"the run has gone unstable by t = {self.time:.6g}, at {self._discrete.describe_reynolds(sound)}"
        if is_spike and not (self._schedule.step and self._step > stable):
            return SolverError(
                f"{start}: its speed grows without bound, even with the step {self._step:.3g}. The cells are too "
                "coarse for this flow, so use a finer mesh where it is fast, and put open ends where no eddies cross."
            )
        return SolverError(
            f"{start}: the step {self._step:.3g} is too long for the fluid's speed. "
            f"Use about {min(stable, self._step / 2):.2g} or less, or leave the step out."
        )

    def _watch(self, state: Floats, third: Floats, speeds: Floats) -> None:
        if self._schedule.step and self._stepper.is_explicit:
            is_beyond = self._step * self._stability.rates(speeds) > _NEAR
            rough = self._speeds(self._states.velocity(third))[is_beyond].max(initial=0)
            if self._ripples.grow(state, third, rough / (self._top or 1)):
                raise self._unstable(is_spike=False)
        if self._spikes.grow(speeds, self._step, self.time):
            raise self._unstable(is_spike=True)
        if not self.is_in_doubt or self.steps < 2:
            self._sound = speeds

    def _step_beyond(self) -> float:
        """After the end the fluid may go on speeding up, which is no fault of a given step."""
        stable = self._stable_step(self._speeds(self._states.velocity(self._past.states[-1][1])))
        if self._schedule.step and not self._ripples.is_in_doubt and self._step > _NEAR * stable:
            return _NEAR * stable / 2
        return min(self._step, self._pace.wanted)

    def advance(self, stop: float | None = None) -> None:
        """One step towards the stop. Without one, it only serves to settle a doubt."""
        while True:
            if stop is None:
                self._step = self._step_beyond()
                time = self.time + self._step
            else:
                time = stop - (self._fit(stop) - 1) * self._step
            state, third = self._try(time)
            speeds = self._speeds(velocity := self._states.velocity(state))
            if not speeds.max() < _ABSURD * (self._top or np.inf) and self.is_in_doubt:
                raise self._unstable(is_spike=not self._ripples.is_in_doubt)
            if self._schedule.step or self._is_kept(state, third, speeds):
                break
        self._size, self._top = max(self._size, size_of(velocity)), max(self._top, float(speeds.max()))
        self._watch(state, third, speeds)
        is_outrun = self._stability.damping_speed(self._top) > 2 * self._stepper.speed
        if is_outrun and self._stability.cell_reynolds(self._top) > _COARSE and not self._ripples.is_in_doubt:
            self._stepper.speed = self._stability.damping_speed(1.25 * self._top)
        self._past.states.append((time, state))
        self.time, self.steps = time, self.steps + 1
        if stop is not None and not self.is_in_doubt and self._discrete.team.rank == 0:
            self._values.warn_of_falls(self._states.dofs(state).nodes[:, 2], time)
        start, end, _, _ = self._schedule
        self._timer.label, self._timer.overall = f"t = {time:.6g}: ", min((time - start) / (end - start), 1)

    def flow(self) -> Flow:
        stepper, state = self._stepper, self._past.states[-1][1]
        history = {"time": self.time, "step": self._step, "steps": self.steps, "factorizations": stepper.factorizations}
        return self._discrete.flow(stepper.solution(state), stepper.residual, self._timer, **history)
