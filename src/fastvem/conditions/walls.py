"""The directions in which walls forbid motion, node by node."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.plane import cross, dot
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.nodes import Nodes
from ..mesh.curves import is_curved
from .kinds import Slip
from .stated import Stated, edges_under

PARALLEL = 1e-3  # radians: ten times what a straight piece may stray
_SMOOTH = np.sin(np.radians(10))  # Curves through a file's nodes meet at slight angles.


class Normals(NamedTuple):
    """A row for each node of each edge of some walls."""

    nodes: Indices
    weighted: Floats  # (n, 2) ∫ φ n along the edge. A velocity across their sum at a node carries no flux at all
    true: Floats  # (n, 2) the wall's own unit normal, which differs on a curve
    curved: Mask

    def joined(self, other: "Normals") -> "Normals":
        return Normals._make(map(np.concatenate, zip(self, other, strict=True)))

    def chosen(self, rows: Mask) -> "Normals":
        return Normals._make(part[rows] for part in self)


def _unit(vectors: Floats) -> Floats:
    lengths = np.hypot(vectors[..., :1], vectors[..., 1:])
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def common_normals(groups: Indices, normals: Normals, count: int, parallel: float = PARALLEL) -> tuple[Mask, Floats]:
    """Whether each group's walls meet at an angle, and the direction of the sum of their weighted normals.

    Opposite normals, as at the tip of a slit, count as one. An empty group gets zero.
    """
    sample, total = np.zeros((2, count, 2))
    sample[groups] = normals.true
    sine, cosine = cross(normals.true, sample[groups]), dot(normals.true, sample[groups])
    np.add.at(total, groups, normals.weighted * np.sign(cosine)[:, None])
    allowed = np.where(np.isin(groups, groups[normals.curved]), _SMOOTH, parallel)
    return np.bincount(groups, np.abs(sine) > allowed, count) > 0, _unit(total)


def wall_normals(nodes: Nodes, edges: Indices) -> Normals:
    """For walls whose velocity is given at the nodes, on the true wall, and so is along that."""
    topology, (fractions, weights) = nodes.topology, lobatto(nodes.order)
    half_edges = topology.boundary.corners[edges]
    weighted = (topology.edge_normals(half_edges, fractions) * weights).reshape(2, -1).T
    curved = np.repeat(is_curved(topology.cells, half_edges), nodes.order + 1)
    return Normals(nodes.of_boundary[edges].ravel(), weighted, _unit(weighted), curved)


def slip_normals(nodes: Nodes, stated: list[Stated]) -> Normals:
    """An edge so short that rounding has turned it takes its straight piece's normal, or it would stop the fluid."""
    edges = edges_under(stated, Slip)
    on_edges, _, true, curved = wall_normals(nodes, edges)
    pieces = [entry.pieces for entry in stated if entry.pieces and isinstance(entry.condition, Slip)]
    straight = np.vstack([np.empty((0, 2)), *(piece.normals[piece.of_edges] for piece in pieces)])
    true[~curved] = np.repeat(straight, nodes.order + 1, axis=0)
    weighted = nodes.line_weights[edges].reshape(-1, 2)
    turned = ~curved & (np.hypot(*(_unit(weighted) - true).T) > PARALLEL / 2)
    weighted[turned] = true[turned] * np.hypot(*weighted[turned].T)[:, None]
    return Normals(on_edges, weighted, true, curved)


def end_tangents(nodes: Nodes, edges: Indices) -> Normals:
    """For open ends along which nothing may move. They weigh next to nothing beside a wall, which must not leak."""
    on_edges, sums = nodes.of_boundary[edges].ravel(), np.zeros((nodes.count, 2))
    np.add.at(sums, on_edges, nodes.line_weights[edges].reshape(-1, 2))
    tangents = sums[on_edges, ::-1] * (-1, 1)
    return Normals(on_edges, 1e-12 * tangents, _unit(tangents), np.ones(len(on_edges), bool))
