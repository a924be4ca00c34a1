"""The paths of tracers through the velocity that the probes give."""

import reprlib
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask, owners_of
from fastvem_kernels.mesh.sides import INLET, OUTLET, Sides
from fastvem_kernels.tracers.flight import MONOMIALS, TERMS, Velocity
from fastvem_kernels.tracers.paths import trace

from ..discrete.solution import P, Solution
from ..discrete.twins import facing_half_edges
from ..errors import AccuracyWarning, ProblemError, warn
from ..inputs.options import finite_number
from ..mesh.locate import Locator, in_chord_frames
from ..mesh.topology import following_corners
from ..runtime.parallel import run_parallel
from ..runtime.progress import Progress
from .exits import exits

_TOLERANCE = 1e-12  # of the mesh's size
_TRACERS_AT_ONCE, _POINTS_AT_ONCE = 500, 2**17
_LONGEST_PATH, _MOST_POINTS = 2**23, 2**27
_FEW = 0.05  # of the tracers may touch a wall, as those do that start close to one
_REST = 1e-11  # of the largest speed


def _rest(solution: Solution) -> float:
    """The speed that stands for none. Under a high pressure, `velocity_noise` may be a good part of a true flow."""
    return solution.velocity_noise if solution.is_at_rest else _REST * float(np.abs(solution.values[:, :P]).max())


def _sides(solution: Solution, points: Floats, direction: float) -> Sides:
    topology = solution.nodes.topology
    cells, across = topology.cells, facing_half_edges(topology, solution.twin_edges)
    across[topology.boundary.corners[exits(solution, -direction)]] = INLET
    across[topology.boundary.corners[exits(solution, direction)]] = OUTLET
    start = points[cells.connectivity]
    halves = (start[following_corners(cells.offsets)] - start) / 2
    lengths = np.maximum(np.hypot(*halves.T), 1e-300)
    chords = np.column_stack((start + halves, halves / lengths[:, None], lengths))
    curve_of, curves = np.full(len(across), -1, np.int32), np.empty((0, 2, CURVE_DEGREE + 1))
    if len(curved := np.flatnonzero(cells.curve_of >= 0)):
        curve_of, curves = cells.curve_of, in_chord_frames(cells, curved)
    return Sides(cells.offsets, chords, curve_of, curves, across, owners_of(cells.offsets))


def _checked_starts(points: ArrayLike, locator: Locator) -> tuple[Floats, Indices]:
    try:
        starts = np.asarray(points).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        starts = np.empty(1)
    if starts.shape == (0,):
        starts = starts.reshape(0, 2)
    if starts.ndim != 2 or starts.shape[1] != 2:
        raise ProblemError(
            f"points is {reprlib.repr(points)}, but must be (n, 2) real numbers, such as [(x, y)] for one tracer."
        )
    cells = locator.cells_at(starts)
    if len(outside := np.flatnonzero(cells < 0)):
        x, y = starts[outside[0]]
        raise ProblemError(
            f"{len(outside):,} of the points lie outside the fluid, such as point {outside[0]} at ({x:.9g}, {y:.9g}). "
            "Keep the others with `points[np.isfinite(flow.pressure_at(*points.T))]`."
        )
    return starts, cells


def _too_long(time: float, what: str) -> ProblemError:
    return ProblemError(f"in the time {abs(time):g}, {what}. Take a shorter time, and check its units.")


def _warn_of_walls(starts: Floats, touched: Mask) -> None:
    x, y = starts[touched.argmax()]
    warn(
        f"{np.count_nonzero(touched):,} of the {len(starts):,} tracers ran into a wall, such as the one from "
        f"({x:.4g}, {y:.4g}), and slid along it or stuck. No true path does: the flow is too coarse there for so long "
        "a time. Solve at a higher order, or with a tolerance.",
        AccuracyWarning,
    )


def paths(solution: Solution, locator: Locator, points: ArrayLike, time: float) -> list[Floats]:
    time, (starts, cells) = finite_number("time", time), _checked_starts(points, locator)
    # The kernels work in a unit box, which keeps the digits of map coordinates.
    corners, polynomials = solution.nodes.topology.cells.points, solution.interior.polynomials
    origin, size, direction = corners.min(axis=0), float(np.ptp(corners, axis=0).max()), -1.0 if time < 0 else 1.0
    frames = np.column_stack(((polynomials.frames[:, :2] - origin) / size, polynomials.frames[:, 2:] * size))
    coefficients = polynomials.coefficients[:, :P] * (direction / size)
    field = Velocity(frames, coefficients, polynomials.degree, _rest(solution) / size, _TOLERANCE)
    sides, found, total = _sides(solution, (corners - origin) / size, direction), list[Floats](), 0
    touched = np.zeros(len(starts), bool)

    def follow(ids: Indices) -> list[Floats]:
        series, room, batch = np.empty((MONOMIALS + coefficients.shape[2], TERMS)), _POINTS_AT_ONCE, []
        while len(ids):
            out, ends, scaled = np.empty((room, 2)), np.empty(len(ids), np.int64), (starts[ids] - origin) / size
            done = trace(field, sides, cells[ids], scaled, abs(time), series, out, ends, touched[ids[0] :])
            bounds = np.r_[0, ends[:done]]
            out = origin + size * out[: bounds[-1]]
            out[bounds[:-1]] = starts[ids[:done]]
            batch += [out[first:stop] for first, stop in pairwise(bounds.tolist())]
            ids, room = ids[done:], room if done else 4 * room
            count(len(out), done)
            if room > _LONGEST_PATH:
                raise _too_long(time, f"the path from point {ids[0]} takes over {_LONGEST_PATH:,} steps")
        return batch

    def count(steps: int, tracers: int) -> None:
        nonlocal total
        progress.advance(tracers / len(starts))
        if (total := total + steps) > _MOST_POINTS:
            raise _too_long(time, f"the paths take over {_MOST_POINTS:,} steps in all")

    def stop() -> None:
        nonlocal total
        total = 2 * _MOST_POINTS

    batches = np.array_split(np.arange(len(starts)), len(starts) // _TRACERS_AT_ONCE + 2)
    with Progress() as progress, progress.phase("tracing"):
        run_parallel(follow, batches, found.extend, stop)
    if np.count_nonzero(touched) > _FEW * len(touched):
        _warn_of_walls(starts, touched)
    return found
