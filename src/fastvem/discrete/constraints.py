"""What conditions come to at the nodes: constraints on the matrix, and values for the right-hand side."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Constraints:
    same_as: Indices  # (nodes,) the least of each node's periodic twins, or itself
    fixed: Mask  # (nodes,) the velocity is given
    sliding: Indices  # (s,) nodes, each its own `same_as`, whose normal velocity alone is fixed
    normals: Floats  # (s, 2)
    pieces: Indices  # (nodes,) the connected piece of fluid
    twin_edges: Indices  # (2, e) the boundary edges that periodic sides pair
    closed: Mask  # (pieces,) it has no open end, so its pressure has zero mean

    def same_matrix_as(self, other: "Constraints") -> bool:
        same = all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in ("same_as", "fixed", "sliding")
        )
        return same and np.allclose(np.abs(np.sum(self.normals * other.normals, axis=1)), 1, rtol=0, atol=1e-12)


class BoundaryValues(NamedTuple):
    velocity: Floats  # (nodes, 2), zero where it is not given
    traction: Floats  # (nodes, 2): −∮ p n φ over the Pressure edges
