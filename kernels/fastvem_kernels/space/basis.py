"""A cell's orthonormal polynomials q_i, with (1/|K|) ∫ q_i q_j = δ_ij, known by their values at its points.

All algebra is done in this basis. The monomial method differs only in what its moment dofs are taken against.
"""

from ..arrays import Cells, Floats, Indices
from ..dense.elimination import invert
from ..dense.lanes import Lane, Lanes, square_root
from ..dense.products import multiply
from ..dense.rows import add_multiple, dot, put_lane, set_multiple
from ..jit import step
from .frame import AREA
from .geometry import build_geometry
from .workspace import Basis, Moments, Space

_ONE_PASS = 3  # Up to this order, one pass of Gram–Schmidt loses next to nothing.


@step
def _mean_product(a: Lanes, b: Lanes, inside: int, flips: Lanes) -> Lane:
    """(1/|K|) ∫ a b, for rows like those of `values`."""
    total = dot(a[:inside], b)
    for p in range(len(flips)):
        total += flips[p] * a[inside - len(flips) + p] * b[inside - len(flips) + p]
    return total


@step
def _mean_products(rows: Lanes, basis: Basis, out: Lanes) -> None:
    """out[i, j] = (1/|K|) ∫ rows_i q_j."""
    inside, lens = basis.values.shape[1] - basis.ring.shape[1], len(basis.flips)
    multiply(rows[:, :inside], basis.values[: out.shape[1], :inside].T, out, 1.0, 0.0)
    if lens:
        for i in range(len(rows)):
            for p in range(lens):
                basis.flipped[i, p] = basis.flips[p] * rows[i, inside - lens + p]
        multiply(basis.flipped[: len(rows)], basis.values[: out.shape[1], inside - lens : inside].T, out, 1.0, 1.0)


@step
def _raise_degree(values: Lanes, degree: int, x: Lanes, y: Lanes) -> None:
    """The rows of this degree: x times each row of the degree below, then y times the last of them."""
    first = degree * (degree + 1) // 2
    for i in range(degree + 1):
        factor = x if i < degree else y
        source, target = values[first - degree + min(i, degree - 1)], values[first + i]
        for p in range(len(target)):
            target[p] = factor[p] * source[p]


@step
def _orthonormalise(order: int, basis: Basis) -> None:
    """Build each degree from the one below and orthonormalise it twice, so that no monomial is ever formed.

    Degree k + 1 is only made orthogonal to the lower ones: the bubbles need no more, and the rule gives no more.
    """
    values, flips = basis.values, basis.flips
    inside = values.shape[1] - basis.ring.shape[1]
    for degree in range(1, order + 2):
        _raise_degree(values, degree, basis.points[0], basis.points[1])
        first, stop = degree * (degree + 1) // 2, (degree + 1) * (degree + 2) // 2
        overlap = basis.overlap[: degree + 1, :first]
        for _ in range(1 if order <= _ONE_PASS and not len(flips) else 2):
            _mean_products(values[first:stop], basis, overlap)
            multiply(overlap, values[:first], values[first:stop], -1.0, 1.0)
            for i in range(first, stop if degree <= order else first):
                for j in range(first, i):
                    add_multiple(-_mean_product(values[i], values[j], inside, flips), values[j], values[i])
                set_multiple(
                    1.0 / square_root(_mean_product(values[i], values[i], inside, flips)), values[i], values[i]
                )


@step
def _differentiate(order: int, basis: Basis) -> None:
    """The coefficient of q_j in ∂q_i/∂x is (1/|K|) ∮ q_i q_j n_x, since q_i is orthogonal to ∂q_j/∂x."""
    n_k, inside = len(basis.flux) // 2, basis.values.shape[1] - basis.ring.shape[1]
    for axis in range(2):
        for j in range(n_k):
            on_ring, target = basis.values[j, inside:], basis.flux[axis * n_k + j]
            for r in range(len(target)):
                target[r] = on_ring[r] * basis.ring[axis, r]
    multiply(basis.values[:, inside:], basis.flux.T, basis.derivative, 1.0 / basis.frame[AREA], 0.0)
    for degree in range(order + 1):
        first = degree * (degree + 1) // 2
        for i in range(first, first + degree + 1):
            for j in range(first, n_k):
                basis.derivative[i, j] = basis.derivative[i, n_k + j] = 0.0


