"""The constants and scratch arrays for a batch of cells with one order k, N corners and so many curved edges.

Sizes, here and in the kernels' docstrings:

    n_j = (j + 1)(j + 2)/2    polynomials of degree j
    n = N k + n_{k−2}         scalar dofs: the nodes round the cell, each corner followed by its edge's, then moments
    n + k                     with the bubbles, which come last
    P = (N − 2)(k + 1)² + L   quadrature points inside, exact to degree 2k + 1. The last L are in the lenses
    R = N (k + 1)             ring points: the Lobatto nodes of order k + 1, exact to degree 2k + 1 on each edge.
                              A curved cell has those of order 2k + 2, since a parabola doubles a degree
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .curves import LensRule, bulge_weights, lens_rule, lens_size
from .quadrature import lagrange, lobatto, triangle_rule


class Rule(NamedTuple):
    triangle: Floats  # (3, (k + 1)²)
    edge: Floats  # (2, k + 2) nodes and weights of the ring on one edge
    trace: Floats  # (N k, R) each node's shape function at the ring points
    sample: Floats  # (N k, R) from a polynomial's ring values to its node values
    bulge: Floats  # (2, k + 2, CURVE_DEGREE + 1) gives an edge's bulge at its ring points, and its derivative
    lens: LensRule


class Basis(NamedTuple):
    frame: Floats  # (7,) see geometry.py
    corners: Floats  # (N, 2) in the frame
    points: Floats  # (2, P + R) in the frame
    ring: Floats  # (3, R) weights of ∮ · n_x, ∮ · n_y and the boundary mean
    values: Floats  # (n_{k+1}, P + R) q_i; the first P columns carry the square root of |weight|
    lens: Floats  # (3, L) scratch
    flips: Floats  # (L,) −2 where a lens point's weight is negative, else 0
    flipped: Floats  # (n_{k+1}, L) scratch
    overlap: Floats  # (k + 2, n_k) scratch
    flux: Floats  # (2 n_k, R) q_i times the weights of ∮ · n_x, then of ∮ · n_y
    derivative: Floats  # (n_{k+1}, 2 n_k) the coefficients of ∂q_i/∂x, then of ∂q_i/∂y


class Moments(NamedTuple):
    """The polynomials m_i that the moment dofs are taken against: the q_i themselves, or monomials."""

    of_basis: Floats  # (n_k, n_k) T, with m = T q
    inverse: Floats  # (n_k, n_k) T⁻¹
    points: Floats  # (2, P) scratch
    monomials: Floats  # (n_k, P) scratch


class Projectors(NamedTuple):
    dofs: Floats  # (n, n_k) D
    gradient: Floats  # (2 n_k, n + k) ∫ q_i ∂φ/∂x, then ∫ q_i ∂φ/∂y
    rows: Floats  # (n_{k+1}, n_{k+1} + n + k) [G | ∫ ∇q_i · ∇φ], eliminated
    unit_rows: Floats  # the same, divided by the pivots
    nabla: Floats  # (n_k, n) Π∇
    miss: Floats  # (n_k, n_k) I − Π∇D
    unbending: Floats  # (2, n_k, n_k) scratch
    bubble: Floats  # (n_{k+1}, k) Π∇ of order k + 1 on the bubbles
    zero: Floats  # (n_k, n + k) Π0; for a bubble, Π0 of order k − 1
    defect: Floats  # (n, n) I − DΠ∇


class Space(NamedTuple):
    """The scalar virtual element space of one cell at a time, with its bubbles. `build_space` fills it."""

    order: int
    monomial: bool  # the moment dofs are taken against monomials
    rule: Rule
    basis: Basis
    moments: Moments
    projectors: Projectors


def polynomial_count(degree: int) -> int:
    """n_degree, which is 0 for degree −1."""
    return (degree + 1) * (degree + 2) // 2


def ring_order(order: int, curved: int) -> int:
    return 2 * order + 2 if curved else order + 1


@lru_cache(maxsize=64)
def _rule(order: int, corners: int, per_edge: int) -> Rule:
    nodes, ring = lobatto(order)[0], lobatto(per_edge)[0]
    trace, sample = np.zeros((2, corners * order, corners * per_edge))
    edge = np.arange(corners)[:, None, None]
    rows = (edge * order + np.arange(order + 1)[:, None]) % len(trace)
    columns = (edge * per_edge + np.arange(per_edge + 1)) % trace.shape[1]
    trace[rows, columns[:, :, :-1]] = lagrange(nodes, ring[:-1])
    sample[rows[:, :-1], columns] = lagrange(ring, nodes[:-1]).T
    bulge = np.array([bulge_weights(order, ring, derivative) for derivative in (0, 1)])
    return Rule(
        triangle_rule(order + 1), np.array(lobatto(per_edge)), trace, sample, bulge, lens_rule(order, order + 1)
    )


def empty_space(order: int, corners: int, monomial: bool = False, curved: int = 0) -> Space:
    """Scratch for one thread."""
    k, zeros = order, np.zeros
    n_k, n_above = polynomial_count(k), polynomial_count(k + 1)
    n = corners * k + polynomial_count(k - 2)
    lens, per_edge = curved * lens_size(k + 1), ring_order(k, curved)
    inside, ring = (corners - 2) * (k + 1) ** 2 + lens, corners * per_edge
    basis = Basis(
        frame=zeros(7),
        corners=zeros((corners, 2)),
        points=zeros((2, inside + ring)),
        ring=zeros((3, ring)),
        values=zeros((n_above, inside + ring)),
        lens=zeros((3, lens)),
        flips=zeros(lens),
        flipped=zeros((n_above, lens)),
        overlap=zeros((k + 2, n_k)),
        flux=zeros((2 * n_k, ring)),
        derivative=zeros((n_above, 2 * n_k)),
    )
    projectors = Projectors(
        dofs=zeros((n, n_k)),
        gradient=zeros((2 * n_k, n + k)),
        rows=zeros((n_above, n_above + n + k)),
        unit_rows=zeros((n_above, n_above + n + k)),
        nabla=zeros((n_k, n)),
        miss=zeros((n_k, n_k)),
        unbending=zeros((2, n_k, n_k)),
        bubble=zeros((n_above, k)),
        zero=zeros((n_k, n + k)),
        defect=zeros((n, n)),
    )
    moments = Moments(np.eye(n_k), np.eye(n_k), zeros((2, inside)), zeros((n_k, inside)))
    return Space(k, monomial, _rule(k, corners, per_edge), basis, moments, projectors)
