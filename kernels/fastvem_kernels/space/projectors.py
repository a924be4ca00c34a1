"""Π∇ and Π0: the polynomials that a virtual function's dofs determine. φ stands for a shape function."""

from ..dense.elimination import back_substitute, eliminate, invert
from ..dense.lanes import Lanes, all_above
from ..dense.products import multiply, multiply_symmetric
from ..dense.rows import add_multiple, dot, set_multiple
from ..jit import step
from .frame import AREA
from .workspace import Basis, Moments, Projectors, Rule

# How far Π∇D may be from I: without a correction, and for corrections to converge.
_EXACT, _CORRIGIBLE = 1e-12, 1e-2


@step
def _dofs_of_basis(rule: Rule, basis: Basis, moments: Moments, dofs: Lanes) -> None:
    """D: the node values and the moments of each q_i. dofs (n, n_k)."""
    nodes, ring = rule.sample.shape
    multiply(rule.sample, basis.values[: dofs.shape[1], -ring:].T, dofs[:nodes], 1.0, 0.0)
    for i in range(len(dofs) - nodes):
        set_multiple(1.0, moments.of_basis[i], dofs[nodes + i])


@step
def _known_moments(nodes: int, n: int, moments: Moments, zero: Lanes) -> None:
    """The part of Π0 that the dofs give outright: up to degree k − 2, and degree k − 1 for the bubbles."""
    zero[:] = 0.0
    for i in range(zero.shape[1] - nodes):
        first, stop = (0, n - nodes) if i < n - nodes else (n - nodes, zero.shape[1] - nodes)
        for j in range(first, stop):
            zero[i, nodes + j] = moments.inverse[i, j]


@step
def _subtract_by_parts(first: int, stop: int, columns: int, basis: Basis, projectors: Projectors) -> None:
    """Take ∫ φ ∇q_i off `gradient`, as far as the moments of φ from `first` to `stop` give it."""
    n_k = len(projectors.zero)
    for axis in range(2):
        derivative = basis.derivative[:n_k, axis * n_k + first : axis * n_k + stop]
        target = projectors.gradient[axis * n_k : (axis + 1) * n_k, :columns]
        multiply(derivative, projectors.zero[first:stop, :columns], target, -basis.frame[AREA], 1.0)


@step
def _fix_constant(basis: Basis, trace: Lanes, projector: Lanes) -> None:
    """Choose the constant so that ∮ Π∇φ = ∮ φ. trace (nodes, R): the first columns' values on the ring."""
    mean, ring = basis.ring[2], basis.ring.shape[1]
    for j in range(projector.shape[1]):
        projector[0, j] = dot(mean, trace[j]) if j < len(trace) else 0.0
    for i in range(1, len(projector)):
        mean_of_basis = dot(mean, basis.values[i, -ring:])
        for j in range(projector.shape[1]):
            projector[0, j] -= mean_of_basis * projector[i, j]


@step
def identity_minus(left: Lanes, right: Lanes, out: Lanes) -> None:
    """out = I − left · right, of which only the first len(out) columns count."""
    multiply(left, right[:, : len(out)], out, -1.0, 0.0)
    for i in range(len(out)):
        out[i, i] += 1.0


@step
def _restore_polynomials(projectors: Projectors) -> bool:
    """Correct Π∇ until Π∇D = I. Returns False if it is too far off for that.

    Round-off in Π∇ grows as the square of a cell's slenderness, and the stabilisation would spread it over the mesh.
    """
    nabla, miss, correction = projectors.nabla, projectors.miss, projectors.defect[: len(projectors.nabla)]
    for _ in range(3):
        identity_minus(nabla, projectors.dofs, miss)
        squares = 0.0
        for i in range(len(miss)):
            squares += dot(miss[i], miss[i])
        if not all_above(_CORRIGIBLE**2, squares):
            return False
        if all_above(_EXACT**2, squares):
            break
        multiply(miss, nabla, correction, 1.0, 0.0)
        for i in range(len(miss)):
            add_multiple(1.0, correction[i], nabla[i])
        if all_above(_EXACT, squares):
            break
    return True


@step
def _unbend(moments: Moments, projectors: Projectors) -> None:
    """Make Π∇ into (Π∇D)⁻¹Π∇. On a curved edge a polynomial is no virtual function, so Π∇D is far from I.

    The consistency term of A keeps the plain Π∇, which the eliminated rows hold.
    """
    nabla, inverse, product = projectors.nabla, projectors.unbending, projectors.defect[: len(projectors.nabla)]
    multiply(nabla, projectors.dofs, projectors.miss, 1.0, 0.0)
    invert(projectors.miss, moments.inverting, inverse)
    multiply(inverse, nabla, product, 1.0, 0.0)
    for i in range(len(nabla)):
        set_multiple(1.0, product[i], nabla[i])


@step
def _project_gradient(rule: Rule, basis: Basis, moments: Moments, projectors: Projectors) -> bool:
    """Π∇: G Π∇ = ∫ ∇q_i · ∇φ, with G_ij = ∫ ∇q_i · ∇q_j.

    G of order k is the leading block of G of order k + 1, so one elimination serves the bubbles too.
    """
    rows, above = projectors.rows, len(projectors.rows)
    multiply_symmetric(basis.derivative, basis.derivative.T, rows[:, :above], basis.frame[AREA], 0.0)
    multiply(basis.derivative, projectors.gradient, rows[:, above:], 1.0, 0.0)
    rows[0, 0] = 1.0  # The constant has no gradient; it is fixed below.
    sound = eliminate(rows, projectors.unit_rows, above)
    back_substitute(projectors.unit_rows, above, projectors.nabla)
    back_substitute(projectors.unit_rows, above + len(projectors.dofs), projectors.bubble)
    _fix_constant(basis, rule.trace, projectors.nabla)
    _fix_constant(basis, rule.trace[:0], projectors.bubble)
    if len(basis.flips):
        _unbend(moments, projectors)
    return _restore_polynomials(projectors) and sound


@step
def build_projectors(order: int, rule: Rule, basis: Basis, moments: Moments, projectors: Projectors) -> bool:
    """Fill all of `projectors`. Returns False if round-off has ruined them.

    ∫ q_i ∇φ = ∮ q_i φ n − ∫ φ ∇q_i gives Π∇. Π0φ has the moments of φ up to degree k − 2, and above that those of
    Π∇φ, which then complete ∫ q_i ∇φ for the q_i of degree k.
    """
    nodes, n = len(rule.trace), len(projectors.dofs)
    inner = n - nodes
    _dofs_of_basis(rule, basis, moments, projectors.dofs)
    _known_moments(nodes, n, moments, projectors.zero)
    projectors.gradient[:] = 0.0
    multiply(basis.flux, rule.trace.T, projectors.gradient[:, :nodes], 1.0, 0.0)
    _subtract_by_parts(0, inner + order, n + order, basis, projectors)
    sound = _project_gradient(rule, basis, moments, projectors)

    identity_minus(projectors.dofs, projectors.nabla, projectors.defect)
    for i in range(inner, len(projectors.zero)):
        set_multiple(1.0, projectors.nabla[i], projectors.zero[i, :n])
    multiply(moments.inverse[inner:, :inner], projectors.defect[nodes:], projectors.zero[inner:, :n], 1.0, 1.0)
    _subtract_by_parts(inner, inner + order, n, basis, projectors)
    return sound
