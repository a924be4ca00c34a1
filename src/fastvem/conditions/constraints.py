"""What the conditions do to the matrix: which nodes are one, which velocities are fixed, which pressures float."""

import numpy as np

from fastvem_kernels.arrays import Indices
from fastvem_kernels.mesh.components import components, least_connected

from ..discrete.constraints import Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, warn
from .kinds import Inflow, NoSlip, Periodic, Pressure, Slip, Traction, Velocity
from .stated import Stated, edges_under
from .walls import common_normals, slip_normals


def _where(nodes: Nodes, constraints: Constraints, piece: int) -> str:
    if len(constraints.closed) == 1:
        return "the fluid"
    boundary = nodes.topology.boundary
    edge = int(np.argmax(constraints.pieces[boundary.sites[:, 0]] == piece))
    return f"the piece of the mesh with {boundary.describe(edge)}"


def _check_held(nodes: Nodes, constraints: Constraints) -> None:
    pieces, count = constraints.pieces, len(constraints.closed)
    held, sample = common_normals(pieces[constraints.sliding], constraints.normals, count)
    held[pieces[constraints.fixed]] = True
    held[pieces[nodes.of_boundary[constraints.friction > 0]]] = True
    if not held.all():
        piece = int(np.argmin(held))
        x, y = sample[piece]
        direction = f"along ({-y + 0:.3g}, {x + 0:.3g})" if x or y else "in any direction"
        raise ProblemError(
            f"nothing holds {_where(nodes, constraints, piece)}: a uniform velocity {direction} is left free, so the "
            "flow is not unique. Make some boundary NoSlip, or give it a Velocity."
        )


def _check_open(nodes: Nodes, constraints: Constraints, open_edges: Indices) -> None:
    """At order 1, an open end of one edge between two walls has no node that could let fluid through."""
    on_edges = nodes.of_boundary[open_edges]
    passable = constraints.closed.copy()
    passable[constraints.pieces[on_edges[~constraints.fixed[on_edges]]]] = True
    if not passable.all():
        raise ProblemError(
            f"no fluid can pass the open boundary of {_where(nodes, constraints, int(np.argmin(passable)))}: "
            "each of its nodes also lies on a wall. Use order 2 or more, or more edges across the opening."
        )
    lengths = nodes.topology.boundary.lengths[open_edges]
    if len(shut := open_edges[constraints.fixed[on_edges].all(axis=1) & (lengths > 1e-3 * lengths.max(initial=0))]):
        warn(
            f"the open end on {nodes.topology.boundary.describe(shut[0])} has no effect: both its nodes have a given "
            "velocity. Use order 2 or more, or more edges across the opening.",
            RuntimeWarning,
        )


def constrain(nodes: Nodes, stated: list[Stated]) -> Constraints:
    """Where conditions meet, a given velocity wins over Slip, and two Slip directions leave no motion."""
    pairs = np.hstack([np.empty((2, 0), np.int64), *(s.edges for s in stated if isinstance(s.condition, Periodic))])
    ours, theirs = nodes.of_boundary[pairs[0]].ravel(), nodes.of_boundary[pairs[1], ::-1].ravel()
    same_as = least_connected(ours, theirs, nodes.count)
    pieces = nodes.spread(nodes.topology.site_pieces)
    pieces = components(pieces[ours], pieces[theirs], pieces.max() + 1)[pieces]

    fixed = np.zeros(nodes.count, bool)
    fixed[same_as[nodes.of_boundary[edges_under(stated, NoSlip, Velocity, Inflow)]]] = True
    slip_nodes, normals = slip_normals(nodes, stated)
    sliding, groups = np.unique(same_as[slip_nodes], return_inverse=True)
    cornered, normals = common_normals(groups, normals, len(sliding))
    fixed[sliding[cornered]] = True
    slides = ~fixed[sliding]

    friction = np.zeros(len(nodes.of_boundary))
    for entry in stated:
        if isinstance(entry.condition, Slip) and entry.condition.length:
            friction[entry.edges] = 1 / entry.condition.length
    full_stress = bool(len(edges_under(stated, Traction)))
    ends = np.sort(edges_under(stated, Pressure)) if full_stress else np.empty(0, np.int64)

    open_edges = edges_under(stated, Pressure, Traction)
    closed = np.ones(pieces.max() + 1, bool)
    closed[pieces[nodes.of_boundary[open_edges, 0]]] = False
    constraints = Constraints(
        same_as, fixed[same_as], sliding[slides], normals[slides], pieces, pairs, closed, friction, full_stress, ends
    )
    _check_held(nodes, constraints)
    _check_open(nodes, constraints, open_edges)
    return constraints
