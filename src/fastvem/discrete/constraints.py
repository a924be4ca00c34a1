"""What conditions come to at the nodes: constraints on the matrix, and values for the right-hand side."""

from dataclasses import dataclass
from enum import IntEnum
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
    friction: Floats  # (boundary edges,) one over the slip length, or 0
    full_stress: bool  # the cells' natural condition must be that of a Traction, which a curved Slip needs too
    pressure_ends: Indices  # the Pressure edges, but for the `square_ends`
    curved_slip: Indices  # edges
    square_ends: Indices  # the Pressure edges that the flow must cross at right angles

    def same_matrix_as(self, other: "Constraints") -> bool:
        exact = "same_as", "fixed", "sliding", "friction", "full_stress", "pressure_ends", "curved_slip", "square_ends"
        same = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in exact)
        return same and np.allclose(np.abs(np.sum(self.normals * other.normals, axis=1)), 1, rtol=0, atol=1e-12)


class EdgeKind(IntEnum):
    VELOCITY = 0
    PRESSURE = 1
    TRACTION = 2
    SLIP = 3
    PERIODIC = 4
    SQUARE_END = 5


class BoundaryValues(NamedTuple):
    velocity: Floats  # (nodes, 2), zero where it is not given
    traction: Floats  # (nodes, 2): ∮ t φ, for the given tractions t
    pressure_jumps: Floats  # (nodes,) by how much the pressure exceeds that of the node's `same_as`
    kinds: Indices  # (boundary edges,) an `EdgeKind` for each
    samples: Floats  # (2, boundary edges, k + 2) at Gauss points: the velocity, or the traction times ds/dt
