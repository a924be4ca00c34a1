"""Tagged edges inside the domain: which way they are crossed, and whether they look like a wall.

An interface is an array of half-edges, one for each of its edges. A flux counts out of their cells.
"""

import re
from collections.abc import Mapping

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.plane import cross

from .topology import Topology, cells_of_corners

_WALL_NAME = re.compile("wall|baffle|plate|obstacle|barrier|no.?slip", re.IGNORECASE)
_OPEN_NAME = re.compile("probe|measur|monitor|section|interface|^0$", re.IGNORECASE)
_STRAIGHT = 0.02  # radians
_ROUND_OFF = 1e-6


def _chains(pairs: Indices) -> Indices:
    """The chain of each directed edge. The second half of `pairs` reverses the first. Chains stop at junctions."""
    start, end = pairs.T
    order = np.argsort(start)
    first, stop = (np.searchsorted(start[order], end, side) for side in ("left", "right"))
    going_on = np.flatnonzero(stop - first == 2)
    one, other = order[first[going_on]], order[first[going_on] + 1]
    return components(going_on, np.where(end[one] == start[going_on], other, one), len(pairs))


def directed(topology: Topology, half_edges: Indices) -> Indices:
    """One half-edge for each of these edges, so that a flux counts out of a loop, and else towards +x or +y."""
    if not len(half_edges):
        return half_edges
    once = np.unique(np.minimum(half_edges, topology.twin[half_edges]))
    both = np.concatenate((once, topology.twin[once]))
    pairs = topology.vertices_of(both)
    chains = _chains(pairs)
    start, end = topology.cells.points[pairs.T]
    step, origins = end - start, start[np.unique(chains, return_index=True)[1]]
    dx, dy, length, area = (
        np.bincount(chains, values) for values in (*step.T, np.hypot(*step.T), cross(start - origins[chains], step))
    )
    is_loop, is_upright = np.hypot(dx, dy) < _ROUND_OFF * length, np.abs(dy) > (1 - _ROUND_OFF) * np.abs(dx)
    forward, backward = np.where(is_loop, area, np.where(is_upright, dy, -dx))[chains].reshape(2, -1)
    return np.where(forward >= backward, once, topology.twin[once])


def region_kinds(regions: Mapping[str, Indices], n_cells: int) -> Indices:
    """Labels that are equal for cells in just the same regions."""
    kinds, used = np.zeros(n_cells, np.int64), 1
    for members in regions.values():
        former, labels = np.unique(kinds[members], return_inverse=True)
        kinds[members] = used + labels
        used += len(former)
    return kinds


def _between_regions(topology: Topology, half_edges: Indices, regions: Mapping[str, Indices]) -> Mask:
    sides = cells_of_corners(topology.cells.offsets, np.array((half_edges, topology.twin[half_edges])))
    between = np.zeros(len(half_edges), bool)
    for cells in regions.values():
        between |= np.not_equal(*np.isin(sides, cells))
    return between


def _has_outer_edges(topology: Topology, edges: Indices) -> bool:
    """Whether some of these boundary edges are not the two faces of a slit."""
    midpoints: Floats = topology.cells.points[topology.boundary.vertices[edges]].sum(axis=1)
    return bool((np.unique(midpoints, axis=0, return_counts=True)[1] == 1).any())


def is_wall_like(
    topology: Topology, name: str, half_edges: Indices, edges: Indices, regions: Mapping[str, Indices]
) -> bool:
    """Whether a group's inner `half_edges` were probably meant to stop the fluid. `edges` are its boundary edges.

    They were not if they part regions, or run straight from boundary to boundary, as a line for measuring does.
    """
    if _OPEN_NAME.search(name):
        return False
    if _WALL_NAME.search(name) or _has_outer_edges(topology, edges):
        return True
    pairs, points = topology.vertices_of(half_edges), topology.cells.points
    step = points[pairs[:, 1]] - points[pairs[:, 0]]
    tangents = step / np.hypot(*step.T)[:, None]
    # Where a line goes straight on, the directions that leave a vertex cancel.
    bends = np.zeros_like(points)
    np.add.at(bends, pairs, np.stack((tangents, -tangents), axis=1))
    inner = np.setdiff1d(pairs[~_between_regions(topology, half_edges, regions)], topology.boundary.vertices)
    return bool((np.hypot(*bends[inner].T) > _STRAIGHT).any())
