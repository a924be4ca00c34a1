"""The eddies of a stream function that is given on triangles, however weak they are."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from fastvem_kernels.arrays import Floats, Indices

from ..mesh.topology import edge_keys

_LEAST_LINES = 2  # An eddy that fewer streamlines circle needs some of its own.


def _graph(weights: Floats, pairs: Indices, size: int) -> coo_array:
    return coo_array((weights, tuple(pairs.T.astype(np.int32))), shape=(size, size))


def _rims(heights: Floats, sides: Indices, shore: Indices) -> Floats:
    """For each point, how low one must descend to reach the shore. The best ways form a spanning tree."""
    sea = len(heights)
    ways = np.vstack((sides, np.column_stack((shore, np.full(len(shore), sea)))))
    rims = np.append(heights, np.inf)
    ranks = np.unique(-rims, return_inverse=True)[1].astype(float)
    tree = minimum_spanning_tree(_graph(ranks[ways].max(axis=1), ways, sea + 1))
    onward = breadth_first_order(tree, sea, directed=False)[1]
    onward[sea] = sea
    while (onward != sea).any():  # Each step doubles the reach.
        rims, onward = np.minimum(rims, rims[onward]), onward[onward]
    return rims[:-1]


def weak_eddies(psi: Floats, triangles: Indices, levels: Floats, shares: Floats, noise: float) -> Floats:
    """The hills of ψ that `levels` all but miss, each scaled from 0 at its rim to 1 at its top.

    A hill is an eddy that turns counter-clockwise. One that is lower than `noise`, or whose points' `shares` add up to
    less than 1, is taken for an error of ψ and stays out.
    """
    count = len(psi)
    keys, uses = np.unique(edge_keys(triangles[:, (0, 1, 1, 2, 2, 0)].reshape(-1, 2), count), return_counts=True)
    sides = np.column_stack(np.divmod(keys, count))
    rims = _rims(psi, sides, np.unique(sides[uses == 1]))
    is_raised = psi > rims + noise
    within = sides[is_raised[sides].all(axis=1)]
    n_hills, hills = connected_components(_graph(np.ones(len(within)), within, count), directed=False)
    rim, top = np.empty(n_hills), np.full(n_hills, -np.inf)
    rim[hills] = rims
    np.maximum.at(top, hills, psi)
    lines = np.searchsorted(levels, top) - np.searchsorted(levels, rim)
    is_weak = (lines < _LEAST_LINES) & (np.bincount(hills, shares * is_raised) >= 1)

    # The points just outside a hill take its scale too, so that its outermost line is smooth.
    owners = np.where(is_weak[hills], hills, -1)
    np.maximum.at(owners, sides.ravel(), owners[sides[:, ::-1]].ravel())
    near, scaled = owners >= 0, np.zeros(count)
    scaled[near] = (psi[near] - rim[owners[near]]) / (top - rim)[owners[near]]
    return scaled
