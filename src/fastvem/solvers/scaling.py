"""Scales for the unknowns that make the pivots about 1. Each takes their sizes (nodes, b)."""

import numpy as np

from fastvem_kernels.arrays import Floats, owners_of
from fastvem_kernels.sparse.blocks import add_pressure_pivots
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.team import ALONE, Team


def pivot_sizes(matrix: BlockMatrix, team: Team = ALONE) -> Floats:
    """(nodes, b): A_ii for a velocity, and |C_ii| + Σ B_ij² / A_jj for a pressure, since C may be 0."""
    sizes, present = np.zeros((len(matrix.starts) - 1, matrix.blocks.shape[1])), np.diff(matrix.starts) > 0
    diagonal = matrix.starts[:-1][present] if matrix.symmetric else matrix.columns == owners_of(matrix.starts)
    sizes[present] = np.abs(np.diagonal(matrix.blocks, axis1=1, axis2=2)[diagonal])
    team.sum(sizes)
    if sizes.shape[1] == 3:
        add_pressure_pivots(matrix, sizes, added := np.zeros(len(sizes)))
        sizes[:, 2] += team.sum(added)
    if not np.isfinite(sizes).all():
        raise SolverError("the matrix has overflowed. State the problem in units that are closer to 1.")
    return sizes


def by_powers_of_two(sizes: Floats) -> Floats:
    """They scale without rounding."""
    return np.asarray(np.ldexp(1.0, -(np.frexp(sizes)[1] // 2)))


def with_even_velocities(sizes: Floats) -> Floats:
    """All velocities alike, so that constant ones stay constant."""
    sizes[:, :2] = np.median(sizes[:, :2])
    return by_powers_of_two(sizes)


def to_unit_pivots(sizes: Floats) -> Floats:
    """Exactly, but a node's two velocities alike, so that its axes can still be turned."""
    sizes[:, 0] = sizes[:, 1] = (sizes[:, 0] + sizes[:, 1]) / 2
    return np.asarray(1 / np.sqrt(sizes))
