"""What the velocity along inner edges lacks of a flux that every cell conserves.

The mass equation holds node by node, not cell by cell. So the cells round a node have residuals that add up to zero,
and they can hand these to each other through the edges that meet there. An exact flow leaves none.
"""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.components import components

from ..discrete.solution import Solution
from ..mesh.chains import sums_before
from ..mesh.topology import Topology, cells_of_corners, edge_corners


def _handed_round(topology: Topology, corners: Indices, residuals: Floats) -> Floats:
    """What leaves through the half-edge that starts at each of the sorted `corners`, which are all of some sites'."""
    twin, each, offsets = topology.twin[corners], np.arange(len(corners)), topology.cells.offsets
    preceding = np.where(twin < 0, each, np.searchsorted(corners, edge_corners(offsets, np.maximum(twin, 0))[:, 1]))
    fans = components(each, preceding, len(corners))
    first = np.unique(fans, return_index=True)[1]
    first[fans[twin < 0]] = each[twin < 0]
    # On a periodic side or a curved Slip wall, the equation has terms beyond the fan's.
    residuals = residuals - (np.bincount(fans, residuals) / np.bincount(fans))[fans]
    handed = -sums_before(residuals, preceding, first)
    # Any amount could circle an inner site. The least is taken, so that a short edge carries little.
    lengths = np.hypot(*np.subtract(*topology.cells.points[topology.vertices_of(corners).T]).T)
    circling = np.bincount(fans, handed / lengths) / np.bincount(fans, 1 / lengths)
    return np.asarray(handed - (circling * (twin[first] >= 0))[fans])


def lacking_flux(solution: Solution, inner: Indices) -> float:
    """Out of the cells of these half-edges."""
    if not len(inner):
        return 0.0
    topology = solution.nodes.topology
    faces = np.array((inner, topology.twin[inner]))
    corners = np.flatnonzero(np.isin(topology.sites, topology.sites[faces]))
    residuals = solution.mass_residuals(np.unique(cells_of_corners(topology.cells.offsets, corners)))
    ours, theirs = _handed_round(topology, corners, residuals[corners, 0])[np.searchsorted(corners, faces)]
    return float(np.sum(ours - theirs) + residuals[inner, 1:].sum())
