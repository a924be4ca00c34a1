"""A check on Pressure ends where the viscosity varies.

Such an end does the work ∮ ν (∇uᵀ n) · u on the fluid, which parallel flow makes zero. With one viscosity it is at most
half of what the flow dissipates. A stiff layer along the end lifts that bound, and the flow can then drive itself.
"""

import numpy as np

from fastvem_kernels.arrays import Indices

from ..errors import AccuracyWarning, warn
from .edge_terms import transposed_gradient
from .shapes import quadrature_points, shaped_batches
from .solution import BY_X, BY_Y, VALUE, P, Solution, U, V

_MOST = 0.55


def _dissipation(solution: Solution, ids: Indices) -> float:
    """In the sorted cells `ids`."""
    cells, order, total = solution.nodes.topology.cells, solution.method.order, 0.0
    polynomials = solution.stressed(solution.recover(ids))
    for shape, some in shaped_batches(cells, order, lambda shape: 20 * shape.points(order + 1), ids):
        x, _, weights = points = quadrature_points(cells, some, shape, order, order + 1)
        fields = polynomials.at(np.searchsorted(ids, some)[:, None], points[:2])
        (xx, xy, yy), by_x, by_y = fields[P + 1 :, VALUE], fields[:P, BY_X], fields[:P, BY_Y]
        density = xx * by_x[U] + xy * (by_y[U] + by_x[V]) + yy * by_y[V]
        density += solution.nodes.axisymmetric * (xx + yy) * (by_x[U] + by_y[V])
        density += solution.medium.resistances[some, None] * np.sum(fields[:P, VALUE] ** 2, axis=0)
        total += float(np.sum(density * weights * solution.nodes.depths(x)))
    return total


def warn_of_driving_ends(solution: Solution, ends: Indices) -> None:
    nodes, medium = solution.nodes, solution.medium
    if not (len(ends) and medium.material and np.ptp(medium.viscosities)):
        return
    blocks = transposed_gradient(nodes, ends, np.maximum(medium.on_edges[ends] - medium.viscosities.min(), 0))
    velocity, boundary = solution.values[nodes.of_boundary[ends], :P], nodes.topology.boundary
    works = np.einsum("eia,eijab,ejb->e", velocity, blocks, velocity)
    if works.sum() <= np.einsum("eia,eijab->", np.abs(velocity), np.abs(blocks)) * solution.velocity_noise:
        return
    # The cells at the ends alone mostly settle it, at little cost.
    for ids in (np.unique(boundary.cells[ends]), np.arange(len(solution.pieces))):
        if works.sum() <= _MOST * _dissipation(solution, ids):
            return
    warn(
        f"the viscosity changes sharply at a Pressure end that the flow does not pass in parallel, as at "
        f"{boundary.describe(ends[works.argmax()])}. That end then drives the flow itself, which may be far off. "
        "Give it a Traction instead, or lengthen the mesh there with one viscosity.",
        AccuracyWarning,
    )
