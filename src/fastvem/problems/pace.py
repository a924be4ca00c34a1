"""How long a step in time may be, for its stability and its accuracy."""

import numpy as np

from fastvem_kernels.arrays import Floats

from ..discrete.medium import Medium
from ..discrete.nodes import Nodes
from ..discrete.rates import node_widths

_COURANT = 0.8, 0.4, 0.22, 0.14  # U Δt over a cell's width, at the first orders. It then falls as 1 / k²
_DAMPED = 0.5  # ν / (ρ U²) times this is stable on any cells


class Stability:
    """Convection by the extrapolated flow is stable while a step crosses only part of a cell, or viscosity damps it."""

    def __init__(self, nodes: Nodes, medium: Medium, densities: Floats) -> None:
        order, counts = nodes.order, np.diff(nodes.topology.cells.offsets)
        courant = _COURANT[order - 1] if order <= len(_COURANT) else _COURANT[-1] * (len(_COURANT) / order) ** 2
        self._widths, self._diffusivities = node_widths(nodes), np.full(nodes.count, np.inf)
        np.minimum.at(self._diffusivities, nodes.of_corners, np.repeat(medium.viscosities / densities, counts)[:, None])
        self._per_reach, self._per_damping = 1 / (courant * self._widths), 1 / (_DAMPED * self._diffusivities)

    def rates(self, velocity: Floats) -> Floats:
        """(nodes,): one over the longest stable step."""
        u, v = velocity[: len(self._widths)].T
        squares = u * u + v * v
        return np.asarray(np.minimum(np.sqrt(squares) * self._per_reach, squares * self._per_damping))

    def cell_reynolds(self, speed: float) -> float:
        return float(speed * np.max(self._widths / self._diffusivities))
