"""Solve, estimate and refine, until the estimate meets a tolerance or it is clear that it never will."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask

from ..errors import AccuracyWarning, MeshError, SolverError, held_warnings, warn
from ..mesh import Mesh, from_parts, parts_of
from ..mesh.curving import areas_to_curves
from ..mesh.refine import refine
from ..mesh.topology import cells_of_corners, corner_means
from ..results.estimate import Indicators
from ..results.flow import Flow, indicators_of, with_report
from ..results.report import Round
from ..runtime import memory
from ..runtime.progress import Progress
from ..runtime.team import Team
from ..solvers.choice import cause_of
from .guards import guarded
from .marking import cells_needed, cuts
from .newton import NotConverged

_MARGIN = 0.9  # of the tolerance is aimed at, so that no round falls just short
_AFFORDABLE = 200_000  # unknowns are spent even on a tolerance that will not be met
_BEYOND_REACH = 1e9  # unknowns
_LEAST_BYTES = 500  # for an unknown, with any solver
_MOST_ROUNDS = 100
_MOST_RETRIES, _RETRIED_CELLS = 2, 5000  # where Newton's method fails on a first mesh of up to so many cells
# A velocity jumps if the nodes hold it no better once its cell is this many times narrower. The error so near is void.
_JUMP_SHRINKING, _JUMP_REACH = 1000, 1 / 16


def _describe(mesh: Mesh, cell: np.intp, width: float | None = None) -> str:
    """Its place, to no more digits than its own width or this one allows."""
    digits = -int(np.floor(np.log10(width or np.sqrt(mesh.areas[cell]))))
    x, y = np.round(corner_means(parts_of(mesh).cells)[cell], digits) + 0
    return f"({x:.9g}, {y:.9g})"


class _VelocityJumps:
    """Where a given velocity jumps, as at a lid's corners. The energy is infinite there, so no cell is small enough."""

    def __init__(self, mesh: Mesh) -> None:
        self._widths = np.sqrt(mesh.areas)  # of each cell's first ancestor
        self._worst = np.zeros(mesh.n_cells)  # the largest misfit among its ancestors
        self.near: Mask = np.zeros(mesh.n_cells, bool)
        self.place = ""

    def look(self, mesh: Mesh, indicators: Indicators) -> None:
        from scipy.spatial import KDTree

        misfits = indicators.misfits
        self._worst = np.maximum(self._worst, misfits)
        is_tiny = _JUMP_SHRINKING * np.sqrt(mesh.areas) < self._widths
        is_torn = (misfits > 0.01 * self._worst) & (misfits > 0.01 * indicators.cells)
        if len(found := np.flatnonzero(is_tiny & is_torn & ~self.near)):
            places, worst = corner_means(parts_of(mesh).cells), found[np.argmax(misfits[found])]
            self.place = self.place or _describe(mesh, worst, _JUMP_REACH * self._widths[worst])
            distances, nearest = KDTree(places[found]).query(places)
            self.near |= distances < _JUMP_REACH * self._widths[found[nearest]]

    def inherit(self, parents: Indices) -> None:
        self._widths, self._worst, self.near = self._widths[parents], self._worst[parents], self.near[parents]


def _cut(mesh: Mesh, times: Indices) -> tuple[Mesh, Indices]:
    """The finer mesh, and the old cell that each of its cells lies in."""
    parts, parents = parts_of(mesh), np.arange(mesh.n_cells)
    for done in range(times.max()):
        parts, last = refine(parts, times[parents] > done)
        parents = parents[last]
    return from_parts(parts), parents


def _obstacle(
    rounds: list[Round], indicators: Indicators, squares: Floats, goal: float, order: int, team: Team
) -> str | None:
    """Why more rounds would be in vain, if they would."""
    last, higher = rounds[-1], "Use a larger tolerance or a higher order"
    if len(rounds) > 1 and last.estimate > 0.9 * rounds[-2].estimate and squares.mean() < indicators.noise:
        return "what is left is round-off. Use a larger tolerance, and take any large constant out of the pressure"
    if len(rounds) == _MOST_ROUNDS:
        return f"{_MOST_ROUNDS} rounds were not enough. Use a larger tolerance"
    if last.unknowns < _AFFORDABLE:
        return None
    reach = _BEYOND_REACH
    # A team's members must stop in the same round, whatever memory each has. A flow that is all error predicts little.
    if team.size == 1 and last.estimate < 0.5:
        reach = min(reach, last.unknowns + memory.available_memory()[0] / _LEAST_BYTES)
    if (needed := last.unknowns * cells_needed(squares, goal, order) / last.cells) > reach:
        return f"order {order} would need about {needed:.0e} unknowns, which the memory cannot hold. {higher}"
    earlier = [each for each in rounds if 16 * each.unknowns < last.unknowns]
    if earlier and last.estimate > 0.7 * earlier[-1].estimate:
        return (
            "it hardly falls as cells are added. A force that jumps inside cells does that, and so does fluid "
            "that is nearly at rest. Make the cells follow the jump, or use a higher order"
        )
    return None


