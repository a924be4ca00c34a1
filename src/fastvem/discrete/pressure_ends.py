"""Pressure ends in a problem that also has a Traction or a curved Slip wall.

The cells then hold the full stress, so a Pressure end must take its ν ∇uᵀ n as a load. In the matrix that term would be
unsymmetric and might be indefinite, which not every back end takes. So GMRES finds the load, on the same factors.
"""

from collections.abc import Callable

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import SolverError
from .edge_terms import transposed_traction
from .nodes import Nodes

_AIM, _ACCEPTED, _MOST_STEPS = 1e-12, 1e-7, 300


def load_on_ends(
    nodes: Nodes, edges: Indices, viscosity: float, velocity: Floats, respond: Callable[[Floats], Floats]
) -> Floats:
    """The traction w with w = ν ∇uᵀ n on these edges, where u = velocity + respond(w). All are (nodes, 2)."""
    from scipy.sparse.linalg import LinearOperator, gmres

    on_ends = np.unique(nodes.of_boundary[edges])

    def load_of(velocity: Floats) -> Floats:
        return viscosity * transposed_traction(nodes, edges, velocity)[on_ends].ravel()

    def at_all_nodes(load: Floats) -> Floats:
        traction = np.zeros((nodes.count, 2))
        traction[on_ends] = load.reshape(-1, 2)
        return traction

    def excess(load: Floats) -> Floats:
        return load - load_of(respond(at_all_nodes(load)))

    first = load_of(velocity)
    unit = np.abs(first).max() or 1.0
    first /= unit
    operator = LinearOperator((len(first),) * 2, excess, dtype=np.float64)
    load, unfinished = gmres(operator, first, rtol=_AIM, restart=_MOST_STEPS, maxiter=1)
    if unfinished and not np.linalg.norm(excess(load) - first) <= _ACCEPTED * np.linalg.norm(first):
        raise SolverError(
            "the Pressure ends and the free edges leave the flow all but undetermined. Hold the fluid by more "
            "walls, or give those ends a Traction instead."
        )
    return at_all_nodes(unit * load)
