"""One cell's bilinear forms, from its projectors. Equations are put together from these."""

from typing import NamedTuple

from ..arrays import Indices
from ..dense.lanes import Lane, Lanes
from ..dense.products import multiply, multiply_symmetric
from ..jit import step
from ..space.frame import AREA
from ..space.projectors import identity_minus
from ..space.workspace import Basis, Moments, Projectors, lane_zeros, polynomial_count, ring_order


class Forms(NamedTuple):
    stiffness: Lanes  # (n + k, n + k) A and A_b on the diagonal, for ν = 1
    stabilization: Lanes  # (n, n) C
    divergence: Lanes  # (2, n, n + k) B and B_b for each velocity component
    defect: Lanes  # (n, n) scratch
    bubble_defect: Lanes  # (R + n_{k−1}, k) scratch
    load: Lanes  # (n_k,) scratch


def empty_forms(order: int, corners: int, curved: int = 0) -> Forms:
    n, zeros = corners * order + polynomial_count(order - 2), lane_zeros(order, corners)
    return Forms(
        stiffness=zeros(n + order, n + order),
        stabilization=zeros(n, n),
        divergence=zeros(2, n, n + order),
        defect=zeros(n, n),
        bubble_defect=zeros(corners * ring_order(order, curved) + polynomial_count(order - 1), order),
        load=zeros(polynomial_count(order)),
    )


@step
def stiffness(projectors: Projectors, out: Lanes) -> None:
    """A = Π∇ᵀ G Π∇ + (I − DΠ∇)ᵀ(I − DΠ∇): consistency plus dofi-dofi stabilisation. out (≥ n, ≥ n).

    With G = L D Lᵀ and r = G Π∇, the first term is (L⁻¹r)ᵀ D⁻¹ (L⁻¹r), which the elimination has left behind.
    """
    (n, n_k), first = projectors.dofs.shape, len(projectors.rows)
    rows, unit_rows = projectors.rows[:n_k, first : first + n], projectors.unit_rows[:n_k, first : first + n]
    multiply_symmetric(rows.T, unit_rows, out[:n, :n], 1.0, 0.0)
    multiply_symmetric(projectors.defect.T, projectors.defect, out[:n, :n], 1.0, 1.0)


@step
def bubble_stiffness(projectors: Projectors, out: Lanes) -> None:
    """A_b = Pᵀ G P, with P the Π∇ of order k + 1. out (n + k, n + k), of which it is the last block."""
    k = projectors.bubble.shape[1]
    multiply(projectors.rows[:, -k:].T, projectors.unit_rows[:, -k:], out[-k:, -k:], 1.0, 0.0)


@step
def add_bubble_stabilization(beta: float, basis: Basis, moments: Moments, projectors: Projectors, forms: Forms) -> None:
    """Add β S to the bubbles' stiffness, with S the dofi-dofi form of I − P at order k + 1."""
    k, ring = projectors.bubble.shape[1], basis.ring.shape[1]
    out, defect = forms.stiffness[-k:, -k:], forms.bubble_defect
    if beta != 0:
        below = len(defect) - ring
        multiply(basis.values[:, -ring:].T, projectors.bubble, defect[:ring], -1.0, 0.0)
        multiply(moments.of_basis[:below, :below], projectors.bubble[:below], defect[ring:], -1.0, 0.0)
        for i in range(k):
            defect[len(defect) - k + i, i] += 1.0
        multiply(defect.T, defect, out, beta, 1.0)


@step
def strain(test: int, trial: int, area: Lane, projectors: Projectors, out: Lanes) -> None:
    """How the velocity's component `trial` acts on `test` in ∫ 2 sym Gu : sym Gv + (k + 1)/2 S.

    out (n + k, n + k). G is Π0 of the gradient; ∇Π∇ would lose the rates from k = 2. With a lighter S, the term of a
    Pressure end would outweigh it from k = 4, and could make the system singular.
    """
    n, n_k = projectors.dofs.shape
    gradient = projectors.gradient
    multiply(gradient[trial * n_k : (trial + 1) * n_k].T, gradient[test * n_k : (test + 1) * n_k], out, 1 / area, 0.0)
    if test == trial:
        multiply_symmetric(gradient.T, gradient, out, 1 / area, 1.0)
        order = len(out) - n
        multiply_symmetric(projectors.defect.T, projectors.defect, out[:n, :n], (order + 1) / 2, 1.0)


@step
def pressure_stabilization(basis: Basis, projectors: Projectors, forms: Forms) -> None:
    """C = |K| (I − DΠ0)ᵀ(I − DΠ0)."""
    identity_minus(projectors.dofs, projectors.zero, forms.defect)
    multiply_symmetric(forms.defect.T, forms.defect, forms.stabilization, basis.frame[AREA], 0.0)


@step
def divergence(projectors: Projectors, out: Lanes) -> None:
    """b(v, p) = ∫ Π0p div v = −∫ ∇Π0p · v + ∮ (v · n) Π0p, for bubbles too. out (2, n, n + k)."""
    n, n_k = projectors.dofs.shape
    for axis in range(2):
        multiply(projectors.zero[:, :n].T, projectors.gradient[axis * n_k : (axis + 1) * n_k], out[axis], 1.0, 0.0)


@step
def load(moments: Lanes, zero: Lanes, position: Indices, row: int, matrix: Lanes) -> None:
    """Add ∫ f Π0v to this row and column of the matrix. moments (≤ n_k,): ∫ f q_i, up to the degree of the projection.

    zero (n_k, n + k) is Π0. In an orthonormal basis, a projection of lower degree is its leading rows.
    """
    for j in range(len(position)):
        total = matrix[row, position[j]]
        for i in range(len(moments)):
            total += moments[i] * zero[i, j]
        matrix[row, position[j]] = matrix[position[j], row] = total
