"""The force of the fluid on a boundary, node by node.

It comes from the momentum residual, which converges far faster than the stress of the solution does.
"""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.recovery import Polynomials
from ..discrete.solution import BY_X, VALUE, P, Solution
from ..mesh.topology import cells_of_corners


def _neighbours_share(solution: Solution, polynomials: Polynomials, ids: Indices, edges: Indices, end: int) -> Floats:
    """∫ (ν ∂u/∂n − p n) φ along each edge, from Π0 of its cell, for the shape function of one of its ends."""
    boundary, order = solution.nodes.topology.boundary, solution.method.order
    points, weights = gauss(order + 1)
    fields = polynomials.at(np.searchsorted(ids, boundary.cells[edges])[:, None], boundary.at(edges, points))
    stress = solution.method.viscosity * fields[:P, BY_X:] - np.eye(2)[:, :, None, None] * fields[P, VALUE]
    shape = lagrange(lobatto(order)[0], points)[end]
    return np.asarray(np.einsum("abep,eb,p->ea", stress, boundary.normals[edges], shape * weights))


def nodal_forces(solution: Solution, edges: Indices) -> tuple[Floats, Floats]:
    """The positions (n, 2) of the nodes on these edges, and the force (n, 2) that each one takes."""
    topology, order = solution.nodes.topology, solution.method.order
    boundary, on_edges = topology.boundary, solution.nodes.of_boundary[edges]
    touching = np.zeros(topology.n_sites, bool)
    touching[boundary.sites[edges]] = True
    ids = np.unique(cells_of_corners(topology.cells.offsets, np.flatnonzero(touching[topology.sites])))
    polynomials, _, traction = solution.recover(ids)

    # Where the boundary ends, its last node also carries a share of the next boundary's traction.
    after, before = (np.setdiff1d(beside[edges], edges) for beside in (boundary.following, boundary.preceding))
    leaving = _neighbours_share(solution, polynomials, ids, after, 0)
    arriving = _neighbours_share(solution, polynomials, ids, before, -1)
    # The true shares of periodic twins cancel, so these estimates must too.
    for ours, theirs in (solution.twin_edges, solution.twin_edges[::-1]):
        both = np.isin(ours, after) & np.isin(theirs, before)
        i, j = np.searchsorted(after, ours[both]), np.searchsorted(before, theirs[both])
        leaving[i] = (leaving[i] - arriving[j]) / 2
        arriving[j] = -leaving[i]
    traction[boundary.sites[after, 0]] -= leaving
    traction[boundary.sites[before, -1]] -= arriving

    # The residual holds ν ∂u/∂n − p n. The rest of the stress gives ν (−∂v/∂s, ∂u/∂s), exact from the edge values.
    nodes, (points, weights) = lobatto(order)[0], gauss(order)
    along = (lagrange(nodes, points) * weights) @ lagrange(nodes, points, derivative=1).T
    turned = solution.values[on_edges][:, :, 1::-1] * (-1, 1)
    np.add.at(traction, on_edges, solution.method.viscosity * along @ turned)

    unique, first = np.unique(on_edges, return_index=True)
    return boundary.at(edges, nodes).reshape(2, -1).T[first], -traction[unique]
