"""Newton's method, for inertia and for viscosities of the shear rate, with its own damping and continuation."""

from contextlib import suppress

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.thinning import Laws

from ..discrete.flow_equation import size_of
from ..discrete.rates import shear_rates
from ..discrete.solution import Solution
from ..errors import SolverError
from ..inputs.laws import curve_of
from ..runtime.memory import NoRoom
from ..runtime.progress import Progress
from .linearised import Linearised
from .statement import Statement
from .tangent import Forcing, Tangent

_CONVERGED = 1e-9  # the error that is left, of the velocity's root mean square
_ON_THE_WAY = 1e-2  # the same, at a stage of the continuation. With more, one that has no flow can pass.
_ROUND_OFF = 1e-6  # Steps below this that no longer fall are a stiff plug's round-off.
_RIGID = 1e-2  # of the speed over the mesh's width is the least shear rate that a law's bound goes by
_LONGEST = 0.5  # a step, of the same
_MOST_STEPS, _PATIENCE = 60, 3  # for one stage; and in a row without any gain
_LEAST_STRIDE, _MOST_IN_ALL = 0.02, 150


class NotConverged(SolverError):
    """Finer cells may help."""


class _Diverged(Exception):
    pass


class _Course:
    """The steps and the residuals of one stage, which tell when it is done and when it is hopeless."""

    def __init__(self, goal: float, patience: int) -> None:
        self._goal, self._patience = goal, patience
        self._step = self._residual = self._least_step = self._least_residual = np.inf
        self._idle = 0  # steps in a row without any gain
        self._stuck = 0  # iterates near the goal, since the residual last halved

    def has_arrived(self, residual: float) -> bool:
        """At the iterate that the last step led to. Its error is about that step, times the residual's fall."""
        fall = min(1, residual / self._residual) if self._residual and self._step < 0.1 else 1
        is_near = self._step * fall <= self._goal or (self._idle > 1 and self._step <= _ROUND_OFF)
        # A stiff plug's residual can lag far behind its velocity, but round-off may keep it from falling.
        if is_near and (residual <= 10 * self._goal or self._stuck > 1):
            return True
        self._stuck = 0 if residual < 0.5 * self._least_residual else self._stuck + is_near
        return False

    def take(self, step: float, residual: float) -> None:
        """A step, over the velocity's size, from an iterate of this residual."""
        has_gained = step < 0.9 * self._least_step or residual < 0.9 * self._least_residual
        self._idle = 0 if has_gained else self._idle + 1
        if not np.isfinite(step) or self._idle >= self._patience:
            raise _Diverged
        self._step, self._least_step = step, min(step, self._least_step)
        self._residual, self._least_residual = residual, min(residual, self._least_residual)


