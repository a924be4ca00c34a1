"""What the conditions do to the matrix: which nodes are one, which velocities are fixed, which pressures float."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import components, least_connected

from ..discrete.constraints import Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, warn
from .kinds import Inflow, NoSlip, Periodic, Pressure, Slip, Velocity
from .stated import Stated

_PARALLEL = 1e-3  # radians: ten times what a straight piece may stray


def edges_under(stated: list[Stated], *kinds: type) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *(s.edges for s in stated if isinstance(s.condition, kinds))])


def _spans(groups: Indices, normals: Floats, count: int) -> tuple[Mask, Floats]:
    """Whether each group's unit normals point in two directions, and one of them (zero for an empty group)."""
    sample = np.zeros((count, 2))
    sample[groups] = normals
    sine = np.abs(normals[:, 0] * sample[groups, 1] - normals[:, 1] * sample[groups, 0])
    return np.bincount(groups, sine > _PARALLEL, count) > 0, sample


def _slip_normals(nodes: Nodes, stated: list[Stated]) -> tuple[Indices, Floats]:
    """A node and a normal for each node of each Slip edge."""
    normals = [s.pieces.normals[s.pieces.of_edges] for s in stated if s.pieces and isinstance(s.condition, Slip)]
    repeated = np.repeat(np.vstack([np.empty((0, 2)), *normals]), nodes.order + 1, axis=0)
    return nodes.of_boundary[edges_under(stated, Slip)].ravel(), repeated


def _where(nodes: Nodes, constraints: Constraints, piece: int) -> str:
    if len(constraints.closed) == 1:
        return "the fluid"
    boundary = nodes.topology.boundary
    edge = int(np.argmax(constraints.pieces[boundary.sites[:, 0]] == piece))
    return f"the piece of the mesh with {boundary.describe(edge)}"


def _check_held(nodes: Nodes, constraints: Constraints) -> None:
    pieces, count = constraints.pieces, len(constraints.closed)
    held, sample = _spans(pieces[constraints.sliding], constraints.normals, count)
    held[pieces[constraints.fixed]] = True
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
            f"no fluid can pass the Pressure boundary of {_where(nodes, constraints, int(np.argmin(passable)))}: "
            "each of its nodes also lies on a wall. Use order 2 or more, or more edges across the opening."
        )
    lengths = nodes.topology.boundary.lengths[open_edges]
    if len(shut := open_edges[constraints.fixed[on_edges].all(axis=1) & (lengths > 1e-3 * lengths.max(initial=0))]):
        warn(
            f"the Pressure on {nodes.topology.boundary.describe(shut[0])} has no effect: both its nodes have a given "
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
    slip_nodes, slip_normals = _slip_normals(nodes, stated)
    sliding, groups = np.unique(same_as[slip_nodes], return_inverse=True)
    cornered, normals = _spans(groups, slip_normals, len(sliding))
    fixed[sliding[cornered]] = True
    slides = ~fixed[sliding]

    open_edges = edges_under(stated, Pressure)
    closed = np.ones(pieces.max() + 1, bool)
    closed[pieces[nodes.of_boundary[open_edges, 0]]] = False
    constraints = Constraints(same_as, fixed[same_as], sliding[slides], normals[slides], pieces, pairs, closed)
    _check_held(nodes, constraints)
    _check_open(nodes, constraints, open_edges)
    return constraints
