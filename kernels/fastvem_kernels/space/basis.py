"""A cell's orthonormal polynomials q_i, with (1/|K|) ∫ q_i q_j = δ_ij, known by their values at its points.

All algebra is done in this basis. The monomial method differs only in what its moment dofs are taken against.
"""

import math

import numpy as np

from ..arrays import Cells, Floats, Indices, SmallIndices
from ..dense.elimination import invert
from ..dense.products import multiply
from ..dense.rows import add_multiple, dot, set_multiple
from ..jit import step
from .curves import place_lens
from .frame import AREA, principal_frame
from .workspace import Basis, Moments, Rule

_ONE_PASS = 3  # Up to this order, one pass of Gram–Schmidt loses next to nothing.


@step
def _place_inside(triangles: SmallIndices, rule: Floats, basis: Basis) -> None:
    """The quadrature points, and q_1 = 1 times the square roots of their weights."""
    corners, frame = basis.corners, basis.frame
    twice_area = 2 * frame[AREA] * (frame[2] * frame[5] - frame[3] * frame[4])
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ax, ay = corners[a, 0], corners[a, 1]
        bx, by, cx, cy = corners[b, 0] - ax, corners[b, 1] - ay, corners[c, 0] - ax, corners[c, 1] - ay
        share = max(bx * cy - by * cx, 0.0) / twice_area
        start = t * rule.shape[1]
        xi, eta, root = basis.points[0, start:], basis.points[1, start:], basis.values[0, start:]
        for p in range(rule.shape[1]):
            xi[p] = ax + rule[0, p] * bx + rule[1, p] * cx
            eta[p] = ay + rule[0, p] * by + rule[1, p] * cy
            root[p] = math.sqrt(share * rule[2, p])


@step
def _place_ring(edge: Floats, basis: Basis) -> None:
    """The ring points and their weights. A corner is one point, which gathers the weights of both its edges."""
    corners, frame, ring = basis.corners, basis.frame, basis.ring
    inside, per_edge = basis.points.shape[1] - ring.shape[1], edge.shape[1] - 1
    determinant = frame[2] * frame[5] - frame[3] * frame[4]
    ring[:] = 0.0
    perimeter = 0.0
    for i in range(len(corners)):
        following = i + 1 if i + 1 < len(corners) else 0
        d_xi, d_eta = corners[following, 0] - corners[i, 0], corners[following, 1] - corners[i, 1]
        dx = (frame[5] * d_xi - frame[3] * d_eta) / determinant
        dy = (frame[2] * d_eta - frame[4] * d_xi) / determinant
        length = math.sqrt(dx * dx + dy * dy)
        perimeter += length
        for j in range(per_edge + 1):
            r = i * per_edge + j if j < per_edge else following * per_edge
            ring[0, r] += edge[1, j] * dy
            ring[1, r] -= edge[1, j] * dx
            ring[2, r] += edge[1, j] * length
            if j < per_edge:
                basis.points[0, inside + r] = corners[i, 0] + edge[0, j] * d_xi
                basis.points[1, inside + r] = corners[i, 1] + edge[0, j] * d_eta
                basis.values[0, inside + r] = 1.0
    set_multiple(1.0 / perimeter, ring[2], ring[2])


@step
def _add_lenses(cells: Cells, first: int, rule: Rule, basis: Basis) -> None:
    """Add the lenses' area to the frame, and place their points as `_place_inside` does the others'."""
    corners, frame, lens, at = basis.corners, basis.frame, basis.lens, 0
    for i in range(len(corners)):
        if cells.curve_of[first + i] >= 0:
            bulge = cells.bulges[cells.curve_of[first + i]]
            at = place_lens(corners[i], corners[i + 1 - len(corners)], frame[2:], bulge, rule.lens, lens, at)
    determinant = frame[2] * frame[5] - frame[3] * frame[4]
    for p in range(at):
        frame[AREA] += lens[2, p] / determinant
    start = basis.points.shape[1] - basis.ring.shape[1] - at
    for p in range(at):
        basis.points[0, start + p], basis.points[1, start + p] = lens[0, p], lens[1, p]
        basis.values[0, start + p] = np.sqrt(abs(lens[2, p]) / (determinant * frame[AREA]))
        basis.flips[p] = -2.0 if lens[2, p] < 0 else 0.0


@step
def _bend_ring(cells: Cells, first: int, rule: Rule, basis: Basis) -> None:
    """Move the ring points onto the curves, and turn their normals. The mean keeps its weights."""
    frame, ring, per_edge = basis.frame, basis.ring, rule.edge.shape[1] - 1
    inside = basis.points.shape[1] - ring.shape[1]
    for i in range(len(basis.corners)):
        for j in range(per_edge + 1 if cells.curve_of[first + i] >= 0 else 0):
            bulge, r = cells.bulges[cells.curve_of[first + i]], (i * per_edge + j) % ring.shape[1]
            x, y = dot(bulge[0], rule.bulge[0, j]), dot(bulge[1], rule.bulge[0, j])
            basis.points[0, inside + r] += frame[2] * x + frame[3] * y
            basis.points[1, inside + r] += frame[4] * x + frame[5] * y
            ring[0, r] += rule.edge[1, j] * dot(bulge[1], rule.bulge[1, j])
            ring[1, r] -= rule.edge[1, j] * dot(bulge[0], rule.bulge[1, j])


