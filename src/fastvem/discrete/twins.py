"""Where the viscosity jumps, so does the pressure. A node there gets a twin for each further side of the cut."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import least_connected

from ..mesh.topology import Topology, following_corners
from .nodes import Nodes, Twins


def facing_half_edges(topology: Topology, twin_edges: Indices) -> Indices:
    """`topology.twin`, across periodic sides too."""
    facing, (ours, theirs) = topology.twin.copy(), topology.boundary.corners[twin_edges]
    facing[ours], facing[theirs] = theirs, ours
    return facing


def _controlled(sites: Indices, following: Indices, facing: Indices, is_cut: Mask) -> Mask:
    """At order 1 only a vertex can push fluid across the cut, and only one on just two sides holds their pressures.

    So an edge that has none at either end is joined again. With all of them cut, the system could be singular.
    """
    is_plain = np.bincount(sites[is_cut], minlength=sites.max() + 1) == 2
    is_plain[sites[facing < 0]] = False
    return np.asarray(is_cut & (is_plain[sites] | is_plain[sites[following]]))


def with_twins(nodes: Nodes, facing: Indices, is_cut: Mask, same_as: Indices, viscosities: Floats) -> Nodes:
    """`is_cut` and `viscosities` have a value for each half-edge. A node's own pressure is its stiffest side's."""
    topology, order = nodes.topology, nodes.order
    following = following_corners(topology.cells.offsets)
    if order == 1:
        is_cut = _controlled(same_as[topology.sites], following, facing, is_cut)
    # A side is a fan of corners round a vertex, or one cell's view of a node on its edge.
    joined = np.flatnonzero((facing >= 0) & ~is_cut)
    sides = np.arange(nodes.of_corners.size).reshape(-1, order)
    sides[:, 0] = order * least_connected(joined, following[facing[joined]], len(facing))
    is_touched = np.zeros(nodes.count, bool)
    is_touched[same_as[nodes.of_corners[is_cut]]] = True
    places = np.flatnonzero(is_touched[same_as[nodes.of_corners]])
    origins, sides = nodes.of_corners.ravel()[places], sides.ravel()[places]

    by_stiffness = np.argsort(viscosities[places // order], kind="stable")[::-1]
    masters, first = np.unique(same_as[origins[by_stiffness]], return_index=True)
    is_other = sides != sides[by_stiffness[first]][np.searchsorted(masters, same_as[origins])]
    if not is_other.any():
        return nodes
    pairs, numbers = np.unique((sides[is_other], origins[is_other]), axis=1, return_inverse=True)
    of_corners = nodes.of_corners.copy()
    of_corners.ravel()[places[is_other]] = nodes.count + numbers.ravel()
    has_any = np.logical_or.reduceat((of_corners >= nodes.count).any(axis=1), topology.cells.offsets[:-1])
    groups = np.unique(pairs[0], return_inverse=True)[1]
    return nodes.with_twins(Twins(of_corners, pairs[1], groups, has_any, np.flatnonzero(is_cut)))
