"""Pairing the edges of two periodic sides."""

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Indices

from ..errors import ProblemError
from ..mesh.curves import FRACTIONS, bulge_at
from ..mesh.periodic import PERIODIC_TOLERANCE
from ..mesh.topology import Topology


def match_sides(topology: Topology, side: Indices, other: Indices, name: str, other_name: str) -> Indices:
    """(2, e): each edge of `side`, and the edge of `other` that is its shifted copy, run the other way."""
    from scipy.spatial import KDTree

    boundary = topology.boundary

    def mismatch(cause: str) -> ProblemError:
        return ProblemError(
            f"the periodic sides {name} and {other_name} do not match: {cause}. One must be a shifted copy of the "
            f"other, facing it; if only their vertices differ, use mesh.make_periodic({name}, {other_name})."
        )

    if np.isin(side, other).any():
        raise ProblemError(f"{name} is periodic with {other_name}, but they share edges. Name two different sides.")
    if len(side) != len(other):
        raise mismatch(f"they have {len(side)} and {len(other)} edges")
    start, end = boundary.start, boundary.start + boundary.step
    ours, theirs = np.hstack((start[side], end[side])), np.hstack((end[other], start[other]))
    shift = np.tile((theirs - ours).reshape(-1, 2).mean(axis=0), 2)
    distance, twin = KDTree(theirs).query(ours + shift, p=np.inf)
    halves = boundary.corners[side], boundary.corners[other[twin]]
    bulge, its_twin = (bulge_at(topology.cells, half_edges, FRACTIONS, CURVE_DEGREE) for half_edges in halves)
    distance = np.maximum(distance, np.abs(bulge - its_twin[:, :, ::-1]).max(axis=(0, 2)))
    alone = (distance > PERIODIC_TOLERANCE * np.ptp(start, axis=0).max()) | (np.bincount(twin)[twin] > 1)
    if alone.any():
        raise mismatch(f"{boundary.describe(side[alone][0])} has no twin")
    return np.array((side, other[twin]))