@step
def build_basis(cells: Cells, ids: Indices, first: int, space: Space) -> None:
    """Take the cells `ids` from `first` on into the lanes, and fill all of their basis."""
    geometry, basis = space.geometry, space.basis
    for lane in range(len(space.places)):
        space.places[lane] = min(first + lane, len(ids) - 1)
        space.cells[lane] = ids[space.places[lane]]
        build_geometry(cells, space.cells[lane], space.rule, geometry)
        put_lane(geometry.frame, lane, basis.frame)
        put_lane(geometry.roots, lane, basis.values[0])
        put_lane(geometry.flips, lane, basis.flips)
        for row in range(2):
            put_lane(geometry.points[row], lane, basis.points[row])
        for row in range(3):
            put_lane(geometry.ring[row], lane, basis.ring[row])
    _orthonormalise(space.order, basis)
    _differentiate(space.order, basis)


@step
def expand_monomials(order: int, points: Lanes, basis: Basis, monomials: Lanes, out: Lanes) -> None:
    """out[i, j] = (1/|K|) ∫ m_i q_j for the monomials 1, s, t, s², st, ... of the coordinates points (2, ≥ P).

    monomials (n_k, P) is scratch; out (n_k, n_k).
    """
    set_multiple(1.0, basis.values[0], monomials[0])
    for degree in range(1, order + 1):
        _raise_degree(monomials, degree, points[0], points[1])
    _mean_products(monomials, basis, out)


@step
def use_monomial_moments(order: int, basis: Basis, moments: Moments) -> None:
    """Take the moment dofs against ((x − x_K)/h_K)^a.

    These monomials span each degree in another order than the q_i, so T is triangular only in blocks.
    """
    frame, points = basis.frame, moments.points
    scale = 1.0 / (moments.diameter[0] * (frame[2] * frame[5] - frame[3] * frame[4]))
    for p in range(points.shape[1]):
        xi, eta = basis.points[0, p], basis.points[1, p]
        points[0, p], points[1, p] = scale * (frame[5] * xi - frame[3] * eta), scale * (frame[2] * eta - frame[4] * xi)
    expand_monomials(order, points, basis, moments.monomials, moments.of_basis)
    for degree in range(order):
        stop = (degree + 1) * (degree + 2) // 2
        moments.of_basis[stop - degree - 1 : stop, stop:] = 0.0
    invert(moments.of_basis, moments.inverting, moments.inverse)


@step
def integrate_field(field: Floats, component: int, space: Space, out: Lanes) -> None:
    """out[i] = ∫ f q_i. field (batch, components, P) is given at the points inside; out (n_k,)."""
    basis, weighted = space.basis, space.moments.monomials[0]
    for lane in range(len(space.places)):
        put_lane(field[space.places[lane], component], lane, weighted)
    for p in range(len(weighted)):
        weighted[p] *= basis.frame[AREA] * basis.values[0, p]
    for i in range(len(out)):
        out[i] = _mean_product(weighted, basis.values[i], len(weighted), basis.flips)


@step
def project(zero: Lanes, position: Indices, unknowns: Lanes, out: Lanes) -> None:
    """Π0 of the dofs `unknowns[position]`, in the q_i. zero (n_k, ≥ n), position (n,), out (n_k,)."""
    for i in range(len(out)):
        total = 0.0
        for j in range(len(position)):
            total += zero[i, j] * unknowns[position[j]]
        out[i] = total


@step
def to_monomials(expansion: Lanes, coefficients: Lanes) -> None:
    """Turn coefficients (n_k,) of the q_i into those of monomials, which need no basis later.

    expansion (n_k, n_k) is from `expand_monomials` of ξ and η.
    """
    for i in range(len(coefficients) - 1, -1, -1):
        coefficients[i] /= expansion[i, i]
        for j in range(i):
            coefficients[j] -= expansion[i, j] * coefficients[i]