def _first_flow(mesh: Mesh, solve: Callable[[Mesh, Indices], Flow]) -> tuple[Flow, Indices]:
    """And its cells' ancestors. Without a flow there is no estimate, so all cells are cut until there is one."""
    ancestors = np.arange(mesh.n_cells)
    for _ in range(_MOST_RETRIES):
        if mesh.n_cells > _RETRIED_CELLS:
            break
        with suppress(NotConverged):
            return solve(mesh, ancestors), ancestors
        mesh, parents = _cut(mesh, np.ones(mesh.n_cells, np.int64))
        ancestors = ancestors[parents]
    return solve(mesh, ancestors), ancestors


def solve_within(
    tolerance: float, mesh: Mesh, order: int, solve: Callable[[Mesh, Indices], Flow], timer: Progress, team: Team
) -> Flow:
    """The last flow, with a warning if it misses the tolerance. Only its own round's other warnings are given.

    `solve` takes a mesh, and the cell of the first one that each of its cells lies in.
    """
    with held_warnings() as warnings:
        flow, ancestors = _first_flow(mesh, solve)
    mesh = flow.mesh
    goal, jumps, rounds, spent = _MARGIN * tolerance, _VelocityJumps(mesh), list[Round](), 0.0
    while True:
        with timer.phase("estimate"):
            indicators = indicators_of(flow)
            jumps.look(mesh, indicators)
        seconds, spent = sum(timer.seconds.values()) - spent, sum(timer.seconds.values())
        rounds.append(Round(mesh.n_cells, flow.report.unknowns, indicators.relative, seconds))
        timer.label = f"round {len(rounds) + 1}, error {indicators.relative:.1e}: "
        squares, obstacle = indicators.cells * ~jumps.near, None
        if squares.sum() <= tolerance**2 or (jumps.place and flow.report.unknowns > _AFFORDABLE):
            break
        if obstacle := _obstacle(rounds, indicators, squares, goal, order, team):
            break
        try:
            with guarded(team), held_warnings() as newer:
                with timer.phase("refinement"):
                    finer, parents = _cut(mesh, cuts(squares, goal, order))
                if np.count_nonzero(parents == np.argmax(squares)) == 1:
                    obstacle = "the cells there are as small as their coordinates allow. Use a larger tolerance"
                    break
                newest = solve(finer, ancestors[parents])
        except (SolverError, MeshError) as error:
            # Its own remedy is for a mesh that the user chose.
            obstacle = f"the next round failed: {cause_of(error)}. Use a larger tolerance"
            obstacle += " or a higher order" if order < 3 else ""
            break
        mesh, flow, warnings, ancestors = finer, newest, newer, ancestors[parents]
        jumps.inherit(parents)

    if indicators.relative > tolerance:
        warnings.append((_complaint(tolerance, mesh, indicators, jumps, obstacle), AccuracyWarning))
    warnings += [(message, AccuracyWarning) for message in _doubts_of_walls(tolerance, mesh, indicators)]
    for message, category in warnings:
        warn(message, category)
    return with_report(flow, replace(flow.report, seconds=timer.seconds, rounds=tuple(rounds)))


def _complaint(
    tolerance: float, mesh: Mesh, indicators: Indicators, jumps: _VelocityJumps, obstacle: str | None
) -> str:
    squares = indicators.cells * ~jumps.near
    message = (
        f"the tolerance {tolerance:g} is not met: the estimate is {indicators.relative:.2g} on {mesh.n_cells:,} cells."
    )
    if jumps.place:
        message += (
            f" The given velocity jumps near {jumps.place}, where the stress is infinite and no cell is small enough. "
            f"Away from such places the estimate is {np.sqrt(squares.sum()):.2g}; to be rid of them, make the "
            "velocity continuous."
        )
    if obstacle:
        message += f" The error is largest near {_describe(mesh, np.argmax(squares))}, but {obstacle}."
    return message


def _doubts_of_walls(tolerance: float, mesh: Mesh, indicators: Indicators) -> list[str]:
    """No refinement makes a polygon a circle. By Hadamard, moving a wall by δ changes ‖∇u‖² by ∮ |∇u|² δ."""
    half_edges, areas = areas_to_curves(parts_of(mesh))
    cells = cells_of_corners(mesh.offsets, half_edges)
    changes = indicators.gradients[cells] / mesh.areas[cells] * areas
    if changes.sum() <= tolerance:
        return []
    place = _describe(mesh, cells[np.argmax(changes)])
    return [
        f"the tolerance {tolerance:g} holds for the mesh's straight edges, but the wall near "
        f"{place} seems to stand for a curve. That would change "
        f"a drag or a flow rate by about {100 * changes.sum():.2g}%. If it does, call mesh.curved() or pass --curved."
    ]
