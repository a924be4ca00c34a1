"""The directions in which walls forbid motion, node by node."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask

from ..discrete.nodes import Nodes
from .kinds import Slip
from .stated import Stated

PARALLEL = 1e-3  # radians: ten times what a straight piece may stray


def _unit(vectors: Floats) -> Floats:
    lengths = np.hypot(vectors[..., :1], vectors[..., 1:])
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def common_normals(groups: Indices, normals: Floats, count: int, parallel: float = PARALLEL) -> tuple[Mask, Floats]:
    """Whether each group's normals (n, 2) point in two directions, and the direction of their sum.

    Opposite normals, as at the tip of a slit, count as one. An empty group gets zero.
    """
    units, sample, total = _unit(normals), np.zeros((count, 2)), np.zeros((count, 2))
    sample[groups] = units
    sine = units[:, 0] * sample[groups, 1] - units[:, 1] * sample[groups, 0]
    np.add.at(total, groups, normals * np.sign(np.sum(units * sample[groups], axis=1))[:, None])
    return np.bincount(groups, np.abs(sine) > parallel, count) > 0, _unit(total)


def slip_normals(nodes: Nodes, stated: list[Stated]) -> tuple[Indices, Floats]:
    """For each node of each Slip edge: the node, and ∫ φ n. A velocity across their sum carries no flux at all.

    An edge so short that rounding has turned it takes the direction of its straight piece, or it would stop the fluid.
    """
    all_nodes, all_normals = [np.empty(0, np.int64)], [np.empty((0, 2))]
    for entry in stated:
        if entry.pieces and isinstance(entry.condition, Slip):
            own, straight = nodes.flux_weights[entry.edges], entry.pieces.normals[entry.pieces.of_edges, None]
            turned = np.linalg.norm(_unit(own) - straight, axis=2, keepdims=True) > PARALLEL / 2
            all_nodes.append(nodes.of_boundary[entry.edges].ravel())
            all_normals.append(
                np.where(turned, straight * np.linalg.norm(own, axis=2, keepdims=True), own).reshape(-1, 2)
            )
    return np.concatenate(all_nodes), np.vstack(all_normals)
