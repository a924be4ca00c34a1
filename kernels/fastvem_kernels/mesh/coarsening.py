"""Merging cells and shrinking edges to points, such that every cell stays a simple polygon."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..jit import exact_step, kernel
from .triangulation import turn


class Links(NamedTuple):
    """Cells as linked loops of half-edges. Removed half-edges and cells stay in the arrays."""

    start: Indices  # (n_half_edges,) the vertex
    following: Indices  # (n_half_edges,)
    preceding: Indices  # (n_half_edges,)
    twin: Indices  # (n_half_edges,) −1 on the boundary
    cell: Indices  # (n_half_edges,) −1 once removed
    first: Indices  # (n_cells,) any half-edge of the cell
    counts: Indices  # (n_cells,) corners; 0 once removed


class Merging(NamedTuple):
    """What guides the merging of cells, and its scratch, which starts as zeros."""

    sizes: Floats  # (n_cells,) positive; they add up as cells merge
    bonds: Floats  # (n_half_edges,) how strongly a cell is drawn across each of its half-edges
    most_corners: int
    untried: Mask  # (n_cells,) whether the cell may yet find a partner
    marks: Mask  # (n_points,)
    shared: Indices  # (n_cells,)
    totals: Floats  # (n_cells,)


@exact_step
def _across(links: Links, h: int) -> int:
    return int(links.cell[links.twin[h]]) if links.twin[h] >= 0 else -1


@exact_step
def _connect(links: Links, h: int, following: int) -> None:
    links.following[h], links.preceding[following] = following, h


@exact_step
def _best_partner(links: Links, merging: Merging, cell: int) -> int:
    """The neighbour with the strongest bond for its size, among those that meet the cell along a single path."""
    sizes, bonds, most, _, marks, shared, totals = merging
    h = links.first[cell]
    for _ in range(links.counts[cell]):
        marks[links.start[h]] = True
        other = _across(links, h)
        if other >= 0:
            shared[other] += 1
            totals[other] += bonds[h]
        h = links.following[h]
    best, strongest = -1, -np.inf
    for _ in range(links.counts[cell]):
        other = _across(links, h)
        if other >= 0 and shared[other]:
            strength = totals[other] / sizes[other]
            if strength > strongest and links.counts[cell] + links.counts[other] - 2 * shared[other] <= most:
                common, g = 0, links.first[other]
                for _ in range(links.counts[other]):
                    common += marks[links.start[g]]
                    g = links.following[g]
                if common == shared[other] + 1:
                    best, strongest = other, strength
            shared[other], totals[other] = 0, 0.0
        h = links.following[h]
    for _ in range(links.counts[cell]):
        marks[links.start[h]] = False
        h = links.following[h]
    return best


@exact_step
def _absorb(links: Links, cell: int, into: int) -> None:
    h = links.first[cell]
    while _across(links, h) != into or _across(links, links.preceding[h]) == into:
        h = links.following[h]
    links.first[into] = links.preceding[h]
    _connect(links, links.preceding[h], links.following[links.twin[h]])
    resume = h
    for _ in range(links.counts[cell]):
        if _across(links, h) == into:
            links.cell[h], links.cell[links.twin[h]] = -1, -1
            links.counts[into] -= 1
            resume = h
        else:
            links.cell[h] = into
            links.counts[into] += 1
        h = links.following[h]
    _connect(links, links.preceding[links.twin[resume]], links.following[resume])
    links.counts[cell] = 0


@kernel
def merge_cells(links: Links, merging: Merging, cells: Indices, below: float, merges: int) -> int:
    """Merge each of `cells` that is still smaller than `below` into a neighbour. Returns how many merges are left."""
    for cell in cells:
        if merges and merging.sizes[cell] < below:
            merging.untried[cell] = False
            partner = _best_partner(links, merging, cell)
            if partner >= 0:
                _absorb(links, cell, partner)
                merging.sizes[partner] += merging.sizes[cell]
                merging.untried[partner] = True
                merges -= 1
    return merges


@exact_step
def _list_fan(links: Links, corner: int, fan: Indices) -> int:
    """Put the corners at this corner's vertex into `fan`, from the boundary if it is on one, and count them."""
    first = corner
    while links.twin[first] >= 0 and links.following[links.twin[first]] != corner:
        first = links.following[links.twin[first]]
    h, count = first, 0
    while h >= 0 and (h != first or not count):
        fan[count] = h
        h, count = links.twin[links.preceding[h]], count + 1
    return count


@exact_step
def _sweeps(points: Floats, u: int, v: int, w: int, z: int) -> bool:
    """Whether the edge u–w touches z as its end u moves to v."""
    area = turn(points, u, v, w)
    sign = np.sign(area)
    in_wedge = sign * turn(points, u, v, z) >= 0 and sign * turn(points, w, u, z) >= 0
    return bool(z != w and in_wedge and sign * turn(points, v, w, z) >= -0.01 * abs(area))


@exact_step
def _can_move(links: Links, points: Floats, fan: Indices, v: int, negligible: bool) -> bool:
    """Whether the cells stay simple if the vertex of this fan moves along an edge to v."""
    for corner in fan:
        u, count = links.start[corner], links.counts[links.cell[corner]]
        if count == 3 and (links.start[links.following[corner]] == v or links.start[links.preceding[corner]] == v):
            return False
        h = corner
        for position in range(1, count):
            h = links.following[h]
            z = links.start[h]
            if z == v and 1 < position < count - 1:
                return False
            for spoke in fan:
                w = links.start[links.following[spoke]]
                if not negligible and links.twin[spoke] >= 0 and z != v and w != v and _sweeps(points, u, v, w, z):
                    return False
    return True


@exact_step
def _remove(links: Links, h: int) -> None:
    cell = links.cell[h]
    _connect(links, links.preceding[h], links.following[h])
    links.first[cell], links.cell[h] = links.following[h], -1
    links.counts[cell] -= 1


@kernel
def collapse_edges(
    links: Links, points: Floats, edges: Indices, limits: Floats, resolution: float, n_fixed: int, fan: Indices
) -> int:
    """Shrink each half-edge that is below its limit to one of its ends, if no cell is spoilt. Returns how many.

    The first `n_fixed` points stay, and other points on the boundary only slide along it. An edge shorter than
    `resolution` has no direction to test. fan (n_cells,) is scratch.
    """
    collapsed = 0
    for i in range(len(edges)):
        h = edges[i]
        for end in range(2):
            corner, target = (links.following[h], h) if end else (h, links.following[h])
            u, v = links.start[corner], links.start[target]
            length = np.hypot(points[u, 0] - points[v, 0], points[u, 1] - points[v, 1])
            if links.cell[h] < 0 or u < n_fixed or length > limits[i]:
                continue
            count = _list_fan(links, corner, fan)
            leaves_boundary = links.twin[fan[0]] < 0 <= links.twin[h]
            if not leaves_boundary and _can_move(links, points, fan[:count], v, length <= resolution):
                for j in range(count):
                    links.start[fan[j]] = v
                _remove(links, h)
                if links.twin[h] >= 0:
                    _remove(links, links.twin[h])
                collapsed += 1
    return collapsed