class Newton:
    """A `share` of 0 is Stokes flow at one viscosity for each law, and 1 is the problem itself."""

    def __init__(self, statement: Statement, discrete: Linearised, timer: Progress) -> None:
        self._discrete, self._timer, self._states = discrete, timer, discrete.states
        self._laws, self._law_of = statement.materials.laws, statement.materials.laws_of(statement.mesh.n_cells)
        self._shear_rate = self._first_rate() if self._laws else 1.0
        self.residuals: list[float] = []
        self.tangent = Tangent(discrete, timer)

    def _linearise(self, state: Floats, change: Floats, share: float) -> float:
        table = np.array([curve_of(law, self._shear_rate, share) for law in self._laws]).reshape(-1, 4)
        densities = self._discrete.densities * (1 if self.tangent.forcing.rate else share)
        return self.tangent.make(state, change, densities, Laws(table, self._law_of))

    def _rate_of(self, state: Floats) -> float:
        """The root mean square shear rate of the laws' fluid. A rigid motion has none, so its speed stands in."""
        nodes, chosen = self._discrete.nodes, self._law_of >= 0
        rates, areas = shear_rates(nodes, self._states.dofs(state).nodes), nodes.topology.areas
        least = _RIGID * size_of(self._states.velocity(state)) / np.sqrt(areas.sum())
        return float(max(np.sqrt(np.average(rates[chosen] ** 2, weights=areas[chosen])), least))

    def _first_rate(self) -> float:
        """The rate nearest to 1 at which the viscosities are alike. For rock in SI units, 1 itself is far too fast."""
        rates = 10.0 ** np.array(sorted(range(-20, 21), key=abs))
        others = self._discrete.stated_medium.viscosities[self._law_of < 0]
        viscosities = [curve_of(law, rates)(rates) for law in self._laws]
        viscosities += [np.full_like(rates, np.median(others))] if len(others) else []
        return float(rates[np.argmin(np.maximum(np.ptp(np.log10(viscosities), axis=0), 3))])

    def _start(self) -> Floats:
        """Stokes flow, with each law's viscosity at about the shear rate that results. The secant method finds that."""
        rest, tried = np.zeros(self._states.size), list[tuple[float, float]]()
        while True:
            self._linearise(rest, rest, 0.0)
            state = self.tangent.solve()
            if not self._laws or len(tried) > 8 or self.tangent.solution(state).is_at_rest:
                return state
            tried.append((guess := np.log(self._shear_rate), miss := np.log(self._rate_of(state)) - guess))
            if abs(miss) < 0.3:
                return state
            slope = (miss - tried[-2][1]) / (guess - tried[-2][0]) if len(tried) > 1 else -1
            self._shear_rate = float(np.exp(guess - miss / np.clip(slope, -2, -0.2)))

    def _converge(self, state: Floats, change: Floats, share: float, goal: float) -> Floats:
        """It leaves the system made linear about the state that it returns."""
        course, is_steady = _Course(goal, _PATIENCE * (3 if self._laws else 1)), not self.tangent.forcing.rate
        stage = f" at {share:.0%} of the problem" if share < 1 else ""
        for _ in range(_MOST_STEPS):
            try:
                self.residuals.append(residual := self._linearise(state, change, share))
                if is_steady:
                    self._timer.label = f"iteration {len(self.residuals)}{stage}, residual {residual:.0e}: "
                if course.has_arrived(residual):
                    return state
                change = self.tangent.solve() - state
            except SolverError as error:
                if isinstance(error, NoRoom) or not self.tangent.factorizations:
                    raise
                raise _Diverged from error
            size, moved = size_of(self._states.velocity(state)), size_of(self._states.velocity(change))
            is_noise = moved <= 10 * self.tangent.solution(state + change).velocity_noise
            course.take(step := 0.0 if is_noise else moved / (size or moved), residual)
            if step > _LONGEST and size:
                change *= _LONGEST / step
            state = state + change
            if self._laws and step > 0.1 and is_steady:
                self._shear_rate = self._rate_of(state) or self._shear_rate
        raise _Diverged

    def solve(
        self, forcing: Forcing, guess: Floats | None = None, change: Floats | None = None, goal: float = _CONVERGED
    ) -> Floats:
        """The state. `change` is how far the `guess` may be off."""
        self.tangent.drive(forcing)
        self.residuals = []
        if guess is not None and self._states.velocity(guess).any():
            self._shear_rate = (self._laws and self._rate_of(guess)) or self._shear_rate
            with suppress(_Diverged):
                return self._converge(guess, guess if change is None else change, 1.0, goal)
        state, reached, stride = self._start(), 0.0, 1.0
        if (known := self.tangent.solution(state)).is_at_rest:
            return state
        while reached < 1:
            share, rate = min(reached + stride, 1.0), self._shear_rate
            try:
                state = self._converge(state, state, share, goal if share == 1 else _ON_THE_WAY)
                reached, stride = share, 2 * (share - reached)
                if self._laws:  # Thinning can raise the Reynolds number far.
                    known = self.tangent.solution(state)
            except _Diverged:
                self._shear_rate, stride = rate, (share - reached) / (2 if reached else 4)
                if stride < _LEAST_STRIDE * max(reached, 0.01) or len(self.residuals) > _MOST_IN_ALL:
                    raise NotConverged(self._complaint(known, reached)) from None
        return state

    def _complaint(self, known: Solution, reached: float) -> str:
        steps = f"Newton's method has not converged in {len(self.residuals)} steps"
        if rate := self.tangent.forcing.rate:
            return f"{steps}, with the step {1.5 / rate:.3g} in time. Use a shorter step, or a finer mesh."
        if not self._discrete.densities.any():
            return f"{steps}: it got {reached:.0%} of the way from index 1. Use a finer mesh, or a Carreau fluid."
        return (
            f"{steps}, at {self._discrete.describe_reynolds(known)}: it got {reached:.0%} of the way from Stokes "
            "flow. The cells may be too coarse for that, so use a finer mesh, a higher order or a tolerance. Or there "
            "is no steady flow, so follow it in time with evolve."
        )
