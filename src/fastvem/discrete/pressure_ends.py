"""Pressure ends whose cells hold some of ν ∇uᵀ: beside a Traction or a curved Slip wall, or where ν is not its least.

Such an end must take that part of ν ∇uᵀ n back, which makes the matrix unsymmetric. For a back end that does not take
that, it is a load instead, which GMRES finds on the same factors.
"""

from collections.abc import Callable

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import SolverError
from .edge_terms import edge_product
from .nodes import Nodes

_AIM, _ACCEPTED, _MOST_STEPS = 1e-12, 1e-7, 300


def load_on_ends(
    nodes: Nodes, edges: Indices, blocks: Floats, velocity: Floats, respond: Callable[[Floats], Floats]
) -> Floats:
    """The traction w with w = blocks · u on these edges, where u = velocity + respond(w). All are (nodes, 2)."""
    from scipy.sparse.linalg import LinearOperator, gmres

    on_ends = np.unique(nodes.of_boundary[edges])

    def load_of(velocity: Floats) -> Floats:
        return edge_product(nodes, edges, blocks, velocity)[on_ends].ravel()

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
            "the Pressure ends leave the flow all but undetermined, beside free edges or a very stiff layer. Use "
            "solver='auto', hold the fluid by more walls, or give those ends a Traction instead."
        )
    return at_all_nodes(unit * load)
