"""One cell's matrix: where each unknown stands in it, for any set of fields."""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices
from ..dense.lanes import Lanes
from ..jit import step
from ..space.workspace import lane_zeros, polynomial_count


class Layout(NamedTuple):
    """An equation's unknowns. Each field is a function of the scalar space."""

    primal: int  # fields with positive pivots, such as the velocity's two. They come first.
    dual: int = 0  # fields with negative pivots, such as the pressure
    bubbles: bool = False  # the primal fields have them
    symmetric: bool = True

    @property
    def fields(self) -> int:
        return self.primal + self.dual


class Local(NamedTuple):
    """One cell's matrix, bordered by a row and a column for each load, and last by those of a constraint.

    Unknowns come in the order in which they can be condensed: bubbles, primal moments, dual moments, nodes. A
    pressure's moments cannot go sooner, since their block is singular on the polynomials of degree k − 1.
    """

    matrix: Lanes  # (m, m)
    unit_rows: Lanes  # (condensed, m)
    position: Indices  # (fields, n + bubbles) where each dof stands in the matrix, or −1 for a missing bubble
    slots: Indices  # (kept nodes, fields) the same for what is kept, node by node
    first_load: int  # the row and column
    positive: int  # so many interior unknowns are primal
    symmetric: bool


def empty_local(layout: Layout, order: int, corners: int, inner_nodes: int = 0, loads: int = 1) -> Local:
    """Scratch for one thread. `inner_nodes` of a cell's moments, then bubbles, are kept rather than condensed."""
    nodes, moments, bubbles = corners * order, polynomial_count(order - 2), order * layout.bubbles
    primal, fields = layout.primal, layout.fields
    first_moment = primal * bubbles
    first_node = first_moment + fields * moments
    first_load = first_node + fields * nodes
    position = np.full((fields, nodes + moments + bubbles), -1)
    position[:, :nodes] = np.arange(first_node, first_load).reshape(nodes, fields).T
    position[:, nodes : nodes + moments] = np.arange(first_moment, first_node).reshape(fields, moments)
    position[:primal, nodes + moments :] = np.arange(first_moment).reshape(primal, bubbles)
    slots = position.T[: nodes + inner_nodes].copy()
    size, condensed = first_load + loads + 1, slots[slots >= 0].min()
    zeros = lane_zeros(order, corners)
    matrix, unit_rows = zeros(size, size), zeros(condensed, size)
    return Local(matrix, unit_rows, position, slots, first_load, primal * (bubbles + moments), layout.symmetric)


def with_pressures_apart(local: Local, nodes: int) -> Local:
    """The last field of the first `nodes` that are kept goes to as many further ones, which have no other field."""
    apart = np.full_like(local.slots[:nodes], -1)
    slots = np.vstack((local.slots, apart))
    slots[-nodes:, -1], slots[:nodes, -1] = local.slots[:nodes, -1], -1
    return local._replace(slots=slots)


@step
def place(factor: float, block: Lanes, rows: Indices, columns: Indices, matrix: Lanes) -> None:
    """Add factor · block to these rows and columns of the matrix."""
    for i in range(block.shape[0]):
        row = matrix[rows[i]]
        for j in range(block.shape[1]):
            row[np.uint64(columns[j])] += factor * block[i, j]  # An unsigned index is not tested for wrapping round.
