"""Pulls along boundary edges, −c u_t, whose coefficient c depends on the velocity there."""

from collections.abc import Callable

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from .constraints import BoundaryValues
from .nodes import Nodes

_NUDGE = 1e-6


class EdgeDrag:
    """`coefficient` gives c from the velocity's outward and tangential parts, all (edges, k + 2) at Gauss points."""

    def __init__(self, nodes: Nodes, edges: Indices, coefficient: Callable[[Floats, Floats], Floats]) -> None:
        points, weights = gauss(nodes.order + 2)
        normals = nodes.edge_normals(edges, points)
        self.edges, self._nodes, self._coefficient = edges, nodes.of_boundary[edges], coefficient
        self._shapes, self._stretch = lagrange(lobatto(nodes.order)[0], points), np.hypot(*normals)
        self._axes = np.array((normals, (-normals[1], normals[0]))) / self._stretch  # (2, x and y, edges, k + 2)
        self._weights = weights * nodes.edge_depths(edges, points)

    def _parts(self, velocity: Floats) -> Floats:
        return np.asarray(np.sum(self._axes * (velocity.T[:, self._nodes] @ self._shapes), axis=1))

    def coefficients(self, velocity: Floats) -> Floats:
        return self._coefficient(*self._parts(velocity))

    def _loaded(self, values: BoundaryValues, pull: Floats) -> tuple[Floats, Floats]:
        """The pull as `BoundaryValues.samples` has one, and the traction with it."""
        samples, traction = pull * self._stretch * self._axes[1], values.traction.copy()
        np.add.at(traction, self._nodes, np.moveaxis((samples * self._weights) @ self._shapes.T, 0, -1))
        return samples, traction

    def as_load(self, values: BoundaryValues, velocity: Floats) -> BoundaryValues:
        """With the pull on this velocity (nodes, 2) as a given traction."""
        parts = self._parts(velocity)
        if not (pull := -self._coefficient(*parts) * parts[1]).any():
            return values
        samples, (added, traction) = values.samples.copy(), self._loaded(values, pull)
        samples[:, self.edges] += added
        return values._replace(traction=traction, samples=samples)

    def linearised(self, values: BoundaryValues, velocity: Floats, share: float) -> tuple[BoundaryValues, Floats]:
        """The values and the blocks for Newton's method, with this `share` of the coefficient's derivative."""
        parts = self._parts(velocity)
        nudge = _NUDGE * np.hypot(*parts) + np.finfo(float).tiny
        nudged = np.multiply.outer(np.eye(2), nudge)
        slopes = np.array([self._coefficient(*parts + each) - self._coefficient(*parts - each) for each in nudged])
        slopes *= share * (parts[1] / (2 * nudge))
        traction = self._loaded(values, np.sum(slopes * parts, axis=0))[1]
        slopes[1] += self._coefficient(*parts)
        trials = np.einsum("sep,sbep->bep", slopes, self._axes) * self._weights * self._stretch
        blocks = np.einsum("ip,jp,aep,bep->eijab", self._shapes, self._shapes, self._axes[1], trials)
        return values._replace(traction=traction), blocks


def backflow(nodes: Nodes, ends: Indices, densities: Floats) -> EdgeDrag:
    """Fluid that enters by an open end comes without motion along it, or it would bring energy from nowhere."""
    of_edges = densities[nodes.topology.boundary.cells[ends], None]
    return EdgeDrag(nodes, ends, lambda outward, _: of_edges * np.maximum(-outward, 0))
