"""Where fluid crosses the boundary. A tracer may leave there, and nowhere else."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.constraints import EdgeKind
from ..discrete.solution import P, Solution
from ..mesh.topology import BoundaryEdges

_LEAST_SUCTION = 1e-3  # of a wall's speed. It is also the least turn between two chords.
_CORNER = np.radians(50)  # A sharper turn is no part of a curve.


def _is_moving_chord(boundary: BoundaryEdges, outward: Floats, speeds: Floats, weights: Floats) -> Mask:
    """A velocity along a curve enters by one half of each chord and leaves by the other, at less than their angle."""
    turns = np.abs(boundary.turns)
    straight = np.flatnonzero(turns < _LEAST_SUCTION)
    chords = components(straight, boundary.following[straight], len(boundary))
    net, gross, swept = (
        np.bincount(chords, each @ weights * boundary.lengths) for each in (outward, np.abs(outward), speeds)
    )
    gentle, angles = np.where(turns < _CORNER, turns, 0), np.zeros(len(net))
    np.maximum.at(angles, chords, np.maximum(gentle, gentle[boundary.preceding]))
    is_balanced = np.abs(net) < np.maximum(gross / 2, _LEAST_SUCTION * swept)
    return np.asarray((is_balanced & (gross < angles * swept))[chords])


def exits(solution: Solution, direction: float) -> Mask:
    """The boundary edges through any part of which fluid leaves; or enters, if `direction` is −1."""
    nodes, kinds, order = solution.nodes, solution.edge_kinds, solution.method.order
    edges, (fractions, weights), is_given = np.arange(len(kinds)), lobatto(2 * order + 1), kinds == EdgeKind.VELOCITY
    # A wall is judged by its own condition, since its end nodes may have a neighbour's.
    given = solution.edge_samples @ lagrange(gauss(order + 2)[0], fractions)
    computed = solution.values.T[:P, nodes.of_boundary] @ lagrange(lobatto(order)[0], fractions)
    velocity, normals = np.where(is_given[:, None], given, computed), nodes.edge_normals(edges, fractions)
    outward, speeds = direction * np.sum(velocity * normals, axis=0) / np.hypot(*normals), np.hypot(*velocity)
    most = (outward * (nodes.edge_depths(edges, fractions) > 0)).max(axis=1) - solution.velocity_noise
    is_free = np.isin(kinds, (EdgeKind.PRESSURE, EdgeKind.TRACTION, EdgeKind.SQUARE_END))
    is_drawn = is_given & (most > _LEAST_SUCTION * speeds.max(axis=1))
    is_wall = _is_moving_chord(nodes.topology.boundary, outward, speeds, weights)
    return np.asarray((is_free & (most > 0)) | (is_drawn & ~is_wall))
