"""The solution along edges, where it is a polynomial that its node values give exactly."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..conditions.axis import axis_edges
from ..discrete.solution import P, Solution
from .crossing import lacking_flux


def along(solution: Solution, half_edges: Indices) -> tuple[Floats, Floats, Floats]:
    """At 2k Gauss points of each: u, v and p (3, e, 2k), n ds/dt (2, e, 2k), and the depth."""
    nodes, topology, fractions = solution.nodes, solution.nodes.topology, gauss(2 * solution.method.order)[0]
    values = solution.values.T[:, nodes.along(half_edges)] @ lagrange(lobatto(nodes.order)[0], fractions)
    depths = nodes.depths(topology.edge_points(half_edges, fractions, nodes.order)[0])
    return values, topology.edge_normals(half_edges, fractions, nodes.order), depths


def flux(solution: Solution, edges: Indices, inner: Indices) -> float:
    values, normals, depths = along(solution, np.concatenate((solution.nodes.topology.boundary.corners[edges], inner)))
    weights = depths * gauss(2 * solution.method.order)[1]
    return float(np.sum(values[:P] * normals * weights)) + lacking_flux(solution, inner)


def mean_pressure(solution: Solution, edges: Indices, inner: Indices) -> float:
    """An interface counts with both its sides, half each. On an axis, which has no area, the length counts."""
    topology = solution.nodes.topology
    values, normals, depths = along(
        solution, np.concatenate((topology.boundary.corners[edges], inner, topology.twin[inner]))
    )
    lengths = np.hypot(*normals) * gauss(2 * solution.method.order)[1]
    lengths[len(edges) :] /= 2
    is_axis = solution.nodes.axisymmetric and not len(inner) and np.isin(edges, axis_edges(topology)).all()
    return float(np.average(values[P], weights=lengths if is_axis else lengths * depths))
