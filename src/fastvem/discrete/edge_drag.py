"""Pulls along boundary edges, −c u_t, whose coefficient c depends on the velocity there."""

from collections.abc import Callable

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.thinning import Laws

from ..inputs.laws import Curve
from .constraints import BoundaryValues
from .edge_rule import EdgeRule
from .nodes import Nodes

_NUDGE = 1e-6


class EdgeDrag(EdgeRule):
    """`coefficient` gives c from the velocity's outward and tangential parts, all (edges, k + 2) at Gauss points."""

    def __init__(self, nodes: Nodes, edges: Indices, coefficient: Callable[[Floats, Floats], Floats]) -> None:
        super().__init__(nodes, edges)
        self._coefficient, self._tangents = coefficient, np.array((-self.normals[1], self.normals[0]))
        self._axes = np.array((self.normals, self._tangents)) / self.stretch  # (2, x and y, edges, k + 2)

    def _parts(self, velocity: Floats) -> Floats:
        return np.asarray(np.sum(self._axes * self.samples(velocity), axis=1))

    def coefficients(self, velocity: Floats) -> Floats:
        return self._coefficient(*self._parts(velocity))

    def as_load(self, values: BoundaryValues, velocity: Floats) -> BoundaryValues:
        """With the pull on this velocity (nodes, 2) as a given traction."""
        parts = self._parts(velocity)
        pull = -self._coefficient(*parts) * parts[1]
        return self.loaded(values, pull * self._tangents) if pull.any() else values

    def linearised(self, values: BoundaryValues, velocity: Floats, share: float) -> tuple[BoundaryValues, Floats]:
        """What a `share` of the derivative of c adds to the values, and to the `friction` of the `coefficients`."""
        parts = self._parts(velocity)
        nudge = _NUDGE * np.hypot(*parts) + np.finfo(float).tiny
        nudged = np.multiply.outer(np.eye(2), nudge)
        slopes = np.array([self._coefficient(*parts + each) - self._coefficient(*parts - each) for each in nudged])
        slopes *= share * (parts[1] / (2 * nudge))
        traction = self.added(values.traction, np.sum(slopes * parts, axis=0) * self._tangents)
        trials = np.einsum("sep,sbep->bep", slopes, self._axes) * self.weights
        blocks = np.einsum("ip,jp,aep,bep->eijab", self.shapes, self.shapes, self._tangents, trials)
        return values._replace(traction=traction), blocks


def backflow(nodes: Nodes, ends: Indices, densities: Floats) -> EdgeDrag | None:
    """Fluid that enters by an open end comes without motion along it, or it would bring energy from nowhere."""
    if not (len(ends) and densities.any()):
        return None
    of_edges = densities[nodes.topology.boundary.cells[ends], None]
    return EdgeDrag(nodes, ends, lambda outward, _: of_edges * np.maximum(-outward, 0))


def law_friction(nodes: Nodes, friction: Floats, laws: Laws) -> EdgeDrag | None:
    """Of slip lengths beside a law, whose shear rate is the speed over the length."""
    law_of = laws.of_cells[nodes.topology.boundary.cells]
    if not len(rough := np.flatnonzero((friction > 0) & (law_of >= 0))):
        return None
    curve, per_length = Curve(*laws.table[law_of[rough]].T[:, :, None]), friction[rough, None]
    return EdgeDrag(nodes, rough, lambda _, along: curve(along * per_length) * per_length)
