"""Tracers from cell to cell."""

from ..arrays import Floats, Indices, Mask
from ..jit import kernel, step
from ..mesh.sides import OUTLET, WALL, Sides, nearest_side, place
from .flight import TOO_LONG, Velocity, expand, first_meeting, on_path
from .sliding import lets_pass, slide

_PROGRESS = 1e4  # tolerances: a tracer that gets no farther than this...
_MOST_IDLE = 1000  # ...in so many steps is caught at a corner, where the cells' velocities point at each other.
_SLIDE = 20  # the steps that a slide counts as


@step
def _fly(
    field: Velocity, sides: Sides, cell: int, x: float, y: float, longest: float, spared: int, series: Floats
) -> tuple[float, float, float, int, float]:
    """One step. Returns x, y, the time taken, and the side that it has met, or −1, with s."""
    span, share, terms = expand(field, cell, x, y, longest, series)
    if span == 0:
        return x, y, longest, -1, 0.0
    side, t, s = TOO_LONG, 2 * share, 0.0
    while side == TOO_LONG:
        side, t, s = first_meeting(sides, cell, series, terms, t / 2, spared, field.tolerance)
    if side < 0:
        x, y, _, _ = on_path(series, terms, t)
        nearest, s, depth = nearest_side(sides, cell, x, y)
        if depth < -2 * field.tolerance:  # It has slipped out through a corner.
            side = nearest
    return x, y, span * t, side, s


@step
def _recorded(path: Floats, count: int, x: float, y: float, least: float) -> int:
    """The path's length with this point, which is added if it is at least so far from the last."""
    if abs(x - path[count - 1, 0]) + abs(y - path[count - 1, 1]) < least:
        return count
    path[count, 0], path[count, 1] = x, y
    return count + 1


@step
def _follow(field: Velocity, sides: Sides, cell: int, time: float, series: Floats, path: Floats) -> tuple[int, bool]:
    """Go on from the first point of `path`. Returns its length, or −1 if it does not fit; and if it ran into a wall."""
    x, y, near = path[0, 0], path[0, 1], _PROGRESS * field.tolerance
    side, s, depth = nearest_side(sides, cell, x, y)
    if depth < 0:
        x, y, _, _ = place(sides, side, s)
    is_free = depth > near or (sides.across[side] != WALL and (1 - abs(s)) * sides.chords[side, 4] > near)
    count, idle, spared, has_touched = 1, 0, -1, False
    while count + 3 <= len(path):
        before = count
        x, y, spent, side, s = _fly(field, sides, cell, x, y, time, spared, series)
        time, spared, has_left, passes = time - spent, -1, False, False
        if side >= 0:
            has_left, passes = sides.across[side] == OUTLET, lets_pass(field, sides, side, s)
            x, y, _, _ = place(sides, side, s)
        if side >= 0 and not (passes or has_left) and time > 0:
            count, has_touched = _recorded(path, count, x, y, near), has_touched or sides.across[side] == WALL
            s, spent = slide(field, sides, side, s, time)
            x, y, _, _ = place(sides, side, s)
            time, spared, passes = time - spent, side if abs(s) == 1 else -1, lets_pass(field, sides, side, s)
            idle += _SLIDE
        if has_left or time <= 0 or idle > _MOST_IDLE:
            return _recorded(path, count, x, y, 0.0), is_free and has_touched
        count = _recorded(path, count, x, y, near)
        idle = 0 if count > before else idle + 1
        if passes:
            side, spared = sides.across[side], -1
            cell = sides.owners[side]
            x, y, _, _ = place(sides, side, -s)
            count = _recorded(path, count, x, y, 2 * near)  # across periodic sides
    return -1, False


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
    touched: Mask,
) -> int:
    """Write the paths from `starts` (n, 2) in `cells` one after another to `out` (any, 2). Returns how many fit.

    ends (n,) gets where each ends, and touched (n,) whether it ran into a wall.
    series (n_degree + 2, TERMS) is scratch.
    """
    at = 0
    for i in range(len(cells)):
        if at == len(out):
            return i
        out[at, 0], out[at, 1] = starts[i, 0], starts[i, 1]
        count, touched[i] = _follow(field, sides, cells[i], time, series, out[at:])
        if count < 0:
            return i
        ends[i] = at = at + count
    return len(cells)
