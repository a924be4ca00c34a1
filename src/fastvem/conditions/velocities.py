"""The velocities at the fixed nodes. Where conditions disagree at a vertex, no wall leaks and every inlet delivers."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import components

from ..discrete.constraints import Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, warn
from ..mesh.curves import is_curved
from .balance import check_balance
from .kinds import Inflow, NoSlip, Pressure, Traction, Velocity
from .profiles import Profile, profile_of
from .stated import Stated, edges_under
from .walls import common_normals, slip_normals, wall_normals

_ASKEW = 1e-5  # radians: ten times what a wall's velocity may be
_MORE_NODES = "Use order 2 or more, or more edges there."


def _at_nodes(nodes: Nodes, stated: list[Stated], same_as: Indices, given: Profile) -> Floats:
    """(nodes, 2). Given values are averaged, then lose what points across a wall. A wall at rest stops its nodes."""
    on_edges = same_as[nodes.of_boundary[given.edges]]
    velocity = np.zeros((nodes.count, 2))
    np.add.at(velocity, on_edges, given.values)
    moving, counts = np.unique(on_edges, return_counts=True)
    velocity[moving] /= counts[:, None]

    sliding = slip_normals(nodes, stated)
    walls = sliding.joined(wall_normals(nodes, given.edges[given.is_wall]))
    at = same_as[walls.nodes]
    across = np.abs(np.sum(velocity[at] * walls.true, axis=1))
    # Where a wall's own values stand, they are as much along it as the user made them.
    lost = np.abs(velocity[on_edges] - given.values).max(axis=2) > given.noise[:, None]
    leaks = np.concatenate((same_as[sliding.nodes], on_edges[lost], at[across > _ASKEW * np.hypot(*velocity[at].T)]))
    mended = np.isin(at, leaks)
    walled, groups = np.unique(at[mended], return_inverse=True)
    cornered, normal = common_normals(groups, walls.chosen(mended), len(walled), _ASKEW)
    velocity[walled] -= normal * np.sum(velocity[walled] * normal, axis=1, keepdims=True)
    velocity[walled[cornered]] = 0

    velocity[on_edges[given.rests]] = 0
    velocity[same_as[nodes.of_boundary[edges_under(stated, NoSlip)]]] = 0
    return velocity[same_as]


def _openings(nodes: Nodes, given: Profile, entries: Indices) -> Indices:
    """For each given edge, its stretch: the connected edges of one condition that are all walls, or all not."""
    row = np.full(len(nodes.of_boundary), -1)
    row[given.edges] = np.arange(len(given.edges))
    after = row[nodes.topology.boundary.following[given.edges]]
    linked = (after >= 0) & (entries[after] == entries) & (given.is_wall[after] == given.is_wall)
    return components(np.flatnonzero(linked), after[linked], len(after))


def _deliver_at_vertices(
    nodes: Nodes, edges: Indices, openings: Indices, missing: Floats, open_edges: Indices, velocity: Floats
) -> Mask:
    """Add each edge's `missing` flux at its ends, as far as those affect no other condition.

    Returns the edges whose opening has no such vertex at all.
    """
    boundary, ends, weights = nodes.topology.boundary, nodes.of_boundary[edges], nodes.flux_weights[edges]
    opening_of = np.full(len(boundary), -1)
    opening_of[edges] = openings
    beside = np.column_stack((boundary.preceding[edges], boundary.following[edges]))
    vertices, at = np.unique(ends, return_inverse=True)
    normals = np.zeros((len(vertices), 2))
    np.add.at(normals, at, weights)
    widths, own_widths = np.hypot(*normals.T), np.hypot(weights[..., 0], weights[..., 1])
    # What enters one face of a sharp tip would leave through the other.
    is_blunt = widths[at] > 0.2 * own_widths
    free = is_blunt & ((opening_of[beside] == openings[:, None]) | np.isin(beside, open_edges))

    ends_free, room = free.sum(axis=1), np.bincount(openings, np.sum(free * own_widths, axis=1))[openings]
    left_over = np.bincount(openings, missing * (ends_free == 0))[openings]
    shares = (missing / np.maximum(ends_free, 1))[:, None] + own_widths * (left_over / np.where(room, room, 1))[:, None]
    fluxes = np.bincount(at[free], shares[free], len(vertices))
    velocity[vertices] += normals * (fluxes / np.where(widths, widths, 1) ** 2)[:, None]
    return np.asarray(room == 0)


def _warn_of_lost(
    nodes: Nodes, moving: list[Stated], entries: Indices, given: Profile, short: Mask, velocity: Floats
) -> None:
    for index, entry in enumerate(moving):
        own = entries == index
        if not given.rests[own].all() and not velocity[nodes.of_boundary[entry.edges]].any():
            warn(
                f"the velocity on {entry.where} has no effect: each of its nodes also lies on a wall. {_MORE_NODES}",
                RuntimeWarning,
            )
        elif (own & short).any():
            warn(
                f"the velocity on {entry.where} does not carry its flux through "
                f"{nodes.topology.boundary.describe(given.edges[own & short][0])}: each of its nodes also belongs to "
                f"a neighbour. {_MORE_NODES}",
                RuntimeWarning,
            )


def given_velocities(nodes: Nodes, stated: list[Stated], constraints: Constraints) -> Floats:
    """(nodes, 2), zero where none is given.

    A field is interpolated. But an opening gets its exact flux back, edge by edge, if it is an Inflow, if a value of
    it has given way to a neighbour's, or if it jumps.
    """
    moving = [entry for entry in stated if isinstance(entry.condition, Velocity | Inflow)]
    if not moving:
        return np.zeros((nodes.count, 2))
    for entry in moving:
        if isinstance(entry.condition, Inflow) and len(entry.edges) * nodes.order == 1:
            raise ProblemError(
                f"the Inflow on {entry.where} spans one edge, which at order 1 has no node for the profile. "
                "Use order 2 or more, or more edges across the inlet."
            )
    given = Profile(*map(np.concatenate, zip(*(profile_of(nodes, entry) for entry in moving), strict=True)))
    entries = np.repeat(np.arange(len(moving)), [len(entry.edges) for entry in moving])
    check_balance(nodes, given, constraints)
    velocity = _at_nodes(nodes, stated, constraints.same_as, given)

    on_edges, weights = nodes.of_boundary[given.edges], nodes.flux_weights[given.edges]
    lost = np.abs(velocity[on_edges] - given.values).max(axis=(1, 2)) > given.noise
    is_owed = (lost | given.jumps | np.isin(given.edges, edges_under(stated, Inflow))) & ~given.is_wall
    # In a closed piece, what one opening delivers the others must take.
    openings, pieces = _openings(nodes, given, entries), constraints.pieces[on_edges[:, 0]]
    is_owed |= constraints.closed[pieces] & np.isin(pieces, pieces[is_owed])
    # A velocity along the true wall is not quite along the edges that stand for it.
    curved = is_curved(nodes.topology.cells, nodes.topology.boundary.corners[given.edges])
    is_owed = np.where(given.is_wall, curved & ~given.rests, is_owed)
    owed = np.flatnonzero(np.isin(openings, openings[is_owed]) & (curved | ~given.is_wall))
    missing = given.net * ~given.is_wall - np.einsum("ena,ena->e", velocity[on_edges], weights)
    short = np.zeros(len(entries), bool)
    if nodes.order > 1:
        inner = weights[owed, 1:-1]
        widths = np.hypot(inner[..., :1], inner[..., 1:])
        velocity[on_edges[owed, 1:-1]] += inner / widths * (missing[owed, None] / widths.sum(axis=1))[:, None]
    elif len(owed):
        open_edges = edges_under(stated, Pressure, Traction)
        short[owed] = _deliver_at_vertices(
            nodes, given.edges[owed], openings[owed], missing[owed], open_edges, velocity
        )
    _warn_of_lost(nodes, moving, entries, given, short & (np.abs(missing) > 1e-10 * given.speed), velocity)
    return velocity
