"""The k + 2 Gauss points of boundary edges, at which conditions are sampled."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from .constraints import BoundaryValues
from .nodes import Nodes


class EdgeRule:
    """On some edges. Samples are (2, edges, k + 2), and those of a pull are times ds/dt, as in `BoundaryValues`."""

    def __init__(self, nodes: Nodes, edges: Indices) -> None:
        points, weights = gauss(nodes.order + 2)
        self.edges, self._on_edges = edges, nodes.of_boundary[edges]
        self.shapes = lagrange(lobatto(nodes.order)[0], points)
        self.weights = weights * nodes.edge_depths(edges, points)
        self.normals = nodes.edge_normals(edges, points)
        self.stretch = np.hypot(*self.normals)  # ds/dt

    def samples(self, velocity: Floats) -> Floats:
        """Of a velocity (nodes, 2)."""
        return np.asarray(velocity.T[:, self._on_edges] @ self.shapes)

    def added(self, traction: Floats, pull: Floats) -> Floats:
        """A traction (nodes, 2) plus ∮ pull φ."""
        traction = traction.copy()
        np.add.at(traction, self._on_edges, np.moveaxis((pull * self.weights) @ self.shapes.T, 0, -1))
        return traction

    def loaded(self, values: BoundaryValues, pull: Floats) -> BoundaryValues:
        """With the pull as a given traction."""
        samples = values.samples.copy()
        samples[:, self.edges] += pull
        return values._replace(traction=self.added(values.traction, pull), samples=samples)
