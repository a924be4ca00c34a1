"""The solution along edges, where it is a polynomial that its node values give exactly."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.plane import cross
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.solution import P, Solution
from ..mesh.topology import edge_corners


def outflow(solution: Solution, edges: Indices) -> Floats:
    """(edges, k + 1): u · n times the edge's length, at its nodes."""
    velocity = solution.values[solution.nodes.of_boundary[edges], :P]
    return np.asarray(np.einsum("ena,ea->en", velocity, solution.nodes.topology.boundary.normals[edges]))


def _along(solution: Solution, edges: Indices, inner: Indices) -> tuple[Floats, Floats]:
    """The means of u, v and p on these boundary edges and `inner` half-edges, and the step along each."""
    nodes, topology = solution.nodes, solution.nodes.topology
    half_edges = np.concatenate((topology.boundary.corners[edges], inner))
    corners = edge_corners(topology.cells.offsets, half_edges)
    values = solution.values[np.column_stack((nodes.of_corners[half_edges], topology.sites[corners[:, 1]]))]
    start, end = topology.cells.points[topology.cells.connectivity[corners.T]]
    return np.einsum("enf,n->ef", values, lobatto(solution.method.order)[1]), end - start


def flux(solution: Solution, edges: Indices, inner: Indices) -> float:
    means, steps = _along(solution, edges, inner)
    return float(np.sum(cross(means[:, :P], steps)))


def mean_pressure(solution: Solution, edges: Indices, inner: Indices) -> float:
    means, steps = _along(solution, edges, inner)
    return float(np.average(means[:, P], weights=np.hypot(*steps.T)))
