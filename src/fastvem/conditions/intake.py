"""A limit on the kinetic energy that fluid brings in through the Pressure ends of a run."""

import numpy as np

from fastvem_kernels.arrays import Floats

from ..discrete.constraints import BoundaryValues, Constraints
from ..discrete.edge_rule import EdgeRule
from ..discrete.medium import Medium
from ..discrete.nodes import Nodes
from ..discrete.rates import mean_squares, shear_rates
from ..errors import AccuracyWarning, warn
from .kinds import Inflow, Pressure, Traction, Velocity
from .stated import Stated, edges_under
from .timed import TimedValues

_NOTICED = 0.01  # of the pressure's range
_SHARE = 0.5  # of the dissipation. The rest of it keeps the speed bounded.


class LimitedValues(TimedValues):
    """A given pressure lets fluid enter at any speed. If it leaves more slowly, it draws in more, without bound.

    So the pressure on entering fluid falls by a part θ of ρ u² / 2: the least that brings in no more kinetic energy
    than leaves, viscosity takes up, and the given pressures could supply. In a parallel flow θ is 0.
    """

    def __init__(self, nodes: Nodes, stated: list[Stated], constraints: Constraints, densities: Floats) -> None:
        super().__init__(nodes, stated, constraints)
        ends = edges_under(stated, Pressure)
        edges = np.append(ends, edges_under(stated, Traction, Velocity, Inflow))
        self._ends, self._passed = EdgeRule(nodes, ends), EdgeRule(nodes, edges)
        self._halves = densities[nodes.topology.boundary.cells[edges], None] / 2
        self.about: tuple[Floats, Medium] | None = None  # the flow (nodes and twins, 3) that is expected
        self._fall, self._range = 0.0, 0.0  # of the pressure: the largest of each so far

    def _dissipation(self, flow: Floats, medium: Medium) -> float:
        nodes = self._nodes
        losses = medium.viscosities * shear_rates(nodes, flow) ** 2
        if medium.resistances.any():
            losses += medium.resistances * mean_squares(nodes, flow)
        return float(np.dot(losses, nodes.volumes))

    def at(self, time: float) -> BoundaryValues:
        values, ends, passed, count = super().at(time), self._ends, self._passed, len(self._ends.edges)
        if not (count and self.about):
            return values
        flow, medium = self.about
        u, v = passed.samples(flow[:, :2])
        fluxes = u * passed.normals[0] + v * passed.normals[1]
        inward = np.minimum(fluxes[:count], 0)
        heads = self._halves[:count] * (inward / ends.stretch) ** 2
        entering = -np.vdot(heads * inward, ends.weights)
        excess = entering - np.vdot(self._halves * (u * u + v * v) * np.maximum(fluxes, 0), passed.weights)
        if excess > 0:
            pressures = np.sum(values.samples[:, ends.edges] * ends.normals, 0) / ends.stretch**2
            excess += np.ptp(pressures) * np.vdot(inward, ends.weights)
        if excess > 0:
            excess -= _SHARE * self._dissipation(flow, medium)
        if not excess > 0:
            return values
        falls = excess / entering * heads
        self._fall = max(self._fall, float(falls.max()))
        return ends.loaded(values, falls * ends.normals)

    def warn_of_falls(self, pressures: Floats, time: float) -> None:
        """Once in a run, when they show beside a step's pressures."""
        if not self._fall:
            return
        self._range = max(self._range, float(np.ptp(pressures)))
        if self._fall > _NOTICED * self._range:
            self._range = np.inf
            warn(
                f"by t = {time:.6g}, fluid enters a Pressure end with more kinetic energy than leaves, which would "
                f"speed it up without bound. So the pressure on it is lowered, by {self._fall:.3g} so far. Lengthen "
                "the channel to that end, or give an Inflow there.",
                AccuracyWarning,
            )
