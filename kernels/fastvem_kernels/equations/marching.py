"""A step in time on a matrix that stays: the cells' condensed loads, and then their interiors, from stored operators.

The load is `FlowCell`'s explicit one. A run has thousands of small steps, so one call takes cells of all shapes.
"""

from typing import NamedTuple

from ..arrays import Floats, Indices
from ..dense.lanes import Lanes, by_lane
from ..dense.products import multiply
from ..dense.rows import add_multiple, put_lane
from ..jit import kernel, step
from .iterate import Dofs
from .kept import recover_group


class Groups(NamedTuple):
    """Cells that fill the lanes. A group's operators follow each other in `store`:

    ρ, and ρ |K| times the mean depth; the weights (P,), with the depth; the q_i (n_k, P); from dofs to the coefficients
    of Pφ, then of Gφ (3 n_k, n + k); and D (n, n_k).
    """

    order: int
    table: Indices  # (groups, 6) its cells' start and count, its nodes' start, N k, P, and its start in `store`
    cells: Indices
    nodes: (
        Indices  # (3, all cells' nodes) the rows in a `Dofs`, and those of the velocity and the pressure in the system
    )
    store: Lanes
    rows: Lanes  # each group's `Kept.rows`
    rows_at: Indices  # (groups,)


@step
def _place(order: int, nodes: int, axis: int, dof: int) -> int:
    """`Local.position` of a velocity's dof."""
    moments = order * (order - 1) // 2
    if dof < nodes:
        return 2 * order + 3 * moments + 3 * dof + axis
    return 2 * order + axis * moments + dof - nodes if dof < nodes + moments else axis * order + dof - nodes - moments


@step
def _gather(flow: Dofs, order: int, ids: Indices, nodes: Indices, out: Lanes) -> None:
    """out (2, n + k)."""
    floats, count = by_lane(out), nodes.shape[1]
    for lane in range(len(ids)):
        for axis in range(2):
            for j in range(count):
                floats[axis, j, lane] = flow.nodes[nodes[lane, j], axis]
            for j in range(count, out.shape[1]):
                floats[axis, j, lane] = flow.inner[ids[lane], _place(order, count, axis, j)]


@step
def _cell_loads(
    store: Lanes, points: int, n: int, rate: float, dofs: Lanes, moments: Lanes, room: Lanes, out: Lanes
) -> None:
    """out (2, n + k), from the dofs (4, n + k) of w and of the history, and the force's moments (2, n_k)."""
    n_k, size = moments.shape[1], dofs.shape[1]
    density, mass, weights = store[0], rate * store[1], store[2 : 2 + points]
    at = 2 + points * (1 + n_k)
    basis = store[2 + points : at].reshape(n_k, points)
    project = store[at : at + 3 * n_k * size].reshape(3 * n_k, size)
    of_basis = store[at + 3 * n_k * size : at + 3 * n_k * size + n * n_k].reshape(n, n_k)
    coefficients, fields = room[: 8 * n_k].reshape(8, n_k), room[8 * n_k : 8 * (n_k + points)].reshape(8, points)

    multiply(dofs[:2], project.T, room[: 6 * n_k].reshape(2, 3 * n_k), 1.0, 0.0)  # rows: u, u_x, u_y, v, v_x, v_y
    multiply(dofs[2:], project[:n_k].T, coefficients[6:], 1.0, 0.0)
    multiply(coefficients, basis, fields, 1.0, 0.0)
    for axis in range(2):
        for p in range(points):
            convection = fields[0, p] * fields[3 * axis + 1, p] + fields[3, p] * fields[3 * axis + 2, p]
            fields[6 + axis, p] = density * weights[p] * (rate * fields[6 + axis, p] - convection)
    multiply(fields[6:], basis.T, moments, 1.0, 1.0)
    # The stabilisation, (I − D Π0)ᵀ (I − D Π0) on the history without its bubbles.
    multiply(dofs[2:, :n], project[:n_k, :n].T, coefficients[6:], 1.0, 0.0)
    multiply(coefficients[6:], of_basis.T, dofs[2:, :n], -1.0, 1.0)
    multiply(dofs[2:, :n], of_basis, coefficients[6:], 1.0, 0.0)
    multiply(coefficients[6:], project[:n_k, :n], dofs[2:, :n], -1.0, 1.0)
    multiply(moments, project[:n_k], out, 1.0, 0.0)
    for axis in range(2):
        add_multiple(mass, dofs[2 + axis], out[axis])


@kernel
def step_loads(
    first: int,
    stop: int,
    groups: Groups,
    flow: Dofs,
    history: Dofs,
    rate: float,
    force: Floats,
    room: Lanes,
    out: Floats,
    interior: Floats,
) -> None:
    """Add these groups' condensed loads to out (rows, 3), and set their `interior` (all cells,), as in a `Functional`.

    force (all cells, 2, n_k) or empty holds moments. room (4, enough) is scratch.
    """
    order = groups.order
    n_k, condensed = (order + 1) * (order + 2) // 2, 2 * order + 3 * (order * (order - 1) // 2)
    for group in range(first, stop):
        start, count, at, nodes, points, stored = groups.table[group]
        ids, size, m = groups.cells[start : start + count], nodes + n_k - order - 1, condensed + 3 * nodes + 2
        dofs, moments = room[0, : 6 * size].reshape(6, size), room[1, : 2 * n_k].reshape(2, n_k)
        own = groups.nodes[0, at : at + count * nodes].reshape(count, nodes)
        _gather(flow, order, ids, own, dofs[:2])
        _gather(history, order, ids, own, dofs[2:4])
        moments[:] = 0.0
        for lane in range(count if len(force) else 0):
            for axis in range(2):
                put_lane(force[ids[lane], axis], lane, moments[axis])
        _cell_loads(groups.store[stored:], points, size - order, rate, dofs[:4], moments, room[2], dofs[4:])

        load, rows = (
            room[3, :m],
            groups.rows[groups.rows_at[group] : groups.rows_at[group] + condensed * m].reshape(condensed, m),
        )
        load[:] = 0.0
        for axis in range(2):
            for j in range(size):
                load[_place(order, nodes, axis, j)] = dofs[4 + axis, j]
        for i in range(condensed):
            add_multiple(-load[i], rows[i, i + 1 :], load[i + 1 :])
            rows[i, -2] = load[i] / rows[i, i]
        floats = by_lane(load)
        for lane in range(count):
            interior[ids[lane]] = floats[-1, lane]
            for j in range(nodes):
                for field in range(3):
                    out[groups.nodes[1 + field // 2, at + lane * nodes + j], field] += floats[
                        condensed + 3 * j + field, lane
                    ]


@kernel
def step_interiors(first: int, stop: int, groups: Groups, multipliers: Floats, room: Lanes, flow: Dofs) -> None:
    """After `step_loads`, fill `flow.inner` from `flow.nodes`."""
    condensed = flow.inner.shape[1]
    for group in range(first, stop):
        start, count, at, nodes, _, _ = groups.table[group]
        m = condensed + 3 * nodes + 2
        rows = groups.rows[groups.rows_at[group] : groups.rows_at[group] + condensed * m].reshape(condensed, m)
        own = groups.nodes[0, at : at + count * nodes].reshape(count, nodes)
        recover_group(rows, groups.cells[start : start + count], own, flow.nodes, multipliers, room[3, :m], flow.inner)
