"""The stream function's cells: ∫ ∇ψ · ∇φ = ∫ (u ∂φ/∂y − v ∂φ/∂x), in the scalar space, moments condensed."""

from typing import NamedTuple

from ..arrays import Cells, Floats, Indices
from ..dense.elimination import eliminate
from ..dense.products import multiply
from ..dense.rows import dot
from ..jit import kernel, step
from ..space.basis import build_basis, expand_monomials, to_monomials
from ..space.projectors import build_projectors
from ..space.workspace import Workspace
from ..sparse.scatter import Triplets, emit_triplets
from .condensation import recover
from .forms import stiffness


class Scalar(NamedTuple):
    """Scratch. The unknowns are the moments, then the nodes; a last column holds the load."""

    matrix: Floats  # (n, n + 1)
    unit_rows: Floats  # (n_{k−2}, n + 1)
    position: Indices  # (n, 1) where each dof stands in the matrix
    unknowns: Floats  # (n + 1,)
    expansion: Floats  # (n_k, n_k)


class StreamBlocks(NamedTuple):
    triplets: Triplets
    residual: Floats  # (cells, N k, 1) the load less the matrix times the given node values
    polynomials: Floats  # (cells, 1, n_k) Π0ψ for those values, in the monomials of the frame


@step
def _condensed_cell(velocity: Floats, work: Workspace, scalar: Scalar) -> None:
    """velocity (≥ 2, n_k): Π0u, in monomials."""
    matrix, position, gradient = scalar.matrix, scalar.position, work.projectors.gradient
    n_k, inner = len(scalar.expansion), len(scalar.unit_rows)
    stiffness(work.projectors, work.forms.stiffness)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[position[i, 0], position[j, 0]] = work.forms.stiffness[i, j]
        matrix[position[i, 0], -1] = 0.0
    for q in range(n_k):
        u, v = dot(velocity[0], scalar.expansion[:, q]), dot(velocity[1], scalar.expansion[:, q])
        for i in range(len(matrix)):
            matrix[position[i, 0], -1] += u * gradient[n_k + q, i] - v * gradient[q, i]
    eliminate(matrix, scalar.unit_rows, inner)
    multiply(matrix[:inner, inner:-1].T, scalar.unit_rows[:, inner:], matrix[inner:, inner:], -1.0, 1.0)


@kernel
def stream_blocks(
    cells: Cells,
    ids: Indices,
    nodes: Indices,
    velocity: Floats,
    values: Floats,
    work: Workspace,
    scalar: Scalar,
    out: StreamBlocks,
) -> None:
    """nodes and values (cells, N k); velocity (all cells, ≥ 2, n_k)."""
    order, unknowns, inner, count = work.method.order, scalar.unknowns, len(scalar.unit_rows), nodes.shape[1]
    for c in range(len(ids)):
        build_basis(cells, ids[c], order, work.rule, work.basis)
        build_projectors(order, work.rule, work.basis, work.moments, work.projectors)
        expand_monomials(order, work.basis.points, work.basis, work.moments.monomials, scalar.expansion)
        _condensed_cell(velocity[ids[c]], work, scalar)
        emit_triplets(scalar.matrix, scalar.position[:count], nodes[c], c, out.triplets)
        for i in range(count):
            unknowns[inner + i] = values[c, i]
        unknowns[-1] = -1.0
        recover(scalar.unit_rows, unknowns)
        for i in range(count):
            out.residual[c, i, 0] = -dot(scalar.matrix[inner + i, inner:], unknowns[inner:])
        to_monomials(work.projectors.zero, scalar.position[:, 0], unknowns, scalar.expansion, out.polynomials[c, 0])
