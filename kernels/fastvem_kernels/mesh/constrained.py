"""Delaunay triangles that follow given segments, and their refinement. Half-edges are those of `delaunay.py`."""

from ..arrays import Floats, Indices, Mask
from ..jit import exact_step, kernel
from .delaunay import after, before, flip, flip_if_needed, insert_in_triangle
from .triangulation import turn

# A half-edge's tag. From 0 up, it is its place in the queue of those to flip.
FREE, SEGMENT = -1, -2


@exact_step
def _way_towards(points: Floats, start: Indices, twin: Indices, first: int, b: int) -> int:
    """The half-edge from the start of `first` to b, or else the one just right of b."""
    a, h, way = start[first], first, first
    while start[after(h)] != b:
        if turn(points, a, b, start[after(h)]) < 0 <= turn(points, a, b, start[before(h)]):
            way = h
        h = twin[before(h)]
        if h == first:
            return way
    return h


@exact_step
def _queue_crossed(
    points: Floats, start: Indices, twin: Indices, tags: Indices, h: int, b: int, queue: Indices, blocked: Mask
) -> int:
    """List the edges between the start of h and b, and count them; −1 if a segment or a vertex is in the way."""
    a, h = start[h], after(h)
    for count in range(len(queue) - 1):
        right, left, beyond = start[h], start[after(h)], start[before(twin[h])]
        if turn(points, a, b, left) == 0:
            blocked[left] = True
            break
        if twin[h] < 0 or tags[h] == SEGMENT:
            blocked[right], blocked[left] = True, True
            break
        queue[count] = h
        if beyond == b:
            return count + 1
        h = before(twin[h]) if turn(points, a, b, beyond) < 0 else after(twin[h])
    return -1


@exact_step
def _flip_tagged(start: Indices, twin: Indices, leaving: Indices, tags: Indices, queue: Indices, h: int) -> None:
    other = twin[h]
    flip(start, twin, h)
    for new, old in ((h, before(other)), (other, before(h))):
        tags[new], tags[old] = tags[old], FREE
        if tags[new] >= 0:
            queue[tags[new]] = new
        leaving[start[new]], leaving[start[after(new)]] = new, after(new)


@exact_step
def _clear_way(
    points: Floats, start: Indices, twin: Indices, leaving: Indices, tags: Indices, queue: Indices, a: int, b: int
) -> None:
    """Flip the queued edges, each when its two triangles make a convex shape, until none crosses a–b."""
    for place in range(len(queue)):
        tags[queue[place]] = place
    for _ in range(len(queue) ** 2):
        flipped = False
        for place in range(len(queue)):
            h = queue[place]
            if h >= 0:
                c, d = start[before(h)], start[before(twin[h])]
                if turn(points, c, d, start[h]) < 0 < turn(points, c, d, start[after(h)]):
                    _flip_tagged(start, twin, leaving, tags, queue, h)
                    flipped, queue[place] = True, -1
                    if c != b and d != b and turn(points, a, b, c) * turn(points, a, b, d) < 0:
                        queue[place], tags[before(h)] = before(h), place
        if not flipped:
            break
    for h in queue:
        if h >= 0:
            tags[h] = FREE


@kernel
def recover_segments(
    points: Floats,
    start: Indices,
    twin: Indices,
    leaving: Indices,
    pairs: Indices,
    tags: Indices,
    queue: Indices,
    blocked: Mask,
) -> None:
    """Flip edges until each of pairs (s, 2) is one, and tag it. The ends of those that cross or touch are `blocked`.

    leaving (n_points,) holds a half-edge from each point; tags (n_half_edges,) starts as FREE; queue is as long.
    """
    for s in range(len(pairs)):
        a, b = pairs[s, 0], pairs[s, 1]
        h = _way_towards(points, start, twin, leaving[a], b)
        if start[after(h)] != b:
            count = _queue_crossed(points, start, twin, tags, h, b, queue, blocked)
            _clear_way(points, start, twin, leaving, tags, queue[: max(count, 0)], a, b)
            h = _way_towards(points, start, twin, leaving[a], b)
        if start[after(h)] == b and tags[h] != SEGMENT:
            tags[h], tags[twin[h]] = SEGMENT, SEGMENT
        else:
            blocked[a], blocked[b] = True, True


@kernel
def flip_changed(points: Floats, start: Indices, twin: Indices, changed: Mask) -> None:
    """`flip_to_delaunay` for triangles of which only the `changed` ones can need it."""
    flipped = True
    while flipped:
        flipped = False
        for triangle in range(len(changed)):
            if changed[triangle]:
                changed[triangle] = False
                for h in range(3 * triangle, 3 * triangle + 3):
                    other = twin[h]
                    if flip_if_needed(points, start, twin, h):
                        changed[triangle], changed[other // 3], flipped = True, True, True


@kernel
def insert_centres(
    points: Floats, hosts: Indices, corners: Indices, stack: Indices, start: Indices, twin: Indices, taken: Mask
) -> None:
    """Insert the last len(hosts) points, each unless an earlier one has changed its triangle, which had these corners.

    corners (len(hosts), 3); start and twin end with room for six half-edges a point, which is filled in turn.
    """
    first, new = len(points) - len(hosts), len(start) - 6 * len(hosts)
    for i in range(len(hosts)):
        h = 3 * hosts[i]
        taken[i] = start[h] == corners[i, 0] and start[h + 1] == corners[i, 1] and start[h + 2] == corners[i, 2]
        if taken[i]:
            insert_in_triangle(points, stack, start, twin, h, first + i, new)
            new += 6


@kernel
def limit_growth(sizes: Floats, first: Indices, second: Indices, rises: Floats) -> None:
    """Lower the sizes until those of first[i] and second[i] differ by at most rises[i]."""
    lowered = True
    while lowered:
        lowered = False
        for visit in range(2 * len(rises)):
            i = min(visit, 2 * len(rises) - 1 - visit)
            a, b = first[i], second[i]
            most = min(sizes[a], sizes[b]) + rises[i]
            if max(sizes[a], sizes[b]) > most:
                sizes[a], sizes[b], lowered = min(sizes[a], most), min(sizes[b], most), True
