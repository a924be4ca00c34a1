"""How cells join. Half-edge h runs from corner h to the next corner of its cell."""

import numpy as np

from ..arrays import Indices, starts_of
from ..jit import kernel


@kernel
def _pair_up(start: Indices, end: Indices, cursor: Indices, grouped: Indices, seen: Indices, twin: Indices) -> int:
    for h in range(len(start)):
        low = min(start[h], end[h])
        grouped[cursor[low]] = h
        cursor[low] += 1
    fault = -1
    for low in range(len(cursor)):
        first = cursor[low - 1] if low else 0
        for at in range(first, cursor[low]):
            h = grouped[at]
            high = start[h] + end[h] - low
            if seen[high] < first:
                seen[high] = at
                continue
            other = grouped[seen[high]]
            if twin[other] >= 0 or start[other] == start[h]:
                fault = h
            else:
                twin[h], twin[other] = other, h
    return fault


def match_half_edges(start: Indices, end: Indices, n_points: int) -> tuple[Indices, int]:
    """Each half-edge's twin, or −1; and a half-edge that runs the same way as another on its edge, or −1."""
    cursor = starts_of(np.bincount(np.minimum(start, end), minlength=n_points))[:-1]
    twin = np.full(len(start), -1)
    return twin, _pair_up(start, end, cursor, np.empty_like(start), np.full(n_points, -1), twin)


@kernel
def relabel_fans(first: Indices, labels: Indices, preceding: Indices, twin: Indices, sites: Indices) -> None:
    """Give `labels[i]` to all corners of the fan of cells that the boundary half-edge `first[i]` starts from."""
    for i in range(len(first)):
        corner = first[i]
        while corner >= 0:
            sites[corner] = labels[i]
            corner = twin[preceding[corner]]
