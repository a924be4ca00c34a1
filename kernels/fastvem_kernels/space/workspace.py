"""The constants and scratch arrays for a batch of cells with one order k, N corners and so many curved edges.

Sizes, here and in the kernels' docstrings:

    n_j = (j + 1)(j + 2)/2    polynomials of degree j
    n = N k + n_{k−2}         scalar dofs: the nodes round the cell, each corner followed by its edge's, then moments
    n + k                     with the bubbles, which come last
    P = (N − 2)(k + 1)² + L   quadrature points inside, exact to degree 2k + 1. The last L are in the lenses
    R = N (k + 1)             ring points: the Lobatto nodes of order k + 1, exact to degree 2k + 1 on each edge.
                              A curved cell has those of order 2k + 2, since a parabola doubles a degree
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..dense.lanes import Lanes, by_lane, in_lanes
from .curves import LensRule, bulge_weights, lens_rule, lens_size
from .quadrature import lagrange, lobatto, triangle_rule

_MOST_NODES = 300  # A cell with more goes alone, since BLAS keeps its large matrices in the cache.


class Rule(NamedTuple):
    triangle: Floats  # (3, (k + 1)²)
    edge: Floats  # (2, k + 2) nodes and weights of the ring on one edge
    trace: Lanes  # (N k, R) each node's shape function at the ring points
    sample: Lanes  # (N k, R) from a polynomial's ring values to its node values
    bulge: Floats  # (2, k + 2, CURVE_DEGREE + 1) gives an edge's bulge at its ring points, and its derivative
    lens: LensRule


class Geometry(NamedTuple):
    """One cell's part of `Basis`, on its way into a lane."""

    frame: Floats
    corners: Floats  # (N, 2) in the frame
    points: Floats
    ring: Floats
    roots: Floats  # (P + R,) the first row of `values`
    lens: Floats  # (3, L) scratch
    flips: Floats


class Basis(NamedTuple):
    frame: Lanes  # (7,) see frame.py
    points: Lanes  # (2, P + R) in the frame
    ring: Lanes  # (3, R) weights of ∮ · n_x, ∮ · n_y and the boundary mean
    values: Lanes  # (n_{k+1}, P + R) q_i; the first P columns carry the square root of |weight|
    flips: Lanes  # (L,) −2 where a lens point's weight is negative, else 0
    flipped: Lanes  # (n_{k+1}, L) scratch
    overlap: Lanes  # (k + 2, n_k) scratch
    flux: Lanes  # (2 n_k, R) q_i times the weights of ∮ · n_x, then of ∮ · n_y
    derivative: Lanes  # (n_{k+1}, 2 n_k) the coefficients of ∂q_i/∂x, then of ∂q_i/∂y


class Moments(NamedTuple):
    """The polynomials m_i that the moment dofs are taken against: the q_i themselves, or monomials."""

    of_basis: Lanes  # (n_k, n_k) T, with m = T q
    inverse: Lanes  # (n_k, n_k) T⁻¹
    points: Lanes  # (2, P) scratch
    monomials: Lanes  # (n_k, P) scratch
    diameter: Lanes  # (1,)
    inverting: Lanes  # (2, n_k, 2 n_k) scratch


class Projectors(NamedTuple):
    dofs: Lanes  # (n, n_k) D
    gradient: Lanes  # (2 n_k, n + k) ∫ q_i ∂φ/∂x, then ∫ q_i ∂φ/∂y
    rows: Lanes  # (n_{k+1}, n_{k+1} + n + k) [G | ∫ ∇q_i · ∇φ], eliminated
    unit_rows: Lanes  # the same, divided by the pivots
    nabla: Lanes  # (n_k, n) Π∇
    miss: Lanes  # (n_k, n_k) I − Π∇D
    unbending: Lanes  # (n_k, n_k) scratch
    bubble: Lanes  # (n_{k+1}, k) Π∇ of order k + 1 on the bubbles
    zero: Lanes  # (n_k, n + k) Π0; for a bubble, Π0 of order k − 1
    defect: Lanes  # (n, n) I − DΠ∇


class Space(NamedTuple):
    """The scalar virtual element space of a cell in each lane, with its bubbles. `build_space` fills it."""

    order: int
    monomial: bool  # the moment dofs are taken against monomials
    places: Indices  # (lanes,) each cell's place in its batch. The last one may repeat.
    cells: Indices  # (lanes,) and in the mesh
    rule: Rule
    geometry: Geometry
    basis: Basis
    moments: Moments
    projectors: Projectors
    lasting: Lanes  # the room of all that an equation reads of `basis` and `projectors`, so that it can be kept


