"""Tracers from cell to cell."""

from ..arrays import Floats, Indices
from ..jit import kernel, step
from ..mesh.sides import OPEN, Sides, nearest_side, place
from .flight import Velocity, expand, first_meeting, on_path
from .sliding import lets_pass, slide

_PROGRESS = 1e4  # tolerances: a tracer that gets no farther than this...
_MOST_IDLE = 1000  # ...in so many steps is caught at a corner, where the cells' velocities point at each other.


@step
def _fly(
    field: Velocity, sides: Sides, cell: int, x: float, y: float, longest: float, spared: int, series: Floats
) -> tuple[float, float, float, int, float]:
    """One step. Returns x, y, the time taken, and the side that it has met, or −1, with s."""
    span, share, terms = expand(field, cell, x, y, longest, series)
    if span == 0:
        return x, y, longest, -1, 0.0
    side, t, s = first_meeting(sides, cell, series, terms, share, spared, field.tolerance)
    if side < 0:
        x, y, _, _ = on_path(series, terms, t)
        nearest, s, depth = nearest_side(sides, cell, x, y)
        if depth < -2 * field.tolerance:  # It has slipped out through a corner.
            side = nearest
    return x, y, span * t, side, s


@step
def _follow(
    field: Velocity, sides: Sides, cell: int, x: float, y: float, time: float, series: Floats, path: Floats
) -> int:
    """Write the points after the start to `path`. Returns their number, or −1 if they do not fit."""
    side, s, depth = nearest_side(sides, cell, x, y)
    if depth < 0:
        x, y, _, _ = place(sides, side, s)
    count, idle, spared, last_x, last_y = 0, 0, -1, x, y
    while count + 3 <= len(path):
        x, y, spent, side, s = _fly(field, sides, cell, x, y, time, spared, series)
        time, spared, has_left = time - spent, -1, side >= 0 and sides.across[side] == OPEN
        passes = side >= 0 and lets_pass(field, sides, side, s)
        if side >= 0:
            x, y, _, _ = place(sides, side, s)
        if side >= 0 and not (passes or has_left) and time > 0:
            if abs(x - last_x) + abs(y - last_y) > _PROGRESS * field.tolerance:
                path[count, 0], path[count, 1], count, idle, last_x, last_y = x, y, count + 1, 0, x, y
            s, spent = slide(field, sides, side, s, time)
            x, y, _, _ = place(sides, side, s)
            time, spared, passes = time - spent, side if abs(s) == 1 else -1, lets_pass(field, sides, side, s)
        is_over, idle = has_left or time <= 0 or idle > _MOST_IDLE, idle + 1
        if is_over or abs(x - last_x) + abs(y - last_y) > _PROGRESS * field.tolerance:
            path[count, 0], path[count, 1], count, idle, last_x, last_y = x, y, count + 1, 0, x, y
        if is_over:
            return count
        if passes:
            side = sides.across[side]
            cell, spared = sides.owners[side], -1
            x, y, _, _ = place(sides, side, -s)
            if abs(x - last_x) + abs(y - last_y) > 2 * _PROGRESS * field.tolerance:  # across periodic sides
                path[count, 0], path[count, 1], count, last_x, last_y = x, y, count + 1, x, y
    return -1


@kernel
def trace(
    field: Velocity,
    sides: Sides,
    cells: Indices,
    starts: Floats,
    time: float,
    series: Floats,
    out: Floats,
    ends: Indices,
) -> int:
    """Write the paths from `starts` (n, 2) in `cells` one after another to `out` (any, 2), and where each ends.

    series (n_degree + 2, TERMS) is scratch. Returns how many paths fit.
    """
    at = 0
    for i in range(len(cells)):
        count = _follow(field, sides, cells[i], starts[i, 0], starts[i, 1], time, series, out[at + 1 :])
        if count < 0:
            return i
        out[at, 0], out[at, 1] = starts[i, 0], starts[i, 1]
        ends[i] = at = at + 1 + count
    return len(cells)
