"""The fluid's pull along a wall.

The stress of Π0 is least accurate at a wall, so it is corrected by what it lacks of the forces on the wall's nodes.
"""

from dataclasses import dataclass

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.space.quadrature import gauss, lobatto

from ..conditions.axis import axis_edges
from ..discrete.solution import Solution
from ..errors import ProblemError
from ..mesh.chains import sums_before
from ..mesh.topology import BoundaryEdges
from .forces import nodal_forces

_CORNER = np.cos(np.radians(40))


@dataclass(frozen=True)
class WallShear:
    """The shear stress on a wall.

    Attributes:
        points: (n, 2), in order along the wall, with the fluid on the left.
        values: (n,): the fluid's pull on the wall for each unit of area, positive along that order.
    """

    points: Floats
    values: Floats


def _in_order(boundary: BoundaryEdges, edges: Indices) -> Indices:
    """Chain by chain. A loop starts at its lowest, then leftmost, vertex, and chains are sorted so by their starts."""
    edges = edges[np.lexsort(boundary.start[edges].T)]
    each, row = np.arange(len(edges)), np.full(len(boundary), -1)
    row[edges] = each
    is_head = row[boundary.preceding[edges]] < 0
    preceding = np.where(is_head, each, row[boundary.preceding[edges]])
    chains = components(each, preceding, len(edges))
    first = np.unique(chains, return_index=True)[1]
    first[chains[is_head]] = each[is_head]
    return edges[np.lexsort((sums_before(np.ones(len(edges)), preceding, first), first[chains]))]


def _goes_on(boundary: BoundaryEdges, edges: Indices) -> Mask:
    """(edges, 2): whether the wall goes on without a corner, at each edge's start and end."""
    beside = np.column_stack((boundary.preceding[edges], boundary.following[edges]))
    tangents = boundary.step / boundary.lengths[:, None]
    return np.asarray(np.isin(beside, edges) & (np.einsum("ea,eba->eb", tangents[edges], tangents[beside]) > _CORNER))


def _hats(fractions: Floats) -> Floats:
    return np.array((1 - fractions, fractions))


def wall_shear(solution: Solution, edges: Indices) -> WallShear:
    """At the k Gauss points of each edge, where a wall has one direction even if it has corners."""
    boundary, order = solution.nodes.topology.boundary, solution.method.order
    edges = _in_order(boundary, edges)
    if solution.nodes.axisymmetric and len(on_axis := np.intersect1d(edges, axis_edges(solution.nodes.topology))):
        raise ProblemError(
            f"{boundary.describe(on_axis[0])} lies on the axis, which is no wall. Name the wall alone with "
            "Mesh.with_boundary."
        )
    ids = np.unique(boundary.cells[edges])
    polynomials, owners = solution.stressed(solution.recover(ids)), np.searchsorted(ids, boundary.cells[edges])[:, None]

    def pull(fractions: Floats) -> Floats:
        """(2, edges, fractions): −σ n ds/dt of Π0."""
        nx, ny = solution.nodes.edge_normals(edges, fractions)
        xx, xy, yy = solution.stress(polynomials.at(owners, solution.nodes.edge_points(edges, fractions)))
        return -np.array((xx * nx + xy * ny, xy * nx + yy * ny))

    # Forces are gathered at the vertices, by hat functions: those on the inner nodes of a short edge are noisy.
    nodes, (fractions, weights) = lobatto(order)[0], gauss(order + 1)
    on_edges = np.unique(solution.nodes.of_boundary[edges], return_inverse=True)[1].reshape(len(edges), -1)
    on_nodes = (nodal_forces(solution, edges)[1].T / np.bincount(on_edges.ravel()))[:, on_edges]
    weights = weights * solution.nodes.edge_depths(edges, fractions)
    lacking = on_nodes @ _hats(nodes).T - (pull(fractions) * weights) @ _hats(fractions).T
    ends = np.unique(boundary.sites[edges], return_inverse=True)[1].ravel()
    areas = np.hypot(*solution.nodes.edge_normals(edges, fractions)) * weights @ _hats(fractions).T
    spans = np.bincount(ends, areas.ravel())
    corrections = (np.array([np.bincount(ends, part.ravel()) for part in lacking]) / spans)[:, ends.reshape(-1, 2)]
    # The force at a corner or an end holds another wall's error too, so the edge's other vertex stands in for it.
    is_smooth = _goes_on(boundary, edges)
    corrections = np.where(is_smooth[:, ::-1] & ~is_smooth, corrections[..., ::-1], corrections)

    fractions = gauss(order)[0]
    normals = solution.nodes.edge_normals(edges, fractions)
    (nx, ny), stretch = normals / np.hypot(*normals), np.hypot(*normals)
    x, y = pull(fractions) / stretch + corrections @ _hats(fractions)
    points = solution.nodes.topology.edge_points(boundary.corners[edges], fractions)  # on the true wall, for probes
    return WallShear(points.reshape(2, -1).T, (y * nx - x * ny).ravel())
