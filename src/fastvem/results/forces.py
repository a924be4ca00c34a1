"""The force of the fluid on a boundary, node by node.

It comes from the momentum residual, which converges far faster than the stress of the solution does.
"""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.edge_terms import edge_product, transposed_gradient
from ..discrete.recovery import Polynomials
from ..discrete.solution import BY_X, P, Solution
from ..mesh.topology import cells_of_corners


def _neighbours_share(solution: Solution, polynomials: Polynomials, ids: Indices, edges: Indices, end: int) -> Floats:
    """What the residual holds of each edge's traction at one of its ends, estimated from Π0 of its cell."""
    boundary, order = solution.nodes.topology.boundary, solution.method.order
    points, weights = gauss(order + 1)
    xy, normals = solution.nodes.edge_points(edges, points), solution.nodes.edge_normals(edges, points)
    fields = polynomials.at(np.searchsorted(ids, boundary.cells[edges])[:, None], xy)
    transposed = fields[:P, BY_X:].swapaxes(0, 1)
    stress = solution.stress(fields)[[[0, 1], [1, 2]], ...] - solution.medium.laplacian * transposed
    shape = lagrange(lobatto(order)[0], points)[end]
    return np.asarray(np.einsum("abep,bep,p->ea", stress, normals * solution.nodes.depths(xy[0]), shape * weights))


def nodal_forces(solution: Solution, edges: Indices) -> tuple[Floats, Floats]:
    """The positions (n, 2) of the nodes on these edges, and the force (n, 2) that each one takes."""
    topology, order = solution.nodes.topology, solution.method.order
    boundary, on_edges = topology.boundary, solution.nodes.of_boundary[edges]
    touching = np.zeros(topology.n_sites, bool)
    touching[boundary.sites[edges]] = True
    ids = np.unique(cells_of_corners(topology.cells.offsets, np.flatnonzero(touching[topology.sites])))
    interior = solution.recover(ids)
    polynomials, traction = solution.stressed(interior), interior.reactions

    # Where the boundary ends, its last node also carries a share of the next boundary's traction.
    after, before = (np.setdiff1d(beside[edges], edges) for beside in (boundary.following, boundary.preceding))
    leaving = _neighbours_share(solution, polynomials, ids, after, 0)
    arriving = _neighbours_share(solution, polynomials, ids, before, -1)
    # The true shares of periodic twins cancel but for a pressure drop, so these estimates must too.
    for ours, theirs in (solution.twin_edges, solution.twin_edges[::-1]):
        both = np.isin(ours, after) & np.isin(theirs, before)
        i, j = np.searchsorted(after, ours[both]), np.searchsorted(before, theirs[both])
        drop = (
            solution.pressure_jumps[boundary.sites[after[i], 0]] - solution.pressure_jumps[boundary.sites[before[j], 1]]
        )
        total = -drop[:, None] * solution.nodes.flux_weights[after[i], 0]
        leaving[i] = (total + leaving[i] - arriving[j]) / 2
        arriving[j] = total - leaving[i]
    traction[boundary.sites[after, 0]] -= leaving
    traction[boundary.sites[before, -1]] -= arriving

    lacking = transposed_gradient(solution.nodes, edges, solution.medium.laplacian)
    traction += edge_product(solution.nodes, edges, lacking, solution.values[:, :P])

    unique, first = np.unique(on_edges, return_index=True)
    return solution.nodes.edge_points(edges, lobatto(order)[0]).reshape(2, -1).T[first], -traction[unique]
