"""A given velocity as the user means it, whatever the nodes can hold of it: its values, and what each edge carries."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.space.quadrature import lagrange, lobatto

from ..discrete.nodes import Nodes
from ..errors import ProblemError
from ..inputs.fields import evaluate
from .axis import is_on_axis
from .kinds import Inflow, Velocity
from .stated import Stated

_PANELS = 1024  # on each boundary, so that the integrals see the user's field rather than the mesh
_ACCURACY = 1e-13  # of the largest speed times the edge's length
_JUMP, _NARROW = 0.01, 1e-8  # a jump is such a share of the largest speed within such a share of an edge
# A wall's velocity may point across it by so much, as on rounded coordinates. And it may be anything on so short a
# stretch, of the mesh and of the edge, as where `np.isclose(y, 1)` lets a lid's speed reach round its corner.
_ASKEW, _SLIVER_OF_MESH, _SLIVER_OF_EDGE = 1e-6, 1e-4, 0.04


class Profile(NamedTuple):
    """A row for each edge."""

    edges: Indices
    values: Floats  # (e, k + 1, 2) at its nodes
    net: Floats  # ∫ u · n
    gross: Floats  # ∫ |u · n|
    speed: Floats  # ∫ |u|
    noise: Floats  # velocities that differ by less are round-off apart
    jumps: Mask  # u · n does, so the nodes cannot hold it
    is_wall: Mask  # the velocity is along it
    rests: Mask  # the velocity is zero


def given_velocity(nodes: Nodes, entry: Stated, edges: Indices, fractions: Floats) -> Floats:
    """(2, edges, m), for Velocity and Inflow."""
    boundary, condition = nodes.topology.boundary, entry.condition
    if isinstance(condition, Velocity):
        xy = nodes.topology.edge_points(boundary.corners[edges], fractions)
        return evaluate(f"the Velocity on {entry.where}", condition.field, 2, *xy)
    assert isinstance(condition, Inflow)
    assert entry.pieces
    if callable(condition.peak) or callable(condition.flux):
        raise ProblemError(
            f"the Inflow on {entry.where} is a function of time, but this flow is steady. Give a number, or use "
            "NavierStokes.evolve."
        )
    start, chord, length = entry.pieces.start[0], entry.pieces.chord[0], entry.pieces.lengths[0]
    along = ((boundary.start[edges] - start) @ chord)[:, None] + (boundary.step[edges] @ chord)[:, None] * fractions
    along /= length**2
    shape, mean, radii = 4 * along * (1 - along), 2 / 3, start[0] + np.array((0, chord[0]))
    if nodes.axisymmetric and (on_axis := is_on_axis(nodes.topology, radii)).any():
        shape, mean = 1 - (along - on_axis[1]) ** 2, 1 / 2  # a pipe's, whose middle is the axis
    area = length * nodes.depths(radii).mean()
    peak = condition.peak if condition.flux is None else condition.flux / (mean * area)
    return np.asarray(np.multiply.outer(-entry.pieces.normals[0] * peak, shape))


@cache
def _nested_rule() -> tuple[Floats, Floats, Floats]:
    """Points with both ends, so that no jump hides beyond them; their weights; and weights that give a rough error."""
    points, weights = lobatto(8)
    error = weights.copy()
    error[::2] -= lagrange(points[::2], points) @ weights
    return points, weights, error


def _integrate(nodes: Nodes, entry: Stated) -> tuple[Floats, Mask, float]:
    """(3, e): net, gross and speed. Also which edges have a jump, and the largest speed. Rough panels are halved."""
    count, (points, weights, error_weights) = len(entry.edges), _nested_rule()
    parts = -(-_PANELS // count)
    owners, starts, width = np.repeat(np.arange(count), parts), np.tile(np.arange(parts) / parts, count), 1 / parts
    totals, jumps, largest = np.zeros((3, count)), np.zeros(count, bool), 0.0
    while len(owners):
        edges, fractions = entry.edges[owners], starts[:, None] + width * points
        velocity = given_velocity(nodes, entry, edges, fractions)
        normals = nodes.topology.edge_normals(nodes.topology.boundary.corners[edges], fractions)
        outward, speed, stretch = np.sum(velocity * normals, axis=0), np.hypot(*velocity), np.hypot(*normals)
        largest = max(largest, float(speed.max()))
        if width < _NARROW:
            jumps[owners[np.ptp(outward / stretch, axis=1) > _JUMP * largest]] = True
        error = width * np.abs(velocity @ error_weights).max(axis=0)
        # Only the worst are halved, or a noisy field would take for ever.
        rough = error > max(_ACCURACY * largest, np.sort(error)[::-1][_PANELS:].max(initial=0))
        densities = np.array((outward, np.abs(outward), speed * stretch))
        if nodes.axisymmetric:
            densities *= nodes.depths(nodes.topology.edge_points(nodes.topology.boundary.corners[edges], fractions)[0])
        for total, density in zip(totals, densities, strict=True):
            total += np.bincount(owners[~rough], width * density[~rough] @ weights, count)
        width /= 2
        owners, starts = np.tile(owners[rough], 2), np.concatenate((starts[rough], starts[rough] + width))
    return totals, jumps, largest


def profile_of(nodes: Nodes, entry: Stated) -> Profile:
    boundary = nodes.topology.boundary
    values = np.moveaxis(given_velocity(nodes, entry, entry.edges, lobatto(nodes.order)[0]), 0, -1)
    (net, gross, speed), jumps, largest = _integrate(nodes, entry)
    lengths, noise = boundary.lengths[entry.edges], np.full(len(net), 10 * _ACCURACY * largest)
    sliver = np.minimum(_SLIVER_OF_EDGE * lengths, _SLIVER_OF_MESH * np.ptp(boundary.start, axis=0).max())
    at_ends = np.hypot(values[:, [0, -1], 0], values[:, [0, -1], 1]).max(axis=1)
    negligible = (jumps * sliver * at_ends + noise * lengths) * nodes.edge_depths(entry.edges, np.array([0.5]))[:, 0]
    is_wall, rests = gross <= negligible + _ASKEW * speed, speed <= negligible
    return Profile(entry.edges, values, net, gross, speed, noise, jumps, is_wall, rests)