def polynomial_count(degree: int) -> int:
    """n_degree, which is 0 for degree −1."""
    return (degree + 1) * (degree + 2) // 2


def ring_order(order: int, curved: int) -> int:
    return 2 * order + 2 if curved else order + 1


def _is_wide(order: int, corners: int) -> bool:
    return corners * order <= _MOST_NODES


def lane_zeros(order: int, corners: int) -> Callable[..., Lanes]:
    """zeros(*shape), for any scratch of such cells."""
    return lambda *shape: in_lanes(0.0, shape, _is_wide(order, corners))


@lru_cache(maxsize=64)
def _rule(order: int, corners: int, per_edge: int) -> Rule:
    nodes, ring = lobatto(order)[0], lobatto(per_edge)[0]
    trace, sample = np.zeros((2, corners * order, corners * per_edge))
    edge = np.arange(corners)[:, None, None]
    rows = (edge * order + np.arange(order + 1)[:, None]) % len(trace)
    columns = (edge * per_edge + np.arange(per_edge + 1)) % trace.shape[1]
    trace[rows, columns[:, :, :-1]] = lagrange(nodes, ring[:-1])
    sample[rows[:, :-1], columns] = lagrange(ring, nodes[:-1]).T
    trace, sample = (in_lanes(each, each.shape, _is_wide(order, corners)) for each in (trace, sample))
    bulge = np.array([bulge_weights(order, ring, derivative) for derivative in (0, 1)])
    return Rule(
        triangle_rule(order + 1), np.array(lobatto(per_edge)), trace, sample, bulge, lens_rule(order, order + 1)
    )


def lasting_shapes(order: int, corners: int, curved: int) -> dict[str, tuple[int, ...]]:
    k, n_k, n_above = order, polynomial_count(order), polynomial_count(order + 1)
    n, lens, ring = corners * k + polynomial_count(k - 2), curved * lens_size(k + 1), corners * ring_order(k, curved)
    points = (corners - 2) * (k + 1) ** 2 + lens + ring
    return {
        "frame": (7,),
        "points": (2, points),
        "ring": (3, ring),
        "values": (n_above, points),
        "flips": (lens,),
        "flux": (2 * n_k, ring),
        "derivative": (n_above, 2 * n_k),
        "dofs": (n, n_k),
        "gradient": (2 * n_k, n + k),
        "bubble": (n_above, k),
        "zero": (n_k, n + k),
        "defect": (n, n),
    }


def views_of(room: Lanes, shapes: dict[str, tuple[int, ...]]) -> dict[str, Lanes]:
    """The last axis of `room`, cut into arrays of these shapes."""
    views, start = {}, 0
    for name, shape in shapes.items():
        stop = start + math.prod(shape)
        views[name], start = room[..., start:stop].reshape(*room.shape[:-1], *shape), stop
    return views


def empty_space(order: int, corners: int, monomial: bool = False, curved: int = 0) -> Space:
    """Scratch for one thread."""
    k, zeros = order, lane_zeros(order, corners)
    n_k, n_above = polynomial_count(k), polynomial_count(k + 1)
    n = corners * k + polynomial_count(k - 2)
    lens, per_edge = curved * lens_size(k + 1), ring_order(k, curved)
    inside, ring = (corners - 2) * (k + 1) ** 2 + lens, corners * per_edge
    sizes = lasting_shapes(order, corners, curved)
    lasting = zeros(sum(map(math.prod, sizes.values())))
    parts = views_of(lasting, sizes)
    basis = Basis(
        flipped=zeros(n_above, lens),
        overlap=zeros(k + 2, n_k),
        **{name: part for name, part in parts.items() if name in Basis._fields},
    )
    projectors = Projectors(
        rows=zeros(n_above, n_above + n + k),
        unit_rows=zeros(n_above, n_above + n + k),
        nabla=zeros(n_k, n),
        miss=zeros(n_k, n_k),
        unbending=zeros(n_k, n_k),
        **{name: part for name, part in parts.items() if name in Projectors._fields},
    )
    of_basis, inverse = (in_lanes(np.eye(n_k), (n_k, n_k), _is_wide(k, corners)) for _ in range(2))
    moments = Moments(of_basis, inverse, zeros(2, inside), zeros(n_k, inside), zeros(1), zeros(2, n_k, 2 * n_k))
    shapes = 7, (corners, 2), (2, inside + ring), (3, ring), inside + ring, (3, lens), lens
    places, ids = np.zeros((2, by_lane(basis.frame).shape[1]), np.int64)
    geometry = Geometry._make(map(np.zeros, shapes))
    return Space(k, monomial, places, ids, _rule(k, corners, per_edge), geometry, basis, moments, projectors, lasting)
