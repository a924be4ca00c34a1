"""A known flow inside a cell, about which a nonlinear equation is made linear."""

from typing import NamedTuple

from ..arrays import Floats, Indices
from ..dense.lanes import Lane, Lanes, by_lane, where_above
from ..dense.products import multiply
from ..dense.rows import dot, put_lane
from ..jit import step
from ..space.frame import AREA
from ..space.workspace import Space, lane_zeros, polynomial_count
from .local import Local, place

U, V, U_X, V_X, U_Y, V_Y = range(6)  # the rows of a flow's fields: Pw, then Gw


class Dofs(NamedTuple):
    """A flow in full."""

    nodes: Floats  # (nodes and twins, 3)
    inner: Floats  # (cells, condensed) in the order of `Local`


class Known(NamedTuple):
    """Scratch for one flow."""

    dofs: Lanes  # (3, n + k)
    coefficients: Lanes  # (6, n_k) of its fields
    fields: Lanes  # (6, P)


def empty_known(order: int, corners: int, inside: int) -> Known:
    zeros = lane_zeros(order, corners)
    return Known(
        zeros(3, corners * order + polynomial_count(order - 1)), zeros(6, polynomial_count(order)), zeros(6, inside)
    )


@step
def gather(flow: Dofs, nodes: Indices, space: Space, local: Local, out: Known) -> None:
    """nodes (batch, N k) are the cells' rows in `flow.nodes`."""
    dofs, position, count = by_lane(out.dofs), local.position, nodes.shape[1]
    for lane in range(len(space.cells)):
        for field in range(3):
            for j in range(count):
                dofs[field, j, lane] = flow.nodes[nodes[space.places[lane], j], field]
            for j in range(count, position.shape[1]):
                dofs[field, j, lane] = (
                    flow.inner[space.cells[lane], position[field, j]] if position[field, j] >= 0 else 0.0
                )
    evaluate(space, out)


@step
def evaluate(space: Space, known: Known) -> None:
    """From the dofs to the coefficients and the fields."""
    n_k, velocity, values = len(space.projectors.zero), known.dofs[:2], space.basis.values
    multiply(velocity, space.projectors.zero.T, known.coefficients[:2], 1.0, 0.0)
    for axis in range(2):
        slopes = known.coefficients[2 + 2 * axis : 4 + 2 * axis]
        multiply(
            velocity,
            space.projectors.gradient[axis * n_k : (axis + 1) * n_k].T,
            slopes,
            1.0 / space.basis.frame[AREA],
            0.0,
        )
    multiply(known.coefficients, values[:n_k, : known.fields.shape[1]], known.fields, 1.0, 0.0)
    for p in range(known.fields.shape[1]):
        unweighted = 1.0 / where_above(values[0, p], 0.0, values[0, p], 1.0)
        for field in range(6):
            known.fields[field, p] *= unweighted


@step
def of_cells(values: Floats, space: Space, scratch: Lanes) -> Lane:
    """Each lane's own of values (all cells,)."""
    for lane in range(len(space.cells)):
        put_lane(values[space.cells[lane] : space.cells[lane] + 1], lane, scratch)
    return scratch[0]


@step
def add_derivative(block: Lanes, test: int, trial: int, dofs: Lanes, local: Local) -> None:
    """A term of the Jacobian that the equation itself lacks. The unknown is the new flow, so it acts on the change."""
    place(1.0, block, local.position[test], local.position[trial], local.matrix)
    for i in range(len(block)):
        local.matrix[local.position[test, i], local.first_load] += dot(block[i], dofs[trial])
