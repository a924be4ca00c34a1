"""What the conditions do to the matrix: which nodes are one, which velocities are fixed, which pressures float."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.components import components, least_connected
from fastvem_kernels.mesh.plane import cross, dot

from ..discrete.constraints import Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, warn
from .kinds import Inflow, NoSlip, Periodic, Pressure, Slip, Traction, Velocity
from .stated import Stated, edges_under
from .walls import PARALLEL, Normals, common_normals, end_tangents, slip_normals

_NONE = np.empty(0, np.int64)
_UNEVEN = 2  # the largest viscosity along an end over the least


def _where(nodes: Nodes, constraints: Constraints, piece: int) -> str:
    if len(constraints.closed) == 1:
        return "the fluid"
    boundary = nodes.topology.boundary
    edge = int(np.argmax(constraints.pieces[boundary.sites[:, 0]] == piece))
    return f"the piece of the mesh with {boundary.describe(edge)}"


def _check_held(nodes: Nodes, constraints: Constraints, slip: Normals, anchored: Indices) -> None:
    """Refuse a piece that could drift or turn as a whole. Round an axis, it could only drift along that."""
    pieces, topology = constraints.pieces, nodes.topology
    loose = np.ones(len(constraints.closed), bool)
    loose[pieces[constraints.fixed]] = loose[pieces[nodes.of_boundary[constraints.friction > 0]]] = False
    loose[pieces[topology.cell_sites[anchored]]] = False
    for piece in np.flatnonzero(loose).tolist():
        at = (pieces[slip.nodes] == piece) & (slip.nodes < topology.n_sites)
        motion = "a uniform velocity in any direction"
        if nodes.axisymmetric:
            if (np.abs(slip.true[at, 1]) > PARALLEL / 2).any():
                continue
            motion = "a uniform velocity along the axis"
        elif at.any():
            normals, places = slip.true[at], topology.cells.points[topology.site_vertices[slip.nodes[at]]]
            least, directions = np.linalg.eigh(normals.T @ normals / len(normals))
            x, y = np.round(directions[:, 0], 9) + 0
            motion = f"a uniform velocity along ({x:.3g}, {y:.3g})"
            if least[0] > (PARALLEL / 2) ** 2:
                # A turn about some centre is free if every normal points at it, and no periodic side forbids it.
                arms = places - places.mean(axis=0)
                centre = np.linalg.lstsq(normals[:, ::-1] * (1, -1), cross(arms, normals))[0]
                misses = np.abs(cross(arms - centre, normals)).max() > PARALLEL * np.abs(arms).max()
                if misses or piece in pieces[nodes.of_boundary[constraints.twin_edges, 0]]:
                    continue
                motion = "a rotation"
        raise ProblemError(
            f"nothing holds {_where(nodes, constraints, piece)}: {motion} is left free, so the flow is not unique. "
            "Make some boundary NoSlip, or give it a Velocity."
        )


def _check_open(nodes: Nodes, constraints: Constraints, open_edges: Indices) -> None:
    """At order 1, an open end of one edge between two walls has no node that could let fluid through."""
    on_edges, boundary = nodes.of_boundary[open_edges], nodes.topology.boundary
    # Nor does a node of a Slip wall that is in line with the opening.
    forbidden = np.zeros((nodes.count, 2))
    forbidden[constraints.sliding] = constraints.normals
    forbidden, normals = forbidden[constraints.same_as[on_edges.ravel()]], nodes.line_weights[open_edges].reshape(-1, 2)
    is_in_line = np.abs(cross(forbidden, normals)) < PARALLEL * np.abs(dot(forbidden, normals))
    is_shut = constraints.fixed[on_edges] | is_in_line.reshape(on_edges.shape)
    passable = constraints.closed.copy()
    passable[constraints.pieces[on_edges[~is_shut]]] = True
    if not passable.all():
        raise ProblemError(
            f"no fluid can pass the open boundary of {_where(nodes, constraints, int(np.argmin(passable)))}: "
            "each of its nodes also lies on a wall. Use order 2 or more, or more edges across the opening."
        )
    lengths = boundary.lengths[open_edges]
    if len(shut := open_edges[is_shut.all(axis=1) & (lengths > 1e-3 * lengths.max(initial=0))]):
        warn(
            f"the open end on {boundary.describe(shut[0])} has no effect: both its nodes belong to its "
            "neighbours. Use order 2 or more, or more edges across the opening.",
            RuntimeWarning,
        )


def _square_ends(nodes: Nodes, ends: Indices, ranges: Floats) -> Indices:
    """The edges of those Pressure ends along which the viscosity is uneven. The flow crosses them at right angles.

    With ν ∂u/∂n free instead, a stiff patch at such an end could drive the flow itself.
    """
    boundary = nodes.topology.boundary
    chains = components(*boundary.links(ends), len(ends))
    least, most = np.full(len(ends), np.inf), np.zeros(len(ends))
    np.minimum.at(least, chains, ranges[0, boundary.cells[ends]])
    np.maximum.at(most, chains, ranges[1, boundary.cells[ends]])
    return np.asarray(ends[(most > _UNEVEN * least)[chains]])


def constrain(
    nodes: Nodes, stated: list[Stated], anchored: Indices = _NONE, ranges: Floats | None = None
) -> Constraints:
    """Where conditions meet, a given velocity wins over Slip, and two Slip directions leave no motion.

    The `anchored` cells resist even a uniform velocity. `ranges` (2, cells) bound the viscosity, if it varies.
    """
    pairs = np.hstack([np.empty((2, 0), np.int64), *(s.edges for s in stated if isinstance(s.condition, Periodic))])
    ours, theirs = nodes.of_boundary[pairs[0]].ravel(), nodes.of_boundary[pairs[1], ::-1].ravel()
    same_as = least_connected(ours, theirs, nodes.count)
    pieces = nodes.spread(nodes.topology.site_pieces)
    pieces = components(pieces[ours], pieces[theirs], pieces.max() + 1)[pieces]

    fixed = np.zeros(nodes.count, bool)
    fixed[same_as[nodes.of_boundary[edges_under(stated, NoSlip, Velocity, Inflow)]]] = True
    ends = np.sort(edges_under(stated, Pressure))
    square = _NONE if ranges is None else _square_ends(nodes, ends, ranges)
    walls = slip_normals(nodes, stated)
    slip = walls.joined(end_tangents(nodes, square))
    sliding, groups = np.unique(same_as[slip.nodes], return_inverse=True)
    cornered, normals = common_normals(groups, slip, len(sliding))
    fixed[sliding[cornered]] = True
    slides = ~fixed[sliding]

    friction = np.zeros(len(nodes.of_boundary))
    for entry in stated:
        if isinstance(entry.condition, Slip) and entry.condition.length:
            friction[entry.edges] = 1 / entry.condition.length
    curved_slip = np.sort(edges_under(stated, Slip)[walls.curved[:: nodes.order + 1]])
    full_stress = bool(len(edges_under(stated, Traction)) or len(curved_slip))

    open_edges = edges_under(stated, Pressure, Traction)
    closed = np.ones(pieces.max() + 1, bool)
    closed[pieces[nodes.of_boundary[open_edges, 0]]] = False
    constraints = Constraints(
        same_as=same_as,
        fixed=fixed[same_as],
        sliding=sliding[slides],
        normals=normals[slides],
        pieces=pieces,
        twin_edges=pairs,
        closed=closed,
        friction=friction,
        full_stress=full_stress,
        pressure_ends=np.setdiff1d(ends, square),
        curved_slip=curved_slip,
        square_ends=square,
    )
    _check_held(nodes, constraints, slip, anchored)
    _check_open(nodes, constraints, open_edges)
    return constraints
