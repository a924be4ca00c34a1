"""Quadrature rules on the unit edge and the unit triangle, and their points in cells."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Cells, Floats, Indices
from ..jit import kernel


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], exact to degree 2 count − 1."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def lobatto(order: int) -> tuple[Floats, Floats]:
    """The order + 1 Gauss–Lobatto nodes and weights on [0, 1], exact to degree 2 order − 1."""
    top = legendre.Legendre.basis(order)
    inner = top.deriv().roots().real
    inner -= top.deriv()(inner) / top.deriv(2)(inner)
    nodes = np.concatenate(([-1.0], (inner - inner[::-1]) / 2, [1.0]))
    return (nodes + 1) / 2, np.asarray(1 / (order * (order + 1) * top(nodes) ** 2), dtype=np.float64)


def lagrange(nodes: Floats, at: Floats, derivative: int = 0) -> Floats:
    """(len(nodes), len(at)): the Lagrange polynomials of `nodes` in [0, 1], or a derivative of them."""
    coefficients = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    return np.asarray(legendre.legval(2 * at - 1, legendre.legder(coefficients, derivative, scl=2)))


@cache
def triangle_rule(count: int) -> Floats:
    """(3, count²): s, t and weights that sum to 1, for the points a + s (b − a) + t (c − a).

    A Gauss–Jacobi rule times a Gauss rule on the collapsed square; exact to degree 2 count − 1.
    """
    n = np.arange(count)
    beside = np.sqrt(n[1:] * (n[1:] + 1)) / (2 * n[1:] + 1)
    nodes, vectors = np.linalg.eigh(np.diag(1 / ((2 * n + 1) * (2 * n + 3))) + np.diag(beside, -1))
    radius = (nodes + 1) / 2
    across, weights = gauss(count)
    rows = np.outer(radius, 1 - across), np.outer(radius, across), np.outer(vectors[0] ** 2, weights)
    return np.array(rows).reshape(3, -1)


@kernel
def cell_quadrature(cells: Cells, ids: Indices, rule: Floats, out: Floats) -> None:
    """The points and weights of `rule` on each triangle of the cells `ids`, which all have N corners.

    rule (3, p), out (3, len(ids), (N − 2) p): x, y and weight.
    """
    points, per_triangle = cells.points, rule.shape[1]
    for i in range(len(ids)):
        start = cells.offsets[ids[i]]
        for t in range(out.shape[2] // per_triangle):
            row = start - 2 * ids[i] + t
            a = cells.connectivity[start + cells.triangles[row, 0]]
            b = cells.connectivity[start + cells.triangles[row, 1]]
            c = cells.connectivity[start + cells.triangles[row, 2]]
            bx, by = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
            cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
            for p in range(per_triangle):
                at = t * per_triangle + p
                out[0, i, at] = points[a, 0] + (rule[0, p] * bx + rule[1, p] * cx)
                out[1, i, at] = points[a, 1] + (rule[0, p] * by + rule[1, p] * cy)
                out[2, i, at] = rule[2, p] * (bx * cy - by * cx) / 2
