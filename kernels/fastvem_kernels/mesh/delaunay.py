"""Delaunay triangles by edge flips. Half-edges 3t, 3t + 1 and 3t + 2 run counter-clockwise round triangle t.

Every test uses differences of nearby points. Qhull lifts all points onto one paraboloid, which loses close ones
in a long, thin domain, and takes ten times as long.
"""

from ..arrays import Floats, Indices
from ..jit import exact_step, kernel

# A determinant has a sure sign if it exceeds this share of the sum of its terms' sizes.
_ROUND_OFF = 2e-15


@exact_step
def after(h: int) -> int:
    return h - 2 if h % 3 == 2 else h + 1


@exact_step
def before(h: int) -> int:
    return h + 2 if h % 3 == 0 else h - 1


@exact_step
def _link(twin: Indices, h: int, other: int) -> None:
    twin[h] = other
    if other >= 0:
        twin[other] = h


@exact_step
def _surely_in_circle(points: Floats, a: int, b: int, c: int, p: int) -> bool:
    determinant, size = 0.0, 0.0
    for _ in range(3):
        lift = (points[a, 0] - points[p, 0]) ** 2 + (points[a, 1] - points[p, 1]) ** 2
        plus = (points[b, 0] - points[p, 0]) * (points[c, 1] - points[p, 1])
        minus = (points[b, 1] - points[p, 1]) * (points[c, 0] - points[p, 0])
        determinant += lift * (plus - minus)
        size += lift * (abs(plus) + abs(minus))
        a, b, c = b, c, a
    return determinant > _ROUND_OFF * size


@exact_step
def flip(start: Indices, twin: Indices, h: int) -> None:
    """The half-edges before h and its twin become the new diagonal, and what they held moves to the twin and h."""
    other = twin[h]
    near, far = before(h), before(other)
    start[h], start[other] = start[far], start[near]
    _link(twin, h, twin[far])
    _link(twin, other, twin[near])
    _link(twin, near, far)


@exact_step
def flip_if_needed(points: Floats, start: Indices, twin: Indices, h: int) -> bool:
    """After a flip, the corner that faced h faces both h and the half-edge after its former twin."""
    other = twin[h]
    if other < 0 or not _surely_in_circle(points, start[other], start[h], start[before(other)], start[before(h)]):
        return False
    flip(start, twin, h)
    return True


@kernel
def flip_to_delaunay(points: Floats, start: Indices, twin: Indices) -> None:
    """Improve a triangulation in place. Half-edges whose twin is −1 stay. start, twin (3 n_triangles,)."""
    flipped = True
    while flipped:
        flipped = False
        for h in range(len(start)):
            flipped |= flip_if_needed(points, start, twin, h)


@exact_step
def _locate(points: Floats, start: Indices, twin: Indices, h: int, p: int) -> int:
    """Walk from half-edge h to one of the triangle that holds p; −1 if p is one of its corners."""
    passed = 0
    for _ in range(3 * len(start)):
        a, b = start[h], start[after(h)]
        ax, ay = points[a, 0] - points[p, 0], points[a, 1] - points[p, 1]
        if ax == 0 and ay == 0:
            break
        plus, minus = ax * (points[b, 1] - points[p, 1]), ay * (points[b, 0] - points[p, 0])
        if plus - minus < -_ROUND_OFF * (abs(plus) + abs(minus)):
            h, passed = twin[h], 0
        else:
            h, passed = after(h), passed + 1
        if passed == 3:
            return h
    return -1


@exact_step
def insert_in_triangle(points: Floats, stack: Indices, start: Indices, twin: Indices, h: int, p: int, new: int) -> None:
    """Join p to the corners of the triangle of h, with the six half-edges from `new` on, and flip what needs it."""
    second, third = after(h), before(h)
    start[new], start[new + 1], start[new + 2] = start[second], start[third], p
    start[new + 3], start[new + 4], start[new + 5] = start[third], start[h], p
    start[third] = p
    _link(twin, new, twin[second])
    _link(twin, new + 3, twin[third])
    _link(twin, second, new + 2)
    _link(twin, new + 1, new + 5)
    _link(twin, new + 4, third)
    stack[0], stack[1], stack[2], height = h, new, new + 3, 3
    while height:
        other = twin[stack[height - 1]]
        if flip_if_needed(points, start, twin, stack[height - 1]):
            stack[height] = after(other)
            height += 1
        else:
            height -= 1


@kernel
def insert_points(points: Floats, order: Indices, stack: Indices, start: Indices, twin: Indices) -> bool:
    """Insert `points[order]` in turn into the first triangle, which must enclose them. False if two coincide.

    start, twin (6 len(order) + 3,); stack (len(order) + 3,) is scratch.
    """
    h = 0
    for i in range(len(order)):
        p, new = order[i], 6 * i + 3
        h = _locate(points, start, twin, h, p)
        if h < 0:
            return False
        insert_in_triangle(points, stack, start, twin, h, p, new)
    return True
