"""A tracer that is held on a side: the velocity pushes it against a wall, or against that of the next cell.

It moves with the mixture of the two velocities that runs along the side, as in Filippov's theory.
"""

import math

from ..jit import never_inline, step
from ..mesh.sides import Sides, place
from .flight import Velocity, velocity_in

_FINEST = 1000  # tolerances: how closely the end of a slide is found


@step
def _beyond(field: Velocity, sides: Sides, side: int, s: float) -> tuple[float, float]:
    """In the facing cell: the velocity's components along this side and out of its cell, each times ds."""
    other = sides.across[side]
    x, y, dx, dy = place(sides, other, -s)
    u, v = velocity_in(field, sides.owners[other], x, y)
    return -u * dx - v * dy, v * dx - u * dy


@step
def lets_pass(field: Velocity, sides: Sides, side: int, s: float) -> bool:
    return sides.across[side] >= 0 and _beyond(field, sides, side, s)[1] >= 0


@step
def _drift(field: Velocity, sides: Sides, side: int, s: float) -> tuple[float, float, bool]:
    """ds/dt, the speed in the side's own cell, and whether the tracer is still held."""
    never_inline()
    x, y, dx, dy = place(sides, side, s)
    u, v = velocity_in(field, sides.owners[side], x, y)
    along, out, back = u * dx + v * dy, u * dy - v * dx, 1.0
    if sides.across[side] >= 0:
        other_along, other_out = _beyond(field, sides, side, s)
        back = -other_out
        if out > 0:
            along += (other_along - along) * out / (out + max(back, 0.0))
    return along / (dx * dx + dy * dy), math.hypot(u, v), out > 0 and back > 0


@step
def _runge_kutta(field: Velocity, sides: Sides, side: int, s: float, dt: float) -> float:
    never_inline()
    first = _drift(field, sides, side, s)[0]
    second = _drift(field, sides, side, s + dt / 2 * first)[0]
    third = _drift(field, sides, side, s + dt / 2 * second)[0]
    return s + dt / 6 * (first + 2 * second + 2 * third + _drift(field, sides, side, s + dt * third)[0])


@step
def slide(field: Velocity, sides: Sides, side: int, s: float, longest: float) -> tuple[float, float]:
    """Until it is let go, or reaches the side's end. Returns s, and the time taken."""
    half, finest, spent, growth = sides.chords[side, 4], _FINEST * field.tolerance, 0.0, 2.0
    rate, speed, is_held = _drift(field, sides, side, s)
    if abs(s) == 1 and rate * s > 0:
        return s, 0.0
    dt = min(longest, 0.5 / abs(rate) if is_held else 0.99 * finest / max(speed, abs(rate) * half))
    while True:
        rough = _runge_kutta(field, sides, side, s, dt)
        fine = _runge_kutta(field, sides, side, _runge_kutta(field, sides, side, s, dt / 2), dt / 2)
        reached = min(max(fine, -1.0), 1.0)
        next_rate, next_speed, is_held = _drift(field, sides, side, reached)
        if max(speed, abs(rate) * half) * dt > finest:
            if not (is_held and abs(rough - fine) * half < finest / 10):
                dt, growth = dt / 2, growth if is_held else 1.0
                continue
            if abs(fine - reached) * half > finest:
                dt *= (reached - s) / (fine - s)
                continue
        spent += dt
        if rate * fine > 0 and (1 - abs(fine)) * half < finest:  # The rest of the way may be too short for a step.
            return math.copysign(1.0, fine), spent
        if abs(fine) >= 1 or not is_held or spent >= longest:
            return reached, spent
        if abs(next_rate) * half <= field.noise or next_rate * rate < 0 or reached == s:
            return reached, longest
        s, rate, speed, dt = reached, next_rate, next_speed, min(growth * dt, longest - spent)