@step
def _mean_product(a: Floats, b: Floats, inside: int, flips: Floats) -> float:
    """(1/|K|) ∫ a b, for rows like those of `values`."""
    total = dot(a[:inside], b)
    for p in range(len(flips)):
        total += flips[p] * a[inside - len(flips) + p] * b[inside - len(flips) + p]
    return total


@step
def _mean_products(rows: Floats, basis: Basis, out: Floats) -> None:
    """out[i, j] = (1/|K|) ∫ rows_i q_j."""
    inside, lens = basis.values.shape[1] - basis.ring.shape[1], len(basis.flips)
    multiply(rows[:, :inside], basis.values[: out.shape[1], :inside].T, out, 1.0, 0.0)
    if lens:
        for i in range(len(rows)):
            for p in range(lens):
                basis.flipped[i, p] = basis.flips[p] * rows[i, inside - lens + p]
        multiply(basis.flipped[: len(rows)], basis.values[: out.shape[1], inside - lens : inside].T, out, 1.0, 1.0)


@step
def _raise_degree(values: Floats, degree: int, x: Floats, y: Floats) -> None:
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
                set_multiple(1.0 / np.sqrt(_mean_product(values[i], values[i], inside, flips)), values[i], values[i])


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
def build_basis(cells: Cells, cell: int, order: int, rule: Rule, basis: Basis) -> None:
    """Fill all of `basis` for one cell."""
    start, stop = cells.offsets[cell], cells.offsets[cell + 1]
    principal_frame(cells.points, cells.connectivity[start:stop], basis.frame, basis.corners)
    if len(basis.flips):
        _add_lenses(cells, start, rule, basis)
    _place_inside(cells.triangles[start - 2 * cell : stop - 2 * cell - 2], rule.triangle, basis)
    _place_ring(rule.edge, basis)
    if len(basis.flips):
        _bend_ring(cells, start, rule, basis)
    _orthonormalise(order, basis)
    _differentiate(order, basis)


@step
def expand_monomials(order: int, points: Floats, basis: Basis, monomials: Floats, out: Floats) -> None:
    """out[i, j] = (1/|K|) ∫ m_i q_j for the monomials 1, s, t, s², st, ... of the coordinates points (2, ≥ P).

    monomials (n_k, P) is scratch; out (n_k, n_k).
    """
    set_multiple(1.0, basis.values[0], monomials[0])
    for degree in range(1, order + 1):
        _raise_degree(monomials, degree, points[0], points[1])
    _mean_products(monomials, basis, out)


@step
def use_monomial_moments(order: int, size: float, basis: Basis, moments: Moments) -> None:
    """Take the moment dofs against ((x − x_K)/size)^a.

    These monomials span each degree in another order than the q_i, so T is triangular only in blocks.
    """
    frame, points = basis.frame, moments.points
    scale = 1.0 / (size * (frame[2] * frame[5] - frame[3] * frame[4]))
    for p in range(points.shape[1]):
        xi, eta = basis.points[0, p], basis.points[1, p]
        points[0, p], points[1, p] = scale * (frame[5] * xi - frame[3] * eta), scale * (frame[2] * eta - frame[4] * xi)
    expand_monomials(order, points, basis, moments.monomials, moments.of_basis)
    for degree in range(order):
        stop = (degree + 1) * (degree + 2) // 2
        moments.of_basis[stop - degree - 1 : stop, stop:] = 0.0
    invert(moments.of_basis, moments.monomials, moments.inverse)


@step
def integrate_field(field: Floats, basis: Basis, out: Floats) -> None:
    """out[a, i] = ∫ f_a q_i. field (components, P) at the points inside, out (components, n_k)."""
    root, first = basis.values[0], field.shape[1] - len(basis.flips)
    for a in range(len(field)):
        for i in range(out.shape[1]):
            total = 0.0
            for p in range(field.shape[1]):
                total += field[a, p] * root[p] * basis.values[i, p]
            for p in range(first, field.shape[1]):
                total += basis.flips[p - first] * field[a, p] * root[p] * basis.values[i, p]
            out[a, i] = basis.frame[AREA] * total


@step
def project(zero: Floats, position: Indices, unknowns: Floats, out: Floats) -> None:
    """Π0 of the dofs `unknowns[position]`, in the q_i. zero (n_k, ≥ n), position (n,), out (n_k,)."""
    for i in range(len(out)):
        total = 0.0
        for j in range(len(position)):
            total += zero[i, j] * unknowns[position[j]]
        out[i] = total


@step
def to_monomials(expansion: Floats, coefficients: Floats) -> None:
    """Turn coefficients (n_k,) of the q_i into those of monomials, which need no basis later.

    expansion (n_k, n_k) is from `expand_monomials` of ξ and η.
    """
    for i in range(len(coefficients) - 1, -1, -1):
        coefficients[i] /= expansion[i, i]
        for j in range(i):
            coefficients[j] -= expansion[i, j] * coefficients[i]
