"""Newton's method, for inertia and for viscosities of the shear rate, with its own damping and continuation."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.navier_stokes import Linearisation
from fastvem_kernels.equations.thinning import Laws

from ..discrete.constraints import BoundaryValues
from ..discrete.edge_drag import EdgeDrag, backflow
from ..discrete.flow_equation import FlowEquation, States
from ..discrete.kept import KeptCells
from ..discrete.rates import shear_rates
from ..discrete.solution import Solution
from ..errors import SolverError
from ..inputs.cell_fields import CellField
from ..inputs.laws import Curve, curve_of
from ..runtime.memory import NoRoom
from ..runtime.progress import Progress
from .statement import Statement
from .steps import Discrete, with_medium

CONVERGED = 1e-9  # the error that is left, of the velocity's root mean square
_ON_THE_WAY = 1e-2  # the same, at a stage of the continuation. With more, one that has no flow can pass.
_ROUND_OFF = 1e-6  # Steps below this that no longer fall are a stiff plug's round-off.
_RIGID = 1e-2  # of the speed over the mesh's width is the least shear rate that a law's bound goes by
_LONGEST = 0.5  # a step, of the same
_MOST_STEPS, _PATIENCE = 60, 3  # for one stage; and in a row without any gain
_LEAST_STRIDE, _MOST_IN_ALL = 0.02, 150


class Forcing(NamedTuple):
    """What drives the flow, at one instant."""

    values: BoundaryValues
    force: CellField | None
    rate: float = 0.0  # these two as in `Linearisation`
    history: Floats | None = None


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


def size_of(velocity: Floats) -> float:
    """The root mean square, which does not overflow."""
    largest = float(np.abs(velocity).max())
    return largest and largest * float(np.sqrt(np.mean((velocity / largest) ** 2)))


def densities_of(statement: Statement) -> Floats:
    density, count = statement.materials.density, statement.mesh.n_cells
    return density.of_cells(count) if density else np.zeros(count)


def describe_reynolds(solution: Solution, densities: Floats) -> str:
    speed, width = np.hypot(*solution.values[:, :2].T).max(), np.ptp(solution.nodes.topology.cells.points, axis=0).min()
    number = speed * width * np.average(densities / solution.medium.viscosities, weights=solution.medium.areas)
    return f"a Reynolds number of about {number:.3g} (by the top speed {speed:.3g} and the mesh's width {width:.3g})"


class Newton:
    """A `share` of 0 is Stokes flow at one viscosity for each law, and 1 is the problem itself."""

    def __init__(self, statement: Statement, discrete: Discrete, timer: Progress) -> None:
        self._discrete, self._timer, nodes = discrete, timer, discrete.numbering.nodes
        self.states, self._cells = States(nodes), KeptCells(discrete.numbering)
        self._method, self._medium = discrete.method, discrete.medium
        self._laws, self._law_of = statement.materials.laws, statement.materials.laws_of(statement.mesh.n_cells)
        self._densities, self._shear_rate = densities_of(statement), self._first_rate() if self._laws else 1.0
        self.residuals: list[float] = []
        self.factorizations = 0
        self._force: CellField | None = None  # until its moments are known
        self._moments: Floats | None = None

    def _drags(self, densities: Floats, laws: Laws) -> tuple[list[EdgeDrag], list[EdgeDrag]]:
        """Those of backflow, and those of slip lengths beside a law, whose shear rate is the speed over the length."""
        nodes, constraints = self._discrete.numbering.nodes, self._discrete.constraints
        ends, friction, law_of = (
            constraints.pressure_ends,
            constraints.friction,
            self._law_of[nodes.topology.boundary.cells],
        )
        inflows = [backflow(nodes, ends, densities)] if len(ends) and densities.any() else []
        if not len(rough := np.flatnonzero((friction > 0) & (law_of >= 0))):
            return inflows, []
        curve, per_length = Curve(*laws.table[law_of[rough]].T[:, :, None]), friction[rough, None]
        return inflows, [EdgeDrag(nodes, rough, lambda _, along: curve(along * per_length) * per_length)]

    def _linearise(self, state: Floats, change: Floats, share: float) -> float:
        """Assemble about this state. Returns its residual."""
        discrete, states, forcing, velocity = self._discrete, self.states, self._forcing, self.states.velocity(state)
        laws = Laws(
            np.array([curve_of(law, self._shear_rate, share) for law in self._laws]).reshape(-1, 4), self._law_of
        )
        history = state if forcing.history is None else forcing.history
        densities = self._densities * (1 if forcing.rate else share)
        about = Linearisation(*map(states.dofs, (state, change, history)), densities, laws, forcing.rate)  # type: ignore[call-arg, arg-type]
        (inflows, walls), on_edges, self._values = self._drags(densities, laws), [], forcing.values
        settled = max(1 - 100 * (size_of(states.velocity(change)) / (size_of(velocity) or 1)) ** 2, 0)
        viscosities = self._medium.on_edges.copy()
        for drag in (*inflows, *walls):
            self._values, blocks = drag.linearised(self._values, velocity, settled if drag in walls else 1)
            on_edges.append((drag.edges, blocks))
        for drag in walls:
            viscosities[drag.edges] = 0
        nodes, medium = discrete.numbering.nodes, replace(self._medium, on_edges=viscosities.copy())
        equation = FlowEquation(nodes, self._method, medium, about, self._force, self._moments)
        with self._timer.phase("assembly"):
            discrete.assemble(equation, self._timer, self._cells, on_edges)
            self._force, self._moments = None, discrete.load.moments
            self._load = discrete.lifted(discrete.load.condensed, self._values)
        for drag in walls:
            viscosities[drag.edges] = drag.coefficients(velocity) / discrete.constraints.friction[drag.edges, None]
        discrete.medium = replace(equation.moving_medium(discrete.team), on_edges=viscosities)
        discrete.method, self._about, self._inflows = with_medium(self._method, discrete.medium), about, inflows
        return discrete.system.residual(about.flow.nodes, self._load, self._values)

    def _solve(self) -> Floats:
        """The state that solves the last linearisation."""
        self._discrete.factorise(self._timer)
        self.factorizations += 1
        with self._timer.phase("solve"):
            dofs = self.states.dofs(state := np.zeros(self.states.size))
            dofs.nodes[:], self._multipliers, _ = self._discrete.node_values(self._load, self._values)
            self._cells.interiors(dofs.nodes, self._multipliers, dofs.inner)
        return state

    def solution(self, state: Floats) -> Solution:
        """Of the state that `solve` has returned."""
        values, nodes = self._forcing.values, self.states.dofs(state).nodes
        for drag in self._inflows:
            values = drag.as_load(values, nodes[:, :2])
        return replace(self._discrete.solution(nodes, self._multipliers, self._moments, values), about=self._about)

    def _is_at_rest(self, state: Floats) -> bool:
        return self.solution(state).is_at_rest

    def _rate_of(self, state: Floats) -> float:
        """The root mean square shear rate of the laws' fluid. A rigid motion has none, so its speed stands in."""
        nodes, chosen = self._discrete.numbering.nodes, self._law_of >= 0
        rates, areas = shear_rates(nodes, self.states.dofs(state).nodes), nodes.topology.areas
        least = _RIGID * size_of(self.states.velocity(state)) / np.sqrt(areas.sum())
        return float(max(np.sqrt(np.average(rates[chosen] ** 2, weights=areas[chosen])), least))

    def _first_rate(self) -> float:
        """The rate nearest to 1 at which the viscosities are alike. For rock in SI units, 1 itself is far too fast."""
        rates, others = 10.0 ** np.array(sorted(range(-20, 21), key=abs)), self._medium.viscosities[self._law_of < 0]
        viscosities = [curve_of(law, rates)(rates) for law in self._laws]
        viscosities += [np.full_like(rates, np.median(others))] if len(others) else []
        return float(rates[np.argmin(np.maximum(np.ptp(np.log10(viscosities), axis=0), 3))])

    def _start(self) -> Floats:
        """Stokes flow, with each law's viscosity at about the shear rate that results. The secant method finds that."""
        rest, tried = np.zeros(self.states.size), list[tuple[float, float]]()
        while True:
            self._linearise(rest, rest, 0.0)
            state = self._solve()
            if not self._laws or len(tried) > 8 or self._is_at_rest(state):
                return state
            tried.append((guess := np.log(self._shear_rate), miss := np.log(self._rate_of(state)) - guess))
            if abs(miss) < 0.3:
                return state
            slope = (miss - tried[-2][1]) / (guess - tried[-2][0]) if len(tried) > 1 else -1
            self._shear_rate = float(np.exp(guess - miss / np.clip(slope, -2, -0.2)))

    def _converge(self, state: Floats, change: Floats, share: float, goal: float) -> Floats:
        """It leaves the system made linear about the state that it returns."""
        course, is_steady = _Course(goal, _PATIENCE * (3 if self._laws else 1)), not self._forcing.rate
        stage = f" at {share:.0%} of the problem" if share < 1 else ""
        for _ in range(_MOST_STEPS):
            try:
                self.residuals.append(residual := self._linearise(state, change, share))
                if is_steady:
                    self._timer.label = f"iteration {len(self.residuals)}{stage}, residual {residual:.0e}: "
                if course.has_arrived(residual):
                    return state
                change = self._solve() - state
            except SolverError as error:
                if isinstance(error, NoRoom) or not self.factorizations:
                    raise
                raise _Diverged from error
            size, moved = size_of(self.states.velocity(state)), size_of(self.states.velocity(change))
            is_noise = moved <= 10 * self.solution(state + change).velocity_noise
            course.take(step := 0.0 if is_noise else moved / (size or moved), residual)
            if step > _LONGEST and size:
                change *= _LONGEST / step
            state = state + change
            if self._laws and step > 0.1 and is_steady:
                self._shear_rate = self._rate_of(state) or self._shear_rate
        raise _Diverged

    def solve(
        self, forcing: Forcing, guess: Floats | None = None, change: Floats | None = None, goal: float = CONVERGED
    ) -> Floats:
        """The state. `change` is how far the `guess` may be off."""
        self._forcing, self._force, self._moments, self.residuals = forcing, forcing.force, None, []
        if guess is not None and self.states.velocity(guess).any():
            self._shear_rate = (self._laws and self._rate_of(guess)) or self._shear_rate
            with suppress(_Diverged):
                return self._converge(guess, guess if change is None else change, 1.0, goal)
        state, reached, stride = self._start(), 0.0, 1.0
        if self._is_at_rest(state):
            return state
        known = self.solution(state)
        while reached < 1:
            share, rate = min(reached + stride, 1.0), self._shear_rate
            try:
                state = self._converge(state, state, share, goal if share == 1 else _ON_THE_WAY)
                reached, stride = share, 2 * (share - reached)
                known = self.solution(state) if self._laws else known  # Thinning can raise the Reynolds number far.
            except _Diverged:
                self._shear_rate, stride = rate, (share - reached) / (2 if reached else 4)
                if stride < _LEAST_STRIDE * max(reached, 0.01) or len(self.residuals) > _MOST_IN_ALL:
                    raise NotConverged(self._complaint(known, reached)) from None
        return state

    def _complaint(self, known: Solution, reached: float) -> str:
        steps = f"Newton's method has not converged in {len(self.residuals)} steps"
        if self._forcing.rate:
            return (
                f"{steps}, with the step {1.5 / self._forcing.rate:.3g} in time. Use a shorter step, or a finer mesh."
            )
        if not self._densities.any():
            return f"{steps}: it got {reached:.0%} of the way from index 1. Use a finer mesh, or a Carreau fluid."
        return (
            f"{steps}, at {describe_reynolds(known, self._densities)}: it got {reached:.0%} of the way from Stokes "
            "flow. The cells may be too coarse for that, so use a finer mesh, a higher order or a tolerance. Or there "
            "is no steady flow, so follow it in time with evolve."
        )
