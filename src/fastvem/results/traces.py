"""The solution along edges, where it is a polynomial that its node values give exactly."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.solution import P, Solution
from ..mesh.topology import edge_corners
from .crossing import lacking_flux


def outflow(solution: Solution, edges: Indices) -> Floats:
    """(edges, k + 1): u · n ds/dt at the nodes of these boundary edges."""
    nodes = solution.nodes
    normals = nodes.edge_normals(edges, lobatto(nodes.order)[0])
    return np.asarray(np.einsum("ena,aen->en", solution.values[nodes.of_boundary[edges], :P], normals))


def _along(solution: Solution, edges: Indices, inner: Indices) -> tuple[Floats, Floats]:
    """u, v and p at the nodes of these boundary edges and `inner` half-edges, and n ds there: (3 or 2, e, k + 1)."""
    nodes, topology, (fractions, weights) = solution.nodes, solution.nodes.topology, lobatto(solution.method.order)
    half_edges = np.concatenate((topology.boundary.corners[edges], inner))
    ends = topology.sites[edge_corners(topology.cells.offsets, half_edges)[:, 1]]
    values = solution.values.T[:, np.column_stack((nodes.of_corners[half_edges], ends))]
    return values, topology.edge_normals(half_edges, fractions, nodes.order) * weights


def flux(solution: Solution, edges: Indices, inner: Indices) -> float:
    values, normals = _along(solution, edges, inner)
    return float(np.sum(values[:P] * normals)) + lacking_flux(solution, inner)


def mean_pressure(solution: Solution, edges: Indices, inner: Indices) -> float:
    values, normals = _along(solution, edges, inner)
    return float(np.average(values[P], weights=np.hypot(*normals)))
