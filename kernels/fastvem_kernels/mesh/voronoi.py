"""Where segments pass from one Voronoi cell to the next, found by walking through the Delaunay triangles."""

from ..arrays import Floats, Indices
from ..jit import exact_step, kernel
from .delaunay import after, before


@exact_step
def _way_out(
    seeds: Floats, start: Indices, twin: Indices, first: int, origin: Floats, step: Floats
) -> tuple[int, float]:
    """The first bisector by which the segment leaves the cell of `start[first]`, or −1, and at which fraction."""
    a, h, way_out, earliest = start[first], first, -1, 1.0
    while True:
        b = start[after(h)]
        gap, approach = 0.0, 0.0
        for axis in range(2):
            normal = seeds[b, axis] - seeds[a, axis]
            gap += normal * ((seeds[a, axis] - origin[axis]) + (seeds[b, axis] - origin[axis])) / 2
            approach += normal * step[axis]
        if approach > 0 and gap / approach < earliest:
            way_out, earliest = h, gap / approach
        h = twin[before(h)]
        if h == first:
            return way_out, earliest


@kernel
def walk_segments(
    seeds: Floats,
    start: Indices,
    twin: Indices,
    leaving: Indices,
    origins: Floats,
    steps: Floats,
    cells: Indices,
    counts: Indices,
    crossed: Indices,
    fractions: Floats,
) -> None:
    """List, segment by segment, the Delaunay half-edges whose bisectors are crossed, and at which fraction of `steps`.

    leaving (n_seeds,) holds a half-edge from each seed. cells (n_segments,) comes in as the cell that each segment
    starts in, and leaves as the one it ends in. counts (n_segments,) comes in as zeros. With an empty `crossed`,
    only count.
    """
    filled = 0
    for s in range(len(cells)):
        # A straight line enters no cell twice.
        for _ in range(len(seeds)):
            h, fraction = _way_out(seeds, start, twin, leaving[cells[s]], origins[s], steps[s])
            if h < 0:
                break
            if len(crossed):
                crossed[filled], fractions[filled] = h, max(fraction, 0.0)
            filled += 1
            counts[s] += 1
            cells[s] = start[after(h)]
