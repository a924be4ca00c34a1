"""What the conditions put on the right-hand side: velocities at the fixed nodes, and tractions at the open ones."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.constraints import BoundaryValues, Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, warn
from ..inputs.fields import evaluate
from .constraints import edges_under
from .kinds import Inflow, NoSlip, Pressure, Velocity
from .stated import Stated

_FLUX_SAMPLES = 16_384  # on each boundary, so that the check sees the user's field rather than the mesh


def _velocity(nodes: Nodes, entry: Stated, fractions: Floats) -> Floats:
    """(2, edges, fractions), for Velocity and Inflow."""
    boundary, condition = nodes.topology.boundary, entry.condition
    if isinstance(condition, Velocity):
        return evaluate(f"the Velocity on {entry.where}", condition.field, 2, *boundary.at(entry.edges, fractions))
    assert isinstance(condition, Inflow)
    assert entry.pieces
    start, chord, length = entry.pieces.start[0], entry.pieces.chord[0], entry.pieces.lengths[0]
    along = ((boundary.start[entry.edges] - start) @ chord)[:, None]
    along = (along + np.outer(boundary.step[entry.edges] @ chord, fractions)) / length**2
    peak = condition.peak if condition.flux is None else 1.5 * condition.flux / length
    return np.asarray(np.multiply.outer(-entry.pieces.normals[0] * peak, 4 * along * (1 - along)))


def is_real_flux(net: Floats, gross: Floats, speed: Floats) -> Mask:
    """Whether ∮ u · n is more than interpolation explains, beside ∮ |u · n| and ∮ |u|."""
    return np.asarray(np.abs(net) > np.maximum(0.01 * gross, 1e-5 * speed))


def _check_net_flux(nodes: Nodes, moving: list[Stated], constraints: Constraints) -> None:
    """Refuse a closed piece that the user's fields fill or drain. The solve absorbs what is left by interpolation."""
    boundary = nodes.topology.boundary
    points, weights = gauss(4)
    inflow, outflow, speed = totals = np.zeros((3, len(constraints.closed)))
    for entry in moving:
        parts = -(-_FLUX_SAMPLES // (len(points) * len(entry.edges)))
        velocity = _velocity(nodes, entry, (np.arange(parts)[:, None] + points).ravel() / parts)
        outward = np.einsum("aep,ea->ep", velocity, boundary.normals[entry.edges])
        densities = (
            np.maximum(-outward, 0),
            np.maximum(outward, 0),
            np.hypot(*velocity) * boundary.lengths[entry.edges, None],
        )
        piece = constraints.pieces[boundary.sites[entry.edges, 0]]
        for total, density in zip(totals, densities, strict=True):
            total += np.bincount(piece, density @ np.tile(weights / parts, parts), len(total))
    refused = constraints.closed & is_real_flux(outflow - inflow, inflow + outflow, speed)
    if refused.any():
        worst = int(np.argmax(refused))
        edge = int(np.argmax(constraints.pieces[boundary.sites[:, 0]] == worst))
        where = f" of the closed piece with {boundary.describe(edge)}" if len(refused) > 1 else ""
        raise ProblemError(
            f"{inflow[worst]:.4g} flows in and {outflow[worst]:.4g} flows out{where}, so no incompressible flow "
            "exists. Give the outlet a Pressure condition, or balance the velocities."
        )


def _traction(nodes: Nodes, stated: list[Stated]) -> Floats:
    boundary, traction = nodes.topology.boundary, np.zeros((nodes.count, 2))
    points, weights = gauss(nodes.order + 2)
    shapes = lagrange(lobatto(nodes.order)[0], points) * weights
    for entry in stated:
        if isinstance(entry.condition, Pressure):
            what = f"the Pressure on {entry.where}"
            pressure = evaluate(what, entry.condition.field, 1, *boundary.at(entry.edges, points))[0]
            loads = (pressure @ shapes.T)[:, :, None] * boundary.normals[entry.edges, None]
            np.subtract.at(traction, nodes.of_boundary[entry.edges], loads)
    return traction


def boundary_values(nodes: Nodes, stated: list[Stated], constraints: Constraints) -> BoundaryValues:
    """Where conditions meet at a vertex, NoSlip wins, and given velocities are averaged."""
    moving = [entry for entry in stated if isinstance(entry.condition, Velocity | Inflow)]
    velocity, count = np.zeros((nodes.count, 2)), np.zeros(nodes.count)
    at_rest = constraints.same_as[nodes.of_boundary[edges_under(stated, NoSlip)]]
    for entry in moving:
        if isinstance(entry.condition, Inflow) and len(entry.edges) * nodes.order == 1:
            raise ProblemError(
                f"the Inflow on {entry.where} spans one edge, which at order 1 has no node for the profile. "
                "Use order 2 or more, or more edges across the inlet."
            )
        at = constraints.same_as[nodes.of_boundary[entry.edges]]
        given = np.moveaxis(_velocity(nodes, entry, lobatto(nodes.order)[0]), 0, -1)
        if nodes.order == 1 and given.any() and np.isin(at, at_rest).all():
            warn(
                f"the velocity on {entry.where} has no effect: each of its nodes also lies on a wall at rest. "
                "Use order 2 or more, or more edges there.",
                RuntimeWarning,
            )
        np.add.at(velocity, at, given)
        np.add.at(count, at, 1)
    velocity[at_rest] = 0
    shared = np.flatnonzero(count > 1)
    velocity[shared] /= count[shared, None]
    if constraints.closed.any():
        _check_net_flux(nodes, moving, constraints)
    return BoundaryValues(velocity[constraints.same_as], _traction(nodes, stated))
