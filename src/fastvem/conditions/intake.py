"""A limit on the kinetic energy that fluid brings in through the Pressure ends of a run."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.constraints import BoundaryValues, Constraints
from ..discrete.medium import Medium
from ..discrete.nodes import Nodes
from ..discrete.rates import shear_rates
from .kinds import Inflow, Pressure, Traction, Velocity
from .stated import Stated, edges_under
from .timed import TimedValues

_SHARE = 0.5  # of the dissipation. The rest of it keeps the speed bounded.


class LimitedValues(TimedValues):
    """A given pressure lets fluid enter at any speed. If it leaves more slowly, it draws in more, without bound.

    So the pressure on entering fluid falls by a part θ of ρ u² / 2: the least that brings in no more kinetic energy
    than leaves, viscosity takes up, and the given pressures could supply. In a parallel flow θ is 0.
    """

    def __init__(self, nodes: Nodes, stated: list[Stated], constraints: Constraints, densities: Floats) -> None:
        super().__init__(nodes, stated, constraints)
        ends, (points, weights) = edges_under(stated, Pressure), gauss(nodes.order + 2)
        edges, topology = np.append(ends, edges_under(stated, Traction, Velocity, Inflow)), nodes.topology
        self._ends, self._on_edges = ends, nodes.of_boundary[edges]
        self._shapes, self._normals = lagrange(lobatto(nodes.order)[0], points), nodes.edge_normals(edges, points)
        self._stretch, self._rule = np.hypot(*self._normals), weights * nodes.edge_depths(edges, points)
        self._halves = densities[topology.boundary.cells[edges], None] / 2
        self.about: tuple[Floats, Medium] | None = None  # the flow (nodes and twins, 3) that is expected
        self.most = 0.0  # that a pressure has fallen

    def _dissipation(self, flow: Floats, medium: Medium) -> float:
        nodes = self._nodes
        losses = medium.viscosities * shear_rates(nodes, flow) ** 2
        if medium.resistances.any():
            offsets, squares = nodes.topology.cells.offsets, np.sum(flow[:, :2] ** 2, axis=1)[nodes.of_corners]
            losses += medium.resistances * np.add.reduceat(squares.mean(axis=1), offsets[:-1]) / np.diff(offsets)
        return float(np.dot(losses, nodes.volumes))

    def at(self, time: float) -> BoundaryValues:
        values, count = super().at(time), len(self._ends)
        if not (count and self.about):
            return values
        flow, medium = self.about
        u, v = flow.T[:2, self._on_edges] @ self._shapes
        fluxes = u * self._normals[0] + v * self._normals[1]
        heads = self._halves[:count] * (np.minimum(fluxes[:count], 0) / self._stretch[:count]) ** 2
        entering = -np.vdot(heads * fluxes[:count], self._rule[:count])
        excess = entering - np.vdot(self._halves * (u * u + v * v) * np.maximum(fluxes, 0), self._rule)
        if excess > 0:
            pressures = np.sum(values.samples[:, self._ends] * self._normals[:, :count], 0) / self._stretch[:count] ** 2
            excess += np.ptp(pressures) * np.vdot(np.minimum(fluxes[:count], 0), self._rule[:count])
        if excess > 0:
            excess -= _SHARE * self._dissipation(flow, medium)
        if not excess > 0:
            return values
        falls, samples, traction = excess / entering * heads, values.samples.copy(), values.traction.copy()
        samples[:, self._ends] += (pulls := falls * self._normals[:, :count])
        np.add.at(traction, self._on_edges[:count], np.moveaxis((pulls * self._rule[:count]) @ self._shapes.T, 0, -1))
        self.most = max(self.most, float(falls.max()))
        return values._replace(traction=traction, samples=samples)
