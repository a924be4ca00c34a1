"""The solution along boundary edges, where it is a polynomial that its node values give exactly."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.solution import P, Solution


def outflow(solution: Solution, edges: Indices) -> Floats:
    """(edges, k + 1): u · n times the edge's length, at its nodes."""
    velocity = solution.values[solution.nodes.of_boundary[edges], :P]
    return np.asarray(np.einsum("ena,ea->en", velocity, solution.nodes.topology.boundary.normals[edges]))


def flux(solution: Solution, edges: Indices) -> float:
    return float(np.sum(outflow(solution, edges) @ lobatto(solution.method.order)[1]))


def mean_pressure(solution: Solution, edges: Indices) -> float:
    means = solution.values[solution.nodes.of_boundary[edges], P] @ lobatto(solution.method.order)[1]
    return float(np.average(means, weights=solution.nodes.topology.boundary.lengths[edges]))
